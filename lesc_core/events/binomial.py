"""The exact interval of a share of successes."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special


def binomial_bounds(
    successes: ArrayLike, trials: ArrayLike, confidence: float
) -> tuple[np.ndarray, np.ndarray]:
    """Clopper and Pearson's bounds. The counts need not be whole; without trials both are NaN."""
    hits = np.asarray(successes, float)
    misses, tail = np.subtract(trials, hits), (1 - confidence) / 2
    known = hits + misses > 0
    lower = np.where(hits > 0, special.betaincinv(hits, misses + 1, tail), 0)
    upper = np.where(misses > 0, special.betaincinv(hits + 1, misses, 1 - tail), 1)
    return np.where(known, lower, np.nan), np.where(known, upper, np.nan)
