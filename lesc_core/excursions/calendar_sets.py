"""Excursion sets whose thresholds follow the time of year."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..errors import DataError
from ..execution.parallel import collect, run_each, slices
from ..execution.progress import Progress, part
from ..execution.shuffle import Piece, Shuffle, packed, unpacked
from ..execution.spool import Spool
from ..geometry import Grid
from ..method import MIN_STEPS, Method
from .calendar_days import CalendarDays
from .calendar_ranks import CalendarRanks
from .cube import TILE_CELLS, TILE_VALUES, Cube, Region
from .domain import Domain
from .quantiles import MOST_REREADS, STAGE, negated_series
from .sets import MISSING, Block, ExcursionSets, NoEventsError, why_no_event
from .thresholds import DEFAULT_RANGE, MIN_EVENTS, Thresholds, default_levels, sign_of
from .transposing import transpose

# From so many steps on, the default levels are not moved down.
FULL_RANGE_STEPS = round(MIN_EVENTS / (1 - DEFAULT_RANGE[1]))


class Judged(NamedTuple):
    """The record whose sets are wanted."""

    domain: Domain
    grid: Grid
    times: np.ndarray


def calendar_sets(
    cube: Cube,
    steps: np.ndarray,
    days: CalendarDays,
    judged: Judged,
    method: Method,
    progress: Progress,
) -> ExcursionSets:
    """The sets of the `judged` record, whose steps are the last of the `steps` of `cube`."""
    domain, sign = judged.domain, sign_of(method)
    first = steps.size - domain.steps.size
    if not days.sizes[first:].all():
        raise DataError(
            "Some calendar days have no other year to take their thresholds from; take thresholds "
            "from several years that cover the whole season."
        )
    levels, notes = calendar_levels(days, method)
    depths = CalendarDepths(CalendarRanks(days, levels), domain.cells, steps, sign, first)
    (blocks, of_halves), means = depths.of(cube, progress)
    if not any(block.depth().max() > 0 for block in blocks):
        raise NoEventsError(why_no_event(method, Thresholds(means, levels)))
    inside = ~np.isnan(means[0])
    if unknown := (domain.cells & ~inside).sum():
        notes += (f"Dropped cells with no data in the reference period: {unknown:,}.",)
    sets = ExcursionSets(
        grid=judged.grid,
        domain=inside,
        levels=levels,
        nominal_levels=not method.reference_period,
        known_levels=False,
        thresholds=sign * means,
        steps=domain.steps,
        times=judged.times[domain.steps],
        blocks=blocks,
        notes=domain.notes + notes,
    )
    return replace(sets, halved=replace(sets, blocks=of_halves, _derived={}))


def calendar_levels(days: CalendarDays, method: Method) -> tuple[np.ndarray, tuple[str, ...]]:
    """The fit levels and notes on them. By default none is too rare for a window to hold it."""
    if method.fit_levels:
        days.check_level(method.fit_levels[0])
        return np.array(method.fit_levels), ()
    n_steps = int(days.is_base.sum())
    size = max(days.distinct_size, MIN_STEPS // MIN_EVENTS)
    if n_steps < MIN_STEPS or MIN_EVENTS * size >= min(n_steps, FULL_RANGE_STEPS):
        return default_levels(n_steps)
    levels, _ = default_levels(MIN_EVENTS * size)
    days.check_level(levels[0])
    note = (
        f"A calendar window holds only {size} separate values, so the fit uses levels "
        f"{levels[0]:.3f} to {levels[-1]:.3f}; rarer levels are extrapolated."
    )
    return levels, (note,)


def site_events(
    series: np.ndarray, days: CalendarDays, method: Method
) -> tuple[np.ndarray, np.ndarray]:
    """Of one cell's values on the steps of `days`, at the method's level: the depth of each step,
    and the threshold of each calendar day in the data's units."""
    sign = sign_of(method)
    negated = np.where(np.isfinite(series), -sign * series, np.inf).astype(series.dtype)
    depths, thresholds = CalendarRanks(days, np.array([method.level])).of(negated[None])
    return depths[0, 0], sign * thresholds[0, :, 0]


