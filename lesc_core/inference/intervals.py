"""Intervals and tests for a point on the scaling line, or for its slope."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from ..method import Method
from .lines import variances
from .scaling import SiteFits

# Two uncorrelated samples of three values, with mean 0 and variance 1.
TRIANGLE = np.array([[1, -1, 0], [3**-0.5, 3**-0.5, -2 * 3**-0.5]])


@dataclass(frozen=True, eq=False)
class Estimate:
    """A quantity's `value` at each site, and each bootstrap replicate's difference from it.

    Those differences are the `shifts` (site, replicate). Without `degrees_of_freedom` intervals are
    percentiles. With them they are Student's, centred on `value` plus its bias `correction`, and
    widened to hold `value`. No bound passes `ceiling`.
    """

    value: np.ndarray
    shifts: np.ndarray
    degrees_of_freedom: np.ndarray | None
    correction: np.ndarray | float = 0.0
    ceiling: np.ndarray | float = np.inf

    def at_most(self, ceiling: np.ndarray) -> Estimate:
        """The estimate of a quantity that cannot pass `ceiling`."""
        value = np.minimum(self.value, ceiling)
        centre = np.minimum(self.value + self.correction, ceiling)
        return replace(self, value=value, correction=centre - value, ceiling=ceiling)

    def bounds(self, confidence: float) -> tuple[np.ndarray, np.ndarray]:
        """The lower and the upper end of the interval at each site."""
        lower, upper = np.minimum(self._bounds((1 - confidence) / 2), self.ceiling)
        return lower, upper

    def _bounds(self, tail: float) -> tuple[np.ndarray, np.ndarray]:
        if self.degrees_of_freedom is None:
            lower, upper = self.value + _quantiles(self.shifts, [tail, 1 - tail])
            return lower, upper
        centre, deviation = self._centre_and_deviation
        freedoms, which = np.unique(self.degrees_of_freedom, return_inverse=True)
        margin = scipy.special.stdtrit(freedoms, 1 - tail)[which] * deviation
        return np.minimum(centre - margin, self.value), np.maximum(centre + margin, self.value)

    def p_value(self, two_sided: bool = False) -> np.ndarray:
        """Against the hypothesis that the quantity is at most 0, or if `two_sided` exactly 0."""
        if two_sided:
            return np.minimum(2 * np.minimum(self._p_value(1), self._p_value(-1)), 1)
        return self._p_value(1)

    def minus(self, other: Estimate, paired: bool) -> Estimate:
        """This estimate less the `other`, which is `paired` if both share their weather.

        Otherwise each replicate is set against the other side's previous one, which is independent.
        """
        freedom = None
        if self.degrees_of_freedom is not None and other.degrees_of_freedom is not None:
            freedoms = np.array([self.degrees_of_freedom, other.degrees_of_freedom])
            squares = np.array(
                [side._centre_and_deviation[1] ** 2 + 1e-30 for side in (self, other)]
            )
            # Paired sides share their episodes; otherwise Welch and Satterthwaite's rule holds.
            welch = squares.sum(axis=0) ** 2 / (squares**2 / freedoms).sum(axis=0)
            freedom = freedoms.min(axis=0) if paired else np.floor(welch)
        with np.errstate(invalid="ignore"):
            shifts = self.shifts - np.roll(other.shifts, 0 if paired else 1, axis=1)
        return Estimate(
            self.value - other.value, shifts, freedom, self.correction - other.correction
        )

    @cached_property
    def _centre_and_deviation(self) -> tuple[np.ndarray, np.ndarray]:
        deviation = np.sqrt(variances(self.shifts[:, None])[:, 0])
        enough = np.isfinite(self.shifts).sum(axis=1) > 1
        return np.where(enough, self.value + self.correction, np.nan), deviation

    def _p_value(self, sign: int) -> np.ndarray:
        with np.errstate(all="ignore"):
            if self.degrees_of_freedom is None:
                count = (~np.isnan(self.shifts)).sum(axis=1)
                against = (sign * self.shifts <= -sign * self.value[:, None]).sum(axis=1)
                return np.where(count > 0, (1 + against) / (1 + count), np.nan)
            centre, deviation = self._centre_and_deviation
            score = np.where(centre == 0, 0.0, sign * centre / deviation)
            p_value = scipy.special.stdtr(self.degrees_of_freedom, -score)
            return np.where(sign * self.value > 0, p_value, np.maximum(p_value, 0.5))


def on_line(fits: SiteFits, terms: tuple[float, float], method: Method) -> Estimate:
    """The estimate of `terms[0]` × intercept + `terms[1]` × slope at each site."""

    def combined(name: str) -> np.ndarray:
        return terms[0] * fits[name][:, 0] + terms[1] * fits[name][:, 1]

    calibrated = method.interval == "calibrated"
    freedom = fits["degrees_of_freedom"].clip(1, 1e6) if calibrated else None
    return Estimate(combined("line"), combined("line_shifts"), freedom, combined("line_correction"))


def condensed(fits: SiteFits) -> SiteFits:
    """The fits with three stand-ins for each line's replicates, which have the same covariance.

    Calibrated intervals need nothing else, at any level. Percentiles and `minus` do.
    """
    shifts = fits["line_shifts"].astype(float)
    is_known = np.isfinite(shifts).all(axis=1, keepdims=True)
    count = is_known.sum(axis=2, keepdims=True)
    shifts = np.where(is_known, shifts, 0)
    shifts = (shifts - shifts.sum(axis=2, keepdims=True) / count.clip(1)) * is_known
    intercept, slope = shifts[:, 0], shifts[:, 1]
    # Gram and Schmidt: the intercept's shifts are a multiple of the slope's, and a rest.
    length = np.sqrt(np.vecdot(slope, slope))
    unit = slope / np.where(length > 0, length, 1)[:, None]
    along = np.vecdot(intercept, unit)
    rest = intercept - along[:, None] * unit
    factors = np.array([[along, np.sqrt(np.vecdot(rest, rest))], [length, 0 * length]])
    stand_ins = (factors.transpose(2, 0, 1)[..., None] * TRIANGLE).sum(axis=2)
    return fits | {"line_shifts": stand_ins / np.sqrt(np.where(count > 1, count - 1, np.nan))}


def _quantiles(shifts: np.ndarray, shares: list[float]) -> np.ndarray:
    """Linearly interpolated quantiles (share, site) of each row's known values."""
    if shifts.shape[1] == 0:
        return np.full((len(shares), len(shifts)), np.nan)
    ordered = np.sort(shifts, axis=1)
    position = np.outer((~np.isnan(ordered)).sum(axis=1) - 1, shares).clip(0)
    below = np.take_along_axis(ordered, np.floor(position).astype(int), axis=1)
    above = np.take_along_axis(ordered, np.ceil(position).astype(int), axis=1)
    with np.errstate(invalid="ignore"):
        return np.where(np.isinf(above), above, below + (above - below) * (position % 1)).T
