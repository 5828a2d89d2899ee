"""Region's views of the years: whether extremes grow, and how often they come."""

from collections.abc import Callable, Sequence
from functools import partial
from html import escape
from typing import Any, ClassVar

import numpy as np

from lesc_core import LescError

from ....plots import legends, year_lines
from ....plots.maps import PICKED_COLOUR, Bars, positions
from ....questions.years.how_often import HowOftenAnswer
from ....questions.years.trend import TrendAnswer
from ....questions.years.yearly import YearlyAnswer
from ....wording import recurrence
from ....wording.story import Story
from ...patches.clicks import on_click
from ...session.state import State
from ...widgets import parts
from ...widgets.answers import story_markup
from ...widgets.linked_maps import LinkedMaps
from ...widgets.live_plot import LivePlot
from ..event_record import record_inputs
from ..maps import no_map
from .controls import MAP_HEIGHT, RegionChoice, box_drawing, region_controls
from .data import RegionOptions, of_region

HINT = legends.key("fill", "on the map; click another year", PICKED_COLOUR)


class YearsCard:
    """A chart of `Bars` with its title and keys; `pick` gets the place of a clicked year."""

    def __init__(
        self, state: State, name: str, follows: Sequence[str], pick: Callable[[int], None] | None
    ) -> None:
        self._bars, self._pick = year_lines.NO_BARS, pick
        self._title = parts.text(name=f"{name}-title")
        first = year_lines.bars_plot(self._bars)
        self._plot = LivePlot(name, first, lambda plot: on_click(plot, self._tapped))
        self._plot.min_height = 180
        state.visit.on_close(self._plot.release)
        self.layout = parts.card(self._title, self._plot, follows=follows, classes="grows")

    def show(self, bars: Bars, picked: int | None = None, hint: str = "") -> None:
        self._bars, keys = bars, legends.row([*year_lines.bars_keys(bars), hint])
        self._title.object = f"<h2>{escape(bars.title)}</h2>{keys}"
        self._plot.draw(year_lines.bars_plot(bars, picked))

    def _tapped(self, event: Any) -> None:
        if self._pick and self._bars.years.size and event.x is not None:
            self._pick(int(np.abs(positions(self._bars.years)[0] - event.x).argmin()))


class YearlyScreen[Kind: YearlyAnswer](parts.Screen):
    """The answer and its `charts`, beside a map. A subclass draws them in `_show`."""

    kind: type[Kind]
    charts: ClassVar[tuple[str, ...]]
    refusal: ClassVar[str]

    def __init__(self, state: State, pick: Callable[[int], None] | None = None) -> None:
        super().__init__(state)
        self._options, jobs = RegionChoice(state, "region", RegionOptions()), (self.key, "map")
        self._answer: Kind | None = None
        self._maps = LinkedMaps(state, state.choose_cell, when=self.is_open, pixels=640)
        drawing = box_drawing(state, self._options)
        self._map = self._maps.add(f"{self.key}-map", drawing.button, follows=jobs)
        drawing.attach(self._map)
        self._story = parts.text(name=f"{self.key}-answer")
        self._charts = [YearsCard(state, f"{self.key}-{one}", jobs, pick) for one in self.charts]
        first, *others = (card.layout for card in self._charts)
        told = parts.box("stack", parts.card(self._story, follows=jobs), first)
        self.layout = parts.stack(
            parts.card(region_controls(state, self._options, self.is_open, is_weighted=False)),
            parts.box("stack", parts.grid(told, self._map.layout, row_height=MAP_HEIGHT), *others),
        )
        self._maps.follow_site()
        watch = partial(state.updates.subscribe, when=self.is_open)
        watch(self._compute, self._inputs)
        watch(self._show_any, lambda: (self._answer, self._options.value.year))

    def _show(self, answer: Kind) -> None:
        raise NotImplementedError

    def _told(self, answer: Kind) -> Story:
        return answer.story()

    def _inputs(self) -> tuple:
        state, region = self.state, self._options.value.region
        return *record_inputs(state), state.method.confidence, state.cell, state.problem, region

    def _compute(self) -> None:
        state = self.state
        if state.study is None or state.problem:
            state.updates.stop(self.key)
            self._draw(None)
        else:
            state.run(self.key, partial(of_region, self.kind, state), self._draw)

    def _draw(self, outcome: Kind | LescError | None) -> None:
        self._answer = answer = None if isinstance(outcome, LescError) else outcome
        for card in self._charts:
            card.layout.visible = answer is not None
        title = self.refusal if outcome else no_map(self.state)
        story = self._told(answer) if answer else Story(title, str(outcome or ""))
        self._story.object = story_markup(story)
        self._map.outline(answer.outlines() if answer else [])
        if answer is None:
            self._map.show(None, title)

    def _show_any(self) -> None:
        if self._answer is not None:
            self._show(self._answer)


class TrendScreen(YearlyScreen[TrendAnswer]):
    key, kind, charts, refusal = "trend", TrendAnswer, ("patch", "share"), "No trend can be given"

    def __init__(self, state: State) -> None:
        super().__init__(state, self._pick)

    def _show(self, answer: TrendAnswer) -> None:
        names, asked = answer.year_names, self._options.value.year
        year = names.index(asked) if asked in names else answer.worst_year
        self._map.show(answer.layer(year))
        for card, bars, hint in zip(self._charts, answer.chart(), (HINT, ""), strict=True):
            card.show(bars, year, hint)

    def _pick(self, year: int) -> None:
        if self._answer is not None:
            self._options.change(year=self._answer.year_names[year])


class HowOftenScreen(YearlyScreen[HowOftenAnswer]):
    key, kind, charts, refusal = "how-often", HowOftenAnswer, ("patch",), recurrence.TITLE

    def _show(self, answer: HowOftenAnswer) -> None:
        self._map.show(answer.layers()[0])
        self._charts[0].show(answer.chart())

    def _told(self, answer: HowOftenAnswer) -> Story:
        return answer.story_at_site()
