"""Running tasks on an existing dask.distributed cluster."""

import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, wait
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from ..errors import Cancelled, ClusterError, LescError, ReadError
from ._supervision import POLL_SECONDS as POLL_SECONDS
from ._supervision import Supervisor, in_background, lost
from .lending import Lender
from .progress import Progress

Result = TypeVar("Result")  # A released name.

CONNECT_SECONDS = 10
TIDY_SECONDS = 1


@dataclass(frozen=True)
class Cluster:
    """A scheduler's address, or a connected Client. Tasks are pure, so lost ones are rerun."""

    scheduler: Any

    def run_all[Result](
        self,
        function: Callable[..., Result],
        calls: Sequence[tuple[Any, ...]],
        progress: Progress,
        stage: str,
        then: Callable[[Any], Any] | None = None,
    ) -> list[Result]:
        """`function(*call)` for each call; Dask arrays among the arguments arrive loaded."""
        import dask

        with self._client() as client:
            import distributed

            def futures() -> Iterator[Any]:
                # A function can hold more than each call's data, such as a globe's thresholds.
                common = {
                    id(own): _sent(client, own)
                    for place, own in enumerate(calls[0])
                    if callable(own) and all(call[place] is own for call in calls)
                }
                for call in calls:
                    arguments = (common.get(id(own)) or _opaque(own) for own in call)
                    yield client.compute(dask.delayed(function, pure=False)(*arguments))

            results: list[Result] = []
            try:
                for result in _in_order(client, futures(), len(calls), progress, stage):
                    results.append(then(result) if then else result)
            except distributed.comm.CommClosedError as error:
                raise lost() from error
            except (ReadError, OSError) as error:
                # A damaged file fails here too, with its own message.
                lazy = filter(dask.is_dask_collection, calls[len(results)])
                dask.compute(*lazy, scheduler="synchronous")
                raise ClusterError(
                    "The Dask workers cannot read data that this machine can; give every worker "
                    "the same files at the same path, and the readers for their format."
                ) from error
            return results

    def run_each[Result](
        self,
        function: Callable[..., Result],
        shared: Any,
        items: Sequence[Any],
        progress: Progress,
        stage: str,
        load: Callable[[Any], Any] | None = None,
    ) -> Iterator[Result]:
        """Yield `function(shared, item, progress)`, sending `shared` once.

        With `load`, `load(item)` is sent in the item's place, and made only then. The workers'
        `progress` raises once the caller has stopped, which frees their cores.
        """
        with self._client() as client:
            from distributed import Event

            running = Event(f"lesc-{uuid.uuid4()}", client)

            supervisor = Supervisor(client, lambda waiting: progress(0.0, stage + waiting))
            kept: list[Any] = []

            send, lender = partial(_sent, client), Lender(client, running)

            def futures() -> Iterator[Any]:
                with lender.lending():
                    held = send(_Shared(running.name, shared))
                # Dask drops an idle worker's copy, and with it all that the tasks have derived.
                keep = partial(client.submit, _Shared.first, held, allow_other_workers=True)
                kept.extend(
                    keep(workers=[at], pure=False) for at in supervisor.ask(client.nthreads)
                )
                for item in items:
                    own = send(load(item)) if load else item
                    watch = _Watch(running.name)
                    yield client.submit(_Shared.given_to, held, function, own, watch, pure=False)

            try:
                supervisor.ask(running.set)
                yield from _in_order(client, futures(), len(items), progress, stage)
            finally:
                kept.clear()
                _tidy(lender.close)
                _tidy(running.clear)

    @contextmanager
    def _client(self) -> Iterator[Any]:
        try:
            import distributed
        except ImportError:
            raise LescError(
                "A scheduler needs Dask's distributed package; run: pip install distributed"
            ) from None
        client = self.scheduler
        if not isinstance(client, distributed.Client):
            try:
                client = distributed.Client(client, set_as_default=False, timeout=CONNECT_SECONDS)
            except OSError, ValueError:
                raise ClusterError(
                    f"No Dask scheduler answers at {self.scheduler!r}; start one with "
                    "'dask scheduler' and give its address, such as tcp://127.0.0.1:8786."
                ) from None
        try:
            yield client
        except distributed.KilledWorker:
            raise LescError(
                "The same task ended several Dask workers, most likely for lack of memory; "
                "give each worker at least 1.5 GB per thread, or use smaller chunks."
            ) from None
        except Exception as error:
            is_gone = client.status != "running" and not isinstance(error, Cancelled)
            if is_gone or isinstance(error, CancelledError):
                raise lost() from error
            raise
        finally:
            if client is not self.scheduler:
                _tidy(client.close)


def _tidy(step: Callable[[], Any]) -> None:
    """Clearing up must neither hang on a lost scheduler nor hide the error that came first."""
    wait([in_background(step)], TIDY_SECONDS)


def _sent(client: Any, value: Any) -> Any:
    with warnings.catch_warnings():
        # Scattered data would die with its worker; in the graph it survives.
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(_Holder(value), pure=False)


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
    done = 0
    supervisor = Supervisor(client, lambda waiting: progress(done / count, stage + waiting))
    supervisor.vet_scheduler()
    try:
        for done in range(count):
            room = supervisor.threads() + 1 - len(queued)
            queued.extend(future for _, future in zip(range(room), futures, strict=False))
            progress(done / count, stage)
            result = supervisor.result(queued[0])
            queued.popleft()
            yield result
    finally:
        _tidy(lambda: client.cancel(list(queued)))


@dataclass(eq=False, repr=False)
class _Holder:
    """Carries a value through a task graph without Dask looking inside it, or printing it."""

    value: Any

    def __call__(self) -> Any:
        return self.value


@dataclass(eq=False, repr=False)
class _Shared:
    """What all tasks of one run need. A worker uses its first copy for as long as that lives."""

    run: str
    value: Any

    def first(self) -> _Shared:
        return _first_copies.setdefault(self.run, self)

    def given_to[Result](self, function: Callable[..., Result], *arguments: Any) -> Result:
        return function(self.first().value, *arguments)


_first_copies: WeakValueDictionary[str, _Shared] = WeakValueDictionary()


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
