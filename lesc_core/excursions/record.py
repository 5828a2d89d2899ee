"""A field's domain, grid and excursion sets, each worked out when first needed and then kept."""

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import xarray as xr

from ..errors import DataError, OptionError
from ..execution.cluster import Cluster
from ..execution.progress import Progress, part, silent
from ..execution.turns import Turns
from ..geometry import Grid, grid_of
from ..method import Method
from ..opening.subject import Subject, subject_of
from ..opening.suggestions import Suggestion, advise, sample_cells
from ..preparing.periods import step_seconds
from ..preparing.years import step_years
from ..reading import georeference_of
from ..reading.coordinates.breaks import follows
from ..reading.coordinates.times import is_dated, window_steps
from .calendar_days import CalendarDays, days_of_year
from .calendar_sets import Judged, calendar_levels, calendar_sets
from .cube import Cube, Region
from .digest import array_digest, content_digest
from .domain import Domain, find_domain
from .duration import lasting_sets
from .quantiles import Tails
from .sets import ExcursionSets, build_sets
from .threshold_map import aligned_thresholds
from .thresholds import default_levels, given_thresholds, quantile_thresholds

# These options make the sets depend on the steps' dates and breaks too.
TIMED_OPTIONS = ("calendar_window", "min_duration")
SETS_OPTIONS = (
    *("tail", "fit_levels", "thresholds", "threshold_levels", "reference_period"),
    *TIMED_OPTIONS,
)
TAILS_OPTIONS = ("tail", "reference_period")
SETS_KEPT = 3


