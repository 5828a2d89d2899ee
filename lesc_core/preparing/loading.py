"""The values of layers: read into one array, or held as Dask chunks, and repaired on the way.

Dask is imported only where it is used, since that takes longer than reading a small file.
"""

import math
from collections.abc import Mapping
from itertools import product
from typing import Any
from uuid import uuid4

import numpy as np
import xarray as xr

from ..errors import OptionError
from ..execution.arrays import float_type
from ..execution.parallel import slices
from ..reading.joining import join, merge_expver
from ..reading.notes import Notes
from ..reading.selection import Selection
from .markers import Declared

Chunks = int | str | Mapping[str, int | str]

_CHUNK_BYTES = 2**25
_BANDS = 8
_REPAIR = "Values set to missing as infinite, outside the valid range or a marker such as -9999"


def read_whole(layers: list[xr.DataArray], selection: Selection, notes: Notes) -> xr.DataArray:
    """The layers as one field in memory, which is filled a chunk at a time."""
    if any(layer.chunks or "expver" in layer.dims for layer in layers):
        return loaded(joined_lazily(layers, selection, None, notes), notes)
    starts = np.cumsum([0, *(layer.sizes["time"] for layer in layers)])
    steps = join([_numbered(*each) for each in zip(layers, starts, strict=False)], notes)
    places, first = np.argsort(steps.values), layers[0]
    dtype = np.result_type(*(float_type(layer.dtype) for layer in layers))
    values = np.empty((steps.size, *first.shape[1:]), dtype)
    for layer, start in zip(layers, starts, strict=False):
        declared, own = Declared.of(layer.attrs, selection), places[start:]
        length, height, _ = _stored_chunks(layer).values()
        if min(length, len(layer)) * math.prod(layer.shape[1:]) * dtype.itemsize <= _CHUNK_BYTES:
            height = layer.shape[1]
        for times, rows in product(slices(len(layer), length), slices(layer.shape[1], height)):
            block = layer.variable[times, rows].values.astype(float_type(layer.dtype), copy=False)
            notes.count(_REPAIR, declared.count_in(block).item())
            values[own[times], rows] = declared.removed_from(block)
    grid = first.drop_vars(["time", "member"], errors="ignore").coords
    field = xr.DataArray(values, grid, first.dims, steps.name, steps.attrs)
    return field.assign_coords(steps.coords)


def _numbered(layer: xr.DataArray, start: int) -> xr.DataArray:
    """The layer with each step's number in place of its map, to find the order without reading."""
    along = {name: c for name, c in layer.coords.variables.items() if c.dims == ("time",)}
    steps = xr.DataArray(start + np.arange(len(layer)), along, "time", layer.name, layer.attrs)
    steps.encoding = layer.encoding
    return steps


def blanked(field: xr.DataArray, missing: Any) -> xr.DataArray:
    """The field with NaN where `missing` says. One in memory is changed in place."""
    nan = field.dtype.type("nan")
    if field.chunks:
        return field.copy(deep=False, data=np.where(missing, nan, field.data))
    np.copyto(field.data, nan, where=missing)
    return field


def joined_lazily(
    layers: list[xr.DataArray], selection: Selection, chunks: Chunks | None, notes: Notes
) -> xr.DataArray:
    layers = [_repaired(chunked(layer, chunks), selection, notes) for layer in layers]
    return join([merge_expver(layer, notes) for layer in layers], notes)


