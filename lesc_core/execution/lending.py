"""Lending large spools to a cluster's workers, which ask the caller for each page that they read.

Sent whole, a spool would lie in the memory of the caller, the scheduler and every worker. The
caller keeps the only full copy, so a worker that is lost or joins late needs nothing else.
"""

import threading
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import wait
from contextlib import closing, contextmanager
from typing import Any

from ..errors import Cancelled
from ._supervision import POLL_SECONDS, in_background
from .spool import Spool, Stretch, pickled_as

PAGE_BYTES = 2**22


class Lender:
    """Answers the workers' requests, from when it first lends until it is closed."""

    def __init__(self, client: Any, running: Any) -> None:
        self._client, self._running = client, running
        self._spools: list[Spool] = []
        self._requests: Any = None

    @contextmanager
    def lending(self) -> Iterator[None]:
        """Meanwhile a large spool that this thread pickles arrives as a `Borrowed` one."""
        with pickled_as.set(self._lend):
            yield

    def close(self) -> None:
        if self._requests is not None:
            self._requests.put(None)

    def _lend(self, spool: Spool) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        self._spools.append(spool)
        if len(self._spools) == 1:
            in_background(self._serve)
        return Borrowed, (self._running.name, len(self._spools) - 1, spool.size)

    def _serve(self) -> None:
        from distributed import Queue

        try:
            self._requests = Queue(self._running.name, self._client)
            with closing(self._requests):
                for reply, number, start, stop in iter(self._requests.get, None):
                    with closing(Queue(reply, self._client)) as replies:
                        replies.put(self._spools[number].read(start, stop))
        finally:
            self._running.clear()  # No worker must wait for a page that will never come.


class Borrowed:
    """Reads as a spool does. The pages that it has fetched stay in one of the worker's own."""

    def __init__(self, run: str, number: int, size: int) -> None:
        self._run, self._number, self.size = run, number, size
        self._own, self._lock = Spool(), threading.Lock()
        self._pages: dict[int, Stretch] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Borrowed, (self._run, self._number, self.size)

    def read(self, start: int, stop: int) -> bytes:
        firsts = range(start - start % PAGE_BYTES, stop, PAGE_BYTES)
        return b"".join(self._page(at)[max(start - at, 0) : stop - at] for at in firsts)

    def _page(self, first: int) -> Stretch:
        from distributed import Event, Queue

        with self._lock:
            if first not in self._pages:
                name = f"lesc-{uuid.uuid4()}"
                with closing(Queue(name)) as replies, closing(Queue(self._run)) as requests:
                    requests.put([name, self._number, first, min(first + PAGE_BYTES, self.size)])
                    self._pages[first] = self._own.add(_next_in(replies, Event(self._run)))
            return self._pages[first]


def _next_in(queue: Any, running: Any) -> Any:
    # A timeout of the queue's own would be an error in the scheduler's log.
    answer = in_background(queue.get)
    while not wait([answer], POLL_SECONDS).done:
        if not running.is_set():
            queue.put(None)
            raise Cancelled("The analysis was cancelled.")
    return answer.result()
