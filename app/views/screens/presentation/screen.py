"""The current dataset as slides, in large type and without technical controls."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from html import escape
from typing import Any

import panel as pn
import param
from bokeh.models import CustomJS

from lesc_core import LescError
from lesc_core.options import Options, choice

from ....plots.maps import Cell
from ....plots.slide import Slide, SlideChart
from ....questions.comparison import PIXELS
from ....wording.story import Story
from ...session.state import State
from ...widgets import parts
from ...widgets.controls import button
from ...widgets.linked_maps import LinkedMaps
from ...widgets.live_plot import LivePlot
from ...widgets.own_options import OwnOptions
from ..maps import no_map
from . import text as words
from .slides import SLIDES, Outcome, slide_named, steps_of

STEPS = tuple(SLIDES)
LARGE_TYPE = (parts.ASSETS / "presentation.css").read_text()
AXIS_TYPE = {"major_label_text_font_size": "17px", "axis_label_text_font_size": "18px"}
JOBS = ("present", "map", "site")
KEYS = """
const MOVES = {ArrowRight: 1, PageDown: 1, ArrowLeft: -1, PageUp: -1, Escape: 0}
export function render({ model }) {
  document.addEventListener("keydown", (event) => {
    const target = event.composedPath()[0]
    const isTaken = event.altKey || event.metaKey || target.closest?.("input, [role=tab]")
    if (!model.listening || isTaken || !(event.key in MOVES)) return
    event.preventDefault()
    model.send_msg(MOVES[event.key])
  })
  // The tab that opened the presentation would keep the arrow keys to itself.
  const release = () => model.listening && document.activeElement?.blur()
  model.on("listening", release)
  release()
}
"""


@dataclass(frozen=True)
class PresentOptions(Options):
    step: str = choice(STEPS[0], STEPS, "The open step.")


class Keys(pn.custom.JSComponent):
    """Arrow keys and a presenter's remote turn the steps; Escape leaves."""

    listening = param.Boolean()
    turn = param.Callable(precedence=-1)

    _esm = KEYS
    _rename = {"turn": None}  # noqa: RUF012

    def _handle_msg(self, by: object) -> None:
        if self.listening and by in (-1, 0, 1):
            self.turn(by)


class ChartCard:
    """A plot keeps the kinds of its layers, so each step with a chart has its own."""

    def __init__(self, state: State, step: str, first: SlideChart) -> None:
        self._plot = LivePlot(f"slide-{step}-chart", first.overlay(), _enlarge_plot)
        self._title, self._legend = parts.text(), parts.text()
        card = parts.card(self._title, self._plot, self._legend, follows=JOBS)
        self.layout = _picture([card])
        state.visit.on_close(self._plot.release)

    def show(self, chart: SlideChart) -> None:
        self._title.object, self._legend.object = f"<h2>{escape(chart.title)}</h2>", chart.legend
        self._plot.draw(chart.overlay())


