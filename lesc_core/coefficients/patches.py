"""The area and outline of the site's own patch: its rook-connected part of the excursion set."""

from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from ..excursions.sets import Block, ExcursionSets
from ..execution.lanes import as_bits, as_mask, convert, first_bits, load_over, spread, total, where
from ..execution.parallel import kernel, light_kernel, run_each
from ..execution.progress import Progress
from ..geometry.coasts import framed
from ..geometry.runs import ROOT, ROW, START, STOP, meets_edge, row_maxima, run_table, runs_around
from .base import SiteRequest
from .event_table import EventTable, advance, measure_events, wanted_rows
from .limits import calm_beyond_coast


@dataclass(frozen=True, eq=False)
class PatchNumbers(EventTable):
    """Holds each event's row in `patches`, which many sites share."""

    patches: np.ndarray

    def of(self, sites: slice) -> tuple[np.ndarray, np.ndarray]:
        ends, numbers = self.stretch(sites)
        return ends[:-1], _rows(self.patches, numbers)


def measure_patches(
    request: SiteRequest, progress: Progress, area_factor: float, with_perimeter: bool
) -> EventTable:
    """For each event a row: its patch's area times `area_factor`, and its perimeter if wanted."""
    if request.measured is not None:
        return EventTable.laid_out(request, request.measured)
    grid = request.sets.grid
    edges = map(np.ascontiguousarray, (grid.edge_to_next_column, grid.edge_to_next_row))
    area_before = np.pad(np.cumsum(grid.cell_area, axis=1), ((0, 0), (1, 0)))
    # No patch is without an event, and only the rows that are filled take memory.
    most = request.n_entries.sum()
    patches, n_patches = np.empty((most, 1 + with_perimeter)), np.zeros(1, np.int64)
    measure = partial(
        _patch_totals, area_before, area_factor, *edges, grid.wraps, patches, n_patches
    )
    table = measure_events(
        request, measure, progress, dtype=np.uint32 if most < 2**32 else np.uint64
    )
    return PatchNumbers(table.starts, table.values, patches)


def share_cut_off(request: SiteRequest, coasts_count: bool = True) -> np.ndarray:
    """The share of each site's rarest events whose patch meets the frame or a missing cell."""
    sets, share = request.sets, partial(share_at_edge, request.sets, coasts_count=coasts_count)
    if request.measured is None:
        return share(request.cells, request.levels_needed)
    # The sites are one band of many, and one pass over the sets serves them all.
    every = np.full(sets.n_steps, request.n_levels, np.int8)
    shares = sets.derived(("cut off", coasts_count), lambda: share(sets.cells, every))
    return shares[sets.cells.searchsorted(request.cells)]


def share_at_edge(
    sets: ExcursionSets,
    cells: np.ndarray,
    levels_needed: np.ndarray,
    level: int = -1,
    outline: int = -1,
    coasts_count: bool = True,
) -> np.ndarray:
    """The share of each cell's events at `level` whose patch at `outline` meets an edge."""
    wanted = np.full(sets.grid.shape, -1, np.int64)
    level, outline = level % sets.levels.size, outline % sets.levels.size
    wanted.reshape(-1)[cells] = np.arange(cells.size)
    if not coasts_count:
        wanted = framed(wanted, sets.grid.wraps, -1)

    def count(block: Block) -> np.ndarray:
        needed = levels_needed[block.steps]
        if needed.max() <= level:
            return np.zeros((2, cells.size), np.int32)
        depth = block.depth(needed > level)
        if not coasts_count:
            depth, needed = calm_beyond_coast(sets, depth[needed > level]), needed[needed > level]
        return _count_cut_off(depth, needed, level, outline, sets.grid.wraps, wanted)

    cut_off, events = reduce(np.add, run_each(count, sets.blocks))
    return cut_off / events.clip(1)


@light_kernel
def _run_perimeter(
    depth: np.ndarray,
    level: int,
    run: tuple[int, int, int],
    to_column: np.ndarray,
    to_row: np.ndarray,
    wraps: bool,
) -> float:
    """Σ of the edge lengths between a `run` and calm cells, whose depth is 0 to `level`."""
    n_rows, n_cols = depth.shape
    (row, start, stop), length = run, 0.0
    if (start > 0 or wraps) and 0 <= depth[row, start - 1] <= level:
        length += to_column[row, start - 1]
    if (stop < n_cols or wraps) and 0 <= depth[row, stop if stop < n_cols else 0] <= level:
        length += to_column[row, stop - 1]
    lengths = spread(0.0, 16)
    for col in range(start, stop, 16):
        for way in range(2):
            other = row - 1 + 2 * way
            if 0 <= other < n_rows:
                beside = convert(load_over(depth, (other, col), 16), np.uint8)
                is_calm = as_mask(as_bits(beside <= level) & first_bits(stop - col), 16)
                lengths += where(is_calm, load_over(to_row, (row - 1 + way, col), 16), 0)
    return length + total(lengths)


