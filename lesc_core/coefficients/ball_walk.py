"""θ₃ of the sample: a ball grows round a site, ring by ring, through a window of cells."""

from typing import Any, NamedTuple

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
from .neighbours import shell_sort, squared_chord
from .tiles import ring_of

# A level's words fill whole lines, each of which is read as one vector.
LINE = 4
# So many rings are searched at once.
RINGS = 16
# A ball of so many cells changes smoothly. Beyond it, rings are merged into shells: those whose
# `ring_of` agree as float32 but for so many last bits. That makes 128 shells as the radius doubles.
SMOOTH_CELLS, SHELL_BITS = 100, 16


class Window(NamedTuple):
    """Some cells, with their `bits` (line, cell, word) on some `Events`.

    Level l has the lines from `lines[l]` on, and missing values those from `lines[-2]` on. After
    the last cell comes a row of zeros. `spans`, `grains` and `diameter` are those of
    `area_spans`, `grains_of` and `ring_of`.
    """

    points: np.ndarray
    area: np.ndarray
    spans: np.ndarray
    grains: np.ndarray
    has_gaps: np.ndarray
    bits: np.ndarray
    lines: np.ndarray
    diameter: float


class Rings(NamedTuple):
    """Ring k round `site` ends before `order[ends[k]]`, where the ball has the area `balls[k]`.

    `radii` are their `ring_of`. Past SMOOTH_CELLS a ring is a shell, whose cells are in no order,
    and its radius is its middle. `balls` ends in RINGS of ∞. `grains` are in the cells' `order`,
    and `first_gap` is the first ring with a cell that is ever missing.
    """

    site: int
    order: np.ndarray
    grains: np.ndarray
    ends: np.ndarray
    balls: np.ndarray
    radii: np.ndarray
    first_gap: int


@kernel
def rings_of(window: Window, site: int, sure: float, keys: np.ndarray) -> Rings:
    """The rings that lie within the chord `sure`. `keys` is room to work in."""
    shells = np.empty(window.area.size + 1, np.uint32)
    first, n_shells, gap_shell = _find_shells(window, site, sure, shells)
    stops, areas = np.zeros(n_shells, np.uint32), np.zeros(n_shells)
    for cell in range(window.area.size):
        shell = shells[cell]
        if shell < n_shells:
            stops[shell] += 1
            areas[shell] += window.area[cell]
    size = 0
    for shell in range(n_shells):
        stops[shell], size = size, size + stops[shell]
    order, grains = np.empty(size, np.uint32), np.empty(size + 64, np.int8)
    for cell in range(window.area.size):
        shell = shells[cell]
        if shell < n_shells:
            place = stops[shell]
            order[place], grains[place], stops[shell] = cell, window.grains[cell], place + 1

    ends, balls = np.empty(size + 1, np.uint32), np.empty(size + RINGS)
    radii = np.empty(size + 1, np.float32)
    rings, middles = Rings(site, order, grains, ends, balls, radii, size), radii.view(np.uint32)
    count, done, ball, first_gap = np.uintp(0), 0, 0.0, np.uintp(size)
    for shell in range(n_shells):
        stop = int(np.intp(stops[shell]))
        if done >= SMOOTH_CELLS:
            first_gap, ball = count if shell == gap_shell else first_gap, ball + areas[shell]
            ends[count], balls[count] = stop, ball
            middles[count] = (2 * (first + shell) + 1) << (SHELL_BITS - 1)
            count += np.uintp(stop > done)
        elif stop > done:
            _sort_shell(window, rings, done, stop, keys)
            for place in range(done, stop):
                first_gap = min(first_gap, count) if window.has_gaps[order[place]] else first_gap
                ball += window.area[order[place]]
                ends[count], balls[count], radii[count] = place + 1, ball, keys[place] >> 32
                count += np.uintp(place + 1 == stop or keys[place + 1] >> 32 != keys[place] >> 32)
        done = stop
    n_rings = int(np.intp(count))
    balls[n_rings : n_rings + RINGS] = np.inf
    return Rings(site, order, grains, ends[:n_rings], balls, radii, int(np.intp(first_gap)))


@kernel
def _find_shells(
    window: Window, site: int, sure: float, shells: np.ndarray
) -> tuple[int, int, int]:
    """Fill in the cells' `shells`, counted from the first; and last, that of the chord `sure`.

    Gives the first, the number that are whole, and the first with a cell that is ever missing.
    """
    points, diameter, rings = window.points, window.diameter, shells.view(np.float32)
    for cell in range(window.area.size):
        ring = ring_of(squared_chord(points, np.uintp(cell), np.uintp(site)), diameter)
        rings[cell] = np.float32(np.int32(ring)) + np.float32(1)
    # The site itself joins the first shell, which spares the empty ones between.
    rings[site] = rings[-1] = 2**31 if sure > diameter else max(ring_of(sure**2, diameter) - 1, 1)
    first = gap_shell = np.uint32(2**31)
    for cell in range(shells.size):
        first = min(first, np.uint32(shells[cell] >> SHELL_BITS))
    shells[site] = first << SHELL_BITS
    for cell in range(shells.size):
        shells[cell] = (shells[cell] >> SHELL_BITS) - first
    for cell in range(window.area.size):
        gap_shell = min(gap_shell, np.uint32(shells[cell] | (not window.has_gaps[cell]) << 31))
    return (
        int(np.intp(first)),
        int(np.intp(shells[-1])) + (sure > diameter),
        int(np.intp(gap_shell)),
    )


