"""Two periods of one record."""

import numpy as np
import xarray as xr

from ..errors import OptionError
from ..options import year_span
from ..preparing.periods import has_dates
from ..preparing.years import step_years
from ..reading.selection import ALL_YEARS, Selection, removed_parts

type Years = tuple[int, int]


def two_periods(field: xr.DataArray, a: Years | None, b: Years | None) -> tuple[Years, Years]:
    """The record's halves; or the period that is given, and the longest that it leaves over."""
    years = step_years(field) if has_dates(field) else np.zeros(1, int)
    first, last = int(min(years)), int(max(years))
    if first == last:
        raise OptionError("This dataset has no two periods to compare; choose a second dataset.")
    if (given := a or b) is None:
        middle = (first + last - 1) // 2
        return (first, middle), (middle + 1, last)
    before, after = (first, min(given[0] - 1, last)), (max(given[1] + 1, first), last)
    rest = max((after, before) if a else (before, after), key=lambda span: span[1] - span[0])
    if rest[0] > rest[1]:
        raise OptionError(
            f"{year_span(given)} covers all of {first}–{last}, and leaves no years for the other "
            "side; shorten it, or give the years of both."
        )
    return a or rest, b or rest


def as_one_record(a: Selection, b: Selection) -> tuple[Selection, Selection]:
    """Two selections from one dataset, with one trend and seasonal cycle fitted across both.

    A trend removed from each period alone leaves the whole step between their means. Selections
    that differ in more than their years, or that set `trend_years`, come back as they are.
    """
    if not are_detrended_apart(a, b) or a.trend_years or b.trend_years:
        return a, b
    firsts, lasts = zip(*(side.years or ALL_YEARS for side in (a, b)), strict=True)
    span = min(firsts), max(lasts)
    return a.replace(trend_years=span), b.replace(trend_years=span)


def are_detrended_apart(a: Selection, b: Selection) -> bool:
    """Whether two selections differ only in their years, and each fits its own trend or cycle."""
    first, second = (side.replace(years=None, trend_years=None, variable=None) for side in (a, b))
    is_alike = first == second and len({a.variable, b.variable} - {None}) < 2
    return is_alike and bool(removed_parts(a.changed())) and a.years_read != b.years_read
