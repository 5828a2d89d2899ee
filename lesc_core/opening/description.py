"""Finding out what a file holds, and how it would be read."""

from dataclasses import replace
from typing import Unpack

import numpy as np
import xarray as xr

from .._keywords import OpenKeywords
from ..errors import AmbiguousInputError, LimitError
from ..method import MIN_STEPS
from ..options import spelled_out
from ..preparing.periods import DAY, has_dates, members_of, step_seconds
from ..preparing.preparation import layers_of, prepare_planned
from ..preparing.regions import extent_of
from ..preparing.years import asked_first_month, season_years
from ..reading.coordinates import positions
from ..reading.coordinates.axes import find_axes, text_attribute
from ..reading.coordinates.times import calendar_of, date_text, seconds_of
from ..reading.formats.files import Paths, UnpackingFolder
from ..reading.formats.limits import DEFAULT_LIMITS, ReadLimits
from ..reading.layers import labels_of, level_dimensions
from ..reading.notes import Notes
from ..reading.quiet import quietly
from ..reading.selection import Selection
from ..reading.sources import OpenFiles, open_source
from ..reading.variables import is_mask
from .fields import finish, plan_variable, prepare
from .findings import Ambiguity, Description
from .suggestions import suggest

_SAMPLE_PAIRS = 500
_STEP_NAMES = ((1, 1, "daily"), (7, 7, "weekly"), (28, 31, "monthly"), (360, 366, "annual"))


@spelled_out(Selection)
def describe(
    paths: Paths | xr.DataArray,
    variable: str | None = None,
    *,
    values: bool = True,
    limits: ReadLimits = DEFAULT_LIMITS,
    untrusted: bool = False,
    **selection: Unpack[OpenKeywords],
) -> Description:
    """Say how `open_field` reads these files, or what an array in memory is.

    Parameters
    ----------
    paths
        As in `open_field`, or an array.
    values
        If false only coordinates are read, so the domain is not counted, and running totals,
        undeclared markers and differing copies go unnoticed.

    Returns
    -------
    Description
        What was understood. Where `open_field` would raise, it has a question or a problem.
    """
    chosen = Selection.from_mapping({**selection, "variable": variable})
    found, notes = Description(), Notes()
    try:
        if isinstance(paths, xr.DataArray):
            found.source = text_attribute(paths.attrs, "lesc_source")
            layers = layers_of([paths], chosen, Notes())
            _add_choices(found, layers, chosen)
            _add_field(found, prepare(paths, **selection) if selection else layers[0], values)
            found.variables = [_entry(str(found.variable), paths)]
        else:
            with quietly(), UnpackingFolder() as scratch:
                source = open_source(
                    paths, chosen, limits, untrusted, scratch, notes, as_record=True
                )
                _add_source(found, source, chosen, values, limits, notes)
    except AmbiguousInputError as error:
        found.questions.append(Ambiguity(str(error), error.option, list(error.choices)))
        found.notes = notes.lines()
    return found


def _add_source(
    found: Description,
    source: OpenFiles,
    chosen: Selection,
    values: bool,
    limits: ReadLimits,
    notes: Notes,
) -> None:
    arrays = source.first()
    found.source, found.format, found.maps = source.name, source.format, source.map_names()
    found.variables = [_entry(name, arrays[name]) for name in source.variables()]
    found.masks = [name for name in arrays if is_mask(name, arrays[name])]
    found.variable = name = source.choose(chosen.variable, notes)
    arrays = source.first()
    axes = find_axes(arrays[name], chosen, notes)
    found.axes = {"time": axes.time, "y": axes.y, "x": axes.x}
    if len(dims := level_dimensions(arrays[name], axes)) == 1:
        found.levels = labels_of(arrays[name], dims[0])
    layers = layers_of(source.arrays[name], chosen, notes, limits)
    _add_choices(found, layers, chosen)
    plan = plan_variable(source, layers, chosen, notes, values)
    try:
        limits.check_decoded(plan.decoded_bytes)
    except LimitError as error:
        if plan.decoded_bytes > 1000 * limits.decoded_bytes:
            raise
        found.problems.append(str(error))
        plan, values = replace(plan, values=False), False
    if not values:  # fitting would read them
        chosen = chosen.without_removals()
    prepared = prepare_planned(plan, chosen, None if values else -1, notes).rename(name)
    _add_field(found, finish(prepared, source.name, chosen, notes), values)


