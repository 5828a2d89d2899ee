"""What one browser tab may do: all that the dashboard sees of the server."""

from __future__ import annotations

import asyncio
import logging
from collections.abc import Awaitable, Callable, Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import xarray as xr

from lesc_core.errors import OptionError
from lesc_core.execution.progress import Progress
from lesc_core.fetching import Plan
from lesc_core.method import Method
from lesc_core.opening import Description
from lesc_core.overlays.given import FileContents, Overlay
from lesc_core.reading import Selection

from .background_fetches import BackgroundFetch
from .catalogue import Entry
from .fetch_choice import FetchChoice
from .jobs import Job, Partial

if TYPE_CHECKING:
    from lesc_core import Cache, Comparison, Study
    from lesc_core.ensembles.finding import StoredRun
    from lesc_core.ensembles.sorting import ModelFile
    from lesc_core.events import Coverage

    from .workspace import Workspace

log = logging.getLogger("lesc.visits")


class Visit:
    """Cancelling the task that awaits one of these methods cancels its work."""

    def __init__(self, workspace: Workspace, user: str, query: Mapping[str, str]) -> None:
        self._workspace = workspace
        self.settings = workspace.settings
        self.user = user
        self.query = dict(query)
        self._connected = True
        self._tasks: set[asyncio.Future[Any]] = set()
        self._on_close: list[Callable[[], None]] = []
        self.datasets_changed: Callable[[], None] = lambda: None
        """Called when another page or the administrator has changed or deleted an upload."""
        self.start_over: Callable[[Mapping[str, str]], None] = lambda query: None
        """Called with the link of the visitor who gets this page, if it was built ahead."""

    @property
    def _who(self) -> str:
        return repr(self.user) if self.user.strip("\0") else "a visitor"

    def give_to(self, user: str, query: Mapping[str, str]) -> None:
        """Hand a page that was built ahead to the user who has just asked for this link."""
        self.user = user
        self.start_over(query)

    @property
    def explored(self) -> asyncio.Event:
        """Set once any visitor has gone beyond the first screen."""
        return self._workspace.explored

    @property
    def logout_url(self) -> str | None:
        """None also behind a proxy that logs users in, since only it can log them out."""
        return "logout" if self.settings.has_login and not self.settings.user_header else None

    @property
    def can_upload(self) -> bool:
        return not self.settings.demo

    @property
    def default(self) -> Entry:
        return self._workspace.default

    def datasets(self) -> list[Entry]:
        """What to offer, which leaves out a sample that this server would refuse to download."""
        entries = self._workspace.entries(self.user)
        return [entry for entry in entries if self.settings.can_fetch or not entry.needs_download]

    def dataset(self, id: str) -> Entry:
        """The only way from an id to files. Someone else's upload looks like no upload at all."""
        for entry in self._workspace.entries(self.user):
            if entry.id == id:
                return entry
        raise OptionError(
            f"There is no dataset {id[:80]!r} here, or it was deleted or is not shared with you; "
            "choose one from the list."
        )

    def is_mine(self, entry: Entry) -> bool:
        return self.can_upload and entry.owner == self.user

    def share(self, id: str, shared: bool = True) -> None:
        self._workspace.uploads.share(self._own_upload(id), shared)
        self._workspace.tell_others(self)

    def correct(self, id: str, selection: Selection) -> None:
        """Keep the corrections among these options with one of this user's uploads."""
        self._workspace.uploads.correct(self._own_upload(id), selection)

    @property
    def space_used(self) -> int:
        """The bytes of this user's quota that are taken, or set aside for a running fetch."""
        return self.settings.quota - self._workspace.uploads.room(self.user)

    def delete(self, id: str) -> None:
        self._workspace.delete(self._own_upload(id))
        self._workspace.tell_others(self)

    async def plan_fetch(self, choices: Sequence[FetchChoice]) -> list[tuple[FetchChoice, Plan]]:
        """Each choice, normalised, with its plan; or the error that fetching them would meet."""
        return await self._await(self._workspace.fetcher.plan(self.user, choices))

    def start_fetch(self, choices: Sequence[FetchChoice]) -> BackgroundFetch:
        """Download real data as this user's uploads. It goes on when this visit has ended."""
        return self._workspace.fetches.start(self.user, tuple(choices))

    def fetches(self) -> list[BackgroundFetch]:
        """This user's fetches that are running, or have ended and are not yet dismissed."""
        return self._workspace.fetches.of(self.user)

    def dismiss_fetch(self, fetch: BackgroundFetch) -> None:
        self._workspace.fetches.dismiss(fetch)

    def on_fetch_change(self, callback: Callable[[], None]) -> None:
        def watcher(owner: str) -> None:
            if owner == self.user:
                callback()

        self._workspace.fetches.watchers.add(watcher)
        self.on_close(lambda: self._workspace.fetches.watchers.remove(watcher))

    async def describe(self, id: str, selection: Selection | None = None) -> Description:
        entry = self.dataset(id)
        return await self._await(self._workspace.describe(entry, selection or entry.selection))

    async def open(
        self,
        id: str,
        selection: Selection | None = None,
        progress: Progress | None = None,
        threshold_map: tuple[str, str] | None = None,
    ) -> Study:
        """`threshold_map` is a dataset's id and the name of a map of thresholds in it."""
        entry = self.dataset(id)
        source = (self.dataset(threshold_map[0]), threshold_map[1]) if threshold_map else None
        study = await self._await(
            self._workspace.open(entry, selection or entry.selection, progress)
        )
        if source:
            return await self._await(self._workspace.with_thresholds(study, *source))
        return study

    async def list_maps(self, id: str) -> list[str]:
        """The two-dimensional variables of a dataset."""
        return await self._await(self._workspace.list_maps(self.dataset(id)))

    async def open_map(self, id: str, name: str, study: Study) -> xr.DataArray:
        """The two-dimensional variable `name` of a dataset, on the study's grid."""
        return await self._await(self._workspace.open_map(self.dataset(id), name, study))

    async def open_overlay(self, id: str, name: str, role: str) -> Overlay:
        """A dataset as a "region" or as "weights"; `name` picks a part of it."""
        return await self._await(self._workspace.open_overlay(self.dataset(id), name, role))

    async def overlay_contents(self, id: str, name: str, role: str) -> FileContents:
        """The layers, and the districts or columns, that `open_overlay` can pick in a dataset."""
        return await self._await(self._workspace.overlay_contents(self.dataset(id), name, role))

    async def cover(
        self, study: Study, region: Any, weights: Any, progress: Progress | None = None
    ) -> Coverage:
        """`events.cover` as a job. Files must come through `open_overlay`, and never by name."""
        return await self._await(self._workspace.cover(study, region, weights, progress))

    async def join(self, first: Study, second: Study, tails: tuple[str, str]) -> Study:
        return await self._await(self._workspace.join(first, second, tails))

    async def compare(
        self, a: Study, b: Study, paired: bool | None = None, names: tuple[str, str] = ("A", "B")
    ) -> Comparison:
        return await self._await(self._workspace.compare(a, b, paired, names))

    async def model_files(self, id: str) -> list[ModelFile]:
        """What each of a dataset's files says of its model, experiment and member."""
        return await self._await(self._workspace.model_files(self.dataset(id)))

    def opener(
        self, ids: Sequence[str], run: StoredRun, method: Method
    ) -> Callable[[], xr.DataArray]:
        """A function for a job to call, which reads a run out of these datasets."""
        entries = list(map(self.dataset, ids))
        return lambda: self._workspace.model_field(entries, run, method)

    def computing(self, ids: Sequence[str]) -> tuple[Cache, str | None]:
        """The cache, and the cluster if these datasets are all files that it may read."""
        are_files = all(self.dataset(id).kind == "file" for id in ids)
        return self._workspace.cache, self.settings.scheduler if are_files else None

    async def map(
        self,
        study: Study,
        method: Method,
        progress: Progress | None = None,
        partial: Partial | None = None,
    ) -> xr.Dataset:
        memory = self._workspace.limits.check(
            study.field.shape, method, chunked=bool(study.field.chunks)
        )
        ready = await self.run(lambda _: study.is_ready(method), quick=True)
        job = Job(
            lambda report, publish: study.map(method, progress=report, partial=publish),
            key=("map", study, method),
            lane="quick" if ready else "long",
            memory=0 if ready else memory,
            label=f"{method.coefficient} map for {self._who}",
        )
        return await self._await(self._workspace.jobs.run(job, progress, partial))

    async def run[T](
        self,
        work: Callable[..., T],
        *,
        key: Hashable | None = None,
        quick: bool = False,
        check: tuple[tuple[int, ...], Method] | None = None,
        smoothed: bool = False,
        chunked: bool = False,
        progress: Progress | None = None,
        partial: Partial | None = None,
    ) -> T:
        """Run `work(progress)`, or `work(progress, partial)` if `partial` is given, in a thread.

        Equal keys in flight compute once. `check` is the field's shape and the method, which are
        held against the server's limits first, with room for smoothing if `smoothed`, and less if
        the field is `chunked`. `quick` is for work of under about a second.
        """
        memory = self._workspace.limits.check(*check, smoothed, chunked) if check else 0
        job = Job(
            work if partial else lambda report, publish: work(report),
            key=key,
            lane="quick" if quick else "long",
            memory=0 if quick else memory,
            label=f"job for {self._who}",
            visitor=id(self),
        )
        return await self._await(self._workspace.jobs.run(job, progress, partial))

    def on_close(self, callback: Callable[[], None]) -> None:
        self._on_close.append(callback)

    def set_connected(self, connected: bool) -> None:
        """A lost connection may come back, so it stops the visit's work but keeps its page."""
        self._connected = connected
        if not connected:
            for task in self._tasks:
                task.cancel()

    def close(self) -> None:
        self.set_connected(False)
        self.datasets_changed = lambda: None
        self.start_over = lambda query: None
        while self._on_close:
            try:
                self._on_close.pop()()
            except Exception:
                log.exception("a page failed to release what it held")

    async def _await[T](self, work: Awaitable[T]) -> T:
        task = asyncio.ensure_future(work)
        self._tasks.add(task)
        if not self._connected:
            task.cancel()
        try:
            return await task
        finally:
            self._tasks.discard(task)

    def _own_upload(self, id: str) -> Entry:
        if not self.is_mine(entry := self.dataset(id)):
            raise OptionError("Only your own uploads can be shared or deleted; ask its owner.")
        return entry
