"""A site's result on standard output."""

import textwrap

import xarray as xr

import lesc_core as lesc
from lesc_core.reading.selection import recorded_selection

from ..exports.summary import estimate_rows, level_rows
from ..wording import labels, sentences
from .output import echo, echo_json, echo_table

WIDTH = 96


def print_text(site: xr.Dataset, step: str, place: str | None) -> None:
    echo(textwrap.fill(sentences.site_sentence(site, step, place), WIDTH))
    echo()
    cell = f"{labels.site_name(site)}: row {int(site['row'])}, column {int(site['col'])}"
    echo_table([("Cell", cell), *estimate_rows(site)])
    echo()
    echo_table(level_rows(site))


def print_json(site: xr.Dataset, step: str, place: str | None) -> None:
    """Every variable of the result under its own name, then what explains them."""
    numbers = {
        str(name): variable.values
        for name, variable in site.variables.items()
        if name not in ("crs", "time")
    }
    echo_json(
        {name: site.attrs.get(name) for name in ("coefficient", "level", "confidence", "variable")}
        | numbers
        | {
            "units": site["theta"].attrs.get("units", ""),
            "threshold_units": site["threshold"].attrs.get("units", ""),
            "flag_names": [str(flag.name).lower() for flag in lesc.Flag(int(site["flags"]))],
            "sentence": sentences.site_sentence(site, step, place),
            "simulated": labels.is_simulated(site),
            "notes": site.attrs.get("lesc_notes", "").splitlines(),
            "method": labels.method_of(site).to_text(defaults=True),
            "selection": recorded_selection(site.attrs),
        }
    )
