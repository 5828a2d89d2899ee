"""Each site's thresholds: its own quantiles, or values that the caller gives.

Thresholds here are *oriented*: for the lower tail they are those of the negated field.
"""

from dataclasses import dataclass

import numpy as np

from ..errors import DataError, OptionError
from ..execution.progress import Progress
from ..method import MAX_LEVELS, MIN_STEPS, Method
from .cube import Cube
from .domain import Domain
from .quantiles import Quantiles, Tails, places_of

DEFAULT_RANGE = (0.86, 0.99)
DEFAULT_LEVEL_COUNT = 10
MIN_EVENTS = 10


@dataclass(frozen=True, eq=False)
class Thresholds:
    """`values` (level, y, x) rise with the level. `levels` is None where they are unknown.

    Quantiles also come `of_halves` (half, level, y, x) of the record, and `half` says which
    half's apply on each kept step. Calibrated intervals learn the thresholds' bias from them.
    """

    values: np.ndarray
    levels: np.ndarray | None
    notes: tuple[str, ...] = ()
    of_halves: np.ndarray | None = None
    half: np.ndarray | None = None
    tails: Tails | None = None


def rarity(level: np.ndarray | float) -> np.ndarray:
    """x = log(−log(1 − p)), the axis on which log θ is a straight line."""
    with np.errstate(divide="ignore"):
        return np.log(-np.log1p(-np.asarray(level, float)))


def nearest_level(levels: np.ndarray, level: float) -> int:
    """The index of the one of `levels` that is nearest to `level` in `rarity`; NaN is far."""
    return int(np.nan_to_num(np.abs(rarity(levels) - rarity(level)), nan=np.inf).argmin())


def level_at(x: np.ndarray | float) -> np.ndarray:
    """The inverse of `rarity`."""
    return -np.expm1(-np.exp(x))


def default_levels(n_steps: int) -> tuple[np.ndarray, tuple[str, ...]]:
    """The default fit levels, moved down until the highest has ten events, and a note if moved."""
    if n_steps < MIN_STEPS:
        raise DataError(
            f"The record is too short to show extremes: it has {n_steps} time steps and needs at "
            f"least {MIN_STEPS}; use a longer one, best of 1,000 steps or more."
        )
    top = min(DEFAULT_RANGE[1], 1 - MIN_EVENTS / n_steps)
    x = np.linspace(rarity(DEFAULT_RANGE[0]), rarity(DEFAULT_RANGE[1]), DEFAULT_LEVEL_COUNT)
    levels = level_at(x - x[-1] + rarity(top))
    levels[-1] = top
    if top == DEFAULT_RANGE[1]:
        levels[0] = DEFAULT_RANGE[0]
        return levels, ()
    note = (
        f"Short record ({n_steps} time steps): the fit uses levels {levels[0]:.3f} to {top:.3f}, "
        f"so that the highest has {MIN_EVENTS} events; rarer levels are extrapolated."
    )
    return levels, (note,)


def quantile_thresholds(
    cube: Cube, domain: Domain, method: Method, steps: np.ndarray, progress: Progress
) -> Thresholds:
    """Generalised-inverse quantiles of each cell over the given time steps."""
    levels, notes = (
        (np.array(method.fit_levels), ()) if method.fit_levels else default_levels(steps.size)
    )
    half = np.zeros(domain.steps.size, np.intp)
    chosen = np.isin(domain.steps, steps)
    for group in (chosen, ~chosen):
        half[group] = halves(int(group.sum()))
    parts = [steps[half[chosen] == number] for number in (0, 1)]
    wanted = Quantiles(domain.cells, parts, levels, sign_of(method))
    values, tails = wanted.with_tails(cube, progress)
    whole = values[2]
    if unknown := np.isnan(whole[0][domain.cells]).sum():
        notes += (f"Dropped cells with no data in the reference period: {unknown:,}.",)
    np.copyto(values[:2], whole, where=np.isnan(values[:2]))
    return Thresholds(whole, levels, notes, values[:2], half, tails)


def halves(n_steps: int) -> np.ndarray:
    """0 or 1 for each step: 16 stretches in the Thue–Morse order, which balances trends."""
    return np.bitwise_count(16 * np.arange(n_steps) // max(n_steps, 1)) % 2


def given_thresholds(values: np.ndarray, cube: Cube, domain: Domain, method: Method) -> Thresholds:
    """Thresholds in the data's units, of a shape that broadcasts to (level, y, x)."""
    if len(values) > MAX_LEVELS:
        raise OptionError(f"At most {MAX_LEVELS} thresholds can be fitted; give fewer.")
    shaped = np.broadcast_to(values, (len(values), *domain.cells.shape))
    known = domain.cells & np.isfinite(shaped).all(axis=0)
    if not known.any():
        raise DataError("The threshold map is missing on the whole domain; give one with values.")
    # Rounded as the data were, so that a stored 35.1 does not exceed a typed 35.1.
    oriented = np.where(known, sign_of(method) * shaped, np.nan).astype(cube.dtype)
    order = np.argsort(oriented[:, known].mean(axis=1), kind="stable")
    if (np.diff(oriented[order], axis=0) < 0).any():
        raise OptionError("The threshold maps cross; each must lie above the last at every cell.")
    levels = None
    if method.threshold_levels:
        if len(method.threshold_levels) != len(values):
            raise OptionError(f"threshold_levels needs one level per threshold ({len(values)}).")
        levels = np.array(method.threshold_levels)[order]
        if (np.diff(levels) <= 0).any():
            raise OptionError("threshold_levels must rise as the thresholds get more extreme.")
    dropped = (domain.cells & ~known).sum()
    notes = (f"Dropped cells without a threshold: {dropped:,}.",) if dropped else ()
    return Thresholds(oriented[order], levels, notes)


def series_quantile(series: np.ndarray, method: Method) -> float:
    """One cell's threshold at the method's level, in the data's units; NaN if nothing is rarer."""
    ordered = np.sort(sign_of(method) * series[np.isfinite(series)])
    place = places_of(ordered.size, method.level)
    return float(sign_of(method) * ordered[place]) if place < ordered.size - 1 else np.nan


def sign_of(method: Method) -> int:
    return 1 if method.tail == "upper" else -1
