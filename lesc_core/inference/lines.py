"""Weighted straight lines through log θ, for the sample and every replicate."""

import numpy as np

from ..execution.parallel import kernel

MIN_LEVELS = 3
# Below this, a variance of log θ is the rounding of single-precision replicates.
ZERO_VARIANCE = 1e-11
# A flat line must not pass for a significant slope by a rounding error.
ZERO_SLOPE = 1e-7


@kernel
def variances(values: np.ndarray) -> np.ndarray:
    """The variance over the finite replicates of (site, level, replicate); 0 if under two."""
    result = np.zeros(values.shape[:2])
    for site in range(values.shape[0]):
        for level in range(values.shape[1]):
            count, total, squares = 0, 0.0, 0.0
            for value in values[site, level]:
                if abs(value) < np.inf:
                    count += 1
                    total += value
                    squares += np.float64(value) ** 2
            if count > 1:
                result[site, level] = max(squares - total**2 / count, 0.0) / (count - 1)
    return result


def inverse_variance_weights(variance: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """1 / variance. A level whose variance is 0 is given the site's smallest other variance."""
    varies = usable & (variance > ZERO_VARIANCE)
    smallest = np.where(varies, variance, np.inf).min(axis=1, keepdims=True)
    stand_in = np.where(np.isinf(smallest), 1.0, smallest)
    return np.where(usable, 1 / np.where(varies, variance, stand_in), 0.0)


@kernel
def fit_lines(x: np.ndarray, y: np.ndarray, weights: np.ndarray, min_levels: int) -> np.ndarray:
    """Intercept, slope and weighted residual sum of squares, of shape (3, site, replicate).

    `x` and `weights` are (site, level) and `y` is (site, level, replicate). Each replicate uses
    the levels at which it is finite, and is NaN with fewer than `min_levels` of them.
    """
    n_sites, n_levels, n_boot = y.shape
    lines = np.full((3, n_sites, n_boot), np.nan)
    sums = np.empty((7, n_boot))
    for site in range(n_sites):
        sums[:] = 0
        origin = np.nan
        for level in range(n_levels):
            if weights[site, level] == 0:
                continue
            if np.isnan(origin):
                origin = x[site, level]
            at, given = x[site, level] - origin, weights[site, level]
            for boot in range(n_boot):
                known = abs(y[site, level, boot]) < np.inf
                weight = given if known else 0.0
                value = np.float64(y[site, level, boot]) if known else 0.0
                sums[0, boot] += weight
                sums[1, boot] += weight * at
                sums[2, boot] += weight * at * at
                sums[3, boot] += weight * value
                sums[4, boot] += weight * at * value
                sums[5, boot] += weight * value * value
                sums[6, boot] += 1.0 if known else 0.0
        for boot in range(n_boot):
            mean_x, mean_y = sums[1, boot] / sums[0, boot], sums[3, boot] / sums[0, boot]
            spread = sums[2, boot] - mean_x * sums[1, boot]
            joint = sums[4, boot] - mean_x * sums[3, boot]
            if sums[6, boot] >= min_levels and spread > 1e-12 * sums[2, boot]:
                slope = joint / spread if abs(joint / spread) > ZERO_SLOPE else 0.0
                lines[0, site, boot] = mean_y - slope * (mean_x + origin)
                lines[1, site, boot] = slope
                lines[2, site, boot] = sums[5, boot] - mean_y * sums[3, boot] - slope * joint
    return lines
