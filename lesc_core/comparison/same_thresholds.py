"""B measured on the steps beyond A's thresholds, and placed at A's levels.

Both sides then have a line through the same thresholds, so their ratio at a level is that of events
of the same severity. A plug-in value from a handful of episodes would be far noisier than its
bootstrap shows. But where B passes the threshold much more often than A, it has events enough, and
its line bends, since those are no extremes to it. There θ leans on the plug-in value.
"""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import scipy
import xarray as xr

from ..errors import DataError, OptionError
from ..excursions.record import Record
from ..excursions.sets import ExcursionSets, build_sets
from ..excursions.sets import NoEventsError as NoEventsError
from ..excursions.thresholds import (
    DEFAULT_RANGE,
    Thresholds,
    halves,
    nearest_level,
    quantile_thresholds,
    rarity,
    sign_of,
)
from ..execution.progress import Progress, part, silent
from ..flags import Flag
from ..inference.fitting import Fitter
from ..method import Method
from ..results import Fit
from ..study import Study
from .calendars import sets_at_calendar_of
from .fits import Fits, StudyOfRecord, fit_at
from .shift import Shift
from .twins import owed_to_grids
from .units import Conversion

# Raise this when any cached number would change.
VERSION = 1
OF_THE_SHAPE = ("beta", "beta_lower", "beta_upper", "beta_p_value", "shrinks")


class StudyAtThresholdsOfA(StudyOfRecord):
    """The study `b`, with the thresholds of `a` in place of its own.

    Between `regridded_twins`, those are moved by what each cell's difference owes to the grids.
    It would otherwise fray B's sets alone, and make B's θ₅ the smaller either way round.
    """

    def __init__(
        self, a: Study, b: Study, conversion: Conversion, regridded_twins: bool = False
    ) -> None:
        super().__init__(b, RecordAtThresholdsOfA(a, b, conversion, regridded_twins))
        self._a, self._b, self._conversion = a, b, conversion

    def fitter(self, method: Method, progress: Progress = silent) -> Fitter:
        fitter = super().fitter(method, progress)
        places = [
            sets.derived("rarities", partial(_rarities, sets))
            for sets in self._a.fitter(method).variants
        ]
        return replace(fitter, places=tuple(places))

    def sized(
        self,
        own: Fits,
        method: Method,
        shift: Shift,
        paired: bool,
        cells: np.ndarray | None,
        progress: Progress,
    ) -> Fit:
        """The fit of B that is set against A's, at these cells or else all."""
        if method.block_length == "auto":
            method = method.replace(block_length=own.b.block_length)
        try:
            line = fit_at(self, method, cells, part(progress, 0, 0.8))
        except NoEventsError:
            line = without_events(own.a, self._conversion, method)
        fit = line = line.only(own.cells)
        if (weights := plug_in_weight(shift)).any():
            plug_in = fit_at(*self._at_one_threshold(method, shift), cells, part(progress, 0.8, 1))
            fit = blended(line, plug_in, weights, method)
        if method.n_boot and method.interval == "calibrated":
            of_a = method.replace(block_length=own.a.block_length)
            shifts = fit.sites["line_shifts"].copy()
            shifts[:, 0] += threshold_error(self._a, own.a, line, of_a, paired)
            fit = replace(fit, sites=fit.sites | {"line_shifts": shifts})
        return where_b_has_events(fit, shift)

    def _at_one_threshold(self, method: Method, shift: Shift) -> tuple[Study, Method]:
        """What gives B's plug-in value at A's threshold of the method's level."""
        record: Record = RecordAtOneThresholdOfA(self._a, self._b, self._conversion)
        if method.calendar_window:
            return StudyOfRecord(self._b, record), method.replace(fit_levels=method.level)
        thresholds = self._conversion.threshold_for_b(shift.threshold, sign_of(method))
        record = Record(self.field, record.cube.cluster, thresholds)
        return StudyOfRecord(self._b, record), method.replace(fit_levels=None)


