"""The sets cut into small square tiles, so that θ₃ and θ₄ read only what is near their sites."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from ..excursions.sets import Block, ExcursionSets
from ..excursions.transposing import transpose
from ..execution.parallel import kernel, light_kernel, run_all, run_each, slices
from ..execution.progress import Progress, silent
from ..execution.shuffle import Piece, Shuffle, packed, unpacked
from ..execution.spool import Spool, Stretch
from ..geometry import Grid
from .base import Coefficient
from .event_bits import Columns, Events

SIDE = 8
# A band of tiles is unpacked at once, so it is also a small share of any field.
BAND_VALUES, FEWEST_BANDS = 2**24, 8


def tile_of(cells: np.ndarray, n_cols: int) -> np.ndarray:
    """A number for the tile of each row-major cell."""
    return cells // n_cols // SIDE * n_cols + cells % n_cols // SIDE


def tile_order(cells: np.ndarray, grid: Grid) -> np.ndarray:
    """The cells, tile by tile."""
    return cells[np.argsort(tile_of(cells, grid.shape[1]), kind="stable")]


@dataclass(frozen=True, eq=False)
class Tiles:
    """The domain's `cells` by tile: tile t has the places `starts[t]` to `starts[t + 1]`.

    `stored` holds the depths (step, place); or if the sets are compressed, each tile's from
    `offsets[t]` on, in a `Stretch`. `deepest` (step, tile) has their maxima. `diameter` is a
    chord that none between two cells exceeds.
    """

    cells: np.ndarray
    starts: np.ndarray
    points: np.ndarray
    area: np.ndarray
    has_gaps: np.ndarray
    stored: Any
    offsets: np.ndarray | None
    deepest: np.ndarray
    diameter: float

    @classmethod
    def of(cls, sets: ExcursionSets, progress: Progress) -> Tiles:
        if isinstance(sets, TiledSets):
            return sets.tiles
        made: Any = sets.derived("tiles", lambda: _cut(sets, progress))
        return made

    @property
    def nbytes(self) -> int:
        return self.deepest.nbytes + self.stored.nbytes

    def places_of(self, cells: np.ndarray, n_cols: int) -> np.ndarray:
        """Where these row-major cells stand in `self.cells`."""
        first_cells = tile_of(self.cells[self.starts[:-1]], n_cols)
        near = self.places_in(np.unique(np.searchsorted(first_cells, tile_of(cells, n_cols))))
        near = near[np.argsort(self.cells[near])]
        return near[self.cells[near].searchsorted(cells)]

    def places_in(self, tiles: np.ndarray) -> np.ndarray:
        sizes = self.starts[tiles + 1] - self.starts[tiles]
        return np.repeat(self.starts[tiles + 1] - np.cumsum(sizes), sizes) + np.arange(sizes.sum())

    def columns(self, tiles: np.ndarray) -> Iterator[Columns]:
        """The depths of these tiles' cells."""
        if self.offsets is None:
            for run in np.split(tiles, np.flatnonzero(np.diff(tiles) != 1) + 1):
                yield self.stored, self.starts[run[0]], self.starts[run[-1] + 1]
            return
        for tile in tiles:
            size, n_steps = self.starts[tile + 1] - self.starts[tile], len(self.deepest)
            frame = self.stored[self.offsets[tile] : self.offsets[tile + 1]]
            depths = pa.decompress(frame, n_steps * size, "zstd")
            yield np.frombuffer(depths, np.int8).reshape(n_steps, size), 0, size

    def bits(self, tiles: np.ndarray, events: Events, width: int) -> np.ndarray:
        """`Events.bits` of the cells of these tiles."""
        n_cells = (self.starts[tiles + 1] - self.starts[tiles]).sum()
        return events.bits(self.columns(tiles) if tiles.size else [], n_cells, width)


@dataclass(frozen=True, eq=False, kw_only=True)
class TiledSets(ExcursionSets):
    """Compressed sets with `tiles` in place of their blocks, so that a worker holds them once."""

    tiles: Tiles

    @property
    def compressed(self) -> bool:
        return True

    def series(self, cells: np.ndarray, progress: Progress = silent) -> np.ndarray:
        places, starts = self.tiles.places_of(cells, self.grid.shape[1]), self.tiles.starts
        tiles = starts.searchsorted(places, "right") - 1
        series = np.empty((cells.size, self.n_steps), np.int8)
        for first, last in pairwise([0, *np.flatnonzero(np.diff(tiles)) + 1, cells.size]):
            depths, start, _ = next(self.tiles.columns(tiles[first : first + 1]))
            within = places[first:last] - starts[tiles[first]] + start
            transpose(depths, within, series[first:last], 0)
        return series