@kernel
def _patch_totals(
    area_before: np.ndarray,
    area_factor: float,
    to_column: np.ndarray,
    to_row: np.ndarray,
    wraps: bool,
    patches: np.ndarray,
    n_patches: np.ndarray,
    depths: np.ndarray,
    levels_needed: np.ndarray,
    cursors: np.ndarray,
    values: np.ndarray,
) -> None:
    """A `Measure`: the patch's row in `patches`, of which all threads have filled `n_patches[0]`.

    A row has `area_factor` times the area, and in any second column the outline.
    `area_before` (y, x + 1) is the area of a row's cells before each column.
    `to_column` and `to_row` (y, x) are the edges to the next column and row.
    """
    runs, (top, bottom) = run_table(depths[0]), wanted_rows(cursors)
    numbers = np.empty(len(runs), np.int64)
    for step in range(depths.shape[0]):
        if levels_needed[step] <= 0:
            continue
        depth = np.ascontiguousarray(depths[step])
        maxima = row_maxima(depth)
        for level in range(levels_needed[step]):
            own = runs[: runs_around(depth, maxima, level, wraps, top, bottom - 1, runs)]
            n_wanted = _number_wanted(own, cursors, top, bottom, numbers, maxima)
            first = _reserve(n_patches, n_wanted)
            totals = patches[first : first + n_wanted]
            totals[:] = 0
            for index in range(len(own)):
                row, number = own[index, ROW], numbers[own[index, ROOT]]
                if number < 0:
                    continue
                start, stop = own[index, START], own[index, STOP]
                totals[number, 0] += area_before[row, stop] - area_before[row, start]
                if totals.shape[1] == 2:
                    totals[number, 1] += _run_perimeter(
                        depth, level, (row, start, stop), to_column, to_row, wraps
                    )
                if top <= row < bottom:
                    for col in range(np.uintp(start), np.uintp(stop)):
                        cursor = cursors[np.uintp(row), col]
                        if cursor >= 0:
                            values[np.uintp(cursor + level)] = first + number
            for number in range(n_wanted):
                totals[number, 0] *= area_factor
        advance(cursors[top:bottom], depth[top:bottom])


def _reserving(typing_context: Any, counter: Any, count: Any) -> Any:
    """Add `count` to `counter[0]` in one step that no thread can split; gives the old value."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = context.make_array(counter)(context, builder, arguments[0]).data
        return builder.atomic_rmw("add", place, arguments[1], "monotonic")

    return types.int64(counter, types.int64), generate


_reserve: Any = intrinsic(_reserving)


@light_kernel
def _number_wanted(
    runs: np.ndarray,
    cursors: np.ndarray,
    top: int,
    bottom: int,
    numbers: np.ndarray,
    maxima: np.ndarray,
) -> int:
    """Number and count the roots of patches with a wanted cell, in the rows `top` to `bottom`.

    Other roots get −1. The next level's patches lie within these, so other rows' `maxima` become 0.
    """
    numbers[: len(runs)], count, unseen = -1, 0, 0
    for run in runs:
        if top <= run[ROW] < bottom and numbers[run[ROOT]] < 0:
            for cursor in cursors[run[ROW], run[START] : run[STOP]]:
                if cursor >= 0:
                    numbers[run[ROOT]], count = count, count + 1
                    break
    for run in runs:
        if numbers[run[ROOT]] >= 0:
            maxima[unseen : run[ROW]], unseen = 0, run[ROW] + 1
    maxima[unseen:] = 0
    return count


@kernel
def _rows(table: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """table[rows], for one or two columns; NumPy takes several times as long."""
    found = np.empty((rows.size, table.shape[1]))
    for index in range(rows.size):
        found[index, 0], found[index, -1] = table[rows[index], 0], table[rows[index], -1]
    return found


@kernel
def _count_cut_off(
    depths: np.ndarray,
    levels_needed: np.ndarray,
    level: int,
    outline: int,
    wraps: bool,
    wanted: np.ndarray,
) -> np.ndarray:
    """Each site's events at `level` whose patch at `outline` meets an edge, and all, as (2, site).

    `wanted` (y, x) numbers the sites, and is −1 elsewhere.
    """
    counts = np.zeros((2, wanted.max() + 1), np.int32)
    runs, (top, bottom) = run_table(depths[0]), wanted_rows(wanted)
    for step in range(depths.shape[0]):
        if levels_needed[step] <= level:
            continue
        depth = depths[step]
        n_runs = runs_around(depth, row_maxima(depth), outline, wraps, top, bottom - 1, runs)
        is_cut = np.zeros(n_runs, np.bool_)
        _count_runs(depth, level, runs[:n_runs], wraps, is_cut, wanted, counts)
    return counts


@light_kernel
def _count_runs(
    depth: np.ndarray,
    level: int,
    runs: np.ndarray,
    wraps: bool,
    is_cut: np.ndarray,
    wanted: np.ndarray,
    counts: np.ndarray,
) -> None:
    for run in runs:
        is_cut[run[ROOT]] |= meets_edge(depth, run[ROW], run[START], run[STOP], wraps)
    for run in runs:
        for col in range(run[START], run[STOP]):
            site = wanted[run[ROW], col]
            if site >= 0 and depth[run[ROW], col] > level:
                counts[0, site] += is_cut[run[ROOT]]
                counts[1, site] += 1
