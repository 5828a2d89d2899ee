"""θ₃ of the sample: a ball grows round a site, ring by ring, through a window of cells."""

from typing import NamedTuple

import numpy as np

from ..execution.lanes import (
    as_bits,
    as_mask,
    convert,
    load,
    lowest_bit,
    multiply_add,
    popcount,
    spread,
    store,
    total,
    where,
)
from ..execution.parallel import kernel, light_kernel
from .neighbours import squared_chord
from .tiles import ring_of

# A level's words fill whole cache lines, each of which is read as one vector.
LINE = 8


class Window(NamedTuple):
    """Some cells, with their `bits` (line, cell, word) on some `Events`.

    Level l has the lines from `lines[l]` on, and missing values those from `lines[-2]` on. After
    the last cell comes a row of zeros.
    """

    points: np.ndarray
    area: np.ndarray
    has_gaps: np.ndarray
    bits: np.ndarray
    lines: np.ndarray


class Rings(NamedTuple):
    """Ring k round `site` ends before `order[ends[k]]`, where the ball has the area `balls[k]`.

    `balls` ends in a line of ∞. `before` is the area before each place of `order`, and `first_gap`
    the first ring with a cell that is ever missing.
    """

    site: int
    order: np.ndarray
    before: np.ndarray
    ends: np.ndarray
    balls: np.ndarray
    first_gap: int


@kernel
def distance_keys(
    points: np.ndarray, sites: np.ndarray, diameter: float, sure: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`ring_of` above the index (site, place), for the `points` (3, cell) within the `sure` chords.

    Also gives each site's count. Sorted, the keys are its walk.
    """
    keys, sizes = np.empty((sites.size, points.shape[1]), np.int64), np.empty_like(sites)
    for index in range(sites.size):
        own, site, count = keys[index], np.uintp(sites[index]), np.uintp(0)
        for cell in range(own.size):
            own[cell] = ring_of(squared_chord(points, np.uintp(cell), site), diameter) << 32 | cell
        limit = 2**31 if sure[index] == np.inf else ring_of(sure[index] ** 2, diameter) - 1
        for cell in range(own.size):
            own[count] = key = own[cell]
            count += np.uintp(key >> 32 < limit)
        sizes[index], own[int(np.intp(count)) :] = count, 2**63 - 1
    return keys, sizes


@kernel
def rings_of(window: Window, site: int, keys: np.ndarray) -> Rings:
    """The rings of the sorted `keys`."""
    order, ends = np.empty(keys.size, np.uint32), np.empty(keys.size, np.uint32)
    before, balls = np.empty(keys.size + 1), np.empty(keys.size + LINE)
    area, has_gaps = window.area, window.has_gaps
    ball, count, first_gap = 0.0, np.uintp(0), keys.size
    for place in range(keys.size):
        order[place] = cell = np.uint32(keys[place])
        before[place], ball = ball, ball + area[cell]
        if has_gaps[cell]:
            first_gap = min(first_gap, int(np.intp(count)))
        ends[count], balls[count] = place + 1, ball
        count += np.uintp(place + 1 == keys.size or keys[place + 1] >> 32 != keys[place] >> 32)
    n_rings = int(np.intp(count))
    before[-1], balls[n_rings : n_rings + LINE] = ball, np.inf
    return Rings(site, order, before, ends[:n_rings], balls[: n_rings + LINE], first_gap)


@light_kernel
def squared_radius(window: Window, rings: Rings, ring: int) -> float:
    """The squared chord from the site to a ring."""
    return squared_chord(window.points, rings.site, rings.order[rings.ends[ring] - 1])


@light_kernel
def ring_beyond(balls: np.ndarray, ring: int, area: float) -> int:
    """The first ring after `ring` whose ball is larger than `area`, or the number of rings."""
    area = area if area < 1e300 else 1e300  # The ∞ at the end must stop the search.
    while not as_bits(load(balls, ring + 1, LINE) > area):
        ring += LINE
    return ring + 1 + lowest_bit(as_bits(load(balls, ring + 1, LINE) > area))


@light_kernel
def bits_spanned(events: np.ndarray) -> int:
    """The number of bits, in whole words, that holds all these events."""
    last = np.uint32(0)
    for index in range(events.size):
        last = max(last, events[index])
    return int(64 * (last // 64 + 1))


@light_kernel
def add_areas(window: Window, cells: np.ndarray, first_line: int, sums: np.ndarray) -> None:
    """sums[e] += Σ area over the `cells` that have bit e, counted from `first_line`."""
    for event in range(0, sums.size, 32):
        words = window.bits[first_line + event // (64 * LINE), :, event // 64 % LINE]
        shift = np.uint64(event % 64)
        own = load(sums, event, 32)
        for cell in cells:
            has_bit = as_mask(words[cell] >> shift, 32)
            own = where(has_bit, own + window.area[cell], own)
        store(sums, event, own)


@light_kernel
def first_crossing(
    window: Window,
    rings: Rings,
    level: int,
    events: np.ndarray,
    alpha: float,
    areas: np.ndarray,
    path: np.ndarray,
) -> tuple[int, int]:
    """The first ring at which the mean over `events` of the exceeding share is below α.

    A share falls no faster than its observed area grows, so most rings need no check. Those that
    had one are counted too, and `path` is given their balls and shares. `areas` (2, event) is room
    to work in.
    """
    least_share, n_rings, lines = alpha * (1 - 1e-11), rings.ends.size, window.lines
    width = bits_spanned(events) if rings.first_gap < n_rings else 0
    covered, missing = areas[0, :width], areas[1, :width]
    covered[:], missing[:] = 0, 0
    ring, summed, added, covered_sum = 0, 0, 0, 0.0
    for check in range(n_rings):
        ball, end = rings.balls[ring], int(np.intp(rings.ends[ring]))
        if ring < rings.first_gap:
            covered_sum += _shared_area(window, rings, summed, end, lines[level], lines[level + 1])
            share, smallest, summed = covered_sum / (ball * events.size), ball, end
        else:
            add_areas(window, rings.order[added:end], lines[level], covered)
            add_areas(window, rings.order[added:end], lines[-2], missing)
            share, smallest, added = 0.0, ball, end
            for event in events:
                share += covered[event] / (ball - missing[event])
                smallest = min(smallest, ball - missing[event])
            share /= events.size
        path[check, 0], path[check, 1] = ball, share
        if share < least_share or ring + 1 == n_rings:
            return ring if share < least_share else n_rings, check + 1
        room = smallest * (share / alpha - 1 - 1e-9)
        ring = min(ring_beyond(rings.balls, ring, ball + room), n_rings - 1)
    return n_rings, 0


@light_kernel
def _shared_area(
    window: Window, rings: Rings, start: int, stop: int, first_line: int, last_line: int
) -> float:
    """Σ area · popcount(cell & site) over these places of the walk, and these lines."""
    bits, area, cells = window.bits, window.area, rings.order[start:stop]
    even = odd = spread(0.0, LINE)
    for line in range(first_line, last_line):
        mine = load(bits, (line, rings.site, 0), LINE)
        if not as_bits(mine > 0):
            continue
        for cell in cells:  # Two sums in turn, so that none waits for the last addition.
            shared = convert(popcount(load(bits, (line, cell, 0), LINE) & mine), np.float64)
            even, odd = odd, multiply_add(shared, area[cell], even)
    return total(even + odd)
