"""Compiling every kernel ahead of its first use, by running each analysis on a tiny field."""

import hashlib
import logging
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np
import xarray as xr
from numba.core.codegen import get_host_cpu_features

import lesc_core as lesc
from lesc_core.coefficients.summaries import rank
from lesc_core.execution.kernel_cache import kernels_digest
from lesc_core.execution.progress import Progress

log = logging.getLogger("lesc.kernels")

# In the order in which the page needs them: the first map and its site, then Site.
COEFFICIENTS = ("theta5", "footprint", "theta1", "theta2", "theta3", "theta4", "theta5_connected")


def compile_all(progress: Progress) -> None:
    steps = list(_steps())
    for done, (name, step) in enumerate(steps):
        progress(done / len(steps), name)
        step()
    with suppress(OSError):
        _receipt().touch()


def are_compiled() -> bool:
    return _receipt().exists()


@contextmanager
def compiling_in_background() -> Iterator[None]:
    """Finish what is left in another process, since the compiler would hold this one's GIL."""
    if are_compiled():
        yield
        return
    log.info("compiling the remaining kernels in the background; 'lesc compile' does it ahead")
    command = [sys.executable, "-m", "lesc_app.cli", "compile", "--quiet"]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL) as child:
        try:
            yield
        finally:
            child.terminate()


def _steps() -> Iterator[tuple[str, Callable[[], object]]]:
    values = lesc.simulate_matern(200, (10, 12), correlation_range=3).values
    values[:, 0, 0] = np.nan
    axes = {"time": xr.date_range("2000", periods=200), "lat": 46.0 + np.arange(10) / 4}
    field = xr.DataArray(values, axes | {"lon": np.arange(12) / 4})
    for name in COEFFICIENTS:
        yield lesc.coefficient_named(name).title, partial(_map_and_site, field, name)
    yield "Spread", partial(lesc.spread, field)
    yield "Events", partial(lesc.event_catalogue, field, 0.9)
    yield "Spells", partial(lesc.mean_spell, field, 0.9)
    yield "Regions", partial(lesc.exposure, field, level=0.9)
    yield "Comparisons", partial(lesc.compare, field[:100], field[100:], thresholds_from="a")
    yield "Calendar thresholds", partial(_for_the_time_of_year, field)
    yield "Smoothing", partial(lesc.smooth_map, field, knots=1, penalty=1e-4, n_boot=10)
    yield "Joint extremes", lambda: lesc.estimate_map(lesc.joint_field(field, field))
    yield "Large fields", partial(_whole_and_in_part, field)
    yield "Double precision", partial(_whole_and_in_part, field.astype(float))
    lon, lat = np.meshgrid(field["lon"], field["lat"])
    twisted = {"lon": (("y", "x"), lon + lat**2 / 500), "lat": (("y", "x"), lat + lon**2 / 100)}
    mesh = xr.DataArray(values, twisted, ("time", "y", "x"))
    yield "Curvilinear grids", partial(lesc.estimate_map, mesh, "theta1")


def _map_and_site(field: xr.DataArray, coefficient: str) -> None:
    study, method = lesc.Study(field), lesc.Method(coefficient)
    study.site(method, (5, 5))
    study.map(method)
    lesc.events.snapshot(study.sets(method), int(field[:, 5, 5].values.argmax()), (5, 5))


def _whole_and_in_part(field: xr.DataArray) -> None:
    """A large field is read in tiles, which are no contiguous arrays, and need other kernels."""
    lesc.estimate_map(field)
    lesc.estimate_map(field[:, :-1])


def _for_the_time_of_year(field: xr.DataArray) -> None:
    for dtype in (np.float32, np.float64):
        lesc.Study(field.astype(dtype)).sets(lesc.Method(calendar_window=101))


def _receipt() -> Path:
    """A file in Numba's cache, named after all that makes Numba compile again."""
    state = f"{kernels_digest()} {sys.version} {version('numba')} {get_host_cpu_features()}"
    folder = Path(rank.stats.cache_path)  # type: ignore[attr-defined]
    return folder / f"compiled-{hashlib.sha256(state.encode()).hexdigest()[:16]}"
