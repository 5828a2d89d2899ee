"""The kernels of θ₃: a ball grows round a site, ring by ring, through a window of cells."""

from typing import NamedTuple

import numpy as np

from ..execution.parallel import kernel
from .neighbours import squared_chord
from .tiles import popcount, ring_of

# A ball of so many cells changes smoothly. Its replicates are checked on every third rung, and
# weigh a cell's area in PARTS of the largest, so that eight cells add up in a byte.
SMOOTH_CELLS, PARTS = 100, 31
CELLS_AT_ONCE = 2048


class Window(NamedTuple):
    """Some cells, with their `depths` (cell, event) and `bits` (word, cell) on some `Events`."""

    points: np.ndarray
    area: np.ndarray
    has_gaps: np.ndarray
    depths: np.ndarray
    bits: np.ndarray


class Rings(NamedTuple):
    """Ring k round `site` ends before `order[ends[k]]`, where the ball has the area `balls[k]`.

    `first_gap` is the first ring with a cell that is ever missing. `closes` has, for each place of
    `order`, the ball's area if a ring ends there, and else 0.
    """

    site: int
    order: np.ndarray
    ends: np.ndarray
    balls: np.ndarray
    closes: np.ndarray
    first_gap: int


@kernel
def distance_keys(points: np.ndarray, site: int, diameter: float, limit: int) -> np.ndarray:
    """`ring_of` above the index, for those `points` (3, cell) whose ring is below `limit`.

    Sorted, they give the walk.
    """
    keys, count = np.empty(points.shape[1], np.int64), np.uintp(0)
    for cell in range(keys.size):
        ring = ring_of(squared_chord(points, np.uintp(cell), np.uintp(site)), diameter)
        keys[count] = ring << 32 | cell
        count += np.uintp(ring < limit)
    return keys[:count]


@kernel
def rings_of(window: Window, site: int, keys: np.ndarray) -> Rings:
    """The rings of the sorted `keys`."""
    order, ends = np.empty(keys.size, np.uint32), np.empty(keys.size, np.uint32)
    balls, closes = np.empty(keys.size), np.empty(keys.size)
    ball, count, first_gap = 0.0, 0, keys.size
    for place in range(keys.size):
        order[place] = cell = np.uint32(keys[place])
        ball += window.area[cell]
        if window.has_gaps[cell]:
            first_gap = min(first_gap, count)
        is_last = place + 1 == keys.size or keys[place + 1] >> 32 != keys[place] >> 32
        ends[count], balls[count], closes[place] = place + 1, ball, ball * is_last
        count += is_last
    return Rings(site, order, ends[:count], balls[:count], closes, first_gap)


@kernel
def own_events(depths: np.ndarray, in_time: np.ndarray, n_levels: int) -> np.ndarray:
    """A site's events, by falling depth and then by step, so that no sum depends on other sites."""
    starts = np.zeros(n_levels + 2, np.int64)
    for event in in_time:
        starts[n_levels + 1 - max(depths[event], 0)] += 1
    starts, own = starts.cumsum(), np.empty(in_time.size, np.uint32)
    for event in in_time:
        group = n_levels - max(depths[event], 0)
        own[starts[group]] = event
        starts[group] += 1
    return own[: starts[n_levels - 1]]


