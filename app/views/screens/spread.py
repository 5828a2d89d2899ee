"""The spread: its map, the site's figures, and a mild and a rare day with both outlines."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from lesc_core import LescError
from lesc_core.events.spread_days import SpreadDay

from ...plots.maps import Layer
from ...plots.spread import ratio_layer
from ...questions import places
from ...questions.spread import SpreadAnswer, SpreadOptions
from ...wording import sentences, spreads
from ...wording.story import Story
from ..session.state import State
from ..widgets import answers, parts
from ..widgets.linked_maps import LinkedMaps, MapCard
from ..widgets.own_options import OwnOptions
from .maps import no_map

OUTLINES = (0.5, 0.8, 0.9, 0.95)
JOBS = ("spread", "map")


class SpreadScreen(parts.Screen):
    key = "spread"

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._options = OwnOptions(state, self.key, SpreadOptions())
        self._mapped: tuple | None = None
        outline = self._options.control("outline_level", "Outline", "method", "inputs")
        outline = replace(outline, why_not=self._why_no_outline)
        self._maps = LinkedMaps(state, state.choose_cell, when=self.is_open)
        self._map = self._maps.add(
            "spread", outline.select(self._outlines, sizing_mode=None, width=130), follows=JOBS
        )
        self._pair = LinkedMaps(state, when=self.is_open, shares_zoom=False, legend_height=36)
        self._days = [self._pair.add(f"spread-{day}", follows=JOBS) for day in ("mild", "rare")]
        self._story = parts.text(name="spread-story")
        height = "clamp(340px, 100vh - 366px, 40vw)"
        self._pictures = parts.grid(*(card.layout for card in self._days), row_height=height)
        story = parts.card(self._story, follows=JOBS)
        self.layout = parts.stack(
            parts.map_beside(self._map.layout, parts.box("stack", story, self._pictures))
        )
        self._maps.follow_site()
        self._pair.follow_site()
        state.updates.subscribe(self._ask, self._inputs, self.is_open)

    def _outlines(self) -> dict[str, str]:
        end = "Top" if self.state.method.tail == "upper" else "Lowest"
        return {f"{end} {1 - level:.0%}": str(level) for level in OUTLINES}

    def _why_no_outline(self) -> str:
        is_fixed = self.state.method.thresholds or self.state.inputs.threshold_map
        return "Set by thresholds" if is_fixed else ""

    def _inputs(self) -> tuple:
        state = self.state
        return state.study, state.method, self._options.value, state.problem, state.cell, state.site

    def _ask(self) -> None:
        state = self.state
        if state.study is None or state.problem:
            state.updates.stop("spread")
            self._refuse(no_map(state))
        else:
            state.run("spread", partial(state.ask, SpreadAnswer), self._draw)

    def _draw(self, answer: SpreadAnswer | LescError) -> None:
        state = self.state
        if isinstance(answer, LescError):
            self._refuse("No spread at these levels", str(answer))
            return
        if state.study is None or answer.georeference is not state.study.grid.georeference:
            return
        if (mapped := self._inputs()[:3]) != self._mapped:
            self._mapped = mapped
            self._map.show(ratio_layer(answer.result, answer.coordinates))
        self._story.object = answers.story_markup(self._story_of(answer))
        self._pictures.visible = answer.days is not None
        show_days(self._pair, self._days, answer.day_layers(), answer.days)

    def _story_of(self, answer: SpreadAnswer) -> Story:
        if answer.cell is None or (story := answer.site_story()) is None:
            return answer.story()
        site, details = self.state.site, list(story.details)
        if site is not None and site.cell == answer.cell and np.isfinite(site.result["beta"]):
            details.append(sentences.rarer_sentence(site.result))
        title = places.name_of(answer.georeference, answer.cell)
        return replace(story, title=title, details=[*details, answer.story().headline])

    def _refuse(self, title: str, reason: str = "") -> None:
        self._mapped, self._pictures.visible = None, False
        self._map.show(None, title)
        self._story.object = answers.story_markup(Story(spreads.TITLE, reason))


def show_days(
    pair: LinkedMaps,
    cards: Sequence[MapCard],
    layers: Sequence[Layer],
    days: Sequence[SpreadDay] | None,
) -> None:
    """Draw the two days' layers, with the maps framed on their patches."""
    for card, layer in zip(cards, layers, strict=False):
        card.show(layer)
        card.outline(layer.outlines)
    if days:
        pair.look_at(days[0].patch | days[1].patch)
