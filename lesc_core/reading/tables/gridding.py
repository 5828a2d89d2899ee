"""Long tables, with one row for each cell and time, as a gridded Dataset."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from ...errors import AmbiguousInputError, ReadError
from ..coordinates.axes import role_of_name
from ..coordinates.times import date_text, is_dated
from ..formats.failures import reading
from ..formats.files import File
from ..formats.limits import ReadLimits
from ..formats.stored import Stored, lazy_dataset
from ..notes import Notes, listing
from ..selection import Selection
from ..variables import find_name, preference
from .columns import Column, Layout, layout_of
from .delimited import ROW_BYTES, TextTable
from .lattice import axis_of, is_safran, require_neighbours, spatial_coordinates
from .numerals import is_number, numbers
from .rows import Coded, ParquetTable, Rows, Table, decode_times, read_rows

_SIM2 = {
    "t": ("Daily mean temperature", "degC"),
    "tsup_h": ("Daily maximum of hourly temperature", "degC"),
    "tinf_h": ("Daily minimum of hourly temperature", "degC"),
    "preliq": ("Daily liquid precipitation", "mm"),
    "prenei": ("Daily solid precipitation", "mm"),
    "ff": ("Daily mean wind speed", "m s-1"),
    "hu": ("Daily mean relative humidity", "%"),
}


@dataclass(frozen=True)
class _Axis:
    """A dimension's labels, and for each file the index on it of each of that file's labels."""

    labels: np.ndarray
    indices: list[np.ndarray]
    keys: list[Coded]

    @classmethod
    def of(
        cls, keys: list[Coded], place: Callable[[np.ndarray], tuple[np.ndarray, ...]]
    ) -> "_Axis":
        labels, index = place(np.concatenate([key.labels for key in keys]))
        return cls(labels, np.split(index, np.cumsum([key.labels.size for key in keys])[:-1]), keys)

    def of_rows(self, file: int) -> np.ndarray:
        return self.indices[file][self.keys[file].codes]


def open_tables(
    files: list[File], selection: Selection, limits: ReadLimits, notes: Notes
) -> xr.Dataset:
    """All the files as one Dataset. Only the chosen column and period are held in memory."""
    name = listing((file.name for file in files), 4)
    layout, columns, value, parts = _read_files(files, selection, limits, notes)
    in_degrees = role_of_name(layout.x.key) == "lon" or selection.xy_units == "degrees"
    x = _Axis.of([part.x for part in parts], partial(axis_of, is_longitude=in_degrees))
    y = _Axis.of([part.y for part in parts], partial(axis_of, is_longitude=False))
    _require_one_grid(files, x, y)
    cells = [y.of_rows(i) * x.labels.size + x.of_rows(i) for i in range(len(parts))]
    require_neighbours(max(cells, key=len), x.labels.size, name)
    limits.check_grid(y.labels.size * x.labels.size)
    coords = spatial_coordinates(layout, x.labels, y.labels, selection, notes)
    safran = is_safran(layout, x.labels, y.labels)

    if len({part.time.labels.dtype.kind == "M" for part in parts}) > 1:
        raise ReadError(f"The times in {name} are of different types; open the files separately.")
    time = _Axis.of(
        [part.time for part in parts],
        lambda labels: np.unique(
            decode_times(labels, layout.time[0], selection, notes), return_inverse=True
        ),
    )
    extra = [
        _Axis.of([part.extra[i] for part in parts], _distinct) for i in range(len(layout.extra))
    ]
    names = (*(column.name for column in layout.extra), selection.time_axis or "time")
    axes = dict(zip(names, (*extra, time), strict=True))
    dims = (*axes, layout.y.name, layout.x.name)
    grid = (y.labels.size, x.labels.size)
    coords |= {dim: axis.labels for dim, axis in axes.items()}
    for i, column in enumerate(layout.mesh):
        mesh = np.full(grid, np.nan)
        for part, cell in zip(parts, cells, strict=True):
            mesh.ravel()[cell] = part.mesh[i].labels[part.mesh[i].codes]
        coords[column.name] = (dims[-2:], mesh)

    # SIM2 has one decimal, and decades of it are large.
    dtype = np.dtype(np.float32) if safran else np.result_type(*(part.values for part in parts))
    maps, slots = _maps(files, parts, list(axes.values()), cells, grid, dtype, limits, notes)
    variables = {}
    for column in columns:
        title, units = _SIM2.get(column.key.removesuffix("_q"), ("", "")) if safran else ("", "")
        attrs = {"long_name": title, "units": column.units or units}
        read = (
            partial(_take, maps, slots)
            if column == value
            else partial(_reread, files, selection, limits, column.name)
        )
        variables[column.name] = Stored(dims, slots.shape + grid, dtype, attrs, read)
    return lazy_dataset(variables, {}, name, limits).assign_coords(coords)


def _read_files(
    files: list[File], selection: Selection, limits: ReadLimits, notes: Notes
) -> tuple[Layout, list[Column], Column, list[Rows]]:
    """The first file's layout, numeric columns and chosen column, and the rows of every file."""
    found: list[tuple[Layout, list[Column], Column]] = []
    parts: list[Rows] = []
    for file in files:
        with reading(file.name):
            table: Table = (
                ParquetTable(file, limits)
                if file.format == "Parquet"
                else TextTable(file, selection, limits, notes)
            )
            layout = layout_of(table.columns, selection, file.name)
            columns = [column for column in layout.values if table.is_numeric(column)]
            value = _value_column(
                columns or list(layout.values), found[0][2] if found else None, selection, file
            )
            if found and [c.key for c in (*layout.extra, *layout.mesh)] != [
                c.key for c in (*found[0][0].extra, *found[0][0].mesh)
            ]:
                raise ReadError(
                    f"{files[0].name} and {file.name} have different columns; open them separately."
                )
            found.append((layout, columns or [value], value))
            rows = read_rows(table, layout, value, notes)
        parts.append(_in_period(rows, layout, selection))
        limits.check_decoded(sum(part.values.size for part in parts) * ROW_BYTES)
    return (*found[0], parts)


