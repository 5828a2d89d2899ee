"""The scaling fit at a batch of sites: everything that intervals at any level need."""

import numpy as np

from ..coefficients import Request
from ..flags import Flag
from ..thresholds import MIN_EVENTS, rarity
from .events import count_events
from .lines import MIN_LEVELS, ZERO_VARIANCE, fit_lines, inverse_variance_weights, variances

SiteFits = dict[str, np.ndarray]
"""Arrays whose first axis is the site; DIMENSIONS names their other axes."""

DIMENSIONS = {
    "theta_empirical": ("fit_level",),
    "threshold": ("fit_level",),
    "n_events": ("fit_level",),
    "n_episodes": ("fit_level",),
    "exceedance_rate": ("fit_level",),
    "fitted_range": ("end",),
    "line": ("term",),
    "line_shifts": ("term", "replicate"),
}


def fit_sites(
    request: Request, sites: slice, estimates: np.ndarray, replicates: np.ndarray, gap: int
) -> SiteFits:
    """Regress log θ on x = log(−log(1 − p)) at each site.

    `line` holds the intercept and the slope, and `line_shifts` each replicate's change in them.
    """
    sets, cells = request.sets, request.cells[sites]
    thresholds = sets.thresholds.reshape(request.n_levels, -1)[:, cells].T
    n_events, n_episodes, n_present = count_events(request.series[sites], request.n_levels, gap)
    rate = n_events / n_present[:, None]
    if sets.known_levels:
        rate = np.broadcast_to(1 - sets.levels, rate.shape)
    x = rarity(1 - rate)
    repeated = np.diff(thresholds, axis=1, prepend=np.nan) == 0
    with np.errstate(all="ignore"):
        log_theta = np.log(estimates)
        shifts = np.log(replicates / estimates[..., None].astype(np.float32))
    usable = np.isfinite(log_theta) & ~repeated & (np.isfinite(x) | (request.n_levels == 1))

    variance = variances(shifts)
    resampled = shifts.shape[2] > 0
    weights = inverse_variance_weights(variance, usable) if resampled else 1.0 * usable * n_events
    if request.n_levels == 1:
        # One threshold has no slope, but its own value has an interval: a level line holds both.
        line = np.stack([np.where(usable, log_theta, np.nan)[:, 0], np.zeros(cells.size)], axis=1)
        line_shifts = np.concatenate([shifts, np.zeros_like(shifts)], axis=1)
        lack_of_fit = np.full(cells.size, np.nan)
    else:
        own = fit_lines(x, log_theta[..., None], weights, MIN_LEVELS)
        # The line is linear in log θ, so a replicate's line is the sample's plus that of its shifts.
        moved = fit_lines(x, shifts, weights, MIN_LEVELS)
        line, line_shifts = own[:2, :, 0].T, moved[:2].transpose(1, 0, 2)
        beyond = (moved[2] >= own[2] - 1e-9).sum(axis=1)
        lack_of_fit = (1 + beyond) / (1 + np.isfinite(moved[2]).sum(axis=1))
        lack_of_fit[np.isnan(line[:, 0]) | (not resampled)] = np.nan

    area = sets.grid.cell_area
    domain_radius = np.sqrt(sets.derived("domain area", lambda: area[sets.domain].sum()) / np.pi)
    cell_size = np.sqrt(area.reshape(-1)[cells, None])
    any_level = {
        Flag.FEW_EVENTS: n_events < MIN_EVENTS,
        Flag.DOMAIN_LIMITED: estimates >= domain_radius * (1 - 1e-9),
        Flag.RESOLUTION_LIMITED: estimates < 3 * cell_size * (1 - 1e-9),
        Flag.TIED_THRESHOLDS: repeated,
        Flag.NO_FIT: np.isnan(line) | (request.n_levels == 1),
        Flag.ZERO_VARIANCE: usable & (variance <= ZERO_VARIANCE) & resampled,
    }
    nominal = np.where(usable, sets.levels if sets.nominal_levels else 1 - rate, np.nan)
    return {
        "cell": cells,
        "theta_empirical": estimates,
        "threshold": thresholds,
        "n_events": n_events,
        "n_episodes": n_episodes,
        "exceedance_rate": rate,
        "fitted_range": np.stack([np.fmin.reduce(nominal, 1), np.fmax.reduce(nominal, 1)], axis=1),
        "line": line,
        "line_shifts": line_shifts.astype(np.float32),
        "degrees_of_freedom": np.where(usable, n_episodes, np.inf).min(axis=1) - 1,
        "lack_of_fit": lack_of_fit,
        "flags": np.bitwise_or.reduce([f.where(at.any(axis=1)) for f, at in any_level.items()]),
    }
