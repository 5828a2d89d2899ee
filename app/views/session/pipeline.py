"""From a visit's choices to its results: the dataset, then the map and the site."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import xarray as xr

from lesc_core import LescError, Study, smoothing
from lesc_core.errors import SiteError
from lesc_core.events import SiteFootprint, site_footprint
from lesc_core.execution.progress import Progress

from ...plots import layers
from ...plots.maps import Cell
from ...plots.projection import Projection, projection_of
from ...plots.scaling import curve_levels
from ...wording import labels
from . import joint, places
from .link import map_source

if TYPE_CHECKING:
    from .state import State

MAP_PIXELS = 840


@dataclass(frozen=True, eq=False)
class Site:
    """One cell's result, with its fitted line. The page's own site has its footprint too."""

    cell: Cell
    name: str
    result: xr.Dataset
    curve: xr.Dataset | None
    footprint: SiteFootprint | None = None


class Pipeline:
    """Reads the state's choices, and writes its results."""

    def __init__(self, state: "State") -> None:
        self._state, self._visit = state, state.visit
        self._opened: tuple | None = None

    @property
    def is_open(self) -> bool:
        """Whether the state's study is that of its choices."""
        return self._opened == self._source

    def start(self) -> None:
        self._state.problem = None
        self._state.updates.stop("site")
        self._state.run("map", self._map)

    def start_site(self) -> None:
        state = self._state

        async def compute(progress: Progress) -> None:
            if not state.is_smoothed:
                site = await self.site_at(state.cell, progress)
            elif state.result is not None and "map" not in state.updates.pending:
                site = await self._smoothed_site(state.cell)
            else:
                return
            state.site = replace(site, footprint=await self._footprint(site.cell))

        state.run("site", compute)

    async def _footprint(self, cell: Cell) -> SiteFootprint:
        study, method = self._state.study, self._state.method.replace(coefficient="footprint")
        return await self._visit.run(
            lambda progress: site_footprint(study, method, cell, progress),
            key=("footprint", study, method, cell),
            quick=True,
        )

    def _start_advice(self) -> None:
        state = self._state
        record, tail = state.study.record, state.method.tail

        async def advise(progress: Progress) -> None:
            state.advice = await self._visit.run(lambda _: record.advice(tail), quick=True)

        state.run("advice", advise)

    async def site_at(self, cell: Cell, progress: Progress, coefficient: str = "") -> Site:
        study, method = self._state.study, self._state.method
        method = method.replace(coefficient=coefficient or method.coefficient)

        def work(progress: Progress) -> Site:
            result = study.site(method, cell, progress)
            levels = curve_levels(method.level, result)
            curve = study.curve(method, cell, levels) if labels.has_fit(result) else None
            return Site(cell, places.name_of(study.grid.georeference, cell), result, curve)

        return await self._visit.run(
            work,
            key=("site", study, method, cell),
            quick=True,
            check=(study.field.shape, method),
            progress=progress,
        )

    def forget(self) -> None:
        """Have no dataset open."""
        self._opened = None
        self._state.param.update(study=None, projection=None, cell=None, result=None, site=None)

    async def check(self, progress: Progress) -> None:
        """Start again if the files have changed since they were opened."""
        if await self._study(progress) is not self._state.study:
            self.forget()
            self.start()

    def fail(self, job: str, error: LescError) -> None:
        state = self._state
        if job == "map":
            state.updates.stop("site")
            state.param.update(problem=error, result=None, site=None, notice="")
            if not self.is_open:
                self.forget()
            return
        if job == "site":
            state.site = None
        # Whatever stops the map stops the other jobs too, and is said once.
        if state.problem is None:
            state.notice = str(error)

    @property
    def _source(self) -> tuple:
        state = self._state
        return state.entry.id, state.selection, state.inputs.threshold_map, state.inputs.joint

    async def _map(self, progress: Progress) -> None:
        state = self._state
        joint.require_quantiles(state.method, state.inputs)
        if not self.is_open:
            state.updates.stop("advice")
            state.advice = ()
            await self._open(progress)
        self._start_advice()
        if state.is_smoothed:
            result = await self._smooth(progress)
        else:
            self.start_site()
            result = await self._visit.map(state.study, state.method, progress, self._fill_in)
        state.param.update(result=result, complete=True)
        if state.is_smoothed:
            self.start_site()

    def _fill_in(self, partial: xr.Dataset) -> None:
        self._state.param.update(result=partial, complete=False)

    async def _open(self, progress: Progress) -> None:
        state, visit = self._state, self._visit
        source = self._source
        progress(0.0, "Reading the data")
        try:
            study = await self._study(progress)
        except LescError:
            self._describe()
            raise
        self._describe()
        projection, cell, step = await visit.run(lambda _: self._prepare(study), quick=True)
        if state.view.site is not None and cell is None and self._opened is None:
            state.report_link(["Its site is not in the data, so another is shown."])
        position = state.view.site
        if cell is None:
            position = await visit.run(lambda _: places.first_position(study), quick=True)
            cell = places.locate(study, position)
        self._opened = source
        state.param.update(study=study, projection=projection, step=step, result=None, site=None)
        state.param.update(cell=cell, view=state.view.replace(site=position))

    async def _study(self, progress: Progress) -> Study:
        dataset, selection, inputs = self._state.entry.id, self._state.selection, self._state.inputs
        threshold_map = map_source(inputs.threshold_map) if inputs.threshold_map else None
        study = await self._visit.open(dataset, selection, progress, threshold_map)
        return await joint.joined(self._visit, study, dataset, selection, inputs, progress)

    def _prepare(self, study: Study) -> tuple[Projection, Cell | None, str]:
        projection, position = projection_of(study.grid.georeference), self._state.view.site
        projection.overview(MAP_PIXELS)
        try:
            cell = places.locate(study, position) if position else None
        except SiteError:
            cell = None
        return projection, cell, labels.step_name(study.field)

    def _describe(self) -> None:
        state = self._state

        async def describe(progress: Progress) -> None:
            state.description = await self._visit.describe(state.entry.id, state.selection)

        state.run("description", describe)

    async def _covariates(self) -> dict[str, xr.DataArray]:
        study, sources = self._state.study, map(map_source, self._state.inputs.covariates or ())
        return {name: await self._visit.open_map(id, name, study) for id, name in sources}

    async def _smooth(self, progress: Progress) -> xr.Dataset:
        state = self._state
        study, method, options = state.study, state.method, state.smoothing
        covariates = await self._covariates()
        return await self._visit.run(
            lambda progress: smoothing.smooth_study(study, method, options, covariates, progress),
            key=("smooth", study, method, options, state.inputs.covariates),
            check=(study.field.shape, method),
            smoothed=True,
            chunked=bool(study.field.chunks),
            progress=progress,
        )

    async def _smoothed_site(self, cell: Cell) -> Site:
        state = self._state
        study, method, options, result = state.study, state.method, state.smoothing, state.result
        covariates = await self._covariates()

        def work(progress: Progress) -> Site:
            at_cell = layers.at_cell(result, cell)
            levels = curve_levels(method.level, at_cell).tolist()
            curve = smoothing.smooth_curve(study, method, cell, options, covariates, levels)
            return Site(cell, places.name_of(study.grid.georeference, cell), at_cell, curve)

        return await self._visit.run(work, quick=True)
