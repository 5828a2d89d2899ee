"""The dated event that stands for a site's footprint."""

from dataclasses import dataclass

import numpy as np

from .._parameters import documented
from ..coefficients.limits import calm_beyond_coast
from ..excursions.sets import Block, ExcursionSets
from ..geometry.coasts import framed
from ..geometry.runs import patch_meets_edge


@dataclass(frozen=True, eq=False)
class TypicalEvent:
    """The site's `patch` (y, x) on one `step` of the sets, and its `area`.

    `is_cut_off` says that it meets the edge of the data, beyond which it may go on. `areas` are
    those of the site's patch on each of its events, which are the `steps`. The largest of them
    may be cut off too, or even cover every cell that has data. One that is cut off `ends_at_coast`
    if it meets only coasts, so that its area is whole.
    """

    step: int
    patch: np.ndarray
    area: float
    is_cut_off: bool
    steps: np.ndarray
    areas: np.ndarray
    largest_is_cut_off: bool = False
    largest_covers_all: bool = False
    ends_at_coast: bool = False
    largest_ends_at_coast: bool = False


@documented
def typical_event(
    sets: ExcursionSets,
    cell: tuple[int, int],
    level: int = -1,
    alpha: float = 0.5,
    area: float | None = None,
) -> TypicalEvent | None:
    """The event whose patch gives the site's empirical footprint, or is nearest to an area.

    Parameters
    ----------
    level
        Indexes `sets.levels`.
    alpha
        Which quantile of the patches' areas is wanted.
    area
        Take the event nearest to this area instead, such as π θ² of the fitted footprint.

    Returns
    -------
    TypicalEvent or None
        None if the site has no event at that level.
    """
    level = range(len(sets.levels))[level]
    (depths,) = sets.series(np.array([np.ravel_multi_index(cell, sets.grid.shape)]))
    if not (steps := np.flatnonzero(depths > level)).size:
        return None

    def patch_in(depth: np.ndarray) -> np.ndarray:
        labels = sets.grid.components(depth > level)
        return labels == labels[cell]

    def areas_in(block: Block) -> list[float]:
        events = np.flatnonzero(depths[block.steps] > level).tolist()
        own = (block.between(step, step + 1)[0] for step in events)
        return [sets.grid.cell_area[patch_in(depth)].sum() for depth in own]

    def on_step(step: int) -> tuple[np.ndarray, bool, bool, bool]:
        depth = sets.depth(step, step + 1)[0]
        patch, missing = patch_in(depth), depth < 0
        is_cut_off = patch_meets_edge(patch.view(np.int8), depth, sets.grid.wraps)
        in_frame = framed(patch.view(np.int8), sets.grid.wraps, 0)
        at_edge = patch_meets_edge(in_frame, calm_beyond_coast(sets, depth), sets.grid.wraps)
        return patch, is_cut_off, bool((patch | missing).all()), is_cut_off and not at_edge

    areas = np.concatenate([areas_in(block) for block in sets.blocks])
    if area is None:
        area = np.sort(areas)[int(np.ceil(alpha * areas.size * (1 - 1e-12))) - 1]
    chosen = np.abs(np.log(areas / area)).argmin()
    patch, is_cut_off, _, ends_at_coast = on_step(steps[chosen])
    _, largest_is_cut_off, covers_all, largest_ends_at_coast = on_step(steps[areas.argmax()])
    return TypicalEvent(
        *(int(steps[chosen]), patch, float(areas[chosen]), is_cut_off, steps, areas),
        largest_is_cut_off=largest_is_cut_off,
        largest_covers_all=covers_all,
        ends_at_coast=ends_at_coast,
        largest_ends_at_coast=largest_ends_at_coast,
    )
