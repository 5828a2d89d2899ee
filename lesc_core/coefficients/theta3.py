"""θ₃: the smallest radius at which the ball's mean exceeding share falls below α.

The share is not monotone, so the estimate checks every radius. Replicates are checked on *rungs*,
each time the ball has grown by RUNG_GROWTH in area, or by its cube once the ball holds 100 cells,
and interpolated between them.
"""

from dataclasses import dataclass

import numpy as np

from ..execution.progress import Progress
from ..geometry import Grid
from .ball_walk import Window, distance_keys, grow_ball, own_events
from .base import Coefficient, Estimator, Request
from .tiles import Events, Tiles, ring_of, tile_order

# About 8%, and irrational so that whole numbers of cells never land on a rung.
RUNG_GROWTH = 2 ** (1 / 9)
FIRST_REACH_CELLS = 12


@dataclass(frozen=True, kw_only=True)
class ConfidenceRange(Coefficient):
    rung_growth: float = RUNG_GROWTH

    def in_order(self, cells: np.ndarray, grid: Grid) -> np.ndarray:
        return tile_order(cells, grid)

    def estimator(self, request: Request, progress: Progress) -> Estimator:
        search = _Search(request, Tiles.of(request.sets, progress), self.rung_growth)

        def estimate(sites: slice) -> tuple[np.ndarray, np.ndarray]:
            chords, replicates = search.squared_chords(sites)
            return request.sets.grid.distance(chords), request.sets.grid.distance(replicates)

        return estimate


class _Search:
    """Grows balls in a window of tiles round a few sites, and widens it for those that need more.

    `reach` starts each window from what the last sites needed. It changes only the time taken.
    """

    def __init__(self, request: Request, tiles: Tiles, rung_growth: float) -> None:
        self.request, self.tiles, self.rung_growth = request, tiles, rung_growth
        self.counts = request.counts.astype(np.float32)
        self.reach = FIRST_REACH_CELLS * request.sets.grid.cell_size
        firsts, sizes = tiles.starts[:-1], np.diff(tiles.starts)
        self.centres = np.add.reduceat(tiles.points, firsts, axis=1) / sizes
        offsets = np.linalg.norm(tiles.points - np.repeat(self.centres, sizes, axis=1), axis=0)
        self.radii = np.maximum.reduceat(offsets, firsts)

    def squared_chords(self, sites: slice) -> tuple[np.ndarray, np.ndarray]:
        request, tiles = self.request, self.tiles
        chords, replicates = request.blank(sites)
        series = request.series[sites]
        events = Events.of(series, request.n_levels)
        places = tiles.places_of(request.cells[sites], request.sets.grid.shape[1])
        # No cell of a tile is nearer to a site than this (site, tile).
        apart = tiles.points[:, places, None] - self.centres[:, None]
        nearest = np.linalg.norm(apart, axis=0) - self.radii
        pending, reach, needed = np.flatnonzero(series.max(axis=1) > 0), self.reach, 0.0
        while pending.size:
            is_read = nearest[pending].min(axis=0) <= reach
            held = tiles.places_in(np.flatnonzero(is_read))
            depths = tiles.read(np.flatnonzero(is_read), events)
            own = tiles.points.take(held, axis=1), tiles.area[held], tiles.has_gaps[held]
            window = Window(*own, depths, events.bits(depths).T.copy())
            sure = nearest[:, ~is_read].min(axis=1, initial=np.inf)
            reached = np.array(
                [
                    self._grow(window, events, place, sure[site], chords[site], replicates[site])
                    for site, place in zip(pending, held.searchsorted(places[pending]), strict=True)
                ]
            )
            needed = np.fmax.reduce(reached, initial=needed)
            pending, reach = pending[np.isnan(reached)], 1.5 * reach
        self.reach = max(needed, FIRST_REACH_CELLS * np.sqrt(tiles.area[places].max()))
        return chords, replicates

    def _grow(
        self,
        window: Window,
        events: Events,
        site: int,
        sure: float,
        chords: np.ndarray,
        replicates: np.ndarray,
    ) -> float:
        """The chord that the site needed; NaN if the window, whole up to `sure`, is too small."""
        diameter, is_whole = self.tiles.diameter, sure == np.inf
        limit = 2**31 if is_whole else ring_of(sure**2, diameter) - 1
        keys = distance_keys(window.points, site, diameter, limit)
        keys.sort()
        own = own_events(window.depths[site], events.in_time, chords.size)
        return grow_ball(
            *(window, site, keys, is_whole, own, events.steps, events.words, self.counts),
            *(self.request.alpha, self.rung_growth, chords, replicates),
        )


THETA3 = ConfidenceRange(
    name="theta3",
    symbol="θ₃",
    title="Mostly extreme radius",
    meaning="The radius at which the circle around the site stops being mostly extreme.",
    extension=False,
    bytes_per_event=0,
    sites_per_task=64,
    version=2,
)
