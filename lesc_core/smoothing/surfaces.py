"""From excursion sets to every site's smoothed scaling line, with its replicates."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..coefficients import event_ranges
from ..errors import DataError
from ..flags import Flag
from ..inference.bootstrap import resampling_counts
from ..inference.lines import MIN_LEVELS
from ..method import Method
from ..progress import Progress, part
from ..results import Fit
from ..sets import ExcursionSets
from ..thresholds import rarity
from .covariates import standardised
from .options import Smoothing
from .regression import Penalties, Regression
from .resampling import bootstrap, choose_penalties, held_out_steps, thinned
from .rows import Rows, group_rows
from .splines import Splines

# A quantile sees only which side a range is on, so 0 and ∞ need only lie well beyond the rest.
BEYOND = 10


class Model(NamedTuple):
    """A regression, with what was taken from its terms to centre and scale them."""

    regression: Regression
    mean_rarity: float
    scales: np.ndarray

    def lines(self, coefficients: np.ndarray) -> np.ndarray:
        """Intercept and slope (site, 2), with the maps' effects and the series at their means."""
        local = self.regression.at_sites(coefficients)
        from_maps = (local[:, 2:] * self.regression.rows.maps).sum(axis=1)
        return np.stack([local[:, 0] + from_maps - self.mean_rarity * local[:, 1], local[:, 1]], 1)

    def effects(self, coefficients: np.ndarray) -> np.ndarray:
        return coefficients[2 * self.regression.splines.size :] / self.scales


class Smoothed(NamedTuple):
    fit: Fit
    penalties: Penalties
    effects: np.ndarray
    effect_shifts: np.ndarray  # (covariate, replicate)


def build_model(
    sets: ExcursionSets,
    plain: Fit,
    method: Method,
    knots: int,
    covariates: dict[str, np.ndarray],
    progress: Progress,
) -> Model:
    """The regression over the sites and levels at which the `plain` fit has a logarithm."""
    sites = plain.sites
    x = rarity(1 - sites["exceedance_rate"])
    usable = (sites["theta_empirical"] > 0) & np.isfinite(sites["theta_empirical"] + x)
    usable &= np.diff(sites["threshold"], axis=1, prepend=np.nan) != 0
    if usable.sum(axis=1).max() < MIN_LEVELS:
        raise DataError(
            f"No site has {MIN_LEVELS} levels at which {method.coefficient} is finite and above 0, "
            "so there is nothing to smooth; use more fit levels or another coefficient."
        )
    mean_rarity = float(np.average(x[usable], weights=sites["n_events"][usable]))
    fitted = usable.any(axis=1)
    cells = sites["cell"][fitted]
    maps, series, scales = standardised(covariates, cells, sets.steps, sets.grid.shape[1])

    wanted = np.zeros((sets.domain.size, usable.shape[1]), bool)
    wanted[sites["cell"]] = usable
    events = event_ranges(sets, method.coefficient, progress)
    starts, step, distance = group_rows(
        events.cell, events.level, events.step, events.distance, wanted
    )
    shortest = distance.min(where=distance > 0, initial=np.inf)
    longest = distance.max(where=distance < np.inf, initial=0)
    log_range = np.log(distance.clip(shortest / BEYOND, longest * BEYOND, distance), distance)
    centred = np.where(usable, x - mean_rarity, 0)[fitted].astype(np.float32)
    rows = Rows(cells, starts[cells], centred, maps, series, step, log_range)

    grid, domain = sets.grid, sets.domain
    # An edge towards the next column is as long as the rows are apart.
    apart = np.median(grid.edge_to_next_column[domain]), np.median(grid.edge_to_next_row[domain])
    splines = Splines(domain, knots, apart, grid.wraps)
    return Model(Regression(rows, splines, method.alpha), mean_rarity, scales)


def smooth(
    model: Model, plain: Fit, method: Method, smoothing: Smoothing, progress: Progress
) -> Smoothed:
    """Choose the penalties, fit all rows and bootstrap; the lines replace those of `plain`."""
    whole, thin = model.regression, thinned(model.regression)
    n_steps = whole.rows.series.shape[1]
    penalties = smoothing.penalty
    if isinstance(penalties, str):
        held_out = held_out_steps(n_steps, smoothing.folds)
        penalties = choose_penalties(thin, held_out, part(progress, 0, 0.25))
    every_step = np.ones(n_steps)
    centre = thin.fit(penalties, every_step, thin.flat_start(), part(progress, 0.25, 0.26))
    solution = whole.fit(penalties, every_step, centre.coefficients, part(progress, 0.26, 0.3))
    if not (centre.converged and solution.converged):
        raise DataError("The smoothed surfaces did not settle; give a larger penalty.")
    counts = resampling_counts(n_steps, method.n_boot, plain.block_length, method.seed)
    replicates = bootstrap(thin, penalties, centre.coefficients, counts, part(progress, 0.3, 1))

    fitted = np.isin(plain.sites["cell"], whole.rows.cells)
    line = np.full((len(fitted), 2), np.nan)
    line[fitted] = model.lines(solution.coefficients)
    line_shifts = np.full((*line.shape, method.n_boot), np.nan, np.float32)
    effect_shifts = np.full((len(model.scales), method.n_boot), np.nan, np.float32)
    for boot, replicate in enumerate(replicates):
        if replicate.converged:
            shift = replicate.coefficients - centre.coefficients
            line_shifts[fitted, :, boot] = model.lines(shift)
            effect_shifts[:, boot] = model.effects(shift)

    flags = plain.sites["flags"] & ~np.int16(Flag.NO_FIT) | Flag.NO_FIT.where(~fitted)
    sites = plain.sites | {"line": line, "line_shifts": line_shifts, "flags": flags}
    unsettled = sum(not replicate.converged for replicate in replicates)
    notes = "\n".join(filter(None, [plain.notes, *_notes(model, plain, penalties, unsettled)]))
    effects = model.effects(solution.coefficients)
    return Smoothed(replace(plain, sites=sites, notes=notes), penalties, effects, effect_shifts)


def _notes(model: Model, plain: Fit, penalties: Penalties, unsettled: int) -> list[str]:
    size = model.regression.rows.size
    left_out = int(plain.sites["n_events"].sum()) - size
    return [
        f"Smoothed {size:,} event ranges with penalties {penalties[0]:g} and {penalties[1]:g}.",
        f"Left out {left_out:,} at levels that repeat or whose quantile is 0 or ∞."
        * (left_out > 0),
        f"Left out {unsettled} bootstrap fits that did not settle." * (unsettled > 0),
    ]