@kernel
def grow_ball(
    window: Window,
    site: int,
    keys: np.ndarray,
    is_whole: bool,
    own: np.ndarray,
    steps: np.ndarray,
    words: np.ndarray,
    counts: np.ndarray,
    alpha: float,
    rung_growth: float,
    estimates: np.ndarray,
    replicates: np.ndarray,
) -> float:
    """The least r² with mean over events of (exceeding area / observed area in the ball) < α.

    Parameters
    ----------
    window, site, keys : the cells, the site among them, and its sorted `distance_keys`
    is_whole : whether the window covers the domain
    own : the site's `own_events`, as columns of the window
    steps, words : those of the window's `Events`
    counts : how often each replicate holds each step, as (step, replicate)
    alpha, rung_growth : the share, and the factor in area between checks of the replicates
    estimates, replicates : squared chords (level) and (level, replicate), filled in here

    Returns the longest chord that was needed, or NaN if the window is too small.
    """
    rings = rings_of(window, site, keys)
    n_own, needed = np.zeros(estimates.size, np.int64), 0
    for event in own:
        for level in range(window.depths[rings.site, event]):
            n_own[level] += 1
    for level in range((n_own > 0).sum()):
        events = own[: n_own[level]]
        ring = _first_crossing(window, rings, words[level], words[level + 1], events, level, alpha)
        if ring == rings.ends.size and not is_whole:
            return np.nan
        estimates[level] = np.inf if ring == rings.ends.size else _radius2(window, rings, ring)
        needed = max(needed, ring)
    if replicates.size:
        last = _replicate_crossings(
            window, rings, is_whole, own, n_own, steps[own], words, counts, alpha, rung_growth,
            replicates,
        )  # fmt: skip
        if last == rings.ends.size and not is_whole:
            return np.nan
        needed = max(needed, last)
    return np.sqrt(_radius2(window, rings, min(needed, rings.ends.size - 1)))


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
    shared = np.zeros(bits.shape[1], np.int32)
    for word in range(start, stop):
        theirs, mine = bits[word], bits[word, site]
        for cell in range(theirs.size if mine else 0):
            shared[cell] += popcount(theirs[cell] & mine)
    covered_sum, n_whole = 0.0, min(rings.first_gap, rings.ends.size)
    for place in range(rings.ends[n_whole - 1] if n_whole else np.uint32(0)):
        covered_sum += window.area[rings.order[place]] * shared[rings.order[place]]
        if covered_sum < limit * rings.closes[place]:
            return (rings.ends <= place).sum()
    if rings.first_gap >= rings.ends.size:
        return rings.ends.size
    covered, observed, begin = np.zeros(events.size), np.zeros(events.size), np.uint32(0)
    for ring in range(rings.ends.size):
        for cell in rings.order[begin : rings.ends[ring]]:
            for index in range(events.size):
                depth = window.depths[cell, events[index]]
                covered[index] += window.area[cell] * (depth > level)
                observed[index] += window.area[cell] * (depth >= 0)
        begin, share_sum = rings.ends[ring], 0.0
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
    own: np.ndarray,
    n_own: np.ndarray,
    steps: np.ndarray,
    words: np.ndarray,
    counts: np.ndarray,
    alpha: float,
    rung_growth: float,
    replicates: np.ndarray,
) -> int:
    """As `grow_ball`, for the `replicates`; gives the ring where the last crossed.

    Level l has the first `n_own[l]` of the `own` events, on `steps`. A cell is read once for all
    levels.
    """
    n_levels, terms = n_own.size, np.ones(own.size, np.float32)
    totals, before = np.empty_like(replicates), np.ones_like(replicates)
    shares = np.empty(replicates.shape[1], np.float32)
    # Row 0 is for the observed area, and row l + 1 for level l. A width of 0 switches a row off.
    widths, covered = np.zeros(n_levels + 1, np.int64), np.zeros((n_levels + 1, 64 * words[1]))
    for level in range((n_own > 0).sum()):
        widths[level + 1] = 64 * (words[level + 1] - words[level])
        _weighted_sum(terms[: n_own[level]], steps, counts, totals[level])
        for boot in range(shares.size):
            replicates[level, boot] = np.inf if totals[level, boot] > 0 else np.nan
    safe_balls, last_rings = np.zeros(n_levels), np.full(n_levels, -1)
    next_rungs, is_due = np.zeros(n_levels), np.zeros(n_levels, np.bool_)
    gapless, done = 0.0, np.uint32(0)
    for ring in range(rings.ends.size):
        ball, is_last = rings.balls[ring], is_whole and ring + 1 == rings.ends.size
        n_due = 0
        for level in range(n_levels):
            is_safe = ball <= safe_balls[level]
            last_rings[level] = ring if is_safe else last_rings[level]
            on_rung = ball >= next_rungs[level] or is_last
            is_due[level] = widths[level + 1] > 0 and on_rung and not is_safe
            n_due += is_due[level]
        if n_due == 0:
            continue
        if ring >= rings.first_gap:
            widths[0] = covered.shape[1]
        else:
            gapless = ball
        cells, done = rings.order[done : rings.ends[ring]], rings.ends[ring]
        if done < SMOOTH_CELLS:
            _add_exceeding(window, cells, widths, covered)
        else:
            _add_in_parts(window, cells, widths, covered)
            next_rungs[:] = ball * rung_growth**3
        outer = np.sqrt(_radius2(window, rings, ring))
        for level in range(n_levels):
            if not is_due[level]:
                continue
            next_rungs[level] = max(next_rungs[level], ball * rung_growth)
            for index in range(n_own[level]):
                terms[index] = covered[level + 1, own[index]] / (gapless + covered[0, own[index]])
            _weighted_sum(terms[: n_own[level]], steps, counts, shares)
            for boot in range(shares.size):
                shares[boot] /= totals[level, boot]
            last, last_rings[level] = last_rings[level], ring
            inner = np.sqrt(_radius2(window, rings, last)) if last >= 0 else 0.0
            least = _record_crossings(
                before[level], shares, alpha, (inner, outer), ring - last, replicates[level]
            )
            if least == np.inf:
                widths[level + 1] = 0
            elif ring < rings.first_gap:  # Then a share falls no faster than the ball grows.
                safe_balls[level] = ball * least / alpha * (1 - 1e-5)
        if not widths[1:].any():
            return ring
    return rings.ends.size


