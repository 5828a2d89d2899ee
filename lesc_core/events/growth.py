"""The growth of a yearly series: the Theil–Sen slope of its logarithm, and Kendall's test of it.

Both take years as independent, and then find trends in runs of warm or cool years. Here Kendall's
score is judged against each year-to-year correlation that the series allows, by its likelihood.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

MIN_YEARS = 15
MIN_YEARS_WITH_EVENT = 5
# The lag-one correlations that are weighed; benchmarks/trends.py shows the false alarms they give.
CORRELATIONS = np.linspace(-0.3, 0.9, 49)


@dataclass(frozen=True, eq=False)
class Growth:
    """The factor `per_decade` and its bounds; `line` is (fit, lower, upper) for each value."""

    per_decade: float
    lower: float
    upper: float
    p_value: float
    line: np.ndarray


@dataclass(frozen=True, eq=False)
class SteadyScore:
    """A sum of signs where nothing changes: a mixture of beta distributions within ± `bound`.

    Normal ones would reach past the bound, and so doubt even a record that rose every year.
    """

    bound: float
    deviations: np.ndarray
    weights: np.ndarray

    def tail(self, score: float) -> float:
        """The chance of one at least as far from 0."""
        shape = ((self.bound / self.deviations.clip(1e-3)) ** 2 / 2 - 0.5).clip(0.5)
        below = scipy.special.betainc(shape, shape, (1 - score / self.bound) / 2)
        return min(float(2 * self.weights @ below), 1.0)

    def critical(self, confidence: float) -> float:
        from scipy.optimize import brentq

        return brentq(lambda score: self.tail(score) - (1 - confidence), 0, self.bound, xtol=1e-6)


def growth_of(years: np.ndarray, values: np.ndarray, confidence: float) -> Growth:
    """Of `values` of 0 or more; all NaN if too few years have one above 0.

    A 0 counts as half the smallest other value, and two years of zeros have no slope between them.
    Members of an ensemble may share their weather, so a year's logarithms are averaged first.
    """
    had_event = pd.Series(values > 0).groupby(years).any().to_numpy()
    if had_event.sum() < MIN_YEARS_WITH_EVENT or had_event.size < MIN_YEARS:
        return Growth(np.nan, np.nan, np.nan, np.nan, np.full((3, years.size), np.nan))
    logs = pd.Series(np.log(values.clip(values[values > 0].min() / 2))).groupby(years).mean()
    t, y = logs.index.to_numpy(float), logs.to_numpy().round(12)
    earlier, later = np.triu_indices(t.size, 1)
    is_ordered = had_event[earlier] | had_event[later]
    slopes = np.sort(((y[later] - y[earlier]) / (t[later] - t[earlier]))[is_ordered])

    ties = np.append(np.unique(y, return_counts=True)[1], t.size)
    terms = ties * (ties - 1.0) * (2 * ties + 5) / 18
    deviation, score = np.sqrt(terms[-1] - terms[:-1].sum()), np.sign(slopes).sum()
    weights, for_slope, for_level = _memory(t, logs.round(12).rank().to_numpy(), score >= 0)
    of_slope = SteadyScore(int(np.count_nonzero(slopes)) + 1, deviation * for_slope, weights)
    of_level = SteadyScore(t.size + 1, np.sqrt(t.size) * for_level, weights)
    p_value = of_slope.tail(max(abs(score) - 1, 0))

    slope, reach = float(np.median(slopes)), of_slope.critical(confidence)
    lower, upper = _around_median(slopes, reach)
    # The line's height is known best in the middle of the record, and its slope adds to that.
    offsets = years - t.mean()
    heights = np.sort(y - slope * (t - t.mean()))
    height = np.median(heights)
    ends = _around_median(heights, of_level.critical(confidence))
    steeper, flatter = np.minimum([upper - slope, slope - lower], 1e3)
    below = np.hypot(height - ends[0], np.where(offsets > 0, flatter, steeper) * offsets)
    above = np.hypot(ends[1] - height, np.where(offsets > 0, steeper, flatter) * offsets)
    line = height + slope * offsets
    with np.errstate(over="ignore"):
        factors = np.exp(10 * np.array([slope, lower, upper])).tolist()
        return Growth(*factors, p_value, np.exp([line, line - below, line + above]))  # type: ignore[call-arg]


def _around_median(ordered: np.ndarray, reach: float) -> tuple[float, float]:
    """The ends of the values about which the signs add up to at most `reach` + 1."""
    outside = int(np.ceil((ordered.size - reach - 1) / 2)) - 1
    return (ordered[outside], ordered[-1 - outside]) if outside >= 0 else (-np.inf, np.inf)


def _memory(
    t: np.ndarray, ranks: np.ndarray, is_rising: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each of `CORRELATIONS`: its weight, and how it widens a slope's and a level's error.

    The weight is the restricted likelihood of a first-order autoregression about the ranks in their
    order. That is a straight line, but for ties: a run of empty years before a rise is no memory.
    """
    n, centred = t.size, t - t.mean()
    in_order = np.sort(ranks)[:: 1 if is_rising else -1] if np.ptp(ranks) else centred
    columns = np.column_stack([np.ones(n), in_order, ranks])
    kept = CORRELATIONS[:, None] ** np.diff(t).astype(int)
    fresh = 1 - kept**2
    whitened = (columns[1:] - kept[..., None] * columns[:-1]) / np.sqrt(fresh)[..., None]
    products = whitened.mT @ whitened + np.outer(columns[0], columns[0])
    design = np.linalg.det(products[:, :2, :2])
    # Ranks are whole numbers, and so have a rounding error even where they lie on a line.
    residual = np.linalg.det(products) / design + ((1 + kept**2) / fresh).sum(axis=1) / 12
    deviance = np.log(fresh).sum(axis=1) + np.log(design) + (n - 2) * np.log(residual)
    lags = np.abs(t[:, None] - t).astype(int).ravel()
    powers = CORRELATIONS[:, None] ** np.arange(lags.max() + 1)
    of_level = powers @ np.bincount(lags) / n
    of_slope = powers @ np.bincount(lags, np.outer(centred, centred).ravel()) / (centred @ centred)
    # Ranks spread alike in every record, though memory narrows the spread within one.
    within = (n - of_level) / (n - 1)
    return (
        scipy.special.softmax(-deviance / 2),
        np.sqrt(of_slope / within),
        np.sqrt(of_level / within),
    )
