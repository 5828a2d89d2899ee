"""The fit levels that all sides can use."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..errors import DataError
from ..excursions.quantiles import places_of
from ..excursions.thresholds import MIN_EVENTS, sign_of
from ..inference.lines import MIN_LEVELS
from ..method import Method
from ..reading.notes import WARNING
from ..study import Study

# A threshold is tied where so many times more steps equal it than pass it.
MANY = 3
# The sides are unlike if their shares of cells with a tied threshold differ so much at any level.
UNLIKE = 0.2


class SharedLevels(NamedTuple):
    """The `method` with its fit levels, `notes` on them, and whether the sides' ties differ."""

    method: Method
    notes: list[str]
    has_unlike_ties: bool = False


def shared_levels(
    sides: Sequence[Study], samples: Iterable[np.ndarray], method: Method
) -> SharedLevels:
    """The default levels of the shortest record, without those at which only some sides' thresholds
    lie in a mass of equal values. Given levels are kept. `samples` are the `sampled_series`."""
    if method.thresholds:
        return SharedLevels(method, [])
    levels, are_given, notes = np.array(method.fit_levels), bool(method.fit_levels), []
    if not are_given:
        defaults = sorted((side.record.default_levels(method) for side in sides), key=max)
        levels, longer = defaults[0], defaults[-1]
        if not np.array_equal(levels, longer):
            method = method.replace(fit_levels=levels)
            whose = "All" if sides[2:] else "Both"
            notes.append(f"{whose} are fitted on the levels that the shorter record supports.")
    shares = [
        np.mean([_is_tied(sign_of(method) * s, levels) for s in own.T], axis=0) for own in samples
    ]
    if (gaps := np.ptp(shares, axis=0)).max() <= UNLIKE:
        return SharedLevels(method, notes)
    # Even a few tied cells are holes in the sets, so such levels go too if enough others remain.
    unlike = gaps > (0 if (gaps == 0).sum() >= MIN_LEVELS else UNLIKE)
    cause = (
        f"At {unlike.sum()} of the {levels.size} fit levels, one side's thresholds lie among many "
        "equal values, such as dry days, and the other's do not"
    )
    if are_given or (~unlike).sum() < MIN_LEVELS:
        note = f"{WARNING}{cause}, so their events are not equally rare; choose other fit levels."
    else:
        method = method.replace(fit_levels=levels[~unlike])
        note = f"{cause}, so both are fitted on the rest."
    return SharedLevels(method, [*notes, note], has_unlike_ties=True)


def check_own_events(samples: Sequence[np.ndarray], method: Method, names: Sequence[str]) -> None:
    """Refuse sides that are smoothed, and whose `sampled_series` as given have no value beyond the
    level at most cells. Smoothing would part their equal values, and so make events up."""
    for name, sample in zip(names, () if method.thresholds else samples, strict=False):
        oriented = sign_of(method) * sample
        n_at_end = (oriented == np.nanmax(oriented, axis=0)).sum(axis=0)
        n_beyond = (1 - method.level) * np.isfinite(sample).sum(axis=0)
        if np.mean(n_at_end > MANY * np.maximum(n_beyond, MIN_EVENTS)) > 0.5:
            raise DataError(
                f"The most extreme values of {name} are all equal, as on dry days, so only "
                "regridding would tell them apart; choose a milder level or, for dry spells, take "
                "sums over time, such as running=30 with running_stat=sum."
            )


def _is_tied(series: np.ndarray, levels: np.ndarray) -> np.ndarray:
    ordered = np.sort(series[np.isfinite(series)])
    thresholds = ordered[places_of(ordered.size, levels)]
    first, beyond = (np.searchsorted(ordered, thresholds, side) for side in ("left", "right"))
    return beyond - first > np.maximum(MANY * (ordered.size - beyond), 1)
