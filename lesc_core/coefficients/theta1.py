"""θ₁: the α-quantile of the distance to the nearest cell that does not exceed."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..geometry import Grid
from ..geometry.runs import row_maxima
from ..parallel import kernel
from .event_table import Measure, advance, wanted_rows
from .ranges import RangeQuantile


@dataclass(frozen=True, kw_only=True)
class InnerRange(RangeQuantile):
    def works_in_bands(self, grid: Grid) -> bool:
        return grid.axes is not None

    def squared_chords(self, grid: Grid) -> Measure:
        if grid.axes is None:
            return partial(_nearest_on_mesh, grid.points)
        return partial(_nearest_by_rows, grid.axes.rows, grid.axes.columns)


THETA1 = InnerRange(
    name="theta1",
    symbol="θ₁",
    title="Distance to relief",
    meaning="How far it is to the nearest place that is not extreme.",
    extension=False,
)


@kernel
def _gaps_in_row(depth: np.ndarray, level: int, columns: np.ndarray, gaps: np.ndarray) -> bool:
    """Each column's squared gap to the row's nearest calm cell; False if the row has none."""
    n_cols = depth.size
    sines, cosines = columns[0], columns[1]
    # Starting from the last calm cell looks round the globe; on the plane it does no harm.
    before = n_cols - 1
    while before >= 0 and not 0 <= depth[before] <= level:
        before -= 1
    if before < 0:
        return False
    gaps[:] = 0
    first, col = -1, 0
    while col < n_cols:
        if np.uint8(depth[col]) <= level:
            if first < 0:
                first = col
            before = col
            col += 1
            continue
        start = col
        while col < n_cols and np.uint8(depth[col]) > level:
            col += 1
        after = col if col < n_cols else first
        left_sine, left_cosine = sines[before], cosines[before]
        right_sine, right_cosine = sines[after], cosines[after]
        for inside in range(np.uintp(start), np.uintp(col)):
            left = sines[inside] * left_cosine - cosines[inside] * left_sine
            right = sines[inside] * right_cosine - cosines[inside] * right_sine
            gaps[inside] = min(left * left, right * right)
    return True


@kernel
def _nearest_by_rows(
    rows: np.ndarray,
    columns: np.ndarray,
    depths: np.ndarray,
    levels_needed: np.ndarray,
    cursors: np.ndarray,
    values: np.ndarray,
) -> None:
    n_rows, n_cols = cursors.shape
    gaps = np.empty((n_rows, n_cols))
    unknown, no_calm, ready = 0, 1, 2
    state = np.empty(n_rows, np.int8)
    best = np.empty(n_cols)
    top, bottom = wanted_rows(cursors)
    is_wanted = cursors[top:bottom] >= 0
    wanted = np.zeros((n_rows, n_cols), np.int8)
    for step in range(depths.shape[0]):
        if levels_needed[step] <= 0:
            continue
        depth = depths[step]
        for row in range(top, bottom):
            chosen, given, kept = is_wanted[row - top], depth[row], wanted[row]
            for col in range(n_cols):
                kept[col] = given[col] * chosen[col]
        maxima = row_maxima(wanted[top:bottom])
        for level in range(levels_needed[step]):
            state[:] = unknown
            for row in range(top, bottom):
                col = 0 if maxima[row - top] > level else n_cols
                while col < n_cols:
                    if wanted[row, col] <= level:
                        col += 1
                        continue
                    start = np.uintp(col)
                    while col < n_cols and wanted[row, col] > level:
                        best[col] = np.inf
                        col += 1
                    stop = np.uintp(col)
                    # Rows ever further above and below, until none can hold a nearer calm cell.
                    up, down = row, row + 1
                    while up >= 0 or down < n_rows:
                        going_up = down == n_rows or (up >= 0 and row - up < down - row)
                        other = up if going_up else down
                        rise = (rows[0, row] * rows[1, other] - rows[1, row] * rows[0, other]) ** 2
                        if state[other] == unknown:
                            found = _gaps_in_row(depth[other], level, columns, gaps[other])
                            state[other] = ready if found else no_calm
                        improvable = True
                        if state[other] == ready:
                            scale, improvable = rows[2, row] * rows[2, other], False
                            for at in range(start, stop):
                                best[at] = min(best[at], rise + scale * gaps[other, at])
                                improvable |= best[at] > rise
                        if going_up:
                            up = up - 1 if improvable else -1
                        else:
                            down = down + 1 if improvable else n_rows
                    for at in range(start, stop):
                        values[cursors[row, at] + level] = best[at]
        advance(cursors[top:bottom], depth[top:bottom])


@kernel
def _nearest_on_mesh(
    points: np.ndarray,
    depths: np.ndarray,
    levels_needed: np.ndarray,
    cursors: np.ndarray,
    values: np.ndarray,
) -> None:
    """Compare each site with the calm cells that border the set, a gap or the frame."""
    n_rows, n_cols = cursors.shape
    sites = np.empty((3, cursors.size))
    positions, best = np.empty(cursors.size, np.int64), np.empty(cursors.size)
    around = np.empty((n_rows, n_cols), np.uint8)
    for step in range(depths.shape[0]):
        if levels_needed[step] <= 0:
            continue
        depth = depths[step].view(np.uint8)
        around[:] = 255
        for row in range(1, n_rows - 1):
            for col in range(1, n_cols - 1):
                highest = np.uint8(0)
                for other in range(row - 1, row + 2):
                    highest = max(
                        highest, depth[other, col - 1], depth[other, col], depth[other, col + 1]
                    )
                around[row, col] = highest
        for level in range(levels_needed[step]):
            count = 0
            for row in range(n_rows):
                for col in range(n_cols):
                    if depths[step, row, col] > level and cursors[row, col] >= 0:
                        for axis in range(3):
                            sites[axis, count] = points[axis, row, col]
                        positions[count], best[count] = cursors[row, col] + level, np.inf
                        count += 1
            for row in range(n_rows):
                for col in range(n_cols):
                    if depth[row, col] <= level < around[row, col]:
                        x, y, z = points[0, row, col], points[1, row, col], points[2, row, col]
                        for at in range(count):
                            dx, dy, dz = sites[0, at] - x, sites[1, at] - y, sites[2, at] - z
                            best[at] = min(best[at], dx * dx + dy * dy + dz * dz)
            values[positions[:count]] = best[:count]
        advance(cursors, depths[step])
