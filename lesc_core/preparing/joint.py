"""One field from two variables, which is high where both are extreme at once."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..errors import DataError, OptionError, ReadError
from ..options import one_of, several
from ..reading.coordinates.axes import text_attribute
from ..reading.coordinates.breaks import BREAK_FACTOR, usual_spacing
from ..reading.coordinates.stamps import paired_stamps
from ..reading.coordinates.times import (
    STAMPS,
    calendar_of,
    date_text,
    duration_text,
    is_dated,
    seconds_of,
    window_steps,
)
from ..reading.joining import on_grid_of
from ..reading.notes import Notes
from ..reading.standard import standardise
from .margins import MARGINS, Margins, Variable, joint_variables
from .ranks import smaller_rank
from .years import FIRST_MONTH


def joint_field(
    first: xr.DataArray, second: xr.DataArray, tails: Sequence[str] | str = ("upper", "upper")
) -> xr.DataArray:
    """A field whose upper extremes are where two variables are both extreme, such as hot and dry.

    At each cell and shared date it is the smaller of the two empirical distribution values there,
    each turned so that its chosen tail is high. Ties take the highest rank, so every dry day is
    fully dry.

    Parameters
    ----------
    first, second
        Two fields on one grid, each prepared as it should be.
    tails
        "upper" or "lower" for each.

    Returns
    -------
    xarray.DataArray
        Values from 0 to 1, lazy if either field is. The result of `estimate_site` on it has both
        thresholds in their own units as the attribute `joint_thresholds`, and as `joint_ratio`
        how much more often the two coincide than by chance.

    Notes
    -----
    Days, months and years pair by date, and other steps with the nearest: three-hourly rain stamped
    01:30 pairs with heat at 00:00.

    Select cells and dates before joining: a joint field that is cut or saved afterwards loses the
    two thresholds. Ranks need whole series, so a joint field larger than memory is ranked again on
    each pass; write it to a file first.

    Examples
    --------
    >>> import lesc_core as lesc
    >>> heat, rain = (lesc.simulate_matern(200, (8, 8), seed=seed) for seed in (1, 2))
    >>> lesc.joint_field(heat, rain, tails=("upper", "lower")).shape
    (200, 8, 8)
    """
    tails = _tails(tails)
    first, second = standardise(first), standardise(second)
    if joint_variables(first.attrs) or joint_variables(second.attrs):
        raise OptionError("One of the fields is joint already; join two plain variables.")
    notes = Notes("\n".join(text_attribute(side.attrs, "lesc_notes") for side in (first, second)))
    first, second = _on_shared_steps(first, _on_grid(first, second), notes)
    variables = [Variable.of(side, tail) for side, tail in zip((first, second), tails, strict=True)]
    signs = variables[0].sign, variables[1].sign
    joint = first.copy(deep=False, data=_ranked(first.data, second.data, signs))
    joint.name = f"{first.name or 'first'}_and_{second.name or 'second'}"
    joint.attrs = _attributes(first, second, variables) | {"lesc_notes": str(notes).strip()}
    joint.encoding = {MARGINS: Margins(first.data, second.data)}
    return joint


def _tails(tails: Sequence[str] | str) -> tuple[str, ...]:
    try:
        first, second = several(one_of("upper", "lower"))(tails)
    except TypeError, ValueError:
        raise OptionError(
            f"tails must be 'upper' or 'lower' for each of the two variables, not {tails!r}."
        ) from None
    return first, second


def _on_grid(first: xr.DataArray, second: xr.DataArray) -> xr.DataArray:
    if second.dims[1:] == first.dims[:0:-1]:
        second = second.transpose(*first.dims)
    try:
        return on_grid_of(first, second)
    except ReadError:
        sizes = [" × ".join(map(str, side.shape[1:])) for side in (first, second)]
        how = (
            "their cells lie elsewhere" if sizes[0] == sizes[1] else " and ".join(sizes) + " cells"
        )
        raise DataError(
            f"The two variables are on different grids ({how}); cut both to one box, or regrid "
            "one onto the other first."
        ) from None


def _on_shared_steps(
    first: xr.DataArray, second: xr.DataArray, notes: Notes
) -> tuple[xr.DataArray, xr.DataArray]:
    _require_like_times(first, second)
    stamps, lag = (first["time"].values, second["time"].values), 0.0
    if is_dated(stamps[0]):
        paired = paired_stamps(first, second, usual_spacing(seconds_of(stamps[0])))
        stamps, lag = (paired.first, paired.second), paired.lag
    if lag:
        notes.add(
            f"The second variable is stamped {duration_text(abs(lag))} "
            f"{'after' if lag > 0 else 'before'} the first; steps were paired across that offset."
        )
    ours, theirs = _step_keys(first, stamps[0]), _step_keys(second, stamps[1])
    if ours.equals(theirs):
        return first, second
    if not (ours.is_unique and theirs.is_unique):
        raise DataError("The two variables' time steps are too uneven to pair; give daily values.")
    matches = theirs.get_indexer(ours)
    shared = np.flatnonzero(matches >= 0)
    if shared.size < 2:
        spans = [
            " to ".join(date_text(time) for time in side["time"].values[[0, -1]])
            for side in (first, second)
        ]
        raise DataError(
            f"The two variables share no dates ({spans[0]}, and {spans[1]}); give both for the "
            "same period and ensemble members."
        )
    notes.count(
        "Time steps dropped because only one variable has them",
        len(first) + len(second) - 2 * shared.size,
    )
    return _on_steps(first, shared), _on_steps(second, matches[shared])


def _on_steps(field: xr.DataArray, steps: np.ndarray) -> xr.DataArray:
    """A view where the steps are one stretch, which spares a copy."""
    is_stretch = (np.diff(steps) == 1).all()
    return field.isel(time=slice(steps[0], steps[-1] + 1) if is_stretch else steps)


def _require_like_times(first: xr.DataArray, second: xr.DataArray) -> None:
    times = [side["time"].values for side in (first, second)]
    if is_dated(times[0]) != is_dated(times[1]):
        raise DataError("Only one of the two variables has dates; give the other its time_units.")
    if ("member" in first.coords) != ("member" in second.coords):
        raise DataError("Only one of the two variables is an ensemble; choose one of its members.")
    if len(first) != len(second) and not all("time" in side.coords for side in (first, second)):
        raise DataError(
            f"The two variables have no dates, and {len(first)} and {len(second)} time steps; "
            "give both the same steps."
        )
    if (calendar_of(times[0]) == "360_day") != (calendar_of(times[1]) == "360_day"):
        raise DataError(
            "Only one of the two variables has a 360-day calendar, so their dates do not meet; "
            "give two variables of one model or one record."
        )
    short, long = sorted(usual_spacing(seconds_of(own)) for own in times)
    if is_dated(times[0]) and long > BREAK_FACTOR * short > 0:
        raise DataError(
            f"The two variables have time steps of {short / 3600:g} and {long / 3600:g} hours; "
            "bring both to one step, for example with daily."
        )


def _step_keys(field: xr.DataArray, stamps: np.ndarray) -> pd.Index:
    if "member" in field.coords:
        return pd.MultiIndex.from_arrays([field["member"].values, stamps])
    return pd.Index(stamps)


def _ranked(first: Any, second: Any, signs: tuple[int, int]) -> Any:
    if isinstance(first, np.ndarray) and isinstance(second, np.ndarray):
        return smaller_rank(first, second, signs)
    import dask.array as da

    series = da.asarray(first).rechunk({0: -1, 1: "auto", 2: -1})
    meta = np.empty((0, 0, 0), np.result_type(first.dtype, second.dtype, np.float32))
    other = da.asarray(second).rechunk(series.chunks)
    return da.map_blocks(smaller_rank, series, other, signs=signs, meta=meta)


def _attributes(
    first: xr.DataArray, second: xr.DataArray, variables: list[Variable]
) -> dict[str, str]:
    sides = first.attrs, second.attrs

    def both(name: str) -> str:
        return "; ".join(dict.fromkeys(filter(None, (text_attribute(own, name) for own in sides))))

    attrs = {
        "long_name": f"{variables[0].extreme} with {variables[1].extreme}",
        "units": "1",
        "grid_mapping": text_attribute(first.attrs, "grid_mapping"),
        "lesc_selection": text_attribute(first.attrs, "lesc_selection"),
        "lesc_simulation": text_attribute(first.attrs, "lesc_simulation"),
        **{name: text_attribute(first.attrs, name) for name in (STAMPS, FIRST_MONTH)},
        "lesc_source": both("lesc_source"),
        "lesc_credit": both("lesc_credit"),
        "lesc_joint": json.dumps([vars(variable) for variable in variables]),
    }
    if "true" in both("lesc_simulated"):
        attrs["lesc_simulated"] = "true"
    if (window := max(map(window_steps, sides))) > 1:
        attrs["lesc_window"] = str(window)
    return {name: text for name, text in attrs.items() if text}