@dataclass(frozen=True, kw_only=True)
class TiledCoefficient(Coefficient):
    """A coefficient that reads the sets through their `Tiles` alone."""

    def in_order(self, cells: np.ndarray, grid: Grid) -> np.ndarray:
        return tile_order(cells, grid)

    def arranged(self, sets: ExcursionSets, progress: Progress) -> ExcursionSets:
        kept = {field.name: getattr(sets, field.name) for field in fields(ExcursionSets)}
        dropped: dict[str, Any] = {"blocks": [], "halved": None, "_derived": {}}
        return TiledSets(**kept | dropped, tiles=Tiles.of(sets, progress))


def _cut(sets: ExcursionSets, progress: Progress) -> Any:
    cells = tile_order(sets.cells, sets.grid)
    starts = np.cumsum([0, *np.unique(tile_of(cells, sets.grid.shape[1]), return_counts=True)[1]])
    deepest, has_gaps = (
        np.empty((sets.n_steps, starts.size - 1), np.int8),
        np.zeros(cells.size, bool),
    )
    stored: Any = np.empty((0 if sets.compressed else sets.n_steps, cells.size), np.int8)

    n_tiles = starts.size - 1
    bands = slices(n_tiles, min(BAND_VALUES // (sets.n_steps * SIDE**2), n_tiles // FEWEST_BANDS))

    def cut_block(block: Block) -> list[Piece]:
        depth = np.ascontiguousarray(block.depth()).reshape(block.shape[0], -1)
        own = (
            np.empty((len(depth), cells.size), np.int8) if sets.compressed else stored[block.steps]
        )
        _copy_tiles(depth, cells, starts, own, deepest[block.steps])
        has_gaps[own.min(axis=0) < 0] = True
        ends = [starts[[band.start, band.stop]] for band in bands] if sets.compressed else []
        return [packed(own[:, first:last].copy()) for first, last in ends]

    offsets = None
    with closing(Shuffle()) as shuffle:
        run_all(cut_block, sets.blocks, progress, "Finding events", shuffle.add)
        if sets.compressed:
            stored, offsets = _by_tile(shuffle, bands, starts)
    points = np.ascontiguousarray(sets.grid.points.reshape(3, -1)[:, cells])
    return Tiles(
        *(cells, starts, points, sets.grid.cell_area.reshape(-1)[cells], has_gaps),
        *(stored, offsets, deepest),
        max(float(np.linalg.norm(np.ptp(points, axis=1))), 1e-300),
    )


def _by_tile(
    shuffle: Shuffle, bands: list[slice], starts: np.ndarray
) -> tuple[Stretch, np.ndarray]:
    """`Tiles.stored` and `offsets`, from each block's depths in these `bands` of tiles."""

    def of_band(index: int) -> list[bytes]:
        depths = np.vstack([unpacked(piece)[0] for piece in shuffle.of_band(index)])
        tiles = np.split(depths, starts[bands[index]][1:] - starts[bands[index].start], axis=1)
        return [pa.compress(tile.tobytes(), "zstd", asbytes=True) for tile in tiles]

    spool, sizes = Spool(), [0]
    for frames in run_each(of_band, range(len(bands))):
        spool.add(*frames)
        sizes += map(len, frames)
    return Stretch(spool, 0, spool.size), np.cumsum(sizes)


@light_kernel
def _copy_tiles(
    depth: np.ndarray, cells: np.ndarray, starts: np.ndarray, out: np.ndarray, deepest: np.ndarray
) -> None:
    """out = depth[:, cells], and `deepest` (step, tile) its maxima between the `starts`."""
    for step in range(len(depth)):
        for tile in range(starts.size - 1):
            highest = np.int8(-1)
            for place in range(np.uintp(starts[tile]), np.uintp(starts[tile + 1])):
                out[step, place] = found = depth[step, np.uintp(cells[place])]
                highest = max(highest, found)
            deepest[step, tile] = highest


@kernel
def ring_of(squared_chord: float, diameter: float) -> int:
    """The chord as a 31-bit share of `diameter`, so that rounding errors still tie."""
    # An irrational scale keeps the distances of an even grid off the rounding boundaries.
    return int(np.sqrt(squared_chord) * (2.0**29 * np.pi / diameter) + 0.5)
