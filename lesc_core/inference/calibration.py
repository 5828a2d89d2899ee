"""The line on which calibrated intervals are centred, and its replicates.

Thresholds estimated from few events are noisy, which frays the excursion sets and biases θ low.
Resampling with fixed thresholds cannot see this. The bias is of order 1/n, so thresholds from
half the record double it, and twice the line less the halves' line is free of it to that order
(Quenouille's jackknife). Weights follow the event counts, because bootstrap variances are
smallest in the very samples that missed the large events. The replicates are spread to make up
for the dependence that the joins between blocks cut.
"""

import numpy as np

from .lines import MIN_LEVELS, fit_lines
from .sample import Sample


def corrected_line(
    whole: Sample, halved: Sample | None, usable: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Intercept and slope (site, term), and their replicates' shifts (site, term, replicate)."""
    weights = np.where(usable, whole.n_events, 0.0)

    def lines(x: np.ndarray, log_theta: np.ndarray, shifts: np.ndarray) -> list[np.ndarray]:
        return [fit_lines(x, y, weights, MIN_LEVELS)[:2] for y in (log_theta[..., None], shifts)]

    line, shifts = lines(whole.x, whole.log_theta, whole.shifts)
    if halved is not None:
        # A level at which the halves give no value is left uncorrected.
        known = np.isfinite(halved.log_theta) & np.isfinite(halved.x)
        halved_line, halved_shifts = lines(
            np.where(known, halved.x, whole.x),
            np.where(known, halved.log_theta, whole.log_theta),
            np.where(known[..., None], halved.shifts, whole.shifts),
        )
        line, shifts = 2 * line - halved_line, 2 * shifts - halved_shifts
    missed = (whole.variance_missed * usable).sum(axis=1) / usable.sum(axis=1).clip(1)
    return line[..., 0].T, shifts.transpose(1, 0, 2) * np.sqrt(missed)[:, None, None]
