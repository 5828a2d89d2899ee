"""Reduce an array with any extra dimensions to (time, y, x) layers, without reading values."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ..errors import AmbiguousInputError, DataError, LimitError, OptionError, ReadError
from .coordinates.axes import DimensionRoles, find_axes, role_of
from .coordinates.grids import settle_grid
from .coordinates.times import time_of
from .formats.limits import ReadLimits
from .notes import Notes, listing
from .selection import Selection

MAX_LAYERS = 2000
_MAX_VALID_TIMES = 10**7


def split_layers(
    array: xr.DataArray, selection: Selection, notes: Notes, limits: ReadLimits | None = None
) -> list[xr.DataArray]:
    """One array for each pooled member and forecast step, to be joined along time.

    A layer has the dimensions ([expver,] time, y, x). Members are named by a coordinate `member`
    along time.
    """
    if array.dtype.kind not in "fiub":
        raise DataError(f"The values are of type {array.dtype}, not numbers; give a numeric field.")
    if 0 in array.shape:
        empty = array.dims[array.shape.index(0)]
        raise DataError(f"The dimension {empty!r} is empty; give data with values in it.")
    axes = find_axes(array, selection, notes)
    array = _without_reserved_names(array, axes)
    if limits is not None:
        limits.check_grid(array.sizes[axes.y] * array.sizes[axes.x])
    array = settle_grid(array.transpose(..., axes.y, axes.x), selection, notes)
    array = array if selection.vertical_level else _without_lead_0(array, axes, notes)
    array = _choose_levels(array, axes, selection, notes)
    spread = [dim for dim, role in axes.others.items() if dim in array.dims and role != "expver"]
    if np.prod([float(array.sizes[dim]) for dim in spread]) > MAX_LAYERS:
        raise LimitError(f"More than {MAX_LAYERS} members or steps cannot be pooled; keep fewer.")
    return [_with_time(layer, axes, selection, notes) for layer in _spread(array, spread, axes)]


def _without_reserved_names(array: xr.DataArray, axes: DimensionRoles) -> xr.DataArray:
    """A field gives the names time, member, expver and crs their own meanings."""
    clashes = {axes.y, axes.x} & {"time", "member", "expver"} | {"crs"} & set(array.dims)
    if clashes:
        raise ReadError(f"The name {clashes.pop()!r} cannot be used for that axis; rename it.")
    spatial = [name for name, c in array.coords.items() if {axes.y, axes.x} & set(c.dims)]
    unfit = {"time", "member", "crs"} & set(spatial)
    return array.drop_vars(unfit | {n for n, c in array.coords.items() if n == "crs" and c.ndim})


def _without_lead_0(array: xr.DataArray, axes: DimensionRoles, notes: Notes) -> xr.DataArray:
    """A forecast's total is empty at its start, which is also the end of the forecast before."""
    leads = [d for d, role in axes.others.items() if role == "lead" and array.sizes[d] > 1]
    if (
        array.attrs.get("GRIB_stepType") == "accum"
        and leads
        and labels_of(array, leads[0])[0] == "0"
    ):
        notes.add("The empty totals at each forecast's start are no steps.")
        return array.isel({leads[0]: slice(1, None)})
    return array


def labels_of(array: xr.DataArray, dim: str) -> list[str]:
    """What the user calls each entry of a dimension: its value, or else its position."""
    values = array[dim].values
    if values.dtype.kind == "m":
        values = values / np.timedelta64(1, "h")
    labels = [f"{v:.7g}" if values.dtype.kind == "f" else str(v).strip() for v in values]
    usable = len(set(labels)) == len(labels) and not any("," in label for label in labels)
    return labels if usable else [str(index) for index in range(len(labels))]


def level_dimensions(array: xr.DataArray, axes: DimensionRoles) -> list[str]:
    """The dimensions of which the user must pick one entry."""
    levels = [dim for dim, role in axes.others.items() if role not in ("member", "expver")]
    valid = array.coords.get("valid_time")
    stamped = valid is not None and valid.ndim == 2 and valid.size <= _MAX_VALID_TIMES
    # Forecast steps that never overlap make up one series.
    if valid is not None and stamped and np.unique(valid).size == valid.size:
        levels = [dim for dim in levels if dim not in valid.dims]
    return [dim for dim in levels if array.sizes[dim] > 1]


def _position(labels: list[str], wanted: str) -> int | None:
    try:
        return labels.index(wanted if wanted in labels else f"{float(wanted):.7g}")
    except ValueError:
        return None


