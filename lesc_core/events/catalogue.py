"""A table of events: patches that are followed through time."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from .._keywords import ExtremeKeywords
from .._parameters import documented
from ..cache import Cache
from ..estimate import study_and_method
from ..excursions.cube import Region
from ..excursions.sets import ExcursionSets
from ..excursions.thresholds import sign_of
from ..execution.progress import Progress, part, reporting, silent
from ..geometry import Grid
from ..geometry.grid import Cell
from ..geometry.sphere import unit_vectors
from ..method import EXTREMES, Method
from ..options import Options, finite, option, spelled_out
from ..reading.coordinates.positions import lon_lat_of
from ..study import Study
from .coverage import Coverage, cover, labelled_like, site_cell
from .levels import Extremes
from .tracking import ROUNDING, Runs, swept_areas, track


@dataclass(frozen=True, eq=False)
class Catalogue:
    """The `table` of `event_catalogue`, with the cells of each event.

    An event is known by its label in the table's index. Steps count the field's steps with data,
    as in `Study.sets`, and `spans` (event, 3) has each event's first, peak and last one.
    """

    table: pd.DataFrame
    spans: np.ndarray
    runs: Runs
    event_of_run: np.ndarray
    shape: tuple[int, int]

    def reaching(self, cells: np.ndarray | None = None, cell: Cell | None = None) -> pd.DataFrame:
        """The rows of the events that ever cover one of the marked `cells` (y, x), and `cell`."""
        marks = [] if cells is None else [cells]
        if cell is not None:
            marks.append(np.zeros(self.shape, bool))
            marks[-1][cell] = True
        kept = np.arange(len(self.table))
        for mark in marks:
            kept = np.intersect1d(kept, self.event_of_run[self.runs.totals(mark) > 0])
        return self.table.iloc[kept] if marks else self.table

    def swept(self, event: int) -> np.ndarray:
        """On how many steps the event covers each cell (y, x)."""
        return self.runs.only(self.event_of_run == event).counts(self.shape)

    def on_step(self, event: int, step: int) -> np.ndarray:
        """The cells (y, x) that the event covers on one step."""
        chosen = (self.event_of_run == event) & (self.runs.step == step)
        return self.runs.only(chosen).counts(self.shape) > 0


def _share_of_area(value: Any) -> float:
    if not 0 <= (share := finite(value)) <= 1:
        raise ValueError(value)
    return share


@dataclass(frozen=True)
class CatalogueOptions(Options):
    overlap: float = option(
        0.5,
        _share_of_area,
        "from 0 to 1, such as 0.5",
        "A patch carries an outbreak on if it shares this much of the smaller patch with the last.",
    )


@spelled_out(Method, only=EXTREMES)
def event_catalogue(
    field: xr.DataArray,
    level: float = 0.99,
    overlap: float = 0.5,
    *,
    thresholds: Any = None,
    region: Any = None,
    site: tuple[float, float] | None = None,
    cache: Cache | None = None,
    progress: Progress | bool | None = None,
    scheduler: Any = None,
    **options: Unpack[ExtremeKeywords],
) -> pd.DataFrame:
    """Every event of a field, the largest first.

    Two patches on consecutive steps belong to one event if they share a cell and at least
    `overlap` of the smaller one's area.

    Parameters
    ----------
    overlap
        From 0 to 1. At 0 any shared cell joins two patches, which chains unrelated events.
    region, site
        Keep the events that reach this region or site; both are as in `exposure`.

    Returns
    -------
    pandas.DataFrame
        `start`, `end`, `steps`, `peak_date`, `peak_area` (the largest total on one step),
        `swept_area`, `extreme_value`, and the centre at the peak as `lon` and `lat` (or `x` and
        `y`). `cut_off` marks the events that may be larger or longer than was seen, because they
        meet the edge of the data (`cut_by_edge`) or a break in time (`cut_by_break`).

    Examples
    --------
    >>> import lesc_core as lesc
    >>> events = lesc.event_catalogue(lesc.simulate_matern(500, (16, 16), memory=0.7))
    >>> events.peak_area.is_monotonic_decreasing
    True
    """
    study, method = study_and_method(field, "theta5", thresholds, cache, scheduler, options, level)
    coverage = None if region is None else cover(study, labelled_like(region, field, study.field))
    cell = site_cell(study, site)
    with reporting(progress) as report:
        return events_reaching(catalogue_of(study, method, overlap, report), coverage, cell)


def events_reaching(
    catalogue: Catalogue, coverage: Coverage | None, cell: Cell | None
) -> pd.DataFrame:
    """The rows of the events that reach a region and a site, with the notes on the region."""
    if coverage is None:
        return catalogue.reaching(None, cell)
    table = catalogue.reaching(coverage.cells, cell)
    notes = [*table.attrs.get("lesc_notes", "").splitlines(), *coverage.notes]
    table.attrs = table.attrs | {"lesc_notes": "\n".join(notes)}
    return table


@documented
def catalogue_of(
    study: Study, method: Method, overlap: float = 0.5, progress: Progress = silent
) -> Catalogue:
    """The events of a study, with their cells.

    Parameters
    ----------
    overlap
        As in `event_catalogue`.

    Returns
    -------
    Catalogue
        The table, and where each event lies on each step.
    """
    needed = CatalogueOptions(overlap).overlap
    extremes = Extremes(study, method)
    found = extremes.kept(f"catalogue {needed}", partial(_measure, extremes, needed), progress)
    spans = np.column_stack([found[name].values for name in ("first", "peak", "last")])
    first, peak, last = extremes.steps[spans].T
    times = study.field["time"].values
    centre = ("x", "y") if study.grid.georeference.lon is None else ("lon", "lat")
    by_edge, by_break = (found[name].values.astype(bool) for name in ("by_edge", "by_break"))
    table = pd.DataFrame(
        {
            "start": times[first],
            "end": times[last],
            "steps": last - first + 1,
            "peak_date": times[peak],
            **{name: found[name].values for name in ("peak_area", "swept_area", "extreme_value")},
            **dict(zip(centre, found["centre"].values.T, strict=True)),
            "cut_off": by_edge | by_break,
            "cut_by_edge": by_edge,
            "cut_by_break": by_break,
        }
    )
    if "member" in study.field.coords:
        table["member"] = study.field["member"].values[first]
    table.attrs = extremes.provenance("Catalogue of events", found) | {"overlap": needed}
    runs = Runs(*(found[f"run_{name}"].values for name in ("step", "row", "start", "stop")))
    return Catalogue(table, spans, runs, found["run_event"].values, study.grid.shape)


def _measure(
    extremes: Extremes, overlap: float, sets: ExcursionSets, level: int, progress: Progress
) -> xr.Dataset:
    follows = extremes.follows
    runs, event, at_edge = track(sets, level, follows, overlap, part(progress, 0, 0.5))
    count = event.max(initial=-1) + 1
    first, last = np.full(count, sets.n_steps, np.int32), np.zeros(count, np.int32)
    np.minimum.at(first, event, runs.step)
    np.maximum.at(last, event, runs.step)
    peak, peak_area = _peaks(runs, event, first, last, sets.grid)
    at_peak = runs.step == peak[event]
    columns = {
        "first": first,
        "peak": peak,
        "last": last,
        "peak_area": peak_area,
        "swept_area": swept_areas(runs, event, sets.grid.cell_area),
        "extreme_value": _extreme_values(extremes, runs, event, progress),
        "centre": _centres(runs.only(at_peak), event[at_peak], sets.grid),
        "by_edge": np.bincount(event, at_edge) > 0,
        "by_break": ~follows[first] | ~np.append(follows, False)[last + 1],
    }
    # Events come numbered in order of their start, which settles ties.
    order = np.argsort(-peak_area.astype(np.float32), kind="stable")
    # Areas that differ only by rounding must still fall along the table.
    columns["peak_area"][order] = np.minimum.accumulate(peak_area[order])
    of_runs = vars(runs) | {"event": np.argsort(order).astype(np.int32)[event]}
    return xr.Dataset(
        {name: (("event", "axis")[: own.ndim], own[order]) for name, own in columns.items()}
        | {f"run_{name}": ("run", values) for name, values in of_runs.items()}
    )


def _peaks(
    runs: Runs, event: np.ndarray, first: np.ndarray, last: np.ndarray, grid: Grid
) -> tuple[np.ndarray, np.ndarray]:
    """The first step on which each event is largest, and its area then."""
    lengths = last - first + 1
    offsets = np.cumsum(lengths) - lengths
    areas = np.bincount((offsets - first)[event] + runs.step, runs.totals(grid.cell_area))
    largest = np.maximum.reduceat(areas, offsets).astype(float)
    peaks = np.flatnonzero(areas >= np.repeat(largest, lengths) * (1 - ROUNDING))
    return (first + peaks[np.searchsorted(peaks, offsets)] - offsets).astype(np.int32), largest


def _centres(runs: Runs, event: np.ndarray, grid: Grid) -> np.ndarray:
    """Each event's centre of area: longitude and latitude, or x and y without them."""
    where = grid.georeference

    def sums(values: np.ndarray | float) -> np.ndarray:
        return np.bincount(event, runs.totals(values * grid.cell_area))

    if where.lon is None or where.lat is None:
        return np.column_stack([sums(axis) / sums(1.0) for axis in np.meshgrid(where.x, where.y)])
    vectors = np.column_stack([sums(axis) for axis in unit_vectors(where.lon, where.lat)])
    return np.column_stack(lon_lat_of(vectors))


