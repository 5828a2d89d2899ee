"""The data half of an analysis spec: what is read, and how it is prepared."""

import codecs
import json
from calendar import month_abbr
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .. import notation
from ..errors import OptionError
from ..options import (
    Options,
    choice,
    counted,
    finite,
    one_of,
    option,
    period,
    several,
    switch,
    whole,
    year_span,
)

MONTH_INITIALS = "JFMAMJJASOND"
ALL_YEARS = (0, 9999)
TREND_DEGREES = {"linear": 1, "quadratic": 2, "cubic": 3}
RUNNING_STATISTICS = ("min", "max", "mean", "sum")
SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "space": " "}
CALENDARS = ("standard", "proleptic_gregorian", "julian", "noleap", "all_leap", "360_day")
# Compared sides have their own years, and get their region and cells from the grid that they share.
JOINT, BOTH = ("joint",), ("joint", "compared")


def _text(value: Any) -> str:
    if isinstance(value, bool) or not str(value).strip():
        raise ValueError(value)
    return str(value)


def _names(value: Any) -> tuple[str, ...]:
    return tuple(name.strip() for name in several(_text)(value))


def _countries(value: Any) -> tuple[str, ...]:
    if not any(" and " in name for name in _names(value)):
        return _names(value)
    from ..geometry.geography import countries_apart

    return countries_apart(_names(value))


def _months(value: Any) -> tuple[int, ...]:
    """In the calendar's order, unless they are a whole year's in a row, such as a water year's."""
    months = tuple(several(whole(1))(value))
    if max(months) > 12:
        raise ValueError(value)
    is_a_year = months == tuple((months[0] + later - 1) % 12 + 1 for later in range(12))
    return months if is_a_year else tuple(sorted(set(months)))


def _season(value: Any) -> str:
    season = str(value).upper()
    if not 2 <= len(season) <= 12 or season not in MONTH_INITIALS * 2:
        raise ValueError(value)
    return season


def _season_phrase(season: str) -> str:
    first = (MONTH_INITIALS * 2).index(season) + 1
    return f"years from {month_abbr[first]}" if len(season) == 12 else season


def _box(value: Any) -> tuple[float, ...]:
    west, south, east, north = box = several(finite)(notation.box(value))
    if south >= north or west == east:
        raise ValueError(value)
    return box


def _trend(value: Any) -> str:
    return "linear" if value is True else one_of(*TREND_DEGREES)(value)


def _encoding(value: Any) -> str:
    try:
        "a".encode(value)
    except LookupError:
        raise ValueError(value) from None
    return codecs.lookup(value).name


def _missing_values(value: Any) -> tuple[float, ...] | str:
    return "none" if isinstance(value, str) and value == "none" else several(finite)(value)


def recorded_selection(attrs: Mapping[Any, Any]) -> dict[str, str]:
    """The options, as text, that a field or a result says it was prepared with."""
    text = attrs.get("lesc_selection")
    return json.loads(text) if isinstance(text, str) and text.strip() else {}


def removed_parts(recorded: Mapping[str, Any]) -> list[str]:
    """What these options took out of the values, such as ["trend", "seasonal cycle"]."""
    return [part for name, part in Selection.declaring("removes").items() if name in recorded]


