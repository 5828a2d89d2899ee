"""The domain's cells in order of distance from a site, as θ₃ and θ₄ walk them."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from ..excursions.sets import ExcursionSets
from ..execution.parallel import kernel, light_kernel
from ..execution.progress import Progress


@dataclass(frozen=True, eq=False)
class Neighbours:
    """The domain as a list: row-major `cells` with their points, areas and depth series.

    Compressed sets have no `series`: unpacked whole, they would be as large as the field.
    """

    sets: ExcursionSets
    cells: np.ndarray
    points: np.ndarray
    area: np.ndarray
    series: np.ndarray | None

    @classmethod
    def of(cls, sets: ExcursionSets, progress: Progress) -> Neighbours:
        cells = sets.cells
        return cls(
            sets,
            cells,
            np.ascontiguousarray(sets.grid.points.reshape(3, -1)[:, cells]),
            sets.grid.cell_area.reshape(-1)[cells],
            None
            if sets.compressed
            else sets.derived("series", lambda: sets.series(cells, progress)),
        )

    def on_steps(self, steps: np.ndarray) -> np.ndarray:
        """Depths (cell, step) on these rising steps alone."""
        if self.series is None:
            return self.sets.on_steps(steps)
        return _on_steps(self.series, steps.astype(np.uint32))

    def has_gaps(self) -> np.ndarray:
        """Whether each cell is missing on any step."""

        def find() -> np.ndarray:
            lowest = (block.depth().min(axis=0) for block in self.sets.blocks)
            return reduce(np.minimum, lowest).reshape(-1)[self.cells] < 0

        return self.sets.derived("gaps", find)

    def by_distance(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The places of `cells` in the list, and for each the list's order and the ring numbers.

        Cells at one distance share a ring and come in row-major order.
        """
        sites = np.searchsorted(self.cells, cells)
        keys = _sort_keys(self.points, sites)
        keys.sort(axis=1)
        return sites, keys & 0xFFFFFFFF, keys >> 32


def event_steps(series: np.ndarray) -> np.ndarray:
    """The steps on which one of these sites (site, step) has an event. Neighbours share most."""
    return np.flatnonzero(series.max(axis=0) > 0)


@kernel
def _on_steps(series: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """series[:, steps], for depths (cell, step)."""
    chosen = np.empty((series.shape[0], steps.size), np.int8)
    for cell in range(series.shape[0]):
        for index in range(steps.size):
            chosen[cell, index] = series[cell, steps[index]]
    return chosen


@kernel
def squared_chord(points: np.ndarray, first: int, second: int) -> float:
    """|p − q|² between the cells `first` and `second` of `points` (3, cell)."""
    dx, dy = points[0, first] - points[0, second], points[1, first] - points[1, second]
    dz = points[2, first] - points[2, second]
    return dx * dx + dy * dy + dz * dz


@light_kernel
def shell_sort(keys: np.ndarray, gap: int) -> None:
    """Sort in place from this first `gap` down, which is quick if keys have not far to go."""
    while True:
        stride = np.uintp(max(gap, 1))
        for index in range(stride, np.uintp(keys.size)):
            key, place = keys[index], np.uintp(index)
            while place >= stride and keys[place - stride] > key:
                keys[place] = keys[place - stride]
                place -= stride
            keys[place] = key
        if gap <= 1:
            return
        gap = gap * 4 // 11


@kernel
def _sort_keys(points: np.ndarray, sites: np.ndarray) -> np.ndarray:
    """The chord rounded to 31 bits, so that rounding errors still tie, above the cell's place."""
    keys = np.empty((sites.size, points.shape[1]), np.int64)
    chords = np.empty(points.shape[1])
    for index in range(sites.size):
        for cell in range(chords.size):
            chords[cell] = np.sqrt(squared_chord(points, cell, sites[index]))
        # An irrational scale keeps the distances of an even grid off the rounding boundaries.
        scale = 2.0**29 * np.pi / max(chords.max(), 1e-300)
        for cell in range(chords.size):
            keys[index, cell] = np.int64(chords[cell] * scale + 0.5) << 32 | cell
    return keys
