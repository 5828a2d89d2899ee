"""Recognise running totals, and turn them into the amount of each step."""

import re
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..errors import DataError
from ..reading.coordinates.axes import text_attribute
from ..reading.coordinates.breaks import BREAK_FACTOR, after_omitted_day, follows, usual_spacing
from ..reading.coordinates.times import STAMPS, seconds_of, shifted
from ..reading.notes import Notes
from ..reading.selection import Selection
from .periods import DAY, has_dates, step_seconds
from .steps import Steps

_ADDS_UP = re.compile(
    r"cumul|\bacc(um)?\b|running (total|sum)|since (the )?(start|begin|init|midn|0)"
)
_IS_A_FLOW = re.compile(r"time: sum|precip|rain|prcp|snowfall|runoff|\b(tp|pr|rr|ppt|apcp)\b")
# These also grow by steps and then lie flat, but are what there is, not what has come.
_IS_A_STORE = re.compile(
    r"snow.?(water|amount)|storage|content|depth|thick|height|level|index|drought"
    r"|\b(swe|sd|snw|snd|snowh|hs)\b"
)
_LABELS = ("long_name", "standard_name", "description", "cell_methods", "GRIB_stepType")
_PACKING = 3e-4  # the coarsest usual step of packed values, as a share of the largest
_LIKELY_MARKERS = np.array([-1, -9, -9.9, -9.99, -99, -99.9, -99.99, 99.9, 999, 9999], np.float32)
_ROWS_TRIED = 8
_FEWEST_RISES = 10
_STEPS_OF_SOME_CYCLES = 96
_MOST_IDLE_VALUES = 2**22


class StepChanges(NamedTuple):
    """Sums over the cells, for each step, of how magnitudes moved since the step before."""

    rise: Any
    fall: Any
    before: Any
    level: Any  # the number of cells that stayed at the same value, other than 0
    begun: Any  # the number that were not 0
    rising: Any  # the number that rose

    @classmethod
    def of(cls, before: Any, now: Any) -> StepChanges:
        change = abs(now) - abs(before)
        before = np.where(np.isnan(change), np.nan, abs(before))
        level = (before > 0) & (abs(change) <= 1e-4 * before)
        rise, fall = np.maximum(change, 0), np.maximum(-change, 0)
        terms = rise, fall, before, level, before > 0, (change > 0) & (before > 0) & ~level
        return cls(*(np.nansum(term, axis=(1, 2), dtype=float) for term in terms))

    @property
    def restarts(self) -> np.ndarray:
        return self.fall > 0.02 * self.before

    @property
    def holds(self) -> np.ndarray:
        """Where nothing falls by more than the noise of packing."""
        return ~self.restarts & (self.fall <= 0.02 * self.rise + 2e-5 * self.before)

    @property
    def rises(self) -> np.ndarray:
        return self.holds & (self.rise > 2e-5 * self.before)


