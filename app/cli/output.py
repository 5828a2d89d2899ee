"""Output files that are checked before the work and appear whole or not at all, and JSON."""

import glob
import json
import math
import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any

import click
import numpy as np

from lesc_core.errors import OptionError
from lesc_core.execution.drafts import appearing_whole, failing_as, try_writing

from . import printable

JSON_FORMAT_VERSION = 1


def check_output(
    path: Path, suffixes: Collection[str], inputs: Iterable[str] = (), also_ours: str = ""
) -> None:
    """Refuse an output that cannot be written, or that would destroy data.

    A NetCDF file may be replaced if it is a result, or has the attribute `also_ours`.
    """
    with _explained(path):
        with suppress(FileNotFoundError):
            path.stat()  # `exists` would pass over a name that is too long.
        if path.exists() and not path.is_file():
            raise OptionError(f"The output {path} is a folder or a device; give a file's name.")
        for source in _existing(inputs):
            if path.exists() and path.samefile(source):
                raise OptionError(f"The output {path} is also an input; choose another name.")
            if path.resolve().is_relative_to(source.resolve()):
                raise OptionError(f"The output {path} lies inside an input; choose another folder.")
        if path.suffix.lower() not in suffixes:
            raise OptionError(
                f"The format of the output {path} is unknown; end its name in "
                f"{', '.join(suffixes)}."
            )
        if path.exists() and not os.access(path, os.W_OK):
            raise OptionError(f"The output {path} is read-only; choose another name.")
        # A shell turns `-o *.nc` into the name of a data file.
        if path.exists() and _is_foreign_netcdf(path, also_ours):
            raise OptionError(
                f"The output {path} holds data that LESC did not write as a result; choose "
                "another name, or delete it first."
            )
        try_writing(path.resolve().parent)


def check_folder(folder: Path) -> None:
    with _explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try_writing(folder)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary file that takes the place of `path` once the block has succeeded."""
    with _explained(path), appearing_whole(path.resolve()) as draft:
        yield draft


def echo(text: str = "", err: bool = False) -> None:
    click.echo(printable(text), err=err)


def echo_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        echo("  ".join(map(str.ljust, row, widths, strict=True)).rstrip())


def echo_json(document: dict[str, Any]) -> None:
    document = {"format_version": JSON_FORMAT_VERSION} | document
    click.echo(json.dumps(jsonable(document), indent=2, allow_nan=False))


def jsonable(value: Any) -> Any:
    """Plain data with null for missing numbers, and infinities as text that `float` reads."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return value


def _explained(path: Path) -> AbstractContextManager[None]:
    remedy = "choose a folder that exists, is writable and has room"
    return failing_as(lambda cause: OptionError(f"{path} cannot be written ({cause}); {remedy}."))


def _existing(patterns: Iterable[str]) -> Iterator[Path]:
    for pattern in map(os.path.expanduser, patterns):
        matches = glob.glob(pattern, recursive=True)  # noqa: PTH207 (patterns may be absolute)
        yield from (path for path in map(Path, [pattern, *matches]) if os.path.exists(path))  # noqa: PTH110


def _is_foreign_netcdf(path: Path, also_ours: str) -> bool:
    from lesc_core.reading.formats.netcdf_paths import opened_netcdf

    try:
        with opened_netcdf(path) as dataset:
            return {"lesc_format_version", also_ours}.isdisjoint(dataset.ncattrs())
    except OSError:
        return False