@dataclass(frozen=True)
class Selection(Options):
    """Every choice made between a file and a field. `prepare` explains each."""

    variable: str | None = option(
        None, _text, "a variable's name", "Variable or column to analyse (default: temperature)."
    )
    vertical_level: tuple[str, ...] | None = option(
        None,
        _names,
        "a level's value, such as 850",
        "Level to analyse, such as 850; with several extra axes, name each: plev=850,step=6.",
        phrase="level {}",
        in_title=True,
    )
    member: str | None = option(
        None,
        _text,
        "an ensemble member's label",
        "Ensemble member (default: all, pooled).",
        in_title=True,
        carries_to=JOINT,
    )
    months: tuple[int, ...] | None = option(
        None,
        _months,
        "month numbers from 1 to 12, such as 6,7,8",
        "Months to keep, such as 6,7,8.",
        phrase=lambda months: " ".join(month_abbr[month] for month in months),
        carries_to=BOTH,
    )
    season: str | None = option(
        None,
        _season,
        "the initials of consecutive months, such as JJA or DJF",
        "Season to keep, as month initials: DJF, JJA, JJAS... or ONDJFMAMJJAS for water years.",
        phrase=_season_phrase,
        carries_to=BOTH,
    )
    years: tuple[int, int] | None = period(
        "Years to keep, such as 1991-2020. A winter counts in the year of its January.",
        phrase=year_span,
        carries_to=JOINT,
    )
    box: tuple[float, ...] | None = option(
        None,
        _box,
        "west,south,east,north, such as -5,41,10,52",
        "Region to keep: west,south,east,north in degrees (axis units without a georeference).",
        carries_to=JOINT,
    )
    country: tuple[str, ...] | None = option(
        None,
        _countries,
        "one or more country names",
        "Keep the cells in these countries.",
        phrase="{}",
        carries_to=JOINT,
    )
    land: bool = switch(
        "Keep the cells whose centre is on land.", phrase="land only", carries_to=JOINT
    )
    mask: str | None = option(
        None,
        _text,
        "a variable's name",
        "Keep the cells that this variable of the file marks.",
        phrase="masked by {}",
        in_title=True,
    )
    daily: str | None = choice(
        None,
        ("mean", "max", "min", "sum"),
        "Turn sub-daily data into a daily mean, max, min or sum.",
        carries_to=JOINT,
    )
    coarsen: int = counted(
        1,
        1,
        "Average blocks of this many cells a side.",
        phrase="means of {0} × {0} cells",
        in_title=True,
        carries_to=JOINT,
    )
    detrend: str | None = option(
        None,
        _trend,
        f"one of {', '.join(TREND_DEGREES)}",
        "Remove each cell's linear, quadratic or cubic trend, keeping its mean.",
        phrase="{} trend removed",
        in_title=True,
        carries_to=BOTH,
        removes="trend",
    )
    deseasonalise: bool = switch(
        "Remove each cell's seasonal cycle, keeping its mean.",
        phrase="seasonal cycle removed",
        in_title=True,
        carries_to=BOTH,
        removes="seasonal cycle",
    )

    x_axis: str | None = option(
        None, _text, "a dimension or column", "Dimension or column that runs west to east."
    )
    y_axis: str | None = option(
        None, _text, "a dimension or column", "Dimension or column that runs south to north."
    )
    time_axis: str | None = option(
        None, _text, "a dimension or column", "Dimension or column that holds time."
    )
    crs: str | None = option(
        None,
        _text,
        "an EPSG code, PROJ string or WKT, or none",
        "Projection of x and y, such as EPSG:27572; none for a grid with no place on Earth.",
    )
    xy_units: str | None = choice(
        None, ("m", "hm", "km", "degrees", "cells"), "Unit of x and y: m, hm, km, degrees or cells."
    )
    time_units: str | None = option(
        None,
        _text,
        "CF time units, such as 'days since 1950-01-01'",
        "Meaning of numeric times, such as 'days since 1950-01-01'.",
    )
    calendar: str | None = choice(
        None, CALENDARS, "Calendar of the times, such as noleap or 360_day."
    )
    units: str | None = option(
        None, _text, "a unit, such as degC", "Unit of the values; a label, nothing is converted."
    )
    missing_values: tuple[float, ...] | str | None = option(
        None,
        _missing_values,
        "one or more numbers, or none",
        "Undeclared numbers that mean missing (default: found in the data), or none to keep all.",
    )
    date_order: str | None = choice(
        None, ("dmy", "mdy", "ymd"), "Order of day, month and year in dates like 01/02/2003."
    )
    separator: str | None = choice(
        None, tuple(SEPARATORS), "A table's separator: comma, semicolon, tab, pipe or space."
    )
    decimal: str | None = choice(
        None, ("point", "comma"), "A table's decimal mark: point or comma."
    )
    encoding: str | None = option(
        None, _encoding, "a text encoding, such as cp1252", "A table's encoding, such as cp1252."
    )

    running: int = counted(
        1,
        1,
        "Replace each value by a statistic of this many consecutive steps that end there.",
        phrase="window of {} steps",
        carries_to=BOTH,
    )
    running_stat: str = choice(
        "mean",
        RUNNING_STATISTICS,
        "The statistic of a running window: min (high throughout), max, mean or sum.",
        phrase="window's {}",
        carries_to=BOTH,
    )

    subset: tuple[str, ...] | None = option(
        None,
        _names,
        "a model, an experiment or words of file names",
        "Files to read, by model, experiment or words of their names; all joins or pools them.",
        in_title=True,
    )
    duplicates: str | None = choice(
        None,
        ("first", "last", "all"),
        "Of a step's differing copies, keep the first or last; all, if stamped at other hours.",
    )
    accumulation: str | None = choice(
        None,
        ("running", "ending", "none"),
        "The values are a running total, sums ending at their times, or none of these.",
    )
    trend_years: tuple[int, int] | None = period(
        "Years over which the trend and the seasonal cycle are fitted (default: the years kept).",
        phrase=lambda years: f"fitted over {year_span(years)}",
        carries_to=JOINT,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.months and self.season:
            raise OptionError("months and season both choose months; give one or the other.")
        kept = self.years or ALL_YEARS
        if self.trend_years and (kept[0] < self.trend_years[0] or kept[1] > self.trend_years[1]):
            raise OptionError(
                "trend_years must include the years that are kept; widen it, or set years to a "
                "part of it."
            )

    @property
    def years_read(self) -> tuple[int, int] | None:
        """The years kept, or the wider `trend_years` if a trend or cycle is fitted; None is all."""
        fitted = self.trend_years if removed_parts(self.changed()) else None
        years = fitted or self.years
        return None if years == ALL_YEARS else years

    @property
    def first_month(self) -> int | None:
        """The month with which years begin, if `months` or `season` name all twelve; else None."""
        months = self.kept_months or ()
        return months[0] if len(months) == 12 else None

    @property
    def kept_months(self) -> tuple[int, ...] | None:
        """The months that `months` or `season` keep; None for all."""
        if self.season is None:
            return self.months
        first = (MONTH_INITIALS * 2).index(self.season)
        return tuple((first + offset) % 12 + 1 for offset in range(len(self.season)))

    def carried_to(self, role: str) -> dict[str, Any]:
        """The options, set or not, that a "joint" or "compared" second dataset takes too."""
        roles = self.declaring("carries_to")
        return {name: getattr(self, name) for name in roles if role in roles[name]}

    def without_removals(self) -> Selection:
        """The same, with nothing fitted to the values and taken out of them."""
        return self.replace(
            **{name: getattr(Selection, name) for name in self.declaring("removes")}
        )