class PresentationScreen(parts.Screen):
    key = "present"
    bare = True
    shows_dataset = False

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._options = OwnOptions(state, self.key, PresentOptions())
        linked = partial(
            LinkedMaps, state, self._tapped, when=self.is_open, shares_zoom=False, legend_height=0
        )
        self._single, self._pair = linked(), linked(pixels=PIXELS)
        self._single.add("slide-map", follows=JOBS).outline_width = 3
        for side in "ab":
            self._pair.add(f"slide-{side}", follows=JOBS).outline_width = 2
        self._maps = {
            maps: _picture([card.layout for card in maps.cards], visible=maps is self._single)
            for maps in (self._single, self._pair)
        }
        self._charts: dict[str, ChartCard] = {}
        self._has_site = self._is_focused = False
        self._text, self._notes, self._foot = (
            _enlarged(parts.text(name=f"slide-{name}")) for name in ("text", "notes", "foot")
        )
        self._keys = Keys(turn=self._turn, margin=0, width=0, height=0)
        large: dict[str, Any] = {"size": "large", "sx": {"fontSize": 16, "px": 2.5}}
        self._back = button("Back", partial(self._turn, -1), **large)
        self._next = button("Next", partial(self._turn, 1), variant="contained", **large)
        leave = button("Leave", partial(self._turn, 0), variant="text", **large)
        story = parts.box("story follows", self._text, self._notes, styles=parts.fading(JOBS))
        self._stage = parts.box("slides", story, *self._maps.values())
        foot = parts.box("line wrap foot", self._foot, leave, self._back, self._next, self._keys)
        self.layout = parts.stack(self._stage, foot)
        state.on(self._follow_screen, "view.screen")
        state.updates.subscribe(self._draw, self._shown, self.is_open)

    @property
    def _step(self) -> str:
        step = self._options.value.step
        return step if SLIDES[step].is_offered(self.state) else STEPS[0]

    def _follow_screen(self) -> None:
        self._keys.listening = self.is_open()
        if not self.is_open():  # The next talk starts at its beginning.
            self._options.adjust(step=STEPS[0])

    def _turn(self, by: int) -> None:
        steps = steps_of(self.state)
        if by == 0:
            self.state.change(screen="maps")
        elif 0 <= (index := steps.index(self._step) + by) < len(steps):
            self._options.change(step=steps[index])

    def _tapped(self, cell: Cell) -> None:
        if self._has_site:
            self.state.choose_cell(cell)

    def _shown(self) -> tuple:
        state, step = self.state, self._step
        return step, steps_of(state), state.problem, *SLIDES[step].inputs(state)

    def _draw(self) -> None:
        state, step, steps = self.state, self._step, steps_of(self.state)
        self._back.disabled, self._next.disabled = step == steps[0], step == steps[-1]
        if state.study is None or state.problem:
            state.updates.stop("present")
            self._use(step, None)
        else:
            state.run("present", partial(slide_named, step, state), partial(self._use, step))

    def _use(self, step: str, outcome: Outcome) -> None:
        state, steps = self.state, steps_of(self.state)
        if isinstance(outcome, Slide):
            slide = outcome
        elif isinstance(outcome, LescError):
            screen = SLIDES[step].screen
            advice = screen and f"Put it right on the {screen} screen."
            story = Story("Nothing to show here yet", str(outcome), cautions=[advice])
            slide = Slide(story, analysed=state.entry.title)
        else:
            slide = Slide(Story(no_map(state), ""), analysed=state.entry.title)
        self._has_site = slide.site is not None
        self._text.object = words.story_slide(slide.story)
        self._notes.object = words.notes(slide.story)
        self._foot.object = words.foot(slide, f"{steps.index(step) + 1} of {len(steps)}")
        shown = self._show_chart(step, slide.chart) if slide.chart else self._show_maps(slide)
        for picture in self._stage.objects[1:]:
            picture.visible = picture is shown

    def _show_chart(self, step: str, chart: SlideChart) -> pn.Column:
        if step not in self._charts:
            self._charts[step] = ChartCard(self.state, step, chart)
            self._stage.append(self._charts[step].layout)
        self._charts[step].show(chart)
        return self._charts[step].layout

    def _show_maps(self, slide: Slide) -> pn.Column | None:
        if not slide.layers:
            return None
        maps = self._single if len(slide.layers) == 1 else self._pair
        maps.set_grid(slide.projection, slide.domain)
        for card, layer in zip(maps.cards, slide.layers, strict=True):
            card.show(layer)
            card.outline(layer.outlines)
        maps.mark([slide.site] if slide.site else [])
        # A speaker's own zoom stays, from one whole map to the next.
        if maps is self._pair or slide.focus is not None or self._is_focused:
            maps.look_at(slide.focus)
        if maps is self._single:
            self._is_focused = slide.focus is not None
        return self._maps[maps]


def _enlarge_plot(plot: Any) -> None:
    # The page's theme sets these sizes again in the browser.
    insist = CustomJS(args={"sizes": AXIS_TYPE}, code="cb_obj.setv(sizes)")
    for axis in plot.axis:
        axis.update(**AXIS_TYPE)
        for name in AXIS_TYPE:
            axis.js_on_change(name, insist)
    for glyph in (renderer.glyph for renderer in plot.renderers):
        if hasattr(glyph, "size"):
            glyph.size = 12
        elif not hasattr(glyph, "fill_color") and hasattr(glyph, "line_width"):
            glyph.line_width = 3.5


def _enlarged[Part: pn.viewable.Viewable](part: Part) -> Part:
    for pane in part.select(pn.pane.HTML):
        pane.stylesheets = [*pane.stylesheets, LARGE_TYPE]
    return part


def _picture(cards: Sequence[pn.Column], visible: bool = False) -> pn.Column:
    picture = parts.box(f"grid columns-{len(cards)} picture", *cards, visible=visible)
    return _enlarged(picture)
