"""Datashader's rasteriser of curved meshes, with its machine code kept from one run to the next.

Datashader generates that kernel's source for each kind of drawing, so Numba has no file to cache it
by, and every process would spend two seconds on it. LESC draws only one kind.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import datashader
import numpy as np
import xarray as xr
from datashader.glyphs import quadmesh

from lesc_core.execution.kernel_cache import KernelCache

# Datashader runs on Numba's threads, whose plainest layer aborts the process if two callers meet.
_lock = threading.Lock()
# Another release of Datashader, or no folder to write in: it then compiles as usual.
_without_cache = suppress(AttributeError, RuntimeError)

with _without_cache:
    quadmesh.infer_interval_breaks_2d.enable_caching()
    datashader.core.LinearAxis.mapper.enable_caching()
    datashader.core.LinearAxis.inverse_mapper.enable_caching()


def cells_at_pixels(
    mesh: xr.Dataset, width: int, height: int, xs: tuple[float, float], ys: tuple[float, float]
) -> np.ndarray:
    """The mesh's `cell` at each pixel between these ends, bottom row first; -1 off the mesh."""
    canvas = datashader.Canvas(width, height, xs, ys)
    with _lock, _keeping_machine_code():
        image = canvas.quadmesh(mesh, "x", "y", datashader.max("cell")).values
    return np.nan_to_num(image, nan=-1).astype(np.int32)


@contextmanager
def _keeping_machine_code() -> Iterator[None]:
    """Give a cache to the kernel that this thread has Datashader make, and to nobody else's."""
    usual, thread, release = quadmesh.ngjit, threading.get_ident(), datashader.__version__

    def of_release() -> str:
        """Numba files the code under this function, and keys it on what that closes over."""
        return release

    def jit(function: Callable[..., Any]) -> Any:
        kernel = usual(function)
        if function.__name__ == "extend_cpu" and threading.get_ident() == thread:
            with _without_cache:
                kernel._cache = KernelCache(of_release)
        return kernel

    quadmesh.ngjit = jit
    try:
        yield
    finally:
        quadmesh.ngjit = usual
