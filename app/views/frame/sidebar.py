"""The first questions: dataset, variable, high or low extremes, measure, rarity and site."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING, Any

import panel as pn
import panel_material_ui as pmui

from lesc_core import LescError
from lesc_core.geometry import geography
from lesc_core.options import as_text

from ...plots.diagrams import diagram
from ...questions import places
from ...wording import labels, recurrence, sentences, titles
from ...wording.measures import measure
from ..patches.free_text import FreeTextInput
from ..session.state import State
from ..widgets import parts
from ..widgets.controls import Control, bind, coefficients_in_order, field_choices
from ..widgets.upload_control import UploadControl
from .definition import definition_choice
from .folds import folds
from .own_uploads import OwnUploads
from .real_data import Fetches, GetRealData
from .second_variable import TAILS, TailControl

if TYPE_CHECKING:
    from lesc_core.coefficients import Coefficient

    from ...server.catalogue import Entry

USUAL_LEVELS = (0.9, 0.95, 0.98, 0.99, 0.995, 0.999)
# Each measure's question stands under its name in the list, and is cut off in the closed field.
TWO_LINES = """
.MuiSelect-select { white-space: pre !important;
  height: 38px !important; line-height: 38px !important; padding-block: 0 !important; }
.MuiMenuItem-root { display: block !important; white-space: pre-line !important;
  font-size: 12px !important; }
