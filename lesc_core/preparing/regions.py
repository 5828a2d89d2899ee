"""Choose a region (box, countries, land, mask) and coarsen the grid."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from .. import notation
from ..errors import DataError, OptionError
from ..execution.parallel import slices
from ..reading.coordinates import positions
from ..reading.coordinates.axes import role_of, text_attribute
from ..reading.notes import Notes
from ..reading.selection import Selection

_BLOCK_VALUES = 2**21


@dataclass(frozen=True)
class Region:
    """The rows and columns to read, and the cells to keep among them (None for all)."""

    window: dict[Any, slice | np.ndarray]
    keep: np.ndarray | None = None


def find_region(
    field: xr.DataArray, selection: Selection, mask: xr.DataArray | None, notes: Notes
) -> Region:
    if not (selection.box or selection.country or selection.land or mask is not None):
        return Region({})
    where = positions.georeference_of(field)
    keep = np.ones(field.shape[-2:], bool)

    def narrow(inside: np.ndarray, what: str) -> None:
        notes.count(f"Cells left out by {what}", (keep & ~inside).sum())
        keep[~inside] = False
        if not keep.any():
            west, south, east, north = extent_of(field)
            raise DataError(
                f"No cell is left by {what}; the grid spans {west:.4g} to {east:.4g} from west to "
                f"east and {south:.4g} to {north:.4g} from south to north."
            )

    if selection.box:
        narrow(_in_box(field, where.lon, where.lat, selection.box), "the box")
        if where.lon is not None and (left_out := notation.left_out_by(selection.box)):
            west, south, east, north = selection.box
            notes.caution(
                f"The box's west lies east of its east, so it keeps everything outside {left_out}; "
                f"give {east:g},{south:g},{west:g},{north:g} for what lies between, or "
                f"{east + 360:g} as its east if this is meant."
            )
    if selection.country or selection.land:
        from ..geometry import geography

        if where.lon is None or where.lat is None:
            raise OptionError("country and land need a grid with a place on Earth; give its crs.")
        if selection.country:
            inside = geography.country_mask(selection.country, where.lon, where.lat)
            narrow(inside, f"the borders of {', '.join(selection.country)}")
        if selection.land:
            narrow(geography.land_mask(where.lon, where.lat), "keeping land only")
    if mask is not None:
        narrow(marked(mask), f"the mask {selection.mask!r}")

    wraps = where.kind in ("geographic", "rotated") and positions.spans_the_globe(where.x)
    rows, columns = _span(keep.max(axis=1), False), _span(keep.max(axis=0), wraps)
    keep = keep[rows][:, columns]
    window = dict(zip(field.dims[-2:], (rows, columns), strict=True))
    return Region(window, None if keep.all() else keep)


def extent_of(field: xr.DataArray) -> tuple[float, float, float, float]:
    """West, south, east and north of the cell centres, in the terms that `box` takes."""
    where = positions.georeference_of(field)
    if where.lon is None or where.lat is None:
        y, x = (positions.axis_values(field[dim]) for dim in field.dims[-2:])
        return float(x.min()), float(y.min()), float(x.max()), float(y.max())
    lon = np.unique(where.lon)
    gaps = np.diff(lon, prepend=lon[-1] - 360)
    if gaps.max() < 5 or positions.spans_the_globe(lon):
        return -180.0, float(where.lat.min()), 180.0, float(where.lat.max())
    after_gap = int(np.argmax(gaps)) if gaps.max() > 1.5 * gaps[0] else 0
    return (
        float(lon[after_gap]),
        float(where.lat.min()),
        float(lon[after_gap - 1]),
        float(where.lat.max()),
    )


def _in_box(
    field: xr.DataArray, lon: np.ndarray | None, lat: np.ndarray | None, box: tuple[float, ...]
) -> np.ndarray:
    west, south, east, north = np.add(box, (-1e-5, -1e-5, 1e-5, 1e-5))
    if lon is None or lat is None:
        y, x = (positions.axis_values(field[dim]) for dim in field.dims[-2:])
        return np.outer((y >= south) & (y <= north), (x >= west) & (x <= east))
    width = east - west if east > west else (east - west) % 360
    return ((lon - west) % 360 <= width) & (lat >= south) & (lat <= north)


def marked(mask: xr.DataArray) -> np.ndarray:
    """Cells that are neither 0 nor missing; of a fraction or percentage, those from a half up."""
    values = np.nan_to_num(mask.values.astype(float))
    if text_attribute(mask.attrs, "units") in ("%", "percent"):
        return values >= 50
    return values >= 0.5 if values.min() >= 0 and values.max() <= 1.001 else values != 0


def _span(used: np.ndarray, wraps: bool) -> slice | np.ndarray:
    """The shortest run of indices that holds the used ones, across the seam if that is shorter."""
    index = np.flatnonzero(used)
    gaps = np.diff(index, prepend=index[-1] - used.size)
    if not wraps or gaps[0] == gaps.max():
        return slice(index[0], index[-1] + 1)
    first = int(np.argmax(gaps))
    return np.arange(index[first], index[first - 1] + used.size + 1) % used.size


def window_of(
    part: xr.DataArray, whole: xr.DataArray, factor: int
) -> tuple[dict[Any, np.ndarray], int]:
    """The rows and columns of `whole` that make up `part`, and 1 or `factor` to a cell."""
    from scipy.spatial import KDTree

    ours, theirs = (_points(field) for field in (part, whole))
    if ours.shape[-1] == theirs.shape[-1] and min(theirs.shape[:2]) > 1:
        tree = KDTree(theirs.reshape(-1, theirs.shape[-1]))
        cell = np.median(np.linalg.norm(np.diff(theirs, axis=0), axis=-1))
        for size in dict.fromkeys((1, factor)):
            # Away from the poles, the nearest cell to a block's centre lies in the block.
            row, column = len(ours) // 2, ours.shape[1] // 2
            near = np.unravel_index(tree.query(ours[row, column])[1], theirs.shape[:2])
            for up, down, left in product((1, -1), range(size), range(size)):
                rows = near[0] + up * (np.arange(len(ours) * size) - row * size - down)
                columns = near[1] + np.arange(ours.shape[1] * size) - column * size - left
                rows, columns = rows % len(theirs), columns % theirs.shape[1]
                found = _block_means(np.moveaxis(theirs[rows][:, columns], -1, 0), size)
                if np.abs(np.moveaxis(found, 0, -1) - ours).max() < cell / 4:
                    return dict(zip(whole.dims[-2:], (rows, columns), strict=True)), size
    raise DataError(f"The grid of {whole.name!r} is not that of the field; regrid it first.")


def _points(field: xr.DataArray) -> np.ndarray:
    where = positions.georeference_of(field)
    if where.lon is None or where.lat is None:
        return np.stack(np.meshgrid(where.x, where.y), axis=-1)
    return positions.unit_vectors(where.lon, where.lat)


def with_monotonic_longitudes(field: xr.DataArray) -> xr.DataArray:
    """Relabel a region across the seam, such as 350…10, as -10…10."""
    x = field[field.dims[-1]]
    in_degrees = text_attribute(x.attrs, "units").startswith("degree")
    if not in_degrees or positions.is_monotonic(positions.axis_values(x)):
        return field
    lon = np.unwrap(positions.axis_values(x), period=360)
    lon -= 360 * (int(lon.max() >= 360) - int(lon.min() < -180))
    return field.assign_coords({x.name: (x.dims, lon, x.attrs)})


def coarsen(field: xr.DataArray, factor: int, notes: Notes) -> xr.DataArray:
    """Means of square blocks of cells; a block is missing where over half its cells are."""
    y, x = field.dims[-2:]
    rows, columns = field.shape[-2:]
    if min(rows, columns) < 2 * factor:
        raise OptionError(f"coarsen {factor} is too much for {rows} × {columns} cells; use less.")
    notes.add(f"Averaged blocks of {factor} × {factor} cells.")
    notes.count(
        "Rows and columns at the edge too few for a block", rows % factor + columns % factor
    )
    field = field.isel({y: slice(rows - rows % factor), x: slice(columns - columns % factor)})
    means = _means_of_blocks(field.data, factor)
    coarse = field.isel({y: slice(None, None, factor), x: slice(None, None, factor)}).copy(
        data=means
    )

    centres: dict[Any, Any] = {}
    for name, axis in field.coords.items():
        if axis.dims in ((y,), (x,)) and axis.dtype.kind in "fiu":
            values = positions.axis_values(axis)
            values = np.unwrap(values, period=360) if role_of(name, axis) == "lon" else values
            centres[name] = (axis.dims, values.reshape(-1, factor).mean(axis=1), axis.attrs)
    if (mesh := positions.lon_lat_mesh(field)) is not None:
        vectors = positions.unit_vectors(*positions.fill_positions(mesh[0].values, mesh[1].values))
        middles = np.moveaxis(_block_means(np.moveaxis(vectors, -1, 0), factor), 0, -1)
        for old, new in zip(mesh, positions.lon_lat_of(middles), strict=True):
            centres[old.name] = ((y, x), new, old.attrs)
    if x not in field.coords:  # distances stay in cells of the original grid
        centres |= {d: np.arange(field.sizes[d]).reshape(-1, factor).mean(axis=1) for d in (y, x)}
    stale = [name for name, c in coarse.coords.items() if {y, x} & set(c.dims)]
    return coarse.drop_vars(stale).assign_coords(centres)


def _means_of_blocks(cells: Any, factor: int) -> Any:
    """Of a Dask array, or of values in memory, which are taken a few maps at a time."""
    if isinstance(cells, np.ndarray):
        means = np.empty_like(cells[:, ::factor, ::factor], order="C")
        for steps in slices(len(cells), _BLOCK_VALUES // cells[0].size):
            means[steps] = _block_means(cells[steps], factor)
        return means
    cells = cells.rechunk({a: max(1, cells.chunksize[a] // factor) * factor for a in (1, 2)})
    chunks = (cells.chunks[0], *(tuple(n // factor for n in sizes) for sizes in cells.chunks[1:]))
    return cells.map_blocks(_block_means, factor, chunks=chunks, dtype=cells.dtype)


def _block_means(values: np.ndarray, factor: int) -> np.ndarray:
    def sums(terms: np.ndarray, dtype: type) -> np.ndarray:
        # Adding whole rows and columns is three times as fast as summing over short axes.
        rows = sum(
            (terms[:, i::factor] for i in range(1, factor)), terms[:, ::factor].astype(dtype)
        )
        return sum((rows[..., i::factor] for i in range(1, factor)), rows[..., ::factor])

    known = ~np.isnan(values)
    count = sums(known, np.int32)
    means = sums(np.where(known, values, 0), float) / np.maximum(count, 1)
    return np.where(2 * count >= factor**2, means, np.nan).astype(values.dtype)
