"""Single events, which show what the coefficients summarise.

`step` indexes `sets.times` and `level` indexes `sets.levels` throughout.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from .._parameters import documented
from ..errors import OptionError
from ..execution.progress import Progress, silent
from ..reading.coordinates.breaks import BREAK_FACTOR as BREAK_FACTOR
from ..reading.coordinates.breaks import follows_in_time

if TYPE_CHECKING:
    from ..excursions.sets import ExcursionSets

CELLS_PER_BLOCK = 2_000_000


@dataclass(frozen=True)
class Episode:
    """Consecutive steps from `start` to `stop`, both included, around a widespread event."""

    start: int
    stop: int
    peak: int
    peak_area: float
    total_area: float


@dataclass(frozen=True, eq=False)
class Snapshot:
    """One step's nested sets, and the site's place in the set at one level.

    `depth` counts the thresholds that each cell exceeds (-1 where missing). `inner` is the distance
    to the nearest cell that does not exceed and `outer` that to the farthest cell of the site's
    `component`: the ranges behind θ₁ and θ₂. Both are NaN unless the site exceeds.
    """

    depth: np.ndarray
    component: np.ndarray
    inner: float = np.nan
    outer: float = np.nan


@documented
def timeline(sets: ExcursionSets, progress: Progress = silent) -> xr.Dataset:
    """The `area` in exceedance at each level and step, and its `share` of the observed area.

    Returns
    -------
    xarray.Dataset
        `area` and `share` (fit_level, time).
    """
    n_bins = len(sets.levels) + 1
    cell_area = np.asarray(sets.grid.cell_area, dtype=float).ravel()
    by_depth = np.array(
        [
            np.bincount(step.ravel() + 1, cell_area, minlength=n_bins + 1)[1:]
            for block in _blocks(sets, progress)
            for step in block
        ]
    )
    at_least = np.cumsum(by_depth[:, ::-1], axis=1)[:, ::-1].T
    dims = ("fit_level", "time")
    return xr.Dataset(
        {"area": (dims, at_least[1:]), "share": (dims, at_least[1:] / at_least[0])},
        coords={"fit_level": np.asarray(sets.levels), "time": np.asarray(sets.times)},
    )


def episodes(timeline: xr.Dataset, level: int = -1, count: int = 10) -> list[Episode]:
    """The `count` episodes with the largest peak area, largest first.

    On a large domain some cell exceeds on most days, so runs of any exceedance would merge into
    whole seasons. An episode is instead a run of steps whose area is above the record's mean.

    Parameters
    ----------
    timeline
        As from `timeline`.
    level, count
        The index of a fit level, and how many to list.

    Returns
    -------
    list of Episode
        Their steps index the timeline.
    """
    area = timeline["area"].values[level]
    active = np.flatnonzero((area > 0) & (area >= area.mean()))
    if not active.size:
        return []
    stretch = np.cumsum(~follows_in_time(timeline["time"].values))
    ends = (np.diff(active) > 1) | (np.diff(stretch[active]) > 0)
    found = [
        Episode(
            start=int(run[0]),
            stop=int(run[-1]),
            peak=int(run[area[run].argmax()]),
            peak_area=float(area[run].max()),
            total_area=float(area[run].sum()),
        )
        for run in np.split(active, np.flatnonzero(ends) + 1)
    ]
    return sorted(found, key=lambda episode: (-episode.peak_area, -episode.total_area))[:count]


@documented
def snapshot(
    sets: ExcursionSets, step: int, cell: tuple[int, int] | None = None, level: int = -1
) -> Snapshot:
    """The sets at one step, with the component and the two ranges of the site at `cell`.

    Parameters
    ----------
    step, level
        Index `sets.times` and `sets.levels`.

    Returns
    -------
    Snapshot
        The depths, and the site's component and ranges.
    """
    if not 0 <= step < len(sets.times):
        raise OptionError(f"step must be from 0 to {len(sets.times) - 1}, not {step}.")
    depth = sets.depth(step, step + 1)[0]
    exceeds = depth > range(len(sets.levels))[level]
    if cell is None or not exceeds[cell]:
        return Snapshot(depth, np.zeros_like(exceeds))
    labels = sets.grid.components(exceeds)
    component = labels == labels[cell]
    distance = sets.grid.distances_from(cell)
    inner = distance[~exceeds & (depth >= 0)].min(initial=np.inf)
    return Snapshot(depth, component, float(inner), float(distance[component].max()))


@documented
def coexceedance(sets: ExcursionSets, cell: tuple[int, int], level: int = -1) -> np.ndarray:
    """The share of the site's events in which each cell exceeds too; NaN where never observed.

    Parameters
    ----------
    level
        Indexes `sets.levels`.

    Returns
    -------
    numpy.ndarray
        Shares (y, x).
    """
    level = range(len(sets.levels))[level]
    together = np.zeros(sets.grid.shape)
    observed = np.zeros(sets.grid.shape)
    for block in _blocks(sets, silent):
        events = block[block[:, cell[0], cell[1]] > level]
        together += (events > level).sum(axis=0)
        observed += (events >= 0).sum(axis=0)
    return together / np.where(observed > 0, observed, np.nan)


def _blocks(sets: ExcursionSets, progress: Progress) -> Iterator[np.ndarray]:
    n_steps = len(sets.times)
    length = max(1, CELLS_PER_BLOCK // sets.domain.size)
    for start in range(0, n_steps, length):
        progress(start / n_steps, "Measuring events")
        yield sets.depth(start, min(start + length, n_steps))
