"""The shift from A to B, where thresholds follow the calendar or events have a least duration.

Frequencies are then counted in the excursion sets, since no one map of thresholds gives them.
"""

from functools import partial

import numpy as np

from ..excursions.calendar_ranks import CalendarRanks
from ..excursions.duration import lasting
from ..excursions.sets import NoEventsError
from ..excursions.thresholds import sign_of
from ..execution.progress import Progress, part, silent
from ..method import Method
from ..reading.coordinates.breaks import follows
from ..study import Study
from .calendars import held_out, shared_days
from .same_thresholds import StudyAtThresholdsOfA
from .samples import series_at
from .shift import RankedSeries, Shift, angle_of, is_fixed, resampled_sites, resampling_of
from .units import Conversion


def timed_shift(
    a: Study, b: Study, method: Method, conversion: Conversion, paired: bool, progress: Progress
) -> Shift:
    """As `plain_shift`. Calendar thresholds are given as their means over the days."""
    inside = a.domain & b.domain
    at_level = Method(
        tail=method.tail,
        calendar_window=method.calendar_window,
        min_duration=method.min_duration,
        **{"thresholds": method.thresholds} if is_fixed(method) else {"fit_levels": method.level},
    )
    if not (is_fixed(method) or _have_thresholds(a, b, at_level)):
        return Shift.of(inside, [np.nan] * 4)
    base = held_out(a) if method.calendar_window else a
    judged = b if is_fixed(method) else StudyAtThresholdsOfA(a, b, conversion)
    rate_a = _event_shares(base, at_level, part(progress, 0, 0.3))
    rate_b = _event_shares(judged, at_level, part(progress, 0.3, 0.6))
    if method.thresholds and is_fixed(method):
        return Shift.of(inside, (method.thresholds[0], 0.0, rate_a, rate_b))
    threshold, own_b = (
        _thresholds(side, at_level, part(progress, start, start + 0.15))
        for side, start in ((a, 0.6), (b, 0.75))
    )
    change = conversion.to_a(own_b) - threshold
    series = _anomalies(a, b, at_level, conversion, resampled_sites(inside & np.isfinite(change)))
    shifts = np.empty((2, 0))
    if method.n_boot and series[0].size:
        shifts = _median_shifts((a, b), series, resampling_of(a, b, method, paired), method)
    return Shift.of(inside, (threshold, change, rate_a, rate_b), shifts, series[0])


def _have_thresholds(a: Study, b: Study, at_level: Method) -> bool:
    """Whether both samples reach the level, and A has thresholds for all the days."""
    sizes = [side.record.sample_size(at_level) for side in (a, b)]
    if at_level.calendar_window:
        days = shared_days(a.record, b.record, at_level)
        sizes += [
            days.usual_size if days.sizes.all() else 0,
            held_out(a).record.sample_size(at_level),
        ]
    return min(sizes) * (1 - _level(at_level)) > 1 - 1e-9


def _level(at_level: Method) -> float:
    assert at_level.fit_levels
    return at_level.fit_levels[0]


def _event_shares(side: Study, at_level: Method, progress: Progress) -> np.ndarray:
    try:
        return side.sets(at_level, progress).event_shares()[0]
    except NoEventsError:
        return np.zeros(side.domain.shape)


def _thresholds(side: Study, at_level: Method, progress: Progress) -> np.ndarray:
    try:
        return side.sets(at_level.replace(min_duration=1), progress).thresholds[0]
    except NoEventsError:
        return np.full(side.domain.shape, np.nan)


def _anomalies(
    a: Study, b: Study, at_level: Method, conversion: Conversion, cells: np.ndarray
) -> list[np.ndarray]:
    """How far either side's values (site, step) lie beyond A's thresholds, in A's units."""
    sign = sign_of(at_level)
    of_a, of_b = (series_at(one, cells)[one.record.survey(silent)[0].steps].T for one in (a, b))
    both = sign * np.hstack([of_a, conversion.to_a(of_b)])
    if at_level.calendar_window:
        days = shared_days(a.record, b.record, at_level)
        ranks = CalendarRanks(days, np.array([_level(at_level)]))
        thresholds = ranks.of(np.where(np.isfinite(both), -both, np.inf))[1][:, days.index, 0]
    else:
        thresholds = sign * _thresholds(a, at_level, silent).reshape(-1, 1)[cells]
    return np.hsplit(both - thresholds, [of_a.shape[1]])


def _median_shifts(
    sides: tuple[Study, Study], anomalies: list[np.ndarray], weights: list, method: Method
) -> np.ndarray:
    """Each replicate moves a side's thresholds of all days by one amount. Under a least duration
    A's share of events varies too, so B's is scaled to what A's is in the sample."""
    ranked, held = [], []
    for side, series, own in zip(sides, anomalies, weights, strict=True):
        joined = follows(side.field, side.record.survey(silent)[0].steps)
        known, floor = np.isfinite(series), np.finfo(series.dtype).min
        lasted = lasting(np.where(known, series, floor).T, joined, method.min_duration, floor).T
        rank = partial(RankedSeries, weights=own, total=own.sum(axis=0))
        ranked.append(map(rank, series))
        held.append(map(rank, np.where(known, lasted, np.nan)))
    found = []
    for of_a, of_b, held_a, held_b in zip(*ranked, *held, strict=True):
        threshold = of_a.quantiles(method.level)
        change = sign_of(method) * (of_b.quantiles(method.level) - threshold)
        found.append([change, held_a.shares_above(threshold), held_b.shares_above(threshold)])
    change, rate_b = np.median(found, axis=0)[::2]
    rate_a = np.mean(found, axis=0)[1].clip(1e-12)
    medians = np.array([change, angle_of(rate_b * rate_a[-1] / rate_a)])
    return medians[:, :-1] - medians[:, -1:]
