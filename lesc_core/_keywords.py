"""The public functions' keywords, for editors and mypy. Written by `make keywords`."""

from collections.abc import Iterable
from typing import TypedDict


class ExtremeKeywords(TypedDict, total=False):
    tail: str
    reference_period: Iterable[int] | int | str | None
    calendar_window: int | str | None
    min_duration: int | str


class YearlyKeywords(ExtremeKeywords, total=False):
    confidence: float | str


class SpellKeywords(YearlyKeywords, total=False):
    n_boot: int | str
    block_length: float | str
    seed: int | str


class SpreadKeywords(SpellKeywords, total=False):
    alpha: float | str
    interval: str


class EstimateKeywords(SpreadKeywords, total=False):
    level: float | str
    fit_levels: Iterable[float] | float | str | None
    threshold_levels: Iterable[float] | float | str | None
    significance: str


class CompareKeywords(EstimateKeywords, total=False):
    thresholds: Iterable[float] | float | str | None


class SmoothKeywords(EstimateKeywords, total=False):
    knots: int | str
    penalty: str | Iterable[float] | float
    folds: int | str
    trend: bool | str


class OpenKeywords(TypedDict, total=False):
    vertical_level: Iterable[str] | str | None
    member: str | None
    months: Iterable[int] | int | str | None
    season: str | None
    years: Iterable[int] | int | str | None
    box: Iterable[float] | float | str | None
    country: Iterable[str] | str | None
    land: bool | str
    mask: str | None
    daily: str | None
    coarsen: int | str
    detrend: str | None
    deseasonalise: bool | str
    x_axis: str | None
    y_axis: str | None
    time_axis: str | None
    crs: str | None
    xy_units: str | None
    time_units: str | None
    calendar: str | None
    units: str | None
    missing_values: Iterable[float] | float | str | None
    date_order: str | None
    separator: str | None
    decimal: str | None
    encoding: str | None
    running: int | str
    running_stat: str
    subset: Iterable[str] | str | None
    duplicates: str | None
    accumulation: str | None
    trend_years: Iterable[int] | int | str | None


class PrepareKeywords(OpenKeywords, total=False):
    variable: str | None


class FetchKeywords(TypedDict, total=False):
    box: Iterable[float] | float | str | None
    country: Iterable[str] | str | None
    years: Iterable[int] | int | str | None
    season: str | None
    months: Iterable[int] | int | str | None
    model: str | None
    scenario: str | None
    mirror: str | None
    timeout: float | str
    attempts: int | str
    pause: float | str
    pieces: str | None