def _steps_per_chunk(layer: xr.DataArray) -> int:
    return max(1, _CHUNK_BYTES // (math.prod(layer.shape[-2:]) * layer.dtype.itemsize))


def _stored_chunks(layer: xr.DataArray) -> dict[Any, int]:
    """Sizes along time, y and x that line up with the file's own chunks."""
    y, x = layer.dims[-2:]
    blocks = layer.encoding.get("preferred_chunks", {})
    stored = max((size for dim, size in blocks.items() if dim not in (y, x)), default=1)
    steps, rows = max(1, _steps_per_chunk(layer) // stored) * stored, layer.sizes[y]
    if blocks.get(y, rows) < rows:
        # Bands of rows let time series be read without decoding every map.
        rows = blocks[y] * max(1, rows // (_BANDS * blocks[y]))
    return {"time": steps, y: rows, x: layer.sizes[x]}


def chunked(layer: xr.DataArray, chunks: Chunks | None) -> xr.DataArray:
    """The layer as a Dask array, by default in chunks that line up with the file's own."""
    y, x = layer.dims[-2:]
    sizes: dict[Any, Any] = _stored_chunks(layer)
    if isinstance(chunks, Mapping):
        if unknown := set(chunks) - {*layer.dims, "expver"}:
            raise OptionError(f"chunks names {unknown.pop()!r}; use time, {y} and {x}.")
        sizes |= {dim: size for dim, size in chunks.items() if dim in layer.dims}
    elif isinstance(chunks, int) and (chunks > 0 or chunks == -1):
        sizes = {"time": chunks, y: -1, x: -1}
    elif chunks not in (None, "auto"):
        raise OptionError(f"chunks must be 'auto', a number of steps or a dict, not {chunks!r}.")
    if chunks is None and layer.variable._in_memory and isinstance(layer.data, np.ndarray):
        by_axis = tuple(sizes.get(dim, -1) for dim in layer.dims)
        return layer.copy(deep=False, data=_views_of(layer.data, by_axis))
    # A fresh name spares hashing the values, and no stale result is served for a changed file.
    variable = layer.variable.chunk(sizes, name=f"read-{uuid4().hex}", inline_array=False)
    return layer.copy(deep=False, data=variable.data)


def _repaired(layer: xr.DataArray, selection: Selection, notes: Notes) -> xr.DataArray:
    """Make NaN of the values that cannot be data, whether or not the file says so."""
    values = layer.data.astype(float_type(layer.dtype))
    declared = Declared.of(layer.attrs, selection)
    one_each = (1,) * values.ndim
    counts = values.map_blocks(
        declared.count_in, chunks=one_each, meta=np.empty((0,) * values.ndim, int)
    )
    notes.count(_REPAIR, counts.sum())
    return layer.copy(deep=False, data=values.map_blocks(declared.removed_from, dtype=values.dtype))


def as_lazy(field: xr.DataArray) -> xr.DataArray:
    if field.chunks:
        return field
    return field.copy(deep=False, data=_views_of(field.data, (_steps_per_chunk(field), -1, -1)))


def _views_of(values: np.ndarray, sizes: tuple[int, ...]) -> Any:
    """A Dask array whose chunks are views of the values; `from_array` would copy them."""
    from dask.array.core import Array, normalize_chunks, slices_from_chunks

    name, chunks = f"view-{uuid4().hex}", normalize_chunks(sizes, values.shape)
    places = np.ndindex(*map(len, chunks))
    views = zip(places, slices_from_chunks(chunks), strict=True)
    return Array({(name, *at): values[own] for at, own in views}, name, chunks, values.dtype)


def loaded(field: xr.DataArray, notes: Notes) -> xr.DataArray:
    """Fill one array chunk by chunk, counting the repairs on the way."""
    if not field.chunks:
        return field
    import dask

    values = np.empty(field.shape, field.dtype)

    def store(block: np.ndarray, block_info: dict[Any, Any]) -> np.ndarray:
        values[tuple(slice(*ends) for ends in block_info[0]["array-location"])] = block
        return np.zeros((1, 1, 1), bool)

    stored = field.data.map_blocks(
        store, chunks=(1, 1, 1), meta=np.empty((0, 0, 0), bool), name=f"store-{uuid4().hex}"
    )
    pending, notes.pending = notes.pending, []
    _, *counts = dask.compute(stored, *(count for _, count in pending), scheduler="synchronous")
    for (repair, _), count in zip(pending, counts, strict=True):
        notes.count(repair, count)
    return field.copy(deep=False, data=values)
