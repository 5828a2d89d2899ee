"""Bringing fields to the coarsest grid and to the cells that all cover, smoothed alike.

Averaging smooths a field, and smoother fields have larger θ. A grid's own cells are one such
average. So where the grids do not nest, each field is first averaged over the cells of the other
grids, and all have then been through the same averages. The last step, onto the coarsest grid,
weighs by distance: a plain mean over its cells would spare the field that is on them already.
"""

from collections.abc import Sequence
from itertools import pairwise
from string import ascii_uppercase
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..errors import DataError
from ..execution.progress import silent
from ..results import spatial_coordinates
from ..study import Study
from .overlaps import MAX_SAMPLES as MAX_SAMPLES
from .overlaps import Overlaps, block_shares, cell_size, same_cells
from .regridding import Weights, noise_left, only_rows, regridded


class CommonGrid(NamedTuple):
    """The `fields` on the grid of the field `owner`, and `notes` on what was done to them.

    `noise` is the share of each side's white noise that is left, as a standard deviation: 1 if its
    values were not averaged. Grids that are not `nested` leave a small error of regridding.
    """

    fields: list[xr.DataArray]
    owner: xr.DataArray
    notes: list[str]
    noise: list[float]
    nested: bool


def common_grid(sides: Sequence[Study], names: Sequence[str] = ascii_uppercase) -> CommonGrid:
    """The sides' fields on the coarsest grid, missing outside the area that all of them cover."""
    check_overlay(sides)
    coarse = coarsest(sides)
    shares = [block_shares(side, coarse) for side in sides]
    if nested := all(own is not None for own in shares):
        covered = np.min([own.sum(axis=1) for own in shares], axis=0)
        routes, notes = [[own] for own in shares], _block_notes(sides, coarse, shares, names)
    else:
        overlaps = Overlaps.of(sides, coarse)
        covered, notes = overlaps.covered, [_smoothing_note(sides, coarse, names)]
        routes = [route_through(overlaps, side, len(sides)) for side in range(len(sides))]
    common = common_cells(covered, coarse)
    count = common.sum()
    if any(side.domain.sum() != count for side in sides):
        notes.append(
            f"Both are analysed on the {count:,} cells they share, because θ depends on the domain."
        )
    fields, noise = [], []
    for side, route in zip(sides, routes, strict=True):
        stages = stages_within(common, route, nested and same_cells(side.grid, coarse.grid))
        fields.append(moved_onto(coarse, common, side, stages))
        noise.append(noise_left(stages, common.shape))
    return CommonGrid(fields, coarse.field, notes, noise, nested)


def coarsest(sides: Sequence[Study]) -> Study:
    """The first of those with the largest cells."""
    sizes = [cell_size(side) for side in sides]
    return next(s for s, size in zip(sides, sizes, strict=True) if size * 1.001 >= max(sizes))


def common_cells(covered: np.ndarray, coarse: Study) -> np.ndarray:
    """The cells (y, x) of which at least half is `covered` by all sides."""
    common = (covered >= 0.5 - 1e-9).reshape(coarse.grid.shape)
    if common.sum() < 2:
        raise DataError("The datasets share no area; choose datasets that overlap.")
    return common


def stages_within(common: np.ndarray, route: Sequence[Weights], stays: bool) -> list[Weights]:
    """The averages of a route that ends on the `common` cells; none for a side that `stays`."""
    return [] if stays else [*route[:-1], only_rows(common, route[-1])]


def moved_onto(
    coarse: Study, common: np.ndarray, side: Study, stages: Sequence[Weights]
) -> xr.DataArray:
    """The side's field on the `common` cells of the coarse grid, averaged by these `stages`."""
    values = regridded(side.field.data, stages, common.shape) if stages else _masked(side, common)
    return _on_grid_of(coarse.field, values, side.field)


def on_common_domain(a: Study, b: Study) -> tuple[list[xr.DataArray], xr.DataArray, list[str]]:
    """The fields, owner and notes of `common_grid`, for two sides."""
    return common_grid([a, b])[:3]


def check_overlay(sides: Sequence[Study]) -> None:
    if len({side.grid.georeference.lon is None for side in sides}) > 1:
        raise DataError(
            "Only one of the datasets has longitudes and latitudes, so they cannot be overlaid; "
            "give the other its projection (crs)."
        )
    if len(units := dict.fromkeys(side.grid.units for side in sides)) > 1:
        raise DataError(
            f"The datasets measure distance in {' and in '.join(units)}; "
            "give both the same units (xy_units)."
        )


def route_through(overlaps: Overlaps, side: int, n_sides: int) -> list[Weights]:
    """The averages that take one side through every other side's grid, and to the coarsest."""
    grids = [side, *(other for other in range(n_sides) if other != side)]
    return [*(overlaps.means(*step) for step in pairwise(grids)), overlaps.tapered(grids[-1])]


def _block_notes(
    sides: Sequence[Study], coarse: Study, shares: Sequence[Weights], names: Sequence[str]
) -> list[str]:
    return [
        f"{names[index]} (cells of {_size_text(sides[index])}) was averaged by area onto "
        f"the grid of {_grid_text(sides, coarse, names)}, whose cells are blocks of its own."
        for index, own in enumerate(shares)
        if np.diff(own.indptr).max() > 1
    ]


def _smoothing_note(sides: Sequence[Study], coarse: Study, names: Sequence[str]) -> str:
    return (
        f"The grids (cells of {' and '.join(map(_size_text, sides))}) do not line up, so both "
        "sides are smoothed alike: each is averaged by area onto the other's grid, and then over "
        f"3 × 3 cells of the grid of {_grid_text(sides, coarse, names)}. Sizes are larger, and "
        "thresholds milder, than on a side's own grid."
    )


def _grid_text(sides: Sequence[Study], coarse: Study, names: Sequence[str]) -> str:
    return f"{names[sides.index(coarse)]} ({_size_text(coarse)})"


def _size_text(side: Study) -> str:
    return f"{cell_size(side):.3g} {side.grid.units}"


def _masked(side: Study, common: np.ndarray) -> Any:
    """A copy is spared where the side has no value outside the common domain."""
    if not side.record.survey(silent)[0].n_present[~common].any():
        return side.field.data
    return np.where(common, side.field.data, np.float32(np.nan))


def _on_grid_of(grid: xr.DataArray, values: Any, own: xr.DataArray) -> xr.DataArray:
    along_time = {name: c.variable for name, c in own.coords.items() if c.dims == own.dims[:1]}
    attrs = {name: value for name, value in own.attrs.items() if name != "grid_mapping"}
    attrs |= {"grid_mapping": "crs"} if "crs" in grid.coords else {}
    return xr.DataArray(values, along_time | spatial_coordinates(grid), grid.dims, own.name, attrs)
