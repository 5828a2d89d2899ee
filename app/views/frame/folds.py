"""The sidebar's folds. Open or closed, each names what in it differs from the defaults."""

import calendar
from collections.abc import Callable
from typing import Any

import panel as pn

from lesc_core.options import as_text

from ..session.link import map_source
from ..session.state import State
from ..widgets import parts
from ..widgets.folds import FoldHead, fold
from . import settings

# These are asked above the folds.
FIRST_QUESTIONS = ("variable", "tail", "first_tail", "coefficient", "level")
# An option that is not here is shown by its name and its value.
PHRASES: dict[str, Callable[[Any], str]] = {
    "years": lambda years: _span(years),
    "season": str,
    "months": lambda months: " ".join(calendar.month_abbr[month] for month in months),
    "country": ", ".join,
    "land": lambda _: "land only",
    "coarsen": "coarsened by {}".format,
    "detrend": "{} trend removed".format,
    "deseasonalise": lambda _: "seasonal cycle removed",
    "running": "window of {} steps".format,
    "running_stat": "window's {}".format,
    "joint_variable": "together with {}".format,
    "joint_dataset": lambda _: "with another dataset",
    "joint_tail": lambda _: "its low values",
    "joint_running": "its window of {} steps".format,
    "joint_running_stat": "its window's {}".format,
    "joint_daily": "its daily {}".format,
    "alpha": "α {}".format,
    "reference_period": lambda years: f"thresholds of {_span(years)}",
    "threshold_map": lambda source: f"thresholds from {map_source(source)[1]}",
    "n_boot": "{} replicates".format,
    "interval": "{} interval".format,
    "significance": lambda _: "false discovery rate",
    "smooth": lambda _: "on",
    "covariates": lambda sources: "with " + ", ".join(map_source(one)[1] for one in sources),
    "trend": lambda _: "year as a covariate",
}


def folds(state: State) -> pn.Column:
    def of_data() -> dict[str, Any]:
        return state.selection.changed() | state.inputs.joint

    def of_method() -> dict[str, Any]:
        return state.method.changed() | {"threshold_map": state.inputs.threshold_map}

    def of_smoothing() -> dict[str, Any]:
        details = {"smooth": True, "covariates": state.inputs.covariates}
        return details | state.smoothing.changed() if state.is_smoothed else {}

    return parts.box(
        "folds",
        *_fold(state, "Data", settings.preparation, of_data),
        *_fold(state, "Advanced", settings.advanced, of_method),
        *_fold(state, "Smoothing", settings.smoothing, of_smoothing),
    )


def phrases(changed: dict[str, Any]) -> list[str]:
    return [
        PHRASES[name](value) if name in PHRASES else _plain(name, value)
        for name, value in changed.items()
        if name not in FIRST_QUESTIONS and value is not None
    ]


def _fold(
    state: State,
    title: str,
    build: Callable[[State], list[Any]],
    changed: Callable[[], dict[str, Any]],
) -> tuple[FoldHead, pn.Column]:
    groups = "selection", "method", "inputs", "smoothing"
    return fold(state, title, build, lambda: phrases(changed()), *groups)


def _plain(name: str, value: Any) -> str:
    words = name.replace("_", " ")
    return words if value is True else f"{words} {as_text(value).replace(',', ', ')}"


def _span(years: tuple[int, int]) -> str:
    return "–".join(map(str, dict.fromkeys(years)))
