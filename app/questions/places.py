"""Sites as people name them: by position, by city, or not at all."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from itertools import islice
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np

from lesc_core import notation
from lesc_core.errors import SiteError
from lesc_core.geometry import geography

from ..plots.maps import Cell
from ..wording import labels

if TYPE_CHECKING:
    from lesc_core import Study
    from lesc_core.geometry.georeference import Georeference

# A large city names the cells that it is this close to: about a cell, within these limits.
CLOSE_DEGREES = 0.2, 1.0
NEAR_KM = 60
SUGGESTED_CITIES = 500
# The first site is a city only if that lies this close to the middle, in domain widths.
CENTRAL = 0.33

_cities: WeakKeyDictionary[Georeference, list[geography.City]] = WeakKeyDictionary()


def position_of(georeference: Georeference, cell: Cell) -> tuple[float, float]:
    """Longitude and latitude of a cell's centre, or x and y on a plain grid."""
    if georeference.lon is None or georeference.lat is None:
        return float(georeference.x[cell[1]]), float(georeference.y[cell[0]])
    return round(float(georeference.lon[cell]), 5), round(float(georeference.lat[cell]), 5)


def locate(study: Study, position: tuple[float, ...]) -> Cell:
    if study.grid.georeference.lon is None:
        return study.locate(x=position[0], y=position[1])
    return study.locate(lon=position[0], lat=position[1])


def coordinates_of(georeference: Georeference, cell: Cell) -> str:
    return _coordinates(georeference, position_of(georeference, cell))


def _coordinates(georeference: Georeference, position: tuple[float, float]) -> str:
    first, second = position
    if georeference.lon is None:
        return f"x = {first:g}, y = {second:g}"
    return labels.place_name(first, second)


def name_of(georeference: Georeference, cell: Cell) -> str:
    """Such as "Near Paris", or else the coordinates."""
    return name_at(georeference, position_of(georeference, cell))


def name_at(
    georeference: Georeference,
    position: tuple[float, float],
    cities: list[geography.City] | None = None,
) -> str:
    """As `name_of`, for any position; `cities` replace those of the grid, for one beyond it."""
    city = city_near(georeference, position, cities)
    return f"Near {city}" if city else _coordinates(georeference, position)


def city_near(
    georeference: Georeference,
    position: tuple[float, float],
    cities: list[geography.City] | None = None,
) -> str:
    """A large city close by, else the nearest town; empty if there is neither."""
    if georeference.lat is None:
        return ""
    lon, lat = position
    east = math.cos(math.radians(lat))
    cell_degrees = float(np.ptp(georeference.lat[:, len(georeference.x) // 2])) / len(
        georeference.y
    )
    reach = min(max(0.75 * cell_degrees, CLOSE_DEGREES[0]), CLOSE_DEGREES[1])
    close = (
        city
        for city in (cities_in(georeference) if cities is None else cities)
        if math.hypot((city.lon - lon) * east, city.lat - lat) < reach
    )
    city = next(close, None) or geography.nearest_city(lon, lat, within_km=NEAR_KM)
    return city.name if city else ""


def whereabouts(study: Study, cell: Cell) -> str:
    """Such as "near Paris", or "at 48.75° N, 2.25° E"."""
    where = study.grid.georeference
    city = city_near(where, position_of(where, cell))
    return f"near {city}" if city else f"at {coordinates_of(where, cell)}"


def short_name_of(where: Georeference, cell: Cell) -> str:
    """Such as "Paris", for a marker."""
    return city_near(where, position_of(where, cell)) or coordinates_of(where, cell)


def cities_in(georeference: Georeference) -> list[geography.City]:
    """The largest cities within the grid's longitudes and latitudes."""
    if georeference not in _cities:
        inside = filter(_within(georeference.lon, georeference.lat), geography.cities())
        _cities[georeference] = list(islice(inside, SUGGESTED_CITIES))
    return _cities[georeference]


def position_called(study: Study, name: str) -> tuple[float, float]:
    """That of a city with data, so that Valencia is in Spain on a map of Europe; or as typed."""
    with suppress(ValueError):
        if isinstance(position := notation.position(name), tuple):
            return position
    if not (cities := geography.cities_called(name)):
        raise SiteError(f"No city called {name!r} is listed; click the map or type a position.")
    where = study.grid.georeference
    on_grid = list(filter(_within(where.lon, where.lat), cities))
    if found := _first_with_data(study, on_grid):
        return found
    raise SiteError(
        f"The data that are analysed have no values at {(on_grid or cities)[0].label}; choose "
        "another place, or widen the region."
    )


def _first_with_data(study: Study, cities: list[geography.City]) -> tuple[float, float] | None:
    for city in cities:
        with suppress(SiteError):
            study.locate(lon=city.lon, lat=city.lat)
            return city.lon, city.lat
    return None


def _within(lon: np.ndarray | None, lat: np.ndarray | None) -> Callable[[geography.City], bool]:
    if lon is None or lat is None:
        return lambda city: False
    west, east, south, north = map(float, (lon.min(), lon.max(), lat.min(), lat.max()))
    return lambda city: west <= city.lon <= east and south <= city.lat <= north


def first_site(study: Study) -> Cell:
    return locate(study, first_position(study))


def first_position(study: Study) -> tuple[float, float]:
    """The largest city well inside the domain, or else its most central cell."""
    cells = np.argwhere(study.domain)
    offsets = np.hypot(*(cells - cells.mean(axis=0)).T)
    lon, lat = study.grid.georeference.lon, study.grid.georeference.lat
    if lon is not None and lat is not None:
        central = tuple(
            cells[offsets <= max(CENTRAL * np.ptp(cells, axis=0).max(), offsets.min())].T
        )
        cities = islice(filter(_within(lon[central], lat[central]), geography.cities()), 10)
        if found := _first_with_data(study, list(cities)):
            return found
    row, column = cells[offsets.argmin()]
    return position_of(study.grid.georeference, (row, column))
