"""Take it away: the link, any answer's downloads, and the lines that give the same numbers."""

from dataclasses import replace
from functools import partial
from html import escape
from typing import Any

from lesc_core import LescError
from lesc_core.errors import OptionError
from lesc_core.execution.progress import Progress, part

from ... import exports
from ...exports.talk import to_pdf
from ...questions import QUESTIONS, answer_class
from ...questions.answer import Answer
from ...questions.years.how_often import HowOftenAnswer
from ...questions.years.trend import TrendAnswer
from ..session.state import State
from ..widgets import answers, parts
from ..widgets.controls import Control, button
from .compare.data import comparison_at_site
from .compare.models_data import ensemble
from .events.catalogue import catalogue
from .presentation.slides import whole_talk
from .region.data import exposure, of_region
from .site.spells import spells

# The questions whose screens have controls of their own; any other takes its options from the link.
ASKED_BY_SCREENS: dict[str, Any] = {
    "compare": comparison_at_site,
    "compare-runs": partial(ensemble, "compare-runs"),
    "rank": partial(ensemble, "rank"),
    "events": catalogue,
    "exposure": exposure,
    "how-often": partial(of_region, HowOftenAnswer),
    "spells": spells,
    "trend": partial(of_region, TrendAnswer),
}
JOBS = ("export", "site", "map")
RECIPE = "The same numbers, without this page"
# The clipboard is closed to pages that come over plain HTTP from another machine.
COPY_LINK = """
const offer = () => prompt("Copy this link:", location.href)
if (navigator.clipboard) navigator.clipboard.writeText(location.href).catch(offer)
else offer()
"""


async def answer_on_page(state: State, name: str, progress: Progress) -> Answer | LescError | None:
    """One of `QUESTIONS`, as the page's controls ask it; None until the map is finished."""
    if name == "map" or state.study is None or state.problem:
        answer = state.size_answer()
        return answer and replace(answer, context=await state.context.load(progress))
    if name in ASKED_BY_SCREENS:
        return await ASKED_BY_SCREENS[name](state, progress)
    return await state.ask(answer_class(name), progress)


async def talk_pdf(state: State, progress: Progress) -> bytes:
    asked = state.spec(), state.result
    slides = await whole_talk(state, part(progress, 0, 0.8))
    if asked[0] != state.spec() or asked[1] is not state.result:
        raise OptionError("The choices changed while the talk was being made; download it again.")
    progress(0.8, "Drawing the slides")
    return await state.visit.run(lambda _: to_pdf(slides), quick=True)


class ExportScreen(parts.Screen):
    key = "export"

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._answer: Answer | None = None
        self._summary = parts.text(name="map-summary")
        self._code = parts.text(name="code")
        self._copy = button("Copy link", self._copied, width=130)
        self._copy.js_on_click(code=COPY_LINK)
        self._rows = {key: self._row(key) for key in exports.FORMATS}
        labels = {answer_class(name).question.label: name for name in QUESTIONS}
        choice = Control(state, "export", "Answer").select(labels, sizing_mode=None, width=220)
        link = parts.heading(
            "Link", "The page's address restores this whole view, also after a restart."
        )
        talk = parts.heading(
            "The talk",
            "Every slide of Present with its notes, for those who cannot reach this page.",
        )
        slides = button("Talk as PDF", self._download_talk, icon="download", width=130)
        self.layout = parts.stack(
            parts.card(self._summary, follows=JOBS),
            parts.grid(
                parts.box(
                    "stack",
                    parts.card(parts.line(parts.text(link), self._copy)),
                    parts.card(parts.line(parts.text(talk), slides)),
                    parts.card(
                        parts.line(parts.text(parts.heading("Downloads")), choice),
                        *self._rows.values(),
                    ),
                ),
                parts.card(self._code, follows=JOBS),
            ),
        )
        state.updates.subscribe(self._ask, self._shown, self.is_open)

    def _row(self, key: str) -> Any:
        control = answers.download_button(self.state, lambda: self._answer, key)
        purpose = f'<p class="muted">{escape(control.description or "")}</p>'
        control.param.update(width=140, description=None)
        return parts.box("close", parts.line(control, parts.text(purpose, margin=(9, 0, 9, 6))))

    def _download_talk(self) -> None:
        state = self.state
        if (answer := state.size_answer()) is None:
            state.refuse("The talk needs a finished map; wait for it, or put it right.")
            return
        name = exports.file_name(answer, "pdf", "talk")

        def hand_over(content: bytes) -> None:
            state.download = name, exports.FORMATS["pdf"].mime, content

        state.run("download-talk", partial(talk_pdf, state), hand_over)

    def _copied(self) -> None:
        self._copy.label = "Copied"

    def _shown(self) -> tuple:
        state, pending = self.state, {"map", "site"} & set(self.state.updates.pending)
        return state.result, state.site, state.advice, state.query, bool(pending)

    def _ask(self) -> None:
        state, name = self.state, self.state.view.export
        self._copy.label, self._answer = "Copy link", None
        for key, row in self._rows.items():
            row.visible = key in answer_class(name).question.formats
        state.run("export", partial(answer_on_page, state, name), self._draw)

    def _draw(self, answer: Answer | LescError | None) -> None:
        if not isinstance(answer, Answer):
            if answer or self.state.result is None:
                self._summary.object = parts.heading("No answer yet", str(answer or ""))
                self._code.object = parts.heading(RECIPE)
            return
        self._answer, self._summary.object = answer, answers.story_markup(answer.story())
        self._code.object = (
            parts.heading(RECIPE, "Run these beside the data.")
            + f"<h3>Command line</h3>{parts.code(exports.command_line(answer), 'shell')}"
            + f"<h3>Python</h3>{parts.code(exports.python_lines(answer), 'python')}"
        )
