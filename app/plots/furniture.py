"""What tells a map's reader where and how large: a few cities, and the scale."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyproj

from lesc_core.geometry.georeference import EARTH_RADIUS_KM

from .projection import Box, Projection

MOST_CITIES = 6
# The least gap between named cities across and up, and their margin, as shares of the view.
APART, MARGIN = (0.26, 0.16), 0.03
NAME_WIDTH = 0.1
# From this share of the view's width, a name stands to the left of its city.
FAR_RIGHT = 0.68
# The shares of the view's width and height that are left to the scale bar.
SCALE_CORNER = 0.28, 0.1
# A scale that varies more than this over the view says where it holds.
EVEN_SCALE = 0.1
SPHERE = pyproj.Geod(a=EARTH_RADIUS_KM, f=0)


@dataclass(frozen=True)
class MapScale:
    """The true `length` of one map unit across the middle of a view, in `units`."""

    length: float
    units: str
    is_even: bool = True

    @property
    def caption(self) -> str:
        return self.units if self.is_even else f"{self.units} across the centre"


class CityLabel(NamedTuple):
    x: float
    y: float
    name: str
    runs_left: bool


def cities_in(
    projection: Projection, view: Box, domain: np.ndarray | None = None
) -> list[CityLabel]:
    """The largest cities that lie well apart in `view`, on the domain."""
    x, y, cells, names = projection.cities
    left, bottom, right, top = view
    size = max(right - left, top - bottom)
    free = (x > left + MARGIN * size) & (x < right - MARGIN * size)
    free &= (y > bottom + MARGIN * size) & (y < top - MARGIN * size)
    free &= (x > left + SCALE_CORNER[0] * (right - left)) | (
        y > bottom + SCALE_CORNER[1] * (top - bottom)
    )
    if domain is not None:
        free &= domain.ravel()[cells]
    runs_left = x > left + FAR_RIGHT * (right - left)
    starts = x - NAME_WIDTH * size * runs_left
    chosen: list[CityLabel] = []
    while free.any() and len(chosen) < MOST_CITIES:
        city = free.argmax()
        chosen.append(
            CityLabel(float(x[city]), float(y[city]), str(names[city]), bool(runs_left[city]))
        )
        free &= np.hypot((starts - starts[city]) / APART[0], (y - y[city]) / APART[1]) > size
    return chosen


def scale_in(projection: Projection, view: Box) -> MapScale | None:
    """The scale of `view`; None where its middle is off the Earth."""
    if projection.crs is None:
        return MapScale(1.0, projection.units)
    left, bottom, right, top = view
    x, y = np.meshgrid(np.linspace(left, right, 5)[1:-1], np.linspace(bottom, top, 5)[1:-1])
    step = 1e-4 * (right - left)
    start = projection.unproject(x, y)
    across, up = (
        SPHERE.inv(*start, *projection.unproject(x + dx, y + dy))[2] / step
        for dx, dy in ((step, 0), (0, step))
    )
    # Some projections give a point off the Earth the position of its edge.
    is_on_earth = np.hypot(*np.subtract(projection.project(*start), (x, y)))[1, 1] < 100 * step
    if not (is_on_earth and 0 < (length := float(across[1, 1])) < np.inf):
        return None
    is_even = np.all(np.abs(np.array([across, up]) / length - 1) < EVEN_SCALE)
    return MapScale(length, "km", bool(is_even))


def round_lengths() -> list[float]:
    """The lengths that a scale bar may have."""
    return [float(f"{digit}e{power}") for power in range(-6, 10) for digit in (1, 2, 5)]