class RecordAtThresholdsOfA(Record):
    def __init__(
        self, a: Study, b: Study, conversion: Conversion, regridded_twins: bool = False
    ) -> None:
        super().__init__(b.field, b.record.cube.cluster, None)
        self._regridded_twins = regridded_twins
        self._a, self._b, self._conversion = a.record, b.record, conversion

    def digest(self, progress: Progress) -> str:
        both = " at ".join(side.digest(progress) for side in (self._b, self._a))
        return f"{both} {self._conversion} {VERSION}{' twins' * self._regridded_twins}"

    @cached_property
    def timing(self) -> str:
        return f"{self._b.timing} at {self._a.timing}"

    def _build_sets(self, method: Method, progress: Progress) -> ExcursionSets:
        if method.calendar_window:
            return sets_at_calendar_of(self._a, self._b, self._conversion, method, progress)
        sign, of_a = sign_of(method), self._a.survey(silent)[0]
        domain, grid = self._b.survey(silent)
        own = quantile_thresholds(self._a.cube, of_a, method, of_a.steps, part(progress, 0, 0.6))

        def converted(oriented: np.ndarray) -> np.ndarray:
            values = sign * self._conversion.threshold_for_b(sign * oriented, sign)
            return np.where(domain.cells, values, np.nan).astype(self.cube.dtype)

        # A's noisy thresholds fray B's sets as they do A's, so B gets the same jackknife.
        assert own.of_halves is not None
        whole, of_halves = converted(own.values), converted(own.of_halves)
        if self._regridded_twins:  # The mildest level has the least noise.
            owed = owed_to_grids(sign * self._b.sets(method).thresholds[0] - whole[0])
            whole, of_halves = ((one + owed).astype(one.dtype) for one in (whole, of_halves))
        thresholds = Thresholds(whole, own.levels, (), of_halves, halves(domain.steps.size))
        times = self.field["time"].values
        return build_sets(
            self.cube, times, grid, domain, thresholds, method, part(progress, 0.6, 1)
        )


class RecordAtOneThresholdOfA(RecordAtThresholdsOfA):
    def digest(self, progress: Progress) -> str:
        return f"{super().digest(progress)} plug-in"

    def _build_sets(self, method: Method, progress: Progress) -> ExcursionSets:
        return replace(super()._build_sets(method, progress), halved=None, nominal_levels=False)


def _rarities(sets: ExcursionSets) -> np.ndarray:
    """The observed rarity (cell, level) of each threshold."""
    return rarity(1 - sets.rates()).reshape(sets.levels.size, -1).T


def are_asked_for(choice: str | None, method: Method) -> bool:
    """Whether `thresholds_from` is "a", which is an error with some methods."""
    if choice not in (None, "own", "a"):
        raise OptionError(
            f"thresholds_from must be 'own' or 'a', not {choice!r}; to take them from B, "
            "swap the sides."
        )
    if choice != "a":
        return False
    if method.thresholds:
        raise OptionError(
            "Fixed thresholds already serve both sides, so none can be taken from A; "
            "drop the thresholds, or let each side keep its own."
        )
    if method.reference_period:
        raise OptionError(
            "A's thresholds come from all of its years; drop the reference period, and make "
            "those years side A."
        )
    return True


def check_events(shift: Shift, level: float) -> None:
    if not np.isfinite(shift.frequency_ratio).any():
        raise DataError(
            f"A has no value beyond its level {level:g}, so it has no such extremes to follow; "
            "choose a lower level or a longer record."
        )


def plug_in_weight(shift: Shift) -> np.ndarray:
    """How far B's θ leans on its plug-in value (y, x): 0 where its events are as rare as A's, and
    1 where they are commoner by the whole range of the default fit levels."""
    with np.errstate(invalid="ignore"):
        moved = rarity(1 - shift.rate_a) - rarity(1 - shift.rate_b)
    return np.nan_to_num(moved / np.ptp(rarity(np.array(DEFAULT_RANGE)))).clip(0, 1)


