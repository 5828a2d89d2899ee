"""The area and outline of the site's own patch: its rook-connected part of the excursion set."""

from functools import partial, reduce

import numpy as np

from ..excursions.sets import Block, ExcursionSets
from ..execution.parallel import kernel, run_each
from ..execution.progress import Progress
from ..geometry.runs import ROOT, ROW, START, STOP, row_maxima, run_table, runs_around
from .base import Request
from .event_table import EventTable, advance, measure_events, wanted_rows


def measure_patches(
    request: Request, progress: Progress, area_factor: float, with_perimeter: bool
) -> EventTable:
    """For each event a row: its patch's area times `area_factor`, and its perimeter if wanted."""
    grid = request.sets.grid
    edges = grid.edge_to_next_column, grid.edge_to_next_row
    area_before = np.pad(np.cumsum(grid.cell_area, axis=1), ((0, 0), (1, 0)))
    measure = partial(_patch_totals, area_before, area_factor, *edges, grid.wraps)
    return measure_events(request, measure, progress, (2 if with_perimeter else 1,))


def share_cut_off(request: Request) -> np.ndarray:
    """The share of each site's rarest events whose patch meets the frame or a missing cell."""
    sets = request.sets
    if request.measured is None:
        return _share_cut_off(sets, request.cells, request.levels_needed)
    # The sites are one band of many, and one pass over the sets serves them all.
    every = np.full(sets.n_steps, request.n_levels, np.int8)
    shares = sets.derived("cut off", lambda: _share_cut_off(sets, sets.cells, every))
    return shares[sets.cells.searchsorted(request.cells)]


def _share_cut_off(sets: ExcursionSets, cells: np.ndarray, levels_needed: np.ndarray) -> np.ndarray:
    wanted, level = np.full(sets.grid.shape, -1, np.int64), sets.levels.size - 1
    wanted.reshape(-1)[cells] = np.arange(cells.size)

    def count(block: Block) -> np.ndarray:
        needed = levels_needed[block.steps]
        return _count_cut_off(block.depth(), needed, level, sets.grid.wraps, wanted)

    cut_off, events = reduce(np.add, run_each(count, sets.blocks))
    return cut_off / events.clip(1)


@kernel
def _run_perimeter(
    depth: np.ndarray,
    level: int,
    run: np.ndarray,
    to_column: np.ndarray,
    to_row: np.ndarray,
    wraps: bool,
) -> float:
    """Σ of the edge lengths between a `run` and calm cells, whose depth is 0 to `level`."""
    n_rows, n_cols = depth.shape
    row, start, stop, length = run[ROW], run[START], run[STOP], 0.0
    if (start > 0 or wraps) and 0 <= depth[row, start - 1] <= level:
        length += to_column[row, start - 1]
    if (stop < n_cols or wraps) and 0 <= depth[row, stop % n_cols] <= level:
        length += to_column[row, stop - 1]
    for other in (row - 1, row + 1):
        if 0 <= other < n_rows:
            beside, edges = depth[other], to_row[min(row, other)]
            for col in range(np.uintp(start), np.uintp(stop)):
                length += edges[col] if np.uint8(beside[col]) <= level else 0.0
    return length


