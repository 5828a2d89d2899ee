"""Letting one thread at a time work on a key."""

import threading
from collections.abc import Hashable, Iterator
from contextlib import contextmanager

from .progress import Progress


class Turns:
    def __init__(self) -> None:
        self._busy: set[Hashable] = set()
        self._changed = threading.Condition()

    @contextmanager
    def take(self, key: Hashable, progress: Progress) -> Iterator[None]:
        """Wait until no other thread holds `key`; `progress` can cancel the wait."""
        while True:
            with self._changed:
                if self._changed.wait_for(lambda: key not in self._busy, timeout=0.2):
                    self._busy.add(key)
                    break
            progress(0.0, "Waiting for the same work")
        try:
            yield
        finally:
            with self._changed:
                self._busy.remove(key)
                self._changed.notify_all()
