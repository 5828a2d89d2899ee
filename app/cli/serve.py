"""`lesc serve` and `lesc precompute`."""

from __future__ import annotations

import asyncio
import dataclasses
import logging
import os
import sys
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lesc_core.errors import LescError
from lesc_core.execution.progress import reporting
from lesc_core.options import boolean

from ..server.isolation import get_ready
from ..server.settings import Settings, load_settings
from . import printable
from .flags import Command, Decorator, flag, flag_name

if TYPE_CHECKING:
    from ..server.workspace import Workspace

# Files are arguments, tables need TOML, and a secret among the flags would show in `ps`.
NOT_FLAGS = ("data", "datasets", "oauth_client_secret")
SECTIONS = {
    "Login": ("no_auth", "password_file", "oauth_", "allowed_users", "user_header", "trusted_"),
    "Fetching": ("no_fetch", "mirror", "fetch_", "online_"),
    "Limits": ("max_", "quota", "cache_size", "memory"),
}


def settings_flags(*names: str) -> Decorator:
    """The arguments, --config, and a flag for each named setting."""

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for field in reversed(dataclasses.fields(Settings)):
            if field.name in names:
                section = [s for s, starts in SECTIONS.items() if field.name.startswith(starts)]
                is_switch = field.metadata["convert"] is boolean
                flag(
                    flag_name(field.name),
                    field.name,
                    default=None,
                    is_flag=is_switch,
                    metavar=None if is_switch else "VALUE",
                    help=field.metadata["help"],
                    section=section[0] if section else "Options",
                )(command)
        path = click.Path(path_type=Path)
        flag("--config", type=path, envvar="LESC_CONFIG", help="TOML file of settings.")(command)
        return click.argument("paths", metavar="[FILE_OR_FOLDER]...", nargs=-1, type=path)(command)

    return decorate


@click.command(cls=Command)
@settings_flags(*(name for name in Settings.names() if name not in NOT_FLAGS))
def serve(paths: tuple[Path, ...], config: Path | None, **flags: Any) -> None:
    """Open the dashboard, at http://127.0.0.1:5006/ unless told otherwise.

    The page starts on the first named file that can be analysed, or on a simulated sample.
    Each flag is also a LESC_ environment variable and a key of the --config file.

    \b
    lesc serve
    lesc serve tasmax.nc ~/climate
    lesc serve --address 0.0.0.0 --password-file users.json
    """
    settings = _settings(config, flags)
    settings.check_exposure()
    _start_logging(settings.log_level)
    if paths or settings.data or settings.datasets:
        get_ready()
    with suppress(KeyboardInterrupt):
        from . import launch

        # A flag or a variable overrides the file's allowed_users, so edits to it cannot count.
        is_overridden = flags["allowed_users"] or os.environ.get("LESC_ALLOWED_USERS")
        asyncio.run(launch.serve(settings, paths, _announce, None if is_overridden else config))


@click.command(cls=Command)
@settings_flags("state_dir", "cache_size", "memory", "max_decoded", "scheduler")
@flag("--dataset", "datasets", multiple=True, metavar="ID", help="Only this dataset; repeatable.")
@flag(
    "--coefficient",
    "names",
    multiple=True,
    metavar="NAME",
    help="Only this coefficient; repeatable.",
)
def precompute(
    paths: tuple[Path, ...],
    config: Path | None,
    datasets: tuple[str, ...],
    names: tuple[str, ...],
    **flags: Any,
) -> None:
    """Fill the dashboard's cache with every coefficient's map of every listed dataset.

    Give it the files, --config and --state-dir that you give to `lesc serve`. Uploads are left
    out, and so is the online sample unless --dataset names it. A dataset that cannot be analysed
    is reported and skipped, and the exit status is then 1.

    \b
    lesc precompute --config lesc.toml
    lesc precompute ~/climate --coefficient theta5 --coefficient theta2
    """
    from lesc_core.coefficients import coefficient_named, registered_coefficients

    from ..server.workspace import Workspace

    names = tuple(coefficient_named(name).name for name in names or registered_coefficients())
    # The administrator may download the online sample for a demo, whose visitors may not.
    settings = _settings(config, flags).replace(demo=False)
    with closing(Workspace(settings, paths)) as workspace:
        if not asyncio.run(_fill(workspace, datasets, names)):
            raise click.exceptions.Exit(1)


async def _fill(workspace: Workspace, ids: tuple[str, ...], names: tuple[str, ...]) -> bool:
    visit = workspace.visit()
    listed = [entry for entry in visit.datasets() if entry.kind in ("file", "sample")]
    complete = True
    for entry in [visit.dataset(id) for id in ids] or listed:
        try:
            for name in names:
                with reporting(sys.stderr.isatty()) as progress:
                    study = await visit.open(entry.id, progress=progress)
                    await visit.map(study, entry.method.replace(coefficient=name), progress)
                click.echo(f"{entry.id} {name}: ready")
        except LescError as error:
            click.echo(printable(f"{entry.id}: skipped. {error}"), err=True)
            complete = False
    return complete


def _announce(url: str) -> None:
    click.echo(f"LESC is ready at {url}")


def _settings(config: Path | None, flags: dict[str, Any]) -> Settings:
    given = {name: value for name, value in flags.items() if value is not None}
    return load_settings(config, os.environ, given)


def _start_logging(level: str) -> None:
    logging.basicConfig(format="%(asctime)s %(levelname)s %(name)s: %(message)s")
    logging.getLogger("lesc").setLevel(level.upper())
