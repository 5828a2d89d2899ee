"""Two datasets, or two periods of one, side by side."""

from dataclasses import replace
from functools import partial

import numpy as np
import panel as pn

from lesc_core import AmbiguousInputError, LescError, Selection
from lesc_core.execution.progress import Progress

from .... import exports
from ....plots.comparison import ranked_steps
from ....plots.maps import Cell, Marker
from ....plots.projection import projection_of
from ....questions import places
from ....questions.comparison import PIXELS, ComparisonAnswer
from ....wording import labels
from ...session.state import State
from ...widgets import parts
from ...widgets.answers import download_button
from ...widgets.controls import button
from ...widgets.linked_maps import LinkedMaps, ScalingCard
from ...widgets.own_options import OwnOptions
from . import text as words
from .controls import first_controls, folded_controls
from .data import CompareOptions, at_site, comparison, second_id, settings_in, settings_text

MAPS = ("side-a", "side-b", "ratio", "difference")
JOBS = ("compare", "map")
SITE_JOBS = ("compare-site", *JOBS)


class CompareScreen(parts.Screen):
    key = "compare"
    shows_dataset = False

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._options = OwnOptions(state, self.key, CompareOptions())
        self._compared: ComparisonAnswer | None = None
        self._at_site: ComparisonAnswer | None = None
        self._variables: list[str] = []
        self._maps = LinkedMaps(state, self._tapped, when=self.is_open, pixels=PIXELS)
        self._cards = [self._maps.add(name, follows=JOBS) for name in MAPS]
        self._summary = parts.text(name="comparison-summary", min_height=140)
        self._answers = parts.line(wrap=True)
        self._answers.visible = False
        self._numbers = parts.text(name="comparison-site")
        self._notes = parts.text(name="comparison-notes")
        self._scaling = ScalingCard(state, "both-lines", follows=SITE_JOBS)
        self._scaling.layout.param.update(sizing_mode="stretch_both", min_height=300)
        # The verdict and the two sides fill the window; their differences follow below it.
        height = "clamp(380px, min(100vh - 350px, 120vw), 760px)"
        self.layout = parts.stack(
            first_controls(state, self._options),
            parts.card(self._summary, self._answers, follows=JOBS),
            parts.grid(*(card.layout for card in self._cards), row_height=height),
            folded_controls(state, self._options, lambda: self._variables),
            parts.grid(parts.card(self._numbers, follows=SITE_JOBS), self._scaling.layout),
            parts.card(self._notes, self._downloads(), follows=JOBS),
        )
        watch = partial(state.updates.subscribe, when=self.is_open)
        watch(self._compute, lambda: (state.study, state.method, self._options.value.data))
        watch(self._list_variables, lambda: (second_id(state, self._options.value),))
        watch(self._draw_maps, self._shown)
        watch(self._compute_site, lambda: (self._compared, state.view.site))

    def _downloads(self) -> pn.Column:
        def answer() -> ComparisonAnswer | None:
            return None if set(SITE_JOBS) & set(self.state.updates.pending) else self._at_site

        buttons = (download_button(self.state, answer, key) for key in exports.FORMATS)
        return parts.line(parts.text("<h2>Download</h2>", sizing_mode=None), *buttons, wrap=True)

    def _shown(self) -> tuple:
        options, view = self._options.value, self.state.view
        shown = options.sides, options.show, options.change
        return self._compared, *shown, view.theta_limits, view.beta_limits

    def _list_variables(self) -> None:
        state, id = self.state, second_id(self.state, self._options.value)

        async def names(progress: Progress) -> list[str]:
            try:
                return [each["name"] for each in (await state.visit.describe(id)).variables]
            except LescError:
                return []  # the comparison itself says what is wrong

        def use(variables: list[str]) -> None:
            self._variables = variables
            state.revision += 1

        state.run("compare-variables", names, use)

    def _compute(self) -> None:
        state = self.state
        if state.study is None:
            state.updates.stop("compare")
            self._compared = None
        else:
            state.run("compare", partial(comparison, state), self._use)
        if self._compared is None:
            self._summary.object = parts.heading("Comparison", "It appears once both are analysed.")

    def _offer(self, outcome: ComparisonAnswer | LescError) -> None:
        """A button for each answer to a question about B's files."""
        buttons = []
        if isinstance(outcome, AmbiguousInputError) and outcome.option in Selection.names():
            for choice in outcome.choices[: parts.MOST_CHOICES]:
                settings = settings_in(self._options.value.reading) | {outcome.option: choice}
                answer = partial(self._options.change, reading=settings_text(settings))
                buttons.append(button(choice, answer))
        self._answers.param.update(objects=buttons, visible=bool(buttons))

    def _use(self, outcome: ComparisonAnswer | LescError) -> None:
        self._offer(outcome)
        if isinstance(outcome, LescError):
            self._compared = None
            self._summary.object = words.refusal(str(outcome))
        else:
            self._compared = outcome
            self._summary.object = words.verdict(outcome)

    def _draw_maps(self) -> None:
        if (compared := self._compared) is None:
            self._maps.set_grid(None)
            for card in self._cards:
                card.show(None, "No comparison yet")
            return
        options = self._options.value
        self._maps.set_grid(projection_of(compared.georeference), compared.domain)
        limits = {options.sides: getattr(self.state.view, f"{options.sides}_limits")}
        shown = replace(compared, limits=limits).screen_layers(
            options.sides, options.show, options.change
        )
        for card, layer in zip(self._cards, shown, strict=True):
            card.show(layer)

    def _tapped(self, cell: Cell) -> None:
        if self._compared is None or self.state.study is None:
            return
        common, own = self._compared, self.state.study
        if not common.domain[cell]:
            self.state.refuse("One of the two has no data there; click a coloured cell.")
            return
        position = places.position_of(common.georeference, cell)
        try:
            places.locate(own, position)
        except LescError:
            # The centre of a coarse coastal cell may be sea on A's finer grid.
            where = own.grid.georeference
            x, y = np.meshgrid(where.x, where.y) if where.lon is None else (where.lon, where.lat)
            gaps = np.where(own.domain, np.hypot(x - position[0], y - position[1]), np.inf)
            position = places.position_of(where, divmod(int(gaps.argmin()), gaps.shape[1]))
        self.state.choose_site(position)

    def _compute_site(self) -> None:
        state, compared = self.state, self._compared
        if compared is None:
            state.updates.stop("compare-site")
            self._at_site = None
            self._numbers.object = parts.heading("The site")
            self._notes.object = parts.heading("How the two were compared")
            self._scaling.show([], "Size against rarity")
            return
        state.run("compare-site", lambda _: at_site(state, compared), self._draw_site)

    def _draw_site(self, found: tuple[ComparisonAnswer, bool]) -> None:
        answer, is_own = found
        self._at_site = answer
        assert answer.site is not None
        site, title = answer.site, "Size against rarity at the site"
        self._maps.mark([Marker(site.cell)])
        if answer.thresholds_from == "a":
            thresholds = labels.belonging_to(answer.given_names[0], "thresholds")
            title = f"Size at the site, along {thresholds}"
        self._scaling.show(
            answer.chart(answer.given_names) or [], title, ranked_steps(site.result, answer.step)
        )
        remark = "" if site.name == answer.site_name else answer.site_name
        if not is_own:
            remark = "The sidebar's site is outside the common domain."
        self._numbers.object = parts.heading(site.name, remark) + words.site_numbers(answer)
        self._notes.object = words.how_compared(answer, self.state.is_smoothed)
