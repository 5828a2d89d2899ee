"""Each year's peak of a share, and how many years reached a given one."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ..preparing.years import RecordYears, months_of_year
from ..reading.coordinates.breaks import follows
from ..reading.coordinates.times import is_dated
from ..reading.notes import listing
from ..results import about
from .binomial import chances

MIN_TREND_YEARS = 8
TREND_LEVEL = 0.05
# A share is a ratio of sums, so exactly a quarter may come out a rounding error below it.
ROUNDING = 1e-12


def by_year(
    share: xr.DataArray,
    field: xr.DataArray,
    steps: np.ndarray,
    shares: Sequence[float],
    confidence: float,
) -> tuple[xr.Dataset, list[str]]:
    """The yearly variables of `exposure`, and notes on them; none without dates.

    `share` has a value for each of the field's `steps`, and the years are its `RecordYears`.
    """
    time = share["time"]
    if not is_dated(time):
        return xr.Dataset(), ["The time steps have no dates, so no years are counted."]
    known = np.flatnonzero(share.notnull().values)
    years = RecordYears.of(field, steps[known])
    of_years = pd.Series(share.values[known], known).groupby(years.of_step)
    peak_steps = of_years.idxmax().to_numpy(int)
    peaks, count = share.values[peak_steps], peak_steps.size
    reached = (peaks >= np.array(shares)[:, None] * (1 - ROUNDING)).sum(axis=1, dtype=np.int32)
    chance = chances("yearly_chance", reached, count, confidence, "that did")
    described = {
        "yearly_peak": ("year", peaks, "largest share of the year"),
        "yearly_peak_step": ("year", peak_steps.astype(np.int32), "index of its time step"),
        "yearly_coverage": ("year", years.coverage, "share of the year's steps that have data"),
        "years_reached": ("reached", reached, "number of years whose peak reached the share"),
        **{name: ("reached", *own) for name, own in chance.items()},
    }
    found = xr.Dataset(
        {name: (dim, values, about(text)) for name, (dim, values, text) in described.items()},
        {
            "year": ("year", years.year.astype(np.int32), {"long_name": "year"}),
            "reached": ("reached", list(shares), about("share reached")),
        },
    )
    found["yearly_peak_date"] = "year", time.values[peak_steps], {"long_name": "date of the peak"}
    if "member" in share.coords:
        found.coords["year_member"] = "year", share["member"].values[peak_steps]
    trend, p_value = _trend(years.year, peaks)
    split = _years_that_split_an_event(years, share[known], min(shares))
    notes = _notes_on(years, split, np.unique(time.dt.month).size == 12)
    if trend != "none":
        notes.append(
            f"The yearly peaks are {trend} (Kendall's test, p = {p_value:.1g}), so a count of "
            "past years is not the chance in a year to come."
        )
    return found.assign_attrs(
        n_years=count,
        n_short_years=int((years.coverage < 0.5).sum()),
        n_incomplete_years=int((~years.is_whole).sum()),
        n_split_events=split.size,
        first_month=years.first_month,
        trend=trend,
        trend_p_value=p_value,
    ), notes


def _years_that_split_an_event(years: RecordYears, share: xr.DataArray, least: float) -> np.ndarray:
    """The years whose last step and the next year's first both reach the `least` share."""
    is_high = share.values >= least * (1 - ROUNDING)
    is_split = (np.diff(years.of_step) != 0) & follows(share)[1:] & is_high[1:] & is_high[:-1]
    return years.year[years.of_step[:-1][is_split]]


def _notes_on(years: RecordYears, split: np.ndarray, is_all_year: bool) -> list[str]:
    """How the years were cut, where that is not plain or changes the count."""
    notes, months = [], months_of_year(years.first_month)
    if years.first_month > 1 and is_all_year:
        notes.append(
            f"Years run from {months} and count in the year in which they end; the season "
            "JFMAMJJASOND gives calendar years."
        )
    if split.size:
        turns = listing((f"{year}/{year + 1}" for year in split), 5)
        notes.append(
            f"An event at the turn of {turns} counts in both years, which run from {months}; a "
            "season of twelve months, such as JASONDJFMAMJ, begins them elsewhere."
        )
    if not years.is_whole.all():
        incomplete = listing(np.unique(years.year[~years.is_whole]), 8)
        notes.append(f"Years that are counted though they are incomplete: {incomplete}.")
    return notes


def _trend(years: np.ndarray, peaks: np.ndarray) -> tuple[str, float]:
    if np.unique(years).size < MIN_TREND_YEARS or np.ptp(peaks) == 0:
        return "none", np.nan
    from scipy.stats import kendalltau

    test = kendalltau(years, peaks)
    direction = "rising" if test.statistic > 0 else "falling"
    return direction if test.pvalue < TREND_LEVEL else "none", float(test.pvalue)
