"""Whether Numba is compiling, so that a wait can say what it is for. It imports no Numba itself."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

STAGE = "Compiling (first use only)"

_watchers: set[Callable[[], None]] = set()
_running: list[None] = []


def is_compiling() -> bool:
    """Whether any thread is compiling; every other that needs a new kernel waits for it."""
    return bool(_running)


@contextmanager
def watched(watcher: Callable[[], None]) -> Iterator[None]:
    """Meanwhile, call `watcher` whenever a kernel starts to compile, in the compiling thread."""
    _watchers.add(watcher)
    try:
        yield
    finally:
        _watchers.discard(watcher)


def follow_numba() -> None:
    """Listen to Numba's events. Loading a kernel from its cache is no such event."""
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _: event.Event) -> None:
            _running.append(None)
            for watcher in list(_watchers):
                watcher()

        def on_end(self, _: event.Event) -> None:
            _running.pop()

    event.register("numba:compile", Listener())
