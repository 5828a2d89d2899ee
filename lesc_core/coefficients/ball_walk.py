"""The kernels of θ₃: a ball grows round a site, ring by ring, through a window of cells."""

from typing import NamedTuple

import numpy as np

from ..execution.parallel import kernel
from .neighbours import squared_chord
from .tiles import popcount, ring_of


class Window(NamedTuple):
    """Some cells, with their `depths` (cell, event) and `bits` (cell, word) on some `Events`."""

    points: np.ndarray
    area: np.ndarray
    has_gaps: np.ndarray
    depths: np.ndarray
    bits: np.ndarray


class Rings(NamedTuple):
    """Ring k round `site` ends before `order[ends[k]]`, where the ball has the area `balls[k]`.

    `first_gap` is the first ring with a cell that is ever missing.
    """

    site: int
    order: np.ndarray
    ends: np.ndarray
    balls: np.ndarray
    first_gap: int


@kernel
def distance_keys(points: np.ndarray, site: int, diameter: float) -> np.ndarray:
    """For each of `points` (3, cell), its `ring_of` above its index: sorted, they give the walk."""
    keys = np.empty(points.shape[1], np.int64)
    for cell in range(keys.size):
        keys[cell] = ring_of(squared_chord(points, cell, site), diameter) << 32 | cell
    return keys


@kernel
def rings_within(window: Window, site: int, keys: np.ndarray, limit: int) -> Rings:
    """The rings of the sorted `keys` whose `ring_of` is below `limit`."""
    order, ends = np.empty(keys.size, np.uint32), np.empty(keys.size, np.uint32)
    balls = np.empty(keys.size)
    ball, count, first_gap = 0.0, 0, keys.size
    for place in range(keys.size):
        ring = keys[place] >> 32
        if ring >= limit:
            break
        order[place] = cell = np.uint32(keys[place])
        ball += window.area[cell]
        if window.has_gaps[cell]:
            first_gap = min(first_gap, count)
        ends[count], balls[count] = place + 1, ball
        count += place + 1 == keys.size or keys[place + 1] >> 32 != ring
    return Rings(site, order, ends[:count], balls[:count], first_gap)


@kernel
def grow_ball(
    window: Window,
    rings: Rings,
    is_whole: bool,
    own: np.ndarray,
    n_shared: np.ndarray,
    words: np.ndarray,
    weights: np.ndarray,
    alpha: float,
    rung_growth: float,
    estimates: np.ndarray,
    replicates: np.ndarray,
) -> int:
    """The least r² with mean over events of (exceeding area / observed area in the ball) < α.

    Parameters
    ----------
    window, rings, is_whole : the cells, the site's walk through them, and if that covers the domain
    own : the site's events as columns of the window's depths, the deepest first
    n_shared, words : the `counts` and `words` of the window's `Events`
    weights : how often each replicate holds each of `own`, as (event, replicate)
    alpha, rung_growth : the share, and the factor in area between checks of the replicates
    estimates, replicates : squared chords (level) and (level, replicate), filled in here

    Returns the last ring that was needed, or −1 if the window is too small.
    """
    site, needed = rings.site, 0
    for level in range(estimates.size):
        events = own[: (window.depths[site] > level).sum()]
        if events.size == 0:
            break
        ring = _first_crossing(window, rings, words[level], words[level + 1], events, level, alpha)
        if ring == rings.ends.size and not is_whole:
            return -1
        estimates[level] = np.inf if ring == rings.ends.size else _radius2(window, rings, ring)
        last = _replicate_crossings(
            window, rings, is_whole, level, n_shared[level], events, weights, alpha, rung_growth,
            replicates[level],
        )  # fmt: skip
        if last == rings.ends.size and not is_whole:
            return -1
        needed = max(needed, ring, last)
    return min(needed, rings.ends.size - 1)


@kernel
def _radius2(window: Window, rings: Rings, ring: int) -> float:
    """The squared chord from the site to a ring."""
    return squared_chord(window.points, rings.site, rings.order[rings.ends[ring] - 1])


