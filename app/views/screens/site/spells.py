"""How long an extreme lasts: a sentence for the site, and on request the map."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from lesc_core import LescError
from lesc_core.execution.progress import Progress
from lesc_core.options import Options, switch

from ....plots.maps import Layer
from ....questions.spells import SpellsAnswer
from ....wording.durations import SPELL_TITLE
from ....wording.story import Story
from ...session.state import State
from ...widgets import answers, parts
from ...widgets.own_options import OwnOptions
from ..event_record import record_inputs, shared_sets


@dataclass(frozen=True)
class SiteScreenOptions(Options):
    spells: bool = switch("Map the mean spell in place of θ.")


async def spells(state: State, progress: Progress) -> SpellsAnswer | LescError:
    return await state.ask(SpellsAnswer, progress, partial(shared_sets, state))


class SpellCard:
    def __init__(self, state: State, when: Callable[[], bool]) -> None:
        self._state, self._options = state, OwnOptions(state, "site", SiteScreenOptions())
        self._spells: SpellsAnswer | LescError | None = None
        self._layer: Layer | None = None
        self._text = parts.text(name="spell", min_width=240)
        switch = self._options.control("spells", "Map the mean spell").switch()
        help = "Download the map of mean spells, with its intervals."
        download = answers.download_button(state, self._answer, "netcdf", help=help)
        row = parts.line(self._text, switch, download, wrap=True)
        self.layout = parts.card(row, follows=("spells", "map"))
        state.updates.subscribe(self._compute, self._inputs, when)
        state.updates.subscribe(self._draw, lambda: (self._spells, state.cell), when)
        state.on(self._give_way, "view.joint", when=when)
        state.updates.subscribe(self._take_over, lambda: (self._options.value.spells,), when)

    @property
    def layer(self) -> Layer | None:
        """The map of mean spells, while that is asked for."""
        return self._layer if self._options.value.spells else None

    def _give_way(self) -> None:
        """The map shows one thing, so the two switches turn each other off."""
        if self._state.view.joint:
            self._options.change(spells=False)

    def _take_over(self) -> None:
        if self._options.value.spells:
            self._state.change(joint=False)

    def _inputs(self) -> tuple:
        state, method = self._state, self._state.method
        resampling = method.n_boot, method.block_length, method.confidence, method.seed
        return *record_inputs(state), *resampling, state.problem

    def _compute(self) -> None:
        state = self._state
        self._layer = None
        if state.study is None or state.problem:
            state.updates.stop("spells")
            self._spells = None
        else:
            state.run("spells", partial(spells, state), self._use)

    def _use(self, outcome: SpellsAnswer | LescError) -> None:
        self._spells, study = outcome, self._state.study
        if (
            isinstance(outcome, SpellsAnswer)
            and study
            and outcome.georeference is study.grid.georeference
        ):
            self._layer = outcome.layers()[0]

    def _answer(self) -> SpellsAnswer | None:
        if self._layer is None or not isinstance(self._spells, SpellsAnswer):
            return None
        return replace(self._spells, cell=self._state.cell)

    def _draw(self) -> None:
        reason = str(self._spells) if isinstance(self._spells, LescError) else ""
        story = (answer := self._answer()) and answer.site_story()
        self._text.object = answers.story_markup(story or Story(SPELL_TITLE, reason))
