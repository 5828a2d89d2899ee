"""GeoJSON as text, as a mapping, or from any object with a `__geo_interface__`."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import shapely

from ..errors import LescError, ReadError
from ..reading.formats.limits import ReadLimits
from .features import Attribute, Features, Geometries, declared_crs, plain_text

# Parsed JSON takes up to about this many times its size.
JSON_GROWTH = 10


def parse_geojson(text: str | bytes, source: str, limits: ReadLimits) -> Mapping[str, Any]:
    """The document. Bytes may be in any of JSON's encodings, or in Western Windows'."""
    try:
        text = _decoded(text) if isinstance(text, bytes) else text
        limits.check_features(text.count('"Feature"'), source)
        # Every position opens a bracket, and so does every ring of at least four.
        limits.check_vertices(text.count("[") * 2 // 3, source)
        document = json.loads(text.strip("\ufeff\x1a\0 \t\r\n"), strict=False)
    except (ValueError, RecursionError) as error:
        detail = "it is nested too deeply" if isinstance(error, RecursionError) else str(error)[:80]
        raise ReadError(f"{source} is not valid GeoJSON ({detail}); export it again.") from None
    if not isinstance(document, dict):
        raise ReadError(f"{source} is JSON but not GeoJSON; export it as GeoJSON.")
    return document


def geojson_features(document: Any, source: str, limits: ReadLimits) -> Features:
    """The features of a collection, or the one feature or geometry that the document is."""
    shapes, attributes = [], {}
    with _broken(source):
        if _type_of(document) == "topology":
            raise ReadError(f"{source} is TopoJSON; export it as GeoJSON.")
        for row, (shape, properties) in enumerate(_features(document)):
            shapes.append(shape)
            for key, value in properties.items():
                if key not in attributes:
                    attributes[key] = Attribute([], [])
                attributes[key].rows.append(row)  # type: ignore[attr-defined]
                attributes[key].values.append(value)  # type: ignore[attr-defined]
        system = _crs_name(document.get("crs"))
    limits.check_features(len(shapes), source)
    named = {plain_text(key): attribute for key, attribute in attributes.items()}
    crs = declared_crs(system, source) if system else None
    return Features(source, len(shapes), named, partial(_geometries, shapes, source, limits), crs)


def _decoded(data: bytes) -> str:
    try:
        return data.decode(json.detect_encoding(data), "surrogatepass")
    except UnicodeDecodeError:
        return data.decode("cp1252")


@contextmanager
def _broken(source: str) -> Iterator[None]:
    try:
        yield
    except LescError:
        raise
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        RuntimeError,
        TypeError,
        ValueError,
    ) as error:
        if isinstance(error, NotImplementedError):
            detail = f"the type {plain_text(error, 40)!r} is unknown"
        elif isinstance(error, KeyError):
            detail = f"{plain_text(error, 40)} is missing"
        else:
            detail = "its coordinates are not lists of pairs of numbers"
        raise ReadError(
            f"{source} holds a broken GeoJSON polygon or point ({detail}); export it again."
        ) from None


def _type_of(item: Any) -> str:
    return item["type"].strip().lower()


def _crs_name(member: Any) -> str:
    if not member or isinstance(member, str):
        return member or ""
    properties = member.get("properties") or {}
    return plain_text(properties.get("name") or properties.get("code") or "unknown", 10**4)


def _features(item: Any) -> Iterator[tuple[Any, Mapping[Any, Any]]]:
    if (kind := _type_of(item)) == "featurecollection":
        for feature in item["features"]:
            yield from _features(feature)
    elif kind != "feature":
        yield item, {}
    elif item["geometry"] is not None:
        own_id = {"id": item["id"]} if "id" in item else {}
        yield item["geometry"], own_id | dict(item.get("properties") or {})


def _simple_parts(shape: Any) -> Iterator[tuple[str, Any]]:
    """The type and the coordinates of each point, line and polygon."""
    kind = _type_of(shape)
    if kind == "geometrycollection":
        for member in shape["geometries"]:
            yield from _simple_parts(member)
    elif kind.removeprefix("multi") not in ("point", "linestring", "linearring", "polygon"):
        raise NotImplementedError(shape["type"])
    elif kind.startswith("multi"):
        yield from ((kind[5:], part) for part in shape["coordinates"] if len(part))
    elif len(shape["coordinates"]):
        yield kind, shape["coordinates"]


def _geometries(shapes: list[Any], source: str, limits: ReadLimits, rows: np.ndarray) -> Geometries:
    corners: list[Any] = []
    sizes: list[int] = []
    points, point_rows, owners = [], [], []
    lines = collapsed = count = 0
    with _broken(source):
        for row in rows.tolist():
            for kind, coordinates in _simple_parts(shapes[row]):
                if kind == "point":
                    points.append(coordinates)
                    point_rows.append(row)
                elif kind != "polygon":
                    lines += 1
                elif not _has_corners(coordinates[0]):
                    collapsed += 1
                else:
                    rings = list(filter(_has_corners, coordinates))
                    collapsed += len(coordinates) - len(rings)
                    for ring in rings:
                        corners.extend(ring)
                    sizes += map(len, rings)
                    owners += [count] * len(rings)
                    count += 1
        limits.check_vertices(len(corners) + len(points), source)
        xy, places = _positions(corners), _positions(points)
    polygons = np.empty(0, object)
    if sizes:
        closed = shapely.linearrings(xy, indices=np.repeat(np.arange(len(sizes)), sizes))
        polygons = shapely.polygons(closed, indices=owners)
    return Geometries(polygons, places, np.array(point_rows, int), lines, collapsed)


def _has_corners(ring: Any) -> bool:
    if len(ring) >= 3:
        return True
    _positions(list(ring))  # What is nested wrongly is no short ring.
    return False


def _positions(positions: list[Any]) -> np.ndarray:
    """(n, 2), without heights."""
    if not all(isinstance(own, list | tuple | np.ndarray) for own in positions):
        raise TypeError
    x, y = (np.fromiter((own[axis] for own in positions), float, len(positions)) for axis in (0, 1))
    if not (np.isfinite(x).all() and np.isfinite(y).all()):
        raise ValueError
    return np.column_stack([x, y])
