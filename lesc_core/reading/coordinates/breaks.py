"""Which time steps follow each other, with no break between seasons, members or missing steps."""

import numpy as np
import xarray as xr

from .times import seconds_of

# A spacing this many times the usual one is a break in the record, such as between two summers.
BREAK_FACTOR = 1.5
DAY = 86400


def usual_spacing(seconds: np.ndarray) -> float:
    """The median advance from one time to the next; 0 if there is none."""
    advances = np.diff(seconds)
    advances = advances[advances > 0]
    return float(np.quantile(advances, 0.5, method="lower")) if advances.size else 0.0


def follows_in_time(times: np.ndarray) -> np.ndarray:
    """Whether each time comes one usual step after the one before it."""
    seconds = seconds_of(times)
    advances = np.diff(seconds, prepend=np.inf)
    return (advances > 0) & (advances <= BREAK_FACTOR * usual_spacing(seconds))


def follows(field: xr.DataArray, steps: np.ndarray | None = None) -> np.ndarray:
    """Whether each of a field's steps, or of the rising `steps`, directly follows the last one."""
    joined = follows_in_time(field["time"].values)
    if "member" in field.coords:
        members = field["member"].values
        joined[1:] &= members[1:] == members[:-1]
    if steps is None:
        return joined
    return joined[steps] & (np.diff(steps, prepend=-1) == 1)


def date_stamps(time: xr.DataArray, step: float) -> np.ndarray:
    """Dates as numbers, no finer than the step: files stamp one day at 00:00 or at 12:00."""
    stamps = time.dt.year.values.astype(np.int64)
    for part, below in [("month", 300 * DAY), ("day", 25 * DAY), ("hour", DAY), ("minute", 3600)]:
        if step < below:
            stamps = 100 * stamps + getattr(time.dt, part).values
    return stamps
