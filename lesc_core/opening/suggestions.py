"""Preparation that would change what a field's extremes mean. It is offered, never applied."""

import calendar
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import scipy
import xarray as xr

from ..method import Method
from ..preparing.anomalies import HARMONICS
from ..preparing.periods import DAY, has_dates, step_seconds
from ..preparing.years import step_years
from ..reading.coordinates.times import days_in_year, seconds_of
from ..reading.notes import listing
from ..reading.standard import standardise
from .subject import Subject, subject_of

_SEASONS = {"DJF": (12, 1, 2), "MAM": (3, 4, 5), "JJA": (6, 7, 8), "SON": (9, 10, 11)}
_SAMPLE_CELLS, _SAMPLE_STEPS = 160, 40
_LEVEL, _RARE_LEVEL = 0.9, 0.99
_MIN_YEARS = 8
# The least that is worth a word: the share of extremes in one season, of the cells that are
# sea and of those that are land, and of the events that detrending replaces by others.
_SEASONAL, _MIXED, _REPLACED = 0.4, 0.15, 0.1
# Likewise the share of droughts in three months, and of events lost to a window's seasonal slope.
_UNEVEN, _LOST = 1 / 3, 0.01
# A part of the record is crowded with extremes if it has this many times its share.
_CROWDED = 1.2
_WINDOWS = {"days": (30, 60, 90), "weeks": (4, 8, 13), "months": (3, 6, 12)}


@dataclass(frozen=True)
class Suggestion:
    """Advice, and the text form of the option that follows it.

    `also` are further options that go with it, and `action` says in a few words what they do.
    `finding` is what `text` says before its advice.
    """

    text: str
    option: str
    value: str
    action: str = "Apply"
    also: Mapping[str, str] = field(default_factory=dict, hash=False)
    finding: str = ""

    @property
    def settings(self) -> dict[str, str]:
        """All that it sets: its `options`, and any keywords for `estimate_map`."""
        return {self.option: self.value, **self.also}

    @property
    def options(self) -> dict[str, str]:
        """Keywords for `open_field` or `prepare`."""
        return {name: text for name, text in self.settings.items() if name not in Method.names()}

    def __str__(self) -> str:
        keywords = ", ".join(f"{name}={value!r}" for name, value in self.settings.items())
        return f"{self.text} ({keywords})".replace("'true'", "True")


