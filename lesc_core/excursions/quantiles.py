"""Each cell's exact quantiles, over two parts of the record and over both.

They need whole series. A field stored map by map would be read again for each tile of series, so
it is read twice instead: for a floor under each cell's quantiles, and for the values beyond it.
"""

from contextlib import closing
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from ..execution.lanes import load, store, where
from ..execution.parallel import kernel, run_all, slices
from ..execution.progress import Progress, part
from ..execution.shuffle import Piece, Shuffle, append_each, packed, unpacked
from .cube import TILE_CELLS, TILE_VALUES, Cube, Region
from .transposing import are_eight_in_a_row, transpose

STAGE = "Thresholds"
MOST_REREADS = 3
# The floor lies five standard errors of so small a sample below the lowest level.
SAMPLED_STEPS, MARGIN = 384, 0.11
BAND_VALUES = 2**24


@dataclass(frozen=True, eq=False)
class Tails:
    """The negated values beyond the `floors` of these row-major `cells`, for each of their `bands`.

    They give a site's threshold at any rare level, for which the whole field would be read again.
    """

    cells: np.ndarray
    floors: np.ndarray
    bands: list[slice]
    shuffle: Shuffle

    def at_level(self, cell: int, level: float) -> tuple[float, int] | None:
        """The oriented quantile and how many values exceed it, or None if it is below the floor."""
        site = int(self.cells.searchsorted(cell))
        band, within = divmod(site, self.bands[0].stop)
        tops, n_reached, n_present = [], 0, 0
        for counts, *tails in map(unpacked, self.shuffle.of_band(band)):
            for (beyond, reached, present), tail in zip(counts, tails, strict=True):
                tops.append(tail[beyond[:within].sum() :][: beyond[within]].copy())
                n_reached, n_present = n_reached + reached[within], n_present + present[within]
        top = np.sort(np.concatenate([*tops, self.floors[site : site + 1]]))
        rank = n_present - 1 - places_of(n_present, level)
        if not 0 < rank < n_reached:
            return None
        quantile = top[min(rank, top.size - 1)]
        return float(-quantile), int((top < quantile).sum())


