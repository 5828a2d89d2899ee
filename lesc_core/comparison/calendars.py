"""B held against A's thresholds for the time of year.

A is then the base period and B lies outside it. A's own years would pass its thresholds less often
than B's with no change of climate, so every year is held against the other years of A alone.
"""

from dataclasses import replace

import numpy as np

from ..errors import DataError
from ..excursions.calendar_days import CalendarDays
from ..excursions.calendar_sets import Judged, calendar_levels, calendar_sets
from ..excursions.cube import Cube
from ..excursions.record import Record
from ..excursions.sets import ExcursionSets
from ..excursions.thresholds import sign_of
from ..execution.progress import Progress, silent
from ..method import Method
from ..study import Study
from .fits import StudyOfRecord
from .units import Conversion

NOTE = "Each year of either side is held against calendar thresholds from the other years."


def held_out(study: Study) -> Study:
    return StudyOfRecord(study, HeldOutRecord(study.record))


class HeldOutRecord(Record):
    """A record in which each year's calendar thresholds come from the other years."""

    def __init__(self, whole: Record) -> None:
        super().__init__(whole.field, whole.cube.cluster, None)
        self._whole, self._surveyed = whole, whole.survey(silent)

    def digest(self, progress: Progress) -> str:
        return f"{self._whole.digest(progress)} held out"

    def calendar(self, method: Method) -> CalendarDays | None:
        days = self._whole.calendar(method)
        return days and replace(days, leaves_year_out=True)


def shared_days(a: Record, b: Record, method: Method) -> CalendarDays:
    """The calendar days of A's steps and then of B's, with A as the base."""
    of_a, of_b = a.calendar(method), b.calendar(method)
    assert of_a is not None and of_b is not None
    return replace(of_a, leaves_year_out=True).followed_by(of_b)


def check_seasons(a: Record, b: Record, method: Method) -> None:
    if not shared_days(a, b, method).sizes.all():
        raise DataError(
            "A has no calendar thresholds for some of the days; give both sides the same season "
            "and A several years, or let each side keep its own thresholds."
        )


def sets_at_calendar_of(
    a: Record, b: Record, conversion: Conversion, method: Method, progress: Progress
) -> ExcursionSets:
    """B's sets. A's values are put in B's units, and then their quantiles are too."""
    (of_a, _), (of_b, grid) = a.survey(silent), b.survey(silent)
    own_days = a.calendar(method)
    assert own_days is not None
    method = method.replace(fit_levels=calendar_levels(own_days, method)[0])

    def converted(values: np.ndarray) -> np.ndarray:
        return conversion.threshold_for_b(values, sign_of(method)).astype(b.cube.dtype, copy=False)

    first = a.cube.values
    first = first.map_blocks(converted, dtype=b.cube.dtype) if a.cube.lazy else converted(first)
    cube = Cube(np.concatenate([first, b.cube.values]), b.cube.cluster)
    steps = np.append(of_a.steps, len(first) + of_b.steps)
    judged = Judged(replace(of_b, cells=of_a.cells & of_b.cells), grid, b.field["time"].values)
    return calendar_sets(cube, steps, shared_days(a, b, method), judged, method, progress)
