"""The Compare screen's question, its second side, and the options that are folded away."""

from collections.abc import Callable
from typing import Any

import panel as pn
import panel_material_ui as pmui

from ....plots import layers
from ....plots.comparison import BOUNDS
from ....wording.comparisons import questions
from ...session.state import State
from ...widgets import parts
from ...widgets.controls import bind, field_choices, named
from ...widgets.folds import fold
from ...widgets.own_options import OwnOptions
from .data import CompareOptions, second_id

PAIRINGS = {"Automatic": "", "Together": "true", "Apart": "false"}
SIDE_MAPS = {"Size": "theta", "Index β": "beta"}
CHANGES = {
    "Automatic": "",
    "Difference in β": "beta_difference",
    "Shift of the threshold": "threshold_change",
    "Frequency in B": "frequency_ratio",
}


def first_controls(state: State, options: OwnOptions[CompareOptions]) -> pn.Column:
    widths = {
        question_buttons(state, options): 440,
        _second_side(state, options): 250,
        options.control("years_a", "Years of A").text(): 120,
        options.control("years_b", "Years of B").text(): 120,
    }
    for widget, width in widths.items():
        widget.param.update(styles={"flex": f"{width} 1 {width}px"}, margin=(6, 0, 0, 0))
    return parts.line(*widths, wrap=True)


def folded_controls(
    state: State, options: OwnOptions[CompareOptions], variables: Callable[[], list[str]]
) -> pn.Column:
    def build(state: State) -> list[Any]:
        bounds = {layers.QUANTITIES[name]: name for name in BOUNDS}
        widgets = [
            options.control("name_a", "Name of A").text("Observed"),
            options.control("name_b", "Name of B").text("Model"),
            options.control("variable", "Variable of B").select(
                lambda: named("Like A", variables())
            ),
            options.control("reading", "Data settings of B").text("subset=ssp585"),
            options.control("paired", "Resampling").select(PAIRINGS),
            options.control("sides", "A and B show").select(SIDE_MAPS),
            options.control("change", "Fourth map").select(CHANGES),
            options.control("show", "Quantity").select(bounds),
        ]
        for widget in widgets:
            widget.styles = {"flex": "1 1 150px"}
        return [parts.line(*widgets, wrap=True)]

    def changes() -> list[str]:
        chosen = options.value
        phrases = [
            chosen.name_a and f"A is “{chosen.name_a}”",
            chosen.name_b and f"B is “{chosen.name_b}”",
            chosen.variable and f"B is {chosen.variable}",
            chosen.reading and f"B has {chosen.reading}",
            {True: "resampled together", False: "resampled apart", None: ""}[chosen.paired],
            "A and B show β" if chosen.sides == "beta" else "",
            *(label for label, name in CHANGES.items() if name == chosen.change),
            layers.QUANTITIES[chosen.show].lower() if chosen.show != "estimate" else "",
        ]
        return [phrase for phrase in phrases if phrase]

    return parts.box("folds", *fold(state, "More options", build, changes, "extras"))


def question_buttons(
    state: State, options: OwnOptions[CompareOptions], first: str = ""
) -> pmui.RadioButtonGroup:
    def show() -> dict[str, Any]:
        asked = questions(first or options.value.name_a or "A")
        choices = {text: name for name, text in asked.items()}
        return {"options": choices, "value": options.value.thresholds_from}

    buttons = pmui.RadioButtonGroup(
        size="small",
        color="primary",
        sizing_mode="stretch_width",
        sx={"& button": {"minHeight": 36, "lineHeight": 1.2, "fontSize": 13}},
    )

    def choose(name: str | None) -> None:
        if name:
            options.change(thresholds_from=name)

    return bind(state, buttons, show, choose, "extras")


def _second_side(state: State, options: OwnOptions[CompareOptions]) -> pmui.Select:
    def show() -> dict[str, Any]:
        chosen = second_id(state, options.value)
        choices = field_choices(state.datasets, chosen)
        missing = {} if chosen in choices.values() else {"Choose a dataset…": chosen}
        return {"options": missing | choices, "value": chosen}

    def choose(id: str) -> None:
        options.change(
            dataset=id, variable=None, years_b=None, reading=None, name_b=None, many=None
        )

    help = CompareOptions.__dataclass_fields__["dataset"].metadata["help"]
    second = pmui.Select(label="Compare with (B)", description=help, **parts.FIELD)
    return bind(state, second, show, choose, "extras", "entry", "datasets")
