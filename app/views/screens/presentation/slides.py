"""The steps of the talk, each of which makes its slide from the page's state."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from lesc_core import LescError
from lesc_core.events import SiteFootprint
from lesc_core.events.footprint import beside_event
from lesc_core.events.growth import MIN_YEARS
from lesc_core.execution.progress import Progress, part

from ....plots import legends, year_lines
from ....plots.dots import draw_dots
from ....plots.dots_plot import dots_legend, dots_plot
from ....plots.events import EventRecord
from ....plots.layers import reach_circles
from ....plots.maps import Marker
from ....plots.projection import projection_of
from ....plots.scaling import Series
from ....plots.scaling_plot import scaling_plot
from ....plots.slide import Slide, SlideChart
from ....plots.spread import day_layers
from ....questions import places
from ....questions.answer import Answer
from ....questions.ensembles.answer import EnsembleAnswer
from ....questions.events.answer import EventsAnswer
from ....questions.size.context import site_spread
from ....questions.size.site import Site
from ....questions.years.how_often import HowOftenAnswer
from ....questions.years.trend import TrendAnswer
from ....wording import exposure as shares
from ....wording import footprints, labels, recurrence, talk, titles, trends
from ...session.state import State
from ..compare.data import comparison
from ..compare.models_data import compare_options, model_inputs, presented
from ..event_record import record_inputs, record_of
from ..events.catalogue import EventsOptions, catalogue
from ..maps import map_layer
from ..region.data import exposure, of_region, region_link

# None while the page's map is unfinished.
type Outcome = Slide | LescError | None


@dataclass(frozen=True)
class Step:
    """The slide is made again when its `inputs` change. `screen` is where its choices are made."""

    make: Callable[[State, Progress], Awaitable[Outcome]]
    inputs: Callable[[State], tuple]
    is_offered: Callable[[State], bool] = lambda state: True
    screen: str = ""


def steps_of(state: State) -> list[str]:
    return [name for name, step in SLIDES.items() if step.is_offered(state)]


async def slide_named(name: str, state: State, progress: Progress) -> Outcome:
    study, entry = state.study, state.entry
    if not isinstance(slide := await SLIDES[name].make(state, progress), Slide):
        return slide
    return replace(
        slide,
        analysed=slide.analysed or titles.title(study.subject),
        credit=slide.credit or entry.credit or study.field.attrs.get("lesc_credit", ""),
        is_simulated=slide.is_simulated or "lesc_simulated" in study.field.attrs,
    )


async def whole_talk(state: State, progress: Progress) -> list[Slide]:
    """Every slide that has something to show."""
    names = steps_of(state)
    ends = np.linspace(0, 1, len(names) + 1)
    made = [
        await slide_named(name, state, part(progress, *ends[index : index + 2]))
        for index, name in enumerate(names)
    ]
    return [slide for slide in made if isinstance(slide, Slide)]


def slide_of(answer: Answer, **changes: Any) -> Slide:
    """Any answer's story beside its main map, or beside the `chart` or `layers` that are given."""
    if "chart" not in changes:
        changes = {"projection": projection_of(answer.georeference)} | changes
        changes["layers"] = changes.get("layers") or answer.layers()[:1]
    own: dict[str, Any] = {
        "story": changes.get("story") or answer.story(),
        "analysed": titles.title(answer.result),
        "credit": answer.joined("lesc_credit"),
        "is_simulated": labels.is_simulated(answer.result),
    }
    return Slide(**own | changes)


