"""What a level means at one site: its threshold, and how many events it has."""

from typing import Any

import numpy as np

from ..execution.progress import silent
from ..method import Method
from ..reading.coordinates.breaks import follows
from .calendar_sets import site_events
from .duration import lasting
from .quantiles import places_of
from .record import Record, is_timed
from .thresholds import series_quantile, sign_of


def level_at_site(record: Record, method: Method, cell: tuple[int, int]) -> dict[str, Any]:
    """A site's attributes `level_threshold` and `level_events`, which are NaN beyond the record.

    With a calendar window the threshold is the mean over the calendar days, whose least and
    greatest are `level_threshold_range`. With a least duration the events form `level_runs` runs.
    """
    unknown = {"level_threshold": np.nan, "level_events": np.nan}
    if method.threshold_levels:
        return unknown
    if not is_timed(method) and (tails := record.tails(method)):
        flat = int(np.ravel_multi_index(cell, record.field.shape[1:]))
        if known := tails.at_level(flat, method.level):
            return {"level_threshold": sign_of(method) * known[0], "level_events": float(known[1])}
    steps, base = record.survey(silent)[0].steps, record.quantile_steps(method)
    series, sign = record.cube.series(cell), sign_of(method)
    found: dict[str, Any] = {}
    if days := record.calendar(method):
        if days.usual_size * (1 - method.level) < 1 - 1e-9:
            return unknown
        depths, by_day = site_events(series[steps], days, method)
        beyond, threshold = depths > 0, float(np.nanmean(by_day, dtype=float))
        found["level_threshold_range"] = np.array([np.nanmin(by_day), np.nanmax(by_day)], float)
    elif np.isnan(threshold := series_quantile(series[base], method)):
        return unknown
    else:
        beyond = np.isfinite(series[steps]) & (sign * series[steps] > sign * threshold)
    joined, is_base = follows(record.field, steps), np.isin(steps, base)
    events = lasting(beyond, joined, method.min_duration) & is_base
    if method.min_duration > 1:
        found["level_runs"] = float((events & ~(np.roll(events, 1) & joined)).sum())
    return {"level_threshold": threshold, "level_events": float(events.sum())} | found


def thresholds_on(record: Record, method: Method, step: int, cell: tuple[int, int]) -> np.ndarray:
    """The cell's calendar threshold at each fit level, on one of the steps with data."""
    sets, days, sign = record.sets(method), record.calendar(method), sign_of(method)
    assert days is not None
    sample, place = sets.steps[days.sample_of(step)], [slice(at, at + 1) for at in cell]
    stretches = np.split(sample, np.flatnonzero(np.diff(sample) > 1) + 1)
    regions = [(slice(own[0], own[-1] + 1), place[0], place[1]) for own in stretches]
    values = np.concatenate(record.cube.apply(lambda own, _: own.ravel(), regions, silent, ""))
    ordered = np.append(np.sort(sign * values[np.isfinite(values)]), np.nan)
    return sign * ordered[places_of(ordered.size - 1, sets.levels)]
