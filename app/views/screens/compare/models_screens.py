"""Compare's views of many models: their ranks, and what their futures agree on."""

from functools import partial
from html import escape
from typing import Any, ClassVar

import panel as pn

from lesc_core import AmbiguousInputError, LescError

from .... import exports
from ....plots.dots import Dots
from ....plots.dots_plot import dots_legend, dots_plot
from ....plots.projection import projection_of
from ....questions.comparison import PIXELS
from ....questions.ensembles.answer import EnsembleAnswer
from ....questions.ensembles.runs import RunsAnswer
from ....wording import agreement, labels
from ....wording.story import simulated_sentence
from ...session.state import State
from ...widgets import answers, parts
from ...widgets.controls import button, field_choices
from ...widgets.linked_maps import LinkedMaps
from ...widgets.live_plot import LivePlot
from ...widgets.own_options import OwnOptions
from ...widgets.pick_table import PickTable
from .controls import question_buttons
from .data import CompareOptions
from .models_data import KINDS, ensemble, model_ids, model_inputs, open_comparison
from .text import refusal

ROW_PIXELS = 30


class ModelsScreen(parts.Screen):
    """Its `key` is its question's command. A subclass lays out the picture."""

    shows_dataset = False
    years: ClassVar[tuple[str, str]]

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._options, name = OwnOptions(state, "compare", CompareOptions()), self.key
        self._answer: Any = None
        self._names: list[str] = []
        self._summary = parts.text(name=f"{name}-summary", min_height=90)
        self._choices = parts.line(wrap=True)
        self._title, self._legend = parts.text(), parts.text(name=f"{name}-legend")
        self._plot = LivePlot(f"{name}-dots", dots_plot(None))
        state.visit.on_close(self._plot.release)
        self._table = PickTable(f"{name}-table", "Models", self._pick)
        self._table.param.update(sizing_mode="stretch_width", min_height=None, height=190)
        self._notes = parts.text(name=f"{name}-notes")
        card = partial(parts.card, follows=(name,))
        hint = parts.heading("Each model", "Pick a row to see that model alone, on its own grid.")
        formats = KINDS[name].question.formats
        downloads = (answers.download_button(state, self._finished, key) for key in formats)
        self._results = parts.box(
            "stack",
            self._picture(card(self._title, self._plot, self._legend)),
            card(parts.text(hint), self._table),
            card(self._notes, parts.line(*downloads, wrap=True)),
            visible=False,
        )
        widths = self._controls()
        for widget, width in widths.items():
            widget.param.update(styles={"flex": f"{width} 1 {width}px"}, margin=(6, 0, 0, 0))
        controls = parts.line(*widths, wrap=True)
        self.layout = parts.stack(controls, card(self._summary, self._choices), self._results)
        watch = partial(state.updates.subscribe, when=self.is_open)
        watch(lambda: self._options.adjust(many=name), lambda: (self._options.value.many,))
        watch(self._compute, partial(model_inputs, state, name))
        watch(self._draw, lambda: (self._answer, self._options.value.median))

    def _picture(self, dots: pn.Column) -> pn.Column:
        return dots

    def _finished(self) -> EnsembleAnswer | None:
        return None if self.key in self.state.updates.pending else self._answer

    def _controls(self) -> dict[Any, int]:
        """Each with its width."""
        state, options = self.state, self._options
        models = options.control("models", "Models", "datasets", "entry").several(
            lambda: field_choices(entry for entry in state.datasets if entry.paths),
            lambda: model_ids(state, options.value, self.key),
        )
        return {
            models: 330,
            options.control("years_a", self.years[0]).text(): 120,
            options.control("years_b", self.years[1]).text(): 120,
        }

    def _compute(self) -> None:
        if self._answer is None:
            self._summary.object = parts.heading("Comparing the models…", "One is taken at a time.")
        self.state.run(self.key, partial(ensemble, self.key, self.state), self._use)

    def _use(self, outcome: EnsembleAnswer | LescError) -> None:
        self._answer = None if isinstance(outcome, LescError) else outcome
        buttons = self._scenario_buttons(outcome)
        self._choices.param.update(objects=buttons, visible=bool(buttons))
        self._results.visible = self._answer is not None
        if isinstance(outcome, LescError):
            self._summary.object = refusal(str(outcome), "No answer for these models yet")
        else:
            self._summary.object, self._notes.object = _verdict(outcome), _how_compared(outcome)

    def _scenario_buttons(self, outcome: EnsembleAnswer | LescError) -> list[Any]:
        return []

    def _draw(self) -> None:
        if (answer := self._answer) is not None:
            self._draw_rows(answer, answer.chart(), max(ROW_PIXELS * len(answer.names), 170))

    def _draw_rows(self, answer: EnsembleAnswer, dots: Dots, height: int) -> None:
        self._plot.min_height = 60 + height
        self._title.object, self._legend.object = parts.heading(dots.title), dots_legend(dots)
        self._plot.draw(dots_plot(dots))
        header, *rows = answer.tables()[0].rows
        self._names = [row[0] for row in rows]
        self._table.param.update(
            columns=[["", title] for title in header],
            rows=[[index, *row] for index, row in enumerate(rows)],
            height=42 + 28 * len(rows),
        )

    def _pick(self, row: int) -> None:
        if answer := self._finished():
            open_comparison(self.state, answer, self._names[row])


