"""Replace each value by a statistic of the consecutive steps that end there."""

import re
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from ..errors import DataError
from ..execution.parallel import run_all, slices
from ..reading.coordinates.axes import text_attribute
from ..reading.coordinates.breaks import after_omitted_day, follows
from ..reading.coordinates.omitted_days import are_omitted, omissible_days
from ..reading.coordinates.times import date_text, seconds_of, window_steps
from ..reading.notes import Notes
from ..reading.selection import Selection
from .periods import in_period, step_seconds, step_word

_WORDS = {"min": "minimum", "max": "maximum", "mean": "mean", "sum": "total"}
_PER_STEP = {"hour": "h|hr|hour", "day": "d|day", "month": "mon|month", "year": "a|yr|year"}
# A tile of this size stays in the processor's cache through all its passes.
_TILE_STEPS, _TILE_CELLS = 256, 192
# The share of its windows that a record may lose to missing steps without a warning.
_TOLERATED_LOSS = 0.05


def to_running(field: xr.DataArray, selection: Selection, notes: Notes) -> xr.DataArray:
    """The field's complete windows that end in the chosen period.

    A gap in a cell makes its windows missing. A loaded field's values are overwritten.
    """
    width, statistic = selection.running, selection.running_stat
    field = _without_empty_omitted_days(field, notes)
    position = np.arange(field.sizes["time"])
    unbroken = position - np.maximum.accumulate(np.where(follows(field), 0, position)) + 1
    wanted = in_period([field], selection, notes)
    ends = np.flatnonzero(wanted & (unbroken >= width))
    step = step_word(field)
    if not ends.size:
        raise DataError(
            f"running {width} needs {width} consecutive {step}s, and the chosen period has at most "
            f"{unbroken[wanted].max(initial=0)} without a break; use a shorter window."
        )
    notes.add(f"Each value is the {_WORDS[statistic]} of the {width} {step}s that end there.")
    notes.count("Steps dropped because their window is incomplete", wanted.sum() - ends.size)
    _note_holes(field, unbroken, wanted, width, notes)

    windows = _lazily if field.chunks else _in_place
    values = windows(field.data, ends, width, statistic)
    coords = field.coords.to_dataset().isel(time=ends, missing_dims="ignore").coords
    running = xr.DataArray(values, coords, field.dims, field.name, field.attrs)
    running.encoding = field.encoding
    return running.assign_attrs(_described(field, width, statistic, step))


def _without_empty_omitted_days(field: xr.DataArray, notes: Notes) -> xr.DataArray:
    """The field without the days that a change of calendar added and left empty."""

    def are_empty(steps: np.ndarray) -> np.ndarray:
        maps = field.variable[steps].compute(scheduler="synchronous").values
        return np.isnan(maps).all(axis=(1, 2))

    times = field["time"].values
    tried, *others = omissible_days(times)
    for kind in others:
        if kind.any() and are_empty(kind.argmax(keepdims=True)).all():
            tried |= kind
    if not tried.any():
        return field
    empty = np.flatnonzero(tried)[are_empty(np.flatnonzero(tried))]
    empty = empty[are_omitted(times[empty], np.delete(times, empty))]
    notes.count("Empty steps dropped on days such as 29 February", empty.size)
    return field.isel(time=np.delete(np.arange(times.size), empty)) if empty.size else field


def _note_holes(
    field: xr.DataArray, unbroken: np.ndarray, wanted: np.ndarray, width: int, notes: Notes
) -> None:
    """Say which missing days the windows run across, and warn if others cost many windows."""
    times = field["time"].values
    notes.count(
        "Days such as 29 February that the record leaves out, and that windows run across",
        after_omitted_day(times).sum(),
    )
    starts = np.arange(times.size) - unbroken + 1
    gaps = np.diff(seconds_of(times), prepend=np.inf)[starts]
    lost = wanted & (unbroken < width) & (gaps > 0) & (gaps <= width * (step_seconds(field) or 1))
    if lost.sum() > _TOLERATED_LOSS * wanted.sum():
        notes.caution(
            f"Missing time steps, first after {date_text(times[starts[lost.argmax()] - 1])}, cost "
            f"{lost.sum() / wanted.sum():.0%} of the windows, so extremes just after them are "
            "not seen; fill those steps, or use a shorter window."
        )


