"""The main screen: the θ and β maps, and the site's numbers and scaling plot."""

from functools import partial
from html import escape

from ...plots import layers
from ...plots.maps import Layer, Outline
from ...plots.scaling import Series
from ...questions import places
from ...questions.size.site import Site
from ...wording import footprints, labels, sentences, trends
from ..session.state import State
from ..widgets import answers, parts
from ..widgets.controls import Control
from ..widgets.linked_maps import LinkedMaps, ScalingCard

BOUNDS = ("lower", "estimate", "upper")
# All of the window but for the header, any banner and the site's cards; at most what a map can use.
MAPS_HEIGHT = "clamp(390px, 100vh - 338px - var(--banner, 0px), 50vw)"


def map_layer(
    state: State, name: str, quantity: str = "estimate", scaled_with: tuple[str, ...] = ()
) -> Layer | None:
    """The page's map of "theta" or "beta", on one scale with the quantities `scaled_with`."""
    if state.result is None:
        return None
    limits = getattr(state.view, f"{name}_limits")
    scale = layers.scale_of(state.result, name, scaled_with or (quantity,), limits)
    place = partial(places.coordinates_of, state.study.grid.georeference)
    return layers.result_layer(
        state.result, name, quantity, scale, place, state.step, state.complete
    )


def site_outlines(state: State) -> list[Outline]:
    """A real event as large as the site's footprint, and θ if it is a distance from the site."""
    if (site := state.site) is None:
        return []
    circles = layers.reach_circles(site.result, site.cell, state.study.grid, state.projection)
    shown = site.footprint if state.view.outline else None
    return layers.event_outline(shown, state.projection) + circles


def context_sentences(state: State, site: Site) -> tuple[str, str]:
    """The site's spread, and any caution about the grid."""
    if (context := state.context.value) is None:
        return "Measuring the spread…", ""
    return context.spread_sentence(site.cell), context.grid_caution(labels.method_of(site.result))


def no_map(state: State) -> str:
    return "No map: see the message above" if state.problem else "Preparing the map…"


class MapsScreen(parts.Screen):
    key = "maps"

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._maps = LinkedMaps(state, state.choose_cell, when=self.is_open)
        choices = {label: quantity for quantity, label in layers.QUANTITIES.items()}
        self._cards = {}
        for name, label in (("theta", "Show θ"), ("beta", "Show β")):
            show = Control(state, f"show_{name}", label).select(
                choices, sizing_mode=None, width=132, css_classes=["wide-only"]
            )
            self._cards[name] = self._maps.add(name, show)
        self._numbers, self._rarer, self._context = (
            parts.text(name=f"site-{name}") for name in ("numbers", "rarer", "context")
        )
        self._outline = Control(state, "outline", "Show an event").switch()
        self._outline.css_classes = ["corner"]
        self._scaling = ScalingCard(state, "scaling", ("site",), [self._rarer, self._context])
        site = parts.card(self._numbers, self._outline, follows=("site",))
        self.layout = parts.stack(
            parts.grid(*(card.layout for card in self._cards.values()), row_height=MAPS_HEIGHT),
            parts.grid(site, self._scaling.layout, row_height=158, classes="grows"),
        )
        self._maps.follow_site()
        for name in self._cards:
            own = f"view.show_{name}", f"view.{name}_limits"
            self.on(partial(self._draw_map, name), "projection", "result", "problem", *own)
        self.on(state.context.start, "result", "complete", "method")
        self.on(self._draw_site, "projection", "site")
        self.on(self._draw_context, "site", "context.value")
        self.on(self._draw_outlines, "projection", "site", "view.outline")

    def _draw_map(self, name: str) -> None:
        quantity = getattr(self.state.view, f"show_{name}")
        scaled_with = BOUNDS if quantity in ("lower", "upper") else ()
        self._cards[name].show(
            map_layer(self.state, name, quantity, scaled_with), no_map(self.state)
        )

    def _draw_outlines(self) -> None:
        self._cards["theta"].outline(site_outlines(self.state))

    def _draw_context(self) -> None:
        site = self.state.site
        spread, grid = context_sentences(self.state, site) if site else ("", "")
        self._context.object = f'<p class="small">{escape(f"{spread} {grid}".strip())}</p>'

    def _draw_site(self) -> None:
        state, site = self.state, self.state.site
        self._outline.visible = site is not None and site.footprint.event is not None
        if site is None:
            self._numbers.object = parts.heading("The site", "Its numbers appear with the map.")
            self._rarer.object = parts.heading("Size against rarity")
            self._scaling.show([], "")
            return
        result = site.result
        coordinates = places.coordinates_of(state.study.grid.georeference, site.cell)
        where = f' <span class="muted">· {coordinates}</span>' if site.name != coordinates else ""
        story = footprints.card_story(result, site.footprint, state.step)
        figures = answers.figures(story.figures, ("footprint", "theta")[-len(story.figures) :])
        told = answers.sentences(story, self._short_record(), self._effects())
        if trend := trends.covariate_sentence(result):
            told = f'<p class="sentence">{escape(trend)}</p>{told}'
        self._numbers.object = (
            f"<h2>{escape(site.name)}{where}</h2>"
            f'<div class="abreast">{figures}<div>{told}</div></div>'
        )
        claim, evidence = sentences.rarer_claim(result)
        label = labels.measure_label(result.attrs["coefficient"])
        evidence = evidence and f"By {layers.symbol_of(result, 'theta')}, {evidence}"
        self._rarer.object = parts.heading(claim, evidence)
        self._scaling.show([Series(label, result, site.curve)], label)

    def _short_record(self) -> str:
        result, method = self.state.site.result, labels.method_of(self.state.site.result)
        top = float(result["fit_level"][-1])
        if method.fit_levels or method.thresholds or not labels.has_fit(result) or top > 0.9899:
            return ""
        events = labels.ranked_label(
            1 - float(f"{1 - top:.2g}"), method.tail, self.state.study.subject
        )
        return f"Short record: the line is fitted only as far as {events}."

    def _effects(self) -> str:
        result = self.state.site.result
        if "effect" not in result:
            return ""
        effects = (
            f"{name}: {labels.format_estimate(result.sel(covariate=name), 'effect')}"
            for name in result["covariate"].values
        )
        return f"Change in log θ per unit of {'; of '.join(effects)}."
