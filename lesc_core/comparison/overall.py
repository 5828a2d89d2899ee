"""One number for the whole map, with replicates that keep the dependence between sites."""

import numpy as np

from ..inference.intervals import Estimate
from ..inference.lines import variances


def over_the_map(change: Estimate, areas: np.ndarray) -> Estimate:
    """The area-weighted mean over the sites that have a value, as an estimate at one site."""
    weights = np.where(np.isfinite(change.value), areas, 0.0)
    value, shifts = _mean(change.value[:, None], weights), _mean(change.shifts, weights)[None]
    correction = np.broadcast_to(change.correction, weights.shape)
    freedom = None
    if change.degrees_of_freedom is not None:
        # A mean with 1/m of a site's variance is like one of m independent sites, and the
        # degrees of freedom of independent parts add up.
        of_sites = _mean(variances(change.shifts[:, None]), weights)
        parts = np.fmax(of_sites / np.fmax(variances(shifts[None])[0], 1e-30), 1)
        freedom = np.floor(parts * _mean(change.degrees_of_freedom[:, None], weights)).clip(1, 1e6)
    return Estimate(value, shifts, freedom, np.nan_to_num(_mean(correction[:, None], weights)))


def _mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Of each column's finite values."""
    known = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        total = np.einsum("s,sr->r", weights, np.where(known, values, 0))
        return total / np.einsum("s,sr->r", weights, known)
