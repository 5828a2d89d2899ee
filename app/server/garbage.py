"""Python's full garbage collections, put off until visitors pause.

One walks every open page and stops all threads meanwhile: half a second with ten pages. Left alone,
Python makes one every fifty clicks or so, which is just when people are waiting.
"""

import asyncio
import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# In collections of the younger objects; Python's own limit is 10. The higher one bounds the memory
# of a server that is never quiet.
DUE, OVERDUE = 10, 300
POLL_SECONDS = 1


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
    usual = gc.get_threshold()
    gc.set_threshold(*usual[:2], OVERDUE)
    try:
        while True:
            await asyncio.sleep(POLL_SECONDS)
            if gc.get_count()[2] > DUE and is_quiet():
                gc.collect()
    finally:
        gc.set_threshold(*usual)
