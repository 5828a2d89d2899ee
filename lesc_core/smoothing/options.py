"""How a map is smoothed."""

from dataclasses import dataclass
from typing import Any

from ..options import Options, finite, option, several, switch, whole

SMOOTHABLE = ("theta1", "theta2")
MAX_KNOTS = 24
MAX_FOLDS = 20
PENALTY_EXPONENTS = range(-9, 2)


def _at_most(count: int, most: int) -> int:
    if count > most:
        raise ValueError(count)
    return count


def _penalty(value: Any) -> str | tuple[float, float]:
    if isinstance(value, str) and value == "auto":
        return value
    numbers = several(finite)(value)
    if len(numbers) > 2 or not all(0 <= number <= 1000 for number in numbers):
        raise ValueError(value)
    return numbers[0], numbers[-1]


@dataclass(frozen=True)
class Smoothing(Options):
    """The choices that a smoothed map adds to `Method`. `smooth_map` explains each."""

    knots: int = option(
        12,
        lambda value: _at_most(whole(1)(value), MAX_KNOTS),
        f"a whole number from 1 to {MAX_KNOTS}",
        "Spline intervals along the domain's longer side: the finest detail that can show.",
    )
    penalty: str | tuple[float, float] = option(
        "auto",
        _penalty,
        "'auto', or one or two numbers from 0 to 1000, such as 1e-5",
        "Penalty on roughness, or two (size, then β); auto chooses them on held-out time blocks.",
    )
    folds: int = option(
        5,
        lambda value: _at_most(whole(2)(value), MAX_FOLDS),
        f"a whole number from 2 to {MAX_FOLDS}",
        "Parts of the record that are held out in turn to choose the penalties.",
    )
    trend: bool = switch("Add the year as a covariate.", phrase="year as a covariate")
