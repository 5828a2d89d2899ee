"""The sets cut into small square tiles, so that θ₃ and θ₄ read only what is near their sites."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from numba import types
from numba.extending import intrinsic

from ..excursions.sets import Block, ExcursionSets
from ..excursions.transposing import transpose
from ..execution.parallel import kernel, run_all
from ..execution.progress import Progress
from ..geometry import Grid

SIDE = 8
# Larger than zstd, and several times quicker: for pieces that are unpacked again at once.
BRIEF_CODEC = "lz4_raw"


def tile_of(cells: np.ndarray, n_cols: int) -> np.ndarray:
    """A number for the tile of each row-major cell."""
    return cells // n_cols // SIDE * n_cols + cells % n_cols // SIDE


def tile_order(cells: np.ndarray, grid: Grid) -> np.ndarray:
    """The cells, tile by tile."""
    return cells[np.argsort(tile_of(cells, grid.shape[1]), kind="stable")]


@dataclass(frozen=True, eq=False)
class Tiles:
    """The domain's `cells` by tile: tile t has the places `starts[t]` to `starts[t + 1]`.

    `stored` holds each tile's depths (cell, step), compressed if the sets are, and `deepest` (tile,
    step) their maxima. `diameter` is a chord that none between two cells exceeds.
    """

    cells: np.ndarray
    starts: np.ndarray
    points: np.ndarray
    area: np.ndarray
    has_gaps: np.ndarray
    stored: list[Any]
    deepest: np.ndarray
    diameter: float

    @classmethod
    def of(cls, sets: ExcursionSets, progress: Progress) -> "Tiles":
        made: Any = sets.derived("tiles", lambda: _cut(sets, progress))
        return made

    @property
    def nbytes(self) -> int:
        return self.deepest.nbytes + sum(memoryview(tile).nbytes for tile in self.stored)

    def places_of(self, cells: np.ndarray, n_cols: int) -> np.ndarray:
        """Where these row-major cells stand in `self.cells`."""
        first_cells = tile_of(self.cells[self.starts[:-1]], n_cols)
        tiles = np.searchsorted(first_cells, tile_of(cells, n_cols))
        spans = (self.cells[self.starts[tile] : self.starts[tile + 1]] for tile in tiles)
        within = [span.searchsorted(cell) for span, cell in zip(spans, cells, strict=True)]
        return self.starts[tiles] + within

    def places_in(self, tiles: np.ndarray) -> np.ndarray:
        return np.concatenate([np.arange(*self.starts[tile : tile + 2]) for tile in tiles])

    def read(self, tiles: np.ndarray, events: "Events") -> np.ndarray:
        """Depths (cell, event) of the cells of these tiles."""
        sizes = self.starts[tiles + 1] - self.starts[tiles]
        depths = np.zeros((sizes.sum(), events.width), np.int8)
        stops = np.cumsum(sizes).tolist()
        for tile, size, stop in zip(tiles.tolist(), sizes.tolist(), stops, strict=True):
            series = _unpacked(self.stored[tile], size, self.deepest.shape[1])
            _copy_steps(series, events.steps, depths[stop - size : stop])
        return depths


@dataclass(frozen=True, eq=False)
class Events:
    """The `steps` on which one of a few sites has an event. Neighbours share most of theirs.

    The deepest come first, so that level l needs only the first `counts[l]`. As bits, those fill
    the words `words[l]` to `words[l + 1]`; a last stretch of words marks missing values.
    """

    steps: np.ndarray
    counts: np.ndarray
    words: np.ndarray

    @classmethod
    def of(cls, series: np.ndarray, n_levels: int, levels: slice = slice(None)) -> "Events":
        """Those of depths (site, step), at some of the `levels` or at all."""
        deepest = series.max(axis=0)
        counts = np.zeros(n_levels, np.int64)
        counts[levels] = (deepest > np.arange(n_levels)[levels, None]).sum(axis=1)
        steps = np.argsort(-deepest, kind="stable")[: counts.max()].astype(np.uint32)
        return cls(steps, counts, np.cumsum([0, *-(-counts // 64), -(-steps.size // 64)]))

    @cached_property
    def in_time(self) -> np.ndarray:
        """The indices that put the steps in rising order."""
        return np.argsort(self.steps)

    @property
    def width(self) -> int:
        """The number of steps, rounded up to whole words."""
        return 64 * int(self.words[-1] - self.words[-2])

    def taken_from(self, series: np.ndarray) -> np.ndarray:
        """Depths (row, event) from depths (row, step)."""
        depths = np.zeros((len(series), self.width), np.int8)
        _copy_steps(series, self.steps, depths)
        return depths

    def bits(self, depths: np.ndarray) -> np.ndarray:
        """Depths (row, event) as words (row, word)."""
        bits = np.empty((len(depths), self.words[-1]), "<u8")
        _pack(depths.view("<u8"), self.words, bits.view(np.uint8))
        return bits


def _cut(sets: ExcursionSets, progress: Progress) -> Any:
    tiles = tile_of(sets.cells, sets.grid.shape[1])
    cells = tile_order(sets.cells, sets.grid)
    starts = np.cumsum([0, *np.unique(tiles, return_counts=True)[1]])
    sizes = np.diff(starts)

    def pieces_of(block: Block) -> list[bytes]:
        depth = block.depth().reshape(block.shape[0], -1)
        series = np.empty((cells.size, len(depth)), np.int8)
        transpose(depth, cells, series, 0)
        return [_packed(own, BRIEF_CODEC) for own in np.split(series, starts[1:-1])]

    if sets.compressed:
        by_block = run_all(pieces_of, sets.blocks, progress, "Finding events")
    else:
        in_memory = np.split(sets.series(cells, progress), starts[1:-1])

    def finish(tile: int) -> tuple[Any, np.ndarray, np.ndarray]:
        if not sets.compressed:
            return in_memory[tile], in_memory[tile].max(axis=0), in_memory[tile].min(axis=1) < 0
        parts = zip(by_block, sets.blocks, strict=True)
        series = np.hstack(
            [_unpacked(own[tile], sizes[tile], b.shape[0], BRIEF_CODEC) for own, b in parts]
        )
        for pieces in by_block:
            pieces[tile] = b""
        return _packed(series), series.max(axis=0), series.min(axis=1) < 0

    stored, deepest, has_gaps = zip(*map(finish, range(sizes.size)), strict=True)
    points = np.ascontiguousarray(sets.grid.points.reshape(3, -1)[:, cells])
    return Tiles(
        cells,
        starts,
        points,
        sets.grid.cell_area.reshape(-1)[cells],
        np.concatenate(has_gaps),
        list(stored),
        np.array(deepest),
        max(float(np.linalg.norm(np.ptp(points, axis=1))), 1e-300),
    )


def _packed(series: np.ndarray, codec: str = "zstd") -> bytes:
    return pa.compress(series.tobytes(), codec, asbytes=True)


def _unpacked(
    stored: np.ndarray | bytes, n_cells: int, n_steps: int, codec: str = "zstd"
) -> np.ndarray:
    if isinstance(stored, np.ndarray):
        return stored
    return np.frombuffer(pa.decompress(stored, n_cells * n_steps, codec), np.int8).reshape(
        -1, n_steps
    )


def _count_bits(typing_context: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.uint64), generate


popcount: Any = intrinsic(_count_bits)


@kernel
def ring_of(squared_chord: float, diameter: float) -> int:
    """The chord as a 31-bit share of `diameter`, so that rounding errors still tie."""
    # An irrational scale keeps the distances of an even grid off the rounding boundaries.
    return int(np.sqrt(squared_chord) * (2.0**29 * np.pi / diameter) + 0.5)


@kernel
def _copy_steps(series: np.ndarray, steps: np.ndarray, depths: np.ndarray) -> None:
    """depths[:, i] = series[:, steps[i]]."""
    for cell in range(series.shape[0]):
        for index in range(steps.size):
            depths[cell, index] = series[cell, steps[index]]


@kernel
def _pack(eights: np.ndarray, words: np.ndarray, bits: np.ndarray) -> None:
    """Bytes of `bits` = [depth > level], then [depth < 0], from depths viewed eight to a word."""
    ones, gather = np.uint64(0x0101010101010101), np.uint64(0x0002040810204081)
    signs = ones << np.uint64(7)
    for cell in range(eights.shape[0]):
        for level in range(words.size - 1):
            out = bits[cell, 8 * words[level] : 8 * words[level + 1]]
            # Adding this carries into a byte's sign exactly where its depth is above the level.
            carry, is_last = ones * np.uint64(127 - level), level == words.size - 2
            for index in range(out.size):
                eight = eights[cell, index]
                marked = eight if is_last else ((eight & ~signs) + carry) & ~eight
                out[index] = ((marked & signs) * gather) >> np.uint64(56)
