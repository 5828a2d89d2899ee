"""Long work that gives way to this process's quick requests, and to nothing else.

It does so between batches. Niceness would be simpler, but it also yields to every other program,
and cannot be taken back: on a busy machine a map would get a hundredth of a core.
"""

import os
import threading
import time
from collections.abc import Callable
from functools import cache

# About as long as a click takes.
PAUSE_SECONDS = 0.4

_this_thread = threading.local()
_giving_way_until = _resting_until = _paused_until = 0.0


def work_in_background() -> None:
    """From now on, give this thread's work to a pool of its own, whose threads give way.

    In a shared pool, each small task of a quick request would wait for long ones of this thread.
    """
    _this_thread.is_background = True


def is_background() -> bool:
    return getattr(_this_thread, "is_background", False)


def give_way(seconds: float, rest: bool = False) -> None:
    """For this long, keep background work to half of the threads; to `rest`, half of the time.

    It first pauses altogether, unless it has only just gone on after a pause.
    """
    global _giving_way_until, _resting_until, _paused_until
    _giving_way_until = (now := time.monotonic()) + seconds
    if now > _paused_until + PAUSE_SECONDS:
        _paused_until = now + PAUSE_SECONDS
    if rest:
        _resting_until = _giving_way_until


def giving_way[Item, Result](
    work: Callable[[Item], Result], threads: int
) -> Callable[[Item], Result]:
    """`work` for a pool of so many threads, which heeds `give_way`."""
    places = _half_of(threads, os.getpid())

    def one(item: Item) -> Result:
        if time.monotonic() > _giving_way_until:
            return work(item)
        with places:
            if (pause := _paused_until - time.monotonic()) > 0:
                time.sleep(pause)
            started, result = time.monotonic(), work(item)
            now = time.monotonic()
            if (rest := min(now - started, _resting_until - now)) > 0:
                time.sleep(rest)
            return result

    return one


@cache
def _half_of(threads: int, process: int) -> threading.Semaphore:
    return threading.Semaphore(max(threads // 2, 1))
