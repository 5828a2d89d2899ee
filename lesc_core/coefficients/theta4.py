"""θ₄: the radius of the largest region that exceeds as a whole in at least 1 − α of events.

Regions grow in order of falling co-exceedance count (Bolin and Lindgren 2015). Replicates
resample the events and keep the sample's order of growth.

A site's count against a tile's deepest values bounds its count against every cell there, so tiles
are opened best first, and most are never read.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..excursions.sets import ExcursionSets
from ..execution.progress import Progress, silent
from .base import Estimator, SiteRequest
from .event_bits import Events
from .limits import domain_radius
from .region_walk import OpenedTiles, grow_regions, tile_bounds
from .summaries import counts_in_lanes
from .tiles import TiledCoefficient, Tiles

# Tiles are first read where they may share this much of a site's events; others when they are met.
FIRST_SHARE = 0.8
FEW_EVENTS = 128


@dataclass(frozen=True, kw_only=True)
class ConfidenceRegion(TiledCoefficient):
    def limit(self, sets: ExcursionSets, cells: np.ndarray) -> np.ndarray:
        return domain_radius(sets, cells)

    def estimator(self, request: SiteRequest, progress: Progress) -> Estimator:
        tiles = Tiles.of(request.sets, progress)
        in_lanes = replace(request, counts=counts_in_lanes(request))

        def estimate(sites: slice) -> tuple[np.ndarray, np.ndarray]:
            areas, replicates = request.blank(sites)
            events = Events.of(request.series[sites], request.n_levels)
            # With few events, chance brings in far tiles; those are read for the rare levels alone.
            split = int((events.counts > FEW_EVENTS).sum())
            for levels in (slice(split), slice(split, None)):
                _grow(in_lanes, tiles, sites, levels, areas, replicates, np.empty((0, 0), np.int64))
            return np.sqrt(areas / np.pi), np.sqrt(replicates / np.pi)

        return estimate


THETA4 = ConfidenceRegion(
    name="theta4",
    symbol="θ₄",
    title="Reliable core",
    meaning="The radius of the largest area that is usually extreme all at once.",
    question="How large a core is reliably hit?",
    use="For the places that can be expected to fail together.",
    claim="In {kept} of such events, one fixed region is {extreme} as a whole; a disc of its "
    "area has a radius of {size}",
    caveat="The region need not be round, nor centred on the site.",
    extension=False,
    bytes_per_event=0,
    sites_per_task=128,
)


def confidence_region(
    sets: ExcursionSets, cell: tuple[int, int], level_index: int, alpha: float = 0.5
) -> np.ndarray:
    """The cells (y, x) of θ₄'s region; none if the site has no event."""
    tiles, site = Tiles.of(sets, silent), np.array([cell[0] * sets.grid.shape[1] + cell[1]])
    request = SiteRequest(
        sets, site, sets.series(site), alpha, np.empty((sets.n_steps, 0), np.int16)
    )
    region = np.zeros(sets.grid.shape, bool)
    members = np.full((request.n_levels, tiles.cells.size), -1)
    _grow(request, tiles, slice(1), slice(None), *request.blank(slice(1)), members)
    cells = members[level_index]
    region.reshape(-1)[cells[cells >= 0]] = True
    return region


def _grow(
    request: SiteRequest,
    tiles: Tiles,
    sites: slice,
    levels: slice,
    areas: np.ndarray,
    replicates: np.ndarray,
    members: np.ndarray,
) -> None:
    """`grow_regions` for these sites, with more tiles each time until none is left wanting."""
    series = request.series[sites]
    events = Events.of(series, request.n_levels, levels)
    if events.steps.size == 0:
        return
    n_tiles = tiles.starts.size - 1
    own, deepest = (
        events.bits([(depths, 0, size)], size, 1)[:, :-1, 0].copy()
        for depths, size in ((series.T.copy(), len(series)), (tiles.deepest, n_tiles))
    )
    bounds, pending, wanted = tile_bounds(own, deepest, events.words, FIRST_SHARE)
    places = tiles.places_of(request.cells[sites], request.sets.grid.shape[1])
    counts = request.counts[events.steps]
    first_slots, bits = np.full(wanted.size, -1), own[:, :0]
    while pending.any():
        new = np.flatnonzero(wanted & (first_slots < 0))
        sizes = np.diff(tiles.starts)[new]
        first_slots[new] = bits.shape[1] + np.cumsum(sizes) - sizes
        bits = np.hstack([bits, tiles.bits(new, events, 1)[:, :-1, 0]])
        opened = OpenedTiles(
            *(tiles.cells, tiles.starts, tiles.points, tiles.area, tiles.diameter),
            *(first_slots, bits, events.words, wanted),
        )
        found = areas, replicates, members
        grow_regions(opened, places, own, bounds, counts, request.alpha, pending, *found)
