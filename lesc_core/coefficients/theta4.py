"""θ₄: the radius of the largest region that exceeds as a whole in at least 1 − α of events.

Regions grow in order of falling co-exceedance count (Bolin and Lindgren 2015). Each event then
has a largest region that it covers, and θ₄ is a quantile of those areas. Replicates resample the
areas and keep the sample's order of growth.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from ..parallel import kernel, run_all, slices
from ..progress import Progress, silent
from ..sets import ExcursionSets
from .base import Coefficient, Estimator, Request
from .neighbours import Neighbours
from .summaries import quantile_of_sorted


@dataclass(frozen=True, kw_only=True)
class ConfidenceRegion(Coefficient):
    def estimator(self, request: Request, progress: Progress) -> Estimator:
        near = Neighbours.of(request.sets, progress)
        bits = _bit_series(request.sets, near, progress)
        shared = bits, near.area, request.counts, request.alpha

        def estimate(sites: slice) -> tuple[np.ndarray, np.ndarray]:
            areas, replicates = request.blank(sites)
            places, orders, _ = near.by_distance(request.cells[sites])
            _region_areas(*shared, places, orders, areas, replicates)
            return np.sqrt(areas / np.pi), np.sqrt(replicates / np.pi)

        return estimate


THETA4 = ConfidenceRegion(
    name="theta4",
    symbol="θ₄",
    title="Reliable core",
    meaning="The radius of the largest area that is usually extreme all at once.",
    extension=False,
    sites_per_task=16,
)


def confidence_region(
    sets: ExcursionSets, cell: tuple[int, int], level_index: int, alpha: float = 0.5
) -> np.ndarray:
    """The cells (y, x) of θ₄'s region; none if the site has no event."""
    near = Neighbours.of(sets, silent)
    bits = _bit_series(sets, near, silent)
    places, orders, _ = near.by_distance(np.ravel_multi_index(np.c_[list(cell)], sets.grid.shape))
    exceeds = bits[level_index]
    growth = _growth_order(_co_exceedances(exceeds, places)[0], orders[0])
    sizes, steps = _covered_areas(exceeds, bits[-1], np.ones_like(near.area), places[0], growth)
    region = np.zeros(sets.grid.shape, bool)
    if steps.size:
        no_counts, no_replicates = np.empty((sets.n_steps, 0), np.int32), np.empty(0, np.float32)
        size = quantile_of_sorted(sizes, steps, no_counts, 1 - alpha, no_replicates)
        region.reshape(-1)[near.cells[growth[: int(size)]]] = True
    return region


def _bit_series(sets: ExcursionSets, near: Neighbours, progress: Progress) -> np.ndarray:
    """One bit per step, as words (level, cell, word); a last layer marks the gaps."""

    def pack() -> np.ndarray:
        n_levels, n_bytes = sets.levels.size, -(-sets.n_steps // 8)
        bits = np.zeros((n_levels + 1, near.cells.size, -(-n_bytes // 8) * 8), np.uint8)

        def fill(cells: slice) -> None:
            series = near.series[cells]
            for level in range(n_levels + 1):
                marked = series > level if level < n_levels else series < 0
                bits[level, cells, :n_bytes] = np.packbits(marked, axis=1, bitorder="little")

        run_all(fill, slices(near.cells.size, 2**20 // sets.n_steps), progress, "Finding events")
        return bits.view("<u8")

    return sets.derived("bits", pack)


@intrinsic
def _popcount(typing_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.uint64), generate


@kernel
def _co_exceedances(exceeds: np.ndarray, sites: np.ndarray) -> np.ndarray:
    # Cells are the outer loop, so that one pass over memory serves all the sites.
    own = exceeds[sites]
    counts = np.empty((sites.size, exceeds.shape[0]), np.int32)
    for cell in range(exceeds.shape[0]):
        for index in range(sites.size):
            shared = 0
            for word in range(exceeds.shape[1]):
                shared += _popcount(exceeds[cell, word] & own[index, word])
            counts[index, cell] = shared
    return counts


@kernel
def _growth_order(counts: np.ndarray, by_distance: np.ndarray) -> np.ndarray:
    """A stable counting sort by falling count, so ties keep their order by distance."""
    most = counts.max()
    starts = np.zeros(most + 2, np.int64)
    for count in counts:
        starts[most - count + 1] += 1
    starts = np.cumsum(starts)
    growth = np.empty_like(by_distance)
    for cell in by_distance:
        growth[starts[most - counts[cell]]] = cell
        starts[most - counts[cell]] += 1
    return growth


@kernel
def _covered_areas(
    exceeds: np.ndarray, gaps: np.ndarray, area: np.ndarray, site: int, growth: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each event, the area grown before its first calm cell, and its step; largest first."""
    whole = exceeds[site].copy()
    left = 0
    for word in whole:
        left += _popcount(word)
    areas, steps = np.empty(left), np.empty(left, np.int64)
    grown = 0.0
    for place in range(growth.size + 1):
        if left == 0:
            break
        beyond = place == growth.size
        cell = growth[place - beyond]
        broken = np.uint64(beyond)
        for word in range(whole.size):
            broken |= whole[word] & ~(exceeds[cell, word] | gaps[cell, word])
        if broken:
            for word in range(whole.size):
                kept = np.uint64(0) if beyond else exceeds[cell, word] | gaps[cell, word]
                lost = whole[word] & ~kept
                whole[word] &= kept
                while lost:
                    rest = lost & (lost - np.uint64(1))
                    left -= 1
                    areas[left] = grown
                    steps[left] = 64 * word + _popcount((lost ^ rest) - np.uint64(1))
                    lost = rest
        grown += area[cell]
    return areas, steps


@kernel
def _region_areas(
    bits: np.ndarray,
    area: np.ndarray,
    counts: np.ndarray,
    alpha: float,
    sites: np.ndarray,
    orders: np.ndarray,
    estimates: np.ndarray,
    replicates: np.ndarray,
) -> None:
    for level in range(estimates.shape[1]):
        shared = _co_exceedances(bits[level], sites)
        for index in range(sites.size):
            growth = _growth_order(shared[index], orders[index])
            areas, steps = _covered_areas(bits[level], bits[-1], area, sites[index], growth)
            if steps.size:
                estimates[index, level] = quantile_of_sorted(
                    areas, steps, counts, 1 - alpha, replicates[index, level]
                )
