"""What each step of the presentation says, as markup with users' text escaped."""

import re
from html import escape

import numpy as np
import xarray as xr

from lesc_core import LescError, Method, Study, coefficient_named

from ...plots.maps import Cell
from ...wording import comparisons, labels, sentences, shifts
from ..session import places
from ..session.pipeline import Site
from .compare_data import Compared
from .events_record import Frame, Record, share_text

SHORT_NAME = 20  # longer ones would swamp a sentence


def slide(title: str, figure: str, *paragraphs: str, aside: str = "") -> str:
    """A title, one large figure if any, paragraphs, and small print."""
    big = f'<p class="big">{escape(figure)}</p>' if figure else ""
    body = "".join(f"<p>{escape(paragraph)}</p>" for paragraph in paragraphs if paragraph)
    body = re.sub(r"\d[\d,.]*( km| °C|–\d+)", r'<span class="whole">\g<0></span>', body)
    return f'<h1>{escape(title)}</h1>{big}{body}<p class="aside">{escape(aside)}</p>'


def place_of(study: Study, cell: Cell) -> str:
    return places.name_of(study.grid.georeference, cell)


def one_event(record: Record, frame: Frame, step: str) -> str:
    beyond = f"{record.beyond} of {step}" if record.beyond.endswith("%") else record.beyond
    return slide(
        f"One event: {record.when(frame.step)}",
        share_text(record.share[frame.step]),
        f"of the area was {beyond}, all at the same time.",
        "The darker a place on the map, the more extreme it was for that place.",
    )


def measuring(frame: Frame, place: str, method: Method) -> str:
    coefficient = coefficient_named(method.coefficient)
    measure = labels.in_mid_sentence(coefficient.title)
    return slide(
        "How large is an event?",
        "",
        frame.ranges.replace("The site", f"One site, {labels.in_mid_sentence(place)},", 1),
        f"All the site's events are summed up in one distance, the {measure}.",
        aside=coefficient.meaning,
    )


def the_map(site: Site, step: str) -> str:
    threshold, reach, _, *cautions = sentences.site_sentences(site.result, step)
    theta = site.result["theta"]
    size = labels.with_units(labels.format_number(float(theta)), theta)
    return slide(
        "How far do extremes reach?",
        size if np.isfinite(theta) else "",
        threshold.replace(
            "Here", site.name if site.name.startswith("Near") else f"At {site.name}", 1
        ),
        reach,
        aside=" ".join(cautions),
    )


def rarer_events(result: xr.Dataset, site: Site, step: str) -> str:
    _, _, rarer, *cautions = sentences.site_sentences(site.result, step)
    measured, shares = site.result["theta_empirical"], site.result["exceedance_rate"].values
    sizes = ""
    if len(known := np.flatnonzero(np.isfinite(measured.values))) > 1:
        common, rare = (
            f"{labels.with_units(labels.format_number(measured.values[end]), measured)} on the "
            f"most extreme {_rounded(shares[end])} of {step}"
            for end in known[[0, -1]]
        )
        sizes = f"The reach measured here is {common}, and {rare}."
    return slide(
        "Are rarer events smaller?",
        "",
        sizes,
        rarer,
        aside=" ".join([sentences.shrinking_sentence(result), *cautions]),
    )


def the_comparison(compared: Compared) -> str:
    result, letters = compared.result, ("A", "B")
    is_short = max(map(len, compared.names)) <= SHORT_NAME
    said = comparisons.verdict(result, compared.names if is_short else letters, compared.step)
    bias = shifts.bias_sentence(result)
    shift = [sentence for sentence in said.shift if sentence != bias]
    return slide(
        comparisons.QUESTIONS[result.attrs["thresholds_from"]],
        "",
        f"{said.headline}.",
        " ".join(shift),
        bias,
        aside=" ".join([said.size, *comparisons.cautions(result)]),
    )


def no_comparison(error: LescError) -> str:
    return slide("Nothing to compare yet", "", str(error), "Choose one on the Compare screen.")


def _rounded(share: float) -> str:
    return labels.percent(round(share, 2) if share >= 0.0095 else float(f"{share:.1g}"))
