"""The statistical half of an analysis spec: what is estimated, and how."""

from dataclasses import dataclass
from typing import Any

from .errors import OptionError
from .options import (
    Options,
    counted,
    finite,
    one_of,
    option,
    percentage,
    probability,
    several,
    whole,
    year_range,
    year_span,
)

MAX_LEVELS = 100
MIN_REPLICATES = 10
MIN_STEPS = 40
# The options that say what is extreme, and those of a bootstrap's interval.
EXTREMES = ("level", "tail", "thresholds", "reference_period", "calendar_window", "min_duration")
RESAMPLING = ("n_boot", "block_length", "confidence", "seed")


def _levels(value: Any) -> tuple[float, ...]:
    return tuple(sorted(set(several(probability)(value))))


def _replicates(value: Any) -> int:
    if 0 < (count := whole(0)(value)) < MIN_REPLICATES:
        raise ValueError(value)
    return count


def _block_length(value: Any) -> float | str:
    if value == "auto":
        return "auto"
    if not 1 <= (length := finite(value)) <= 1e9:
        raise ValueError(value)
    return length


def _odd(value: Any) -> int:
    if (days := whole(1)(value)) % 2 == 0 or days > 365:
        raise ValueError(value)
    return days


@dataclass(frozen=True)
class Method(Options):
    """Everything but the data that decides a result. docs/explanation/method.md says more."""

    coefficient: str = option("theta5", str, "a coefficient's name", "The measure of reach.")
    level: float = option(
        0.99,
        probability,
        "between 0 and 1, such as 0.99",
        "Quantile level at which θ is reported: 0.99 is the most extreme 1% of time steps.",
    )
    alpha: float = option(
        0.5,
        probability,
        "between 0 and 1, such as 0.5",
        "The α of θ₁ to θ₄: 0.5 is the median.",
        phrase="α {}",
    )
    tail: str = option(
        "upper",
        one_of("upper", "lower"),
        "'upper' or 'lower'",
        "upper for high values (heat, rain), lower for low ones (cold, drought).",
    )
    fit_levels: tuple[float, ...] | None = option(
        None,
        _levels,
        "a list of levels between 0 and 1, such as 0.9,0.95,0.99",
        "Levels that the scaling line is fitted to (default: ten from 0.86 to 0.99).",
    )
    thresholds: tuple[float, ...] | None = option(
        None,
        several(finite),
        "one or more numbers in the data's units, such as 35",
        "Fixed thresholds in the data's units, in place of each site's quantiles.",
    )
    threshold_levels: tuple[float, ...] | None = option(
        None,
        several(probability),
        "one level between 0 and 1 for each threshold",
        "The known level of each fixed threshold, for samples conditioned on a site.",
    )
    reference_period: tuple[int, int] | None = option(
        None,
        year_range,
        "a range of years, such as 1961-1990",
        "Years whose quantiles are the thresholds for the whole record.",
        phrase=lambda years: f"thresholds of {year_span(years)}",
    )
    n_boot: int = option(
        200,
        _replicates,
        f"a whole number of at least {MIN_REPLICATES}, or 0 for no intervals",
        "Bootstrap replicates; 0 gives estimates without intervals.",
        phrase="{} replicates",
    )
    block_length: float | str = option(
        10.0,
        _block_length,
        "at least 1 and at most a billion, or 'auto'",
        "Mean length of the resampled blocks in time steps; auto chooses it from the data.",
    )
    confidence: float = option(
        0.95, percentage, "between 0 and 1, such as 0.95", "Confidence level of the intervals."
    )
    interval: str = option(
        "calibrated",
        one_of("calibrated", "percentile"),
        "'calibrated' or 'percentile'",
        "calibrated allows for the small number of episodes; percentile is the paper's method.",
        phrase="{} interval",
    )
    significance: str = option(
        "pointwise",
        one_of("pointwise", "fdr"),
        "'pointwise' or 'fdr'",
        "Test each site alone (pointwise) or control the map's false discovery rate (fdr).",
        phrase="false discovery rate",
    )
    seed: int = counted(0, 0, "Seed of the bootstrap.")
    calendar_window: int | None = option(
        None,
        _odd,
        "an odd number of days up to 365, such as 15",
        "Thresholds for the time of year: each calendar day's quantiles come from a window of "
        "this many days around it.",
        phrase="{}-day calendar window",
    )
    min_duration: int = option(
        1,
        whole(1),
        "a whole number of time steps, such as 3",
        "A cell counts as extreme only within a run of at least this many consecutive time steps.",
        phrase="at least {} steps running",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.thresholds and (self.fit_levels or self.reference_period):
            raise OptionError(
                "thresholds replace the quantiles that fit_levels and reference_period choose; "
                "give one or the other."
            )
        if self.thresholds and self.calendar_window:
            raise OptionError(
                "thresholds are the same all year, and calendar_window makes them follow the time "
                "of year; give one or the other."
            )
        if len(self.fit_levels or self.thresholds or ()) > MAX_LEVELS:
            raise OptionError(f"At most {MAX_LEVELS} levels can be fitted; give fewer.")
