"""The one bounded job queue. Work runs in threads; visitors await it on the event loop."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal

from lesc_core.errors import Cancelled, LimitError
from lesc_core.execution import compiling
from lesc_core.execution.background import give_way, work_in_background
from lesc_core.execution.progress import Progress

log = logging.getLogger("lesc.jobs")

Lane = Literal["quick", "read", "long", "fetch"]
Partial = Callable[[Any], None]

# Each lane has its own threads, so that a click or a file never queues behind a long map.
# The cores themselves are shared out by the library's pools, where the long lane has its own.
THREADS: dict[Lane, int] = {"quick": 8, "read": 3, "long": 4, "fetch": 3}
REPORT_SECONDS = 0.1
# A long job that has had the cores for a while gives half of them up, until the clicks pause.
FULL_SPEED_SECONDS, GIVE_WAY_SECONDS = 3, 2
# While so many visitors click, it does so from its start, and rests half of the time as well.
CROWD = 3


@dataclass(eq=False)
class Job:
    work: Callable[[Progress, Partial], Any]
    key: Hashable | None = None
    lane: Lane = "long"
    memory: int = 0
    label: str = "job"

    future: Future[Any] = field(init=False)
    asked: float = field(init=False, default_factory=time.monotonic)
    waiters: int = 0
    abandoned: bool = False
    status: tuple[float, str] = (0.0, "Waiting in the queue")
    latest: Any = None
    visitor: int = 0

    @property
    def shown_status(self) -> tuple[float, str]:
        may_wait = compiling.is_compiling() and self.lane != "fetch"
        return (self.status[0], compiling.STAGE) if may_wait else self.status

    def report(self, fraction: float, stage: str) -> None:
        if self.abandoned:
            raise Cancelled("Cancelled.")
        self.status = fraction, stage

    def publish(self, partial_result: Any) -> None:
        self.latest = partial_result


class JobQueue:
    """Computes equal requests once, and stops work that nobody waits for."""

    def __init__(self, max_jobs: int, memory: int) -> None:
        self._max_jobs = max_jobs
        self._memory = memory
        self._reserved = 0
        self.last_asked = -float("inf")
        self._jobs: set[Job] = set()
        self._last_clicks: dict[int, float] = {}
        self._lock = threading.Condition()
        self._lanes = {
            lane: ThreadPoolExecutor(
                threads, f"lesc-{lane}", work_in_background if lane == "long" else None
            )
            for lane, threads in THREADS.items()
        }

    def __len__(self) -> int:
        return len(self._jobs)

    async def run(
        self, job: Job, progress: Progress | None = None, partial: Partial | None = None
    ) -> Any:
        """Await the job's result. The callbacks are called here, never in the worker's thread."""
        job, self.last_asked = self._join(job), time.monotonic()
        done = _completion(job.future)
        status = latest = None
        try:
            while not (await asyncio.wait([done], timeout=REPORT_SECONDS))[0]:
                if progress and job.shown_status != status:
                    progress(*(status := job.shown_status))
                if partial and job.latest is not latest:
                    partial(latest := job.latest)
            return job.future.result()
        finally:
            self._leave(job)

    def close(self) -> None:
        with self._lock:
            for job in self._jobs:
                job.abandoned = True
        for lane in self._lanes.values():
            lane.shutdown(cancel_futures=True)

    def _join(self, job: Job) -> Job:
        with self._lock:
            for other in self._jobs:
                if job.key is not None and other.key == job.key and not other.abandoned:
                    other.waiters += 1
                    return other
            if sum(other.lane == job.lane for other in self._jobs) >= self._max_jobs:
                log.warning("%s refused: the %s lane is full", job.label, job.lane)
                raise LimitError(
                    f"The server already has {self._max_jobs} jobs to do; try again in a minute."
                )
            if job.lane == "quick":
                self._make_room_for(job)
            job.waiters = 1
            job.future = self._lanes[job.lane].submit(self._execute, job)
            self._jobs.add(job)
            return job

    def _make_room_for(self, click: Job) -> None:
        clicks = self._last_clicks | {click.visitor: click.asked}
        since = click.asked - GIVE_WAY_SECONDS
        self._last_clicks = {visitor: at for visitor, at in clicks.items() if at > since}
        is_crowd = len(self._last_clicks) >= CROWD
        ages = (click.asked - job.asked for job in self._jobs if job.lane == "long")
        if is_crowd or any(age > FULL_SPEED_SECONDS for age in ages):
            give_way(GIVE_WAY_SECONDS, rest=is_crowd)

    def _leave(self, job: Job) -> None:
        with self._lock:
            job.waiters -= 1
            if not job.waiters:
                job.abandoned = True
                if job.future.cancel():
                    self._jobs.discard(job)
                del job.future  # It refers back to the job through any traceback.

    def _execute(self, job: Job) -> Any:
        started, outcome = time.monotonic(), "done"
        try:
            with self._reserving(job):
                job.report(0.0, "Starting")
                return job.work(job.report, job.publish)
        except Exception as error:
            outcome = "cancelled" if isinstance(error, Cancelled) else f"failed with {error!r}"
            raise
        finally:
            with self._lock:
                self._jobs.discard(job)
            level = logging.DEBUG if job.lane == "quick" else logging.INFO
            log.log(level, "%s %s after %.1f s", job.label, outcome, time.monotonic() - started)

    @contextmanager
    def _reserving(self, job: Job) -> Iterator[None]:
        """Wait until the running jobs leave room for this one in the memory budget."""
        with self._lock:
            while job.memory and self._reserved and self._reserved + job.memory > self._memory:
                job.report(0.0, "Waiting for memory")
                self._lock.wait(REPORT_SECONDS)
            self._reserved += job.memory
        try:
            yield
        finally:
            with self._lock:
                self._reserved -= job.memory
                self._lock.notify_all()


def _completion(future: Future[Any]) -> asyncio.Future[Any]:
    """An awaitable that ends with `future`, and does not complain if its error goes unread."""
    done = asyncio.wrap_future(future)
    done.add_done_callback(lambda done: done.cancelled() or done.exception())
    return done
