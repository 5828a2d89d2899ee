"""A study's excursion sets at the one level that events, spells and regions are asked about."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ..errors import OptionError
from ..excursions.digest import array_digest
from ..excursions.record import SETS_OPTIONS
from ..excursions.sets import ExcursionSets
from ..excursions.thresholds import nearest_level, sign_of
from ..execution.progress import Progress, part, silent
from ..geometry.grid import Cell
from ..method import Method
from ..reading.coordinates.breaks import follows
from ..results import provenance
from ..study import Study

# Raise this when any number cached through `Extremes.kept` would change.
ALGORITHM_VERSION = 1
SETS_WORK = 0.6


@dataclass(frozen=True, eq=False)
class Extremes:
    """Where and when a study's field is beyond `method.level`, or beyond its fixed thresholds.

    Of several fixed thresholds, the one whose level is nearest to `method.level` is taken.
    """

    study: Study
    method: Method

    @property
    def is_fixed(self) -> bool:
        return bool(self.method.thresholds) or self.study.record.has_threshold_map

    @property
    def steps(self) -> np.ndarray:
        """The field's time steps that hold data."""
        return self.study.record.survey(silent)[0].steps

    @property
    def follows(self) -> np.ndarray:
        """Whether each of `steps` directly follows the one before."""
        return follows(self.study.field, self.steps)

    def sets(self, progress: Progress = silent) -> tuple[ExcursionSets, int]:
        """Nested sets, and the index of the level among them."""
        level = self.method.level
        self.study.record.survey(part(progress, 0, 0.15))
        if days := self.study.record.calendar(self.method):
            days.check_level(level)
        count = self.study.record.quantile_steps(self.method).size
        if not (self.is_fixed or self.method.reference_period) and count * (1 - level) < 1 - 1e-9:
            raise OptionError(
                f"The record has {count:,} time steps, too few to hold an event of level "
                f"{level:g}; choose a level of at most {np.floor(1e4 - 1e4 / count) / 1e4:g}."
            )
        sets = self.study.sets(self._sets_method(), part(progress, 0.15, 1))
        return sets, nearest_level(sets.levels, level)

    def kept(
        self,
        what: str,
        compute: Callable[[ExcursionSets, int, Progress], xr.Dataset],
        progress: Progress,
    ) -> xr.Dataset:
        """`compute(sets, level index, progress)` through the cache; `what` names its own inputs."""

        def with_notes() -> xr.Dataset:
            sets, level = self.sets(part(progress, 0, SETS_WORK))
            found = compute(sets, level, part(progress, SETS_WORK, 1))
            found.attrs["notes"] = "\n".join(sets.notes)
            if given := self.method.thresholds:
                found.attrs["fixed_threshold"] = sorted(given)[:: sign_of(self.method)][level]
            return found

        field = self.study.key(self._sets_method(), part(progress, 0, 0))
        breaks = array_digest(follows(self.study.field))
        key = f"events {ALGORITHM_VERSION} {what} {self.method.level} {breaks} {field}"
        return self.study.cache.get_or_compute(key, with_notes, progress)

    def provenance(self, title: str, stored: xr.Dataset, *notes: str) -> dict[str, Any]:
        """The attributes that every result has; `stored` is what `kept` gave."""
        study, attrs = self.study, dict(stored.attrs)
        facts = study.field, self.method, study.subject, study.grid.units, attrs.pop("notes")
        return provenance(title, *facts, *notes) | {"fixed_thresholds": int(self.is_fixed)} | attrs

    def at_cell(self, cell: Cell) -> tuple[np.ndarray, np.ndarray]:
        """Whether a cell is extreme on each of `steps`, and whether it has data."""
        sets, level = self.sets()
        (depth,) = sets.series(np.array([np.ravel_multi_index(cell, sets.grid.shape)]))
        return depth > level, depth >= 0

    def _sets_method(self) -> Method:
        options = {name: getattr(self.method, name) for name in SETS_OPTIONS}
        if not self.is_fixed and self.method.level not in (self.method.fit_levels or ()):
            options["fit_levels"] = (self.method.level,)
        return Method(**options)
