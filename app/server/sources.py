"""From a catalogue entry to its data. These run in the reader's child process, as a rule."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from lesc_core.ensembles.sorting import ModelFile, model_files
from lesc_core.errors import ReadError
from lesc_core.opening import Description, describe, list_maps, open_field, open_map, prepare
from lesc_core.overlays.given import FileContents, Overlay, file_contents, open_region, open_weights
from lesc_core.reading import ReadLimits, Selection

from . import samples
from .catalogue import Entry


@dataclass(frozen=True)
class EntryReader:
    entry: Entry
    limits: ReadLimits
    samples: Path

    @property
    def _guards(self) -> dict[str, Any]:
        return {"limits": self.limits, "untrusted": self.entry.kind == "upload"}

    def is_at_hand(self, selection: Selection) -> bool:
        """Whether this is a whole sample of our own making, which is quick and safe to read."""
        is_whole = self.entry.simulated and not selection.changed()
        return is_whole and samples.is_kept(self._kind, self.samples)

    def field(self, selection: Selection, chunks: str | None = None) -> xr.DataArray:
        if self.entry.simulated:
            return prepare(self._simulated(), **selection.changed())
        field = open_field(
            list(self.entry.paths),
            chunks=chunks,
            **self._guards,
            **selection.changed(),
        )
        if self.entry.credit and not field.attrs.get("lesc_credit"):
            field.attrs["lesc_credit"] = self.entry.credit
        return field

    def description(self, selection: Selection) -> Description:
        return describe(
            self._simulated() if self.entry.simulated else list(self.entry.paths),
            **self._guards,
            **selection.changed(),
        )

    def map_names(self) -> list[str]:
        if self.entry.simulated:
            return []
        return list_maps(list(self.entry.paths), **self._guards)

    def map(self, name: str, like: xr.DataArray) -> xr.DataArray:
        if self.entry.simulated:
            raise ReadError("The simulated samples hold no maps; choose a file that has one.")
        return open_map(
            list(self.entry.paths),
            name,
            like=like,
            **self._guards,
        )

    def model_files(self) -> list[ModelFile]:
        return model_files(self.entry.paths, **self._guards)

    def overlay(self, name: str, role: str) -> Overlay:
        read = open_region if role == "region" else open_weights
        return read(self._overlay_file(role), name or None, **self._guards)

    def overlay_contents(self, name: str, role: str) -> FileContents:
        return file_contents(self._overlay_file(role), name or None, role, **self._guards)

    def _overlay_file(self, role: str) -> Path:
        if (path := self.entry.overlay_file) is None:
            raise ReadError(
                "A region or weights come in one file, or in the parts of one shapefile; choose "
                f"another for the {role}."
            )
        return path

    @property
    def _kind(self) -> str:
        return self.entry.id.removeprefix("simulated-")

    def _simulated(self) -> xr.DataArray:
        return samples.load(self._kind, self.samples)
