"""`lesc fetch`."""

import sys
from contextlib import AbstractContextManager
from pathlib import Path

import click

from lesc_core.execution.progress import Progress, reporting
from lesc_core.fetching import SOURCES, Connection, Request
from lesc_core.fetching.sources import MODELS, SCENARIOS

from .flags import Command, flag, option_flags
from .output import check_output, echo, echo_table


@click.command(cls=Command)
@click.argument("source", required=False)
@flag("-o", "--output", type=Path, metavar="FILE", help="NetCDF file to write.")
@flag("--dry-run", is_flag=True, help="State the size, and ask for nothing.")
@flag("--quiet", is_flag=True, help="No size, progress or notes.")
@option_flags(Connection)
@option_flags(Request, "Data")
def fetch(
    source: str | None,
    output: Path | None,
    dry_run: bool,
    quiet: bool,
    request: Request,
    connection: Connection,
) -> None:
    """Download real data for a region from a public service, as one file for the other commands.

    Without a SOURCE, list the sources. If a fetch is interrupted, the same command goes on with it.

    \b
      lesc fetch cpc-tmax --box -10,36,30,60 --years 1991-2020 --season JJA -o europe.nc
      lesc fetch nex-pr --country India --scenario ssp585 --years 2071-2100 -o rain.nc
      lesc fetch safran --years 1970-2005 --season JJA -o safran.nc
    """
    if source is None:
        if output or request.changed():
            raise click.UsageError(f"Name a source: {', '.join(SOURCES)}")
        _list_sources()
        return
    from lesc_core.fetching.download import Download
    from lesc_core.fetching.plan import Plan
    from lesc_core.fetching.writing import FORMAT_ATTRIBUTE
    from lesc_core.reading.formats.limits import in_bytes

    def tell(text: str) -> None:
        if not quiet:
            echo(text, err=True)

    plan = Plan(source, request)
    planned = "\n".join([plan.summary, *(f"Note: {note}" for note in plan.notes)])
    if dry_run:
        echo(planned)
        return
    if output is None:
        raise click.UsageError("Name the file to write with -o, or add --dry-run for its size")
    check_output(output, [".nc"], also_ours=FORMAT_ATTRIBUTE)
    download = Download(plan, connection)
    tell(planned)
    if kept := download.n_kept:
        tell(f"Going on from an earlier run, which finished {kept} of them.")
    with _progress(quiet) as progress:
        download.run(output, progress)
    for warning in download.warnings:
        echo(warning, err=True)
    tell(f"Wrote {output} ({in_bytes(output.stat().st_size)}). Credit: {plan.service.credit}.")


def _list_sources() -> None:
    rows = [("source", "what", "provider", "period", "resolution", "licence")]
    for name, source in SOURCES.items():
        service = source.service
        what = f"{source.quantity.long_name}, {service.kind}"
        rows.append(
            (name, what, service.title, service.period, service.grid.resolution, service.licence)
        )
    echo_table(rows)
    echo(f"\nAll cover land only. The nex sources take --model ({', '.join(MODELS)})")
    echo(f"and --scenario ({', '.join(SCENARIOS)}). 'lesc fetch --help' has examples.")


def _progress(quiet: bool) -> AbstractContextManager[Progress]:
    """A bar on a terminal. A log gets a line for each stage, since a fetch can take an hour."""
    said = ""

    def log(fraction: float, stage: str) -> None:
        nonlocal said
        if stage != said:
            echo(f"{fraction:4.0%} {stage}", err=True)
        said = stage

    return reporting(not quiet and (sys.stderr.isatty() or log))
