"""Intervals widened by the error that regridding or rounding leaves in a difference.

Resampling the same weather on both sides gives intervals so narrow that this error alone would be
significant. `python -m benchmarks.comparisons --grids` measures it.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import scipy

from ..inference.intervals import Estimate
from ..inference.lines import variances
from .rounding import Precision
from .shift import Shift

# Each is the half-width of a 95% interval: of log θ, of β, and of the log of a frequency.
MARGINS = {"theta_ratio": 0.03, "beta_difference": 0.05}
FREQUENCY_MARGIN = 0.1
SHARE_OF_OWN_ERROR = 1 / 3
# The margins of θ and β double where a side's step is this share of its standard deviation: which
# values then tie depends on where the steps fall.
COARSE_STEP = 0.1


def note(scale: float = 1) -> str:
    """What the result says of its margins, which `widened` was given this `scale` of."""
    of_theta, of_beta = (scale * MARGINS[name] for name in ("theta_ratio", "beta_difference"))
    return (
        "Regridding, rounding and ties leave an error of their own, so intervals allow for a "
        f"further {of_theta:.0%} in θ, {of_beta:g} in β and at least {FREQUENCY_MARGIN:.0%} in a "
        "frequency."
    )


def scale_for(precisions: Iterable[Precision]) -> float:
    """The factor on the margins of θ and β, for sides that are stored so."""
    return 2 if any(map(is_coarse, precisions)) else 1


def is_coarse(precision: Precision) -> bool:
    return precision.step > COARSE_STEP * precision.deviation


def widened(
    change: Estimate, name: str, of_a: Estimate | None = None, scale: float = 1
) -> Estimate:
    """A difference of log θ or of β, with `scale` times its margin added in quadrature. The
    interval then holds every value within that of the estimate.

    At a single site, a step near the threshold may be an event on one side only, which resampling
    both sides together does not see. There the margin grows with the error `of_a` alone.
    """
    margin = scale * MARGINS[name] + np.nan_to_num(np.abs(change.correction), posinf=0)
    if of_a is not None:
        margin = margin + SHARE_OF_OWN_ERROR * 1.96 * np.sqrt(variances(of_a.shifts[:, None])[:, 0])
    return replace(change, shifts=_with_margin(change.shifts, np.reshape(margin, (-1, 1))))


def widened_shift(
    shift: Shift, n_steps: int, is_regridded: bool, gap: float = 0, is_treated: bool = True
) -> Shift:
    """The shift with a margin on how often B passes A's threshold, and on the threshold that does
    as much. One step of B's `n_steps` is added, as it may fall on either side of A's threshold.

    At the edge of a regridded domain, the two sides' cells reach over different ground, so the
    margin grows with the share of cells that lie there. The threshold's margin is at least the
    `gap` between twins, and no more than that unless a side `is_treated`.
    """
    if not shift.rate_shifts.size:
        return shift
    rate = float(np.nanmedian(shift.rate_b))
    inside = np.isfinite(shift.rate_a)
    at_edge = 1 - scipy.ndimage.binary_erosion(inside).sum() / inside.sum() if is_regridded else 0
    relative = FREQUENCY_MARGIN * (1 + 2 * at_edge)
    # In an exponential tail, a threshold higher by the mean excess is passed e times less often.
    excess = float(shift.mean_excess)
    higher = max(gap, relative * excess * is_treated)
    relative = max(relative, higher / excess) if excess else relative
    margin = relative * min(rate, 1 - rate) + 1 / n_steps
    angles = np.arcsin(np.sqrt(np.clip([rate - margin, rate + margin], 0, 1)))
    return replace(
        shift,
        change_shifts=_with_margin(shift.change_shifts[None], higher)[0],
        rate_shifts=_with_margin(shift.rate_shifts[None], np.ptp(angles) / 2)[0],
    )


def _with_margin(shifts: np.ndarray, margin: np.ndarray | float) -> np.ndarray:
    """Replicates (site, replicate) stretched about their mean to hold a further normal error."""
    if (n_boot := shifts.shape[1]) < 2:
        return shifts
    known = np.isfinite(shifts)
    count = known.sum(axis=1, keepdims=True).clip(1)
    mean = np.where(known, shifts, 0).sum(axis=1, keepdims=True) / count
    variance = variances(shifts[:, None])
    scores = scipy.special.ndtri((np.arange(n_boot) + 0.5) / n_boot)
    with np.errstate(all="ignore"):
        standard = np.where(variance > 1e-12, (shifts - mean) / np.sqrt(variance), scores)
        wider = mean + standard * np.sqrt(variance + (margin / 1.96) ** 2)
    return np.where(known, wider, shifts).astype(shifts.dtype)
