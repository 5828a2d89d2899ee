"""The rows of one CSV or Parquet file, with keys as codes into their few distinct labels."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import xarray as xr

from ...errors import AmbiguousInputError, ReadError
from ..coordinates.dates import UnreadableDate, date_from, parse_dates
from ..coordinates.times import decode
from ..formats.files import File
from ..formats.limits import ReadLimits
from ..notes import Notes
from ..selection import Selection
from .columns import ACROSS, Column, Layout
from .delimited import ROW_BYTES, TextTable
from .numerals import MISSING, is_number, numbers, tidy


class ParquetTable:
    """A Parquet file, with the interface of `TextTable`."""

    given_mark = usual_mark = None

    def __init__(self, file: File, limits: ReadLimits) -> None:
        self.file, self.limits = file, limits
        with file.path.open("rb") as raw:
            self.schema = pyarrow.parquet.ParquetFile(raw).schema_arrow
        names = ["" if name.startswith("__index_level") else name for name in self.schema.names]
        self.columns = [Column.from_heading(*heading) for heading in enumerate(names)]

    def is_numeric(self, column: Column) -> bool:
        kinds = (
            pa.types.is_floating,
            pa.types.is_integer,
            pa.types.is_decimal,
            pa.types.is_boolean,
        )
        return any(is_kind(self.schema.field(column.index).type) for is_kind in kinds)

    def count_rows(self, enough: int) -> int:
        with self.file.path.open("rb") as raw:
            return pyarrow.parquet.ParquetFile(raw).metadata.num_rows

    def read(self, keys: Sequence[Column], value: Column, *more: Column) -> list[pa.ChunkedArray]:
        names = [self.schema.field(column.index).name for column in (*keys, value, *more)]
        with self.file.path.open("rb") as raw:
            parquet = pyarrow.parquet.ParquetFile(raw)
            self.limits.check_decoded(parquet.metadata.num_rows * (1 + len(more)) * ROW_BYTES)
            table = parquet.read(names)
        return [table[name] for name in names]


Table = TextTable | ParquetTable


@dataclass(frozen=True)
class Coded:
    """A column whose row i holds `labels[codes[i]]`."""

    labels: np.ndarray
    codes: np.ndarray

    @classmethod
    def of(cls, column: pa.ChunkedArray) -> Coded:
        """Text becomes str, and an absent entry an empty text, NaN or NaT."""
        if pa.types.is_dictionary(column.type) and column.null_count:
            column = column.cast(column.type.value_type)
        if not pa.types.is_dictionary(column.type):
            column = column.dictionary_encode("encode")
        coded = column.unify_dictionaries().combine_chunks()
        labels = coded.dictionary.to_numpy(zero_copy_only=False)
        if labels.dtype == np.float32:
            labels = labels.astype(str).astype(float)
        elif labels.dtype == object:
            labels = np.array([_as_text(label) for label in labels], dtype=object)
        return cls(labels, coded.indices.to_numpy())

    def rows(self, keep: np.ndarray) -> Coded:
        codes, used = pd.factorize(self.codes[keep])
        return Coded(self.labels[used], codes.astype(np.int32))


def _as_text(label: Any) -> str:
    text = label.decode("utf-8", "replace") if isinstance(label, bytes) else label
    return "" if text is None else str(text).strip().strip('"').strip()


@dataclass(frozen=True)
class TableRows:
    """A table's values with their keys. The labels of `time` are texts, numbers or dates."""

    x: Coded
    y: Coded
    time: Coded
    extra: list[Coded]
    mesh: list[Coded]
    values: np.ndarray

    def without(self, dropped: np.ndarray) -> TableRows:
        """Fewer rows, and only the labels that they have."""
        return self._kept(~dropped, Coded.rows)

    def only(self, keep: np.ndarray) -> TableRows:
        """Fewer rows, with the same labels."""
        return self._kept(keep, lambda key, keep: Coded(key.labels, key.codes[keep]))

    def _kept(self, keep: np.ndarray, cut: Callable[[Coded, np.ndarray], Coded]) -> TableRows:
        x, y, time = (cut(key, keep) for key in (self.x, self.y, self.time))
        extra, mesh = ([cut(key, keep) for key in keys] for keys in (self.extra, self.mesh))
        return TableRows(x, y, time, extra, mesh, self.values[keep])


