"""Each whole year's largest patch and mean share within a region, and its events at each cell."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from ..errors import DataError
from ..excursions.digest import array_digest
from ..excursions.sets import Block, ExcursionSets
from ..execution.parallel import run_all
from ..execution.progress import Progress
from ..geometry.grid import Cell
from ..geometry.runs import (
    ROOT,
    ROW,
    START,
    STOP,
    find_runs,
    label_components,
    row_maxima,
    run_table,
)
from ..method import Method
from ..preparing.years import RecordYears
from ..reading.coordinates.times import is_dated
from ..reading.notes import listing
from ..results import spatial_coordinates
from ..study import Study
from .binomial import chances
from .coverage import Coverage, region_attributes
from .levels import Extremes

# Areas are sums, so two that are equal may differ by rounding. They tie at this many digits.
DIGITS = 9


def measure_steps(
    region: np.ndarray, sets: ExcursionSets, level: int, progress: Progress
) -> xr.Dataset:
    """On each step, the areas within `region` (y, x): `largest` patch, `beyond` and `observed`."""
    inside = region & sets.domain
    if not inside.any():
        raise DataError("No cell of the region has a threshold; choose another region.")
    rows = np.flatnonzero(inside.any(axis=1))
    band = slice(rows[0], rows[-1] + 1)
    inside, area = inside[band], (sets.grid.cell_area * inside)[band]
    area_before, total = np.pad(area.cumsum(axis=1), [(0, 0), (1, 0)]), area.sum()

    def of_block(block: Block) -> np.ndarray:
        # With a calm row after each step, the steps can be labelled as one tall map.
        count, height = block.shape[0], len(inside) + 1
        depth = np.zeros((count, height, inside.shape[1]), np.int8)
        np.multiply(block.depth()[:, band], inside.view(np.int8), out=depth[:, :-1])
        tall = depth.reshape(count * height, -1)
        runs = run_table(tall)
        runs = runs[: find_runs(tall, row_maxima(tall), level, sets.grid.wraps, runs)]
        step, row = np.divmod(runs[:, ROW], height)
        areas = area_before[row, runs[:, STOP]] - area_before[row, runs[:, START]]
        found = np.zeros((3, count))
        np.maximum.at(found[0], step, np.bincount(runs[:, ROOT], areas, len(runs)))
        found[1], found[2] = np.bincount(step, areas, count), total
        for gappy in np.flatnonzero(depth.min(axis=(1, 2)) < 0):
            found[2, gappy] = area[depth[gappy, :-1] >= 0].sum()
        return found

    found = np.hstack(run_all(of_block, sets.blocks, progress, "Measuring the patches"))
    names = "largest", "beyond", "observed"
    return xr.Dataset({name: ("step", own) for name, own in zip(names, found, strict=True)})


@dataclass(frozen=True, eq=False)
class WholeYears:
    """The complete `RecordYears` of a region, and the numbers of those that are `left_out`.

    `steps` index the steps with data, and `of_step` gives each one's place in `year` and `member`.
    `measured` is `measure_steps` of the `extremes` within the `coverage`.
    """

    extremes: Extremes
    coverage: Coverage
    measured: xr.Dataset
    steps: np.ndarray
    of_step: np.ndarray
    year: np.ndarray
    member: np.ndarray | None
    first_month: int
    left_out: np.ndarray

    @classmethod
    def of(cls, study: Study, method: Method, coverage: Coverage, progress: Progress) -> Self:
        extremes, field, region = Extremes(study, method), study.field, coverage.cells
        if not is_dated(field["time"]):
            raise DataError("The time steps have no dates, and so no years; give their time_units.")
        what = f"patches {array_digest(region)}"
        measured = extremes.kept(what, partial(measure_steps, region), progress)
        known = np.flatnonzero(measured["observed"].values > 0)
        years = RecordYears.of(field, extremes.steps[known])
        is_kept = years.is_whole[years.of_step]
        _, firsts, of_step = np.unique(years.of_step[is_kept], True, True)
        steps, member = known[is_kept], None
        if "member" in field.coords:
            member = field["member"].values[extremes.steps[steps[firsts]]]
        left_out = np.unique(years.year[~years.is_whole])
        whole = steps, of_step, years.year[years.is_whole], member, years.first_month, left_out
        return cls(extremes, coverage, measured, *whole)

    def require(self, count: int, least: int, purpose: str) -> None:
        if count < least:
            dropped = f" ({listing(self.left_out, 4)}: incomplete)" if self.left_out.size else ""
            raise DataError(
                f"{purpose} needs at least {least} whole years, since one or two unusual years "
                f"would decide it otherwise, and the record has {count}{dropped}; use a longer one."
            )

    def series(self, measured: xr.Dataset) -> xr.Dataset:
        """The yearly variables that `trend` and `how_often` share."""
        extremes, region = self.extremes, self.coverage.cells
        grid, steps = extremes.study.grid, measured.isel(step=self.steps)
        largest, total = _tied(steps["largest"].values), grid.cell_area[region].sum()
        peaks = pd.Series(largest).groupby(self.of_step).idxmax().to_numpy(int)
        parts = label_components(region.astype(np.int8), grid.wraps)[region]
        per_year = np.bincount(self.of_step)
        share, observed = (
            _tied(np.bincount(self.of_step, values.values) / per_year)
            for values in (steps["beyond"] / steps["observed"], steps["observed"] / total)
        )
        area, at = "1" if grid.units in ("", "cells") else f"{grid.units}2", self.steps[peaks]
        described = {
            "largest_patch": (largest[peaks], "area of the year's largest patch", area),
            "largest_patch_step": (at.astype(np.int32), "index of its time step", "1"),
            "mean_share": (share, "mean share of the region beyond its thresholds", "1"),
            "observed": (observed, "mean share of the region that has data", "1"),
        }
        found = xr.Dataset(
            variables(described),
            {"year": ("year", self.year.astype(np.int32), {"long_name": "year"})},
            {
                "n_years": self.year.size,
                "n_incomplete_years": self.left_out.size,
                "first_month": self.first_month,
                "largest_possible_patch": np.bincount(parts, grid.cell_area[region]).max(),
            },
        )
        dates = extremes.study.field["time"].values[extremes.steps[at]]
        found["largest_patch_date"] = "year", dates, {"long_name": "date of the largest patch"}
        if self.member is not None:
            found.coords["year_member"] = "year", self.member
        return found

    def finished(self, found: xr.Dataset, title: str, cell: Cell | None) -> xr.Dataset:
        """With coordinates and provenance, and the years of a `cell` in or out of the region."""
        extremes, notes = self.extremes, list(self.coverage.notes)
        confidence = extremes.method.confidence
        if cell is not None:
            series = (own[self.steps] for own in extremes.at_cell(cell))
            events, known = (np.bincount(self.of_step, own) for own in series)
            is_seen = 2 * known >= np.bincount(self.of_step)
            had_event = np.where(is_seen, events > 0, np.nan)
            site = {"site_event": (had_event, "1 if the site was beyond its threshold in the year")}
            site |= chances("site_chance", np.nansum(had_event), is_seen.sum(), confidence)
            found = found.assign(variables({name: (*own, "1") for name, own in site.items()}))
        if self.left_out.size:
            notes.append(
                f"Years that are left out because they are incomplete: {listing(self.left_out)}."
            )
        return found.assign_coords(spatial_coordinates(extremes.study.field)).assign_attrs(
            extremes.provenance(title, self.measured, *notes),
            **region_attributes(self.coverage),
            confidence=confidence,
        )

    def counts(self, sets: ExcursionSets, level: int, progress: Progress) -> xr.Dataset:
        """For each cell, the years `with_event` among those `observed` on half their steps."""
        of_step = np.full(sets.n_steps, -1)
        of_step[self.steps] = self.of_step
        had_event = np.zeros((self.year.size, *sets.grid.shape), bool)
        per_year = np.bincount(self.of_step)
        missing = np.zeros(had_event.shape, np.min_scalar_type(per_year.max()))

        def of_block(block: Block) -> list[tuple]:
            depth, years = block.depth(), of_step[block.steps]
            pieces = ((year, depth[years == year]) for year in np.unique(years[years >= 0]))
            return [
                (year, own.max(axis=0) > level, (own < 0).sum(axis=0, dtype=missing.dtype))
                for year, own in pieces
            ]

        def add(pieces: list[tuple]) -> None:
            for year, is_event, gaps in pieces:
                had_event[year] |= is_event
                missing[year] += gaps

        run_all(of_block, sets.blocks, progress, "Counting the years", add)
        is_seen = missing <= per_year[:, None, None] // 2
        counted = {"with_event": had_event & is_seen, "observed": is_seen}
        return xr.Dataset({name: (("y", "x"), own.sum(axis=0)) for name, own in counted.items()})


def variables(described: dict[str, Any]) -> dict[str, tuple]:
    """Single numbers and series along `year`, from their values, long names and units."""
    return {
        name: (("year",) * np.ndim(values), values, {"long_name": text, "units": units})
        for name, (values, text, units) in described.items()
    }


def _tied(values: np.ndarray) -> np.ndarray:
    return np.array([float(f"{value:.{DIGITS}g}") for value in values.tolist()])
