"""Borders, countries and cities from the bundled data, with no download."""

import csv
import gzip
import io
import json
import re
import zipfile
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
from ..notation import without_accents
from .sphere import distance_km, unit_vectors

BORDERS_CREDIT = "Borders: Natural Earth (public domain)"
CITIES_CREDIT = "Cities: GeoNames (CC BY 4.0)"

_OTHER_NAME = 1  # The rank of a match with a city's name in another language.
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
    corners, line = shapely.get_coordinates(shapely.get_parts(_shape("borders")), return_index=True)
    points = np.insert(corners, np.flatnonzero(np.diff(line, append=-1)) + 1, np.nan, axis=0)
    points.flags.writeable = False
    return points[:, 0], points[:, 1]


def country_names() -> list[str]:
    return sorted(_countries())


def country_bounds() -> dict[str, list[float]]:
    """West, south, east and north, which are known without reading any outline."""
    return {name: _countries()[name]["bounds"] for name in country_names()}


def country_name(name: str) -> str:
    """The atlas's name of a country, given its English name or ISO code."""
    known = _country_keys()
    if (key := searchable(name)) not in known:
        close = [known[match] for match in get_close_matches(key, known, n=1)]
        remedy = f"did you mean {close[0]}?" if close else "use its English name or ISO code."
        raise OptionError(f"There is no country {name!r}; {remedy}")
    return known[key]


def countries_apart(names: Iterable[str]) -> tuple[str, ...]:
    """With "France and Spain" as two names, and "Bosnia and Herzegovina" as one."""
    known = _country_keys()
    apart: list[str] = []
    for name in names:
        words = name.split(" and ")
        cuts = ((" and ".join(words[:n]), " and ".join(words[n:])) for n in range(1, len(words)))
        pairs = (pair for pair in cuts if all(searchable(one) in known for one in pair))
        apart += [name] if searchable(name) in known else next(pairs, [name])
    return tuple(apart)


def country(name: str) -> shapely.Geometry:
    """The outline of a country, given its English name or ISO code."""
    return _shape(f"countries/{country_name(name)}")


def land() -> shapely.Geometry:
    """All countries as one shape. Lakes count as land."""
    return _shape("land")


def country_mask(names: str | Iterable[str], lon: ArrayLike, lat: ArrayLike) -> np.ndarray:
    """Which points lie in one of the countries."""
    names = [names] if isinstance(names, str) else names
    shapes = [country(name) for name in names]
    return _contains(shapes[0] if len(shapes) == 1 else shapely.union_all(shapes), lon, lat)


def land_mask(lon: ArrayLike, lat: ArrayLike) -> np.ndarray:
    """Which points lie on land."""
    return _contains(land(), lon, lat)


def cities() -> list[City]:
    """Every bundled city, the largest first."""
    return list(_gazetteer())


def find_cities(text: str, limit: int = 10) -> list[City]:
    """Cities whose name matches, whatever the case and accents; "Paris, US" narrows by country.

    Whole names come first, then beginnings, then later words; within each, the largest city. A
    whole name may be that of another language, such as München.
    """
    return [city for _, city in _ranked_cities(text)[:limit]]


def cities_called(text: str) -> list[City]:
    """The cities that `text` may mean: those of that whole name, or else those it is a part of."""
    ranked = _ranked_cities(text) or _ranked_cities(re.sub(r"(?i)^\s*near ", "", text))
    return [city for rank, city in ranked if rank <= _OTHER_NAME or ranked[0][0] > _OTHER_NAME]


def _ranked_cities(text: str) -> list[tuple[int, City]]:
    name, _, where = (searchable(part) for part in text.partition(","))
    if not name:
        return []
    nation, matches = _country_keys().get(where), []
    for city, (key, others) in zip(_gazetteer(), _searched_names(), strict=True):
        fits = key == name, f"|{name}|" in others, key.startswith(name), f" {name}" in key
        if any(fits) and (
            city.country == nation if nation else searchable(city.country).startswith(where)
        ):
            matches.append((fits.index(True), city))
    return sorted(matches, key=lambda match: match[0])


def nearest_city(lon: float, lat: float, within_km: float | None = None) -> City | None:
    """The closest city by great circle; None if it is farther than `within_km`."""
    away = distance_km(_city_vectors(), unit_vectors(lon, lat)[:, None])
    is_near = away.min() <= (np.inf if within_km is None else within_km)
    return _gazetteer()[away.argmin()] if is_near else None


def _contains(shape: shapely.Geometry, lon: ArrayLike, lat: ArrayLike) -> np.ndarray:
    shapely.prepare(shape)
    return shapely.intersects_xy(shape, (np.asarray(lon) + 180) % 360 - 180, lat)


def searchable(text: str) -> str:
    """Its words, in lower case and without accents."""
    plain = without_accents(text.casefold().translate(str.maketrans("øłıđ", "olid")))
    return " ".join(re.findall(r"\w+", plain))


@cache
def _atlas() -> zipfile.ZipFile:
    # Held in memory, since a forked process would share an open file's position.
    return zipfile.ZipFile(io.BytesIO(data_path("countries.zip").read_bytes()))


def _shape(name: str) -> shapely.Geometry:
    """A new one for each caller, since prepared shapes are not thread-safe."""
    return shapely.from_wkb(_atlas().read(f"{name}.wkb"))


@cache
def _countries() -> dict[str, Any]:
    return json.loads(_atlas().read("countries.json"))


@cache
def _country_keys() -> dict[str, str]:
    keys = {
        searchable(alias): name
        for name, entry in _countries().items()
        for alias in (name, *entry["aliases"])
    }
    return keys | {alias: keys[code] for alias, code in _COMMON_NAMES.items()}


@cache
def _gazetteer() -> list[City]:
    with gzip.open(data_path("cities.csv.gz"), "rt", encoding="utf-8", newline="") as file:
        _, *rows = csv.reader(file)
    return [
        City(name, nation, float(lon), float(lat), int(population))
        for name, nation, lon, lat, population in rows
    ]


@cache
def _searched_names() -> list[tuple[str, str]]:
    """Each city's own name and its others, such as "|genf|geneve|". Only a search needs them."""
    lines = gzip.decompress(data_path("city_names.txt.gz").read_bytes()).decode().split("\n")
    cities = zip(_gazetteer(), lines, strict=True)
    return [(searchable(city.name), f"|{line}|") for city, line in cities]


@cache
def _city_vectors() -> np.ndarray:
    return unit_vectors([city.lon for city in cities()], [city.lat for city in cities()])
