"""The kernels of θ₄: a region grows by falling co-exceedance count, opening tiles as it goes."""

from typing import Any, NamedTuple

import numpy as np

from ..execution.lanes import (
    as_bits,
    convert,
    load,
    load_over,
    lowest_bit,
    popcount,
    spread,
    store,
    where,
)
from ..execution.parallel import kernel, light_kernel
from .neighbours import shell_sort, squared_chord
from .summaries import BOOTS, rank
from .tiles import SIDE, ring_of

# So many events to spare mark a replicate that has stopped.
STOPPED = 2**30


class OpenedTiles(NamedTuple):
    """The first five are those of `Tiles`, and `words` those of `Events`.

    A tile's cells are in `bits` (word, slot) from `first_slots[tile]` on; −1 if it is unread.
    The walk marks in `wanted` the tiles that it misses.
    """

    cells: np.ndarray
    starts: np.ndarray
    points: np.ndarray
    area: np.ndarray
    diameter: float
    first_slots: np.ndarray
    bits: np.ndarray
    words: np.ndarray
    wanted: np.ndarray


class _Lists(NamedTuple):
    """Room for one region's growth.

    `slots` has each read cell's slot, and `places` each slot's place among the tiles' cells. Linked
    lists hold the tiles with each bound, and the opened slots with each count.
    """

    slots: np.ndarray
    places: np.ndarray
    tile_heads: np.ndarray
    next_tile: np.ndarray
    heads: np.ndarray
    next_slot: np.ndarray
    shared: np.ndarray
    growth: np.ndarray
    whole: np.ndarray
    spare: np.ndarray
    reached: np.ndarray


