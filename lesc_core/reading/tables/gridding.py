"""Tables, taken as one row for each cell and time, as a gridded Dataset."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from ...errors import AmbiguousInputError, ReadError
from ..coordinates.dates import UnreadableDate, parse_dates
from ..coordinates.times import is_dated
from ..duplicates import allowance, which_copy
from ..formats.failures import reading
from ..formats.files import File
from ..formats.limits import ReadLimits
from ..formats.stored import Stored, lazy_dataset
from ..notes import Notes, listing
from ..selection import Selection
from ..subsets import is_one_run
from .columns import Column, Layout
from .delimited import ROW_BYTES
from .heads import TableHeader, chosen_column, heads_of, heads_with, plain_key
from .lattice import at_placeholders
from .numerals import is_number, numbers
from .placing import Placing, TableGrid
from .rows import Coded, TableRows, decode_times, read_rows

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
class _Labels:
    """A dimension's labels, and for each file the index on it of each of that file's labels."""

    labels: np.ndarray
    indices: list[np.ndarray]
    keys: list[Coded]

    @classmethod
    def of(
        cls, keys: list[Coded], place: Callable[[np.ndarray], tuple[np.ndarray, ...]]
    ) -> _Labels:
        labels, index = place(np.concatenate([key.labels for key in keys]))
        return cls(labels, np.split(index, np.cumsum([key.labels.size for key in keys])[:-1]), keys)

    def of_rows(self, file: int) -> np.ndarray:
        return self.indices[file][self.keys[file].codes]


def open_tables(
    files: list[File], selection: Selection, limits: ReadLimits, notes: Notes
) -> xr.Dataset:
    """All the files as one Dataset. Only the chosen column and period are held in memory."""
    heads = heads_of(files, selection, limits, notes)
    value, columns, naming = chosen_column(heads, selection)
    heads = heads_with(value, heads, notes)
    given, files, layout = files, [head.table.file for head in heads], heads[0].layout
    name = listing((file.name for file in files), 4)
    parts: list[TableRows] = []
    for head in heads:
        parts.append(_rows_of(head, value, selection, notes))
        limits.check_decoded(sum(part.values.size for part in parts) * ROW_BYTES)
    placing = Placing(files, parts, layout, selection, limits, notes)
    grid = placing.grid()

    if len({part.time.labels.dtype.kind == "M" for part in parts}) > 1:
        raise ReadError(f"The times in {name} are of different types; open the files separately.")
    time = _Labels.of(
        [part.time for part in parts],
        lambda labels: np.unique(
            decode_times(labels, layout.time[0], selection, notes), return_inverse=True
        ),
    )
    extra = [
        _Labels.of([part.extra[i] for part in parts], _distinct) for i in range(len(layout.extra))
    ]
    names = (*(column.name for column in layout.extra), selection.time_axis or "time")
    axes = dict(zip(names, (*extra, time), strict=True))
    dims = (*axes, *grid.dims)
    coords = grid.coords | {dim: axis.labels for dim, axis in axes.items()}

    # SIM2 has one decimal, and decades of it are large.
    dtype = np.dtype(np.float32) if grid.is_sim2 else np.result_type(*(p.values for p in parts))
    maps, slots = _maps(placing, grid, list(axes.values()), dtype)

    variables = {}
    for column in columns:
        title, units = _SIM2.get(plain_key(column), ("", "")) if grid.is_sim2 else ("", "")
        attrs = grid.attrs | {"long_name": title, "units": column.units or units}
        read = (
            partial(_take, maps, slots)
            if column == value
            else partial(_reread, given, selection, limits, column.name)
        )
        variables[column.name] = Stored(dims, slots.shape + grid.shape, dtype, attrs, read)
    dataset = lazy_dataset(variables, {}, name, limits).assign_coords(coords)
    if not naming:
        return dataset
    labels = [str(label) for label in dataset[naming].values]
    if taken := set(labels) & {*dataset.coords, ""}:
        raise ReadError(f"A variable in {name} cannot be called {taken.pop()!r}; rename it.")
    each = (dataset[value.name].isel({naming: i}, drop=True) for i in range(len(labels)))
    return xr.Dataset(dict(zip(labels, each, strict=True)))


def _rows_of(head: TableHeader, value: Column, selection: Selection, notes: Notes) -> TableRows:
    """A table's rows, without those at no place, on no day, or outside the chosen period."""
    layout, column = head.layout, head.columns[plain_key(value)]
    with reading(head.table.file.name):
        rows = read_rows(head.table, layout, column, notes)
    if len(layout.across.get(column, ())) > 1:
        notes.add(
            f"The table is wide, with a column for each {layout.parts[-1]}, and was read as the "
            "long table that it stands for."
        )
        rows = _on_real_days(rows, selection)
    elif layout.across:
        notes.add("Dates come from the file's name.")
    for stand_in in at_placeholders(rows.x.labels, rows.y.labels):
        at_x, at_y = ((key.labels == stand_in)[key.codes] for key in (rows.x, rows.y))
        if (nowhere := at_x & at_y).any():
            notes.count(f"Rows left out for the placeholder position {stand_in:g}", nowhere.sum())
            rows = rows.without(nowhere)
    return _in_period(rows, layout, selection)


