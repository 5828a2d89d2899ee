"""From layers on disk to the prepared field: select first, then load, repair and transform."""

import math
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from ..execution.arrays import float_type
from ..reading.coordinates.axes import find_axes
from ..reading.dating import with_dates
from ..reading.formats.limits import ReadLimits
from ..reading.joining import on_grid_of, on_one_grid
from ..reading.layers import split_layers
from ..reading.notes import Notes
from ..reading.selection import Selection
from .anomalies import remove_anomalies
from .copies import counted_once
from .loading import Chunks as Chunks
from .loading import as_lazy, blanked, chunked, joined_lazily, loaded, read_whole
from .markers import SENTINELS as SENTINELS
from .periods import has_dates, in_period, select_period, to_daily
from .plausibility import check_cells, check_repeats, check_steps
from .regions import Region, coarsen, find_region, window_of, with_monotonic_longitudes
from .running import to_running
from .totals import differenced, is_running_total, with_period_stamps
from .undeclared import without_undeclared
from .years import step_years

_HELD_BYTES = 2**28


@dataclass(frozen=True)
class ReadingPlan:
    """What is to be read; nothing of it is loaded yet."""

    layers: list[xr.DataArray]
    region: Region
    values: bool = True

    @property
    def decoded_bytes(self) -> int:
        return sum(math.prod(a.shape) * float_type(a.dtype).itemsize for a in self.layers)


def layers_of(
    arrays: list[xr.DataArray], selection: Selection, notes: Notes, limits: ReadLimits | None = None
) -> list[xr.DataArray]:
    layers = []
    for array in arrays:
        for layer in split_layers(array, selection, notes, limits):
            layer.encoding = array.encoding
            layers.append(layer)
    return with_dates(on_one_grid(layers), selection, notes)


def _as_layer(array: xr.DataArray, selection: Selection) -> xr.DataArray:
    """The first step of a mask or map."""
    axes = find_axes(array, Selection(x_axis=selection.x_axis, y_axis=selection.y_axis), Notes())
    first = array.isel(dict.fromkeys(set(array.dims) - {axes.y, axes.x}, 0), drop=True)
    first.encoding = array.encoding
    grid = Selection(x_axis=axes.x, y_axis=axes.y, crs=selection.crs, xy_units=selection.xy_units)
    layer = split_layers(first, grid, Notes())[0]
    layer.encoding = array.encoding
    return layer


def loaded_map(array: xr.DataArray, selection: Selection) -> xr.DataArray:
    """A map's repaired values, as a field of one step."""
    return read_whole([_as_layer(array, selection)], Selection(), Notes())


def map_like(array: xr.DataArray, like: xr.DataArray, selection: Selection) -> xr.DataArray:
    """A map at the cells of a prepared field, which may be a coarsened window of its grid."""
    layer = loaded_map(array, selection)
    window, factor = window_of(like, layer, selection.coarsen)
    layer = with_monotonic_longitudes(layer.isel(window))
    if factor > 1:
        layer = coarsen(layer, factor, Notes())
    grid = like.isel(time=0, drop=True).drop_vars("member", errors="ignore")
    attrs = {key: layer.attrs[key] for key in ("long_name", "units") if key in layer.attrs}
    return xr.DataArray(layer.values[0], grid.coords, grid.dims, array.name, attrs)


def plan_reading(
    layers: list[xr.DataArray],
    mask: xr.DataArray | None,
    selection: Selection,
    notes: Notes,
    values: bool = True,
) -> ReadingPlan:
    """The steps and cells to read. Unless `values` may be read, no running total is noticed."""
    if mask is not None:
        mask = on_grid_of(layers[0], _as_layer(mask, selection))[0]
    region = find_region(layers[0], selection, mask, notes)
    selection = _as_read(selection)
    # A total needs the steps before the period too.
    years = selection.years and (max(selection.years[0] - 1, 0), selection.years[1] + 1)
    around = selection.replace(months=None, season=None, years=None)
    layers = [layer.isel(region.window) for layer in select_period(layers, around, notes)]
    near = select_period(layers, around.replace(member=None, years=years), Notes())
    if values and is_running_total(near, selection, notes):
        near = counted_once(near, selection, notes)
        total = joined_lazily(near, selection, None, notes)
        layers = [differenced(without_undeclared(total, near, selection, notes), notes)]
    layers = with_period_stamps(layers, selection, notes)
    return ReadingPlan(select_period(layers, selection.replace(member=None), notes), region, values)


def prepare_planned(
    plan: ReadingPlan, selection: Selection, chunks: Chunks | None, notes: Notes
) -> xr.DataArray:
    """The prepared field: lazy if `chunks` is given, else loaded one chunk at a time."""
    kept, selection = selection, _as_read(selection)
    layers = counted_once(plan.layers, selection, notes, plan.values)
    is_reduced = selection.daily or selection.coarsen > 1
    # What is too large to hold beside its reduced form is read twice.
    is_held = chunks is None and not (
        is_reduced and replace(plan, layers=layers).decoded_bytes > _HELD_BYTES
    )
    field = (
        read_whole(layers, selection, notes)
        if is_held
        else joined_lazily(layers, selection, chunks, notes)
    )
    if not has_dates(field):
        notes.add("The time steps have no readable dates and are taken in order; see time_units.")
    if plan.region.keep is not None:
        field = blanked(field, ~plan.region.keep)
    field = with_monotonic_longitudes(field)
    check_cells(field, notes)
    if plan.values:
        field = without_undeclared(field, layers, selection, notes)
    if selection.daily:
        field = to_daily(as_lazy(field), selection.daily, notes)
    check_steps(field, selection, notes)
    if selection.coarsen > 1:
        field = coarsen(field, selection.coarsen, notes)
    if selection.running > 1:
        field = to_running(field if chunks is not None else loaded(field, notes), selection, notes)
    if selection.detrend or selection.deseasonalise:
        if chunks is None:
            field = as_lazy(loaded(field, notes))
        field = remove_anomalies(field, selection, notes, "synchronous" if chunks is None else None)
    if kept.years != selection.years:
        years = step_years(field, kept)
        notes.add(f"What was removed was fitted over {years.min()}–{years.max()}.")
        field = as_lazy(field).isel(time=np.flatnonzero(in_period([field], kept, notes)))
    if chunks is None:
        check_repeats(field := loaded(field, notes), notes)
        return field
    is_recut = len(layers) > 1 or is_reduced or selection.running > 1
    return chunked(field, chunks) if is_recut else field


def _as_read(selection: Selection) -> Selection:
    return selection.replace(years=selection.years_read, trend_years=None)


carry_out = prepare_planned  # Its name in an earlier release.


Plan = ReadingPlan  # Its name in an earlier release.
