"""The simulated samples, kept on disk: with the installation, or else in the state folder."""

import os
import sys
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np
import xarray as xr

from lesc_core import simulation
from lesc_core.execution.folders import can_make

from .state_folder import move

KINDS = ("wide", "narrow")


def installed_folder() -> Path:
    """Within Numba's folder if one is set, as in the image; else within the Python environment."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    return Path(chosen or Path(sys.prefix, "var", "cache"), "lesc-samples")


def missing() -> list[str]:
    """The kinds that are not installed."""
    return [kind for kind in KINDS if not _path(installed_folder(), kind).exists()]


def install(kind: str) -> None:
    if can_make(installed_folder()):
        _keep(simulation.sample_france(kind), installed_folder(), kind)


def load(kind: str, folder: Path) -> xr.DataArray:
    """The sample; if none is found whole, it is simulated and kept in `folder`."""
    for place in (installed_folder(), folder):
        with suppress(OSError, RuntimeError, ValueError, KeyError):
            return _read(_path(place, kind))
    _keep(sample := simulation.sample_france(kind), folder, kind)
    return sample


def _path(folder: Path, kind: str) -> Path:
    return folder / f"simulated-{kind}-cells-{simulation.SAMPLE_VERSION}.nc"


def _read(path: Path) -> xr.DataArray:
    kept = xr.load_dataset(path, engine="netcdf4")
    series, first = kept["series"].values, kept[kept.attrs["name"]]
    if kept.attrs["crc32"] != _checksum(series, first.values):
        raise ValueError(f"{path} is damaged")
    values = np.full((len(series), *first.shape), np.nan, series.dtype)
    inside = first.notnull().values
    for step, own in zip(values, series, strict=True):
        step[inside] = own
    return xr.DataArray(values, kept.coords, ("time", *first.dims), first.name, first.attrs)


def _keep(sample: xr.DataArray, folder: Path, kind: str) -> None:
    """The first map, and the series of its cells, which are under half of the grid."""
    first = sample.isel(time=0, drop=True)
    series = np.compress(first.notnull().values.ravel(), sample.values.reshape(len(sample), -1), 1)
    attrs = {"name": sample.name, "crc32": _checksum(series, first.values)}
    kept = xr.Dataset(
        {sample.name: first, "series": (("time", "cell"), series)}, sample.coords, attrs
    )
    path = _path(folder, kind)
    draft = path.with_suffix(f".{os.getpid()}")
    # A full disk costs only the time to simulate again. Other readers see all of it or none.
    with suppress(OSError, RuntimeError):
        folder.mkdir(parents=True, exist_ok=True)
        kept.to_netcdf(draft, engine="netcdf4")
        move(draft, path)
    for left_over in {*folder.glob(f"simulated-{kind}-*"), *folder.glob("*.lesc")} - {path}:
        with suppress(OSError):
            left_over.unlink()


def _checksum(series: np.ndarray, first: np.ndarray) -> str:
    return str(zlib.crc32(np.ascontiguousarray(series).data, zlib.crc32(first.tobytes())))