class Record:
    """What a standardised field holds, before any coefficient is chosen. Threads may share it."""

    def __init__(
        self,
        field: xr.DataArray,
        cluster: Cluster | None,
        threshold_map: xr.DataArray | np.ndarray | None,
    ) -> None:
        self.field = field
        self.cube = Cube(field.data, cluster)
        self.where = georeference_of(field)
        self.window = window_steps(field.attrs)
        self._threshold_map = (
            None if threshold_map is None else aligned_thresholds(threshold_map, field)
        )
        self._digest = ""
        self._calendars: dict[tuple[Any, ...], CalendarDays] = {}
        self._surveyed: tuple[Domain, Grid] | None = None
        self._subject: Subject | None = None
        self._advice: dict[tuple[str, int | None], tuple[Suggestion, ...]] = {}
        self._sets: dict[str, ExcursionSets] = {}
        self._tails: dict[str, Tails | None] = {}
        self._turns = Turns()

    @property
    def has_threshold_map(self) -> bool:
        return self._threshold_map is not None

    @property
    def nbytes(self) -> int:
        loaded = 0 if self.cube.lazy else self.field.nbytes
        return loaded + sum(sets.nbytes for sets in self._sets.values())

    def with_cube(self, cube: Cube) -> Record:
        """The record of other values that have the same gaps."""
        other = Record(self.field, cube.cluster, None)
        other.cube, other._threshold_map = cube, self._threshold_map
        other._surveyed = self._surveyed
        return other

    def digest(self, progress: Progress) -> str:
        with self._turns.take("digest", progress):
            if not self._digest:
                extras = [self._threshold_map, self._years()]
                if self.window > 1:
                    extras.append(np.array([self.window]))
                self._digest = content_digest(self.cube, self.where, extras, progress)
        return self._digest

    @cached_property
    def timing(self) -> str:
        """Names what the `TIMED_OPTIONS` take from the time axis, beyond what `digest` does."""
        field, parts = self.field, [follows(self.field)]
        if is_dated(field["time"]):
            parts += [np.append(*days_of_year(field)), np.array([step_seconds(field) or 0])]
        if "member" in field.coords:
            parts.append(np.unique(field["member"].values, return_inverse=True)[1])
        return array_digest(np.hstack(parts))

    def sets(self, method: Method, progress: Progress = silent) -> ExcursionSets:
        key = options_key(method, SETS_OPTIONS)
        with self._turns.take(key, progress):
            found = self._sets.get(key) or self._lasting_sets(method, progress)
            others = [item for item in self._sets.items() if item[0] != key]
            self._sets = dict([*others[1 - SETS_KEPT :], (key, found)])
        return found

    def tails(self, method: Method) -> Tails | None:
        """What is kept of a chunked field's most extreme values, once its sets have been made."""
        return self._tails.get(options_key(method, TAILS_OPTIONS))

    def survey(self, progress: Progress) -> tuple[Domain, Grid]:
        with self._turns.take("survey", progress):
            if self._surveyed is None:
                domain = find_domain(self.cube, progress)
                self._surveyed = domain, grid_of(self.where, domain.cells)
        return self._surveyed

    @property
    def subject(self) -> Subject:
        if self._subject is None:
            domain = self.survey(silent)[0]
            self._subject = subject_of(self.field, domain.cells, domain.steps)
        return self._subject

    def advice(
        self, tail: str, progress: Progress = silent, calendar_window: int | None = None
    ) -> tuple[Suggestion, ...]:
        """As `suggest`. It takes one more pass over a field that is not in memory."""
        if (key := (tail, calendar_window)) not in self._advice:
            pick = partial(_at_cells, cells=sample_cells(self.survey(progress)[0].cells))
            pieces = self.cube.apply(pick, self.cube.time_blocks(), progress, "Looking for advice")
            self._advice[key] = tuple(advise(self.field, self.subject, np.vstack(pieces), *key))
        return self._advice[key]

    def _lasting_sets(self, method: Method, progress: Progress) -> ExcursionSets:
        share = 1.0 if method.min_duration == 1 else 0.85
        sets = replace(self._build_sets(method, part(progress, 0, share)), window=self.window)
        if method.min_duration == 1:
            return sets
        joined = follows(self.field, sets.steps)
        return lasting_sets(sets, joined, method.min_duration, part(progress, share, 1))

    def _build_sets(self, method: Method, progress: Progress) -> ExcursionSets:
        domain, grid = self.survey(part(progress, 0, 0.15))
        if method.tail == "lower" and "lesc_joint" in self.field.attrs:
            raise OptionError(
                "A joint field is high where both variables are extreme, so tail must be upper; "
                "choose each variable's own tail with the tails of joint_field."
            )
        given = self._threshold_map
        if given is not None and (
            method.thresholds or method.fit_levels or method.reference_period
        ):
            raise OptionError(
                "A threshold map replaces thresholds, fit_levels and reference_period; drop those."
            )
        times, rest = self.field["time"].values, part(progress, 0.15, 1)
        if given is None and not method.thresholds and method.threshold_levels:
            raise OptionError("threshold_levels describe fixed thresholds; give those too.")
        if days := self.calendar(method):
            judged = Judged(domain, grid, times)
            return calendar_sets(self.cube, domain.steps, days, judged, method, rest)
        if method.thresholds:
            given = np.reshape(method.thresholds, (-1, 1, 1))
        if given is not None:
            thresholds = given_thresholds(given, self.cube, domain, method)
        else:
            steps = self.quantile_steps(method)
            thresholds = quantile_thresholds(
                self.cube, domain, method, steps, part(progress, 0.15, 0.7)
            )
            if self.tails(method) is None:  # The first serve every level, as far as they reach.
                self._tails = {options_key(method, TAILS_OPTIONS): thresholds.tails}
        return build_sets(
            self.cube, times, grid, domain, thresholds, method, part(progress, 0.7, 1)
        )

    def calendar(self, method: Method) -> CalendarDays | None:
        """The calendar days of the steps with data, if the method has a window."""
        if method.calendar_window is None:
            return None
        if self.has_threshold_map:
            raise OptionError(
                "A threshold map is the same all year, and calendar_window makes thresholds follow "
                "the time of year; give one or the other."
            )
        if "lesc_joint" in self.field.attrs:
            raise OptionError(
                "Joint extremes rank each variable over the whole record, so they take no "
                "calendar_window; drop it, and use deseasonalise on both variables."
            )
        key = method.calendar_window, method.reference_period
        if (days := self._calendars.get(key)) is None:
            steps = self.survey(silent)[0].steps
            days = CalendarDays.of(self.field, steps, self.quantile_steps(method), key[0])
            self._calendars = {key: days}
        return days

    def default_levels(self, method: Method) -> np.ndarray:
        """The fit levels that this record supports, if the method gives none."""
        if days := self.calendar(method):
            return calendar_levels(days, method)[0]
        return default_levels(self.quantile_steps(method).size)[0]

    def sample_size(self, method: Method) -> int:
        """How many steps a threshold is usually the quantile of."""
        days = self.calendar(method)
        return days.usual_size if days else self.quantile_steps(method).size

    def _years(self) -> np.ndarray | None:
        return step_years(self.field) if is_dated(self.field["time"]) else None

    def quantile_steps(self, method: Method) -> np.ndarray:
        """The time steps whose quantiles are the thresholds."""
        steps = self.survey(silent)[0].steps
        if method.reference_period is None:
            return steps
        if (years := self._years()) is None:
            raise DataError("The field has no dates, so it has no reference period; drop that.")
        first, last = method.reference_period
        chosen = steps[(first <= years[steps]) & (years[steps] <= last)]
        if chosen.size == 0:
            raise DataError(
                f"The reference period {first}–{last} has no data; choose years within "
                f"{years.min()}–{years.max()}."
            )
        return chosen


def _at_cells(values: np.ndarray, region: Region, cells: tuple[np.ndarray, ...]) -> np.ndarray:
    return values[:, cells[0], cells[1]]


def options_key(method: Method, names: Sequence[str]) -> str:
    """The `TIMED_OPTIONS` count only where one is set, so that stored fits keep their keys."""
    unset = () if is_timed(method) else TIMED_OPTIONS
    return json.dumps([getattr(method, name) for name in names if name not in unset])


def is_timed(method: Method) -> bool:
    return method.calendar_window is not None or method.min_duration > 1