def blended(line: Fit, plug_in: Fit, weights: np.ndarray, method: Method) -> Fit:
    """The line's fit, with θ at the method's level moved by the share `weights` (y, x) of the way
    to the plug-in value. Both have the same resampling, so replicates move likewise."""
    cells = line.sites["cell"]
    plug_in = plug_in.only(cells)
    fitted, measured = line.log_theta(method), plug_in.log_theta(method)
    weight = weights.reshape(-1)[cells] * np.isfinite(measured.value)
    # Where B fills the region at most of the thresholds there is no line, but there is a value.
    weight[(weight > 0) & np.isnan(fitted.value)] = 1
    sites = dict(line.sites)
    for name in ("line", "line_correction", "line_shifts", "degrees_of_freedom"):
        own, other = line.sites[name], plug_in.sites[name]
        share = weight.reshape(-1, *(1,) * (own.ndim - 1))
        with np.errstate(invalid="ignore"):
            blend = own + share * (other - own)
        sites[name] = np.select([share == 0, share == 1], [own, other], blend)
    # Flags of the lower thresholds say nothing about a value that hardly rests on them.
    for name in ("flags", "at_coast"):
        sites[name] = np.where(weight > 0.5, plug_in.sites[name], sites[name])
    sites["theta_limit"] = np.fmax(sites["theta_limit"], plug_in.sites["theta_limit"])
    return replace(line, sites=sites)


def threshold_error(a: Study, of_a: Fit, line: Fit, method: Method, paired: bool) -> np.ndarray:
    """How B's log θ moves (site, replicate) because A's threshold is itself an estimate.

    A replicate of A with more events would have put the threshold higher, and B's θ follows along
    its line. Paired sides share their errors, so only the difference of their slopes is new.
    """
    cells, fitter = line.sites["cell"], a.fitter(method)
    counts = fitter.request(fitter.sets, cells[:1], silent).counts
    sets = a.sets(method.replace(min_duration=1))
    index = nearest_level(sets.levels, method.level)
    events = scipy.sparse.vstack(
        [
            scipy.sparse.csr_array(block.depth().reshape(block.shape[0], -1)[:, cells] > index)
            for block in sets.blocks
        ]
    ).T
    found = events.sum(axis=1)[:, None]
    surplus = (events @ counts - found) / found.clip(1)
    # The derivative of log(−log rate) turns a relative surplus of events into rarity.
    moved = surplus / -np.log1p(-sets.levels[index])
    slope_a = np.nan_to_num(of_a.only(cells).sites["line"][:, 1])
    slope_b = np.where(np.isnan(line.sites["line"][:, 1]), slope_a, line.sites["line"][:, 1])
    if paired:
        return (slope_b - slope_a)[:, None] * moved
    # `Estimate.minus` sets each of B's replicates against the one before it in A.
    return slope_b[:, None] * np.roll(moved, 1, axis=1)


def where_b_has_events(fit: Fit, shift: Shift) -> Fit:
    """The fit with no line where B never passes A's threshold, as a line would give a size."""
    happens = shift.rate_b.reshape(-1)[fit.sites["cell"]] > 0
    line = np.where(happens[:, None], fit.sites["line"], np.nan)
    flags = fit.sites["flags"] | Flag.FEW_EVENTS.where(~happens)
    return replace(fit, sites=fit.sites | {"line": line, "flags": flags})


def without_events(of_a: Fit, conversion: Conversion, method: Method) -> Fit:
    """The fit of a B that passes none of A's thresholds."""
    sites = {
        name: np.full_like(values, np.nan if values.dtype.kind == "f" else 0)
        for name, values in of_a.sites.items()
    }
    sites["cell"] = of_a.sites["cell"]
    sites["threshold"] = conversion.threshold_for_b(of_a.sites["threshold"], sign_of(method))
    sites["exceedance_rate"][:], sites["degrees_of_freedom"][:] = 0, 1
    return replace(of_a, sites=sites, notes="")


def with_own_beta(measured: xr.Dataset, own: xr.Dataset) -> xr.Dataset:
    """B's map at A's thresholds. β describes a shape, so it stays that of B's own thresholds:
    along A's, a mere shift of the climate would change it."""
    result = measured.assign({name: own[name] for name in OF_THE_SHAPE})
    no_fit = np.int16(Flag.NO_FIT)
    flags = measured["flags"].values & ~no_fit | own["flags"].values & no_fit
    result["flags"] = measured["flags"].copy(data=flags)
    result["theta"].attrs["long_name"] += " of a"
    return result
