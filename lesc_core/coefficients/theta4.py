"""θ₄: the radius of the largest region that exceeds as a whole in at least 1 − α of events.

Regions grow in order of falling co-exceedance count (Bolin and Lindgren 2015). Replicates
resample the events and keep the sample's order of growth.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from ..excursions.sets import ExcursionSets
from ..execution.parallel import kernel, run_all, slices
from ..execution.progress import Progress, silent
from .base import Coefficient, Estimator, Request
from .neighbours import Neighbours, event_steps
from .summaries import rank


@dataclass(frozen=True, kw_only=True)
class ConfidenceRegion(Coefficient):
    def estimator(self, request: Request, progress: Progress) -> Estimator:
        near = Neighbours.of(request.sets, progress)
        kept = _kept_bits(near, progress)

        def estimate(sites: slice) -> tuple[np.ndarray, np.ndarray]:
            areas, replicates = request.blank(sites)
            bits, counts = kept, request.counts
            if bits is None:
                steps = event_steps(request.series[sites])
                bits, counts = _bits(near.on_steps(steps), request.n_levels), counts[steps]
            places, orders, _ = near.by_distance(request.cells[sites])
            _region_areas(bits, near.area, counts, request.alpha, places, orders, areas, replicates)
            return np.sqrt(areas / np.pi), np.sqrt(replicates / np.pi)

        return estimate


THETA4 = ConfidenceRegion(
    name="theta4",
    symbol="θ₄",
    title="Reliable core",
    meaning="The radius of the largest area that is usually extreme all at once.",
    extension=False,
    bytes_per_event=0,
    sites_per_task=16,
)


def confidence_region(
    sets: ExcursionSets, cell: tuple[int, int], level_index: int, alpha: float = 0.5
) -> np.ndarray:
    """The cells (y, x) of θ₄'s region; none if the site has no event."""
    near, site = Neighbours.of(sets, silent), np.array([cell[0] * sets.grid.shape[1] + cell[1]])
    bits = _bits(near.on_steps(event_steps(sets.series(site))), level_index + 1)
    places, orders, _ = near.by_distance(site)
    exceeds = bits[level_index]
    growth = _growth_order(_co_exceedances(exceeds, places)[0], orders[0])
    no_counts, no_replicates = np.empty((sets.n_steps, 0), np.int32), np.empty(0, np.float32)
    ones = np.ones_like(near.area)
    size = _grow_region(exceeds, bits[-1], ones, no_counts, alpha, places[0], growth, no_replicates)
    region = np.zeros(sets.grid.shape, bool)
    region.reshape(-1)[near.cells[growth[: int(np.nan_to_num(size))]]] = True
    return region


def _kept_bits(near: Neighbours, progress: Progress) -> np.ndarray | None:
    """The bits of all steps, unless the sets are too large to be unpacked."""
    if (series := near.series) is None:
        return None
    return near.sets.derived("bits", lambda: _bits(series, near.sets.levels.size, progress))


def _bits(series: np.ndarray, n_levels: int, progress: Progress = silent) -> np.ndarray:
    """One bit per step, as words (level, cell, word); a last layer marks the gaps."""
    n_cells, n_steps = series.shape
    bits = np.zeros((n_levels + 1, n_cells, n_steps // 64 + 1), "<u8")

    def fill(cells: slice) -> None:
        for level in range(n_levels + 1):
            marked = series[cells] > level if level < n_levels else series[cells] < 0
            packed = np.packbits(marked, axis=1, bitorder="little")
            bits.view(np.uint8)[level, cells, : packed.shape[1]] = packed

    run_all(fill, slices(n_cells, 2**20 // (n_steps + 1)), progress, "Finding events")
    return bits


def _count_bits(typing_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.uint64), generate


_popcount: Any = intrinsic(_count_bits)


@kernel
def _co_exceedances(exceeds: np.ndarray, sites: np.ndarray) -> np.ndarray:
    """counts[i, cell] = popcount(exceeds[cell] & exceeds[sites[i]]), for bits (cell, word)."""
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
        rarer = np.uintp(most - counts[np.uintp(cell)])
        growth[np.uintp(starts[rarer])] = cell
        starts[rarer] += 1
    return growth


@kernel
def _grow_region(
    exceeds: np.ndarray,
    gaps: np.ndarray,
    area: np.ndarray,
    counts: np.ndarray,
    alpha: float,
    site: int,
    growth: np.ndarray,
    replicates: np.ndarray,
) -> float:
    """The largest Σ area along `growth` that exceeds as a whole in ≥ 1 − α of the site's events.

    `exceeds` and `gaps` (cell, word) have a bit for each step; a gap breaks no event. `replicates`
    gets the same area under each column of `counts` (step, replicate).
    """
    whole = exceeds[site].copy()
    n_events, spare = 0, np.zeros(counts.shape[1], np.int32)
    for word in range(whole.size):
        n_events += _tally(whole[word], word, counts, 1, spare)
    if n_events == 0:
        return np.nan
    # The events that the sample, and each replicate, can still lose.
    own_spare = n_events - rank(1 - alpha, n_events)
    for boot in range(spare.size):
        spare[boot] -= rank(1 - alpha, spare[boot]) if spare[boot] else 1
    growing = spare >= 0
    estimate = grown = 0.0
    for cell in growth:
        broken = np.uint64(0)
        for word in range(whole.size):
            broken |= whole[word] & ~(exceeds[cell, word] | gaps[cell, word])
        if broken:
            for word in range(whole.size):
                lost = whole[word] & ~(exceeds[cell, word] | gaps[cell, word])
                if lost:
                    whole[word] ^= lost
                    own_spare -= _tally(lost, word, counts, -1, spare)
            left = own_spare >= 0
            for boot in range(spare.size):
                replicates[boot] = grown if growing[boot] else replicates[boot]
                growing[boot] = spare[boot] >= 0
                left |= growing[boot]
            if not left:
                break
        grown += area[cell]
        if own_spare >= 0:
            estimate = grown
    replicates[growing] = grown
    return estimate


@kernel
def _tally(bits: Any, word: int, counts: np.ndarray, sign: int, totals: np.ndarray) -> int:
    """Add or subtract the replicates' counts of the steps marked in a word, and count those."""
    found = 0
    while bits:
        rest = bits & (bits - np.uint64(1))
        weights = counts[64 * word + _popcount((bits ^ rest) - np.uint64(1))]
        for boot in range(totals.size):
            totals[boot] += sign * weights[boot]
        bits, found = rest, found + 1
    return found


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
    """`_grow_region` for each of `sites` and each level, into `estimates` and `replicates`.

    `bits` (level, cell, word) ends with a layer of gaps. `orders` (site, cell) is by distance.
    """
    for level in range(estimates.shape[1]):
        exceeds, gaps = bits[level], bits[-1]
        shared = _co_exceedances(exceeds, sites)
        for index, site in enumerate(sites):
            growth = _growth_order(shared[index], orders[index])
            estimates[index, level] = _grow_region(
                exceeds, gaps, area, counts, alpha, site, growth, replicates[index, level]
            )
