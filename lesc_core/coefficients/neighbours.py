"""The domain's cells in order of distance from a site, as θ₃ and θ₄ walk them."""

from dataclasses import dataclass

import numpy as np

from ..parallel import kernel
from ..progress import Progress
from ..sets import ExcursionSets


@dataclass(frozen=True, eq=False)
class Neighbours:
    """The domain as a list: row-major `cells` with their points, areas and depth series."""

    cells: np.ndarray
    points: np.ndarray
    area: np.ndarray
    series: np.ndarray

    @classmethod
    def of(cls, sets: ExcursionSets, progress: Progress) -> "Neighbours":
        cells = sets.cells
        return cls(
            cells,
            np.ascontiguousarray(sets.grid.points.reshape(3, -1)[:, cells]),
            sets.grid.cell_area.reshape(-1)[cells],
            sets.derived("series", lambda: sets.series(cells, progress)),
        )

    def by_distance(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The places of `cells` in the list, and for each the list's order and the ring numbers.

        Cells at one distance share a ring and come in row-major order.
        """
        sites = np.searchsorted(self.cells, cells)
        keys = _sort_keys(self.points, sites)
        keys.sort(axis=1)
        return sites, keys & 0xFFFFFFFF, keys >> 32


@kernel
def squared_chord(points: np.ndarray, first: int, second: int) -> float:
    dx, dy = points[0, first] - points[0, second], points[1, first] - points[1, second]
    dz = points[2, first] - points[2, second]
    return dx * dx + dy * dy + dz * dz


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
