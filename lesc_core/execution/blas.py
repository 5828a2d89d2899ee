"""Keeps BLAS to one thread while many small matrix products run.

OpenBLAS's threads spin while they wait for each other. On a busy machine, or under our own thread
pool, that has made such work ten times slower.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import threadpool_limits

_lock = threading.Lock()
_limit = ExitStack()
_users = 0


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """The limit holds for the whole process, so only the last thread to leave lifts it."""
    global _users
    with _lock:
        if _users == 0:
            _limit.enter_context(threadpool_limits(1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if _users == 0:
                _limit.close()
