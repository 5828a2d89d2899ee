"""Join files, members and forecast steps along time, refusing those that do not belong together."""

import re

import numpy as np
import pandas as pd
import xarray as xr

from ..errors import ReadError
from .coordinates.axes import text_attribute
from .coordinates.positions import axis_values, georeference_of, lon_lat_mesh
from .coordinates.times import calendar_of, date_text, is_dated, seconds_of
from .notes import Notes

_SAME_UNITS = (r"(deg(rees?)?_? ?|°)?c(elsius)?", r"(deg(rees?)?_? ?)?k(elvin)?")


def source_of(layer: xr.DataArray) -> str:
    return layer.encoding.get("lesc_file", "the data")


def merge_expver(layer: xr.DataArray, notes: Notes) -> xr.DataArray:
    """ERA5's final and preliminary versions fill each other's gaps; the first one wins."""
    if "expver" not in layer.dims:
        return layer
    merged = layer.isel(expver=0)
    for index in range(1, layer.sizes["expver"]):
        other = layer.isel(expver=index)
        filled = (merged.isnull() & other.notnull()).any(layer.dims[-2:]).sum()
        notes.count("Time steps filled from a later expver", filled.data)
        merged = merged.fillna(other)
    merged.encoding = layer.encoding
    return merged


def on_one_grid(layers: list[xr.DataArray]) -> list[xr.DataArray]:
    """The layers with the first one's names and directions of axes, if their grids are the same."""
    first = layers[0]
    for layer in layers[1:]:
        _check_units(first, layer)
    return [first] + [on_grid_of(first, layer) for layer in layers[1:]]


def _check_units(first: xr.DataArray, layer: xr.DataArray) -> None:
    names = f"{source_of(first)} and {source_of(layer)}"
    units = [text_attribute(side.attrs, "units") for side in (first, layer)]
    spellings = (re.escape(units[0].lower()), *_SAME_UNITS)
    if not any(all(re.fullmatch(name, unit.lower()) for unit in units) for name in spellings):
        raise ReadError(
            f"{names} are in different units ({units[0]!r} and {units[1]!r}); convert one first."
        )


def on_grid_of(first: xr.DataArray, layer: xr.DataArray) -> xr.DataArray:
    names = f"{source_of(first)} and {source_of(layer)}"
    differ = ReadError(
        f"The grids of {names} differ; open them separately, or regrid one onto the other first."
    )
    if layer.shape[-2:] != first.shape[-2:]:
        raise differ
    for ours, theirs in zip(first.dims[-2:], layer.dims[-2:], strict=True):
        wanted, found = axis_values(first[ours]), axis_values(layer[theirs])
        tolerance = 0.01 * np.abs(np.diff(wanted)).min(initial=np.abs(wanted).max() + 1)
        degrees = text_attribute(first[ours].attrs, "units") == "degrees_east"
        for step in (1, -1):
            off = found[::step] - wanted
            if np.abs((off + 180) % 360 - 180 if degrees else off).max() <= tolerance:
                layer = layer.isel({theirs: slice(None, None, step)})
                break
        else:
            raise differ
    if not _same_place(first, layer):
        raise differ
    layer = layer.drop_vars([n for n, c in layer.coords.items() if "time" not in c.dims])
    layer = layer.rename(dict(zip(layer.dims[-2:], first.dims[-2:], strict=True)))
    return layer.assign_coords(
        {n: c.variable for n, c in first.coords.items() if "time" not in c.dims}
    )


def _same_place(first: xr.DataArray, layer: xr.DataArray) -> bool:
    if ("crs" in first.coords) != ("crs" in layer.coords):
        return False
    if "crs" in first.coords:
        if first["crs"].attrs["crs_wkt"] == layer["crs"].attrs["crs_wkt"]:
            return True
        a, b = (georeference_of(side) for side in (first, layer))
        return bool(np.allclose((a.lon, a.lat), (b.lon, b.lat), atol=0.005))  # type: ignore[arg-type]
    meshes = lon_lat_mesh(first), lon_lat_mesh(layer)
    if meshes[0] is None or meshes[1] is None:
        return meshes[0] is meshes[1]
    return bool(np.allclose(meshes[0], meshes[1], atol=1e-3, equal_nan=True))


def join(layers: list[xr.DataArray], notes: Notes) -> xr.DataArray:
    """Layers on one grid as one field: member after member, each in order of time."""
    if not all("member" in layer.coords for layer in layers):
        layers = [layer.drop_vars("member", errors="ignore") for layer in layers]
    layers = _in_one_calendar(layers)
    field = layers[0]
    if len(layers) > 1:
        field = xr.concat(layers, "time", coords="minimal", compat="override", join="override")
    members = np.zeros(field.sizes["time"], int)
    if "member" in field.coords:
        members = pd.factorize(field["member"].values)[0]
        if members.max():
            notes.add(f"Pooled {members.max() + 1} ensemble members; member picks one.")
        else:
            field = field.drop_vars("member")
    if "time" not in field.coords:
        return field.isel(time=np.argsort(members, kind="stable")) if members.any() else field

    seconds = seconds_of(field["time"])
    order = np.lexsort((seconds, members))
    repeats = np.flatnonzero((np.diff(seconds[order]) == 0) & (np.diff(members[order]) == 0))
    if repeats.size:
        sources = np.repeat([source_of(a) for a in layers], [a.sizes["time"] for a in layers])
        pair = order[repeats[0] : repeats[0] + 2]
        first = date_text(field["time"].values[pair[0]])
        raise ReadError(
            f"Duplicate times ({repeats.size:,}, the first {first}) in "
            f"{' and '.join(dict.fromkeys(sources[pair]))}; give each time step once."
        )
    if (order == np.arange(order.size)).all():
        return field
    if len(layers) == 1:
        notes.count("Time steps moved into order", (order != np.arange(order.size)).sum())
    return field.isel(time=order)


def _in_one_calendar(layers: list[xr.DataArray]) -> list[xr.DataArray]:
    def kind(layer: xr.DataArray) -> str:
        if "time" not in layer.coords:
            return "no times"
        if not is_dated(layer["time"]):
            return "undated times"
        return (
            f"the {calendar_of(layer['time']).replace('proleptic_gregorian', 'standard')} calendar"
        )

    first = layers[0]
    for layer in layers[1:]:
        if kind(layer) != kind(first):
            raise ReadError(
                f"{source_of(first)} has {kind(first)} and {source_of(layer)} has {kind(layer)}; "
                "open them separately, or set calendar or time_units."
            )
    if "time" not in first.coords:
        return layers
    if is_dated(first["time"]) and len({type(a["time"].values[0]) for a in layers}) > 1:
        # Dates beyond 2262 do not fit NumPy's type.
        layers = [a.convert_calendar("proleptic_gregorian", use_cftime=True) for a in layers]
    if "member" in first.coords:
        return layers
    return sorted(layers, key=lambda layer: seconds_of(layer["time"][:1])[0])