def read_rows(table: Table, layout: Layout, value: Column, notes: Notes) -> TableRows:
    """The keys and one column of values. A wide table gives the rows of its long form."""
    keys = [layout.x, layout.y, *layout.time, *layout.extra, *layout.mesh]
    keys = [column for column in keys if column.index != ACROSS]
    across = layout.across.get(value, {value: ""})
    columns = table.read(keys, *across)
    raw = columns[len(keys) :]
    if not len(raw[0]):
        raise ReadError(f"{table.file.name} has a header and no rows; export it again.")
    coded = dict(zip(keys, map(Coded.of, columns[: len(keys)]), strict=True))
    keep = _rows_with_data(coded, layout, table.file.name, notes)
    if keep is not None:
        coded = {column: found.rows(keep) for column, found in coded.items()}

    def numeric(column: Column, found: Coded) -> Coded:
        if found.labels.dtype != object:
            return Coded(found.labels.astype(float), found.codes)
        where = f"the column {column.name!r} of {table.file.name}"
        return Coded(
            numbers(list(found.labels), table.given_mark, table.usual_mark, where), found.codes
        )

    if len({column.type for column in raw}) > 1:
        raw = [column.cast(pa.float64()) for column in raw]
    stacked = pa.chunked_array([chunk for column in raw for chunk in column.chunks], raw[0].type)
    keep = keep if keep is None else np.tile(keep, len(raw))
    if pa.types.is_floating(stacked.type):
        data = stacked.to_numpy()[slice(None) if keep is None else keep]
    else:
        texts = Coded.of(stacked) if keep is None else Coded.of(stacked).rows(keep)
        data = numeric(value, texts).labels[texts.codes]
    if layout.across:
        codes = np.arange(len(raw), dtype=np.int32).repeat(data.size // len(raw))
        coded = {c: Coded(key.labels, np.tile(key.codes, len(raw))) for c, key in coded.items()}
        coded[layout.time[-1]] = Coded(np.array(list(across.values()), object), codes)
    x, y, *mesh = (numeric(column, coded[column]) for column in (layout.x, layout.y, *layout.mesh))
    time = _one_time_column(
        dict(zip(layout.parts, map(coded.__getitem__, layout.time), strict=True))
    )
    return TableRows(x, y, time, [coded[column] for column in layout.extra], mesh, data)


def _rows_with_data(
    coded: dict[Column, Coded], layout: Layout, name: str, notes: Notes
) -> np.ndarray | None:
    """All but empty rows and repeats of the header; None if that is every row."""
    keys = (layout.x, layout.y, layout.time[0] if layout.time[0] in coded else layout.y)
    blank = [np.array([_is_blank(label, c) for label in coded[c].labels]) for c in keys]
    if not any(labels.any() for labels in blank):
        return None
    absent = np.array([labels[coded[c].codes] for labels, c in zip(blank, keys, strict=True)])
    # A remark in a spreadsheet's first cell leaves the other two keys empty.
    wordy = np.array([np.array([*map(_is_words, coded[c].labels)])[coded[c].codes] for c in keys])
    empty = (absent | wordy).all(axis=0) & (absent.sum(axis=0) >= 2)
    if (partly := absent.any(axis=0) & ~empty).any():
        row = int(np.argmax(partly))
        raise ReadError(
            f"Data row {row + 1:,} of {name} has no {keys[int(np.argmax(absent[:, row]))].name}; "
            "give every row its position and time."
        )
    if empty.all():
        raise ReadError(f"{name} has a header and no rows; export it again.")
    notes.count("Rows without data passed over", empty.sum())
    return ~empty


def _is_words(label: Any) -> bool:
    return not str(label)[:1].isdigit() and not is_number(str(label))


def _is_blank(label: Any, column: Column) -> bool:
    if not isinstance(label, str):
        return bool(pd.isna(label))
    return tidy(label) in MISSING or Column.from_heading(0, label).key == column.key


def _one_time_column(parts: dict[str, Coded]) -> Coded:
    """Join the parts of a date, or a date and a time of day, into one text."""
    if len(parts) == 1:
        return next(iter(parts.values()))
    if "year" in parts and "hour" in parts and not _is_clock(parts["hour"].labels):
        return parts["hour"]  # a column called time, which tells it all
    codes = np.int64(0)
    for part in parts.values():
        codes = pd.factorize(codes * part.labels.size + part.codes)[0]
    first = np.unique(codes, return_index=True)[1]
    texts = [map(_part_text, part.labels[part.codes[first]]) for part in parts.values()]
    rows = (dict(zip(parts, row, strict=True)) for row in zip(*texts, strict=True))
    return Coded(np.array([date_from(row) for row in rows], object), np.asarray(codes))


def _is_clock(labels: np.ndarray) -> bool:
    clock = re.compile(r"[0-2]?\d|[0-2]?\d?[0-5][05]|\d\d?[:h]\d\d.*")
    return all(clock.fullmatch(_part_text(label)) for label in labels)


def _part_text(label: Any) -> str:
    if isinstance(label, np.datetime64):
        return str(label.astype("datetime64[s]")).removesuffix("T00:00:00")
    return str(label).removesuffix(".0")


def decode_times(
    labels: np.ndarray, column: Column, selection: Selection, notes: Notes
) -> np.ndarray:
    """Dates for a table's time labels, or else the numbers that order its steps."""
    if labels.dtype.kind == "M":
        return labels
    texts = [_part_text(label) for label in labels]
    units = selection.time_units or column.units
    compact = all(text.isdecimal() and len(text) == 8 for text in texts) and " since " not in units
    numeric = all(map(is_number, texts))
    if compact or not numeric:
        try:
            return parse_dates(texts, selection.date_order, selection.calendar or "standard")
        except UnreadableDate:
            if not numeric or "time" not in column.key:
                raise
    counts = numbers(texts, None, ".", f"the column {column.name!r}")
    coordinate = xr.DataArray(counts, name=column.key, attrs={"units": column.units})
    if (dates := decode(coordinate, selection, notes)) is not None:
        return dates
    if column.key.startswith("dat") and counts.min() > 10_000:
        raise AmbiguousInputError(
            f"The column {column.name!r} holds numbers such as {texts[0]}, not dates; set "
            "time_units, to 'days since 1899-12-30' if they come from a spreadsheet.",
            "time_units",
            ("days since 1899-12-30", "seconds since 1970-01-01"),
        )
    return counts


Rows = TableRows  # Its name in an earlier release.