async def _at_site(state: State, progress: Progress) -> tuple[EventRecord, SiteFootprint, Slide]:
    """The record, the site's footprint in it, and the slide of an event of that size."""
    cell, alpha, projection = state.cell, state.method.alpha, state.projection
    record = await record_of(state, progress)
    site = await state.site_at(cell, progress, "footprint")

    def work(progress: Progress) -> tuple[EventRecord, SiteFootprint, Slide]:
        found = beside_event(site.result, record.study, record.sets, record.level, alpha)
        frame = record.frame(found.event.step if found.event else record.largest, cell)
        story = talk.typical_event(found, places.whereabouts(record.study, cell), record.step_name)
        # The slide's figure is the typical size, which this one day only comes near.
        size = found.event and footprints.area_text(found, found.event.area)
        outlines = [
            replace(one, label=f"{one.label}: {size}") for one in frame.outlines[:1] if size
        ]
        layer = replace(frame.layer, outlines=outlines or frame.outlines[:1])
        marker = Marker(cell, label=site.name)
        return (
            record,
            found,
            Slide(story, [layer], projection, None, record.study.domain, site=marker),
        )

    return await state.visit.run(work, quick=True)


async def _typical_event(state: State, progress: Progress) -> Slide:
    return (await _at_site(state, progress))[2]


async def _another_event(state: State, progress: Progress) -> Slide:
    """The site's largest patch on the steps chosen under Events, or else in the whole record."""
    has_circles = state.method.coefficient in ("theta1", "theta2")
    record, found, first = await _at_site(state, progress)
    chosen, step, note = await _chosen_steps(state, record, progress), record.largest, ""
    if (event := found.event) is not None:
        among = np.isin(event.steps, chosen)
        if chosen and not among.any():
            when = record.when(chosen[0], chosen[-1])
            note = f"The site was not {record.beyond} on {when}, as chosen under Events."
        step = int(event.steps[(event.areas * (among if among.any() else 1)).argmax()])

    def work(progress: Progress) -> Slide:
        frame = record.frame(step, first.site.cell if first.site else None)
        share = f"{shares.share_text(record.share[step])} of the map was {record.beyond}"
        notes = frame.ranges if has_circles else "", note
        story = talk.one_event(found, step, record.when(step), share, *notes)
        layer = replace(frame.layer, outlines=frame.outlines[: None if has_circles else 1])
        return replace(first, story=story, layers=[layer])

    return await state.visit.run(work, quick=True)


async def _chosen_steps(state: State, record: EventRecord, progress: Progress) -> range:
    """Those of the outbreak that is picked under Events, or else its date's."""
    asked = state.screen_options("events", EventsOptions())
    if not asked.date or (step := record.find(asked.date)) is None:
        return range(0)
    if asked.event and isinstance(listing := await catalogue(state, progress), EventsAnswer):
        for first, _, last in listing.catalogue.spans[asked.event - 1 : asked.event]:
            if first <= step <= last:
                return range(first, last + 1)
    return range(step, step + 1)


async def _the_map(state: State, progress: Progress) -> Slide | None:
    if (site := state.site) is None or (layer := map_layer(state, "theta")) is None:
        return None
    circles = reach_circles(site.result, site.cell, state.study.grid, state.projection)
    return Slide(
        talk.the_map(site.result, places.whereabouts(state.study, site.cell), state.step),
        [replace(layer, title=layer.subtitle, subtitle="", outlines=circles)],
        state.projection,
        domain=state.study.domain,
        site=Marker(site.cell, label=site.name),
    )


async def _rarer_events(state: State, progress: Progress) -> Slide | None:
    site, study, method, projection = state.site, state.study, state.method, state.projection
    if site is None:
        return None
    work, check = partial(site_spread, study, method, site.cell), (study.field.shape, method)
    spread, days = await state.visit.run(work, quick=True, check=check, progress=progress)
    if spread is None or days is None:
        return Slide(talk.rarer_events(site.result, None), chart=_line(site, state.step))
    return Slide(
        talk.rarer_events(site.result, spread),
        day_layers(spread, days, projection),
        projection,
        domain=study.domain,
        focus=days[0].patch | days[1].patch,
        site=Marker(site.cell, label=site.name),
    )


def _line(site: Site, step: str) -> SlideChart:
    method, series = labels.method_of(site.result), [Series("", site.result, site.curve)]
    confidence = labels.percent(method.confidence)

    def draw(axes: Any) -> Any:
        from ....plots.print_panels import draw_scaling  # Matplotlib loads slowly.

        return draw_scaling(axes, series, step, confidence)

    overlay = partial(scaling_plot, series, method.level, step)
    return SlideChart(site.name, overlay, legends.scaling_legend(series, confidence), draw)