@dataclass(frozen=True, eq=False)
class CalendarDepths:
    """Of `sign` times a field, in `cells` (y, x). All `steps` are ranked, and those from the index
    `first` on get depths."""

    ranks: CalendarRanks
    cells: np.ndarray
    steps: np.ndarray
    sign: int
    first: int = 0

    def of(self, cube: Cube, progress: Progress) -> tuple[list[list[Block]], np.ndarray]:
        """The blocks of the sets and of the halved sets, and each cell's oriented thresholds
        (level, y, x) as their mean over the calendar days."""
        means = np.full((self.ranks.n_levels, *self.cells.shape), np.nan, cube.dtype)
        ends = np.searchsorted(self.steps[self.first :], [b[0].stop for b in cube.time_blocks()])
        ends = np.unique([0, *ends]).tolist()
        spans = [slice(*pair) for pair in pairwise(ends)]
        tiles = [tile for tile in cube.tiles() if self.cells[tile[1:]].any()]
        if cube.lazy:
            return self._packed_blocks(cube, tiles, spans, means, progress), means
        depths = np.full((2, ends[-1], *self.cells.shape), MISSING, np.int8)

        def fill(values: np.ndarray, tile: Region) -> None:
            depths[:, *tile], means[tile] = self._of_tile(values, tile)

        cube.apply(fill, tiles, progress, STAGE)
        return [[Block.of(span, own[span], False) for span in spans] for own in depths], means

    def _packed_blocks(
        self,
        cube: Cube,
        tiles: list[Region],
        spans: list[slice],
        means: np.ndarray,
        progress: Progress,
    ) -> list[list[Block]]:
        """Tiles of whole series are regrouped into blocks of whole maps, through a file."""
        spool = Spool()

        def joined(span: slice, pieces: list[Piece]) -> list[Block]:
            depths = np.full((2, span.stop - span.start, *self.cells.shape), MISSING, np.int8)
            for tile, piece in zip(tiles, pieces, strict=True):
                depths[:, *tile] = unpacked(piece)[0]
            return [Block.of(span, own, True).kept_in(spool) for own in depths]

        with closing(Shuffle()) as shuffle:

            def keep(found: tuple[Region, np.ndarray, list[Piece]]) -> None:
                tile, means[tile], pieces = found
                shuffle.add(pieces)

            _on_series(cube, partial(self._pieces, spans=spans), tiles, progress, keep)
            gathered = ((span, shuffle.of_band(index)) for index, span in enumerate(spans))
            both = list(run_each(lambda block: joined(*block), gathered))
        return [list(own) for own in zip(*both, strict=True)]

    def _pieces(
        self, values: np.ndarray, tile: Region, spans: list[slice]
    ) -> tuple[Region, np.ndarray, list[Piece]]:
        depths, means = self._of_tile(values, tile)
        return tile, means, [packed(depths[:, span].copy()) for span in spans]

    def _of_tile(self, values: np.ndarray, tile: Region) -> tuple[np.ndarray, np.ndarray]:
        """Depths (2, step, y, x) and mean thresholds (level, y, x)."""
        inside, kept = self.cells[tile[1:]], np.arange(self.first, self.steps.size)
        by_cell = np.full((2, inside.size, self.steps.size), MISSING, np.int8)
        means = np.full((inside.size, self.ranks.n_levels), np.nan, values.dtype)
        every = np.flatnonzero(inside)
        for batch in slices(every.size, max(TILE_VALUES // self.steps.size, TILE_CELLS)):
            cells = every[batch]
            rows, cols = np.divmod(cells, inside.shape[1])
            series, _ = negated_series(values, self.steps, rows, cols, self.sign)
            by_cell[:, cells], thresholds = self.ranks.of(series)
            means[cells] = mean_over_days(thresholds)
        depths = np.empty((2, kept.size, inside.size), np.int8)
        for own, turned in zip(by_cell, depths, strict=True):
            transpose(own, kept, turned, 0)
        return depths.reshape(2, -1, *inside.shape), means.T.reshape(-1, *inside.shape)


def mean_over_days(thresholds: np.ndarray) -> np.ndarray:
    """(cell, level) from (cell, day, level), over the days that have thresholds."""
    known = ~np.isnan(thresholds[..., :1])
    with np.errstate(invalid="ignore"):
        return np.where(known, thresholds, 0).sum(axis=1, dtype=float) / known.sum(axis=1)


def _on_series(
    cube: Cube,
    function: Callable[[np.ndarray, Region], Any],
    tiles: list[Region],
    progress: Progress,
    then: Callable[[Any], None],
) -> None:
    """As `cube.apply`, but a field stored map by map is read once, and not for each tile."""
    if cube.rereads(tiles[0]) <= MOST_REREADS:
        cube.apply(function, tiles, progress, STAGE, then)
        return

    def of_tile(tile: Region, pieces: list[Piece]) -> Any:
        return function(np.concatenate([unpacked(piece)[0] for piece in pieces]), tile)

    with closing(Shuffle()) as shuffle:
        cut = partial(_cut, tiles=tiles)
        cube.apply(cut, cube.time_blocks(), part(progress, 0, 0.5), STAGE, shuffle.add)
        gathered = ((tile, shuffle.of_band(index)) for index, tile in enumerate(tiles))
        each = run_each(lambda tile: of_tile(*tile), gathered)
        collect(each, len(tiles), part(progress, 0.5, 1), STAGE, then)


def _cut(values: np.ndarray, block: Region, tiles: list[Region]) -> list[Piece]:
    return [packed(values[tile].copy()) for tile in tiles]
