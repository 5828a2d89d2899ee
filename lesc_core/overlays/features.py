"""Features as any vector format holds them: shapes, each with named attributes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pyproj
import shapely

from ..errors import OptionError, ReadError
from ..reading.coordinates.crs import parse_crs

LONGEST_NAME = 120


class Attribute(NamedTuple):
    """One property's `values`, for the features numbered `rows`; the others lack it."""

    rows: Sequence[int]
    values: Sequence[Any]


class Geometries(NamedTuple):
    """Single polygons, and points (n, 2) with the number of the feature that each belongs to.

    `lines` counts what is neither, and `collapsed` the rings with too few corners for an area.
    """

    polygons: np.ndarray
    points: np.ndarray
    point_rows: np.ndarray
    lines: int = 0
    collapsed: int = 0

    @classmethod
    def of(cls, shapes: np.ndarray, rows: np.ndarray) -> Self:
        """From shapely's geometries of any type."""
        while (shapely.get_type_id(shapes) > shapely.GeometryType.POLYGON).any():
            shapes, owner = shapely.get_parts(shapes, return_index=True)
            rows = rows[owner]
        kind = np.where(shapely.is_empty(shapes), -1, shapely.get_type_id(shapes))
        is_polygon, is_point = kind == shapely.GeometryType.POLYGON, kind == 0
        polygons, points = shapes[is_polygon], shapely.get_coordinates(shapes[is_point])
        lines = int(((kind > 0) & ~is_polygon).sum())
        return cls(polygons, points, rows[is_point], lines)


@dataclass(frozen=True, eq=False)
class Features:
    """`geometries` reads the shapes of the features with these numbers, so that one is quick.

    `source` is what messages call the file. Without a `crs`, the coordinates are longitude and
    latitude, or a plain grid's own x and y.
    """

    source: str
    count: int
    attributes: Mapping[str, Attribute]
    geometries: Callable[[np.ndarray], Geometries]
    crs: pyproj.CRS | None = None
    notes: tuple[str, ...] = ()


def declared_crs(text: str, source: str) -> pyproj.CRS | None:
    """The system that a file names, or None for the usual longitude and latitude."""
    try:
        crs = parse_crs(plain_text(text, len(text)))
    except OptionError:
        raise ReadError(
            f"{source} is in an unknown coordinate system; export it in longitude and latitude."
        ) from None
    return None if crs.equals("OGC:CRS84", ignore_axis_order=True) else crs


def plain_text(value: Any, longest: int = LONGEST_NAME) -> str:
    """A value from a file as one line that any page and any NetCDF file can hold."""
    if isinstance(value, list | tuple | dict | np.ndarray):
        return "[…]"
    if value is None or (isinstance(value, float) and np.isnan(value)):
        return ""
    if isinstance(value, float) and abs(value) < 1e15 and value.is_integer():
        value = int(value)
    text = " ".join(str(value).split())[:longest]
    if text.isprintable():
        return text
    return "".join("\ufffd" if c == "\0" or "\ud800" <= c <= "\udfff" else c for c in text)
