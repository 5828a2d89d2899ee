"""NetCDF 3 and 4, checked for truncation and for links to other files before they are opened."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import h5py
import netCDF4
import numpy as np
import xarray as xr

from .failures import damaged, not_self_contained
from .limits import ReadLimits
from .lock import NETCDF_LOCK
from .netcdf_paths import opened_netcdf
from .stored import Stored, lazy_dataset

_TYPE_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


def open_netcdf(path: Path, name: str, limits: ReadLimits) -> list[xr.Dataset]:
    """One Dataset for each group."""
    with path.open("rb") as file:
        classic = file.read(4) in (b"CDF\x01", b"CDF\x02", b"CDF\x05")
        # The library reads zeros past the end of a classic file, without complaint.
        if classic and (missing := _classic_size(file) - path.stat().st_size) > 0:
            raise damaged(name, f"{missing:,} bytes are missing")
    with NETCDF_LOCK:
        if not classic:
            _refuse_links(path, name)
        with opened_netcdf(path) as root:
            groups = list(_groups(root, path, {}, {}))
    return [lazy_dataset(variables, attrs, name, limits) for variables, attrs in groups]


def _groups(
    group: netCDF4.Dataset, path: Path, inherited: dict[str, Stored], attrs: dict[str, Any]
) -> Iterator[tuple[dict[str, Stored], dict[str, Any]]]:
    attrs = attrs | _attributes(group) | {"lesc_group": group.path.strip("/")}
    variables = {k: v for k, v in inherited.items() if not set(v.dims) & group.dimensions.keys()}
    for key, variable in group.variables.items():
        is_array = isinstance(variable.datatype, np.dtype) or variable.dtype is str
        chunks = variable.chunking()
        if is_array or isinstance(variable.datatype, netCDF4.EnumType):
            variables[key] = Stored(
                variable.dimensions,
                variable.shape,
                np.dtype(object if variable.dtype is str else variable.dtype),
                _attributes(variable),
                partial(_read, path, f"{group.path.rstrip('/')}/{key}"),
                tuple(chunks) if isinstance(chunks, list) else None,
            )
    yield variables, attrs
    coordinates = {key: stored for key, stored in variables.items() if len(stored.dims) <= 2}
    for child in group.groups.values():
        yield from _groups(child, path, coordinates, attrs)


def _attributes(item: netCDF4.Dataset | netCDF4.Variable) -> dict[str, Any]:
    return {key: item.getncattr(key) for key in item.ncattrs()}


def _read(path: Path, key: str, index: tuple[slice, ...]) -> np.ndarray:
    with opened_netcdf(path) as root:
        variable = root[key]
        variable.set_auto_maskandscale(False)
        variable.set_auto_chartostring(False)
        return variable[index or ...]


def _refuse_links(path: Path, name: str) -> None:
    with h5py.File(path, "r", locking=False) as file:
        links: list[tuple[bytes, int]] = []
        file.id.links.visit(lambda key, info: links.append((key, info.type)), info=True)
        if any(kind not in (h5py.h5l.TYPE_HARD, h5py.h5l.TYPE_SOFT) for _, kind in links):
            raise not_self_contained(name, "has a link to another file")
        for item in (file[key] for key, kind in links if kind == h5py.h5l.TYPE_HARD):
            if isinstance(item, h5py.Dataset) and (item.is_virtual or item.external):
                raise not_self_contained(name, "keeps values in another file")


def _classic_size(file: BinaryIO) -> int:
    """The least size that a classic file's header implies."""
    file.seek(3)
    version = file.read(1)[0]
    width = 8 if version == 5 else 4

    def number(size: int = width) -> int:
        if len(raw := file.read(size)) < size:
            raise EOFError("the header is cut short")
        return int.from_bytes(raw, "big")

    def skip(size: int) -> None:
        file.seek(size + -size % 4, 1)

    def named_items() -> Iterator[None]:
        number(4)
        for _ in range(number()):
            skip(number())
            yield None

    def skip_attributes() -> None:
        for _ in named_items():
            skip(_TYPE_SIZES[number(4)] * number())

    records = number()
    lengths = [number() for _ in named_items()]
    skip_attributes()
    ends, record_sizes, record_ends = [0], [], []
    for _ in named_items():
        shape = [lengths[number()] for _ in range(number())]
        skip_attributes()
        size = _TYPE_SIZES[number(4)] * math.prod(length for length in shape if length)
        number()
        end = number(4 if version == 1 else 8) + size
        if shape and shape[0] == 0:
            record_sizes.append(size)
            record_ends.append(end)
        else:
            ends.append(end)
    if record_sizes and 0 < records < 2 ** (8 * width) - 1:
        stride = sum(n + -n % 4 for n in record_sizes) if record_sizes[1:] else record_sizes[0]
        ends.append(max(record_ends) + (records - 1) * stride)
    return max(ends)