@kernel
def tile_bounds(
    own: np.ndarray, deepest: np.ndarray, words: np.ndarray, share: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """popcount(own[:, site] & deepest[:, tile]) over each level's `words`, as (site, level, tile).

    Also which (site, level) have events, and which tiles may hold over `share` of some site's.
    """
    bounds = np.zeros((own.shape[1], words.size - 2, deepest.shape[1]), np.int32)
    has_events, wanted = np.zeros(bounds.shape[:2], np.bool_), np.zeros(bounds.shape[2], np.bool_)
    for site in range(own.shape[1]):
        for level in range(words.size - 2):
            out, n_events = bounds[site, level], 0
            for word in range(words[level], words[level + 1]):
                mine, theirs = own[word, site], deepest[word]
                n_events += popcount(mine)
                for tile in range(out.size):
                    out[tile] += popcount(mine & theirs[tile])
            if n_events:
                has_events[site, level], least = True, np.int32(share * n_events)
                for tile in range(out.size):
                    wanted[tile] |= out[tile] > least
    return bounds, has_events, wanted


@kernel
def grow_regions(
    opened: OpenedTiles,
    places: np.ndarray,
    own: np.ndarray,
    bounds: np.ndarray,
    counts: np.ndarray,
    alpha: float,
    pending: np.ndarray,
    areas: np.ndarray,
    replicates: np.ndarray,
    members: np.ndarray,
) -> None:
    """The largest Σ area along the order of growth that exceeds whole in ≥ 1 − α of the events.

    Parameters
    ----------
    places, own, bounds : the sites among the tiles' cells, their bits, and their `tile_bounds`
    counts : how often each replicate holds each event (event, replicate)
    pending : what is still to do (site, level); stays true where a tile was missing
    areas, replicates : filled in here, as (site, level) and (site, level, replicate)
    members : empty, or for one site (level, cell), to be given the row-major cells of its regions
    """
    n_slots, (n_events, n_boot) = opened.bits.shape[1], counts.shape
    read, last = np.flatnonzero(opened.first_slots >= 0), 0
    for tile in read:
        last = max(last, opened.cells[opened.starts[tile + 1] - 1])
    lists = _Lists(
        np.empty(last + 1, np.uint32), np.empty(n_slots, np.uint32),
        np.empty(n_events + 1, np.int32), np.empty(bounds.shape[2], np.int32),
        np.empty(n_events + 1, np.int32), np.empty(n_slots, np.int32),
        np.empty(SIDE**2, np.uint64), np.empty(n_slots, np.int64),
        np.empty(len(own), np.uint64), np.empty(n_boot, np.int32), np.empty(n_boot, np.float32),
    )  # fmt: skip
    for tile in read:
        for place in range(opened.starts[tile], opened.starts[tile + 1]):
            slot = opened.first_slots[tile] + place - opened.starts[tile]
            lists.slots[opened.cells[place]], lists.places[slot] = slot, place
    for site in range(places.size):
        for level in range(pending.shape[1]):
            if not pending[site, level]:
                continue
            mine = own[opened.words[level] : opened.words[level + 1], site]
            area, size = _grow_region(
                opened, places[site], level, mine, bounds[site, level], counts, alpha, lists
            )
            if size < 0:
                continue
            areas[site, level], pending[site, level] = area, False
            for boot in range(replicates.shape[2]):
                replicates[site, level, boot] = lists.reached[boot]
            for index in range(size if members.size else 0):
                members[level, index] = lists.growth[index] & 0xFFFFFFFF


@light_kernel
def _grow_region(
    opened: OpenedTiles,
    site: int,
    level: int,
    own: np.ndarray,
    bounds: np.ndarray,
    counts: np.ndarray,
    alpha: float,
    lists: _Lists,
) -> tuple[float, int]:
    """One region's area and number of cells, or −1 cells if a tile is missing.

    `own` has the site's bits. The `lists` are left with the areas that the replicates `reached`,
    and the order of `growth` as keys: each cell below its ring.
    """
    exceeds, gaps = opened.bits[opened.words[level] :], opened.bits[opened.words[-2] :]
    growth, spare, reached = lists.growth, lists.spare, lists.reached
    tile_heads, next_tile, heads = lists.tile_heads, lists.next_tile, lists.heads
    # A bit for each event that has met no calm cell yet; a gap breaks none.
    whole, n_events, n_growing = lists.whole, 0, 0
    spare[:] = 0
    for word in range(own.size):
        whole[word] = own[word]
        n_events += _tally(own[word], word, counts, 1, spare)
    # The events that the sample, and each replicate, can still lose.
    own_spare = n_events - rank(1 - alpha, n_events)
    for boot in range(spare.size):
        reached[boot], n_growing = np.nan, n_growing + (spare[boot] > 0)
        spare[boot] = spare[boot] - rank(1 - alpha, spare[boot]) if spare[boot] else STOPPED

    tile_heads[: n_events + 1], heads[: n_events + 1] = -1, -1
    estimate, grown, size, n_grown, floor = 0.0, 0.0, 0, 0, n_events + 1
    for count in range(n_events, -1, -1):
        if count < floor:  # Most tiles have low bounds, and are never listed.
            floor = count // 2
            for other in range(bounds.size):
                if floor <= bounds[other] <= count:
                    next_tile[other], tile_heads[bounds[other]] = tile_heads[bounds[other]], other
        tile = tile_heads[count]
        while tile >= 0:
            if opened.first_slots[tile] < 0:
                for other in range(bounds.size):
                    opened.wanted[other] |= bounds[other] >= count - n_events // 10
                return np.nan, -1
            n_cells = opened.starts[tile + 1] - opened.starts[tile]
            _list_by_count(exceeds, own, opened.first_slots[tile], n_cells, lists)
            tile = next_tile[tile]
        slot, n_listed = heads[count], n_grown
        while slot >= 0:
            place = lists.places[slot]
            ring = ring_of(squared_chord(opened.points, place, site), opened.diameter)
            growth[n_listed] = ring << 32 | opened.cells[place]
            slot, n_listed = lists.next_slot[slot], n_listed + 1
        shell_sort(growth[n_grown:n_listed], (n_listed - n_grown) // 4)
        while n_grown < n_listed:
            next_cell, n_lost = lists.slots[np.uint32(growth[n_grown])], 0
            for word in range(own.size):
                lost = whole[word] & ~(exceeds[word, next_cell] | gaps[word, next_cell])
                whole[word] ^= lost
                n_lost += _tally(lost, word, counts, -1, spare)
            if n_lost:
                own_spare -= n_lost
                n_growing -= _stop_spent(spare, grown, reached)
                if n_growing == 0 and own_spare < 0:
                    return estimate, size
            grown, n_grown = grown + opened.area[lists.places[next_cell]], n_grown + 1
            if own_spare >= 0:
                estimate, size = grown, n_grown
    for boot in range(spare.size):
        if spare[boot] < STOPPED // 2:
            reached[boot] = grown
    return estimate, size


@light_kernel
def _list_by_count(
    exceeds: np.ndarray, own: np.ndarray, first: int, n_cells: int, lists: _Lists
) -> None:
    """Add a tile's slots, from the `first` on, to the lists of their co-exceedance counts."""
    shared, heads, next_slot = lists.shared, lists.heads, lists.next_slot
    for cell in range(0, n_cells, 16):
        ones = popcount(load_over(exceeds, (0, first + cell), 16) & own[0])
        for word in range(1, own.size):
            ones += popcount(load_over(exceeds, (word, first + cell), 16) & own[word])
        store(shared, cell, ones)
    for cell in range(np.uintp(n_cells)):
        slot, count = np.uintp(first + cell), shared[cell]
        next_slot[slot], heads[count] = heads[count], slot


@light_kernel
def _stop_spent(spare: np.ndarray, grown: float, reached: np.ndarray) -> int:
    """Replicates with no event to `spare` have `reached` this area. Counts those that stop now."""
    n_stopped = 0
    for boot in range(0, spare.size, BOOTS):
        own = load(spare, boot, BOOTS)
        if as_bits(own < 0):
            store(reached, boot, where(own < 0, grown, load(reached, boot, BOOTS)))
            store(spare, boot, where(own < 0, STOPPED, own))
            n_stopped += popcount(as_bits(own < 0))
    return n_stopped


@light_kernel
def _tally(bits: Any, word: int, counts: np.ndarray, sign: int, totals: np.ndarray) -> int:
    """Add or subtract the replicates' counts of the events marked in a word, and count those."""
    for boot in range(0, totals.size if bits else 0, BOOTS):
        left, some = bits, spread(np.int16(0), BOOTS)
        while left:
            some += load(counts, (64 * word + lowest_bit(left), boot), BOOTS)
            left &= left - np.uint64(1)
        store(totals, boot, load(totals, boot, BOOTS) + convert(some * sign, np.int32))
    return popcount(bits)
