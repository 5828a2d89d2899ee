"""What is simulated."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..errors import OptionError
from ..options import Options, choice, counted, finite, option, probability, several, whole

KINDS = ("matern", "regularly-varying", "france-wide", "france-narrow")


def _pair(minimum: int) -> Callable[[Any], tuple[int, int]]:
    def convert(value: Any) -> tuple[int, int]:
        first, second = several(whole(minimum))(value)
        return first, second

    return convert


def _between(low: float, high: float) -> Callable[[Any], float]:
    def convert(value: Any) -> float:
        if not low <= (number := finite(value)) <= high:
            raise ValueError(value)
        return number

    return convert


@dataclass(frozen=True)
class Simulation(Options):
    """Everything that decides a simulated field."""

    kind: str = choice(
        "matern",
        KINDS,
        "matern is Gaussian (β above 0), regularly-varying has β = 0, "
        "and france-wide and france-narrow are the sample summers.",
    )
    steps: int = counted(1000, 1, "Number of time steps.")
    shape: tuple[int, int] = option(
        (64, 64), _pair(1), "rows and columns, such as 64,64", "Rows and columns of the grid."
    )
    correlation_range: float = option(
        10.0, _between(0.01, 1e6), "from 0.01 to a million cells", "Matérn range, in cells."
    )
    smoothness: float = option(
        2.5, _between(0.1, 20), "from 0.1 to 20", "Matérn ν: 0.5 is rough, 2.5 is the paper's."
    )
    memory: float = option(
        0.0, _between(0, 0.999), "from 0 to 0.999", "Correlation of one time step with the next."
    )
    condition_level: float | None = option(
        None,
        probability,
        "between 0 and 1, such as 0.99",
        "Make every step exceed this quantile level at one cell.",
    )
    condition_cell: tuple[int, int] | None = option(
        None,
        _pair(0),
        "a row and a column, such as 32,32",
        "The cell that always exceeds (default: the centre).",
    )
    seed: int = counted(0, 0, "Seed of the simulation.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.kind.startswith("france") and (fixed := self.changed().keys() - {"kind", "seed"}):
            raise OptionError(
                f"{self.kind} is a fixed sample that takes only a seed; "
                f"leave out {', '.join(sorted(fixed))}."
            )
        if self.condition_cell and self.condition_level is None:
            raise OptionError("condition_cell needs a level to exceed; give condition_level too.")
        if self.site[0] >= self.shape[0] or self.site[1] >= self.shape[1]:
            raise OptionError(
                f"condition_cell {self.site} is outside the grid of shape {self.shape}; "
                "count rows and columns from 0."
            )
        if self.kind == "regularly-varying" and (self.condition_level or 1) < 2 / 3:
            raise OptionError(
                "The regularly varying field has a Pareto tail only from level 2/3; "
                "give a higher condition_level."
            )

    @property
    def site(self) -> tuple[int, int]:
        return self.condition_cell or (self.shape[0] // 2, self.shape[1] // 2)
