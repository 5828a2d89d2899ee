"""Bringing two fields to the coarser grid and to the cells that both cover."""

from typing import Any

import numpy as np
import xarray as xr
from scipy import ndimage, sparse
from scipy.spatial import KDTree

from ..errors import DataError
from ..execution.parallel import slices
from ..execution.progress import silent
from ..geometry import Grid
from ..geometry.sphere import EARTH_RADIUS_KM, unit_vectors
from ..results import spatial_coordinates
from ..study import Study

MAX_SAMPLES = 2**23


def on_common_domain(a: Study, b: Study) -> tuple[list[xr.DataArray], xr.DataArray, list[str]]:
    """Both fields on one grid, missing outside their common domain; whose grid it is; notes."""
    if (a.grid.georeference.lon is None) != (b.grid.georeference.lon is None):
        raise DataError(
            "Only one of the datasets has longitudes and latitudes, so they cannot be overlaid; "
            "give the other its projection (crs)."
        )
    if a.grid.units != b.grid.units:
        raise DataError(
            f"The datasets measure distance in {a.grid.units} and in {b.grid.units}; "
            "give both the same units (xy_units)."
        )
    coarse, fine = (b, a) if _cell_size(b) > _cell_size(a) * 1.001 else (a, b)
    notes = []
    if _same_cells(coarse.grid, fine.grid):
        values, covered = fine.field.data, fine.domain
    else:
        weights = _overlaps(fine, coarse)
        covered = (weights.sum(axis=1) >= 0.5).reshape(coarse.grid.shape)
        values = _averaged(fine.field.data, weights, coarse.grid.shape)
        if np.diff(weights.indptr).max() > 1:
            moved, kept = ("A", "B") if fine is a else ("B", "A")
            sizes = [f"{_cell_size(side):.3g} {a.grid.units}" for side in (fine, coarse)]
            notes.append(
                f"{moved} (cells of {sizes[0]}) was averaged by area onto the grid of {kept} "
                f"({sizes[1]}). Averaging smooths a field, so {moved}'s events come out somewhat "
                "larger than on its own grid."
            )
    common = coarse.domain & covered
    if common.sum() < 2:
        raise DataError("The two datasets share no area; choose datasets that overlap.")
    if common.sum() != coarse.domain.sum() or common.sum() != fine.domain.sum():
        notes.append(
            f"Both are analysed on the {common.sum():,} cells they share, because θ depends on "
            "the domain."
        )
    fields = []
    for side in (a, b):
        own = values if side is fine else side.field.data
        # A copy is spared where the side has no value outside the common domain.
        is_inside = (
            own is side.field.data and not side.record.survey(silent)[0].n_present[~common].any()
        )
        masked = own if is_inside or common.all() else np.where(common, own, np.float32(np.nan))
        fields.append(_on_grid_of(coarse.field, masked, side.field))
    return fields, coarse.field, notes


def _cell_size(study: Study) -> float:
    return float(np.sqrt(np.median(study.grid.cell_area[study.domain])))


def _positions(grid: Grid) -> np.ndarray:
    """Cell centres (axis, y, x) in a space that all comparable grids share."""
    where = grid.georeference
    if where.lon is None or where.lat is None:
        return np.stack(np.meshgrid(where.x, where.y))
    return EARTH_RADIUS_KM * unit_vectors(where.lon, where.lat)


def _same_cells(first: Grid, second: Grid) -> bool:
    return first.shape == second.shape and np.allclose(
        _positions(first), _positions(second), rtol=0, atol=0.01 * first.cell_size
    )


def _with_margin(grid: Grid) -> np.ndarray:
    return np.pad(_positions(grid), [(0, 0), (1, 1), (1, 1)], "reflect", reflect_type="odd")


def _overlaps(source: Study, target: Study) -> sparse.csr_array:
    """The share of each target cell that lies in each cell of the source's domain.

    It is counted on a lattice of points within the target cell, which serves all kinds of grid.
    """
    padded = _with_margin(source.grid)
    points = padded.reshape(len(padded), -1).T
    numbers = np.arange(source.domain.size).reshape(source.domain.shape)
    owner = np.pad(np.where(source.domain, numbers, -1), 1, constant_values=-1).ravel()
    # The margin catches points beyond the frame, except where the globe closes on itself.
    keep = np.ones(padded.shape[1:], bool)
    keep[:, [0, -1]] = not source.grid.wraps
    tree, owner = KDTree(points[keep.ravel()]), owner[keep.ravel()]

    rows, cols = np.nonzero(target.domain)
    wanted = max(4 * round(_cell_size(target) / _cell_size(source)), 8)
    side = int(np.clip(np.sqrt(MAX_SAMPLES / rows.size), 2, wanted))
    offsets = (np.indices((side, side)).reshape(2, 1, -1) + 0.5) / side - 0.5
    index = (np.stack([rows, cols])[:, :, None] + 1 + offsets).reshape(2, -1)
    samples = [ndimage.map_coordinates(axis, index, order=1) for axis in _with_margin(target.grid)]
    found = owner[tree.query(np.transpose(samples))[1]]
    cells = np.repeat(np.flatnonzero(target.domain), side**2)
    inside = found >= 0
    shares = np.full(inside.sum(), 1 / side**2)
    shape = (target.domain.size, source.domain.size)
    return sparse.csr_array((shares, (cells[inside], found[inside])), shape)


def _averaged(values: Any, weights: sparse.csr_array, shape: tuple[int, int]) -> Any:
    """Weighted means; missing on the steps when under half of a cell has data."""
    dtype = np.result_type(values.dtype, np.float32)

    def of_steps(block: np.ndarray) -> np.ndarray:
        means = np.empty((len(block), *shape), dtype)
        for steps in slices(len(block), 2**22 // weights.shape[1]):
            maps = block[steps].reshape(-1, weights.shape[1]).T
            known = np.isfinite(maps)
            share = weights @ known.astype(float)
            mean = weights @ np.where(known, maps, 0.0) / np.where(share >= 0.5, share, np.nan)
            means[steps] = mean.T.reshape(-1, *shape)
        return means

    if isinstance(values, np.ndarray):
        return of_steps(values)
    maps = values.rechunk({0: "auto", 1: -1, 2: -1})
    return maps.map_blocks(
        of_steps, chunks=(maps.chunks[0], *shape), meta=np.empty((0,) * 3, dtype)
    )


def _on_grid_of(grid: xr.DataArray, values: Any, own: xr.DataArray) -> xr.DataArray:
    along_time = {name: c.variable for name, c in own.coords.items() if c.dims == own.dims[:1]}
    attrs = {name: value for name, value in own.attrs.items() if name != "grid_mapping"}
    attrs |= {"grid_mapping": "crs"} if "crs" in grid.coords else {}
    return xr.DataArray(values, along_time | spatial_coordinates(grid), grid.dims, own.name, attrs)
