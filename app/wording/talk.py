"""The stories of the talk's first slides, which follow one site.

A `place` is such as "near Paris" or "at 48.75° N, 2.25° E".
"""

from dataclasses import replace

import numpy as np
import xarray as xr

from lesc_core import Flag
from lesc_core.events import SiteFootprint

from . import cautions, footprints, labels, sentences, spreads, titles
from .measures import measure
from .story import KeyFigure, Story

RARITY = "What grows, and what shrinks?"


def typical_event(footprint: SiteFootprint, place: str, step: str) -> Story:
    result = footprint.result
    story = footprints.card_story(result, footprint, step)
    hazard = titles.hazard(titles.subject_in(result), labels.method_of(result).tail).noun
    brief, event = "", footprints.event_label(footprint)
    if footprints.is_plain(result):
        alike = labels.size_likeness(result, float(labels.sizes_stated(result)))
        when = labels.in_mid_sentence(footprints.on_events(result, step))
        brief = f"Typical {when} {place}{alike and f': {alike}'}."
    return replace(
        story,
        title=f"How large an area {'do' if hazard == 'extremes' else 'does'} {hazard} cover?",
        figures=[one._replace(label="Footprint") for one in _figures(result)],
        details=[*story.details, event and f"The map outlines {event}."],
        more=["The footprint is our extension of the paper."],
        brief=brief,
        brief_caution=_brief_caution(result),
    )


def one_event(footprint: SiteFootprint, step: int, when: str, share: str, *notes: str) -> Story:
    """The site's patch on one time step, on which `share` of the map was extreme."""
    event, figures = footprint.event, []
    if event is not None and step in event.steps:
        area = event.areas[np.flatnonzero(event.steps == step)[0]]
        figures = [KeyFigure(footprints.area_text(footprint, area), f"The patch on {when}")]
        if area == event.areas.max():
            size = footprints.largest_text(footprint, "≥")
            figures = [KeyFigure(size, f"The site's largest patch, on {when}")]
    day = f"On {when}, {share}."
    return Story(
        "No two events are alike",
        footprints.range_sentence(footprint) or day,
        figures,
        [day, *notes],
        brief=footprints.range_sentence(footprint),
    )


def the_map(site: xr.Dataset, place: str, step: str) -> Story:
    words = measure(name := site.attrs["coefficient"])
    size = sentences.size_sentence(site, with_interval=False)
    label = f"{labels.measure_label(name)} {place}"
    return Story(
        words.question,
        size,
        [one._replace(label=label) for one in _figures(site)],
        [sentences.event_sentence(site, step, brief=True), words.caveat],
        [cautions.caution_sentence(cautions.told(site))],
        brief=size,
        brief_caution=_brief_caution(site)
        or ("It changes with the region." if words.is_regional else ""),
    )


def rarer_events(site: xr.Dataset, spread: xr.Dataset | None) -> Story:
    """What β says, after the site's `spread` if it has one."""
    claim, evidence = sentences.rarer_claim(site)
    label = labels.in_mid_sentence(labels.measure_label(site.attrs["coefficient"]))
    story = Story(
        RARITY,
        f"{claim}.",
        details=[evidence and f"By the {label}, {evidence}."],
        cautions=[cautions.caution_sentence(cautions.told(site))],
        brief=f"{claim}.",
        brief_caution=_brief_caution(site),
    )
    if spread is None:
        return story
    told = spreads.site_story(spread)
    details = [told.headline, *told.details, *story.details]
    brief = story.brief
    if spread["ratio_lower"] > 1 and not int(spread["flags"]) & Flag.UNRELIABLE_INTERVAL:
        brief = f"The event grows. {brief}"
    return replace(story, figures=[spreads.slide_figure(spread)], details=details, brief=brief)


def _figures(site: xr.Dataset) -> list[KeyFigure]:
    return sentences.site_figures(site, None) if np.isfinite(site["theta"]) else []


def _brief_caution(site: xr.Dataset) -> str:
    flags = cautions.told(site)
    said = [cautions.label(flags), "extrapolated" * bool(int(flags) & Flag.EXTRAPOLATED)]
    return f"{text.capitalize()}." if (text := ", ".join(filter(None, said))) else ""