def _entry(name: str, array: xr.DataArray) -> dict[str, str]:
    title = text_attribute(array.attrs, "long_name") or text_attribute(array.attrs, "description")
    return {"name": name, "long_name": title or name, "units": text_attribute(array.attrs, "units")}


def _add_choices(found: Description, layers: list[xr.DataArray], chosen: Selection) -> None:
    found.members = members if len(members := members_of(layers)) > 1 else []
    times = [layer["time"].dropna("time") for layer in layers if has_dates(layer)]
    if times and any(time.size for time in times):
        months = np.concatenate([time.dt.month for time in times])
        years = np.concatenate([time.dt.year for time in times])
        years = season_years(years, months, asked_first_month(layers[0].attrs, chosen))
        found.years, found.months = [int(years.min()), int(years.max())], np.unique(months).tolist()
        days = np.concatenate([seconds_of(time) for time in times])
        found.sub_daily = np.unique(days // DAY).size < np.unique(days).size


def _add_field(found: Description, data: xr.DataArray, values: bool) -> None:
    found.variable = str(data.name or "value")
    found.long_name = text_attribute(data.attrs, "long_name")
    found.units = text_attribute(data.attrs, "units")
    found.credit = text_attribute(data.attrs, "lesc_credit")
    found.simulated = text_attribute(data.attrs, "lesc_simulated") == "true"
    found.notes = text_attribute(data.attrs, "lesc_notes").splitlines()
    found.axes = found.axes or {"time": "time", "y": str(data.dims[1]), "x": str(data.dims[2])}
    found.n_steps, *found.shape = data.shape
    found.decoded_bytes = data.nbytes
    if has_dates(data):
        times = data["time"].values
        found.start, found.end = date_text(times.min()), date_text(times.max())
        found.calendar, found.time_step = calendar_of(times), _step_name(step_seconds(data))
    _add_grid(found, data)
    found.suggestions = suggest(data, values=values)
    if len(data) < MIN_STEPS:
        found.problems.append(
            f"Too few time steps to estimate extremes ({len(data)}); give a record of hundreds."
        )
    if min(data.shape[1:]) < 2:
        found.problems.append("The grid is a single row or column; give a two-dimensional one.")
    if values:
        present = data.notnull()
        steps = int(present.any(data.dims[1:]).sum())
        found.domain_cells = int((2 * present.sum("time") >= max(steps, 1)).sum())
        if steps < len(data):
            found.notes.append(f"Time steps with no value at all: {len(data) - steps:,}.")
        if not found.domain_cells:
            found.problems.append("Every cell is missing most of the time; choose other data.")


def _add_grid(found: Description, data: xr.DataArray) -> None:
    rows, columns = (_sample_of(size) for size in data.shape[1:])
    indices = {dim: data[dim] for dim in data.dims[1:]}
    data = data.assign_coords(indices)[0, rows, columns]
    where = positions.georeference_of(data)
    found.grid, found.distance_units = where.kind, where.units
    found.extent = [round(value, 4) for value in extent_of(data)]
    if where.kind == "projected" and where.crs is not None:
        code = where.crs.to_json_dict().get("id", {})
        method = (
            where.crs.coordinate_operation.method_name if where.crs.coordinate_operation else ""
        )
        name = method if where.crs.name in ("undefined", "unknown") else where.crs.name
        found.crs = f"{name} ({code['authority']}:{code['code']})" if code else name
    if where.lon is None or where.lat is None:
        steps = [np.abs(np.diff(where.y)), np.abs(np.diff(where.x))]
    else:
        steps = list(positions.neighbour_distances(where.lon, where.lat))
    steps = [steps[0][np.diff(rows) == 1], steps[1][..., np.diff(columns) == 1]]
    found.cell_size = [float(f"{np.median(step):.4g}") if step.size else 0.0 for step in steps]


def _sample_of(size: int) -> np.ndarray:
    """Every index of a short axis; of a long one, pairs of neighbours from end to end."""
    starts = np.linspace(0, max(size - 2, 0), min(size, _SAMPLE_PAIRS)).astype(int)
    return np.union1d(starts, np.minimum(starts + 1, size - 1))


def _step_name(seconds: float | None) -> str | None:
    if seconds is None:
        return None
    if seconds < 3600:
        return f"{seconds / 60:g}-minute"
    if seconds < DAY:
        return "hourly" if seconds == 3600 else f"{seconds / 3600:g}-hourly"
    days = round(seconds / DAY)
    return next((name for low, high, name in _STEP_NAMES if low <= days <= high), f"{days}-day")
