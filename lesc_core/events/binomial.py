"""The exact interval of a share of successes."""

from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike


def binomial_bounds(
    successes: ArrayLike, trials: ArrayLike, confidence: float
) -> tuple[np.ndarray, np.ndarray]:
    """Clopper and Pearson's bounds. The counts need not be whole; without trials both are NaN."""
    hits = np.asarray(successes, float)
    misses, tail = np.subtract(trials, hits), (1 - confidence) / 2
    known = hits + misses > 0
    lower = np.where(hits > 0, scipy.special.betaincinv(hits, misses + 1, tail), 0)
    upper = np.where(misses > 0, scipy.special.betaincinv(hits + 1, misses, 1 - tail), 1)
    return np.where(known, lower, np.nan), np.where(known, upper, np.nan)


def chances(
    name: str, count: Any, total: Any, confidence: float, meaning: str = "with an event"
) -> dict[str, tuple[Any, str]]:
    """The share of years `count` / `total` and its bounds, each with its long name."""
    lower, upper = binomial_bounds(count, total, confidence)
    bound = f"bound of the {100 * confidence:g}% binomial interval of {name}"
    with np.errstate(invalid="ignore"):
        return {
            name: (count / total, f"share of the years {meaning}"),
            f"{name}_lower": (lower, f"lower {bound}"),
            f"{name}_upper": (upper, f"upper {bound}"),
        }
