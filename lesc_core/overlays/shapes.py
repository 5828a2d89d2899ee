"""Regions with an outline: countries, boxes, and the polygons of a file."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from .. import notation
from ..errors import DataError, OptionError
from ..geometry import geography
from ..options import finite, several
from ..reading.coordinates.crs import is_rotated_pole
from ..reading.formats.limits import ReadLimits
from ..reading.notes import Notes, series_of
from .districts import districts_of, pick_district
from .features import Features
from .globe import are_degrees, reprojected, unwrapped
from .repairing import repaired

# Centres on a box's very edge are inside it, as they are for the option `box`.
BOX_MARGIN = 1e-5
_FARTHEST = 1e12


@dataclass(frozen=True, eq=False)
class Shape:
    """Single polygons in longitude and latitude, or in x and y for a grid without them.

    They may adjoin and overlap unless they are `merged`, as countries are. `on_plane` is the same
    outline for a grid with no place on Earth, where it differs because no edge wraps round there.
    """

    polygons: np.ndarray
    name: str
    merged: bool = False
    needs_earth: bool = False
    notes: tuple[str, ...] = ()
    on_plane: Shape | None = None

    @property
    def nbytes(self) -> int:
        return 24 * int(shapely.get_num_coordinates(self.polygons).sum())


def countries_shape(names: Iterable[str]) -> Shape:
    names = geography.countries_apart(names)
    outlines = {geography.country_name(name): geography.country(name) for name in names}
    polygons = shapely.get_parts(shapely.union_all(list(outlines.values())))
    return Shape(polygons, series_of(list(outlines)), merged=True, needs_earth=True)


def box_shape(box: Any) -> Shape:
    try:
        west, south, east, north = several(finite)(notation.box(box))
        if south >= north or west == east:
            raise ValueError(box)
    except TypeError, ValueError:
        raise OptionError(
            f"A box must be west,south,east,north, such as -5,41,10,52, not {box!r}."
        ) from None
    left_out = notation.left_out_by((west, south, east, north))
    if east < west:
        east += 360
    corners = np.add((west, south, east, north), BOX_MARGIN * np.array([-1, -1, 1, 1]))
    name = f"the belt outside {left_out}" if left_out else "the box"
    return Shape(np.array([shapely.box(*corners)]), name)


def features_shape(
    features: Features, district: str | None, default_name: str, limits: ReadLimits
) -> Shape:
    """The polygons of one district, or of all features, as one region."""
    source, notes = features.source, Notes("\n".join(features.notes))
    if district:
        name, rows = pick_district(features, district)
        if rows.size > 1:
            notes.add(f"{name} is {rows.size:,} features of {source}, taken together.")
    else:
        names, rows = list(districts_of(features)), np.arange(features.count)
        name = names[0] if len(names) == 1 else default_name
        if names[1:]:
            notes.add(f"The region is all {len(names):,} districts of {source} together.")
    found = features.geometries(rows)
    polygons = found.polygons
    if not polygons.size:
        if found.collapsed:
            raise DataError(f"{source} has a broken polygon (under three corners); redraw it.")
        raise DataError(f"{source} holds no polygon, so the region is empty; give an outline.")
    if not (np.abs(shapely.get_coordinates(polygons)) < _FARTHEST).all():
        raise DataError(f"{source} has coordinates that are missing or absurd; export it again.")
    notes.count("Points and lines passed over in the region", len(found.points) + found.lines)
    notes.count("Rings passed over because they have under three corners", found.collapsed)

    crs, on_plane = features.crs, None
    is_projected = crs is not None and (crs.is_projected or is_rotated_pole(crs))
    if not is_projected and are_degrees(polygons):
        drawn, before = polygons, tuple(notes.lines())
        polygons = unwrapped(drawn, source, notes)
        if crs is None and tuple(notes.lines()) != before:
            on_plane = Shape(drawn, name, notes=before)
    polygons = repaired(polygons, source, notes)
    if crs is not None:
        polygons = reprojected(polygons, crs, source, limits)
    return Shape(polygons, name, False, is_projected, tuple(notes.lines()), on_plane)
