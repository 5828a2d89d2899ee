"""How far the threshold moves from A to B, and how much more often B passes A's."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
import xarray as xr

from ..excursions.cube import Region
from ..excursions.thresholds import quantile_thresholds, sign_of
from ..execution.progress import Progress, part, silent
from ..inference.intervals import Estimate
from ..method import Method
from ..study import Study
from .units import Conversion

# Raise this when any cached number would change.
VERSION = 2
# So many sites, spread over the map, tell how its median varies between replicates.
RESAMPLED_SITES = 200


@dataclass(frozen=True, eq=False)
class Shift:
    """Maps (y, x) at one level, and replicates of their medians over the map.

    `threshold` is A's and `change` is B's own less that, both in A's units. `rate_a` and `rate_b`
    are the shares of each side's steps beyond A's threshold. `change_shifts` and `rate_shifts` are
    the replicates' departures from the medians of `change` and of arcsin √`rate_b`.
    `mean_excess` is how far A's values beyond its threshold typically lie from it.
    """

    threshold: np.ndarray
    change: np.ndarray
    rate_a: np.ndarray
    rate_b: np.ndarray
    change_shifts: np.ndarray
    rate_shifts: np.ndarray
    mean_excess: np.ndarray

    @classmethod
    def of(cls, inside: np.ndarray, maps: Any, shifts: Any = ((), ()), excess: Any = ()) -> Self:
        """From four maps that count `inside`, two rows of replicates, and A's values' `excess`."""
        beyond = np.asarray(excess)[np.greater(excess, 0)]
        masked = (np.where(inside, values, np.nan) for values in maps)
        return cls(*[*masked, *np.array(shifts), np.array(beyond.mean() if beyond.size else 0.0)])

    @property
    def frequency_ratio(self) -> np.ndarray:
        return self.rate_b / np.where(self.rate_a > 0, self.rate_a, np.nan)

    def median_change(self, freedom: np.ndarray | None) -> Estimate:
        return Estimate(np.array([median(self.change)]), self.change_shifts[None], freedom)

    def median_frequency(
        self, freedom: np.ndarray | None, confidence: float
    ) -> tuple[float, float, float]:
        """The median frequency ratio and its bounds. The arcsine keeps shares within 0 and 1."""
        ratio, usual = median(self.frequency_ratio), median(self.rate_a[self.rate_a > 0])
        if not self.rate_shifts.any():
            return ratio, np.nan, np.nan
        angle = Estimate(angle_of(np.array([ratio * usual])), self.rate_shifts[None], freedom)
        lower, upper = np.sin(np.hstack(angle.bounds(confidence)).clip(0, np.pi / 2)) ** 2 / usual
        return ratio, min(lower, ratio), max(upper, ratio)


def median(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if known.size else np.nan


def kept_shift(
    measure: Callable[..., Shift],
    a: Study,
    b: Study,
    method: Method,
    conversion: Conversion,
    paired: bool,
    progress: Progress,
) -> Shift:
    """What `measure` gives of the other arguments, through the cache."""

    def compute() -> xr.Dataset:
        found = measure(a, b, method, conversion, paired, progress)
        dims = {0: (), 1: ("replicate",), 2: ("y", "x")}
        return xr.Dataset({name: (dims[v.ndim], v) for name, v in vars(found).items()})

    # Any coefficient would give the same shift.
    keys = [side.key(method.replace(coefficient="theta5")) for side in (a, b)]
    key = f"shift {VERSION} {keys} {method.level!r} {conversion} {paired}"
    stored = a.cache.get_or_compute(key, compute, progress)
    return Shift(**{str(name): stored[name].values for name in stored.data_vars})


def plain_shift(
    a: Study, b: Study, method: Method, conversion: Conversion, paired: bool, progress: Progress
) -> Shift:
    """The shift at the method's level, or at its one fixed threshold."""
    sign, inside = sign_of(method), a.domain & b.domain
    threshold, own_b = (
        _thresholds(side, method, part(progress, start, start + 0.3))
        for side, start in ((a, 0), (b, 0.3))
    )
    chosen = resampled_sites(inside)
    rate_a, series_a = _beyond(a, threshold, sign, chosen, part(progress, 0.6, 0.8))
    for_b = conversion.threshold_for_b(threshold, sign)
    rate_b, series_b = _beyond(b, for_b, sign, chosen, part(progress, 0.8, 1))
    change = conversion.to_a(own_b) - threshold
    if not is_fixed(method):
        # A level beyond the record has no threshold: its quantile is just the record's extreme.
        has_a, has_b = (_reaches(side, method.level) for side in (a, b))
        change[~(has_a & has_b)], rate_b[~has_a] = np.nan, np.nan
    shifts = np.empty((2, 0))
    if method.n_boot and not is_fixed(method) and np.isfinite(rate_b).any():
        weights = resampling_of(a, b, method, paired)
        shifts = _median_shifts(sign * series_a, sign * series_b, weights, method, conversion)
    excess = sign * (series_a - threshold.reshape(-1)[chosen, None])
    return Shift.of(inside, (threshold, change, rate_a, rate_b), shifts, excess)


