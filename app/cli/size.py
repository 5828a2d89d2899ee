"""`lesc map`, `lesc site` and `lesc report`."""

from pathlib import Path
from typing import Any

import click

from lesc_core.errors import OptionError
from lesc_core.execution.progress import part
from lesc_core.smoothing import Smoothing
from lesc_core.spec import WAYS

from ..questions.size.answer import SizeAnswer
from ..questions.size.context import context_of
from ..questions.size.site import chosen_site
from .asking import deliver, output_flags, spec_flags, spec_from, threshold_map_flag, title_flag
from .flags import Command, all_of, flag, option_flags
from .inputs import Computing, Limits, files_argument
from .local_files import LocalFiles
from .site_text import print_json, print_text

SIZE = SizeAnswer.question
map_flags = all_of(
    *(files_argument, output_flags(SIZE, required=True), title_flag),
    *(spec_flags(SIZE), threshold_map_flag),
    flag("--smooth", is_flag=True, section="Smoothing", help="Smooth θ₁ or θ₂ over space."),
    flag(
        "--covariate",
        "covariates",
        multiple=True,
        metavar="FILE[:VAR]",
        section="Smoothing",
        help="A map or a NetCDF time series whose effect on log θ is estimated. Can be repeated.",
    ),
    option_flags(Smoothing),
)


@click.command("map", cls=Command, help=SIZE.help)
@map_flags
def map_command(**flags: Any) -> None:
    _map(**flags)


@click.command(cls=Command)
@map_flags
def report(**flags: Any) -> None:
    """Write one HTML file with the maps, a site's numbers in plain words, and how to repeat them.

    \b
      lesc report tasmax.nc --city Toulouse --title "ERA5 summers" -o report.html
    """
    _map(**flags, formats=("html",))


@click.command("site", cls=Command)
@files_argument
@flag("--json", "as_json", is_flag=True, help='Print JSON: missing is null, ∞ is "Infinity".')
@spec_flags(SIZE, "Site")
@threshold_map_flag
def site_command(as_json: bool, computing: Computing, limits: Limits, **flags: Any) -> None:
    """Estimate the footprint, θ and β at one place: the numbers of the map at that cell.

    \b
      lesc site tasmax.nc --lon -3.7 --lat 40.4
      lesc site tasmax.nc --city Paris --coefficient theta2 --level 0.95 --json
    """
    if not (spec := spec_from(**flags)).site.changed():
        raise OptionError(f"No site is given; give {WAYS}.")
    opened = LocalFiles(spec, computing, limits).load()
    with computing.progress() as progress:
        site = chosen_site(opened, None, part(progress, 0, 0.5))
        context = context_of(opened.study, opened.method, site.cell, part(progress, 0.5, 1))
        advice = opened.study.advice(opened.method)
    print_json(opened, site, context, advice) if as_json else print_text(opened, site, context)
    computing.tell(site.result.attrs.get("lesc_notes", "").splitlines())
    computing.advise(advice)


def _map(
    outputs: tuple[Path, ...],
    computing: Computing,
    limits: Limits,
    smooth: bool,
    smoothing: Smoothing,
    formats: tuple[str, ...] = (),
    **flags: Any,
) -> None:
    if not smooth and (flags["covariates"] or smoothing.changed()):
        raise OptionError("The flags under Smoothing need a smoothed map; add --smooth.")
    spec = spec_from(**flags, options=smoothing if smooth else None)
    deliver(SizeAnswer, spec, outputs, computing, limits, formats)
