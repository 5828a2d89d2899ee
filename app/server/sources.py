"""From a catalogue entry to its data. These run in the reader's child process."""

from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from lesc_core import simulation
from lesc_core.cache import Cache
from lesc_core.errors import ReadError
from lesc_core.reading import (
    Description,
    ReadLimits,
    Selection,
    describe,
    open_field,
    open_map,
    prepare,
)

from .catalogue import Entry


@dataclass(frozen=True)
class Source:
    entry: Entry
    limits: ReadLimits
    samples: Path

    def field(self, selection: Selection, chunks: str | None = None) -> xr.DataArray:
        if self.entry.simulated:
            return prepare(self._simulated(), **selection.changed())
        field = open_field(
            list(self.entry.paths),
            chunks=chunks,
            limits=self.limits,
            untrusted=self.entry.kind == "upload",
            **selection.changed(),
        )
        if self.entry.credit and not field.attrs.get("lesc_credit"):
            field.attrs["lesc_credit"] = self.entry.credit
        return field

    def description(self, selection: Selection) -> Description:
        return describe(
            self._simulated() if self.entry.simulated else list(self.entry.paths),
            limits=self.limits,
            untrusted=self.entry.kind == "upload",
            **selection.changed(),
        )

    def map(self, name: str, like: xr.DataArray) -> xr.DataArray:
        if self.entry.simulated:
            raise ReadError("The simulated samples hold no maps; choose a file that has one.")
        return open_map(
            list(self.entry.paths),
            name,
            like=like,
            limits=self.limits,
            untrusted=self.entry.kind == "upload",
        )

    def _simulated(self) -> xr.DataArray:
        kind = self.entry.id.removeprefix("simulated-")
        sample = Cache(self.samples).get_or_compute(
            f"{self.entry.id}-{simulation.SAMPLE_VERSION}",
            lambda: simulation.sample_france(kind).to_dataset(),
        )
        return next(iter(sample.data_vars.values()))