def _choose_levels(
    array: xr.DataArray, axes: DimensionRoles, selection: Selection, notes: Notes
) -> xr.DataArray:
    dims = level_dimensions(array, axes)
    given = selection.vertical_level or ()
    named = dict(item.split("=", 1) for item in given if "=" in item)
    bare = [item for item in given if "=" not in item]
    chosen: list[str] = []
    for dim in dims:
        labels = labels_of(array, dim)
        wanted = named.pop(dim, None) or (bare.pop(0) if bare else None)
        if wanted is None or (index := _position(labels, wanted)) is None:
            problem = f"{len(labels)} levels" if wanted is None else f"no level {wanted!r}"
            prefix = "".join(f"{item}," for item in chosen) + (f"{dim}=" if len(dims) > 1 else "")
            or_time = "" if axes.time else f", or time_axis to {dim} if they are time steps"
            raise AmbiguousInputError(
                f"The data has {problem} along {dim!r}; set vertical_level to one of "
                f"{listing(prefix + label for label in labels)}{or_time}.",
                "vertical_level",
                tuple(prefix + label for label in labels),
            )
        chosen.append(f"{dim}={labels[index]}")
        notes.add(f"Took the level {dim} = {labels[index]}.")
        array = array.isel({dim: index})
    for wanted in (*bare, *named.values()):
        fixed = [c.expand_dims("one") for c in array.coords.values() if c.ndim == 0]
        fixed += [array[dim] for dim in axes.others if array.sizes.get(dim) == 1]
        numbers = [f"{c.item():.7g}" for c in fixed if c.dtype.kind in "fiu" and c.name != "crs"]
        if _position(numbers, wanted) is None:
            raise OptionError(f"The data has no level {wanted!r}; leave vertical_level out.")
    single = [dim for dim in axes.others if array.sizes.get(dim) == 1]
    if single:
        notes.add(f"Dropped dimensions of length 1: {listing(single)}.")
    return array.squeeze(single)


def _spread(array: xr.DataArray, dims: list[str], axes: DimensionRoles) -> Iterator[xr.DataArray]:
    members = {dim: labels_of(array, dim) for dim in dims if axes.others[dim] == "member"}
    for index in np.ndindex(*(array.sizes[dim] for dim in dims)):
        place = dict(zip(dims, index, strict=True))
        layer = array.isel(place)
        if members:
            layer = layer.assign_coords(member="-".join(members[d][place[d]] for d in members))
        yield layer


def _with_time(
    array: xr.DataArray, axes: DimensionRoles, selection: Selection, notes: Notes
) -> xr.DataArray:
    """Name the time dimension, date it, and drop the coordinates that no longer matter."""
    dim = axes.time or "time"
    if axes.time:
        times = time_of(array, dim, selection, notes)
    else:
        stamps = {n: c for n, c in array.coords.items() if c.ndim == 0 and n != "crs"}
        stamps = {n: c for n, c in stamps.items() if role_of(n, c) in ("time", "lead")}
        coords = {n: (dim, c.values.reshape(1), c.attrs) for n, c in stamps.items()}
        times = time_of(xr.DataArray([0], coords, dim), dim, selection, notes)
    spatial = {axes.y, axes.x}
    if any(name == "expver" or role_of(name, c) == "lead" for name, c in array.coords.items()):
        array = array.assign_attrs(lesc_as_issued="true")  # not yet resampled by anyone
    member = _member_of(array, dim)
    array = array.drop_vars(
        [n for n, c in array.coords.items() if n != "crs" and not (c.ndim and {*c.dims} <= spatial)]
    )
    # Adding a dimension would load an array that is still on disk, unless Dask holds it.
    array = array.rename({dim: "time"}) if axes.time else array.chunk().expand_dims("time")
    array = array.transpose(..., "time", axes.y, axes.x)
    if member is not None:
        array = array.assign_coords(member=("time", np.broadcast_to(member, array.sizes["time"])))
    return array if times is None else array.assign_coords(time=times)


def _member_of(array: xr.DataArray, dim: str) -> np.ndarray | None:
    for name in sorted(array.coords, key=lambda name: name != "member"):
        coordinate = array.coords[name]
        along_time = name == "member" and coordinate.dims == (dim,)
        if along_time or (coordinate.ndim == 0 and role_of(name, coordinate) == "member"):
            return np.array([str(label).removesuffix(".0") for label in np.ravel(coordinate)])
    return None
