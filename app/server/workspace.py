"""What all visits of one server share: catalogue, uploads, open datasets, cache and jobs."""

import asyncio
import logging
from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from weakref import WeakSet, WeakValueDictionary

import xarray as xr

from lesc_core import Comparison, joint_field
from lesc_core.cache import Cache
from lesc_core.ensembles.finding import StoredRun
from lesc_core.ensembles.sorting import ModelFile
from lesc_core.errors import ClusterError, LescError, LimitError, OptionError
from lesc_core.events import Coverage, cover
from lesc_core.execution.progress import Progress, silent
from lesc_core.method import Method
from lesc_core.opening import Description, describe
from lesc_core.overlays.given import FileContents, MapFile, Overlay, as_region
from lesc_core.overlays.placing.coverage import cover_grid
from lesc_core.overlays.placing.study_grid import StudyGrid
from lesc_core.reading import Selection
from lesc_core.study import Study

from ..questions.model_files import ENSEMBLE_ID
from . import catalogue, online, samples
from .background_fetches import BackgroundFetches
from .catalogue import Entry
from .fetching import Fetcher
from .isolation import isolated
from .jobs import Job, JobQueue
from .limits import JobLimits
from .settings import Settings
from .sources import EntryReader
from .state_folder import StateFolder, move
from .uploads import NO_LOGIN, Uploads
from .visit import Visit

log = logging.getLogger("lesc.workspace")

RESCAN_SECONDS = 30
RELOAD_SECONDS = 2
MAX_KEPT = 32