@kernel
def _patch_totals(
    area_before: np.ndarray,
    area_factor: float,
    to_column: np.ndarray,
    to_row: np.ndarray,
    wraps: bool,
    depths: np.ndarray,
    levels_needed: np.ndarray,
    cursors: np.ndarray,
    values: np.ndarray,
) -> None:
    """A `Measure`: `area_factor` times the patch's area, and in a second column its outline.

    `area_before` (y, x + 1) is the area of a row's cells before each column.
    `to_column` and `to_row` (y, x) are the edges to the next column and row.
    """
    runs, (top, bottom) = run_table(depths[0]), wanted_rows(cursors)
    totals = np.empty((len(runs), 2))
    for step in range(depths.shape[0]):
        if levels_needed[step] <= 0:
            continue
        depth = depths[step]
        maxima = row_maxima(depth)
        for level in range(levels_needed[step]):
            n_runs = runs_around(depth, maxima, level, wraps, top, bottom - 1, runs)
            is_wanted = _wanted_roots(runs[:n_runs], cursors[top:bottom], top)
            totals[:n_runs], maxima_left = 0, np.zeros_like(maxima)
            for index in range(n_runs):
                row, root = runs[index, ROW], runs[index, ROOT]
                if not is_wanted[root]:
                    continue
                maxima_left[row] = maxima[row]
                start, stop = runs[index, START], runs[index, STOP]
                totals[root, 0] += area_before[row, stop] - area_before[row, start]
                if values.shape[1] == 2:
                    totals[root, 1] += _run_perimeter(
                        depth, level, runs[index], to_column, to_row, wraps
                    )
            totals[:n_runs, 0] *= area_factor
            maxima = maxima_left  # The next level's patches lie within this one's.
            for index in range(n_runs):
                if top <= runs[index, ROW] < bottom:
                    own = cursors[runs[index, ROW], runs[index, START] : runs[index, STOP]]
                    _write(totals[runs[index, ROOT]], own, level, values)
        advance(cursors[top:bottom], depth[top:bottom])


@kernel
def _wanted_roots(runs: np.ndarray, cursors: np.ndarray, top: int) -> np.ndarray:
    """For each run, whether it is the root of a patch with a wanted cell in the rows from `top`."""
    is_wanted = np.zeros(len(runs), np.bool_)
    for index in range(len(runs)):
        row, root = runs[index, ROW] - top, runs[index, ROOT]
        if 0 <= row < len(cursors) and not is_wanted[root]:
            is_wanted[root] = cursors[row, runs[index, START] : runs[index, STOP]].max() >= 0
    return is_wanted


@kernel
def _write(totals: np.ndarray, cursors: np.ndarray, level: int, values: np.ndarray) -> None:
    """values[cursor + level] = totals, for the wanted ones of a run's `cursors`."""
    for column in range(values.shape[1]):
        total = totals[column]
        for cursor in cursors:
            if cursor >= 0:
                values[np.uintp(cursor + level), column] = total


@kernel
def _meets_edge(depth: np.ndarray, row: int, start: int, stop: int, wraps: bool) -> bool:
    """Whether the run of `row` from `start` to `stop` borders the frame or a missing cell."""
    n_rows, n_cols = depth.shape
    if row == 0 or row == n_rows - 1 or (not wraps and (start == 0 or stop == n_cols)):
        return True
    lowest = min(depth[row, start - 1], depth[row, stop % n_cols])
    for col in range(start, stop):
        lowest = min(lowest, depth[row - 1, col], depth[row + 1, col])
    return lowest < 0


@kernel
def _count_cut_off(
    depths: np.ndarray, levels_needed: np.ndarray, level: int, wraps: bool, wanted: np.ndarray
) -> np.ndarray:
    """Each site's events at `level` whose patch meets an edge, and all of them, as (2, site).

    `wanted` (y, x) numbers the sites, and is −1 elsewhere.
    """
    counts = np.zeros((2, wanted.max() + 1), np.int32)
    runs, (top, bottom) = run_table(depths[0]), wanted_rows(wanted)
    for step in range(depths.shape[0]):
        if levels_needed[step] <= level:
            continue
        depth = depths[step]
        n_runs = runs_around(depth, row_maxima(depth), level, wraps, top, bottom - 1, runs)
        is_cut = np.zeros(n_runs, np.bool_)
        for run in runs[:n_runs]:
            is_cut[run[ROOT]] |= _meets_edge(depth, run[ROW], run[START], run[STOP], wraps)
        for run in runs[:n_runs]:
            for site in wanted[run[ROW], run[START] : run[STOP]]:
                if site >= 0:
                    counts[0, site] += is_cut[run[ROOT]]
                    counts[1, site] += 1
    return counts
