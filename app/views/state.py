"""One visit's choices and the results that belong to them."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from operator import attrgetter
from typing import TYPE_CHECKING, Any
from urllib.parse import urlencode

import param
import xarray as xr

from lesc_core import LescError, Study, smoothing
from lesc_core.errors import SiteError
from lesc_core.options import Options
from lesc_core.progress import Progress

from .. import wording
from ..plots import layers
from ..plots.maps import Cell
from ..plots.projection import Projection, projection_of
from ..plots.scaling import curve_levels
from . import places
from .link import Group, Inputs, Link, read_link, read_options
from .updates import Updates

if TYPE_CHECKING:
    from ..server.catalogue import Entry
    from ..server.visit import Visit

GROUPS = ("selection", "method", "inputs", "smoothing", "view")
MAP_PIXELS = 840


@dataclass(frozen=True, eq=False)
class Site:
    """One cell's result, with its fitted line."""

    cell: Cell
    name: str
    result: xr.Dataset
    curve: xr.Dataset | None


class State(param.Parameterized):
    """Views read it, subscribe with `on`, and alter it through its methods. It has no widgets."""

    entry = param.Parameter(doc="The chosen dataset.")
    selection = param.Parameter()
    method = param.Parameter()
    inputs = param.Parameter()
    smoothing = param.Parameter()
    view = param.Parameter()
    extras = param.Dict(doc="Link parameters that screens own.")
    datasets = param.List(doc="What this user may choose from.")

    description = param.Parameter(doc="What was understood of the dataset, or None.")
    study = param.Parameter(doc="The opened dataset, or None.")
    projection = param.Parameter(doc="How the study's grid is drawn, or None.")
    step = param.String("days", doc="The study's time steps, in the plural.")
    result = param.Parameter(doc="The map, possibly still filling in, or None.")
    complete = param.Boolean(doc="Whether the map is finished.")
    cell = param.Parameter(doc="The site's row and column, or None.")
    site = param.Parameter(doc="The `Site`, or None.")

    problem = param.Parameter(doc="The LescError that prevents a map, or None.")
    notice = param.String(doc="What was wrong with the last thing the user tried.")
    download = param.Parameter(doc="A file's name, type and bytes, on their way to the browser.")
    revision = param.Integer(doc="Raised to make every control show the state again.")

    def __init__(self, visit: "Visit", screens: Collection[str]) -> None:
        link, faults = read_link(visit, screens)
        super().__init__(**vars(link), datasets=visit.datasets())
        self.visit = visit
        self.updates = Updates(self._on_error)
        self.run = self.updates.run
        self._opened: tuple | None = None
        self.report_link(faults)
        self.param.watch(lambda *events: self.updates.request(), list(self.param))

    def on(
        self, draw: Callable[[], None], *names: str, when: Callable[[], bool] = lambda: True
    ) -> None:
        """Draw once, and again when any of `names`, such as "result" or "view.site", changes."""
        getters = [attrgetter(name) for name in names]
        self.updates.subscribe(draw, lambda: tuple(get(self) for get in getters), when)

    @property
    def query(self) -> str:
        groups = {name: getattr(self, name) for name in GROUPS}
        return urlencode(Link(self.entry, extras=self.extras, **groups).to_query(), safe=",:")

    @property
    def is_smoothed(self) -> bool:
        return self.inputs.smooth and self.method.coefficient in smoothing.SMOOTHABLE

    @property
    def stale(self) -> list[str]:
        """The jobs whose results are not on screen. The site need not wait for a long map."""
        pending = self.updates.pending
        site_waits = "map" in pending and (self.is_smoothed or self._opened != self._source)
        return pending + ["site"] * site_waits

    @property
    def _source(self) -> tuple:
        return self.entry.id, self.selection, self.inputs.threshold_map

    @property
    def is_altered(self) -> bool:
        presets = self.entry.selection, self.entry.method, Inputs()
        return (self.selection, self.method, self.inputs) != presets

    def reset(self) -> None:
        """Return to the dataset's presets."""
        self.param.update(selection=self.entry.selection, method=self.entry.method, inputs=Inputs())
        self.compute()

    def option(self, name: str) -> Any:
        return getattr(getattr(self, self.group_of(name)), name)

    def group_of(self, name: str) -> str:
        return next(group for group in GROUPS if name in getattr(self, group).names())

    def change(self, **options: Any) -> None:
        """Set options of any group, as values or text. Unusable ones only set `notice`."""
        changes: dict[str, dict[str, Any]] = {}
        for name, value in options.items():
            changes.setdefault(self.group_of(name), {})[name] = value
        try:
            groups = {group: getattr(self, group).replace(**changes[group]) for group in changes}
        except LescError as error:
            self.refuse(str(error))
            return
        altered = {name: new for name, new in groups.items() if new != getattr(self, name)}
        self.param.update(**altered)
        if altered.keys() - {"view"}:
            self.notice = ""
            self.compute()

    def choose_dataset(self, entry: "Entry") -> None:
        """Open a dataset with its presets. Statistical choices stay, unless tied to the data."""
        tied = "thresholds", "threshold_levels", "reference_period"
        before = self.entry.method.changed()
        own = {
            k: v for k, v in self.method.changed().items() if k not in tied and before.get(k) != v
        }
        try:
            method = entry.method.replace(**own)
        except LescError:
            method = entry.method
        self.param.update(
            entry=entry,
            datasets=self.visit.datasets(),
            selection=entry.selection,
            method=method,
            inputs=Inputs(smooth=self.inputs.smooth),
            view=self.view.replace(zoom=None),
            description=None,
            notice="",
        )
        self.compute()

    def choose_site(self, position: Any) -> None:
        """Move the site to a position, given as a pair or as text."""
        if self.study is None:
            return
        try:
            view = self.view.replace(site=position)
            cell = places.locate(self.study, view.site)
        except LescError as error:
            self.refuse(str(error))
            return
        self.param.update(view=view, cell=cell, notice="")
        self._compute_site()

    def choose_cell(self, cell: Cell) -> None:
        if self.study is not None:
            self.choose_site(places.position_of(self.study.grid.georeference, cell))

    def refuse(self, reason: str) -> None:
        self.notice = reason
        self.redraw_controls()

    def redraw_controls(self) -> None:
        self.revision += 1

    def report_link(self, faults: list[str]) -> None:
        if faults:
            self.notice = f"Part of this link could not be used. {' '.join(faults)}"

    def screen_options(self, screen: str, defaults: Group) -> Group:
        """A screen's own link parameters, on top of `defaults`."""
        prefix = f"{screen}."
        query = {k.removeprefix(prefix): v for k, v in self.extras.items() if k.startswith(prefix)}
        faults: list[str] = []
        options = read_options(defaults, query, faults)
        self.report_link(faults + [f"There is no setting {prefix + name!r}." for name in query])
        self.remember(screen, options)
        return options

    def remember(self, screen: str, options: Options) -> None:
        others = {k: v for k, v in self.extras.items() if not k.startswith(f"{screen}.")}
        self.extras = others | {f"{screen}.{k}": v for k, v in options.to_text().items()}

    def compute(self) -> None:
        """Bring the results in line with the choices."""
        self.problem = None
        self.updates.stop("site")
        self.run("map", self._map)

    async def site_at(self, cell: Cell, progress: Progress, coefficient: str = "") -> Site:
        """The unsmoothed result at a cell, for the current choices or another coefficient."""
        study = self.study
        method = self.method.replace(coefficient=coefficient or self.method.coefficient)

        def work(progress: Progress) -> Site:
            result = study.site(method, cell, progress)
            levels = curve_levels(method.level, result)
            curve = study.curve(method, cell, levels) if wording.has_fit(result) else None
            return Site(cell, places.name_of(study.grid.georeference, cell), result, curve)

        return await self.visit.run(
            work,
            key=("site", study, method, cell),
            quick=True,
            check=(study.field.shape, method),
            progress=progress,
        )

    async def _map(self, progress: Progress) -> None:
        await self._open(progress)
        if self.is_smoothed:
            result = await self._smooth(progress)
        else:
            self._compute_site()
            result = await self.visit.map(self.study, self.method, progress, self._fill_in)
        self.param.update(result=result, complete=True)
        if self.is_smoothed:
            self._compute_site()

    def _fill_in(self, partial: xr.Dataset) -> None:
        self.param.update(result=partial, complete=False)

    async def _open(self, progress: Progress) -> None:
        dataset, selection, thresholds = source = self._source
        if self._opened == source:
            return
        progress(0.0, "Reading the data")
        try:
            threshold_map = map_source(thresholds) if thresholds else None
            study = await self.visit.open(dataset, selection, progress, threshold_map)
        except LescError:
            self._describe()
            raise
        self._describe()
        projection, cell, step = await self.visit.run(
            lambda progress: self._prepare(study), quick=True
        )
        if self.view.site is not None and cell is None and self._opened is None:
            self.report_link(["Its site is not in the data, so another is shown."])
        position = self.view.site
        if cell is None:
            position = await self.visit.run(
                lambda progress: places.first_position(study), quick=True
            )
            cell = places.locate(study, position)
        self._opened = source
        self.param.update(study=study, projection=projection, step=step, result=None, site=None)
        self.param.update(cell=cell, view=self.view.replace(site=position))

    def _prepare(self, study: Study) -> tuple[Projection, Cell | None, str]:
        projection = projection_of(study.grid.georeference)
        projection.overview(MAP_PIXELS)
        try:
            cell = places.locate(study, self.view.site) if self.view.site else None
        except SiteError:
            cell = None
        return projection, cell, wording.step_name(study.field)

    def _describe(self) -> None:
        async def describe(progress: Progress) -> None:
            self.description = await self.visit.describe(self.entry.id, self.selection)

        self.run("description", describe)

    async def _covariates(self) -> dict[str, xr.DataArray]:
        sources = map(map_source, self.inputs.covariates or ())
        return {name: await self.visit.open_map(id, name, self.study) for id, name in sources}

    async def _smooth(self, progress: Progress) -> xr.Dataset:
        study, method, options = self.study, self.method, self.smoothing
        covariates = await self._covariates()
        return await self.visit.run(
            lambda progress: smoothing.smooth_study(study, method, options, covariates, progress),
            key=("smooth", study, method, options, self.inputs.covariates),
            check=(study.field.shape, method),
            smoothed=True,
            progress=progress,
        )

    async def _smoothed_site(self, cell: Cell) -> Site:
        study, method, options, result = self.study, self.method, self.smoothing, self.result
        covariates = await self._covariates()

        def work(progress: Progress) -> Site:
            at_cell = layers.at_cell(result, cell)
            levels = curve_levels(method.level, at_cell).tolist()
            curve = smoothing.smooth_curve(study, method, cell, options, covariates, levels)
            return Site(cell, places.name_of(study.grid.georeference, cell), at_cell, curve)

        return await self.visit.run(work, quick=True)

    def _compute_site(self) -> None:
        async def compute(progress: Progress) -> None:
            if not self.is_smoothed:
                self.site = await self.site_at(self.cell, progress)
            elif self.result is not None and "map" not in self.updates.pending:
                self.site = await self._smoothed_site(self.cell)

        self.run("site", compute)

    def _on_error(self, job: str, error: LescError) -> None:
        if job == "map":
            self.updates.stop("site")
            self.param.update(problem=error, result=None, site=None, notice="")
            if self._opened != self._source:
                self._opened = None
                self.param.update(study=None, projection=None, cell=None)
            return
        if job == "site":
            self.site = None
        # Whatever stops the map stops the other jobs too, and is said once.
        if self.problem is None:
            self.notice = str(error)


def map_source(text: str) -> tuple[str, str]:
    dataset, _, name = text.partition(":")
    return dataset, name