def suggest(
    field: xr.DataArray,
    *,
    tail: str = "upper",
    values: bool = True,
    calendar_window: int | None = None,
) -> list[Suggestion]:
    """Advice on an opened field, from its dates, its place and its values.

    Parameters
    ----------
    field
        Values over time on a grid, such as `open_field` gives.
    tail
        "upper" or "lower": the extremes of interest.
    values
        Whether to read a sample of the cells too.
    calendar_window
        That of the analysis, if it has one.

    Returns
    -------
    list of Suggestion
        Preparation that would change the answer, the most pressing first.

    Notes
    -----
    Advice is never applied unasked. For a field in memory, `estimate_map` and `estimate_site` put
    it in the attribute `lesc_advice`, and tell the logger `lesc.advice` once. It offers:

    - sums over time, if low extremes are asked of values that are often 0, as daily rain is;
    - a daily statistic, if there are several steps a day;
    - one season, if the data covers the whole year and a season holds 40% of the extremes;
    - in its place a `calendar_window`, if those extremes are low totals of rain;
    - removing the seasonal cycle, if its slope within a calendar window costs 1% of the events;
    - land only, if land and sea each make up 15% of the cells or more;
    - detrending, if it would replace a tenth of the events, and extremes drift over the years
      (Kendall's test, 5%) or a tenth of the years holds half of them.
    """
    field = standardise(field)
    if not (values and field.size):
        return advise(field, subject_of(field, place=False), None, tail, calendar_window)
    present = np.isfinite(field[:: max(1, len(field) // _SAMPLE_STEPS)].values)
    cells = 2 * present.sum(axis=0) >= max(present.any(axis=(1, 2)).sum(), 1)
    if not cells.any():
        return []
    rows, columns = (xr.DataArray(index) for index in sample_cells(cells))
    sample = field[:, rows, columns].values
    return advise(field, subject_of(field, cells), sample, tail, calendar_window)


def sample_cells(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rows and columns of a few of the marked cells, the same ones every time."""
    rows, columns = np.nonzero(cells)
    picked = np.random.default_rng(0).choice(rows.size, min(rows.size, _SAMPLE_CELLS), False)
    return rows[picked], columns[picked]


def advise(
    field: xr.DataArray,
    subject: Subject,
    sample: np.ndarray | None,
    tail: str,
    calendar_window: int | None = None,
) -> list[Suggestion]:
    """`suggest`, given the values (time, cell) of `sample_cells` or None."""
    if not has_dates(field) or (step := step_seconds(field)) is None:
        return _land_advice(subject)
    if sample is not None and tail == "lower" and (sums := _sum_advice(subject, sample)):
        return sums
    suggestions = []
    if step < DAY:
        is_total = subject.quantity == "precipitation" or field.name in ("tp", "pr")
        value = "sum" if is_total else "max" if tail == "upper" else "min"
        text = "The data has several steps a day, so its extremes may follow the time of day"
        suggestions += _advice(text, f"the daily {value}", "daily", value, f"Daily {value}")
    oriented = None if sample is None else sample * (1.0 if tail == "upper" else -1.0)
    months = field["time"].dt.month.values
    is_all_year, has_cycle = np.unique(months).size == 12, "deseasonalise" not in subject.selection
    is_drought = tail == "lower" and subject.window > 1 and subject.quantity == "precipitation"
    if calendar_window:
        if has_cycle and sample is not None and step < 28 * DAY:
            suggestions += _slope_advice(field, sample, calendar_window)
    elif is_all_year and is_drought and step <= 7 * DAY and oriented is not None:
        suggestions += _drought_advice(months, oriented, _UNEVEN if has_cycle else 0)
    elif is_all_year and has_cycle:
        suggestions += _season_advice(months, oriented)
    suggestions += _land_advice(subject)
    if oriented is not None and "detrend" not in subject.selection:
        suggestions += _trend_advice(step_years(field), oriented)
    return suggestions


def _advice(finding: str, remedy: str, *setting: Any) -> list[Suggestion]:
    suggestion = Suggestion(f"{finding}; consider {remedy}.", *setting)
    return [replace(suggestion, finding=f"{finding}.")]


def _exceeding(sample: np.ndarray, level: float) -> np.ndarray:
    present = np.isfinite(sample)
    ordered = np.sort(np.where(present, sample, np.inf), axis=0)
    places = (np.ceil(level * present.sum(axis=0)).astype(int) - 1).clip(0)
    return present & (sample > np.take_along_axis(ordered, places[None], axis=0))


def _land_advice(subject: Subject) -> list[Suggestion]:
    if not _MIXED <= subject.sea_share <= 1 - _MIXED or subject.selection.keys() & {"land", "mask"}:
        return []
    text = f"{subject.sea_share:.0%} of the cells are sea, and count in every size"
    return _advice(text, "land only", "land", "true", "Land only")


def _season_advice(months: np.ndarray, oriented: np.ndarray | None) -> list[Suggestion]:
    season, text, remedy = "JJA", "The data covers the whole year", "one season"
    if oriented is not None and (counts := _exceeding(oriented, _LEVEL).sum(axis=1)).any():
        shares = {s: counts[np.isin(months, m)].sum() / counts.sum() for s, m in _SEASONS.items()}
        season = max(shares, key=lambda season: shares[season])
        if shares[season] < _SEASONAL:
            return []
        text += f" and {shares[season]:.0%} of its extremes fall in {season}"
        remedy = "that season alone"
    return _advice(text, remedy, "season", season, f"{season} only")


def _drought_advice(months: np.ndarray, oriented: np.ndarray, least: float) -> list[Suggestion]:
    """Dividing totals by their mean cycle leaves the cycle of their spread, so it is no remedy."""
    counts = np.bincount(months - 1, _exceeding(oriented, _LEVEL).sum(axis=1), 12)
    shares = (counts + np.roll(counts, -1) + np.roll(counts, -2)) / max(counts.sum(), 1)
    if shares[first := int(shares.argmax())] <= least:
        return []
    season = " to ".join(calendar.month_name[month % 12 + 1] for month in (first, first + 2))
    text = f"{shares[first]:.0%} of the driest totals end in {season}"
    remedy = "thresholds for the time of year, as drought indices have"
    return _advice(text, remedy, "calendar_window", "15", "Use calendar thresholds")


def _slope_advice(field: xr.DataArray, sample: np.ndarray, window: int) -> list[Suggestion]:
    """The cycle's slope widens a window's values, so too few pass (Brunner and Voigt 2024)."""
    year = days_in_year(field["time"])
    waves = np.arange(1, min(HARMONICS, (np.unique(field["time"].dt.month).size + 2) // 3) + 1)
    angles = np.outer(seconds_of(field["time"]) / DAY, speeds := 2 * np.pi * waves / year)
    terms = np.hstack([np.sin(angles), np.cos(angles)])
    terms -= terms.mean(axis=0)
    known = np.isfinite(sample)
    means = sample.sum(axis=0, where=known, dtype=float) / known.sum(axis=0).clip(1)
    centred = np.where(known, sample - means, 0)
    fit = np.linalg.lstsq(terms, centred)[0]
    noise = (centred - terms @ fit).var(axis=0)
    slopes = np.hstack([speeds * np.cos(angles), -speeds * np.sin(angles)]) @ fit
    # The variance that the steepest slope adds over the window, as a share of the weather's.
    added = np.median((slopes**2).max(axis=0) * (window**2 - 1) / 12 / noise.clip(1e-30))
    lost = 1 - scipy.special.ndtr(-scipy.special.ndtri(_LEVEL) * np.sqrt(1 + added)) / (1 - _LEVEL)
    if lost < _LOST:
        return []
    text = f"The seasonal slope within a {window}-day window makes too few values count as extreme"
    remedy = "removing the seasonal cycle"
    return _advice(text, remedy, "deseasonalise", "true", "Remove the seasonal cycle")


def _sum_advice(subject: Subject, sample: np.ndarray) -> list[Suggestion]:
    """Where many steps are 0 none is the driest, but the sums over a long enough window differ."""

    def ties(amounts: np.ndarray) -> bool:
        return bool(np.mean(np.mean(amounts == 0, axis=0) > 1 - _RARE_LEVEL) > 0.25)

    widths = [width for width in _WINDOWS.get(subject.step, ()) if width > subject.window]
    noise = 1e-6 * np.abs(sample).max(initial=0, where=np.isfinite(sample))
    sample = np.where((sample < 0) & (sample >= -noise), 0, sample)
    if not widths or (sample < 0).any() or not ties(sample):
        return []
    wet = np.cumsum(sample != 0, axis=0)
    enough = (
        w for w in widths if subject.window > 1 or len(wet) <= w or not ties(wet[w:] - wet[:-w])
    )
    width = next(enough, widths[0] if subject.months else widths[-1])
    name = f"{width}-{subject.step.removesuffix('s')} totals"
    text = f"{np.mean(sample == 0):.0%} of the values are 0, so none of them is the lowest"
    whole = f"{text}; for dry spells, consider {name}."
    return [Suggestion(whole, "running", str(width), f"Use {name}", {"running_stat": "sum"}, whole)]


def _trend_advice(years: np.ndarray, oriented: np.ndarray) -> list[Suggestion]:
    """A trend matters if removing it picks other events, and chance is not to blame for it."""
    labels, index = np.unique(years, return_inverse=True)
    if labels.size < _MIN_YEARS:
        return []
    means = np.nansum(oriented, axis=0) / np.isfinite(oriented).sum(axis=0).clip(1)
    time = years - years.mean()
    slopes = time @ np.nan_to_num(oriented - means) / (time @ time)
    # Zeros stay tied when a trend is removed.
    steady = np.where(oriented == 0, 0, oriented - np.outer(time, slopes))
    rare_level = max(min(_RARE_LEVEL, 1 - 10 / years.size), _LEVEL)
    common, rare = (_exceeding(oriented, level) for level in (_LEVEL, rare_level))
    if (rare & _exceeding(steady, rare_level)).sum() >= (1 - _REPLACED) * rare.sum():
        return []
    steps = np.bincount(index) / index.size
    shares, rare_shares = (np.bincount(index, e.sum(axis=1)) / e.sum() for e in (common, rare))
    drift = _mann_kendall(shares / steps)
    third = labels.size // 3
    end = slice(-third, None) if drift > 0 else slice(third)
    top = np.sort(np.argsort(shares)[-max(2, labels.size // 10) :])
    if abs(drift) > 1.96 and rare_shares[end].sum() > _CROWDED * steps[end].sum():
        period = f"{labels[end][0]}–{labels[end][-1]}, a third of the record"
        crowd = f"{rare_shares[end].sum():.0%} of the rarest extremes fall in {period}"
    elif index.size >= 20 * labels.size and shares[top].sum() >= max(0.5, 3 * steps[top].sum()):
        crowd = f"{shares[top].sum():.0%} of the extremes fall in {listing(labels[top])}"
    else:
        return []
    value = "cubic" if labels.size > 80 else "linear"
    return _advice(crowd, f"removing a {value} trend", "detrend", value, "Remove the trend")


def _mann_kendall(values: np.ndarray) -> float:
    """Kendall's score against time, in standard errors. scipy.stats would delay the first map."""
    n = values.size
    score = np.triu(np.sign(values[None] - values[:, None])).sum()
    return float((score - np.sign(score)) / np.sqrt(n * (n - 1) * (2 * n + 5) / 18))
