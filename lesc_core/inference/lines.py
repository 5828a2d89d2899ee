"""Weighted straight lines through log θ, for the sample and every replicate."""

import numpy as np

from ..execution.lanes import (
    as_bits,
    as_mask,
    convert,
    first_bits,
    load_over,
    popcount,
    spread,
    store,
    total,
    where,
)
from ..execution.parallel import kernel

MIN_LEVELS = 3
# Below this, a variance of log θ is the rounding of single-precision replicates.
ZERO_VARIANCE = 1e-11
# A flat line must not pass for a significant slope by a rounding error.
ZERO_SLOPE = 1e-7


@kernel
def variances(values: np.ndarray) -> np.ndarray:
    """The variance over the finite replicates of (site, level, replicate); 0 if under two."""
    values, result = np.ascontiguousarray(values), np.zeros(values.shape[:2])
    for site in range(values.shape[0]):
        for level in range(values.shape[1]):
            count, sums, squares = 0, spread(0.0, 16), spread(0.0, 16)
            for boot in range(0, values.shape[2], 16):
                own = convert(load_over(values, (site, level, boot), 16), np.float64)
                known = as_bits(own - own == 0) & first_bits(values.shape[2] - boot)
                own = where(as_mask(known, 16), own, 0)
                count, sums, squares = count + popcount(known), sums + own, squares + own * own
            if count > 1:
                scatter = total(squares) - total(sums) ** 2 / count
                result[site, level] = max(scatter, 0.0) / (count - 1)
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
    y, lines = np.ascontiguousarray(y), np.empty((3, n_sites, n_boot + 8))
    for site in range(n_sites):
        origin = np.nan
        for level in range(n_levels - 1, -1, -1):
            origin = x[site, level] if weights[site, level] != 0 else origin
        for boot in range(0, n_boot, 8):
            count = sum_w = sum_x = sum_xx = sum_y = sum_xy = sum_yy = spread(0.0, 8)
            for level in range(n_levels):
                if weights[site, level] == 0:
                    continue
                value = convert(load_over(y, (site, level, boot), 8), np.float64)
                is_known, at = value - value == 0, x[site, level] - origin
                weight = where(is_known, spread(np.float64(weights[site, level]), 8), 0)
                value, count = where(is_known, value, 0), where(is_known, count + 1, count)
                sum_w, sum_x, sum_y = sum_w + weight, sum_x + weight * at, sum_y + weight * value
                sum_xx += weight * at * at
                sum_xy += weight * at * value
                sum_yy += weight * value * value
            mean_x, mean_y = sum_x / sum_w, sum_y / sum_w
            scatter, joint = sum_xx - mean_x * sum_x, sum_xy - mean_x * sum_y
            slope = joint / scatter
            slope = where((slope > ZERO_SLOPE) | (slope < -ZERO_SLOPE), slope, 0)
            holds = (count >= min_levels) & (scatter > sum_xx * 1e-12)
            residual = sum_yy - mean_y * sum_y - slope * joint
            store(lines, (0, site, boot), where(holds, mean_y - slope * (mean_x + origin), np.nan))
            store(lines, (1, site, boot), where(holds, slope, np.nan))
            store(lines, (2, site, boot), where(holds, residual, np.nan))
    return lines[:, :, :n_boot].copy()