class Workspace:
    """`named` are the files and folders of the command line, which are listed first."""

    def __init__(self, settings: Settings, named: Sequence[Path] = ()) -> None:
        self.settings = settings
        self._named = named
        self.places = [*named, *settings.data]
        self._configured = [catalogue.configured(table) for table in settings.datasets]
        self.state = StateFolder(settings.state_dir)
        self._files = self._scan()
        self._samples = catalogue.samples(self.state.samples)
        ids = [entry.id for entry in self._configured + self._samples]
        if twice := {name for name in ids if ids.count(name) > 1}:
            raise OptionError(f"Two datasets have the id {min(twice)!r}; give each its own.")
        self.default = self._listed()[0]
        self.limits = JobLimits(settings)
        self.uploads = Uploads(self.state, settings)
        self.jobs = JobQueue(settings.max_jobs, self.limits.memory)
        self.fetcher = Fetcher(settings, self.state, self.uploads, self.jobs, self.limits)
        self.fetches = BackgroundFetches(self.fetcher, self.state)
        self.cache = Cache(self.state.cache, disk_bytes=settings.cache_size)
        # Each model is read twice for each question, which small ones can be spared.
        self._models = Cache(memory_bytes=min(self.limits.memory // 16, 2**28))
        # Whatever a page still holds is found again; the latest are also kept for later visits.
        self._alive: WeakValueDictionary[Hashable, Any] = WeakValueDictionary()
        self._kept: OrderedDict[tuple[Any, ...], Any] = OrderedDict()
        self._visits: WeakSet[Visit] = WeakSet()
        self.explored = asyncio.Event()

    def visit(self, user: str = "", query: Mapping[str, str] | None = None) -> Visit:
        self._visits.add(visit := Visit(self, user, query or {}))
        return visit

    def tell_others(self, visit: Visit | None = None) -> None:
        """Have every page but that of `visit` look again at what their users may see."""
        for other in [other for other in self._visits if other is not visit]:
            try:
                other.datasets_changed()
            except Exception:
                log.exception("a page failed to follow a change of the datasets")

    def entries(self, user: str) -> list[Entry]:
        """The datasets that this user may open."""
        # A demo's visitors are the public, not whoever once uploaded here without a login.
        is_public = self.settings.demo and user == NO_LOGIN
        return self._listed() + [
            entry
            for entry in self.uploads.entries()
            if entry.shared or (entry.owner == user and not is_public)
        ]

    def delete(self, entry: Entry) -> None:
        self.uploads.delete(entry)
        self._release({entry.id})

    def close(self) -> None:
        self.jobs.close()

    async def choose_default(self) -> None:
        """Open on the first dataset that can be analysed, and have its map ready."""
        visit = self.visit()

        async def mapped(study: Study, method: Method) -> None:
            await visit.map(study, method)
            await visit.run(partial(study.sets, method))  # A cached map has none for its site.

        async def described(entry: Entry) -> None:
            with suppress(LescError):  # The page asks again, and says what is wrong.
                await visit.describe(entry.id)

        has_cluster_failed = False  # Waiting for it again with each file could take hours.
        for entry in self._listed():
            if entry.online or (has_cluster_failed and entry.kind == "file"):
                continue
            try:
                study = await visit.open(entry.id)
                await asyncio.gather(mapped(study, entry.method), described(entry))
            except LescError as error:
                log.warning("%r cannot be the first map: %s", entry.title, error)
                has_cluster_failed |= isinstance(error, ClusterError)
            else:
                self.default = entry
                return

    async def follow_folders(self) -> None:
        """List files as they come to and go from the data folders. Never returns."""
        while True:
            await asyncio.sleep(RESCAN_SECONDS)
            try:
                self._files = await asyncio.to_thread(self._scan)
            except (LescError, OSError) as error:
                log.warning("the list of files is left as it was: %s", error)

    async def follow_uploads(self) -> None:
        """Pass on to the open pages what `lesc uploads` changes. Never returns."""
        while True:
            await asyncio.sleep(RELOAD_SECONDS)
            with suppress(OSError):  # /health tells of a state folder that cannot be read.
                stamps = await asyncio.to_thread(self.uploads.stamps)
                before = {entry.id for entry in self.uploads.entries()}
                if self.uploads.reload(stamps):
                    self._release(before - {entry.id for entry in self.uploads.entries()})
                    self.tell_others()

    async def describe(self, entry: Entry, selection: Selection) -> Description:
        source, study = self._source(entry), None
        if source.is_at_hand(selection):
            study = await self.open(entry, selection, None)

        def work(progress: Progress) -> Description:
            if study is not None:
                return describe(study.field)
            return self._read(entry, partial(source.description, selection), progress)

        return await self._once(("description", entry.id, _stamp(entry), selection), work)

    async def open(self, entry: Entry, selection: Selection, progress: Progress | None) -> Study:
        def open_study(progress: Progress) -> Study:
            study = self._study(self._field(entry, selection, progress))
            if not study.field.chunks:
                study.key(entry.method, progress)  # Hashed now, a cached map takes the quick lane.
            return study

        return await self._once(("study", entry.id, _stamp(entry), selection), open_study, progress)

    async def list_maps(self, entry: Entry) -> list[str]:
        def list_maps(progress: Progress, _: object) -> list[str]:
            return self._read(entry, self._source(entry).map_names, progress)

        return await self.jobs.run(Job(list_maps, ("maps", entry.id), "read", label="list of maps"))

    async def open_map(self, entry: Entry, name: str, study: Study) -> xr.DataArray:
        def open_map(progress: Progress) -> xr.DataArray:
            like = study.field[:1].compute()
            return self._read(entry, partial(self._source(entry).map, name, like), progress)

        return await self._once(("map", entry.id, _stamp(entry), name, study), open_map)

    async def with_thresholds(self, study: Study, entry: Entry, name: str) -> Study:
        thresholds = await self.open_map(entry, name, study)
        key = ("thresholds", entry.id, _stamp(entry), name, study)
        return await self._once(key, lambda _: self._study(study.field, thresholds))

    async def open_overlay(self, entry: Entry, name: str, role: str) -> Overlay:
        def read(progress: Progress) -> Overlay:
            return self._read(entry, partial(self._source(entry).overlay, name, role), progress)

        return await self._once((role, entry.id, _stamp(entry), name), read)

    async def overlay_contents(self, entry: Entry, name: str, role: str) -> FileContents:
        def read(progress: Progress) -> FileContents:
            call = partial(self._source(entry).overlay_contents, name, role)
            return self._read(entry, call, progress)

        return await self._once((f"contents as {role}", entry.id, _stamp(entry), name), read)

    async def cover(
        self, study: Study, region: Any, weights: Any, progress: Progress | None
    ) -> Coverage:
        """A map of weights is still in its file, so a child process lays it over the grid."""

        def work(progress: Progress) -> Coverage:
            if not isinstance(weights, MapFile):
                return cover(study, region, weights, progress)
            target = StudyGrid.of(study.field, study.grid, study.domain)
            call = partial(cover_grid, target, region and as_region(region), weights)
            with self.state.scratch_folder() as scratch:
                poll = partial(progress, 0.0, "Reading the weights")
                return isolated(call, scratch, self.settings.max_read_seconds, poll)

        return await self._once(("coverage", study, region, weights), work, progress)

    async def join(self, first: Study, second: Study, tails: tuple[str, str]) -> Study:
        return await self._once(
            ("joint", first, second, tails),
            lambda _: self._study(joint_field(first.field, second.field, tails)),
        )

    async def compare(
        self, a: Study, b: Study, paired: bool | None, names: tuple[str, str]
    ) -> Comparison:
        scheduler = self.settings.scheduler if a.field.chunks and b.field.chunks else None
        return await self._once(
            ("comparison", a, b, paired, names),
            lambda _: Comparison(a.field, b.field, paired, self.cache, scheduler, names=names),
        )

    async def model_files(self, entry: Entry) -> list[ModelFile]:
        def survey(progress: Progress, _: object) -> list[ModelFile]:
            return self._read(entry, self._source(entry).model_files, progress)

        return await self.jobs.run(
            Job(survey, ("models", entry.id), "read", label="list of models")
        )

    def model_field(self, entries: Sequence[Entry], run: StoredRun, method: Method) -> xr.DataArray:
        """A run whose files may lie in several datasets. It is read at once, in this thread."""
        wanted = set(run.checked_files())
        paths = [path for one in entries for path in one.paths if str(path.absolute()) in wanted]
        least_trusted = max(entries, key=lambda one: (one.kind == "upload", one.kind != "file"))
        entry = replace(least_trusted, paths=tuple(paths))

        def read() -> xr.Dataset:
            return self._field(entry, run.selection, silent).to_dataset()

        key = repr((paths, _stamp(entry), run.selection))
        (field,) = self._models.get_or_compute(key, read).values()
        self.limits.check(field.shape, method, chunked=bool(field.chunks))
        return field

    def _release(self, ids: set[str]) -> None:
        for key in [key for key in self._kept if key[1] in ids]:
            del self._kept[key]

    def _listed(self) -> list[Entry]:
        return self._files + self._samples

    def _scan(self) -> list[Entry]:
        named = [entry for place in self._named for entry in catalogue.found(place)]
        data = [entry for place in self.settings.data for entry in catalogue.found(place)]
        # A data folder may contain the state folder, whose uploads are private.
        private = [folder.resolve() for folder in (self.state.uploads, self.state.scratch)]
        public = {
            entry.id: entry
            for entry in named + self._configured + data
            if all(set(path.resolve().parents).isdisjoint(private) for path in entry.paths)
        }
        return list(public.values())

    def _source(self, entry: Entry) -> EntryReader:
        return EntryReader(entry, self.limits.reading, self.state.samples)

    def _study(self, field: xr.DataArray, thresholds: xr.DataArray | None = None) -> Study:
        scheduler = self.settings.scheduler if field.chunks else None
        return Study(field, cache=self.cache, scheduler=scheduler, threshold_map=thresholds)

    def _field(self, entry: Entry, selection: Selection, progress: Progress) -> xr.DataArray:
        """In memory, read by a child; but the administrator's own files may stay on disk."""
        source = self._source(entry)
        if source.is_at_hand(selection):
            progress(0.0, "Opening the sample")
            return source.field(selection)
        if not (entry.kind == "file" and self.settings.scheduler):
            try:
                return self._read(entry, partial(source.field, selection), progress)
            except LimitError:
                if entry.kind != "file":
                    raise
        return source.field(selection, chunks="auto")

    def _read[T](self, entry: Entry, call: Callable[[], T], progress: Progress) -> T:
        stage = "Opening the sample" if entry.simulated else "Reading the data"
        with self.state.scratch_folder() as scratch:
            if entry.id == ENSEMBLE_ID:
                samples.provide_ensemble(entry.paths, progress)
            if entry.needs_download:
                online.download(self.settings, draft := scratch / entry.names[0], progress)
                move(draft, entry.paths[0])
            seconds = self.settings.max_read_seconds
            return isolated(call, scratch, seconds, poll=lambda: progress(0.0, stage))

    async def _once[T](
        self, key: tuple[Any, ...], make: Callable[[Progress], T], progress: Progress | None = None
    ) -> T:
        """The value for `key`: one that is still in memory, or else made by a reading job."""
        if (value := self._alive.get(key)) is None:
            label = f"{key[0]} of {key[1]}" if isinstance(key[1], str) else key[0]
            job = Job(lambda report, _: make(report), key, "read", label=label)
            value = self._alive[key] = await self.jobs.run(job, progress)
        self._kept[key] = value
        self._kept.move_to_end(key)
        while len(self._kept) > 1 and (
            len(self._kept) > MAX_KEPT
            or sum(map(_nbytes, self._kept.values())) > self.limits.memory // 2
        ):
            self._kept.popitem(last=False)
        return value


def _nbytes(value: Any) -> int:
    sides = (value.a, value.b) if isinstance(value, Comparison) else (value,)
    return sum(getattr(side, "nbytes", 0) for side in sides)


def _stamp(entry: Entry) -> tuple[tuple[int, int], ...]:
    """Changes when a file in a data folder is replaced, so that it is read again."""
    if entry.kind == "file":
        with suppress(OSError):
            return tuple((s.st_mtime_ns, s.st_size) for s in map(Path.stat, entry.paths))
    return ()