@dataclass(frozen=True, eq=False)
class Quantiles:
    """At `levels`, of `sign` times the field, in `cells` (y, x), over the steps of two `parts`.

    Inside, values are negated, so that they sort with the most extreme first and gaps (∞) last.
    """

    cells: np.ndarray
    parts: list[np.ndarray]
    levels: np.ndarray
    sign: int

    def of(self, cube: Cube, progress: Progress) -> np.ndarray:
        """As (3, level, y, x): of either part, and of both."""
        return self.with_tails(cube, progress)[0]

    def with_tails(self, cube: Cube, progress: Progress) -> tuple[np.ndarray, Tails | None]:
        """The same, and the `Tails` if they were needed for it."""
        values = np.full((3, self.levels.size, *self.cells.shape), np.nan, cube.dtype)
        tiles, tails = cube.tiles(), None
        if cube.rereads(tiles[0]) > MOST_REREADS:
            tails = self._beyond_floors(cube, part(progress, 0, 0.8))
            missed = self._fill(values, tails, part(progress, 0.8, 1))
            tiles, progress = [t for t in tiles if missed[t[1:]].any()], part(progress, 1, 1)
        found = cube.apply(self._of_tile, tiles, progress, STAGE)
        for tile, quantiles in zip(tiles, found, strict=True):
            values[:, *tile] = quantiles
        return values, tails

    @property
    def _n_steps(self) -> int:
        return self.parts[0].size + self.parts[1].size

    def _of_tile(self, values: np.ndarray, tile: Region) -> np.ndarray:
        quantiles = np.full((3, self.levels.size, *values.shape[1:]), np.nan, values.dtype)
        rows, cols = _rows_and_columns(self.cells[tile[1:]])
        # Only the values from the lowest level up need to be put in order.
        n_top = int(self._n_steps * (1 - self.levels[0])) + 2
        for batch in slices(rows.size, max(TILE_VALUES // self._n_steps, TILE_CELLS)):
            tops, counts = [], []
            for steps in self.parts:
                series, present = negated_series(values, steps, rows[batch], cols[batch], self.sign)
                if n_top < steps.size:
                    series.partition(n_top, axis=1)
                tops.append(series[:, :n_top])
                counts.append(present)
            quantiles[:, :, rows[batch], cols[batch]] = self._picked(tops, counts)
        return quantiles

    def _picked(self, tops: list[np.ndarray], counts: list[np.ndarray]) -> np.ndarray:
        """(3, level, cell), from each part's most extreme values (cell, any) and count of all."""
        tops = [np.sort(top, axis=1) for top in tops]
        tops.append(np.sort(np.hstack(tops), axis=1))
        found = np.full((3, self.levels.size, len(tops[0])), np.nan, tops[0].dtype)
        for own, top, count in zip(found, tops, [*counts, counts[0] + counts[1]], strict=True):
            if top.size:
                picked = np.take_along_axis(top, self._ranks(count), 1)
                own[:] = np.where(count[:, None] > 0, -picked, np.nan).T
        return found

    def _ranks(self, counts: np.ndarray) -> np.ndarray:
        """How many values are more extreme than each quantile, as (cell, level)."""
        return (counts[:, None] - 1 - places_of(counts[:, None], self.levels)).clip(0)

    def _beyond_floors(self, cube: Cube, progress: Progress) -> Tails:
        cells, floors = np.flatnonzero(self.cells), self._floors(cube, part(progress, 0, 0.4))
        tails = Tails(cells, floors, slices(cells.size, BAND_VALUES // self._n_steps), Shuffle())
        of_block = partial(self._tails, floors=floors, bands=tails.bands)
        cube.apply(of_block, cube.time_blocks(), part(progress, 0.4, 1), STAGE, tails.shuffle.add)
        return tails

    def _fill(self, values: np.ndarray, tails: Tails, progress: Progress) -> np.ndarray:
        """Fill in the quantiles, and mark the rare cells (y, x) whose floor was too high."""
        missed = np.zeros(self.cells.shape, bool)

        def fill(index: int) -> None:
            band = tails.bands[index]
            rows, cols = np.divmod(tails.cells[band], missed.shape[1])
            found = self._of_tails(tails.shuffle.of_band(index), tails.floors[band])
            values[:, :, rows, cols], missed[rows, cols] = found

        run_all(fill, range(len(tails.bands)), progress, STAGE)
        return missed

    def _floors(self, cube: Cube, progress: Progress) -> np.ndarray:
        # Evenly spaced steps could all fall in one season. No result depends on the draw.
        sampled = np.random.default_rng(0).permutation(np.concatenate(self.parts))[:SAMPLED_STEPS]
        bands = slices(int(self.cells.sum()), BAND_VALUES // sampled.size)

        def of_band(index: int) -> np.ndarray:
            series, present = zip(*map(unpacked, shuffle.of_band(index)), strict=True)
            sample = np.hstack(series)
            sample.sort(axis=1)
            places = ((1 - self.levels[0] + MARGIN) * sum(present)).astype(np.intp)
            return sample[np.arange(len(sample)), places.clip(max=sampled.size - 1)]

        blocks = [own for own in cube.time_blocks() if _within(sampled, own).size]
        with closing(Shuffle()) as shuffle:
            of_block = partial(self._sample, steps=sampled, bands=bands)
            cube.apply(of_block, blocks, part(progress, 0, 0.8), STAGE, shuffle.add)
            floors = run_all(of_band, range(len(bands)), part(progress, 0.8, 1), STAGE)
        return np.concatenate(floors)

    def _sample(
        self, values: np.ndarray, block: Region, steps: np.ndarray, bands: list[slice]
    ) -> list[Piece]:
        series, present = self._in_block(values, block, steps)
        return [packed(series[band], present[band], quickly=True) for band in bands]

    def _in_block(
        self, values: np.ndarray, block: Region, steps: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        own = _within(steps, block)
        return negated_series(values, own, *_rows_and_columns(self.cells), self.sign)

    def _tails(
        self, values: np.ndarray, block: Region, floors: np.ndarray, bands: list[slice]
    ) -> list[Piece]:
        """For each band: counts (part, 3, cell) beyond the floor, up to it, and in all; values."""
        parts = [self._in_block(values, block, steps) for steps in self.parts]
        pieces = []
        for band in bands:
            counts, tails = [], []
            for series, present in parts:
                n_beyond, n_reached, tail = _beyond(series[band], floors[band])
                counts.append([n_beyond, n_reached, present[band]])
                tails.append(tail)
            pieces.append(packed(np.array(counts, np.int32), *tails, quickly=True))
        return pieces

    def _of_tails(self, pieces: list[Piece], floors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        blocks = [unpacked(piece) for piece in pieces]
        n_beyond, n_reached, counts = reduce(np.add, (block[0] for block in blocks)).swapaxes(0, 1)
        width = max(n_beyond.max(), self._ranks(counts.sum(axis=0)).max() + 1)
        tops = []
        for index in range(2):
            # What is not beyond the floor stands at it, which is true as far as `n_reached`.
            top = np.repeat(floors[:, None], width, axis=1)
            filled = width * np.arange(floors.size)
            for own, *tails in blocks:
                append_each(tails[index], own[index, 0], filled, top.reshape(-1))
            tops.append(top)
        missed = np.zeros(floors.size, bool)
        both = counts.sum(axis=0), n_reached.sum(axis=0)
        for count, reached in [*zip(counts, n_reached, strict=True), both]:
            missed |= (count > 0) & (self._ranks(count)[:, 0] >= reached)
        return self._picked(tops, list(counts)), missed


def places_of(counts: np.ndarray | int, levels: np.ndarray | float) -> np.ndarray:
    """The index of each level's quantile among `counts` values in rising order."""
    # The allowance keeps p·n from landing a rounding error above a whole number.
    return (np.ceil(np.multiply(counts, levels) * (1 - 1e-12)).astype(np.intp) - 1).clip(0)


def _within(steps: np.ndarray, block: Region) -> np.ndarray:
    """Those of `steps` that the block holds, counted from its first."""
    return steps[(block[0].start <= steps) & (steps < block[0].stop)] - block[0].start


def _rows_and_columns(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Contiguous, which those of `np.nonzero` are only sometimes: Numba would compile for both."""
    return np.divmod(np.flatnonzero(cells), cells.shape[1])


@kernel
def _beyond(series: np.ndarray, floors: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """How many of each cell's values lie below its floor, how many up to it, and those below."""
    n_beyond, n_reached = np.zeros(floors.size, np.int32), np.zeros(floors.size, np.int32)
    tail, size = np.empty(series.size + 1, series.dtype), np.uintp(0)
    for cell in range(floors.size):
        first, floor, reached = size, floors[cell], 0
        for step in range(series.shape[1]):
            tail[size] = value = series[cell, step]
            size, reached = size + np.uintp(value < floor), reached + (value <= floor)
        n_beyond[cell], n_reached[cell] = size - first, reached
    return n_beyond, n_reached, tail[:size]


@kernel
def negated_series(
    values: np.ndarray, steps: np.ndarray, rows: np.ndarray, cols: np.ndarray, sign: int
) -> tuple[np.ndarray, np.ndarray]:
    """One row per cell that sorts with the most extreme first and gaps last; each row's count."""
    series, counts = np.empty((rows.size, steps.size), values.dtype), np.zeros(rows.size, np.int32)
    # Maps are read in their own order into a small buffer, which is then turned in the cache.
    buffer, in_order = np.empty((16, rows.size), values.dtype), np.arange(rows.size)
    widths, places, cell = np.ones(rows.size, np.uintp), rows * 2**32 + cols, 0
    while cell < rows.size and values.strides[2] == values.itemsize:
        widths[cell] = width = 8 if are_eight_in_a_row(places, cell) else 1
        cell += width
    for first in range(0, steps.size, 16):
        count = min(16, steps.size - first)
        for line in range(count):
            step, at = np.uintp(steps[first + line]), np.uintp(0)
            while at < np.uintp(rows.size):
                index = step, np.uintp(rows[at]), np.uintp(cols[at])
                if widths[at] == 8:
                    eight = load(values, index, 8)
                    are_known, found = eight - eight == 0, load(counts, at, 8)
                    store(buffer, (line, at), where(are_known, eight * -sign, np.inf))
                    store(counts, at, where(are_known, found + 1, found))
                else:
                    is_known = abs(values[index]) < np.inf
                    buffer[line, at] = values[index] * -sign if is_known else np.inf
                    counts[at] += is_known
                at += widths[at]
        transpose(buffer[:count], in_order, series, first)
    return series, counts