@kernel
def _first_crossing(
    window: Window,
    rings: Rings,
    start: int,
    stop: int,
    events: np.ndarray,
    level: int,
    alpha: float,
) -> int:
    """The first ring at which Σ over `events` of the exceeding share is below α · their number.

    Without gaps that sum is Σ area · popcount(cell & site) / ball, over words `start` to `stop`.
    """
    limit, bits, site = alpha * events.size * (1 - 1e-11), window.bits, rings.site
    covered_sum, place = 0.0, np.uint32(0)
    for ring in range(min(rings.first_gap, rings.ends.size)):
        while place < rings.ends[ring]:
            cell, shared = rings.order[place], 0
            for word in range(np.uintp(start), np.uintp(stop)):
                shared += popcount(bits[cell, word] & bits[site, word])
            covered_sum += window.area[cell] * shared
            place = np.uint32(place + 1)
        if covered_sum < limit * rings.balls[ring]:
            return ring
    if rings.first_gap >= rings.ends.size:
        return rings.ends.size
    covered, observed, place = np.zeros(events.size), np.zeros(events.size), np.uint32(0)
    for ring in range(rings.ends.size):
        for cell in rings.order[place : rings.ends[ring]]:
            for index in range(events.size):
                depth = window.depths[cell, events[index]]
                covered[index] += window.area[cell] * (depth > level)
                observed[index] += window.area[cell] * (depth >= 0)
        place, share_sum = rings.ends[ring], 0.0
        for index in range(events.size):
            share_sum += covered[index] / observed[index]
        if share_sum < limit:
            return ring
    return rings.ends.size


@kernel
def _replicate_crossings(
    window: Window,
    rings: Rings,
    is_whole: bool,
    level: int,
    n_shared: int,
    events: np.ndarray,
    weights: np.ndarray,
    alpha: float,
    rung_growth: float,
    replicates: np.ndarray,
) -> int:
    """As `grow_ball`, for the `replicates` of one level; gives the ring where the last crossed."""
    if replicates.size == 0:
        return 0
    totals, shares = np.empty_like(replicates), np.empty_like(replicates)
    own = np.ones(events.size, np.float32)
    _weighted_sum(own, weights, totals)
    last_shares = np.ones_like(replicates)
    for boot in range(replicates.size):
        replicates[boot] = np.inf if totals[boot] > 0 else np.nan
    # In units of the site's own area, equal cells add up exactly.
    unit = window.area[rings.site]
    covered, absent = np.zeros(n_shared, np.float32), np.zeros(n_shared, np.float32)
    next_rung, safe_ball, last_ring, done = 0.0, 0.0, -1, np.uint32(0)
    for ring in range(rings.ends.size):
        ball = rings.balls[ring]
        if ball <= safe_ball:
            last_ring = ring
            continue
        if ball < next_rung and not (is_whole and ring + 1 == rings.ends.size):
            continue
        cells, done = rings.order[done : rings.ends[ring]], rings.ends[ring]
        _add_exceeding(window, cells, level, unit, covered)
        for cell in cells:
            if window.has_gaps[cell]:
                for event in range(n_shared):
                    absent[event] += window.area[cell] / unit * (window.depths[cell, event] < 0)
        for index in range(events.size):
            own[index] = covered[events[index]] / (ball / unit - absent[events[index]])
        _weighted_sum(own, weights, shares)
        for boot in range(shares.size):
            shares[boot] /= totals[boot]
        inner = np.sqrt(_radius2(window, rings, last_ring)) if last_ring >= 0 else 0.0
        span = inner, np.sqrt(_radius2(window, rings, ring))
        pending, least = _record_crossings(
            last_shares, shares, alpha, span, ring - last_ring, replicates
        )
        if pending == 0:
            return ring
        # Without gaps a share falls no faster than the ball grows.
        safe_ball = 0.0 if ring >= rings.first_gap else ball * least / alpha * (1 - 1e-5)
        next_rung, last_ring = ball * rung_growth, ring
        last_shares, shares = shares, last_shares
    return rings.ends.size


@kernel
def _add_exceeding(
    window: Window, cells: np.ndarray, level: int, unit: float, covered: np.ndarray
) -> None:
    """covered[e] += Σ over `cells` of area / unit · [depth > level], four cells at a time."""
    limit, none, depths, last = np.int8(level), np.float32(0), window.depths, cells.size - 1
    sizes = np.empty(4, np.float32)
    for first in range(0, cells.size, 4):
        for k in range(4):
            sizes[k] = window.area[cells[first + k]] / unit if first + k <= last else 0.0
        c0, c1 = cells[first], cells[min(first + 1, last)]
        c2, c3 = cells[min(first + 2, last)], cells[min(first + 3, last)]
        a0, a1, a2, a3 = sizes[0], sizes[1], sizes[2], sizes[3]
        for e in range(covered.size):
            near = (a0 if depths[c0, e] > limit else none) + (a1 if depths[c1, e] > limit else none)
            far = (a2 if depths[c2, e] > limit else none) + (a3 if depths[c3, e] > limit else none)
            covered[e] += near + far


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
