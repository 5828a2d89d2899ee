"""Choose months and years, and turn sub-daily steps into days."""

import numpy as np
import xarray as xr

from ..errors import DataError, OptionError
from ..reading.coordinates.breaks import BREAK_FACTOR, usual_spacing
from ..reading.coordinates.times import STAMPS, is_dated, period_times, seconds_of, shifted
from ..reading.notes import Notes, listing
from ..reading.selection import Selection
from .years import asked_first_month
from .years import season_years as season_years

DAY = 86400.0
# The shortest and the longest step of each name, in hours.
_STEP_HOURS = {
    "hour": (1, 1),
    "day": (24, 24),
    "week": (168, 168),
    "month": (28 * 24, 31 * 24),
    "year": (360 * 24, 366 * 24),
}


def has_dates(field: xr.DataArray) -> bool:
    return "time" in field.coords and is_dated(field["time"])


def require_dates(field: xr.DataArray, option: str) -> None:
    if not has_dates(field):
        raise OptionError(
            f"{option} needs dates and the data has none; set time_units, or leave it out."
        )


def step_seconds(field: xr.DataArray) -> float | None:
    """The usual interval between dated steps."""
    if not has_dates(field):
        return None
    return usual_spacing(np.unique(seconds_of(field["time"]))) or None


def step_word(field: xr.DataArray) -> str:
    """Such as "day"; "step" for one that has no name."""
    hours = (step_seconds(field) or 0) / 3600
    return next((word for word, (low, high) in _STEP_HOURS.items() if low <= hours <= high), "step")


def select_period(
    layers: list[xr.DataArray], selection: Selection, notes: Notes
) -> list[xr.DataArray]:
    """Keep the chosen member, months and years, and the steps that their windows reach back to.

    Layers left with no step are dropped.
    """
    layers = _select_member([_with_known_times(layer, notes) for layer in layers], selection, notes)
    keep = in_period(layers, selection, notes)
    if selection.running > 1 and not keep.all():
        keep = _with_lead_in(keep, layers, selection)
    parts = np.split(keep, np.cumsum([layer.sizes["time"] for layer in layers])[:-1])
    return [
        layer if part.all() else layer.isel(time=np.flatnonzero(part))
        for layer, part in zip(layers, parts, strict=True)
        if part.any()
    ]


def in_period(layers: list[xr.DataArray], selection: Selection, notes: Notes) -> np.ndarray:
    """Which steps of the layers, taken end to end, lie in the chosen months and years."""
    wanted = selection.kept_months
    keep = np.ones(sum(layer.sizes["time"] for layer in layers), bool)
    if wanted or selection.years:
        for layer in layers:
            require_dates(layer, "Choosing months or years")
        times = [period_times(layer).dt for layer in layers]
        months = np.concatenate([time.month for time in times])
        years = np.concatenate([time.year for time in times])
        if wanted:
            keep = np.isin(months, wanted)
        if selection.years and keep.any():
            first = asked_first_month(layers[0].attrs, selection)
            counted = season_years(years[keep], months[keep], first)
            if (counted != years[keep]).any():
                notes.add("A season across the new year counts in the year in which it ends.")
            keep[keep] = (counted >= selection.years[0]) & (counted <= selection.years[1])
        if not keep.any():
            raise DataError(
                f"No time step is in the chosen period; the data covers {years.min()} to "
                f"{years.max()}, months {listing(np.unique(months))}."
            )
    return keep


def _with_lead_in(keep: np.ndarray, layers: list[xr.DataArray], selection: Selection) -> np.ndarray:
    seconds = np.concatenate([seconds_of(period_times(layer)) for layer in layers])
    if selection.daily:
        seconds -= seconds % DAY
    reach = (selection.running - 1) * BREAK_FACTOR * usual_spacing(np.unique(seconds))
    reach += DAY  # a window may run across a day that the calendar leaves out
    kept = np.append(np.unique(seconds[keep]), np.inf)
    return kept[np.searchsorted(kept, seconds)] - seconds <= reach


def _with_known_times(layer: xr.DataArray, notes: Notes) -> xr.DataArray:
    if "time" not in layer.coords or (known := layer["time"].notnull().values).all():
        return layer
    if not known.any():
        return layer.drop_vars("time")
    notes.count("Steps dropped because their time is missing", (~known).sum())
    return layer.isel(time=np.flatnonzero(known))


def members_of(layers: list[xr.DataArray]) -> list[str]:
    labels = (layer["member"].values for layer in layers if "member" in layer.coords)
    return list(dict.fromkeys(str(label) for values in labels for label in values))


def _select_member(
    layers: list[xr.DataArray], selection: Selection, notes: Notes
) -> list[xr.DataArray]:
    if selection.member is None:
        return layers
    if selection.member not in (members := members_of(layers)):
        remedy = f"set member to one of {listing(members)}" if members else "leave member out"
        raise OptionError(f"The data has no ensemble member {selection.member!r}; {remedy}.")
    notes.add(f"Took the ensemble member {selection.member}.")
    steps = [
        (a, np.flatnonzero(a["member"] == selection.member)) for a in layers if "member" in a.coords
    ]
    return [layer.isel(time=index) for layer, index in steps if index.size]


def to_daily(field: xr.DataArray, statistic: str, notes: Notes) -> xr.DataArray:
    """One value for each complete day; a gap in a cell makes its day missing."""
    require_dates(field, "daily")
    times = period_times(field).values
    seconds = seconds_of(times)
    new_day = np.diff(seconds // DAY, prepend=-np.inf) != 0
    if "member" in field.coords:
        new_day[1:] |= field["member"].values[1:] != field["member"].values[:-1]
    counts = np.bincount(np.cumsum(new_day) - 1)
    if counts.max() == 1:
        notes.add("The data has at most one step a day, so daily changed nothing.")
        return field
    # The count that most steps share, so that a short first and last day cannot outvote it.
    full = int(np.argmax(np.bincount(counts, weights=counts)))
    if counts.max() > full + 1:
        raise DataError(
            f"Days have from {full} to {counts.max()} steps, so their daily values would not be "
            "comparable; choose years with one time step."
        )
    notes.count(f"Days dropped because they do not have {full} steps", (counts != full).sum())
    notes.add(f"Took the daily {statistic} of {full} steps a day, by the data's own clock.")
    kept = np.flatnonzero(np.repeat(counts == full, counts))
    steps = field.data[kept] if kept.size < seconds.size else field.data
    steps = steps.rechunk({0: max(1, steps.chunksize[0] // full) * full})
    days = steps.map_blocks(
        _daily_block,
        full,
        statistic,
        chunks=(tuple(n // full for n in steps.chunks[0]), *steps.chunks[1:]),
        dtype=steps.dtype,
    )
    first = kept[::full]
    daily = field.isel(time=first).copy(data=days)
    daily = daily.assign_coords(time=shifted(times[first], -(seconds[first] % DAY)))
    if STAMPS in daily.attrs:
        daily = daily.assign_attrs({STAMPS: "start"})
    word = {"max": "maximum", "min": "minimum"}.get(statistic, statistic)
    name = field.attrs.get("long_name") or field.name or "value"
    return daily.assign_attrs(long_name=f"{name}, daily {word}", cell_methods=f"time: {word}")


def _daily_block(block: np.ndarray, per_day: int, statistic: str) -> np.ndarray:
    return getattr(np, statistic)(block.reshape(-1, per_day, *block.shape[1:]), axis=1)
