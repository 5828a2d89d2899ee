"""From a spec to its fields, maps and site, for every front end."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from typing import Any, Protocol

import xarray as xr

from lesc_core import Comparison, LescError, Method, Selection, Study
from lesc_core.comparison.periods import as_one_record
from lesc_core.errors import OptionError
from lesc_core.events import Coverage
from lesc_core.execution.progress import Progress, silent
from lesc_core.geometry.grid import Cell
from lesc_core.spec import Input, Spec

from .model_files import ModelReader, OpenedModels, open_models


class Reader(ModelReader, Protocol):
    """Reads an `Input.key`: a server's visit in a sandbox, or the command line from disk."""

    async def open(
        self, key: Any, selection: Selection, progress: Progress, threshold_map: Any, /
    ) -> Study: ...
    async def open_map(self, key: Any, name: str, study: Study, /) -> xr.DataArray: ...
    async def open_overlay(self, key: Any, name: str, role: str, /) -> Any: ...
    async def cover(
        self, study: Study, region: Any, weights: Any, progress: Progress, /
    ) -> Coverage: ...
    async def join(self, first: Study, second: Study, tails: tuple[str, str]) -> Study: ...
    async def compare(
        self, a: Study, b: Study, paired: bool | None, names: tuple[str, str]
    ) -> Comparison: ...
    async def run[T](self, work: Callable[..., T], *, quick: bool) -> T: ...


@dataclass(frozen=True, eq=False)
class Opened:
    """`method` is the one to ask `study` with, and `place` the name that the site was given by.

    A comparison's `study` is its first side, on the common grid. Of many `models` it is the
    observations', and None if there are none.
    """

    spec: Spec
    study: Study
    method: Method
    cell: Cell | None
    place: str | None
    covariates: dict[str, xr.DataArray]
    coverage: Coverage | None
    comparison: Comparison | None
    models: OpenedModels | None = None


async def load(
    reader: Reader, spec: Spec, progress: Progress = silent, study: Study | None = None
) -> Opened:
    """Everything that the spec names, but for a `study` that is open already."""
    if spec.models:
        return await _with_models(reader, spec, progress)
    # Small files come first, so that their faults do too.
    region, weights = [
        await reader.open_overlay(one.key, one.name, role) if isinstance(one, Input) else one
        for role, one in (("region", spec.region), ("weights", spec.weights))
    ]
    comparison = await _comparison(reader, spec, progress) if spec.second else None
    study = comparison.a if comparison else study or await open_study(reader, spec, progress)
    maps = [await reader.open_map(one.key, one.name, study) for one in spec.covariates]
    if len(covariates := {str(one.name): one for one in maps}) < len(maps):
        raise OptionError("Two covariates have the same variable name; rename one of them.")
    # A joint field is high where both variables are extreme, whatever their tails.
    method = spec.method.replace(tail="upper") if spec.is_joint else spec.method
    has_overlay = region is not None or weights is not None
    coverage = await reader.cover(study, region, weights, progress) if has_overlay else None

    def place(progress: Progress) -> Opened:
        cell, name = spec.site.locate(study) if spec.site.changed() else (None, None)
        return Opened(spec, study, method, cell, name, covariates, coverage, comparison)

    return await reader.run(place, quick=True)


async def open_study(reader: Reader, spec: Spec, progress: Progress = silent) -> Study:
    """The spec's data, with its threshold map or joined with its second variable."""
    return await _side(reader, spec, spec.data, spec.selection, progress)


async def _with_models(reader: Reader, spec: Spec, progress: Progress) -> Opened:
    spec.check()
    study: Any = await open_study(reader, spec, progress) if spec.data.key else None
    models = await open_models(reader, spec, str(study.field.name) if study else "")
    return Opened(spec, study, spec.method, None, None, {}, None, None, models)


async def _side(
    reader: Reader, spec: Spec, data: Input, selection: Selection, progress: Progress
) -> Study:
    spec.check()
    thresholds = spec.threshold_map and (spec.threshold_map.key, spec.threshold_map.name)
    study = await reader.open(data.key, selection, progress, thresholds)
    if not spec.is_joint:
        return study
    other = spec.joint_data or data
    chosen = spec.partner.selection(selection, other.key == data.key, other.presets)
    second = await reader.open(other.key, chosen, progress, None)
    return await reader.join(study, second, (spec.method.tail, spec.partner.joint_tail))


async def _comparison(reader: Reader, spec: Spec, progress: Progress) -> Comparison:
    assert spec.second is not None
    spec.check()
    inputs, selections = (spec.data, spec.second.data), (spec.selection, spec.second.selection)
    if spec.data.key == spec.second.data.key:
        selections = as_one_record(*selections)
    studies = []
    for letter, data, selection in zip("AB", inputs, selections, strict=True):
        try:
            studies.append(await _side(reader, spec, data, selection, progress))
        except LescError as error:
            own = copy(error)  # Others may wait for the same reading.
            own.args = (f"Side {letter}: {error}",)
            raise own from None
    progress(1, "Finding the common domain")
    return await reader.compare(studies[0], studies[1], spec.second.paired, spec.second.called)
