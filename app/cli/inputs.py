"""How the commands read their data and where they compute."""

from __future__ import annotations

import shlex
import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import lesc_core as lesc
from lesc_core.execution.progress import Progress, reporting
from lesc_core.options import Options, counted, finite, option, switch, whole
from lesc_core.reading import ReadLimits
from lesc_core.reading.notes import WARNING

from .flags import flag_name
from .output import check_folder, echo

if TYPE_CHECKING:
    from lesc_core.opening import Suggestion

SIZE = "a size such as 500MB or 8GB"
SIZE_UNITS = {"kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12, "": 1}


def _size(value: Any) -> int:
    text = str(value).lower().strip()
    unit = next(unit for unit in SIZE_UNITS if text.endswith(unit))
    return whole(1)(round(finite(text.removesuffix(unit)) * SIZE_UNITS[unit]))


def _chunks(value: Any) -> int | str:
    return "auto" if value == "auto" else whole(1)(value)


@dataclass(frozen=True)
class Limits(Options):
    max_decoded_bytes: int = option(
        ReadLimits.decoded_bytes, _size, SIZE, "Most data to load, such as 8GB, unless in --chunks."
    )
    max_unpacked_bytes: int = option(
        ReadLimits.unpacked_bytes, _size, SIZE, "Largest contents of a zip or gzip file."
    )
    max_grid_cells: int = counted(ReadLimits.grid_cells, 1, "Most cells in a grid.")
    max_axis_length: int = counted(ReadLimits.axis_length, 1, "Most entries along an axis.")
    max_vertices: int = counted(ReadLimits.vertices, 1, "Most vertices in a region's outline.")
    max_features: int = counted(ReadLimits.features, 1, "Most features in a file of shapes.")
    max_points: int = counted(ReadLimits.points, 1, "Most points in a table of weights.")

    def for_reading(self) -> ReadLimits:
        return ReadLimits(**{name.removeprefix("max_"): n for name, n in vars(self).items()})


@dataclass(frozen=True)
class Computing(Options):
    cache: str | None = option(
        None, str, "a folder", "Folder that keeps results, so that a new --level is instant."
    )
    chunks: int | str | None = option(
        None,
        _chunks,
        "a number of time steps, or auto",
        "Read this many time steps at once (or auto), for data larger than memory.",
    )
    scheduler: str | None = option(
        None, str, "an address", "Compute on this Dask cluster, such as tcp://127.0.0.1:8786."
    )
    quiet: bool = switch("No progress bar or notes; warnings stay.")

    def open_cache(self) -> lesc.Cache | None:
        if self.cache is None:
            return None
        check_folder(Path(self.cache))
        return lesc.Cache(self.cache)

    def progress(self) -> AbstractContextManager[Progress]:
        """A bar on a terminal; in a log or a pipe it would only be noise."""
        return reporting(not self.quiet and sys.stderr.isatty())

    def tell(self, notes: Sequence[str]) -> None:
        """Warnings, which put the result in doubt, come last and even when quiet."""
        for note in sorted(notes, key=is_warning):
            if is_warning(note) or not self.quiet:
                echo(note_line(note), err=True)

    def advise(self, advice: Sequence[Suggestion]) -> None:
        for suggestion in [] if self.quiet else advice:
            echo(advice_line(suggestion), err=True)


def is_warning(note: str) -> bool:
    return note.startswith(WARNING)


def note_line(note: str) -> str:
    return note if is_warning(note) else f"Note: {note}"


def advice_line(suggestion: Suggestion) -> str:
    flags = (
        flag_name(option) if value == "true" else f"{flag_name(option)} {shlex.quote(value)}"
        for option, value in suggestion.settings.items()
    )
    return f"Suggestion: {suggestion.text} ({' '.join(flags)})"


files_argument = click.argument("files", nargs=-1, required=True, metavar="FILE...")