def resampled_sites(inside: np.ndarray) -> np.ndarray:
    cells = np.flatnonzero(inside)
    return cells[np.linspace(0, cells.size - 1, min(cells.size, RESAMPLED_SITES)).astype(int)]


def is_fixed(method: Method) -> bool:
    return len(method.thresholds or ()) == 1


def _reaches(side: Study, level: float) -> np.ndarray:
    return side.record.survey(silent)[0].n_present * (1 - level) > 1 - 1e-9


def _thresholds(side: Study, method: Method, progress: Progress) -> np.ndarray:
    cube, domain = side.record.cube, side.record.survey(silent)[0]
    if is_fixed(method):
        return np.full(domain.cells.shape, method.thresholds, cube.dtype)
    at_level = Method(tail=method.tail, fit_levels=(method.level,))
    oriented = quantile_thresholds(cube, domain, at_level, domain.steps, progress).values[0]
    return sign_of(method) * oriented


def _beyond(
    side: Study, threshold: np.ndarray, sign: int, cells: np.ndarray, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """The share (y, x) of steps beyond the threshold, and the series (cell, step) of `cells`."""
    cube, domain = side.record.cube, side.record.survey(silent)[0]
    count = partial(_count, threshold=threshold.astype(cube.dtype), sign=sign, cells=cells)
    blocks = cube.apply(count, cube.time_blocks(), progress, "Comparing thresholds")
    rate = sum(beyond for beyond, _ in blocks) / domain.n_present.clip(1)
    return rate, np.concatenate([series for _, series in blocks])[domain.steps].T


def _count(
    values: np.ndarray, region: Region, threshold: np.ndarray, sign: int, cells: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    beyond = (values > threshold if sign > 0 else values < threshold) & np.isfinite(values)
    return beyond.sum(axis=0, dtype=np.int32), values.reshape(len(values), -1)[:, cells]


def resampling_of(a: Study, b: Study, method: Method, paired: bool) -> list[np.ndarray]:
    """The counts (step, replicate) that each side's fits use, and the sample as one more."""
    fitters = a.fitter(method), b.fitter(method)
    first, second = (one.request(one.sets, one.sets.cells[:1], silent).counts for one in fitters)
    counts = first, np.roll(second, 0 if paired else 1, axis=1)
    return [np.column_stack([own, np.ones(len(own), own.dtype)]) for own in counts]


def _median_shifts(
    a: np.ndarray, b: np.ndarray, weights: list[np.ndarray], method: Method, conversion: Conversion
) -> np.ndarray:
    """Every replicate takes both thresholds anew, since A's is the larger error in how often B
    passes it. The series (site, step) are oriented."""
    sign, found = sign_of(method), []
    totals = [own.sum(axis=0) for own in weights]
    for series in zip(a, b, strict=True):
        first, second = map(RankedSeries, series, weights, totals, strict=True)
        threshold, own_b = (sign * side.quantiles(method.level) for side in (first, second))
        rate = second.shares_above(sign * conversion.threshold_for_b(threshold, sign))
        found.append([conversion.to_a(own_b) - threshold, angle_of(rate)])
    medians = np.median(found, axis=0)
    return medians[:, :-1] - medians[:, -1:]


def angle_of(share: np.ndarray) -> np.ndarray:
    return np.arcsin(np.sqrt(share.clip(0, 1)))


class RankedSeries:
    """One series from its highest value down, as each replicate holds it."""

    def __init__(self, series: np.ndarray, weights: np.ndarray, total: np.ndarray) -> None:
        known = np.isfinite(series)
        self.order = np.flatnonzero(known)[np.argsort(-series[known])]
        self.values, self.weights = series[self.order], weights
        self.total = total - weights[~known].sum(axis=0)

    def quantiles(self, level: float) -> np.ndarray:
        n_above = self.total - np.ceil(self.total * level * (1 - 1e-12))
        depth = 4 * int(n_above.max()) + 32
        while ((held := self._held(depth))[-1] <= n_above).any() and depth < self.values.size:
            depth *= 2
        return self.values[((held <= n_above).sum(axis=0) - 1).clip(max=self.values.size - 1)]

    def shares_above(self, thresholds: np.ndarray) -> np.ndarray:
        ranks = np.searchsorted(-self.values, -thresholds)
        return self._held(int(ranks.max()))[ranks, np.arange(ranks.size)] / self.total.clip(1)

    def _held(self, depth: int) -> np.ndarray:
        """How many of the 0, 1, … `depth` highest values each replicate holds."""
        rows = self.weights[self.order[:depth]]
        return np.cumulative_sum(rows, axis=0, dtype=np.int32, include_initial=True)