class RankScreen(ModelsScreen):
    key, years = "rank", ("Observed years", "Models' years")


class RunsScreen(ModelsScreen):
    key, years = "compare-runs", ("Past years", "Future years")

    def _picture(self, dots: pn.Column) -> pn.Column:
        self._maps = LinkedMaps(self.state, when=self.is_open, shares_zoom=False, pixels=PIXELS)
        self._map = self._maps.add("ensemble-map", follows=(self.key,))
        height = "clamp(380px, min(100vh - 420px, 120vw), 700px)"
        return parts.grid(self._map.layout, dots, row_height=height)

    def _controls(self) -> dict[Any, int]:
        shown = {"Automatic": ""} | {one.label: name for name, one in agreement.CHANGES.items()}
        models, *years = super()._controls()
        return {
            question_buttons(self.state, self._options, "today"): 440,
            **dict.fromkeys(years, 120),
            self._options.control("median", "Show").select(shown): 120,
            models: 2000,  # A row of its own, since five fetched models are ten datasets.
        }

    def _scenario_buttons(self, outcome: EnsembleAnswer | LescError) -> list[Any]:
        """One for each scenario in the files, other than the one that is shown."""
        choose, found = self._options.change, list[str]()
        if isinstance(outcome, AmbiguousInputError) and outcome.option == "scenario":
            found += outcome.choices
        elif isinstance(outcome, RunsAnswer) and outcome.models:
            found += (one for one in outcome.models.scenarios if one != outcome.scenario)
        elif self._options.value.scenario:
            return [button("Any scenario", partial(choose, scenario=None))]
        return [button(one, partial(choose, scenario=one)) for one in found]

    def _draw(self) -> None:
        if (answer := self._answer) is not None:
            change = self._options.value.median
            self._maps.set_grid(projection_of(answer.georeference), answer.domain)
            self._map.show(answer.layer(change))
            self._draw_rows(answer, answer.chart(change), 2 * ROW_PIXELS // 3 * len(answer.names))


def _verdict(answer: EnsembleAnswer) -> str:
    story = answer.story()
    badge = parts.SIMULATED_BADGE if labels.is_simulated(answer.result) else ""
    # A model that is left out must not hide one that coarsens the grid.
    cautions = [one for one in story.cautions if one != simulated_sentence(answer.result)]
    shown = "".join(f'<p class="caution">{escape(one)}</p>' for one in cautions[:2])
    return (
        f"<h1>{escape(story.heading)}{badge}</h1>"
        f'<p class="small">{escape(answer.analysed)} · {escape(answer.events)}</p>'
        f"<p>{escape(' '.join(story.details[:1]))}</p>{shown}"
        + parts.details([*story.details[1:], *cautions[2:], *story.more])
    )


def _how_compared(answer: EnsembleAnswer) -> str:
    return (
        parts.details(answer.notes, "How the models were compared")
        + f'<p class="small">{escape(answer.credit)}</p>'
        + parts.code(exports.command_line(answer), "shell")
    )