def _on_real_days(rows: TableRows, selection: Selection) -> TableRows:
    """The rows without a wide table's fillers for dates that do not exist, like 30 February."""

    def exists(label: str) -> bool:
        with suppress(UnreadableDate):
            return bool(parse_dates([label], "ymd", selection.calendar or "standard").size)
        return False

    late = re.compile(r"\d{4}-(\w+-(29|30|31)|366)( .*)?")
    false = np.array([bool(late.fullmatch(t)) and not exists(t) for t in rows.time.labels])
    false = false[rows.time.codes]
    fillers = np.unique(rows.values[false])
    return rows.without(false) if false.any() and np.isfinite(fillers).sum() < 2 else rows


def _in_period(rows: TableRows, layout: Layout, selection: Selection) -> TableRows:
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
            # A total needs the step before, and a sum may be stamped just after its period.
            order = np.argsort(times.values)
            wanted[order] = np.convolve(wanted[order], np.ones(3))[1:-1] > 0
            # The first step is always kept, so that the grid can be seen.
            wanted[0] = True
            return rows.only(wanted.values[rows.time.codes])
    return rows


def _distinct(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    texts = [str(label) for label in labels]
    if is_one_run(runs := sorted(set(texts))):
        texts = [" and ".join(runs)] * len(texts)
    numeric = all(map(is_number, texts))
    return np.unique(
        numbers(texts, None, ".", "the table") if numeric else texts, return_inverse=True
    )


def _maps(
    placing: Placing, grid: TableGrid, axes: list[_Labels], dtype: np.dtype
) -> tuple[np.ndarray, np.ndarray]:
    """The maps that have rows, and the number of each step's map; the last one is empty."""
    files, parts, selection = placing.files, placing.parts, placing.selection
    limits, notes, n_cells = placing.limits, placing.notes, math.prod(grid.shape)
    shape = tuple(axis.labels.size for axis in axes)
    limits.check_axis(math.prod(shape), "time")
    steps = [
        np.ravel_multi_index([axis.of_rows(i) for axis in axes], shape) for i in range(len(parts))
    ]
    used = np.zeros(math.prod(shape), bool)
    for step in steps:
        used[step] = True
    slots = np.where(used, np.cumsum(used) - 1, used.sum())
    limits.check_decoded(int(used.sum()) * n_cells * dtype.itemsize)
    maps = np.full((used.sum() + 1, *grid.shape), np.nan, dtype)
    filled = np.zeros(maps.shape, bool)
    for i, part in enumerate(parts):
        places = slots[steps[i]] * n_cells + grid.cells[i]
        repeated = filled.ravel()[places]
        part_of = filled[places.min() // n_cells : places.max() // n_cells + 1]
        before = np.count_nonzero(part_of)
        filled.ravel()[places] = True
        with np.errstate(over="ignore"):
            values = part.values.astype(dtype, copy=False)
        if np.count_nonzero(part_of) - before < places.size:
            again = places[repeated]
            copies = pd.Series(np.r_[maps.ravel()[again], values], np.r_[again, places])
            copies = copies.groupby(level=0)
            differing = (copies.max() - copies.min() > allowance(values)).reindex(places).to_numpy()
            if differing.any() and selection.duplicates not in ("first", "last"):
                row = int(np.argmax(differing))
                holding = [f.place for f, s in zip(files, steps, strict=True) if steps[i][row] in s]
                when = axes[-1].labels[axes[-1].of_rows(i)[row]]
                mostly = bool(repeated[row] and 2 * differing.sum() > values.size)
                raise which_copy(f"{differing.sum():,} rows", when, holding, mostly, selection)
            which = f"keeping the {selection.duplicates}" if differing.any() else "being equal"
            notes.count(f"Duplicate rows counted once, {which}", (copies.size() - 1).sum())
            kept = copies.last() if selection.duplicates == "last" else copies.first()
            places, values = kept.index.to_numpy(), kept.to_numpy()
        maps.ravel()[places] = values
    absent = filled.any(axis=0).sum() * used.sum() - np.count_nonzero(filled)
    notes.count("Values missing because a cell has no row at some time", absent)
    return maps, slots.reshape(shape)


def _take(maps: np.ndarray, slots: np.ndarray, index: tuple[slice, ...]) -> np.ndarray:
    return maps[:, index[-2], index[-1]][slots[index[:-2]]]


def _reread(
    files: list[File], selection: Selection, limits: ReadLimits, name: str, index: tuple[slice, ...]
) -> np.ndarray:
    """Part of another column's maps, such as a mask's, from another pass over the files."""
    whole = selection.replace(variable=name, months=None, season=None, years=None)
    return open_tables(files, whole, limits, Notes())[name].variable[index].values