def is_running_total(layers: list[xr.DataArray], selection: Selection, notes: Notes) -> bool:
    """Whether the values only grow, but for restarts, and something else says that they add up."""
    if selection.accumulation is not None:
        return selection.accumulation == "running"
    if {STAMPS, "lesc_window"} & (first := layers[0]).attrs.keys():  # prepared before
        return False
    words = " ".join([str(first.name), *(text_attribute(first.attrs, key) for key in _LABELS)])
    words = words.lower().replace("_", " ")
    adds_up, is_flow = bool(_ADDS_UP.search(words)), bool(_IS_A_FLOW.search(words))
    if _IS_A_STORE.search(words) and not is_flow:
        return False
    steps, is_said = Steps.of(layers, selection), adds_up or is_flow
    has_hours = has_dates(first) and usual_spacing(steps.seconds) < DAY
    changes, compared, only_grows = _sampled_changes(steps, _STEPS_OF_SOME_CYCLES * adds_up)
    hours = steps.seconds[compared] % DAY
    if not only_grows:
        if adds_up and has_hours and _collapses(hours, changes).any():
            return True
        kept = changes.level.sum() + changes.rising.sum()
        if adds_up and changes.level.any() and kept > 0.9 * changes.begun.sum():
            notes.caution(
                "The values seem to be a running total whose cells restart one by one, as with "
                "WRF's bucket_mm; add the emptied buckets back before opening the file."
            )
        return False
    restarts, rises = changes.restarts, changes.rises
    regular = _regular(hours, changes) if has_hours else np.zeros(compared.size, bool)
    n_restarts, n_rises = restarts.sum(), (rises & ~regular).sum()
    if n_rises < _FEWEST_RISES:
        return False
    lies_flat = changes.level.sum() >= 0.05 * changes.begun.sum()
    sizes = changes.before[changes.begun > 0]
    grows = sizes.size > 0 and sizes.max() >= 2 * sizes.min()
    if not n_restarts:
        if grows and not (is_said or lies_flat):
            notes.caution(
                "The values rise at every step, so the extremes are just the last steps; if they "
                "are a running total, set accumulation to running."
            )
        return is_said or bool(grows and lies_flat)
    loss = np.median(changes.fall[restarts] / changes.before[restarts])
    # A short cycle could be that of day and night, but sunshine neither lies flat nor, when it has
    # fallen, starts again at once.
    keeps_hours = (restarts & regular).sum() >= 0.95 * n_restarts
    is_cycle = keeps_hours and (lies_flat or (is_said and loss < 0.97))
    is_irregular = lies_flat and is_said and n_rises >= 1.5 * n_restarts
    return bool(loss >= 0.4 and (n_rises >= 5 * n_restarts or is_cycle or is_irregular))


