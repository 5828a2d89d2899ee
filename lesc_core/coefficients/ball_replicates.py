"""θ₃ of the replicates: each event's share of the ball, on the rungs near the crossings."""

from typing import Any, NamedTuple

import numpy as np

from ..excursions.sets import ExcursionSets
from ..execution.lanes import (
    aligned_zeros,
    as_bits,
    as_mask,
    convert,
    first_bits,
    highest_bit,
    largest,
    load,
    load_over,
    lowest_bit,
    multiply_add,
    spread,
    store,
    total,
    where,
)
from ..execution.parallel import light_kernel
from .ball_walk import (
    LINE,
    SMOOTH_CELLS,
    Rings,
    Window,
    add_areas,
    bits_spanned,
    chord_of,
    ring_beyond,
)
from .summaries import BOOTS

# A large ball's area is counted in equal parts: so many, or up to twice as many. The number is
# irrational, so that a whole number of cells never lands on a change of parts.
FEWEST_PARTS = 80 * np.pi
COUNTER_BITS = 12
MOST_PARTS = 2**COUNTER_BITS - 1
# The length of an average cell's span.
MEAN_SPAN = 2**30
# With so many events, and a large ball, a replicate's share hardly ever falls twice as fast as the
# sample's.
MANY_EVENTS = 30


class Resampling(NamedTuple):
    """How often each replicate holds each step, as `counts` (step, replicate) up to `most`.

    The rest are α, the least factor in area between two checks, and the area of an average cell.
    """

    counts: np.ndarray
    most: int
    alpha: float
    rung_growth: float
    mean_area: float


