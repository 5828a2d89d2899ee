"""Join files, members and forecast steps along time, refusing those that do not belong together."""

import re
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..errors import ReadError
from .coordinates import positions
from .coordinates.axes import text_attribute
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
    """The layer with the first one's coordinates, if its cells lie at the same places."""
    order = _order_like(first, layer) if layer.shape[-2:] == first.shape[-2:] else None
    if order is None:
        raise ReadError(
            f"The grids of {source_of(first)} and {source_of(layer)} differ; open them separately "
            "(subset picks files by name), or regrid one onto the other first."
        )
    layer = layer.isel(dict(zip(layer.dims[-2:], order, strict=True)))
    layer = layer.drop_vars(_grid_of(layer))
    layer = layer.rename(dict(zip(layer.dims[-2:], first.dims[-2:], strict=True)))
    return layer.assign_coords(_grid_of(first))


def _grid_of(layer: xr.DataArray) -> dict[Any, xr.Variable]:
    return {n: c for n, c in layer.coords.variables.items() if "time" not in c.dims}


def _order_like(first: xr.DataArray, layer: xr.DataArray) -> tuple[Any, Any] | None:
    """The layer's rows and columns in the first one's order, however each spells its grid."""
    grids = _grid_of(first), _grid_of(layer)
    if grids[0].keys() == grids[1].keys() and all(
        grids[0][n].identical(c) for n, c in grids[1].items()
    ):
        return slice(None), slice(None)
    (x, y, on_earth), (other_x, other_y, also_on_earth) = _places(first), _places(layer)
    if on_earth != also_on_earth:
        return None

    def apart(x: np.ndarray, y: np.ndarray, to_x: np.ndarray, to_y: np.ndarray) -> np.ndarray:
        east = ((to_x - x + 180) % 360 - 180) * np.cos(np.radians(y)) if on_earth else to_x - x
        return np.maximum(np.abs(east), np.abs(to_y - y))

    cell = positions.usual_distance(
        apart(x[1:], y[1:], x[:-1], y[:-1]), apart(x[:, 1:], y[:, 1:], x[:, :-1], y[:, :-1])
    )
    rounding = max(positions.rounding_of(x, y), positions.rounding_of(other_x, other_y))
    # Two decimals are a large part of a fine cell, but a grid that is merely shifted has more.
    is_rounded = [np.nanmax(np.abs(a - a.round(2))) < 1e-4 for a in (x, other_x)]
    most = 0.25 if rounding < 0.01 and is_rounded[0] != is_rounded[1] else 0.08
    tolerance = np.clip(rounding, 0.01 * cell, most * cell)
    middle = len(x) // 2
    for rows, columns in product((slice(None), slice(None, None, -1)), repeat=2):
        turned = other_x[rows, columns], other_y[rows, columns]
        # A globe may begin at another meridian.
        seam = np.argmin(apart(x[middle, 0], y[middle, 0], *(a[middle] for a in turned)))
        for shift in dict.fromkeys((0, -int(seam))):
            if not (apart(x, y, *(np.roll(a, shift, 1) for a in turned)) > tolerance).any():
                return rows, np.roll(np.arange(x.shape[1])[columns], shift) if shift else columns
    return None


def _places(layer: xr.DataArray) -> tuple[np.ndarray, np.ndarray, bool]:
    where = positions.georeference_of(layer)
    if where.lon is None or where.lat is None:
        x, y = np.meshgrid(where.x, where.y)
        return x, y, False
    if where.kind == "curvilinear" and (mesh := positions.lon_lat_mesh(layer)):
        known = positions.known_positions(mesh[0].values, mesh[1].values)
        return np.where(known, where.lon, np.nan), where.lat, True
    return where.lon, where.lat, True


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


def require_one_calendar(layers: list[xr.DataArray]) -> None:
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


def _in_one_calendar(layers: list[xr.DataArray]) -> list[xr.DataArray]:
    require_one_calendar(layers)
    if "time" not in (first := layers[0]).coords:
        return layers
    if is_dated(first["time"]) and len({type(a["time"].values[0]) for a in layers}) > 1:
        # Dates beyond 2262 do not fit NumPy's type.
        layers = [a.convert_calendar("proleptic_gregorian", use_cftime=True) for a in layers]
    if "member" in first.coords:
        return layers
    return sorted(layers, key=lambda layer: seconds_of(layer["time"][:1])[0])
