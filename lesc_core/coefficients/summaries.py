"""Quantiles and ratios of sums over a site's events, for the sample and all replicates at once.

Replicates lie on the innermost axis and only events are visited, so the loops vectorise.
"""

import numpy as np

from ..execution.parallel import kernel
from .base import Estimator, Request
from .event_table import EventTable


def quantile_estimator(request: Request, table: EventTable) -> Estimator:
    """The α-quantile, as a generalised inverse, of each site's values."""
    # A last row of zeros pads the events to a multiple of four.
    counts = np.pad(request.counts, [(0, 1), (0, 0)]).astype(np.int16)

    def estimate(sites: slice) -> tuple[np.ndarray, np.ndarray]:
        found = request.blank(sites)
        _quantiles(request.series[sites], *table.of(sites), counts, request.alpha, *found)
        return found

    return estimate


def ratio_estimator(request: Request, table: EventTable) -> Estimator:
    """The sum of each site's first values over the sum of its second ones."""
    counts = request.counts.astype(np.float32)

    def estimate(sites: slice) -> tuple[np.ndarray, np.ndarray]:
        found = request.blank(sites)
        _ratios(request.series[sites], *table.of(sites), counts, *found)
        return found

    return estimate


@kernel
def _quantile_of_sorted(
    values: np.ndarray,
    steps: np.ndarray,
    counts: np.ndarray,
    totals: np.ndarray,
    share: float,
    replicates: np.ndarray,
) -> float:
    """The first of `values` that `share` of the events reach; also fills in `replicates`.

    `totals` is each replicate's count of all these events.
    """
    n_boot = counts.shape[1]
    # Four events at a time, so that the running counts are loaded and stored less often.
    rows = np.full(steps.size + 3, len(counts) - 1, np.uint32)
    rows[: steps.size] = steps
    wanting, passed = totals.copy(), np.empty(n_boot, np.int32)
    for boot in range(n_boot):
        passed[boot] = 0 if wanting[boot] else -1
        wanting[boot] = rank(share, wanting[boot])
    for e in range(0, steps.size, 4):
        r0, r1, r2, r3 = rows[e], rows[e + 1], rows[e + 2], rows[e + 3]
        unfinished = np.int32(0)
        for k in range(n_boot):
            left0 = np.int32(wanting[k] - counts[r0, k])
            left1 = np.int32(left0 - counts[r1, k])
            left2 = np.int32(left1 - counts[r2, k])
            wanting[k] = left3 = np.int32(left2 - counts[r3, k])
            ahead = np.int32(left0 > 0) + np.int32(left1 > 0) + np.int32(left2 > 0)
            passed[k] += ahead + np.int32(left3 > 0)
            unfinished |= np.int32(left3 > 0)
        if not unfinished:
            break
    for boot in range(n_boot):
        if passed[boot] >= 0:
            replicates[boot] = values[passed[boot]]
    return values[rank(share, steps.size) - 1]


@kernel
def rank(share: float, count: int) -> int:
    """The fewest of `count` events that make up `share` of them."""
    # The allowance keeps share·count from landing a rounding error above a whole number.
    return int(np.ceil(share * count * (1 - 1e-12)))


@kernel
def _list_events(
    depths: np.ndarray, position: int, steps: np.ndarray, positions: np.ndarray
) -> int:
    """Fill in a site's events and their places in the table, and count them."""
    n_events = 0
    for step in range(depths.size):
        steps[n_events], positions[n_events] = step, position
        n_events += depths[step] > 0
        position += max(depths[step], 0)
    return n_events


@kernel
def _keep_exceeding(
    depths: np.ndarray, level: int, steps: np.ndarray, positions: np.ndarray, n_events: int
) -> int:
    """Move the events that reach `level` to the front, and count them."""
    kept = 0
    for event in range(n_events):
        steps[kept], positions[kept] = steps[event], positions[event]
        kept += depths[steps[event]] > level
    return kept


@kernel
def _quantiles(
    series: np.ndarray,
    starts: np.ndarray,
    values: np.ndarray,
    counts: np.ndarray,
    alpha: float,
    estimates: np.ndarray,
    replicates: np.ndarray,
) -> None:
    """The smallest v with Σ w · [value ≤ v] ≥ α Σ w, over each site's events at each level.

    `series` (site, step) holds depths; `starts` and `values` are an `EventTable`. w is 1 for
    `estimates` (site, level), and `counts` (step, replicate) for `replicates`.
    """
    steps = np.empty(series.shape[1], np.int64)
    positions = np.empty(series.shape[1], np.int64)
    for site in range(series.shape[0]):
        n_events = _list_events(series[site], starts[site], steps, positions)
        totals = _totals(series[site], steps[:n_events], counts, estimates.shape[1])
        for level in range(estimates.shape[1]):
            n_events = _keep_exceeding(series[site], level, steps, positions, n_events)
            if n_events == 0:
                break
            found = values[positions[:n_events] + level]
            order = _argsort(found)
            estimates[site, level] = _quantile_of_sorted(
                found[order], steps[order], counts, totals[level], alpha, replicates[site, level]
            )