.MuiMenuItem-root::first-line { font-size: 14px; font-weight: 700; }
"""


def coefficient_label(coefficient: Coefficient) -> str:
    name = f"{coefficient.title} ({coefficient.symbol})"
    if coefficient.extension:
        name += ", extension"
    question = measure(coefficient.name).question
    return name if question == coefficient.title else f"{name}\n{question}"


class Sidebar(pn.viewable.Viewer):
    def __init__(self, state: State, fetches: Fetches) -> None:
        super().__init__()
        self.state = state
        self._meaning = parts.text(name="meaning", min_height=52)
        self._frequency = parts.text(name="frequency", min_height=32)
        sources = parts.box("line top sources", GetRealData(fetches), self._upload())
        self.layout = parts.box(
            "sidebar",
            parts.box("close", self._dataset(), sources),
            OwnUploads(state),
            self._variable(),
            definition_choice(state),
            TailControl(state, "tail", depends=("inputs",)).select(TAILS),
            parts.box("close", self._coefficient(), self._meaning),
            self._rarity(),
            self._city(),
            self._position(),
            folds(state),
        )
        state.on(self._draw_meaning, "method.coefficient")

    def __panel__(self) -> pn.Column:
        return self.layout

    def _dataset(self) -> pmui.Select:
        state = self.state

        def show() -> dict[str, Any]:
            listed = any(entry.id == state.entry.id for entry in state.datasets)
            entries = state.datasets if listed else [state.entry, *state.datasets]
            return {"options": field_choices(entries, state.entry.id), "value": state.entry.id}

        def choose(id: str) -> None:
            try:
                state.choose_dataset(state.visit.dataset(id))
            except LescError as error:
                state.datasets = state.visit.datasets()
                state.refuse(str(error))

        help = "The gridded record to analyse. An online sample is downloaded when you choose it."
        widget = pmui.Select(label="Dataset", description=help, **parts.FIELD)
        return bind(state, widget, show, choose, "entry", "datasets")

    def _upload(self) -> pn.viewable.Viewable:
        state = self.state
        if state.visit.can_upload:
            control = UploadControl(state.visit, self._uploaded)

            def follow() -> None:
                control.follow(state.entry.id, state.is_open and state.result is not None)

            state.on(follow, "entry.id", "result")
            return control
        return parts.text(
            '<p class="small">This is a read-only demo, so uploads and fetching are off.</p>'
        )

    def _uploaded(self, entry: Entry) -> None:
        state = self.state
        if entry.is_field:
            state.choose_dataset(entry)
            return
        state.datasets = state.visit.datasets()
        state.notice = f"{entry.title} is an outline, not a dataset; choose it on the Region tab."

    def _variable(self) -> pmui.Select:
        state = self.state

        def choices() -> dict[str, str]:
            variables = state.description.variables if state.description else []
            names = ((one["name"], one["long_name"]) for one in variables)
            return {f"{long} ({name})" if long else name: name for name, long in names}

        def show() -> dict[str, Any]:
            options = choices()
            chosen = state.selection.variable or (state.description and state.description.variable)
            if not options:
                options, chosen = {chosen or "None yet": chosen or ""}, chosen or ""
            elif chosen not in options.values():
                options, chosen = {"Choose…": ""} | options, ""
            return {"options": options, "value": chosen}

        help = "The quantity whose extremes are measured."
        widget = pmui.Select(label="Variable", description=help, **parts.FIELD)
        names = "description", "selection.variable"
        return bind(state, widget, show, lambda name: state.change(variable=name or None), *names)

    def _coefficient(self) -> pmui.Select:
        choices = {coefficient_label(one): one.name for one in coefficients_in_order()}
        help = "How an event's size is measured. The Learn tab explains each measure."
        style = {"sx": {}, "stylesheets": [parts.FIELD_CSS, TWO_LINES]}
        return Control(self.state, "coefficient", help=help).select(choices, **style)

    def _draw_meaning(self) -> None:
        name = self.state.method.coefficient
        words = measure(name)
        self._meaning.object = (
            f'<div class="meaning">{diagram(name)}<p class="small">'
            f"<b>{escape(words.question)}</b> {escape(words.use)}</p></div>"
        )

    def _rarity(self) -> pn.Column:
        state = self.state

        def choices() -> dict[str, str]:
            tail, levels = state.method.tail, sorted({*USUAL_LEVELS, state.method.level})
            # Of joint extremes, each variable has a tail of its own.
            end = "Rarest" if state.inputs.is_joint else "Top" if tail == "upper" else "Lowest"
            return {f"{end} {labels.percent(1 - p)} of {state.step}": as_text(p) for p in levels}

        def why_not() -> str:
            is_fixed = len(state.method.thresholds or ()) == 1 or state.inputs.threshold_map
            return "Set by the threshold" if is_fixed else ""

        depends = "method", "step", "inputs"
        help = "How unusual a value must be to count as extreme, by each place's own record."
        rarity = Control(state, "level", "Rarity", why_not, depends, help=help).select(choices)
        level = Control(state, "level").text()
        level.param.update(sizing_mode=None, width=80)
        state.on(self._draw_frequency, "site")
        return parts.box("close", parts.box("line top", rarity, level), self._frequency)

    def _draw_frequency(self) -> None:
        """From the site's own result, as its card is, since tied values lower the count."""
        site, words = self.state.site, ""
        if site and not (
            labels.method_of(site.result).thresholds or self.state.inputs.threshold_map
        ):
            words = sentences.rarity_sentence(site.result, self.state.step)
            level, subject = labels.method_of(site.result).level, titles.subject_in(site.result)
            if mistaken := recurrence.mistaken_period(level, subject):
                words += f" It does not mean {mistaken}."
        self._frequency.object = f'<p class="small">{escape(words)}</p>'

    def _city(self) -> pmui.AutocompleteInput:
        state = self.state

        def show() -> dict[str, Any]:
            is_plain = state.study is not None and state.study.grid.georeference.lon is None
            cities = [] if state.study is None else places.cities_in(state.study.grid.georeference)
            return {
                "options": list(dict.fromkeys(city.label for city in cities)),
                "value": "",
                "value_input": "",
                "disabled": is_plain,
                "helper_text": "This grid has no place on Earth." if is_plain else "",
            }

        def choose(name: str | None) -> None:
            if name:
                state.choose_city(name)
                state.updates.request()

        widget = FreeTextInput(
            label="Find a city",
            description=f"Moves the site to a city. {geography.CITIES_CREDIT}",
            case_sensitive=False,
            min_characters=1,
            **parts.FIELD,
        )
        return bind(state, widget, show, choose, "study", also=lambda: widget.value)

    def _position(self) -> pmui.TextInput:
        state = self.state

        def show() -> dict[str, Any]:
            is_plain = state.study is not None and state.study.grid.georeference.lon is None
            text = ", ".join(f"{number:.6g}" for number in state.view.site or ())
            label = "Site: x, y" if is_plain else "Site: longitude, latitude"
            return {"value": text, "value_input": text, "label": label}

        help = "The place whose numbers are shown. Type its position, or click a map."
        widget = pmui.TextInput(description=help, **parts.FIELD)
        return bind(state, widget, show, state.choose_site, "study", "view.site")
