"""The regression's rows from the excursion sets; kept on disk if the field is not in memory."""

import numpy as np

from ..coefficients import event_ranges
from ..excursions.sets import ExcursionSets
from ..execution.parallel import kernel, slices
from ..execution.progress import Progress, part
from ..execution.spool import on_disk
from ..inference.fitting import sites_per_band

# A quantile sees only which side a range is on, so 0 and ∞ need only lie well beyond the rest.
BEYOND = 10
BYTES_PER_EVENT = 50


def gather(
    sets: ExcursionSets, coefficient: str, cells: np.ndarray, wanted: np.ndarray, progress: Progress
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`starts`, `step` and `log_range` of `Rows`, for the `wanted` (site, level) of `cells`."""
    band_size = sites_per_band(sets, 2, BYTES_PER_EVENT) if sets.compressed else cells.size
    bands = slices(cells.size, band_size)
    room = sum(int(block.depth().clip(0).sum()) for block in sets.blocks)
    column = on_disk if sets.compressed else np.empty
    steps, ranges = (column((room,), kind) for kind in (np.uint32, np.float32))
    starts = np.empty((cells.size, wanted.shape[1] + 1), np.int64)
    place = np.zeros(sets.domain.size, np.int32)
    size, shortest, longest = 0, np.inf, 0.0
    for index, band in enumerate(bands):
        report = part(progress, index / len(bands), (index + 1) / len(bands))
        events = event_ranges(sets, coefficient, report, cells[band])
        place[cells[band]] = np.arange(band.stop - band.start)
        own = _group(*events, place, wanted[band], steps[size:], ranges[size:])
        found = ranges[size : size + own[-1, -1]]
        shortest = min(shortest, found.min(where=found > 0, initial=np.inf))
        longest = max(longest, found.max(where=found < np.inf, initial=0))
        starts[band], size = size + own, size + found.size
    ranges = ranges[:size]
    np.log(ranges.clip(shortest / BEYOND, longest * BEYOND, ranges), ranges)
    return starts, steps[:size], ranges


@kernel
def _group(
    cell: np.ndarray,
    step: np.ndarray,
    level: np.ndarray,
    distance: np.ndarray,
    place: np.ndarray,
    wanted: np.ndarray,
    steps: np.ndarray,
    distances: np.ndarray,
) -> np.ndarray:
    """Counting sort of the `wanted` events into `steps` and `distances`; gives their starts."""
    starts = np.zeros((wanted.shape[0], wanted.shape[1] + 1), np.int64)
    for event in range(len(cell)):
        site = place[cell[event]]
        starts[site, level[event] + 1] += wanted[site, level[event]]
    starts = np.cumsum(starts).reshape(starts.shape)
    free = starts.copy()
    for event in range(len(cell)):
        site = place[cell[event]]
        if wanted[site, level[event]]:
            row = free[site, level[event]]
            steps[row], distances[row] = step[event], distance[event]
            free[site, level[event]] += 1
    return starts