def _value_column(
    columns: list[Column], first: Column | None, selection: Selection, file: File
) -> Column:
    if first is None:
        by_name = {column.name: column for column in columns}
        default = min(by_name, key=preference)
        return by_name[find_name(selection.variable or default, list(by_name))]
    # Older SIM2 files add _Q to each name.
    for column in columns:
        if column.key.removesuffix("_q") == first.key.removesuffix("_q"):
            if column.units == first.units:
                return column
            raise ReadError(f"{file.name} has {first.name!r} in other units; convert it first.")
    raise ReadError(f"{file.name} has no column {first.name!r}; give tables with the same columns.")


def _in_period(rows: Rows, layout: Layout, selection: Selection) -> Rows:
    """Let go early of rows that the selection will drop. Their times stay among the labels."""
    # Running windows reach back before the period.
    if selection.running > 1 or not (selection.kept_months or selection.years):
        return rows
    with suppress(AmbiguousInputError):  # the other files may settle the order of day and month
        times = xr.DataArray(decode_times(rows.time.labels, layout.time[0], selection, Notes()))
        if is_dated(times):
            first, last = selection.years or (-np.inf, np.inf)
            wanted = (times.dt.year >= first - 1) & (times.dt.year <= last)
            wanted &= times.dt.month.isin(selection.kept_months or range(1, 13))
            # The first step is always kept, so that the grid can be seen.
            wanted[0] = True
            return rows.only(wanted.values[rows.time.codes])
    return rows


def _distinct(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    texts = [str(label) for label in labels]
    numeric = all(map(is_number, texts))
    return np.unique(
        numbers(texts, None, ".", "the table") if numeric else texts, return_inverse=True
    )


def _require_one_grid(files: list[File], x: _Axis, y: _Axis) -> None:
    for i, file in enumerate(files):
        if any(set(axis.indices[i]) != set(axis.indices[0]) for axis in (x, y)):
            raise ReadError(
                f"The grids of {files[0].name} and {file.name} differ; open them separately, or "
                "regrid one onto the other first."
            )


def _maps(
    files: list[File],
    parts: list[Rows],
    axes: list[_Axis],
    cells: list[np.ndarray],
    grid: tuple[int, int],
    dtype: np.dtype,
    limits: ReadLimits,
    notes: Notes,
) -> tuple[np.ndarray, np.ndarray]:
    """The maps that have rows, and the number of each step's map; the last one is empty."""
    shape = tuple(axis.labels.size for axis in axes)
    limits.check_axis(math.prod(shape), "time")
    steps = [
        np.ravel_multi_index([axis.of_rows(i) for axis in axes], shape) for i in range(len(parts))
    ]
    used = np.zeros(math.prod(shape), bool)
    for step in steps:
        used[step] = True
    slots = np.where(used, np.cumsum(used) - 1, used.sum())
    limits.check_decoded(int(used.sum()) * math.prod(grid) * dtype.itemsize)
    maps = np.full((used.sum() + 1, *grid), np.nan, dtype)
    filled = np.zeros(maps.shape, bool)
    for i, (file, part) in enumerate(zip(files, parts, strict=True)):
        places = slots[steps[i]] * math.prod(grid) + cells[i]
        repeated = filled.ravel()[places]
        part_of = filled[places.min() // math.prod(grid) : places.max() // math.prod(grid) + 1]
        before = np.count_nonzero(part_of)
        filled.ravel()[places] = True
        if np.count_nonzero(part_of) - before < places.size:
            repeated |= pd.Series(places).duplicated().to_numpy()
            when = date_text(axes[-1].labels[axes[-1].of_rows(i)[np.argmax(repeated)]])
            raise ReadError(
                f"Duplicate times for one cell ({repeated.sum():,} rows, the first {when}) in "
                f"{file.name}; give each cell and time one row."
            )
        with np.errstate(over="ignore"):
            maps.ravel()[places] = part.values
    absent = filled.any(axis=0).sum() * used.sum() - np.count_nonzero(filled)
    notes.count("Values missing because a cell has no row at some time", absent)
    return maps, slots.reshape(shape)


def _take(maps: np.ndarray, slots: np.ndarray, index: tuple[slice, ...]) -> np.ndarray:
    return maps[:, index[-2], index[-1]][slots[index[:-2]]]


def _reread(
    files: list[File], selection: Selection, limits: ReadLimits, name: str, index: tuple[slice, ...]
) -> np.ndarray:
    """Another column, such as a mask, costs another pass over the files."""
    whole = selection.replace(variable=name, months=None, season=None, years=None)
    return open_tables(files, whole, limits, Notes())[name].variable[index].values
