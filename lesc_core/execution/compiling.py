"""Whether Numba is compiling, so that a wait can say what it is for. It imports no Numba itself."""

from collections.abc import Callable

STAGE = "Compiling (first use only)"

watchers: set[Callable[[], None]] = set()
"""Each is called when a kernel starts to compile, in the thread that compiles it."""

_running: list[None] = []


def is_compiling() -> bool:
    """Whether any thread is compiling; every other that needs a new kernel waits for it."""
    return bool(_running)


def follow_numba() -> None:
    """Listen to Numba's events. Loading a kernel from its cache is no such event."""
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _: event.Event) -> None:
            _running.append(None)
            for watcher in list(watchers):
                watcher()

        def on_end(self, _: event.Event) -> None:
            _running.pop()

    event.register("numba:compile", Listener())
