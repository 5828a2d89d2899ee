"""θ₃: the smallest radius at which the ball's mean exceeding share falls below α.

The share is not monotone, so the estimate checks every radius. Replicates are checked on *rungs*,
each time the ball has grown by RUNG_GROWTH in area, and interpolated between them. Once the ball
holds 100 cells it grows by three to six times as much, and its shares come from an even sample of
its cells. Rungs far from every replicate's crossing are passed over.
"""

from dataclasses import dataclass

import numpy as np

from ..excursions.sets import ExcursionSets
from ..execution.parallel import kernel, slices
from ..execution.progress import Progress
from .ball_replicates import Resampling, WorkArrays, area_spans, grains_of, replicate_crossings
from .ball_walk import LINE, Window, chord_of, first_crossing, rings_of
from .base import Estimator, SiteRequest
from .event_bits import Events
from .limits import farthest_distance
from .site_events import keep_exceeding
from .summaries import counts_in_lanes
from .tiles import TiledCoefficient, Tiles

# About 8%, and irrational so that whole numbers of cells never land on a rung.
RUNG_GROWTH = 2 ** (1 / 9)
FIRST_REACH_CELLS = 12
# Sites take each level together, while its bits are in the cache; their walks have so many cells.
WALKED_AT_ONCE = 2**17


@dataclass(frozen=True, kw_only=True)
class ConfidenceRange(TiledCoefficient):
    rung_growth: float = RUNG_GROWTH

    def limit(self, sets: ExcursionSets, cells: np.ndarray) -> np.ndarray:
        return farthest_distance(sets, cells)

    def estimator(self, request: SiteRequest, progress: Progress) -> Estimator:
        search = _Search(request, Tiles.of(request.sets, progress), self.rung_growth)

        def estimate(sites: slice) -> tuple[np.ndarray, np.ndarray]:
            chords, replicates = search.squared_chords(sites)
            return request.sets.grid.distance(chords), request.sets.grid.distance(replicates)

        return estimate


