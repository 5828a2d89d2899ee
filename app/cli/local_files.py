"""The command line's reader of a spec's files."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import xarray as xr

import lesc_core as lesc
from lesc_core.ensembles.finding import StoredRun
from lesc_core.ensembles.sorting import ModelFile, model_files
from lesc_core.events import Coverage, cover
from lesc_core.execution.cgroups import machine_memory
from lesc_core.execution.progress import Progress, silent
from lesc_core.opening.fields import open_selected
from lesc_core.opening.subject import subject_of
from lesc_core.overlays.given import open_region, open_weights
from lesc_core.smoothing import open_covariate
from lesc_core.spec import Spec

from ..questions.loader import Opened, load
from .definition import definition_note
from .inputs import Computing, Limits

Files = tuple[str, ...]

# A map in memory takes four or five times its data, and a laptop has other work too.
LOADED_SHARE = 1 / 8


class LocalFiles:
    """A `Reader` that does each thing at once, in this process."""

    def __init__(self, spec: Spec, computing: Computing, limits: Limits) -> None:
        self._spec, self._computing, self._limits = spec, computing, limits.for_reading()
        self._cache, self._scheduler = computing.open_cache(), computing.scheduler

    def load(self) -> Opened:
        # Nothing here ever waits, and an event loop would put off Ctrl-C until the work is done.
        with self._computing.progress() as progress:
            progress(0, "Reading")
            try:
                load(self, self._spec, progress).send(None)
            except StopIteration as finished:
                return self._as_defined(finished.value)
        raise RuntimeError("The loader waited for something.")

    def _as_defined(self, opened: Opened) -> Opened:
        if self._spec.definition:
            if opened.study:  # Models' runs are checked as they are read.
                lesc.definition_named(self._spec.definition).check(opened.study.subject)
            self._computing.tell([definition_note(self._spec)])
        return opened

    async def open(
        self, files: Files, selection: lesc.Selection, progress: Progress, threshold_map: Any
    ) -> lesc.Study:
        field = self._field(list(files), selection)
        if threshold_map:
            threshold_map = open_covariate(threshold_map[0][0], threshold_map[1] or None)
        return lesc.Study(field, self._cache, self._scheduler, threshold_map)

    async def open_map(self, files: Files, name: str, study: lesc.Study) -> xr.DataArray:
        return open_covariate(files[0], name or None)

    async def open_overlay(self, files: Files, name: str, role: str) -> Any:
        if role == "region":
            return open_region(files[0], name or None, limits=self._limits)
        return open_weights(files[0], name or None, self._spec.selection, limits=self._limits)

    async def cover(
        self, study: lesc.Study, region: Any, weights: Any, progress: Progress
    ) -> Coverage:
        return cover(study, region, weights, progress)

    async def join(
        self, first: lesc.Study, second: lesc.Study, tails: tuple[str, str]
    ) -> lesc.Study:
        field = lesc.joint_field(first.field, second.field, tails)
        return lesc.Study(field, self._cache, self._scheduler)

    async def compare(
        self, a: lesc.Study, b: lesc.Study, paired: bool | None, names: tuple[str, str]
    ) -> lesc.Comparison:
        return lesc.Comparison(a.field, b.field, paired, self._cache, self._scheduler, names=names)

    async def run[T](self, work: Callable[..., T], *, quick: bool) -> T:
        return work(silent)

    async def model_files(self, files: Files) -> list[ModelFile]:
        return model_files(files, self._limits)

    def opener(
        self, keys: Sequence[Files], run: StoredRun, method: lesc.Method
    ) -> Callable[[], xr.DataArray]:

        def read() -> xr.DataArray:
            field = self._field(run.checked_files(), run.selection)
            if name := self._spec.definition:
                lesc.definition_named(name).check(subject_of(field, place=False))
            return field

        return read

    def computing(self, keys: Sequence[Files]) -> tuple[lesc.Cache | None, Any]:
        return self._cache, self._scheduler

    def _field(self, files: list[str], selection: lesc.Selection) -> xr.DataArray:
        # A cluster reads the data itself, which it can only do in chunks.
        chunks = self._computing.chunks or ("auto" if self._scheduler else None)
        most = min(machine_memory() * LOADED_SHARE, self._limits.decoded_bytes)
        if self._limits.decoded_bytes != lesc.ReadLimits.decoded_bytes:
            most = math.inf  # The user has said how much to load, and to refuse more.
        return open_selected(files, selection, chunks, self._limits, most_loaded=most)
