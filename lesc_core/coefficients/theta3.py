"""θ₃: the smallest radius at which the ball's mean exceeding share falls below α.

The share is not monotone, so the estimate checks every radius. Replicates are checked on *rungs*,
each time the ball has grown by RUNG_GROWTH in area, and interpolated between them.
"""

from dataclasses import dataclass

import numpy as np

from ..execution.parallel import kernel
from ..execution.progress import Progress
from .base import Coefficient, Estimator, Request
from .neighbours import Neighbours, event_steps, squared_chord

# About 8%, and irrational so that whole numbers of cells never land on a rung.
RUNG_GROWTH = 2 ** (1 / 9)


@dataclass(frozen=True, kw_only=True)
class ConfidenceRange(Coefficient):
    rung_growth: float = RUNG_GROWTH

    def estimator(self, request: Request, progress: Progress) -> Estimator:
        near = Neighbours.of(request.sets, progress)
        counts = request.counts.astype(np.float32)
        shared = near.has_gaps(), near.points, near.area, request.alpha, self.rung_growth

        def estimate(sites: slice) -> tuple[np.ndarray, np.ndarray]:
            chords, replicates = request.blank(sites)
            # On the sites' own events alone, the data fit in cache.
            steps = event_steps(request.series[sites])
            events = near.on_steps(steps), counts[steps]
            for index, walk in enumerate(zip(*near.by_distance(request.cells[sites]), strict=True)):
                _grow_ball(*events, *shared, *walk, chords[index], replicates[index])
            return request.sets.grid.distance(chords), request.sets.grid.distance(replicates)

        return estimate


THETA3 = ConfidenceRange(
    name="theta3",
    symbol="θ₃",
    title="Mostly extreme radius",
    meaning="The radius at which the circle around the site stops being mostly extreme.",
    extension=False,
    bytes_per_event=0,
    sites_per_task=16,
)


