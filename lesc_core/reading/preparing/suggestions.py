"""Preparation that a field seems to need before its extremes mean what users expect."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from ..notes import listing
from ..selection import recorded_selection
from .periods import DAY, has_dates, season_years, step_seconds

_SEASONS = {"DJF": (12, 1, 2), "MAM": (3, 4, 5), "JJA": (6, 7, 8), "SON": (9, 10, 11)}
_SAMPLE_SIDE = 16
_LEVEL = 0.9
_MIN_YEARS = 8
_CROWDING = 1.5


@dataclass(frozen=True)
class Suggestion:
    """Advice, and the text form of the `Selection` option that follows it."""

    text: str
    option: str
    value: str


def suggest(field: xr.DataArray, *, tail: str = "upper", values: bool = True) -> list[Suggestion]:
    """Advice on an opened field, from its dates and values.

    Parameters
    ----------
    field
        Values over time on a grid, such as `open_field` gives.
    tail
        "upper" or "lower": the extremes of interest.
    values
        Whether to read a sample of the cells too.

    Returns
    -------
    list of Suggestion
        Preparation that the field seems to need.
    """
    if not has_dates(field) or (step := step_seconds(field)) is None:
        return []
    done = recorded_selection(field.attrs)
    months = field["time"].dt.month.values
    exceeding = _exceeding_share(field, tail) if values else None
    suggestions = []
    if step < DAY:
        name = f"{field.name} {field.attrs.get('long_name')}".lower()
        total = field.name in ("tp", "pr") or "precip" in name or "rain" in name
        value = "sum" if total else "max" if tail == "upper" else "min"
        text = "The data has several steps a day, so its extremes may follow the time of day"
        suggestions.append(Suggestion(f"{text}; consider the daily {value}.", "daily", value))
    if np.unique(months).size == 12 and "deseasonalise" not in done:
        season, text = "JJA", "The data covers the whole year"
        if exceeding is not None:
            shares = {s: exceeding[np.isin(months, m)].sum() for s, m in _SEASONS.items()}
            season = max(shares, key=lambda season: shares[season])
            text += f" and {shares[season]:.0%} of its extremes fall in {season}"
        text += (
            "; consider that season alone." if exceeding is not None else "; consider one season."
        )
        suggestions.append(Suggestion(text, "season", season))
    if exceeding is not None and "detrend" not in done:
        suggestions += _trend_advice(season_years(field["time"].dt.year.values, months), exceeding)
    return suggestions


def _exceeding_share(field: xr.DataArray, tail: str) -> np.ndarray | None:
    """Each step's share of all the exceedances in a lattice of cells."""
    rows, columns = (slice(None, None, max(1, n // _SAMPLE_SIDE)) for n in field.shape[1:])
    sample = field[:, rows, columns].values.reshape(len(field), -1)
    sample = sample[:, np.isfinite(sample).mean(axis=0) >= 0.5] * (1 if tail == "upper" else -1)
    if not sample.size:
        return None
    counts = (sample > np.nanquantile(sample, _LEVEL, axis=0, method="inverted_cdf")).sum(axis=1)
    return counts / counts.sum() if counts.any() else None


def _trend_advice(years: np.ndarray, exceeding: np.ndarray) -> list[Suggestion]:
    """Extremes crowd if they drift to one end of the record, or a tenth of the years has half."""
    from scipy.stats import kendalltau

    labels, index = np.unique(years, return_inverse=True)
    if labels.size < _MIN_YEARS:
        return []
    shares, steps = np.bincount(index, exceeding), np.bincount(index) / index.size
    trend = kendalltau(labels, shares / steps)
    third = labels.size // 3
    end = slice(-third, None) if trend.statistic > 0 else slice(third)
    top = np.sort(np.argsort(shares)[-max(2, labels.size // 10) :])
    if trend.pvalue < 0.05 and shares[end].sum() >= _CROWDING * steps[end].sum():
        period = f"{labels[end][0]}–{labels[end][-1]}"
        crowd = f"{shares[end].sum():.0%} of the extremes fall in {period}, a third of the record"
    elif index.size >= 20 * labels.size and shares[top].sum() >= max(0.5, 3 * steps[top].sum()):
        crowd = f"{shares[top].sum():.0%} of the extremes fall in {listing(labels[top])}"
    else:
        return []
    value = "cubic" if labels.size > 80 else "linear"
    return [Suggestion(f"{crowd}; consider removing a {value} trend.", "detrend", value)]
