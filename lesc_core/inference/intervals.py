"""Intervals and tests for a point on the scaling line, or for its slope."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..method import Method
from .scaling import SiteFits


@dataclass(frozen=True, eq=False)
class Estimate:
    """A quantity at each site, with its replicates' `shifts` (site, replicate) from it."""

    value: np.ndarray
    shifts: np.ndarray
    degrees_of_freedom: np.ndarray | None

    def bounds(self, confidence: float) -> tuple[np.ndarray, np.ndarray]:
        tail = (1 - confidence) / 2
        if self.degrees_of_freedom is None:
            lower, upper = _quantiles(self.shifts, [tail, 1 - tail])
        else:
            upper = special.stdtrit(self.degrees_of_freedom, 1 - tail) * _deviation(self.shifts)
            lower = -upper
        return self.value + lower, self.value + upper

    def p_value(self) -> np.ndarray:
        """One-sided, against the hypothesis that the quantity is at most 0."""
        with np.errstate(all="ignore"):
            if self.degrees_of_freedom is None:
                below = (self.shifts <= -self.value[:, None]).sum(axis=1)
                return below / np.isfinite(self.shifts).sum(axis=1)
            return special.stdtr(self.degrees_of_freedom, -self.value / _deviation(self.shifts))


def on_line(fits: SiteFits, terms: tuple[float, float], method: Method) -> Estimate:
    """`terms[0]` × intercept + `terms[1]` × slope."""
    line, shifts = fits["line"], fits["line_shifts"]
    return Estimate(
        terms[0] * line[:, 0] + terms[1] * line[:, 1],
        np.float32(terms[0]) * shifts[:, 0] + np.float32(terms[1]) * shifts[:, 1],
        fits["degrees_of_freedom"].clip(1) if method.interval == "calibrated" else None,
    )


def _deviation(shifts: np.ndarray) -> np.ndarray:
    from .lines import variances

    return np.sqrt(variances(shifts[:, None])[:, 0]) if shifts.shape[1] else np.nan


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