class _Search:
    """Grows balls in a window of tiles round a few sites, and widens it for those that need more.

    `reach` starts each window from what the last sites needed. It changes only the time taken.
    """

    def __init__(self, request: SiteRequest, tiles: Tiles, rung_growth: float) -> None:
        self.request, self.tiles, counts = request, tiles, counts_in_lanes(request)
        most, mean_area = int(counts.max(initial=1)), tiles.area.mean()
        self.resampling = Resampling(counts, most, float(request.alpha), rung_growth, mean_area)
        self.spans = request.sets.derived("spans", lambda: area_spans(request.sets, tiles.cells))
        self.reach = FIRST_REACH_CELLS * request.sets.grid.cell_size
        firsts, sizes = tiles.starts[:-1], np.diff(tiles.starts)
        self.centres = np.add.reduceat(tiles.points, firsts, axis=1) / sizes
        offsets = np.linalg.norm(tiles.points - np.repeat(self.centres, sizes, axis=1), axis=0)
        self.radii = np.maximum.reduceat(offsets, firsts)

    def squared_chords(self, sites: slice) -> tuple[np.ndarray, np.ndarray]:
        request, tiles = self.request, self.tiles
        chords, replicates = request.blank(sites)
        series = request.series[sites]
        events = Events.of(series, request.n_levels, multiple=LINE)
        places = tiles.places_of(request.cells[sites], request.sets.grid.shape[1])
        # No cell of a tile is nearer to a site than this (site, tile).
        apart = tiles.points[:, places, None] - self.centres[:, None]
        nearest = np.linalg.norm(apart, axis=0) - self.radii
        scratch = WorkArrays.of(events.steps.size, self.resampling.counts.shape[1])
        pending, reach, needed = np.flatnonzero(series.max(axis=1) > 0), self.reach, 0.0
        while pending.size:
            is_read = nearest[pending].min(axis=0) <= reach
            held = tiles.places_in(np.flatnonzero(is_read))
            spans, bits = self.spans[held], tiles.bits(np.flatnonzero(is_read), events, LINE)
            window = Window(
                tiles.points.take(held, axis=1), tiles.area[held], spans, grains_of(spans),
                tiles.has_gaps[held], bits, events.words // LINE, tiles.diameter,
            )  # fmt: skip
            sure = nearest[:, ~is_read].min(axis=1, initial=np.inf)
            inside, reached = held.searchsorted(places[pending]), np.empty(pending.size)
            for some in slices(pending.size, WALKED_AT_ONCE // held.size):
                chosen = pending[some]
                reached[some] = _grow_balls(
                    *(window, inside[some], sure[chosen], chosen, series),
                    *(events.steps, events.in_time, self.resampling, scratch, chords, replicates),
                )
            needed = np.fmax.reduce(reached, initial=needed)
            pending, reach = pending[np.isnan(reached)], 1.5 * reach
        self.reach = max(needed, FIRST_REACH_CELLS * np.sqrt(tiles.area[places].max()))
        return chords, replicates


THETA3 = ConfidenceRange(
    name="theta3",
    symbol="θ₃",
    title="Mostly extreme radius",
    meaning="The radius at which the circle around the site stops being mostly extreme.",
    question="How far out is most of the area hit?",
    use="For a network or a service area round the site.",
    claim="On average over such events, {alpha} or more of the area within {size} is {extreme} too",
    from_site=True,
    extension=False,
    bytes_per_event=0,
    sites_per_task=128,
    version=4,
)


@kernel
def _grow_balls(
    window: Window,
    places: np.ndarray,
    sure: np.ndarray,
    sites: np.ndarray,
    series: np.ndarray,
    steps: np.ndarray,
    in_time: np.ndarray,
    resampling: Resampling,
    scratch: WorkArrays,
    estimates: np.ndarray,
    replicates: np.ndarray,
) -> np.ndarray:
    """The least r² with mean over events of (exceeding area / observed area in the ball) < α.

    Parameters
    ----------
    window, places : the cells, and some sites among them
    sure : for each, the chord within which the window has every cell; ∞ if it has the domain
    sites : their rows in `series` (site, step), and in the two tables of squared chords
    steps, in_time : those of the window's `Events`

    Returns the longest chord that each site needed, or NaN if the window is too small.
    """
    keys = np.empty(window.area.size, np.int64)
    walks = [rings_of(window, places[n], sure[n], keys) for n in range(sites.size)]
    needed, path, is_whole = (
        np.zeros(sites.size),
        np.empty((window.area.size, 2)),
        sure[0] == np.inf,
    )
    # In the order of time, so that no sum depends on other sites.
    left, n_left = np.empty((sites.size, steps.size), np.uint32), np.full(sites.size, steps.size)
    own_steps = np.empty_like(steps)
    for index in range(sites.size):
        for event in range(steps.size):
            left[index, event] = in_time[event]
    for level in range(estimates.shape[1]):
        for index, rings in enumerate(walks):
            site, events = sites[index], left[index, : n_left[index]]
            n_left[index] = count = keep_exceeding(series[site], level, steps, events, own_steps)
            if count == 0 or np.isnan(needed[index]):
                continue
            if rings.ends.size == 0:
                needed[index] = np.nan
                continue
            found, n_checks = first_crossing(
                window, rings, level, events[:count], resampling.alpha, scratch.areas, keys, path
            )
            estimates[site, level], chord = found, np.sqrt(found)
            if replicates.size and (found < np.inf or is_whole):
                farthest = replicate_crossings(
                    window, rings, is_whole, level, events[:count], own_steps[:count], resampling,
                    path[:n_checks], scratch, replicates[site, level],
                )  # fmt: skip
                chord = max(chord, farthest)
            if chord == np.inf:
                chord = chord_of(window, rings, rings.ends.size - 1) if is_whole else np.nan
            needed[index] = np.maximum(needed[index], chord)
    return needed
