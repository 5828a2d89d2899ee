"""Two sides that hold one record, stored in two ways.

Resampled together, such twins have intervals so narrow that the last bit of a number, or the
ground under a coastal cell, would pass for a difference in the weather.
"""

from collections.abc import Sequence

import numpy as np
import scipy

from ..inference.bootstrap import Timeline
from .units import Conversion

# Twins differ by less than this share of their standard deviation: they correlate above 0.98.
CLOSE = 0.2
# The least gap, as the same share, which covers single precision and a change of units.
LEAST_GAP = 1e-3
# Patterns under so many cells wide are finer than the smoothing of two grids leaves.
FINEST_CELLS = 1.5


def gap_between(
    samples: Sequence[np.ndarray], timelines: Sequence[Timeline], conversion: Conversion | None
) -> float:
    """How far twins typically differ on one step, beyond a steady offset, in A's units.

    It is 0 for sides that are no twins, and for those that put their shared steps in one order,
    since these have the same events. `samples` (step, cell) are of the same cells.
    """
    _, ours, theirs = np.intersect1d(
        timelines[0].positions, timelines[1].positions, return_indices=True
    )
    a, b = samples[0][ours].astype(float), samples[1][theirs].astype(float)
    if _have_one_order(a, b) or not (deviation := _deviation(a)):
        return 0.0
    conversion = conversion or Conversion(deviation / (_deviation(b) or 1))
    gap = _deviation(conversion.to_a(b) - a)
    return max(gap, LEAST_GAP * deviation) if gap < CLOSE * deviation else 0.0


def owed_to_grids(difference: np.ndarray) -> np.ndarray:
    """The part of a difference (y, x) of twins' oriented thresholds that changes by cell.

    It is largest at coasts and mountains, where the two grids' cells reach over different ground.
    """
    known = np.isfinite(difference)
    total, weight = (
        scipy.ndimage.gaussian_filter(np.where(known, one, 0.0), FINEST_CELLS, mode="constant")
        for one in (difference, 1.0)
    )
    # A threshold that fell below both sides' own could let in a mass of dry days.
    owed = np.maximum(difference - total / weight.clip(1e-12), np.minimum(difference, 0))
    return np.where(known, owed, 0)


def _have_one_order(a: np.ndarray, b: np.ndarray) -> bool:
    order = np.argsort(a, axis=0)
    rises = [np.sign(np.diff(np.take_along_axis(one, order, 0), axis=0)) for one in (a, b)]
    return np.array_equal(rises[0], rises[1], equal_nan=True)


def _deviation(series: np.ndarray) -> float:
    """The standard deviation in time of the median cell; ∞ if no cell has a value."""
    deviations = np.ma.masked_invalid(series).std(axis=0).compressed()
    return float(np.median(deviations)) if deviations.size else np.inf