def _in_place(values: np.ndarray, ends: np.ndarray, width: int, statistic: str) -> np.ndarray:
    """The windows, written over `values`. That is safe, as none starts before its own row."""
    found = _windows(values, ends - width + 1, width, statistic, out=values[: ends.size])
    return found if 4 * ends.size > 3 * len(values) else found.copy()


def _lazily(values: Any, ends: np.ndarray, width: int, statistic: str) -> Any:
    pieces = []
    for group in np.split(ends, np.flatnonzero(np.diff(ends // _group_steps(values, width))) + 1):
        first = group[0] - width + 1
        steps = values[first : group[-1] + 1].rechunk({0: -1})
        chunks = ((group.size,), *steps.chunks[1:])
        meta = np.empty((0, 0, 0), values.dtype)
        starts = group - group[0]
        pieces.append(
            steps.map_blocks(_windows, starts, width, statistic, chunks=chunks, meta=meta)
        )
    return np.concatenate(pieces)


def _group_steps(values: Any, width: int) -> int:
    """Steps to a task: enough that those it shares with the one before matter little."""
    return max(int(values.chunksize[0]), 4 * width)


def _described(field: xr.DataArray, width: int, statistic: str, step: str) -> dict[str, str]:
    names = (text_attribute(field.attrs, key) for key in ("long_name", "standard_name"))
    name = next(filter(None, names), field.name or "value")
    units = text_attribute(field.attrs, "units")
    if statistic == "sum" and (per := _PER_STEP.get(step)):
        # Millimetres a day, added over days, are millimetres.
        units = re.sub(rf"(\s*/\s*({per})|[\s.]({per})(\*\*|\^)?-1)$", "", units)
    return {
        "long_name": f"{name}, {width}-{step} {_WORDS[statistic]}",
        "units": units,
        "lesc_window": str(window_steps(field.attrs) + width - 1),
    }


def _windows(
    values: np.ndarray,
    starts: np.ndarray,
    width: int,
    statistic: str,
    out: np.ndarray | None = None,
) -> np.ndarray:
    """The statistic of the `width` steps from each of the rising `starts`."""
    flat = values.reshape(len(values), -1)
    shape = starts.size, flat.shape[1]
    found = np.empty(shape, values.dtype) if out is None else out.reshape(shape)
    combine = {"min": np.minimum, "max": np.maximum}.get(statistic, np.add)
    dtype = np.dtype(float) if combine is np.add else values.dtype

    def of_band(band: slice) -> None:
        tiles = slices(band.stop - band.start, _TILE_CELLS)
        for rows, cells in product(slices(starts.size, max(_TILE_STEPS, 2 * width)), tiles):
            own = starts[rows]
            tile = flat[own[0] : own[-1] + width, band][:, cells].astype(dtype)
            result = _combined(tile, width, combine)
            if len(result) > own.size:
                result = result[own - own[0]]
            found[rows, band][:, cells] = result / width if statistic == "mean" else result

    with np.errstate(invalid="ignore"):
        run_all(of_band, slices(flat.shape[1], 16 * _TILE_CELLS))
    return found.reshape(-1, *values.shape[1:])


def _combined(values: np.ndarray, width: int, combine: np.ufunc) -> np.ndarray:
    """Every window, built up by doubling and adding one step as the bits of `width` say.

    Unlike a cumulative sum, this gives equal windows equal results wherever they lie: dry spells
    stay tied at 0, and chunks change nothing.
    """
    result, span = values, 1
    for bit in f"{width:b}"[1:]:
        result, span = combine(result[:-span], result[span:]), 2 * span
        if bit == "1":
            result, span = combine(result[:-1], values[span:], out=result[:-1]), span + 1
    return result
