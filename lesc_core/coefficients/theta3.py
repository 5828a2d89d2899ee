"""θ₃: the smallest radius at which the ball's mean exceeding share falls below α.

The share is not monotone, so the estimate checks every radius. Replicates are checked on *rungs*,
each time the ball has grown by RUNG_GROWTH in area, and interpolated between them.
"""

from dataclasses import dataclass

import numpy as np

from ..parallel import kernel
from ..progress import Progress
from .base import Coefficient, Estimator, Request
from .neighbours import Neighbours, squared_chord

RUNG_GROWTH = 1.08


@dataclass(frozen=True, kw_only=True)
class ConfidenceRange(Coefficient):
    rung_growth: float = RUNG_GROWTH

    def estimator(self, request: Request, progress: Progress) -> Estimator:
        near = Neighbours.of(request.sets, progress)
        has_gaps = request.sets.derived("gaps", lambda: near.series.min(axis=1) < 0)
        counts = request.counts.astype(np.float32)
        shared = near.series, has_gaps, near.points, near.area, counts, request.alpha

        def estimate(sites: slice) -> tuple[np.ndarray, np.ndarray]:
            chords, replicates = request.blank(sites)
            for index, walk in enumerate(zip(*near.by_distance(request.cells[sites]), strict=True)):
                _grow_ball(*shared, self.rung_growth, *walk, chords[index], replicates[index])
            return request.sets.grid.distance(chords), request.sets.grid.distance(replicates)

        return estimate


THETA3 = ConfidenceRange(
    name="theta3",
    symbol="θ₃",
    title="Mostly extreme radius",
    meaning="The radius at which the circle around the site stops being mostly extreme.",
    extension=False,
    sites_per_task=16,
)


@kernel
def _grow_ball(
    series: np.ndarray,
    has_gaps: np.ndarray,
    points: np.ndarray,
    area: np.ndarray,
    counts: np.ndarray,
    alpha: float,
    rung_growth: float,
    site: int,
    order: np.ndarray,
    rings: np.ndarray,
    estimates: np.ndarray,
    replicates: np.ndarray,
) -> None:
    """Fill in squared chords for one site."""
    # With the deepest events first, each level's events are a prefix.
    steps = np.flatnonzero(series[site] > 0)
    steps = steps[np.argsort(-series[site][steps], kind="mergesort")].astype(np.uint32)
    n_levels = max(series[site].max(), 0)
    n_events = np.array([(series[site] > level).sum() for level in range(n_levels)])
    weights, n_boot = counts[steps], counts.shape[1]
    totals = np.zeros((n_levels, n_boot), np.float32)
    pending = np.zeros(n_levels, np.int64)
    for level in range(n_levels):
        totals[level] = weights[: n_events[level]].sum(axis=0)
        estimates[level] = np.inf
        for boot in range(n_boot):
            if totals[level, boot] > 0:
                replicates[level, boot] = np.inf
                pending[level] += 1

    depths = np.empty(steps.size, np.int8)
    covered, absent = np.zeros((n_levels, steps.size)), np.zeros(steps.size)
    covered_sum = np.zeros(n_levels)
    shares, last_shares = np.empty(n_boot, np.float32), np.ones((n_levels, n_boot), np.float32)
    ball = rung_ball = rung_chord = 0.0
    rings_since_rung, gap_seen = 0, False
    lowest = 0
    for place in range(order.size):
        while lowest < n_levels and pending[lowest] == 0 and estimates[lowest] < np.inf:
            lowest += 1
        if lowest == n_levels:
            return
        cell = order[place]
        row, size = series[cell], area[cell]
        for event in range(n_events[lowest]):
            depths[event] = row[steps[event]]
        ball += size
        if has_gaps[cell]:
            gap_seen = True
            for event in range(n_events[lowest]):
                absent[event] += size if depths[event] < 0 else 0.0
        for level in range(lowest, n_levels):
            if pending[level] or estimates[level] == np.inf:
                hits = np.int32(0)
                for event in range(n_events[level]):
                    hit = depths[event] > level
                    covered[level, event] += size if hit else 0.0
                    hits = np.int32(hits + hit)
                covered_sum[level] += size * hits

        is_last = place + 1 == order.size
        if not is_last and rings[place + 1] == rings[place]:
            continue
        squared = squared_chord(points, site, cell)
        for level in range(lowest, n_levels):
            if estimates[level] == np.inf:
                share_sum = covered_sum[level] / ball
                if gap_seen:
                    share_sum = 0.0
                    for event in range(n_events[level]):
                        share_sum += covered[level, event] / (ball - absent[event])
                if share_sum < alpha * n_events[level] * (1 - 1e-11):
                    estimates[level] = squared

        rings_since_rung += 1
        if n_boot == 0 or (ball < rung_growth * rung_ball and not is_last):
            continue
        chord = np.sqrt(squared)
        for level in range(lowest, n_levels):
            if pending[level] == 0:
                continue
            shares[:] = 0
            for event in range(n_events[level]):
                share = np.float32(covered[level, event] / (ball - absent[event]))
                for boot in range(n_boot):
                    shares[boot] += weights[event, boot] * share
            for boot in range(n_boot):
                if replicates[level, boot] == np.inf:
                    now, before = shares[boot] / totals[level, boot], last_shares[level, boot]
                    last_shares[level, boot] = now
                    if now < alpha * (1 - 1e-6):
                        # The crossing is reported at the next ring, on average half a ring on.
                        way = (before - alpha) / (before - now) + 0.5 / rings_since_rung
                        way = min(max(way, 1 / rings_since_rung), 1.0)
                        replicates[level, boot] = (rung_chord + way * (chord - rung_chord)) ** 2
                        pending[level] -= 1
        rung_ball, rung_chord, rings_since_rung = ball, chord, 0
