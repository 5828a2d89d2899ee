"""θ₁: the α-quantile of the distance to the nearest cell that does not exceed."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..execution.parallel import kernel
from ..execution.progress import Progress
from ..geometry import Grid
from .base import Request
from .event_table import EventTable, advance, measure_events, wanted_rows
from .mesh_search import nearest_on_mesh
from .ranges import RangeQuantile

# Rows are read in pieces of this many columns, so that a wide grid costs only where events are.
PIECE = 64
# What is known of the gaps in a piece.
UNKNOWN, NO_CALM, READY = 0, 1, 2


@dataclass(frozen=True, kw_only=True)
class InnerRange(RangeQuantile):
    def works_in_bands(self, grid: Grid) -> bool:
        return grid.axes is not None

    def squared_chords(self, request: Request, progress: Progress) -> EventTable:
        grid = request.sets.grid
        if grid.axes is None:
            return measure_events(request, partial(nearest_on_mesh, grid.points), progress)
        measure = partial(_nearest_by_rows, grid.axes.rows, grid.axes.columns)
        return measure_events(request, measure, progress)


THETA1 = InnerRange(
    name="theta1",
    symbol="θ₁",
    title="Distance to relief",
    meaning="How far it is to the nearest place that is not extreme.",
    extension=False,
)


@kernel
def _gaps_in_piece(
    depth: np.ndarray, level: int, columns: np.ndarray, piece: int, gaps: np.ndarray
) -> bool:
    """For a piece of a row, each column's squared gap to the row's nearest calm cell, if any."""
    n_cols = depth.size
    sines, cosines = columns[0], columns[1]
    col, end = piece * PIECE, min((piece + 1) * PIECE, n_cols)
    # Going on from the row's other end looks round the globe; on the plane it does no harm.
    before = col
    while np.uint8(depth[before]) > level:
        before = (before or n_cols) - 1
        if before == col:
            return False
    gaps[col:end] = 0
    while col < end:
        if np.uint8(depth[np.uintp(col)]) <= level:
            before = col
            col += 1
            continue
        start = col
        while col < n_cols and np.uint8(depth[np.uintp(col)]) > level:
            col += 1
        after = col % n_cols
        while np.uint8(depth[after]) > level:
            after += 1
        left_sine, left_cosine = sines[before], cosines[before]
        right_sine, right_cosine = sines[after], cosines[after]
        for inside in range(np.uintp(start), np.uintp(min(col, end))):
            left = sines[inside] * left_cosine - cosines[inside] * left_sine
            right = sines[inside] * right_cosine - cosines[inside] * right_sine
            gaps[inside] = min(left * left, right * right)
    return True


@kernel
def _piece_maxima(
    depth: np.ndarray, is_wanted: np.ndarray, kept: np.ndarray, maxima: np.ndarray
) -> None:
    """Keep a row's wanted depths, padded to whole pieces, and find the deepest of each piece."""
    for col in range(depth.size):
        kept[col] = depth[col] * is_wanted[col]
    for piece in range(maxima.size):
        own, highest = kept[piece * PIECE : (piece + 1) * PIECE], np.int8(0)
        for col in range(own.size):
            highest = max(highest, own[col])
        maxima[piece] = highest


@kernel
def _next_run(
    wanted: np.ndarray, maxima: np.ndarray, row: int, level: int, col: int, n_cols: int
) -> tuple[int, int]:
    """Start and stop of the row's next run with `wanted` > `level`, from `col`; else `n_cols`."""
    while col < n_cols:
        end = min((col // PIECE + 1) * PIECE, n_cols)
        if maxima[row, col // PIECE] <= level:
            col = end
        while col < end and wanted[row, np.uintp(col)] <= level:
            col += 1
        if col < end:
            break
    start = col
    while col < n_cols and wanted[row, np.uintp(col)] > level:
        col += 1
    return start, col


@kernel
def _search_rows(
    rows: np.ndarray,
    columns: np.ndarray,
    depth: np.ndarray,
    level: int,
    row: int,
    start: int,
    stop: int,
    state: np.ndarray,
    gaps: np.ndarray,
    best: np.ndarray,
) -> None:
    """best[col] = min over other rows of rise² + scale · gap², for `row` from `start` to `stop`.

    Rows ever further above and below are tried, until none can hold a nearer calm cell. `gaps`
    (y, x) is filled in as needed, and `state` (y, piece) says where it has been.
    """
    n_rows, first = depth.shape[0], start // PIECE
    best[start:stop] = np.inf
    up, down = row, row + 1
    while up >= 0 or down < n_rows:
        going_up = down == n_rows or (up >= 0 and row - up < down - row)
        other = up if going_up else down
        rise = (rows[0, row] * rows[1, other] - rows[1, row] * rows[0, other]) ** 2
        for piece in range(first, (stop - 1) // PIECE + 1):
            if state[other, piece] != UNKNOWN:
                continue
            if _gaps_in_piece(depth[other], level, columns, piece, gaps[other]):
                state[other, piece] = READY
            else:
                state[other] = NO_CALM
        improvable = True
        if state[other, first] == READY:
            scale, improvable = rows[2, row] * rows[2, other], False
            for at in range(np.uintp(start), np.uintp(stop)):
                best[at] = min(best[at], rise + scale * gaps[other, at])
                improvable |= best[at] > rise
        if going_up:
            up = up - 1 if improvable else -1
        else:
            down = down + 1 if improvable else n_rows


@kernel
def _nearest_by_rows(
    rows: np.ndarray,
    columns: np.ndarray,
    depths: np.ndarray,
    levels_needed: np.ndarray,
    cursors: np.ndarray,
    values: np.ndarray,
) -> None:
    """A `Measure`: min |site − c|² over the calm cells c, on a rectilinear grid.

    `rows` and `columns` are those of `Axes`, which splits that chord into a part for each.
    """
    n_rows, n_cols = cursors.shape
    gaps = np.empty((n_rows, n_cols))
    n_pieces = -(-n_cols // PIECE)
    state, maxima = np.empty((n_rows, n_pieces), np.int8), np.empty((n_rows, n_pieces), np.int8)
    best = np.empty(n_cols)
    top, bottom = wanted_rows(cursors)
    is_wanted = cursors[top:bottom] >= 0
    wanted = np.zeros((n_rows, n_pieces * PIECE), np.int8)
    for step in range(depths.shape[0]):
        if levels_needed[step] <= 0:
            continue
        depth = depths[step]
        for row in range(top, bottom):
            _piece_maxima(depth[row], is_wanted[row - top], wanted[row], maxima[row])
        for level in range(levels_needed[step]):
            state[:] = UNKNOWN
            for row in range(top, bottom):
                start, stop = _next_run(wanted, maxima, row, level, 0, n_cols)
                while start < n_cols:
                    _search_rows(rows, columns, depth, level, row, start, stop, state, gaps, best)
                    for at in range(np.uintp(start), np.uintp(stop)):
                        values[cursors[row, at] + level] = best[at]
                    start, stop = _next_run(wanted, maxima, row, level, stop, n_cols)
        advance(cursors[top:bottom], depth[top:bottom])
