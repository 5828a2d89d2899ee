"""Python's full garbage collections, put off until visitors pause.

One walks every open page and stops all threads meanwhile: half a second with ten pages. Left alone,
Python makes one every fifty clicks or so, which is just when people are waiting.
"""

import asyncio
import ctypes
import gc
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

# In collections of the younger objects; Python's own limit is 10. The higher one bounds the memory
# of a server that is never quiet.
DUE, OVERDUE = 10, 300
POLL_SECONDS, TRIM_SECONDS = 1, 4


@contextmanager
def importing() -> Iterator[None]:
    """Libraries make a million objects that never go: collect once, and then pass them over."""
    gc.disable()
    try:
        yield
        gc.collect()
        gc.freeze()
    finally:
        gc.enable()


async def collect_in_pauses(is_quiet: Callable[[], bool]) -> None:
    """Never returns."""
    usual, trimmed = gc.get_threshold(), 0.0
    gc.set_threshold(*usual[:2], OVERDUE)
    try:
        while True:
            await asyncio.sleep(POLL_SECONDS)
            if not is_quiet():
                continue
            if gc.get_count()[2] > DUE:
                gc.collect()
            if time.monotonic() - trimmed > TRIM_SECONDS:
                await asyncio.to_thread(_return_freed_memory)
                trimmed = time.monotonic()
    finally:
        gc.set_threshold(*usual)


def _return_freed_memory() -> None:
    """Left alone, glibc keeps for each thread the most that its arrays ever took."""
    if sys.platform == "linux":
        with suppress(AttributeError):  # Another C library.
            ctypes.CDLL(None).malloc_trim(0)
