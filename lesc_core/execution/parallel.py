"""The bounded thread pool that runs the compiled kernels, and its twin for background work."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache
from typing import Any, TypeVar

import numba
import numpy as np

from ..errors import OptionError
from . import background
from .cgroups import cpu_limit
from .compiling import follow_numba
from .kernel_cache import KernelCache
from .progress import Progress, silent

Item = TypeVar("Item")  # A released name.
Result = TypeVar("Result")  # A released name.

_this_thread = threading.local()
_quota = cache(cpu_limit)
follow_numba()


def kernel[Result](function: Callable[..., Result]) -> Callable[..., Result]:
    """Compile with Numba, releasing the GIL: Numba's own threads are unsafe in a server."""
    return _compiled(function, _nrt=True)


def light_kernel[Result](function: Callable[..., Result]) -> Callable[..., Result]:
    """A kernel that neither makes nor returns an array, and so need not count references.

    Each slice and each argument would cost an atomic operation, on a counter that threads share.
    """
    return _compiled(function, _nrt=False, forceinline=True)


def fastmath_kernel[Result](function: Callable[..., Result]) -> Callable[..., Result]:
    """A kernel whose sums may be reordered, which lets them vectorise. It must meet no NaN or ∞."""
    return _compiled(function, fastmath=True)


def _compiled[Result](function: Callable[..., Result], **options: Any) -> Callable[..., Result]:
    compiled: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
    compiled._cache = KernelCache(function)
    return compiled


def thread_count() -> int:
    """LESC_THREADS, or else the number of cores that this process may use, within its quota."""
    if setting := os.environ.get("LESC_THREADS"):
        if not setting.isdecimal() or int(setting) < 1:
            raise OptionError(f"LESC_THREADS must be a whole number above 0, not {setting!r}.")
        return int(setting)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _quota() or cores or 1)


@cache
def _pool(threads: int, process: int, is_background: bool) -> ThreadPoolExecutor:
    # Keyed by process, since a forked child inherits the pool but not its threads.
    # Until glibc has seen a large block freed, it hands each batch's arrays back to the system, and
    # a first map spends a quarter of its time in page faults.
    np.empty(30 * 2**20, np.uint8)
    return ThreadPoolExecutor(threads, "lesc", _join_pool)


def _join_pool() -> None:
    _this_thread.in_pool = True


def run_each[Item, Result](
    function: Callable[[Item], Result], items: Iterable[Item]
) -> Iterator[Result]:
    """Yield `function(item)` in order, computed on the pool.

    Only a few items are queued at a time, so concurrent callers take turns and a caller that
    stops iterating frees the cores at once.
    """
    if getattr(_this_thread, "in_pool", False):
        yield from map(function, items)
        return
    threads, is_background = thread_count(), background.is_background()
    pool = _pool(threads, os.getpid(), is_background)
    if is_background:
        function = background.giving_way(function, threads)
    queued: deque[Future[Any]] = deque()
    try:
        for item in items:
            queued.append(pool.submit(function, item))
            if len(queued) >= 2 * threads:
                yield queued.popleft().result()
        while queued:
            yield queued.popleft().result()
    finally:
        wait([future for future in queued if not future.cancel()])


def run_all[Item, Result](
    function: Callable[[Item], Result],
    items: Sequence[Item],
    progress: Progress = silent,
    stage: str = "",
    then: Callable[[Any], Any] | None = None,
) -> list[Result]:
    """`[function(item) for item in items]` on the pool, reporting after each item."""
    # A lone item runs in the caller's thread, so that it never queues behind another's map.
    each = map(function, items) if len(items) == 1 else run_each(function, items)
    return collect(each, len(items), progress, stage, then)


def collect[Result](
    results: Iterator[Result],
    count: int,
    progress: Progress,
    stage: str,
    then: Callable[[Any], Any] | None = None,
) -> list[Result]:
    """List `count` results, or `then` of each, while reporting; cancelling closes their source."""
    done: list[Result] = []
    try:
        progress(0.0, stage)
        for result in results:
            done.append(then(result) if then else result)
            progress(len(done) / count, stage)
    finally:
        getattr(results, "close", lambda: None)()
    return done


def slices(length: int, size: int) -> list[slice]:
    size = max(size, 1)
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]
