"""The simulated samples, kept on disk: with the installation, or else in the state folder."""

import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import xarray as xr

from lesc_core import Cache, OptionError, simulation
from lesc_core.execution.folders import can_make
from lesc_core.execution.progress import Progress
from lesc_core.execution.turns import Turns

KINDS = ("wide", "narrow")
# Room for the two, so that those of another version are pushed out.
DISK_BYTES = 300 * 10**6
_simulating = Turns()


def installed_folder() -> Path:
    """Within Numba's folder if one is set, as in the image; else within the Python environment."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    return Path(chosen or Path(sys.prefix, "var", "cache"), "lesc-samples")


def missing() -> list[str]:
    """The kinds that are not installed."""
    installed = _cache(installed_folder())
    return [kind for kind in KINDS if _key(kind) not in installed]


def is_kept(kind: str, folder: Path) -> bool:
    """Whether `load` has only to read it."""
    return any(_key(kind) in _cache(place) for place in (installed_folder(), folder))


def install(kind: str) -> None:
    if can_make(installed_folder()):
        _make(kind, installed_folder())


def load(kind: str, folder: Path) -> xr.DataArray:
    """The sample; if none is found whole, it is simulated and kept in `folder`."""
    for place in (installed_folder(), folder):
        if (kept := _cache(place).get(_key(kind))) is not None:
            return _unpacked(kept)
    return _make(kind, folder)


def provide_ensemble(paths: Sequence[Path], progress: Progress) -> None:
    """Simulate the ensemble, unless these files of it are there."""
    with _simulating.take("ensemble", progress):
        if not all(path.exists() for path in paths):
            simulation.write_ensemble(paths[0].parent, progress=progress)


def _key(kind: str) -> str:
    return f"sample {kind} {simulation.SAMPLE_VERSION}"


def _cache(folder: Path) -> Cache:
    """One that keeps nothing, if the folder cannot be made."""
    try:
        return Cache(folder, 0, DISK_BYTES)
    except OptionError:
        return Cache(None, 0)


def _make(kind: str, folder: Path) -> xr.DataArray:
    _cache(folder).put(_key(kind), _packed(sample := simulation.sample_france(kind)))
    for of_an_earlier_release in folder.glob(f"simulated-{kind}-*"):
        with suppress(OSError):
            of_an_earlier_release.unlink()
    return sample


def _packed(sample: xr.DataArray) -> xr.Dataset:
    """The first map, and the series of its cells, which are under half of the grid."""
    first = sample.isel(time=0, drop=True)
    series = np.compress(first.notnull().values.ravel(), sample.values.reshape(len(sample), -1), 1)
    variables = {sample.name: first, "series": (("time", "cell"), series)}
    return xr.Dataset(variables, sample.coords, {"name": sample.name})


def _unpacked(kept: xr.Dataset) -> xr.DataArray:
    series, first = kept["series"].values, kept[kept.attrs["name"]]
    values = np.full((len(series), *first.shape), np.nan, series.dtype)
    inside = first.notnull().values
    for step, own in zip(values, series, strict=True):
        step[inside] = own
    return xr.DataArray(values, kept.coords, ("time", *first.dims), first.name, first.attrs)