def _extreme_values(
    extremes: Extremes, runs: Runs, event: np.ndarray, progress: Progress
) -> np.ndarray:
    cube, sign = extremes.study.record.cube, sign_of(extremes.method)
    runs, tasks = replace(runs, step=extremes.steps[runs.step]), []
    for block in cube.time_blocks():
        first, last = np.searchsorted(runs.step, [block[0].start, block[0].stop])
        if first < last:
            own = runs.only(np.arange(first, last))
            tasks.append((partial(_most_in_runs, runs=own, sign=sign), block))
    of_runs = cube.apply_each(tasks, part(progress, 0.5, 1), "Measuring events")
    most = np.full(event.max(initial=-1) + 1, -np.inf, cube.dtype)
    np.maximum.at(most, event, np.concatenate([most[:0], *of_runs]))
    return sign * most


def _most_in_runs(values: np.ndarray, block: Region, runs: Runs, sign: int) -> np.ndarray:
    """The greatest of `sign` times the values of each run."""
    lengths = runs.stop - runs.start
    offsets = np.cumsum(lengths) - lengths
    firsts = np.ravel_multi_index((runs.step - block[0].start, runs.row, runs.start), values.shape)
    cells = np.repeat(firsts - offsets, lengths) + np.arange(lengths.sum())
    return np.maximum.reduceat(sign * values.reshape(-1)[cells], offsets)
