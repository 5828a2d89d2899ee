"""Which countries, and how much sea, the cells of a domain cover."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from . import geography

SAMPLE_CELLS = 2000
MOST_NAMED = 2
# Countries name a domain if they hold this share of it, and it spans this share of each.
HELD, SPANNED = 0.9, 0.8
# The cells of a country with fewer than these cannot show how much of it they span.
FEW_CELLS = 20


class CountryCover(NamedTuple):
    """`countries` are those that were asked for and have cells, or else the few that hold nearly
    all of the domain, or none.

    `whole` says whether the domain also spans most of each one's mainland.
    """

    sea_share: float
    countries: tuple[str, ...]
    whole: bool


def country_cover(lon: np.ndarray, lat: np.ndarray, asked: Iterable[str] = ()) -> CountryCover:
    """The share of sea and the main countries under these cell centres, from a fixed sample."""
    picked = np.random.default_rng(0).choice(lon.size, min(lon.size, SAMPLE_CELLS), False)
    # The sample may miss a small country.
    names = dict.fromkeys(map(geography.country_name, asked))
    present = tuple(name for name in names if geography.country_mask(name, lon, lat).any())
    return _cover_of(_packed(lon[picked], lat[picked]), present)


def on_land(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """`geography.land_mask`, but far quicker for a few points, since no countries are joined."""
    return _on_land(_packed(lon, lat)).reshape(lon.shape).copy()


def _packed(lon: np.ndarray, lat: np.ndarray) -> bytes:
    return np.array([(lon + 180) % 360 - 180, lat], float).tobytes()


@lru_cache(8)  # Every fit on one domain asks about the same coast.
def _on_land(points: bytes) -> np.ndarray:
    lon, lat = np.frombuffer(points).reshape(2, -1)
    return np.any([np.zeros(lon.shape, bool), *_held_by_countries(lon, lat).values()], axis=0)


def _held_by_countries(lon: np.ndarray, lat: np.ndarray) -> dict[str, np.ndarray]:
    """For each country near any of the points, which of them it holds."""
    held = {}
    for name, (west, south, east, north) in geography.country_bounds().items():
        near = (west <= lon) & (lon <= east) & (south <= lat) & (lat <= north)
        if near.any():
            held[name] = near.copy()
            held[name][near] = geography.country_mask(name, lon[near], lat[near])
    return held


@lru_cache(64)
def _cover_of(points: bytes, asked: tuple[str, ...]) -> CountryCover:
    lon, lat = np.frombuffer(points).reshape(2, -1)
    held = _held_by_countries(lon, lat)
    shares = {name: float(inside.mean()) for name, inside in held.items()}
    sea_share = max(1 - sum(shares.values()), 0.0)
    largest = sorted(shares, key=lambda name: -shares[name])

    def spans(name: str) -> bool:
        return name in held and _spans(name, lon[held[name]], lat[held[name]])

    if asked and largest:
        main = held[largest[0]]
        cell = _hull(lon[main], lat[main]).area / max(main.sum(), 1)
        whole = all(_mainland(name).area < FEW_CELLS * cell or spans(name) for name in asked)
        return CountryCover(sea_share, tuple(sorted(asked, key=lambda n: -shares.get(n, 0))), whole)
    for count in range(1, MOST_NAMED + 1):
        names = largest[:count]
        if sum(shares[name] for name in names) >= HELD:
            # A small neighbour that is there in full is no overspill of the large one.
            names += filter(spans, largest[count:])
            return CountryCover(sea_share, tuple(names), all(map(spans, names)))
    return CountryCover(sea_share, (), False)


def _spans(name: str, lon: np.ndarray, lat: np.ndarray) -> bool:
    mainland, hull = _mainland(name), _hull(lon, lat)
    hull = hull.buffer(np.sqrt(hull.area / max(lon.size, 1)) / 2)  # cells pass their centres
    return bool((mainland & hull).area >= SPANNED * mainland.area)


def _hull(lon: np.ndarray, lat: np.ndarray) -> shapely.Geometry:
    return shapely.MultiPoint(np.column_stack([lon, lat])).convex_hull


def _mainland(name: str) -> shapely.Geometry:
    return max(shapely.get_parts(geography.country(name)), key=shapely.area)
