"""A site's result on standard output."""

import textwrap
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import xarray as xr

import lesc_core as lesc
from lesc_core.events import SiteFootprint
from lesc_core.opening import Suggestion
from lesc_core.reading.coordinates.times import date_text
from lesc_core.reading.selection import recorded_selection

from ..questions.loader import Opened
from ..questions.size.context import SizeContext
from ..questions.size.site import Site, estimate_rows, level_rows
from ..wording import footprints, labels, sentences, titles
from ..wording.measures import with_areas
from .output import echo, echo_json, echo_table

WIDTH = 96


def print_text(opened: Opened, chosen: Site, context: SizeContext) -> None:
    site, footprint = chosen.result, chosen.footprint
    for paragraph in _paragraphs(opened, chosen, context):
        echo(textwrap.fill(paragraph, WIDTH))
        echo()
    cell = f"{labels.site_name(site)}: row {int(site['row'])}, column {int(site['col'])}"
    echo_table([("Analysed", titles.title(site)), ("Cell", cell), *estimate_rows(site, footprint)])
    echo()
    echo_table(level_rows(site))


def print_json(
    opened: Opened, chosen: Site, context: SizeContext, advice: Sequence[Suggestion]
) -> None:
    """Every variable of the result under its own name, then what explains them."""
    site, footprint = chosen.result, chosen.footprint
    numbers = {
        str(name): variable.values
        for name, variable in with_areas(site).variables.items()
        if name not in ("crs", "time")
    }
    echo_json(
        {name: site.attrs.get(name) for name in ("coefficient", "level", "confidence", "variable")}
        | numbers
        | {name: value for name, value in site.attrs.items() if name.startswith("joint_")}
        | {
            "units": site["theta"].attrs.get("units", ""),
            "threshold_units": site["threshold"].attrs.get("units", ""),
            "flag_names": [str(flag.name).lower() for flag in lesc.Flag(int(site["flags"]))],
            "sentence": " ".join(_paragraphs(opened, chosen, context)),
            "simulated": labels.is_simulated(site),
            "notes": site.attrs.get("lesc_notes", "").splitlines(),
            "method": labels.method_of(site).to_text(defaults=True),
            "selection": recorded_selection(site.attrs),
            "title": titles.title(site),
            "subject": asdict(lesc.Subject.of(site)),
            "footprint": None if footprint is None else _footprint_numbers(footprint),
            "spread": None if context.spread is None else _spread_numbers(context.spread),
            "grid_sensitivity": context.grid_ratio(labels.method_of(site)),
            "suggestions": [asdict(suggestion) for suggestion in advice],
        }
    )


def _paragraphs(opened: Opened, chosen: Site, context: SizeContext) -> list[str]:
    site, step = chosen.result, labels.step_name(opened.study.field)
    beside = context.spread_sentence(), context.grid_caution(labels.method_of(site))
    return footprints.site_paragraphs(site, chosen.footprint, step, opened.place, *beside)


def _spread_numbers(spread: xr.Dataset) -> dict[str, Any]:
    levels = {name: spread.attrs[name] for name in ("level", "outline_level")}
    return levels | {str(name): values.values for name, values in spread.items()}


def _footprint_numbers(footprint: SiteFootprint) -> dict[str, Any]:
    result, event = footprint.result, footprint.event
    numbers: dict[str, Any] = {
        f"area{end}": labels.sizes_shown(result, f"theta{end}").values
        for end in ("", "_lower", "_upper")
    }
    numbers["units"] = labels.sizes_shown(result).attrs["units"]
    numbers["sentence"] = sentences.size_sentence(result)
    numbers["event"] = event and {
        "time": date_text(footprint.time),
        "level": footprint.level,
        "area": event.area,
        "is_cut_off": event.is_cut_off,
        "ends_at_coast": event.ends_at_coast,
    }
    return numbers
