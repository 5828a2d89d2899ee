"""Running tasks on an existing dask.distributed cluster."""

import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from ..errors import Cancelled, LescError, OptionError
from .progress import Progress

Result = TypeVar("Result")

POLL_SECONDS = 0.25


@dataclass(frozen=True)
class Cluster:
    """A scheduler's address, or a connected Client. Tasks are pure, so lost ones are rerun."""

    scheduler: Any

    def run_all(
        self,
        function: Callable[..., Result],
        calls: Sequence[tuple[Any, ...]],
        progress: Progress,
        stage: str,
    ) -> list[Result]:
        """`function(*call)` for each call; Dask arrays among the arguments arrive loaded."""
        import dask

        with self._client() as client:
            futures = (
                client.compute(dask.delayed(function, pure=False)(*map(_opaque, call)))
                for call in calls
            )
            return list(_in_order(client, futures, len(calls), progress, stage))

    def run_each(
        self,
        function: Callable[..., Result],
        shared: Any,
        items: Sequence[Any],
        progress: Progress,
        stage: str,
    ) -> Iterator[Result]:
        """Yield `function(shared, item, progress)`, sending `shared` once.

        The workers' `progress` raises once the caller has stopped, which frees their cores.
        """
        with self._client() as client:
            from distributed import Event

            running = Event(f"lesc-{uuid.uuid4()}", client)
            running.set()
            try:
                with warnings.catch_warnings():
                    # Scattered data would die with its worker; in the graph it survives.
                    warnings.filterwarnings("ignore", "Sending large graph")
                    held = client.submit(_Holder(shared), pure=False)
                futures = (
                    client.submit(function, held, item, _Watch(running.name), pure=False)
                    for item in items
                )
                yield from _in_order(client, futures, len(items), progress, stage)
            finally:
                running.clear()

    @contextmanager
    def _client(self) -> Iterator[Any]:
        try:
            import distributed
        except ImportError:
            raise LescError(
                "A scheduler needs Dask's distributed package; run: pip install distributed"
            ) from None
        try:
            if isinstance(self.scheduler, distributed.Client):
                yield self.scheduler
                return
            try:
                client = distributed.Client(self.scheduler, set_as_default=False, timeout=10)
            except (OSError, ValueError):
                raise OptionError(
                    f"No Dask scheduler answers at {self.scheduler!r}; start one with "
                    "'dask scheduler' and give its address, such as tcp://127.0.0.1:8786."
                ) from None
            with closing(client):
                yield client
        except distributed.KilledWorker:
            raise LescError(
                "The same task ended several Dask workers, most likely for lack of memory; "
                "give each worker at least 1.5 GB per thread, or use smaller chunks."
            ) from None


def _opaque(argument: Any) -> Any:
    import dask

    if dask.is_dask_collection(argument):
        return argument
    return dask.delayed(_Holder(argument), pure=False)()


def _in_order(
    client: Any, futures: Iterator[Any], count: int, progress: Progress, stage: str
) -> Iterator[Any]:
    """Keep one task per worker thread in flight, which bounds the workers' memory."""
    queued: deque[Any] = deque()
    try:
        for done in range(count):
            room = max(sum(client.nthreads().values()), 1) + 1 - len(queued)
            queued.extend(future for _, future in zip(range(room), futures, strict=False))
            while True:
                idle = "" if queued[0].done() or client.nthreads() else " (waiting for workers)"
                progress(done / count, stage + idle)
                try:
                    result = queued[0].result(timeout=POLL_SECONDS)
                    break
                except TimeoutError:
                    continue
            queued.popleft()
            yield result
    finally:
        client.cancel(list(queued))


@dataclass(eq=False)
class _Holder:
    """Carries a value through a task graph without Dask looking inside it."""

    value: Any

    def __call__(self) -> Any:
        return self.value


@dataclass(eq=False)
class _Watch:
    """A worker's progress callback: cancels once the named event is cleared."""

    event: str
    checked: float = 0.0

    def __call__(self, fraction: float, stage: str) -> None:
        from distributed import Event

        if time.time() - self.checked > POLL_SECONDS:
            self.checked = time.time()
            if not Event(self.event).is_set():
                raise Cancelled("The analysis was cancelled.")
