"""`lesc compile`."""

import click

from . import flags


@click.command("compile", cls=flags.Command)
@flags.flag("--quiet", is_flag=True, help="Print nothing.")
def compile_command(quiet: bool) -> None:
    """Compile the numerical kernels now, so that no map or click has to wait for that later.

    It also makes the two simulated samples, which take 220 MB. It takes a minute or two, once
    for each installation. `make run` and the image have done it.
    """
    from ..server import kernels, samples

    def report(fraction: float, stage: str) -> None:
        if not quiet:
            click.echo(f"Compiling, {fraction:4.0%}: {stage}", err=True)

    if not kernels.are_compiled():
        from ..plots.projection import compile_rasteriser

        kernels.compile_all(report)
        compile_rasteriser()
    for kind in samples.missing():
        if not quiet:
            click.echo(f"Making the sample with {kind} events", err=True)
        samples.install(kind)
    if not quiet:
        click.echo("The kernels are compiled.")
