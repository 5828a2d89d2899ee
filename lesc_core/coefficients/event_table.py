"""One number, or a few, for every event of every site at every level."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..excursions.sets import Block
from ..execution.lanes import (
    CACHE_LINE,
    as_bits,
    convert,
    load,
    prefetch,
    store,
    where,
)
from ..execution.parallel import collect, kernel, light_kernel, run_each
from ..execution.progress import Progress
from .base import SiteRequest
from .site_events import count_entries

Measure = Callable[[np.ndarray, np.ndarray, np.ndarray, np.ndarray], None]
"""Called with a block's depth (step, y, x), its levels needed, the cursors and the values.

`cursors` (y, x) holds each wanted cell's next position in `values`, and −1 elsewhere. The measure
writes `values[cursor + level]` for each level exceeded, and calls `advance` after each step. A step
with no level needed may have lost its depths.
"""


@dataclass(frozen=True, eq=False)
class EventTable:
    """`values` are ordered by site, then step, then level; `starts` is each site's first."""

    starts: np.ndarray
    values: np.ndarray

    @staticmethod
    def laid_out(request: SiteRequest, values: np.ndarray) -> EventTable:
        """The table whose `values` have an entry for each event of the request, at each level."""
        sizes = request.n_entries
        return EventTable(np.cumsum(sizes) - sizes, values)

    def of(self, sites: slice) -> tuple[np.ndarray, np.ndarray]:
        """The starts of these sites, and values that hold theirs."""
        return self.starts[sites], self.values

    def stretch(self, sites: slice) -> tuple[np.ndarray, np.ndarray]:
        """The bounds of each of these sites' entries, and the values of those sites alone."""
        first, last, _ = sites.indices(self.starts.size)
        stop = self.starts[last] if last < self.starts.size else len(self.values)
        ends = np.append(self.starts[sites], stop) - self.starts[first]
        return ends, self.values[self.starts[first] : stop]


def measure_events(
    request: SiteRequest,
    measure: Measure,
    progress: Progress,
    row_shape: tuple[int, ...] = (),
    dtype: type = np.float64,
) -> EventTable:
    if request.measured is not None:
        return EventTable.laid_out(request, request.measured)
    table = EventTable.laid_out(request, np.empty((request.n_entries.sum(), *row_shape), dtype))

    def tasks() -> Iterator[tuple[Block, np.ndarray, np.ndarray]]:
        positions = table.starts
        for block in request.sets.blocks:
            ends = positions + count_entries(request.series, block.steps.start, block.steps.stop)
            yield block, positions, ends
            positions = ends

    def run(task: tuple[Block, np.ndarray, np.ndarray]) -> None:
        block, positions, ends = task
        if (positions == ends).all():
            return
        row_bytes = table.values.strides[0]
        _fetch(table.values.reshape(-1).view(np.uint8), row_bytes * positions, row_bytes * ends)
        cursors = np.full(request.sets.grid.shape, -1, np.int64)
        cursors.reshape(-1)[request.cells] = positions
        needed = request.levels_needed[block.steps]
        measure(block.depth(needed > 0), needed, cursors, table.values)

    collect(run_each(run, tasks()), len(request.sets.blocks), progress, "Measuring events")
    return table


@kernel
def wanted_rows(cursors: np.ndarray) -> tuple[int, int]:
    """The first row with a wanted cell, and the one after the last."""
    top, bottom = 0, cursors.shape[0]
    while cursors[top].max() < 0:
        top += 1
    while cursors[bottom - 1].max() < 0:
        bottom -= 1
    return top, bottom


@light_kernel
def advance(cursors: np.ndarray, depth: np.ndarray) -> None:
    """Move each wanted cell's cursor (y, x) past this step's entries: cursor += max(depth, 0)."""
    n_cols = depth.shape[1]
    are_dense = depth.strides[1] == depth.itemsize and cursors.strides[1] == cursors.itemsize
    in_lanes = n_cols - n_cols % 16 if are_dense else 0
    for row in range(depth.shape[0]):
        for col in range(0, in_lanes, 16):
            entries = load(depth, (row, col), 16)
            if as_bits(entries > 0):
                own = load(cursors, (row, col), 16)
                moved = where((entries > 0) & (own >= 0), own + convert(entries, np.int64), own)
                store(cursors, (row, col), moved)
        for col in range(np.uintp(in_lanes), np.uintp(n_cols)):
            cursors[row, col] += max(depth[row, col], 0) if cursors[row, col] >= 0 else 0


@light_kernel
def _fetch(table: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> None:
    """Ask for these stretches of bytes at once; scattered writes would wait for each in turn."""
    for site in range(starts.size):
        for byte in range(starts[site], stops[site] + CACHE_LINE - 1, CACHE_LINE):
            prefetch(table, byte)
