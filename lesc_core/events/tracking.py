"""Patches followed through time, held as runs: stretches of extreme cells within one row."""

from dataclasses import dataclass

import numpy as np
import scipy

from ..excursions.sets import Block, ExcursionSets
from ..execution.parallel import kernel, run_all
from ..execution.progress import Progress
from ..geometry.runs import ROOT, ROW, START, STOP, find_runs, meets_edge, row_maxima, run_table

STEP, AT_EDGE = 4, 5
# Areas are sums, so two that are equal may differ by rounding.
ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Runs:
    """The cells `start` to before `stop` of `row` on `step`, in the order of the field's values."""

    step: np.ndarray
    row: np.ndarray
    start: np.ndarray
    stop: np.ndarray

    def only(self, chosen: np.ndarray) -> Runs:
        return Runs(self.step[chosen], self.row[chosen], self.start[chosen], self.stop[chosen])

    def totals(self, values: np.ndarray) -> np.ndarray:
        """The sum of a map over each run."""
        before = _sums_before(values)
        return before[self.row, self.stop] - before[self.row, self.start]

    def counts(self, shape: tuple[int, ...]) -> np.ndarray:
        """The number of runs on each cell."""
        changes = np.zeros((shape[0], shape[1] + 1), np.int32)
        np.add.at(changes, (self.row, self.start), 1)
        np.add.at(changes, (self.row, self.stop), -1)
        return changes.cumsum(axis=1)[:, :-1]


def track(
    sets: ExcursionSets, level: int, follows: np.ndarray, overlap: float, progress: Progress
) -> tuple[Runs, np.ndarray, np.ndarray]:
    """The runs of the excursion sets, each one's event, and whether it meets the data's edge."""

    def of_block(block: Block) -> np.ndarray:
        return _runs_of_steps(block.depth(), level, sets.grid.wraps, block.steps.start)

    tables = run_all(of_block, sets.blocks, progress, "Following events")
    table = np.concatenate(tables)
    runs = Runs(*(table[:, column].copy() for column in (STEP, ROW, START, STOP)))
    firsts = np.searchsorted(runs.step, np.arange(sets.n_steps + 1))
    roots = firsts[runs.step] + table[:, ROOT]
    patch = (np.cumsum(roots == np.arange(roots.size), dtype=np.int32) - 1)[roots]
    area = np.bincount(patch, runs.totals(sets.grid.cell_area))
    earlier, later, shared = _meetings(table, firsts, follows, _sums_before(sets.grid.cell_area))
    # Summing duplicates keeps explicit zeros, so cells without area still count as shared.
    pairs = scipy.sparse.coo_array((shared, (patch[earlier], patch[later])), (area.size,) * 2)
    pairs = pairs.tocsr().tocoo()
    smaller = np.minimum(area[pairs.row], area[pairs.col])
    linked = pairs.data >= overlap * smaller * (1 - ROUNDING)
    links = (np.ones(linked.sum(), bool), (pairs.row[linked], pairs.col[linked]))
    events = scipy.sparse.csgraph.connected_components(
        scipy.sparse.coo_array(links, pairs.shape), directed=False
    )[1]
    return runs, events[patch], table[:, AT_EDGE] > 0


def swept_areas(runs: Runs, event: np.ndarray, cell_area: np.ndarray) -> np.ndarray:
    """The area of the cells that each event covers on any step."""
    order = np.argsort(event, kind="stable")
    grouped = runs.only(order)
    return _swept(grouped.row, grouped.start, grouped.stop, event[order], cell_area)


def _sums_before(values: np.ndarray) -> np.ndarray:
    return np.pad(np.cumsum(values, axis=1, dtype=float), [(0, 0), (1, 0)])


@kernel
def _runs_of_steps(depth: np.ndarray, level: int, wraps: bool, first_step: int) -> np.ndarray:
    """The runs of `depth > level` (step, y, x): those of `find_runs`, with STEP and AT_EDGE."""
    runs = run_table(depth[0])
    table, size = np.empty((1024, 6), np.int32), 0
    for step in range(depth.shape[0]):
        count = find_runs(depth[step], row_maxima(depth[step]), level, wraps, runs)
        while size + count > len(table):
            table = np.concatenate((table, table))
        for run in range(count):
            for column in range(4):
                table[size, column] = runs[run, column]
            table[size, STEP] = first_step + step
            table[size, AT_EDGE] = meets_edge(
                depth[step], runs[run, ROW], runs[run, START], runs[run, STOP], wraps
            )
            size += 1
    return table[:size].copy()


@kernel
def _meetings(
    runs: np.ndarray, firsts: np.ndarray, follows: np.ndarray, area_before: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The pairs of runs on consecutive steps that share cells, and the area that they share.

    The runs of a step begin at `firsts[step]`. `area_before` sums the cells' areas along each row.
    """
    # Each comparison moves past one run, and a run is compared in two pairs of steps.
    earlier, later = np.empty(2 * len(runs), np.int32), np.empty(2 * len(runs), np.int32)
    shared, size = np.empty(2 * len(runs)), 0
    for step in range(1, follows.size):
        old, new = firsts[step - 1], firsts[step]
        while follows[step] and old < firsts[step] and new < firsts[step + 1]:
            row = runs[old, ROW]
            start = max(runs[old, START], runs[new, START])
            stop = min(runs[old, STOP], runs[new, STOP])
            if row == runs[new, ROW] and start < stop:
                earlier[size], later[size] = old, new
                shared[size] = area_before[row, stop] - area_before[row, start]
                size += 1
            if row < runs[new, ROW] or (row == runs[new, ROW] and stop == runs[old, STOP]):
                old += 1
            else:
                new += 1
    return earlier[:size], later[:size], shared[:size]


@kernel
def _swept(
    row: np.ndarray, start: np.ndarray, stop: np.ndarray, event: np.ndarray, cell_area: np.ndarray
) -> np.ndarray:
    """Σ `cell_area` over the union of each event's runs, which come in order of `event`."""
    areas = np.zeros(event[-1] + 1 if event.size else 0)
    last_event = np.full(cell_area.shape, -1, np.int32)
    for run in range(event.size):
        for col in range(start[run], stop[run]):
            if last_event[row[run], col] != event[run]:
                last_event[row[run], col] = event[run]
                areas[event[run]] += cell_area[row[run], col]
    return areas