class WorkArrays(NamedTuple):
    """Room for one thread to work in; `in_turn` just counts up."""

    areas: np.ndarray
    terms: np.ndarray
    whole_terms: np.ndarray
    per_replicate: np.ndarray
    drawn: np.ndarray
    in_turn: np.ndarray
    carries: np.ndarray
    planes: np.ndarray

    @classmethod
    def of(cls, n_events: int, n_boot: int) -> WorkArrays:
        n_carries = MOST_PARTS // 8 + 9
        return cls(
            aligned_zeros((2, n_events // 64 * 64 + 64), np.float64),
            np.empty(n_events, np.float32),
            np.empty(n_events, np.int16),
            aligned_zeros((4, n_boot), np.float32),
            np.empty(MOST_PARTS + 16, np.uint32),
            np.arange(n_carries, dtype=np.uint32),
            aligned_zeros((n_carries, LINE), np.uint64),
            aligned_zeros((COUNTER_BITS, LINE), np.uint64),
        )


def area_spans(sets: ExcursionSets, cells: np.ndarray) -> np.ndarray:
    """Where each cell's area starts and stops (cell, 2), if all are laid end to end in Z-order.

    The multiples of any power of two then fall on cells that are evenly spread over the domain.
    """
    grid, along_z = sets.grid, np.zeros(cells.size, np.int64)
    axes = grid.georeference.y, grid.georeference.x
    for shift, (index, axis) in enumerate(zip(np.divmod(cells, grid.shape[1]), axes, strict=True)):
        index = index if axis[0] <= axis[-1] else axis.size - 1 - index
        for bit in range(axis.size.bit_length()):
            along_z |= (index >> bit & 1) << 2 * bit + shift
    order, area = np.argsort(along_z), grid.cell_area.reshape(-1)[cells]
    sizes, stops = (
        np.rint(area * (MEAN_SPAN / area.mean())).astype(np.int64),
        np.empty_like(along_z),
    )
    # The third keeps the ends of equal cells off those multiples.
    stops[order] = np.cumsum(sizes[order]) + MEAN_SPAN // 3
    return np.column_stack([stops - sizes, stops])


def grains_of(spans: np.ndarray) -> np.ndarray:
    """The exponent of the highest power of two that has a multiple in each span."""
    return (np.frexp(spans[:, 0] ^ spans[:, 1])[1] - 1).astype(np.int8)


@light_kernel
def replicate_crossings(
    window: Window,
    rings: Rings,
    is_whole: bool,
    level: int,
    events: np.ndarray,
    steps: np.ndarray,
    resampling: Resampling,
    path: np.ndarray,
    scratch: WorkArrays,
    replicates: np.ndarray,
) -> float:
    """As `first_crossing`, for the squared chords `replicates`; gives the longest chord checked.

    That is ∞ if some replicate has not crossed. The `events` are on `steps`, `path` is the
    sample's, and `is_whole` says whether the rings cover the domain.
    """
    lines, n_rings, alpha = window.lines, rings.ends.size, resampling.alpha
    width, terms, rows = bits_spanned(events), scratch.terms[: events.size], scratch.per_replicate
    covered, missing = scratch.areas[0, :width], scratch.areas[1, :width]
    totals, shares, before, chords = rows[0], rows[1], rows[2], rows[3]
    covered[:], missing[:], terms[:], before[:], chords[:] = 0, 0, 1, 1, np.inf
    _rounded_sum(terms, steps, resampling, chords, scratch.whole_terms, totals)
    for boot in range(chords.size):
        chords[boot] = np.inf if totals[boot] > 0 else np.nan
    ring, end, ball, rung, least, mean, widest = -1, 0, 0.0, 0.0, 1.0, 1.0, 0.0
    is_large = rings.ends[ring_beyond(rings.balls, -1, path[-1, 0] * (1 - 1e-12))] > SMOOTH_CELLS
    follows_sample = is_large and events.size >= MANY_EVENTS
    while least < np.inf and ring + 1 < n_rings:
        # Without gaps, a share falls no faster than the ball grows.
        safe = max(ball, window.area[rings.site]) * least / alpha * (1 - 1e-5)
        last = ring_beyond(rings.balls, ring, safe if ring < rings.first_gap else 0.0) - 1
        if follows_sample:
            rung = max(rung, _ball_at(path, ball, mean - (least - alpha) / 2))
        ring = ring_beyond(rings.balls, last, rung * (1 - 1e-12))
        if ring == n_rings and not is_whole:
            return np.inf
        ring, start, smaller, higher = min(ring, n_rings - 1), end, ball, mean
        ball, end = rings.balls[ring], int(np.intp(rings.ends[ring]))
        is_rounded, n_parts = follows_sample or end >= SMOOTH_CELLS, 0
        if is_rounded:
            n_parts = _draw_parts(window, rings, start, end, ball / resampling.mean_area, scratch)
        for line, sums in ((lines[level], covered), (lines[-2], missing)):
            if is_rounded:
                _add_in_parts(window.bits, line, n_parts, (ball - smaller) / n_parts, scratch, sums)
            else:
                add_areas(window, rings.order[start:end], line, sums)
            if ring < rings.first_gap:
                break
        _fill_shares(events, covered, missing[: width * (ring >= rings.first_gap)], ball, terms)
        if is_rounded:
            _rounded_sum(terms, steps, resampling, chords, scratch.whole_terms, shares)
        else:
            _weighted_sum(terms, steps, resampling.counts, shares)
        inner = chord_of(window, rings, last) if last >= 0 else 0.0
        between = inner, chord_of(window, rings, ring), max(ring - last, 1), is_rounded
        mean, least = (
            _mean(terms),
            _record_crossings(before, shares, totals, alpha, between, chords),
        )
        growth, widest = resampling.rung_growth, max(widest, mean - least)
        if end >= SMOOTH_CELLS:
            # If the share goes on falling like this, some four rungs will span the replicates.
            fall = (higher - mean) / np.log(ball / smaller)
            growth = max(min(1 + widest / (2 * fall) if fall > 0 else np.inf, growth**6), growth**3)
        rung = ball * growth
    for boot in range(replicates.size):
        replicates[boot] = chords[boot] * chords[boot]
    return chord_of(window, rings, ring) if least == np.inf else np.inf


@light_kernel
def _fill_shares(
    events: np.ndarray, covered: np.ndarray, missing: np.ndarray, ball: float, shares: np.ndarray
) -> None:
    """The covered share of what each event has observed; `missing` is empty if that is all."""
    if missing.size == 0:
        for index in range(events.size):
            shares[index] = covered[events[index]] * (1 / ball)
        return
    for index in range(events.size):
        observed = ball - missing[events[index]]  # It may be that no part falls on the site.
        shares[index] = covered[events[index]] / observed if observed > 1e-9 * ball else 1.0


@light_kernel
def _mean(terms: np.ndarray) -> float:
    sums = spread(np.float32(0), 16)
    for first in range(0, terms.size, 16):
        sums += load_over(terms, first, 16)
    return total(sums) / terms.size


@light_kernel
def _ball_at(path: np.ndarray, ball: float, share: float) -> float:
    """Where the sample's `path` of balls and shares first falls to `share`, from `ball` on."""
    for check in range(1, len(path)):
        inner, higher, outer, lower = (
            path[check - 1, 0],
            path[check - 1, 1],
            path[check, 0],
            path[check, 1],
        )
        if outer > ball and lower < share:
            return (
                inner + (outer - inner) * (higher - share) / (higher - lower)
                if higher > share
                else 0.0
            )
    return path[-1, 0]


@light_kernel
def _draw_parts(
    window: Window, rings: Rings, start: int, stop: int, ball: float, scratch: WorkArrays
) -> int:
    """List as `drawn` the cell of each part on these places of the walk, and count the parts.

    The `ball` is in average cells. Parts are the multiples of a power of two along the spans.
    """
    spans, order, drawn, filled = window.spans, rings.order, scratch.drawn, 0
    grain = max(highest_bit(int(ball * (MEAN_SPAN / FEWEST_PARTS))), 0)
    for first in range(start, stop, 64):
        marked = as_bits(load(rings.grains, first, 64) >= grain) & first_bits(stop - first)
        while marked:
            cell = order[np.uintp(first + lowest_bit(marked))]
            marked &= marked - np.uint64(1)
            until = min(filled + (spans[cell, 1] >> grain) - (spans[cell, 0] >> grain), MOST_PARTS)
            store(drawn, filled, spread(cell, 8))
            while filled + 8 < until:
                filled += 8
                store(drawn, filled, spread(cell, 8))
            filled = until
    if filled == 0:
        drawn[0], filled = order[stop - 1], 1
    store(drawn, filled, spread(np.uint32(window.bits.shape[1] - 1), 8))
    return filled


@light_kernel
def _add_in_parts(
    bits: np.ndarray,
    first_line: int,
    n_parts: int,
    part: float,
    scratch: WorkArrays,
    sums: np.ndarray,
) -> None:
    """As `add_areas` for the cells that are drawn, each with the area `part`."""
    planes, drawn = scratch.planes, scratch.drawn[:n_parts]
    for word in range(0, sums.size // 64, LINE):
        n_planes = _count_in_planes(bits[first_line + word // LINE], drawn, scratch)
        for own in range(min(LINE, sums.size // 64 - word)):
            for half in range(2):
                count = spread(np.int16(0), 32)
                for plane in range(n_planes):
                    has_bit = as_mask(planes[plane, own] >> np.uint64(32 * half), 32)
                    count = where(has_bit, count + (1 << plane), count)
                at = 64 * (word + own) + 32 * half
                store(sums, at, multiply_add(convert(count, np.float64), part, load(sums, at, 32)))


@light_kernel
def _full_adder(first: Any, second: Any, third: Any) -> tuple[Any, Any]:
    """Bit by bit, the sum of three and its carry."""
    return first ^ second ^ third, (first & second) | (third & (first ^ second))


@light_kernel
def _count_in_planes(bits: np.ndarray, rows: np.ndarray, scratch: WorkArrays) -> int:
    """For each bit of a line, how many of the `rows` have it, in binary digits; counts the digits.

    Eight rows go through a tree of adders at a time (Harley and Seal), so up to seven are read past
    the end of `rows`. The carries are counted in turn, for the next three digits.
    """
    carries, planes, n_rows, n_planes = scratch.carries, scratch.planes, rows.size, 0
    while rows.size >> n_planes:
        n_planes += 1
    for plane in range(0, n_planes, 3):
        ones = twos = fours = nothing = spread(np.uint64(0), LINE)
        n_rows = (n_rows + 7) // 8
        for eighth in range(n_rows):
            at = np.uintp(8 * eighth)
            ones, a = _full_adder(ones, _line(bits, rows, at, 0), _line(bits, rows, at, 1))
            ones, b = _full_adder(ones, _line(bits, rows, at, 2), _line(bits, rows, at, 3))
            twos, c = _full_adder(twos, a, b)
            ones, a = _full_adder(ones, _line(bits, rows, at, 4), _line(bits, rows, at, 5))
            ones, b = _full_adder(ones, _line(bits, rows, at, 6), _line(bits, rows, at, 7))
            twos, d = _full_adder(twos, a, b)
            fours, carry = _full_adder(fours, c, d)
            store(carries, (eighth, 0), carry)
        for eighth in range(n_rows, n_rows + 7):
            store(carries, (eighth, 0), nothing)
        store(planes, (plane, 0), ones)
        store(planes, (plane + 1, 0), twos)
        store(planes, (plane + 2, 0), fours)
        bits, rows = carries, scratch.in_turn
    return n_planes


@light_kernel
def _line(bits: np.ndarray, rows: np.ndarray, at: int, offset: int) -> Any:
    return load(bits, (rows[at + np.uintp(offset)], 0), LINE)


@light_kernel
def _record_crossings(
    before: np.ndarray,
    sums: np.ndarray,
    totals: np.ndarray,
    alpha: float,
    between: tuple[float, float, int, bool],
    chords: np.ndarray,
) -> float:
    """Interpolate the `chords` that crossed since the shares `before`, and move those on.

    `between` has the inner and the outer chord, the rings from one to the other, and whether the
    ball is large. Gives the least share `sums` / `totals` still to cross, or ∞ if none is left.
    """
    inner, outer, n_rings, is_smooth = between
    # A large ball's share is nearer to a line in the logarithm of its radius.
    bend = (outer - inner) / (outer + inner) if is_smooth else 0.0
    least = spread(np.float32(np.inf), BOOTS)
    for boot in range(0, chords.size, BOOTS):
        own, limit = load(chords, boot, BOOTS), alpha * (1 - 1e-6)
        if not as_bits(own == np.inf):
            continue
        last, now = load(before, boot, BOOTS), load(sums, boot, BOOTS) / load(totals, boot, BOOTS)
        crosses = (own == np.inf) & (now < limit)
        if as_bits(crosses):
            # A crossing shows at the next ring, on average half a ring on.
            way = (last - alpha) / (last - now)
            way += way * (way - 1) * bend + 0.5 / n_rings
            way = where(way < 1, where(way > 1 / n_rings, way, 1 / n_rings), 1)
            own = where(crosses, way * (outer - inner) + inner, own)
        least = where((own == np.inf) & (now < least), now, least)
        store(chords, boot, own)
        store(before, boot, now)
    return -largest(least * -1)


@light_kernel
def _weighted_sum(
    terms: np.ndarray, steps: np.ndarray, counts: np.ndarray, sums: np.ndarray
) -> None:
    """Fill in Σ terms[e] · counts[steps[e]], with two sums in turn so that none waits."""
    for boot in range(0, sums.size, BOOTS):
        even = odd = spread(np.float32(0), BOOTS)
        for event in range(terms.size):
            weights = convert(load(counts, (steps[event], boot), BOOTS), np.float32)
            even, odd = odd, multiply_add(weights, terms[event], even)
        store(sums, boot, even + odd)


@light_kernel
def _rounded_sum(
    terms: np.ndarray,
    steps: np.ndarray,
    resampling: Resampling,
    chords: np.ndarray,
    whole: np.ndarray,
    sums: np.ndarray,
) -> None:
    """The same for shares, where some of the `chords` are still ∞.

    The shares are rounded to 63rds or finer, as `whole` numbers, so that sums fit in 16 bits.
    """
    counts, room = resampling.counts, 65535 // resampling.most
    scale = min(max(room // terms.size, 63), room, 32767)
    for event in range(terms.size):
        share = min(max(terms[event], np.float32(0)), np.float32(1))
        whole[event] = np.int32(share * np.float32(scale) + np.float32(0.5))
    at_once = room // scale
    for boot in range(0, sums.size, BOOTS):
        if not as_bits(load(chords, boot, BOOTS) == np.inf):
            continue
        found = spread(np.int32(0), BOOTS)
        for first in range(0, terms.size, at_once):
            some = spread(np.int16(0), BOOTS)
            for event in range(np.uintp(first), np.uintp(min(first + at_once, terms.size))):
                some += load(counts, (steps[event], boot), BOOTS) * whole[event]
            found += convert(convert(some, np.uint16), np.int32)
        store(sums, boot, convert(found, np.float32) / scale)