@light_kernel
def _sort_shell(window: Window, rings: Rings, start: int, stop: int, keys: np.ndarray) -> None:
    """Put these places of the walk in order, and give them `keys`: each cell below its ring."""
    for place in range(np.uintp(start), np.uintp(stop)):
        cell = rings.order[place]
        ring = ring_of(squared_chord(window.points, np.uintp(rings.site), cell), window.diameter)
        keys[place] = ring << 32 | cell
    shell_sort(keys[start:stop], (stop - start) // 8)
    for place in range(np.uintp(start), np.uintp(stop)):
        rings.order[place] = cell = np.uint32(keys[place])
        rings.grains[place] = window.grains[cell]


@light_kernel
def chord_of(window: Window, rings: Rings, ring: int) -> float:
    """The chord from the site to a ring."""
    return rings.radii[ring] * (window.diameter / ring_of(1.0, 1.0))


@light_kernel
def ring_beyond(balls: np.ndarray, ring: int, area: float) -> int:
    """The first ring after `ring` whose ball is larger than `area`, or the number of rings."""
    area = area if area < 1e300 else 1e300  # The ∞ at the end must stop the search.
    while not as_bits(load(balls, ring + 1, RINGS) > area):
        ring += RINGS
    return ring + 1 + lowest_bit(as_bits(load(balls, ring + 1, RINGS) > area))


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
    keys: np.ndarray,
    path: np.ndarray,
) -> tuple[float, int]:
    """The least squared chord at which the mean over `events` of the exceeding share is below α.

    A share falls no faster than its observed area grows, so most rings need no check, and few
    shells any order. The checks are counted too, and `path` is given their balls and shares.
    `areas` (2, event) and `keys` are room to work in.
    """
    order, ends, lines = rings.order, rings.ends, window.lines
    width = bits_spanned(events) if rings.first_gap < ends.size else 0
    covered, missing = areas[0, :width], areas[1, :width]
    covered[:], missing[:] = 0, 0
    # The ball has the first `done` cells, which reach into `ring`. None up to `safe` can cross.
    ring, done, ball, safe, added, covered_sum = -1, 0, 0.0, 0.0, 0, 0.0
    for check in range(order.size):
        start, is_whole = done, ring < 0 or done == ends[ring]
        beyond = ring_beyond(rings.balls, ring - (not is_whole), safe)
        if beyond > ring + is_whole:
            ring, done, ball = beyond - 1, int(np.intp(ends[beyond - 1])), rings.balls[beyond - 1]
        else:
            ring, end = beyond, int(np.intp(ends[beyond]))
            if is_whole:
                _sort_shell(window, rings, done, end, keys)
            while done < end and (ball <= safe or keys[done] >> 32 == keys[done - 1] >> 32):
                ball, done = ball + window.area[order[done]], done + 1
        if ring < rings.first_gap:
            covered_sum += _shared_area(window, rings, start, done, lines[level], lines[level + 1])
            share, smallest = covered_sum * (1 / (ball * events.size)), ball
        else:
            add_areas(window, order[added:done], lines[level], covered)
            add_areas(window, order[added:done], lines[-2], missing)
            share, smallest, added = 0.0, ball, done
            for event in events:
                share += covered[event] / (ball - missing[event])
                smallest = min(smallest, ball - missing[event])
            share /= events.size
        path[check, 0], path[check, 1] = ball, share
        if share < alpha * (1 - 1e-11):
            return squared_chord(window.points, rings.site, order[done - 1]), check + 1
        if done == order.size:
            break
        safe = ball + max(smallest * (share * (1 / alpha) - (1 + 1e-9)), 0)
    return np.inf, check + 1


@light_kernel
def _shared_area(
    window: Window, rings: Rings, start: int, stop: int, first_line: int, last_line: int
) -> float:
    """Σ area · popcount(cell & site) over these places of the walk, and these lines."""
    bits, area, order = window.bits, window.area, rings.order
    even = odd = spread(0.0, LINE)  # Two sums in turn, so that none waits for the last addition.
    for line in range(first_line, last_line - 1, 2):
        mine, more = (
            load(bits, (line, rings.site, 0), LINE),
            load(bits, (line + 1, rings.site, 0), LINE),
        )
        for place in range(np.uintp(start), np.uintp(stop)):
            cell = order[place]
            shared = popcount(load(bits, (line, cell, 0), LINE) & mine)
            shared += popcount(load(bits, (line + 1, cell, 0), LINE) & more)
            even, odd = odd, multiply_add(_as_floats(shared), area[cell], even)
    line = last_line - 1
    mine = load(bits, (line, rings.site, 0), LINE)
    if (last_line - first_line) % 2 and as_bits(mine > 0):
        for place in range(np.uintp(start), np.uintp(stop)):
            cell = order[place]
            shared = popcount(load(bits, (line, cell, 0), LINE) & mine)
            even, odd = odd, multiply_add(_as_floats(shared), area[cell], even)
    return total(even + odd)


@light_kernel
def _as_floats(counts: Any) -> Any:
    # Without AVX-512, only narrower whole numbers become floats a vector at a time.
    return convert(convert(counts, np.int32), np.float64)
