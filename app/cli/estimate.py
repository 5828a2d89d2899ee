"""`lesc map`, `lesc site` and `lesc report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import lesc_core as lesc
from lesc_core.errors import OptionError
from lesc_core.execution.progress import part
from lesc_core.smoothing import Smoothing

from .flags import Command, Decorator, flag, option_flags
from .inputs import analysis_flags, files_argument
from .place import WAYS, Place
from .results import deliver, output_flag, plan_outputs
from .source import Source, joint_flags, open_extra, threshold_map_flag

if TYPE_CHECKING:
    import xarray as xr

MAP_FLAGS: list[Decorator] = [
    files_argument,
    output_flag,
    flag("--title", metavar="TEXT", help="The dataset's name in figures and reports."),
    option_flags(Place, "Site (optional, for figures and reports)"),
    analysis_flags,
    threshold_map_flag,
    joint_flags,
    flag("--smooth", is_flag=True, section="Smoothing", help="Smooth θ₁ or θ₂ over space."),
    flag(
        "--covariate",
        "covariates",
        multiple=True,
        metavar="FILE[:VAR]",
        section="Smoothing",
        help="A NetCDF map or time series whose effect on log θ is estimated. Can be repeated.",
    ),
    option_flags(Smoothing),
]


def map_flags(command: Any) -> Any:
    for decorate in reversed(MAP_FLAGS):
        command = decorate(command)
    return command


@click.command("map", cls=Command)
@map_flags
def map_command(**arguments: Any) -> None:
    """Map the size θ of extreme events and its scaling index β, with intervals.

    Several files are joined along time.

    \b
      lesc map tasmax.nc -o reach.nc
      lesc map tasmax_*.nc --season JJA --country Spain --coefficient theta2 -o a.tif -o a.pdf
      lesc map tasmax.nc --coefficient theta2 --smooth --covariate orog.nc -o smooth.nc
    """
    _map(**arguments)


@click.command(cls=Command)
@map_flags
def report(**arguments: Any) -> None:
    """Write one HTML file with the maps, a site's numbers in plain words, and how to repeat them.

    \b
      lesc report tasmax.nc --city Toulouse --title "ERA5 summers" -o report.html
    """
    _map(**arguments, only=".html")


@click.command("site", cls=Command)
@files_argument
@flag("--json", "as_json", is_flag=True, help='Print JSON: missing is null, ∞ is "Infinity".')
@option_flags(Place, "Site")
@analysis_flags
@threshold_map_flag
@joint_flags
def site_command(as_json: bool, place: Place, method: lesc.Method, **data: Any) -> None:
    """Estimate the footprint, θ and β at one place: the numbers of the map at that cell.

    \b
      lesc site tasmax.nc --lon -3.7 --lat 40.4
      lesc site tasmax.nc --city Paris --coefficient theta2 --level 0.95 --json
    """
    if not place.changed():
        raise OptionError(f"No site is given; give {WAYS}.")
    from lesc_core.events import site_footprint

    from ..wording import labels
    from .site_text import print_json, print_text

    source = Source(**data)
    study, method = source.open(method)
    cell, name = place.locate(study)
    with source.computing.progress() as progress:
        site = study.site(method, cell, part(progress, 0, 0.8))
        footprint = site_footprint(study, method, cell, part(progress, 0.8, 0.9))
        advice = study.record.advice(method.tail, part(progress, 0.9, 1))
    step = labels.step_name(study.field)
    if as_json:
        print_json(site, step, name, footprint, advice)
    else:
        print_text(site, step, name, footprint)
    source.computing.tell(site.attrs.get("lesc_notes", "").splitlines())
    source.computing.advise(advice)


def _map(
    outputs: tuple[Path, ...],
    title: str | None,
    place: Place,
    method: lesc.Method,
    smooth: bool,
    smoothing: Smoothing,
    covariates: tuple[str, ...],
    only: str | None = None,
    **data: Any,
) -> None:
    from lesc_core.events import site_footprint
    from lesc_core.smoothing import smooth_curve, smooth_study

    from ..exports.analysis import Analysis, at_cell
    from ..wording import labels

    if not smooth and (covariates or smoothing.changed()):
        raise OptionError("The flags under Smoothing need a smoothed map; add --smooth.")
    source = Source(**data)
    planned = plan_outputs(outputs, source.inputs(*covariates), only)
    named = _covariates(covariates)
    study, method = source.open(method)
    cell, name = place.locate(study) if place.changed() else (None, None)
    site = curve = footprint = None
    with source.computing.progress() as progress:
        if smooth:
            result = smooth_study(study, method, smoothing, named, progress)
        else:
            result = study.map(method, part(progress, 0, 0.95))
        if cell is not None and smooth:
            site = at_cell(result, study.grid.georeference, cell)
            curve = smooth_curve(study, method, cell, smoothing, named)
        elif cell is not None:
            site = study.site(method, cell, part(progress, 0.95, 1))
            curve = study.curve(method, cell) if labels.has_fit(site) else None
        if cell is not None:
            footprint = site_footprint(study, method, cell)
        advice = study.record.advice(method.tail)
    analysis = Analysis(
        result,
        study.grid.georeference,
        step=labels.step_name(study.field),
        title=title or "",
        site=site,
        curve=curve,
        place=name,
        files=source.files,
        threshold_map=source.threshold_map,
        covariates=covariates,
        joint_files=source.joint_files,
        footprint=footprint,
        advice=advice,
    )
    deliver(analysis, planned, source.computing)


def _covariates(sources: tuple[str, ...]) -> dict[str, "xr.DataArray"]:
    opened = {str(each.name): each for each in map(open_extra, sources)}
    if len(opened) < len(sources):
        raise OptionError("Two covariates have the same variable name; rename one of them.")
    return opened
