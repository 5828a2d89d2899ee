"""One visit's choices and the results that belong to them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import TYPE_CHECKING, Any
from urllib.parse import urlencode

import param

from lesc_core import LescError, smoothing
from lesc_core.execution.progress import Progress, part
from lesc_core.options import Options
from lesc_core.reading import Selection
from lesc_core.spec import SiteOptions, Spec

from ...plots.maps import Cell
from ...questions import places
from ...questions.answer import Answer
from ...questions.loader import load
from ...questions.size.answer import SizeAnswer
from ...questions.size.site import Site, site_at
from ...server.corrections import corrected
from ...wording.fields import with_labels
from ...wording.measures import is_area
from . import carrying, specs, withdrawal
from .context import ContextJob
from .link import Inputs, Link, ListedScreen, read_link, read_options
from .pipeline import Pipeline
from .updates import Updates

if TYPE_CHECKING:
    from ...server.catalogue import Entry
    from ...server.visit import Visit

GROUPS = ("selection", "method", "inputs", "smoothing", "view")
# A pan is no step to go back from, and the theme is the reader's preference.
NO_MOVES = {"zoom", "theme"}
LINK_FAULT = "Part of this link could not be used."
# Export, pressed on one of these screens, offers its answer.
ANSWER_OF_SCREEN = {
    "spread": "spread",
    "compare": "compare",
    "rank": "rank",
    "compare-runs": "compare-runs",
    "region": "exposure",
    "trend": "trend",
    "how-often": "how-often",
    "events": "events",
}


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
    advice = param.Parameter((), doc="Preparation that would change the answer.")

    problem = param.Parameter(doc="The LescError that prevents a map, or None.")
    notice = param.String(doc="What was wrong with the user's last step, or followed from it.")
    download = param.Parameter(doc="A file's name, type and bytes, on their way to the browser.")
    revision = param.Integer(doc="Raised to make every control show the state again.")
    moves = param.Integer(doc="Raised by each change that the user makes, which Back undoes.")

    def __init__(self, visit: Visit, screens: Mapping[str, ListedScreen]) -> None:
        link, faults = read_link(visit, screens)
        super().__init__(**vars(link), datasets=visit.datasets())
        self.visit = visit
        self._screens = screens
        # By dataset, the corrections that this page made and could not store with an upload.
        self._corrected: dict[str, Selection] = {}
        self._once_stored: set[tuple[str, Selection]] = set()
        self._pipeline = Pipeline(self)
        self.updates = Updates(self._pipeline.fail)
        self.run = self.updates.run
        self.context = ContextJob(self)
        visit.datasets_changed = self._follow_datasets
        self._shows_areas = is_area(self.method.coefficient)
        self.report_link(faults)
        self.param.watch(lambda *events: self.updates.request(), list(self.param))

    def on(
        self, draw: Callable[[], None], *names: str, when: Callable[[], bool] = lambda: True
    ) -> None:
        """Draw once, and again when any of `names`, such as "result" or "view.site", changes."""
        getters = [attrgetter(name) for name in names]
        self.updates.subscribe(draw, lambda: tuple(get(self) for get in getters), when)

    @property
    def link(self) -> Link:
        groups = {name: getattr(self, name) for name in GROUPS}
        return Link(self.entry, extras=self.extras, **groups)

    @property
    def query(self) -> str:
        return urlencode(self.link.to_query(), safe=",:")

    def spec(self, **own: Any) -> Spec:
        """The sidebar's choices and the site, with a question's `own` parts of the spec."""
        own = {"site": SiteOptions(cell=self.cell)} | own
        return replace(specs.spec_of(self.visit, self.link), **own)

    def size_spec(self) -> Spec:
        if not self.is_smoothed:
            return self.spec()
        maps = tuple(specs.input_of(self.visit, one) for one in self.inputs.covariates or ())
        return self.spec(options=self.smoothing, covariates=maps)

    def size_answer(self) -> SizeAnswer | None:
        """The map and the site that are on screen, or None until both are finished."""
        if self.result is None or not self.complete or {"map", "site"} & set(self.updates.pending):
            return None
        where, cell = self.study.grid.georeference, self.site and self.site.cell
        spec, site = self.size_spec(), self.site
        return SizeAnswer(spec, self.result, where, self.step, cell, advice=self.advice, site=site)

    async def ask[Kind: Answer](
        self, kind: type[Kind], progress: Progress, own: Callable[[], Mapping[str, Any]] = dict
    ) -> Kind | LescError:
        """A question's answer, or why there is none, which concerns one card and not the page.

        `own` gives the question's parts of the spec. Its options are by default those that the
        link has under its command's name.
        """
        question, study = kind.question, self.study
        try:
            if "options" not in (parts := dict(own())) and question.options:
                parts["options"] = self.screen_options(question.command, question.options())
            spec = self.spec(**parts)
            opened = await load(self.visit, spec, part(progress, 0, 0.1), study)
            quick, method = kind.workload(opened)
            return await self.visit.run(
                lambda progress: kind.ask(opened, progress).made_ready(),
                key=(kind, opened.study, spec),
                quick=quick,
                check=(opened.study.field.shape, method),
                progress=part(progress, 0.1, 1),
            )
        except LescError as error:
            return error.with_traceback(None)

    @property
    def is_smoothed(self) -> bool:
        return self.inputs.smooth and self.method.coefficient in smoothing.SMOOTHABLE

    @property
    def is_open(self) -> bool:
        """Whether `study` is that of the present choices, and not of earlier ones."""
        return self._pipeline.is_open

    @property
    def stale(self) -> list[str]:
        """The jobs whose results are not on screen. The site need not wait for a long map."""
        pending = self.updates.pending
        site_waits = "map" in pending and (self.is_smoothed or not self.is_open)
        return [*pending, "site"] if site_waits else pending

    @property
    def is_altered(self) -> bool:
        presets = self._preset_selection, self.entry.method, Inputs()
        return (self.selection, self.method, self.inputs) != presets

    @property
    def _preset_selection(self) -> Selection:
        """One's own upload has no presets but one's corrections, which a reset undoes."""
        return Selection() if self.visit.is_mine(self.entry) else self.entry.selection

    def reset(self) -> None:
        """Return to the dataset's presets."""
        selection = self._preset_selection
        self.param.update(selection=selection, method=self.entry.method, inputs=Inputs())
        self.param.update(moves=self.moves + 1, notice="")
        self._store_corrections()
        self.compute()

    def option(self, name: str) -> Any:
        return getattr(getattr(self, self.group_of(name)), name)

    def group_of(self, name: str) -> str:
        return next(group for group in GROUPS if name in getattr(self, group).names())

    def change(self, labels: Mapping[str, str] | None = None, /, **options: Any) -> None:
        """Set options of any group, as values or text.

        Unusable ones only set `notice`, where `labels` name fields that have their own.
        """
        changes: dict[str, dict[str, Any]] = {}
        for name, value in options.items():
            changes.setdefault(self.group_of(name), {})[name] = value
        try:
            groups = {group: getattr(self, group).replace(**changes[group]) for group in changes}
        except LescError as error:
            self.refuse(with_labels(str(error), labels))
            return
        altered = {name: new for name, new in groups.items() if new != getattr(self, name)}
        if altered and options.keys() - NO_MOVES:
            self.moves += 1
        if "view" in altered and altered["view"].screen != self.view.screen:
            offered = ANSWER_OF_SCREEN.get(self.view.screen, "map")
            is_export = options["screen"] == "export"
            altered["view"] = altered["view"].replace(export=offered if is_export else "map")
        read_as = self.selection
        self.param.update(**altered)
        if altered.keys() - {"view"}:
            self.notice = ""
            if corrected(read_as, self.selection) != read_as:
                self._store_corrections()
            self.compute()

    def _store_corrections(self) -> None:
        if self.visit.is_mine(self.entry):
            self._once_stored.add((self.entry.id, corrected(Selection(), self.entry.selection)))
            try:
                self.visit.correct(self.entry.id, self.selection)
                self.entry = self.visit.dataset(self.entry.id)
            except LescError as error:
                self.notice = str(error)

    def choose_dataset(self, entry: Entry) -> None:
        """Open a dataset with its presets and its corrections.

        Statistical choices stay, unless they are tied to the data.
        """
        self._corrected.pop(self.entry.id, None)
        if (left := corrected(self.entry.selection, self.selection)) != self.entry.selection:
            self._corrected[self.entry.id] = left
        selection = self._corrected.pop(entry.id, entry.selection)
        link, dropped = carrying.carried_to(self.link, entry, selection)
        self.param.update(
            **vars(link),
            moves=self.moves + (entry.id != self.entry.id),
            datasets=self.visit.datasets(),
            description=None,
            notice=carrying.notice(dropped),
        )
        self.compute()

    def choose_site(self, position: Any) -> None:
        """Move the site to a position, given as a pair or as text."""
        if not self.is_open:
            self._pipeline.when_open(partial(self.choose_site, position))
            return
        try:
            view = self.view.replace(site=position)
            cell = places.locate(self.study, view.site)
        except LescError as error:
            self.refuse(with_labels(str(error)))
            return
        self.param.update(view=view, cell=cell, notice="", moves=self.moves + (cell != self.cell))
        self._pipeline.start_site()

    def choose_city(self, name: str) -> None:
        if not self.is_open:
            self._pipeline.when_open(partial(self.choose_city, name))
            return
        try:
            self.choose_site(places.position_called(self.study, name))
        except LescError as error:
            self.refuse(str(error))

    def choose_cell(self, cell: Cell) -> None:
        if self.study is not None:
            self.choose_site(places.position_of(self.study.grid.georeference, cell))

    def follow(self, query: Mapping[str, str]) -> None:
        """Show what a link holds, as after Back. What it shares with the page is not redone."""
        self.visit.query = dict(query)
        link, faults = read_link(self.visit, self._screens)
        before = self._analysis, self.view.site
        if link.entry.id != self.entry.id:
            self.description = None
        self.param.update(**vars(link), datasets=self.visit.datasets(), notice="")
        self._shows_areas = is_area(self.method.coefficient)  # A link's limits are for its measure.
        self._pipeline.follow_link()
        self.report_link(faults)
        # Back takes a correction back, but no other link changes what is stored with an upload.
        if (self.entry.id, corrected(Selection(), self.selection)) in self._once_stored:
            self._store_corrections()
        if self.is_open and self.view.site != before[1]:
            self._find_site()
        if self._analysis != before[0]:
            self.compute()

    def start_over(self, query: Mapping[str, str]) -> None:
        """Give a page that was built ahead to a visitor, leaving only what is true of the link."""
        before = self._analysis
        self.follow(query)
        if self._analysis != before:
            self.param.update(result=None, site=None)
        if not self.is_open:
            self._pipeline.forget()
            self.compute()
        else:
            self.run("check", self._pipeline.check)

    @property
    def _analysis(self) -> tuple:
        return self.entry.id, self.selection, self.method, self.inputs, self.smoothing

    def _follow_datasets(self) -> None:
        """List what may be seen now, and take off the page what no longer may."""
        known, link = [self.entry, *self.datasets], self.query
        self.datasets = self.visit.datasets()
        gone = {entry.id for entry in known} - {entry.id for entry in self.datasets}
        now = next((entry for entry in self.datasets if entry.id == self.entry.id), self.entry)
        if (now.owner, now.shared) != (self.entry.owner, self.entry.shared):
            self.entry = replace(self.entry, owner=now.owner, shared=now.shared)
        if not (shown := [entry for entry in known if entry.id in gone and entry.id in link]):
            return
        for job in self.updates.pending:
            if job.startswith(("download", "description")):  # The others follow the study.
                self.updates.stop(job)
        self._pipeline.forget()
        inputs, extras = withdrawal.without(gone, self.inputs, self.extras)
        self.param.update(inputs=inputs, extras=extras, download=None)
        if self.entry.id in gone:
            self.choose_dataset(self.visit.default)
        else:
            self.compute()
        self.notice = withdrawal.notice(shown[0])

    def _find_site(self) -> None:
        position = self.view.site or places.first_position(self.study)
        before = self.cell
        try:
            self.cell = places.locate(self.study, position)
        except LescError:
            self.report_link(["Its site is not in the data, so another is shown."])
            position = places.position_of(self.study.grid.georeference, self.cell)
        self.view = self.view.replace(site=position)
        if self.cell != before:
            self._pipeline.start_site()

    def refuse(self, reason: str) -> None:
        self.notice = reason
        self.redraw_controls()

    def redraw_controls(self) -> None:
        self.revision += 1

    def tell(self, *sentences: str) -> None:
        """Add to the notice whatever it does not say yet."""
        new = [one for one in dict.fromkeys(sentences) if one not in self.notice]
        self.notice = " ".join([self.notice, *new]).strip()

    def report_link(self, faults: list[str]) -> None:
        if faults:
            self.tell(LINK_FAULT, *faults)

    def screen_options[Group: Options](self, screen: str, defaults: Group) -> Group:
        """A screen's own link parameters, on top of `defaults`."""
        return read_options(defaults, dict(self.extras), [], f"{screen}.")

    def remember(self, screen: str, options: Options) -> None:
        others = {k: v for k, v in self.extras.items() if not k.startswith(f"{screen}.")}
        extras = others | {f"{screen}.{k}": v for k, v in options.to_text().items()}
        if extras != self.extras:
            self.extras = extras

    def compute(self) -> None:
        """Bring the results in line with the choices."""
        self.method, self.inputs = specs.with_tails_in_place(self.method, self.inputs)
        before, self._shows_areas = self._shows_areas, is_area(self.method.coefficient)
        if self.view.theta_limits and before != self._shows_areas:
            self.view = self.view.replace(theta_limits=None)
            self.tell("This measure has another unit, so its colour limits are unlocked.")
        self._pipeline.start()

    async def site_at(self, cell: Cell, progress: Progress, coefficient: str = "") -> Site:
        """The unsmoothed result at a cell, for the current choices or another coefficient."""
        study, method = self.study, self.method
        method = method.replace(coefficient=coefficient or method.coefficient)
        return await self.visit.run(
            lambda progress: site_at(study, method, cell, progress),
            key=("site", study, method, cell),
            quick=True,
            check=(study.field.shape, method),
            progress=progress,
        )