@kernel
def _grow_ball(
    series: np.ndarray,
    counts: np.ndarray,
    has_gaps: np.ndarray,
    points: np.ndarray,
    area: np.ndarray,
    alpha: float,
    rung_growth: float,
    site: int,
    order: np.ndarray,
    rings: np.ndarray,
    estimates: np.ndarray,
    replicates: np.ndarray,
) -> None:
    """The least r² with mean over events of (exceeding area / observed area in the ball) < α.

    Parameters
    ----------
    series : depths (cell, step)
    counts : how often each replicate holds each step (step, replicate)
    has_gaps, points, area : whether each cell is ever missing, its centre (3, cell) and its area
    alpha, rung_growth : the share, and the factor in area between checks of the replicates
    site, order, rings : the site, all cells by distance from it, and which are equally far
    estimates, replicates : squared chords (level) and (level, replicate), filled in here
    """
    # With the deepest events first, each level's events are a prefix.
    steps = np.flatnonzero(series[site] > 0)
    if steps.size == 0:
        return
    steps = steps[np.argsort(-series[site][steps], kind="mergesort")].astype(np.uint32)
    n_levels = np.int64(series[site].max())
    n_events = np.array([(series[site] > level).sum() for level in range(n_levels)])
    weights = counts[steps]
    totals = np.empty((n_levels, counts.shape[1]), np.float32)
    for level in range(n_levels):
        _weighted_sum(np.ones(n_events[level], np.float32), weights, totals[level])
        estimates[level] = np.inf
        replicates[level][totals[level] > 0] = np.inf
    pending = (totals > 0).sum(axis=1)

    # Where no ball has gaps, only the replicates need each event's own covered area.
    any_gaps, gap_seen = has_gaps.any(), False
    depths, absent = np.empty(steps.size, np.int8), np.zeros(steps.size)
    covered, covered_sum = np.zeros((n_levels, steps.size)), np.zeros(n_levels)
    last_shares = np.ones_like(totals)
    next_rung, safe_ball, last_chord, last_ring = np.zeros((4, n_levels))
    ball, ring, lowest = 0.0, 0, 0
    for place in range(order.size):
        while lowest < n_levels and pending[lowest] == 0 and estimates[lowest] < np.inf:
            lowest += 1
        if lowest == n_levels:
            return
        cell = np.uintp(order[place])
        size = area[cell]
        ball += size
        for event in range(n_events[lowest]):
            depths[event] = series[cell, steps[event]]
        if has_gaps[cell]:
            gap_seen = True
            for event in range(n_events[lowest]):
                absent[event] += size if depths[event] < 0 else 0.0
        for level in range(lowest, n_levels):
            limit, searching = np.int8(level), estimates[level] == np.inf
            if searching:
                hits = np.int32(0)
                for event in range(n_events[level]):
                    hits = np.int32(hits + np.int32(depths[event] > limit))
                covered_sum[level] += size * hits
            if pending[level] or (searching and any_gaps):
                for event in range(n_events[level]):
                    covered[np.uintp(level), event] += size * (depths[event] > limit)

        is_last = place + 1 == order.size
        if not is_last and rings[place + 1] == rings[place]:
            continue
        ring += 1
        for level in range(lowest, n_levels):
            count = n_events[level]
            if estimates[level] == np.inf:
                share_sum = covered_sum[level] / ball
                if gap_seen:
                    share_sum = 0.0
                    for event in range(count):
                        share_sum += covered[level, event] / (ball - absent[event])
                if share_sum < alpha * count * (1 - 1e-11):
                    estimates[level] = squared_chord(points, site, cell)
            if pending[level] and ball <= safe_ball[level]:
                last_chord[level] = np.sqrt(squared_chord(points, site, cell))
                last_ring[level] = ring
            elif pending[level] and (ball >= next_rung[level] or is_last):
                shares = np.empty(counts.shape[1], np.float32)
                own = (covered[level, :count] / (ball - absent[:count])).astype(np.float32)
                _weighted_sum(own, weights, shares)
                shares /= totals[level]
                span = last_chord[level], np.sqrt(squared_chord(points, site, cell))
                pending[level], least = _record_crossings(
                    last_shares[level],
                    shares,
                    alpha,
                    span,
                    ring - last_ring[level],
                    replicates[level],
                )
                # Without gaps a share falls no faster than the ball grows.
                safe_ball[level] = 0.0 if gap_seen else ball * least / alpha * (1 - 1e-5)
                next_rung[level] = ball * rung_growth
                last_shares[level], last_chord[level], last_ring[level] = shares, span[1], ring


@kernel
def _record_crossings(
    before: np.ndarray,
    now: np.ndarray,
    alpha: float,
    chords: tuple[float, float],
    n_rings: float,
    replicates: np.ndarray,
) -> tuple[int, float]:
    """Interpolate the replicates that crossed between two rungs; count the rest and their least."""
    pending, least = 0, 1.0
    for boot in range(replicates.size):
        if replicates[boot] != np.inf:
            continue
        if now[boot] >= alpha * (1 - 1e-6):
            pending, least = pending + 1, min(least, now[boot])
            continue
        # A crossing shows at the next ring, on average half a ring on.
        way = (before[boot] - alpha) / (before[boot] - now[boot]) + 0.5 / n_rings
        way = min(max(way, 1 / n_rings), 1.0)
        replicates[boot] = (chords[0] + way * (chords[1] - chords[0])) ** 2
    return pending, least


@kernel
def _weighted_sum(terms: np.ndarray, weights: np.ndarray, sums: np.ndarray) -> None:
    """Fill in Σ terms[e] · weights[e], four events at a time to spare loads and stores."""
    sums[:] = 0
    whole = terms.size - terms.size % 4
    for e in range(0, whole, 4):
        t0, t1, t2, t3 = terms[e], terms[e + 1], terms[e + 2], terms[e + 3]
        w0, w1, w2, w3 = weights[e], weights[e + 1], weights[e + 2], weights[e + 3]
        for k in range(sums.size):
            sums[k] += (w0[k] * t0 + w1[k] * t1) + (w2[k] * t2 + w3[k] * t3)
    for e in range(whole, terms.size):
        for k in range(sums.size):
            sums[k] += weights[e, k] * terms[e]
