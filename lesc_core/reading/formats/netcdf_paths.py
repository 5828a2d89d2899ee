"""netCDF4 cannot open a path with non-ASCII letters on Windows, so Python opens those for it."""

import mmap
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import netCDF4
import xarray as xr

from .lock import NETCDF_LOCK

_ASCII_ONLY = sys.platform == "win32"


@contextmanager
def opened_netcdf(path: Path) -> Iterator[netCDF4.Dataset]:
    """Open a NetCDF file of any version for reading, and hold the lock until it is closed."""
    if _can_name(path):
        with NETCDF_LOCK, netCDF4.Dataset(path) as root:
            yield root
        return
    with path.open("rb") as file:
        if not path.stat().st_size:
            raise OSError("the file is empty")
        mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    try:
        with NETCDF_LOCK, netCDF4.Dataset("mapped.nc", memory=mapped) as root:
            yield root
    finally:
        with suppress(BufferError):  # netCDF4 keeps hold of a file that it failed to open.
            mapped.close()


@contextmanager
def created_netcdf(path: Path) -> Iterator[netCDF4.Dataset]:
    """A new file to fill piece by piece. The caller takes the lock for each piece.

    If netCDF4 cannot name the path, the file is held in memory until it is closed.
    """
    is_direct = _can_name(path)
    with NETCDF_LOCK:
        file = (
            netCDF4.Dataset(path, "w") if is_direct else netCDF4.Dataset("held.nc", "w", memory=1)
        )
    try:
        yield file
    finally:
        with NETCDF_LOCK:
            content = file.close()
    if not is_direct:
        path.write_bytes(content)


def write_netcdf(dataset: xr.Dataset, path: Path, encoding: dict[Any, Any]) -> None:
    """As `xarray.Dataset.to_netcdf`, for a NetCDF-4 file and under the lock."""
    # `to_netcdf` would import Dask's distributed scheduler, only to ask whether it is in use.
    dataset = dataset.compute()
    with created_netcdf(path) as file, NETCDF_LOCK:
        dataset.dump_to_store(xr.backends.NetCDF4DataStore(file, lock=False), encoding=encoding)


def _can_name(path: Path) -> bool:
    return not _ASCII_ONLY or str(path.absolute()).isascii()