@kernel
def _add_exceeding(
    window: Window, cells: np.ndarray, widths: np.ndarray, covered: np.ndarray
) -> None:
    """covered[r, e] += Σ over `cells` of area · [depth ≥ r], for e below `widths[r]`."""
    for cell in cells:
        area = window.area[cell]
        for row in range(widths.size):
            for e in range(widths[row]):
                covered[row, e] += area if window.depths[cell, e] >= np.int8(row) else 0.0


@kernel
def _add_in_parts(
    window: Window, cells: np.ndarray, widths: np.ndarray, covered: np.ndarray
) -> None:
    """As `_add_exceeding`, with areas rounded to whole parts; exact where they are equal."""
    for first in range(0, cells.size, CELLS_AT_ONCE):
        own = cells[first : first + CELLS_AT_ONCE]
        parts, largest, area = np.zeros(own.size + 8, np.uint8), 0.0, 0.0
        for cell in own:
            largest = max(largest, window.area[cell])
        n_parts, scale = 0, PARTS / largest
        for index in range(own.size):  # Rounding the running sum lets no error build up.
            area += window.area[own[index]]
            parts[index] = min(int(area * scale + 0.5) - n_parts, PARTS)
            n_parts += parts[index]
        sums, per_part = _exceeding_parts(window.depths, own, parts, widths), area / n_parts
        for row in range(widths.size):
            for e in range(widths[row]):
                covered[row, e] += sums[row, e] * per_part


@kernel
def _exceeding_parts(
    depths: np.ndarray, cells: np.ndarray, parts: np.ndarray, widths: np.ndarray
) -> np.ndarray:
    """Σ parts[i] · [depths[cells[i], e] ≥ r] as (r, e); `parts` ends in eight zeros."""
    sums = np.zeros((widths.size, widths.max()), np.uint16)
    eight, last, none = np.empty(sums.shape[1], np.uint8), cells.size - 1, np.uint8(0)
    for i in range(0, cells.size, 8):
        c0, c1, c2 = cells[i], cells[min(i + 1, last)], cells[min(i + 2, last)]
        c3, c4, c5 = cells[min(i + 3, last)], cells[min(i + 4, last)], cells[min(i + 5, last)]
        c6, c7 = cells[min(i + 6, last)], cells[min(i + 7, last)]
        p0, p1, p2, p3 = parts[i], parts[i + 1], parts[i + 2], parts[i + 3]
        p4, p5, p6, p7 = parts[i + 4], parts[i + 5], parts[i + 6], parts[i + 7]
        for row in range(widths.size):
            low, width = np.int8(row - 1), widths[row]
            for e in range(width):
                a = (p0 if depths[c0, e] > low else none) + (p1 if depths[c1, e] > low else none)
                b = (p2 if depths[c2, e] > low else none) + (p3 if depths[c3, e] > low else none)
                c = (p4 if depths[c4, e] > low else none) + (p5 if depths[c5, e] > low else none)
                d = (p6 if depths[c6, e] > low else none) + (p7 if depths[c7, e] > low else none)
                eight[e] = a + b + c + d
            for e in range(width):  # Apart, so that the loop above works on bytes alone.
                sums[row, e] += eight[e]
    return sums


@kernel
def _record_crossings(
    before: np.ndarray,
    now: np.ndarray,
    alpha: float,
    chords: tuple[float, float],
    n_rings: float,
    replicates: np.ndarray,
) -> float:
    """Interpolate the replicates that crossed since `before`, and move that on to `now`.

    Gives the least share of those that have not crossed, or ∞ if none is left.
    """
    least = np.inf
    for boot in range(replicates.size):
        last, before[boot] = before[boot], now[boot]
        if replicates[boot] != np.inf:
            continue
        if now[boot] >= alpha * (1 - 1e-6):
            least = min(least, now[boot])
            continue
        # A crossing shows at the next ring, on average half a ring on.
        way = (last - alpha) / (last - now[boot]) + 0.5 / n_rings
        way = min(max(way, 1 / n_rings), 1.0)
        replicates[boot] = (chords[0] + way * (chords[1] - chords[0])) ** 2
    return least


@kernel
def _weighted_sum(
    terms: np.ndarray, steps: np.ndarray, counts: np.ndarray, sums: np.ndarray
) -> None:
    """Fill in Σ terms[e] · counts[steps[e]], four events at a time to spare loads and stores."""
    sums[:] = 0
    whole = terms.size - terms.size % 4
    for e in range(0, whole, 4):
        t0, t1, t2, t3 = terms[e], terms[e + 1], terms[e + 2], terms[e + 3]
        s0, s1, s2, s3 = steps[e], steps[e + 1], steps[e + 2], steps[e + 3]
        for k in range(sums.size):
            near = counts[s0, k] * t0 + counts[s1, k] * t1
            sums[k] += near + (counts[s2, k] * t2 + counts[s3, k] * t3)
    for e in range(whole, terms.size):
        for k in range(sums.size):
            sums[k] += counts[steps[e], k] * terms[e]