async def _region(state: State, progress: Progress) -> Outcome:
    if isinstance(answer := await exposure(state, progress), LescError):
        return answer
    story = shares.slide_story(answer.result, answer.share)
    return slide_of(answer, story=story, domain=answer.study.domain)


def _of_models(answer: EnsembleAnswer) -> Slide:
    """Their median map, or without a map their dots."""
    if answer.layers():
        return slide_of(answer, domain=answer.domain, analysed=answer.analysed)
    dots = answer.chart()
    drawn = partial(dots_plot, dots), dots_legend(dots), partial(draw_dots, dots=dots)
    return slide_of(answer, chart=SlideChart(dots.title, *drawn), analysed=answer.analysed)


async def _how_often(state: State, progress: Progress) -> Outcome:
    if isinstance(answer := await of_region(HowOftenAnswer, state, progress), LescError):
        return answer
    site = answer.cell and Marker(
        answer.cell, label=places.name_of(answer.georeference, answer.cell)
    )
    region = np.isfinite(answer.layers()[0].values)
    shown = {"domain": answer.domain, "focus": region if region.any() else None, "site": site}
    return slide_of(answer, story=answer.story_at_site(), **shown)


async def _trend(state: State, progress: Progress) -> Outcome:
    if isinstance(answer := await of_region(TrendAnswer, state, progress), LescError):
        return answer
    bars = answer.fitted_bars(trends.leading_measure(answer.result))

    def draw(axes: Any) -> Any:
        from ....plots.print_panels import draw_bars

        return draw_bars(axes, bars)

    title = f"{bars.title}{recurrence.in_region(answer.result)}, among {answer.events}"
    overlay, keys = partial(year_lines.bars_plot, bars), legends.row(year_lines.bars_keys(bars))
    return slide_of(answer, chart=SlideChart(title, overlay, keys, draw))


async def _comparison(state: State, progress: Progress) -> Outcome:
    if models := await presented(state, progress):
        return _of_models(models)
    if isinstance(answer := await comparison(state, progress), LescError):
        return answer
    # What the sides do not share is above their maps.
    analysed = titles.title(answer.result) or "Comparison"
    layers = answer.screen_layers()[:2]
    return slide_of(answer, layers=layers, domain=answer.domain, analysed=analysed)


def _has_levels(state: State) -> bool:
    """One threshold has nothing rarer."""
    return len(state.method.thresholds or ()) != 1 and not state.inputs.threshold_map


def _has_many_years(state: State) -> bool:
    return state.study is not None and len(state.study.subject.years) >= MIN_YEARS


def _site_inputs(state: State) -> tuple:
    return state.study, state.method, state.cell


def _chosen_inputs(state: State) -> tuple:
    asked = state.screen_options("events", EventsOptions())
    return *_site_inputs(state), asked.date, asked.event, asked.overlap


def _map_inputs(state: State) -> tuple:
    return state.result, state.site, state.view.theta_limits


def _region_inputs(state: State) -> tuple:
    return *record_inputs(state), state.method.confidence, region_link(state)


def _years_inputs(state: State) -> tuple:
    return *_region_inputs(state), state.cell


def _comparison_inputs(state: State) -> tuple:
    return *model_inputs(state, "compare-runs"), compare_options(state).many


# By their names in links, in the order of the talk.
SLIDES = {
    "event": Step(_typical_event, _site_inputs),
    "size": Step(_another_event, _chosen_inputs),
    "map": Step(_the_map, _map_inputs),
    "rarer": Step(_rarer_events, _map_inputs, _has_levels),
    "region": Step(_region, _region_inputs, screen="Region"),
    "often": Step(_how_often, _years_inputs, _has_many_years, "Region"),
    "trend": Step(_trend, _years_inputs, _has_many_years, "Region"),
    "comparison": Step(_comparison, _comparison_inputs, screen="Compare"),
}
