"""Which year each time step belongs to, and whether that year is whole.

A year need not begin in January. A winter, or a water year from October to September, is one year,
and bears the number of the calendar year in which it ends.
"""

import calendar
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from ..reading.coordinates.breaks import DAY, usual_spacing
from ..reading.coordinates.times import (
    days_in_year,
    period_times,
    seconds_of,
    shifted,
    window_steps,
)
from ..reading.selection import Selection

# This attribute is the month in which the user said that years begin.
FIRST_MONTH = "lesc_first_month"
# A year is whole with this share of its steps, which allows for calendars of 360 days.
WHOLE = 0.95
# Years that began sooner would bear the number of a calendar year that holds little of them.
_EARLIEST_UNASKED = 7


@dataclass(frozen=True, eq=False)
class RecordYears:
    """The years of a dated field, in order. Each member of an ensemble has years of its own.

    Attributes
    ----------
    first_month
        The month with which a year begins, from 1 to 12.
    of_step
        For each step, its year's index in the arrays below.
    year
        Each year's number.
    coverage
        The share of its steps that each year has: of a full year's, or of a usual season's if the
        record holds only some months.
    """

    first_month: int
    of_step: np.ndarray
    year: np.ndarray
    coverage: np.ndarray

    @classmethod
    def of(cls, field: xr.DataArray, steps: np.ndarray | None = None) -> Self:
        """Of the field's `steps` that hold data, by default all.

        Years are those of `step_years`. But if nothing was asked, and the record is cut to whole
        years that begin with a month from July to December, they are those.
        """
        times = period_times(field)
        years, months = times.dt.year.values, times.dt.month.values
        step = usual_spacing(np.unique(seconds_of(times)))
        asked, is_all_year = asked_first_month(field.attrs), np.unique(months).size == 12
        if is_all_year and not asked:
            asked = _first_month_of_cut(times.values, step, window_steps(field.attrs))
        first = first_month(months, asked)
        kept = slice(None) if steps is None else steps
        years = season_years(years, months, first)[kept]
        members = field["member"].values[kept] if "member" in field.coords else np.zeros_like(years)
        keys = pd.factorize(members)[0] + 1j * years
        of_step = pd.factorize(keys, use_na_sentinel=False)[0]
        starts = np.unique(of_step, return_index=True)[1]
        counts = np.bincount(of_step)
        if is_all_year:
            full = np.round(days_in_year(times) * DAY / step)
        else:
            full = np.quantile(counts, 0.75, method="higher") if counts.size else 1
        return cls(first, of_step, years[starts], np.minimum(counts / max(full, 1), 1))

    @property
    def is_whole(self) -> np.ndarray:
        return self.coverage >= WHOLE


def step_years(field: xr.DataArray, selection: Selection | None = None) -> np.ndarray:
    """Each step's year, as the options `years` and `reference_period` mean it."""
    date, asked = period_times(field).dt, asked_first_month(field.attrs, selection)
    return season_years(date.year.values, date.month.values, asked)


def season_years(years: np.ndarray, months: np.ndarray, asked: int | None = None) -> np.ndarray:
    """Each step's year, from its calendar year and month, where years begin with `first_month`."""
    first = first_month(months, asked)
    return years + (months >= first) if first > 1 else years


def first_month(months: np.ndarray, asked: int | None = None) -> int:
    """The `asked` one; else that of a season across the new year, if `months` are one; else 1."""
    if asked and asked > 1:
        return asked
    absent = set(range(1, 13)) - set(np.unique(months).tolist())
    return max(absent) + 1 if absent and not absent & {12, 1} else 1


def asked_first_month(attrs: Mapping[Any, Any], selection: Selection | None = None) -> int | None:
    """The first of twelve months that were chosen, now or when the field was prepared."""
    if selection and selection.kept_months:
        return selection.first_month
    text = str(attrs.get(FIRST_MONTH, ""))
    return int(text) if text in map(str, range(1, 13)) else None


def months_of_year(first: int, to: str = " to ") -> str:
    """Such as "October to September"."""
    return f"{calendar.month_name[first]}{to}{calendar.month_name[(first - 2) % 12 + 1]}"


def _first_month_of_cut(times: np.ndarray, step: float, window: int) -> int | None:
    """The month after the record's last, if it ends with that month and spans whole years."""
    seconds, year = seconds_of(times), days_in_year(times) * DAY
    length = np.ptp(seconds) + window * step
    if not abs(length - year * np.round(length / year)) <= max(2.5 * DAY, step / 2):
        return None
    end = np.repeat(times[seconds.argmax(), None], 2)
    last, onward = xr.DataArray(shifted(end, np.array([0, step + DAY]))).dt.month.values
    first = int(last) % 12 + 1
    return first if onward != last and first >= _EARLIEST_UNASKED else None
