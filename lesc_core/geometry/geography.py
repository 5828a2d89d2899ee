"""Borders, countries and cities from the bundled data, with no download."""

import csv
import gzip
import json
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ..errors import OptionError
from .georeference import EARTH_RADIUS_KM

BORDERS_CREDIT = "Borders: Natural Earth (public domain)"
CITIES_CREDIT = "Cities: GeoNames (CC BY 4.0)"

_COMMON_NAMES = {"uk": "gb", "great britain": "gb", "czech republic": "cz", "turkiye": "tr"}


@dataclass(frozen=True)
class City:
    name: str
    country: str
    lon: float
    lat: float
    population: int

    @property
    def label(self) -> str:
        return f"{self.name}, {self.country}"


def data_path(name: str) -> Path:
    """The path of a bundled file."""
    return Path(str(files("lesc_data") / name))


@cache
def borders() -> tuple[np.ndarray, np.ndarray]:
    """Longitudes and latitudes of coasts and frontiers, each line once, separated by NaN."""
    points = np.concatenate([[*line, [np.nan, np.nan]] for line in _atlas()["borders"]])
    points.flags.writeable = False
    return points[:, 0], points[:, 1]


def country_names() -> list[str]:
    return sorted(_atlas()["countries"])


def country_name(name: str) -> str:
    """The atlas's name of a country, given its English name or ISO code."""
    known = _country_keys()
    if (key := _searchable(name)) not in known:
        close = [known[match] for match in get_close_matches(key, known, n=1)]
        remedy = f"did you mean {close[0]}?" if close else "use its English name or ISO code."
        raise OptionError(f"There is no country {name!r}; {remedy}")
    return known[key]


def country(name: str) -> shapely.Geometry:
    """The outline of a country, given its English name or ISO code."""
    return shapely.geometry.shape(_atlas()["countries"][country_name(name)]["geometry"])


@cache
def land() -> shapely.Geometry:
    """All countries as one shape. Lakes count as land."""
    return shapely.union_all([country(name) for name in country_names()])


def country_mask(names: str | Iterable[str], lon: ArrayLike, lat: ArrayLike) -> np.ndarray:
    """Which points lie in one of the countries."""
    names = [names] if isinstance(names, str) else names
    return _contains(shapely.union_all([country(name) for name in names]), lon, lat)


def land_mask(lon: ArrayLike, lat: ArrayLike) -> np.ndarray:
    """Which points lie on land."""
    # Prepared shapes are not thread-safe, so each call prepares a copy.
    return _contains(shapely.from_wkb(land().wkb), lon, lat)


def cities() -> list[City]:
    """Every bundled city, the largest first."""
    return [city for city, _ in _gazetteer()]


def find_cities(text: str, limit: int = 10) -> list[City]:
    """Cities whose name matches, whatever the case and accents; "Paris, US" narrows by country.

    Whole names come first, then beginnings, then later words; within each, the largest city.
    """
    name, _, where = (_searchable(part) for part in text.partition(","))
    if not name:
        return []
    nation = _country_keys().get(where)
    matches = [
        ((key != name) + (not key.startswith(name)), city)
        for city, key in _gazetteer()
        if f" {name}" in f" {key}"
        and (city.country == nation if nation else _searchable(city.country).startswith(where))
    ]
    return [city for _, city in sorted(matches, key=lambda match: match[0])[:limit]]


def nearest_city(lon: float, lat: float, within_km: float | None = None) -> City | None:
    """The closest city by great circle; None if it is farther than `within_km`."""
    lons, lats = _city_radians()
    east, north = np.radians([lon, lat])
    cosines = np.sin(lats) * np.sin(north) + np.cos(lats) * np.cos(north) * np.cos(lons - east)
    nearest = int(np.argmax(cosines))
    distance = EARTH_RADIUS_KM * np.arccos(min(cosines[nearest], 1))
    return (
        _gazetteer()[nearest][0]
        if distance <= (np.inf if within_km is None else within_km)
        else None
    )


def _contains(shape: shapely.Geometry, lon: ArrayLike, lat: ArrayLike) -> np.ndarray:
    shapely.prepare(shape)
    return shapely.intersects_xy(shape, (np.asarray(lon) + 180) % 360 - 180, lat)


def _searchable(text: str) -> str:
    letters = unicodedata.normalize(
        "NFKD", text.casefold().translate(str.maketrans("øłıđ", "olid"))
    )
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"\w+", plain))


@cache
def _atlas() -> dict[str, Any]:
    return json.loads(gzip.decompress(data_path("countries.json.gz").read_bytes()))


@cache
def _country_keys() -> dict[str, str]:
    keys = {
        _searchable(alias): name
        for name, entry in _atlas()["countries"].items()
        for alias in (name, *entry["aliases"])
    }
    return keys | {alias: keys[code] for alias, code in _COMMON_NAMES.items()}


@cache
def _gazetteer() -> list[tuple[City, str]]:
    with gzip.open(data_path("cities.csv.gz"), "rt", encoding="utf-8", newline="") as file:
        _, *rows = csv.reader(file)
    return [
        (City(name, nation, float(lon), float(lat), int(population)), _searchable(name))
        for name, nation, lon, lat, population in rows
    ]


@cache
def _city_radians() -> np.ndarray:
    return np.radians([[city.lon, city.lat] for city in cities()]).T
