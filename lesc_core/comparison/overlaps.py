"""How the cells of several grids overlap, whatever their kind."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from ..execution.parallel import run_all, slices
from ..geometry import EARTH_RADIUS_KM, Grid
from ..geometry.locating import CellLayout
from ..geometry.sphere import unit_vectors
from ..study import Study
from .regridding import Weights, normalised

# Overlaps are counted on a lattice of at most so many points,
MAX_SAMPLES = 2**23
# with at least so many across a cell of the coarsest grid, and up to so many across the finest.
POINTS_PER_CELL, POINTS_PER_FINE_CELL = 8, 4
# Grids nest if their cells agree to this share of a cell.
NESTING_TOLERANCE = 0.03
# The weight of a point falls linearly to 0 at so many cells from a centre.
TAPER = 1.5
NEIGHBOURS = np.indices((3, 3)).reshape(2, -1) - 1


@dataclass(frozen=True, eq=False)
class Overlaps:
    """The pieces into which the sides' cells cut the area that all their domains cover.

    `cells` (side, piece) are those that hold each piece, and `sizes` the numbers of cells of the
    sides' grids. `areas` are shares of a cell of the `coarse` grid, that of side `owner`. `tapers`
    (piece, neighbour) are a piece's weights for the 3 × 3 coarse cells around it.
    """

    coarse: Grid
    owner: int
    sizes: list[int]
    cells: np.ndarray
    areas: np.ndarray
    tapers: np.ndarray

    @classmethod
    def of(cls, sides: Sequence[Study], coarse: Study) -> Self:
        sizes, inside = [side.domain.size for side in sides], np.flatnonzero(coarse.domain)
        wanted = POINTS_PER_FINE_CELL * cell_size(coarse) / min(map(cell_size, sides))
        most = np.sqrt(MAX_SAMPLES / inside.size)
        # A power of two keeps the points off borders at a half, third, quarter or fifth of a cell.
        across = 2 ** int(np.log2(np.clip(most, 2, max(wanted, POINTS_PER_CELL))))
        offsets = (np.indices((across, across)).reshape(2, -1) + 0.5) / across - 0.5
        tapers = (1 - np.abs(offsets[:, None] - NEIGHBOURS[:, :, None]) / TAPER).prod(axis=0)
        layouts = [CellLayout.of(side.grid.georeference) for side in sides]
        owner = sides.index(coarse)

        def pieces(part: slice) -> tuple[np.ndarray, np.ndarray]:
            index = np.array(np.unravel_index(inside[part], coarse.grid.shape))[:, :, None]
            places = layouts[owner].places(*(index + 0.5 + offsets[:, None]).reshape(2, -1))
            own = inside[part].repeat(across**2)
            found = [own if one is layouts[owner] else one.cells(*places) for one in layouts]
            known = [np.append(s.domain, False)[at] for s, at in zip(sides, found, strict=True)]
            kept = np.flatnonzero(np.all(known, axis=0))
            cells, piece = _distinct_columns(np.array(found)[:, kept], sizes)
            weights = [np.ones(across**2), *tapers]
            return cells, np.array([np.bincount(piece, w[kept % across**2]) for w in weights])

        parts = slices(inside.size, 2**16 // across**2)
        cells, sums = map(np.hstack, zip(*run_all(pieces, parts), strict=True))
        return cls(coarse.grid, owner, sizes, cells, sums[0] / across**2, sums[1:].T)

    @property
    def covered(self) -> np.ndarray:
        """The share of each coarse cell that all domains cover."""
        return np.bincount(self.cells[self.owner], self.areas, self.sizes[self.owner])

    def means(self, source: int, target: int) -> Weights:
        """The means by area of one side's cells over those of another."""
        shape = self.sizes[target], self.sizes[source]
        entries = self.areas, (self.cells[target], self.cells[source])
        return normalised(scipy.sparse.csr_array(entries, shape))

    def tapered(self, source: int) -> Weights:
        """The means of one side's cells around each coarse centre, weighted by distance."""
        n_rows, n_columns = self.coarse.shape
        own = np.array(np.divmod(self.cells[self.owner], n_columns))
        rows, columns = own[:, :, None] + NEIGHBOURS[:, None]
        if self.coarse.wraps:
            columns %= n_columns
        inside = (rows >= 0) & (rows < n_rows) & (columns >= 0) & (columns < n_columns)
        sources = np.broadcast_to(self.cells[source, :, None], inside.shape)
        entries = self.tapers[inside], ((rows * n_columns + columns)[inside], sources[inside])
        return normalised(scipy.sparse.csr_array(entries, (n_rows * n_columns, self.sizes[source])))


def block_shares(fine: Study, coarse: Study) -> Weights:
    """The share of each coarse cell that each cell of the fine domain makes up; None unless the
    coarse cells are blocks of fine ones."""
    size = coarse.domain.size
    if same_cells(coarse.grid, fine.grid):
        return scipy.sparse.diags_array(fine.domain.ravel().astype(float), format="csr")
    layout, places = CellLayout.of(coarse.grid.georeference), centres_of(fine.grid)
    owners = layout.cells(*places)
    cells = np.flatnonzero(owners >= 0)
    members = scipy.sparse.csr_array(
        (np.ones(cells.size), (owners[cells], cells)), (size, owners.size)
    )
    means, counts = normalised(members), members.sum(axis=1)
    with np.errstate(all="ignore"):
        in_block = coarse.grid.cell_area.ravel() / (means @ fine.grid.cell_area.ravel())
        is_whole = np.abs(counts / in_block - 1) < 2 * NESTING_TOLERANCE
    # Blocks that the frame cuts are not whole.
    if 2 * is_whole.sum() <= np.count_nonzero(counts):
        return None
    within = np.transpose(layout.indices(*places[:, cells])) % 1 - 0.5
    offsets = np.abs(means[:, cells] @ within).max(axis=1)[is_whole]
    if np.mean(offsets < NESTING_TOLERANCE) < 0.9:
        return None
    cells = cells[fine.domain.ravel()[cells]]
    shares = 1 / np.maximum(np.round(in_block), counts)[owners[cells]]
    return scipy.sparse.csr_array((shares, (owners[cells], cells)), members.shape)


def same_cells(first: Grid, second: Grid) -> bool:
    if first.shape != second.shape:
        return False
    ours, theirs = centres_of(first), centres_of(second)
    if first.georeference.lon is not None:
        ours, theirs = (EARTH_RADIUS_KM * unit_vectors(*own) for own in (ours, theirs))
    return bool(np.abs(ours - theirs).max() <= 0.01 * first.cell_size)


def cell_size(side: Study) -> float:
    """The side of a square with the area of a typical cell of the domain."""
    return float(np.sqrt(np.median(side.grid.cell_area[side.domain])))


def centres_of(grid: Grid) -> np.ndarray:
    """The longitudes and latitudes (2, cell) of the cells, or x and y on a plain grid."""
    where = grid.georeference
    places = np.meshgrid(where.x, where.y) if where.lon is None else (where.lon, where.lat)
    return np.array(places).reshape(2, -1)


def _distinct_columns(cells: np.ndarray, sizes: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """As `np.unique` along axis 1 with its inverse, which takes ten times as long."""
    labels = cells[0]
    for own, size in zip(cells[1:], sizes[1:], strict=True):
        _, first, labels = np.unique(labels * size + own, return_index=True, return_inverse=True)
    return cells[:, first], labels