def _sampled_changes(steps: Steps, fewest: int) -> tuple[StepChanges, np.ndarray, bool]:
    """The changes in a few rows, their steps, and whether the values only grow, but for restarts.

    Most data shows at once that it does not, and is read no further than `fewest` steps.
    """
    n_rows, n_columns = steps.layers[0].shape[-2:]
    stride = max(1, n_rows // _ROWS_TRIED)
    gaps = steps.gaps
    spacing = usual_spacing(steps.seconds)
    compared = np.flatnonzero((gaps > 0) & (gaps <= BREAK_FACTOR * spacing))
    changes, done, size = StepChanges(*np.empty((len(StepChanges._fields), 0))), 0, 12
    while done < compared.size:
        part = compared[done : done + size]
        read = np.union1d(part - 1, part)
        maps = steps.maps(read, slice(stride // 2, None, stride))
        maps[np.isin(maps.astype(np.float32), _LIKELY_MARKERS)] = np.nan
        now = np.searchsorted(read, part)
        changes = StepChanges(*np.hstack([changes, StepChanges.of(maps[now - 1], maps[now])]))
        done, size = done + part.size, min(2 * size, steps.batch * stride)
        restarts = changes.restarts
        against = (~changes.holds & ~restarts).sum() + (restarts[1:] & restarts[:-1]).sum()
        moves = (changes.rise + changes.fall > 0).sum()
        is_idle = not moves and done * _ROWS_TRIED * n_columns > _MOST_IDLE_VALUES
        if (against > 2 + 0.05 * moves and done >= min(fewest, compared.size)) or is_idle:
            return changes, compared[:done], False
    return changes, compared, True


def _collapses(phase: np.ndarray, changes: StepChanges) -> np.ndarray:
    """The steps at those hours at which values lose far more than they gain at any other.

    That shows the restarts even of a total that both rises and falls, such as a heat flux's.
    """
    _, index, count = np.unique(phase, return_inverse=True, return_counts=True)
    rise, fall, before = (np.bincount(index, each) / count for each in changes[:3])
    is_steep = (fall > 2.5 * rise.max(initial=0)) & (fall > 0.6 * before) & (count > 2)
    return is_steep[index] & _regular(phase, changes)


def _regular(phase: np.ndarray, changes: StepChanges) -> np.ndarray:
    """The steps at those hours, or days of the month, at which the total mostly restarts."""
    index = np.unique(phase, return_inverse=True)[1]
    seen, possible = (np.bincount(index, each) for each in (changes.restarts, changes.begun > 0))
    return ((seen > 1) & (2 * seen > possible))[index]


def differenced(field: xr.DataArray, notes: Notes) -> xr.DataArray:
    """Each step's own amount, from a Dask-backed running total."""
    import dask.array as da

    # A day that was cut out of a total afterwards would add its amount to the next step's.
    now, joined = field.data, follows(field) & ~after_omitted_day(field["time"].values)
    before = da.concatenate([now[:1], now[:-1]]).rechunk(now.chunks)
    largest = np.fmax(abs(now), 0).max()
    largest, *sums = da.compute(largest, *StepChanges.of(before, now), scheduler="synchronous")
    changes = StepChanges(*(np.where(joined, each, 0) for each in sums))
    restarts, stamps, noise = changes.restarts, "end", _PACKING * largest
    if has_dates(field) and (spacing := step_seconds(field)):
        # After a dry spell nothing falls, so the clock has to show the restart.
        time = field["time"]
        phase = seconds_of(time) % DAY if spacing < DAY else time.dt.day.values - 1
        if spacing >= 28 * DAY:
            phase = time.dt.month.values - 1
        restarts = restarts | _regular(phase, changes)
        collapses = _collapses(phase, changes)
        if collapses.any() and (~changes.holds & ~collapses).mean() > 0.05:  # it also falls
            restarts, noise = collapses, 0
        # A total that is new at midnight, or on the first, includes the step that begins there.
        if restarts.any() and not phase[restarts].any():
            stamps = "start"
    if not (known := np.flatnonzero(joined | restarts)).size:
        raise DataError("A running total needs consecutive steps; leave accumulation out.")
    fresh = da.from_array(restarts[:, None, None], (now.chunks[0], 1, 1))
    amounts = da.map_blocks(_amounts, now, before, fresh, noise, dtype=now.dtype)
    how = f"restarts {restarts.sum():,} times" if restarts.any() else "never restarts"
    notes.add(
        f"The values are a running total that {how}, so differences were taken; set accumulation "
        "to none to keep them as they are."
    )
    notes.count("Steps dropped for want of the total before them", restarts.size - known.size)
    field = field.copy(deep=False, data=amounts)
    field = field.isel(time=known) if known.size < restarts.size else field
    field.attrs = {k: v for k, v in field.attrs.items() if not k.startswith(("valid_", "flag_"))}
    return _stamped(field, stamps, notes)


def _amounts(now: np.ndarray, before: np.ndarray, fresh: np.ndarray, noise: float) -> np.ndarray:
    change = now - before
    change[(change * before < 0) & (np.abs(change) < noise)] = 0
    return np.where(fresh, now, change)


def with_period_stamps(
    layers: list[xr.DataArray], selection: Selection, notes: Notes
) -> list[xr.DataArray]:
    """Mark the sums and other statistics whose time is the end of their period, as ERA5's is."""
    first, attrs = layers[0], layers[0].attrs
    if selection.accumulation == "none":
        return [layer.assign_attrs({STAMPS: "start"}) for layer in layers]
    kind = text_attribute(attrs, "GRIB_stepType")
    is_era5_rain = (first.name, attrs.get("long_name")) == ("tp", "Total precipitation")
    is_said = STAMPS not in attrs and (kind in ("accum", "max", "min", "avg") or is_era5_rain)
    is_asked = selection.accumulation == "ending"
    if not (is_said or is_asked) or not all(map(has_dates, layers)):
        return layers
    spacing = usual_spacing(np.unique(np.concatenate([seconds_of(a["time"]) for a in layers])))
    # Daily statistics made from such data keep its attributes, but are stamped at their start.
    is_issued = spacing == DAY and kind == "accum" and "lesc_as_issued" in attrs
    if not (0 < spacing < DAY or is_issued or is_asked):
        return layers
    return [_stamped(layer, "end", notes, spacing) for layer in layers]


def _stamped(field: xr.DataArray, stamps: str, notes: Notes, spacing: float = 0) -> xr.DataArray:
    if stamps == "end" and has_dates(field):
        if (spacing or step_seconds(field) or DAY) < DAY:
            notes.add("Each time ends its period, so midnight counts with the day before.")
            return field.assign_attrs({STAMPS: "end"})
        if not (seconds_of(field["time"]) % DAY).any():
            notes.add("Each time ended its period, and was moved back to the day before.")
            field = field.assign_coords(time=shifted(field["time"].values, np.array(-DAY)))
    return field.assign_attrs({STAMPS: "start"})