@kernel
def _totals(depths: np.ndarray, steps: np.ndarray, counts: np.ndarray, n_levels: int) -> np.ndarray:
    """Each replicate's count of the events on these `steps`, as (level, replicate)."""
    totals = np.zeros((n_levels, counts.shape[1]), np.int32)
    for step in steps:
        deepest, own = totals[depths[step] - 1], counts[step]
        for boot in range(own.size):
            deepest[boot] += own[boot]
    for level in range(n_levels - 2, -1, -1):
        for boot in range(counts.shape[1]):
            totals[level, boot] += totals[level + 1, boot]
    return totals


@kernel
def _argsort(values: np.ndarray) -> np.ndarray:
    """Order non-negative values: into buckets by their square root, then by insertion."""
    size, largest = values.size, 1e-300
    for value in values:
        largest = max(largest, value if value < np.inf else 0.0)
    buckets, scale = np.empty(size, np.uint32), size / np.sqrt(largest)
    for index in range(size):
        buckets[index] = min(np.sqrt(values[index]) * scale, size + 1.0)
    starts = np.zeros(size + 3, np.uint32)
    for bucket in buckets:
        starts[bucket + np.uint32(1)] += 1
    for index in range(size + 2):
        starts[index + 1] += starts[index]
    order = np.empty(size, np.uint32)
    for index in range(size):
        order[starts[buckets[index]]] = index
        starts[buckets[index]] += 1
    moves = 0
    for place in range(1, size):
        moved = order[place]
        while place > 0 and values[order[place - 1]] > values[moved]:
            order[place] = order[place - 1]
            place, moves = place - 1, moves + 1
        order[place] = moved
        if moves > 30 * size:  # the values crowd into a few buckets
            return np.argsort(values).astype(np.uint32)
    return order


@kernel
def _ratios(
    series: np.ndarray,
    starts: np.ndarray,
    pairs: np.ndarray,
    counts: np.ndarray,
    estimates: np.ndarray,
    replicates: np.ndarray,
) -> None:
    """Σ w · first / Σ w · second, over each site's events at each level.

    `pairs` (entry, 2) holds the two terms. The other arguments are those of `_quantiles`.
    """
    n_levels, n_boot = replicates.shape[1:]
    # Four events at a time, so that the running sums are loaded and stored less often.
    steps = np.empty(series.shape[1] + 4, np.int64)
    positions = np.empty(series.shape[1] + 4, np.int64)
    terms = np.empty((series.shape[1] + 4, 2), np.float32)
    above, below = np.empty(n_boot, np.float32), np.empty(n_boot, np.float32)
    for site in range(series.shape[0]):
        n_events = _list_events(series[site], starts[site], steps, positions)
        for level in range(n_levels):
            n_events = _keep_exceeding(series[site], level, steps, positions, n_events)
            if n_events == 0:
                break
            numerator = denominator = 0.0
            for event in range(n_events):
                top, bottom = pairs[positions[event] + level]
                terms[event, 0], terms[event, 1] = top, bottom
                numerator += top
                denominator += bottom
            estimates[site, level] = numerator / denominator
            steps[n_events : n_events + 4], terms[n_events : n_events + 4] = 0, 0
            above[:], below[:] = 0, 0
            for e in range(0, n_events, 4):
                w0, w1 = counts[steps[e]], counts[steps[e + 1]]
                w2, w3 = counts[steps[e + 2]], counts[steps[e + 3]]
                a0, a1, a2, a3 = terms[e, 0], terms[e + 1, 0], terms[e + 2, 0], terms[e + 3, 0]
                b0, b1, b2, b3 = terms[e, 1], terms[e + 1, 1], terms[e + 2, 1], terms[e + 3, 1]
                for k in range(n_boot):
                    above[k] += (w0[k] * a0 + w1[k] * a1) + (w2[k] * a2 + w3[k] * a3)
                    below[k] += (w0[k] * b0 + w1[k] * b1) + (w2[k] * b2 + w3[k] * b3)
            for k in range(n_boot):
                replicates[site, level, k] = above[k] / below[k]
