"""A setting of the whole process, which holds for as long as any thread wants it."""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any


def held_jointly(setting: Callable[[], AbstractContextManager[object]]) -> Callable[[], Any]:
    """The first thread to enter makes the setting, and the last one to leave undoes it."""
    lock, made, holders = threading.Lock(), ExitStack(), 0

    @contextmanager
    def hold() -> Iterator[None]:
        nonlocal holders
        with lock:
            if not holders:
                made.enter_context(setting())
            holders += 1
        try:
            yield
        finally:
            with lock:
                holders -= 1
                if not holders:
                    made.close()

    return hold
