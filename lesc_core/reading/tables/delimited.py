"""Text tables: find the encoding, separator and header, then let Arrow read the columns."""

import codecs
import csv
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from ...errors import ReadError
from ..formats.failures import NoRecordError
from ..formats.files import File
from ..formats.limits import ReadLimits
from ..notes import Notes
from ..selection import SEPARATORS, Selection
from .columns import Column, spatial_columns
from .numerals import MISSING, evident_mark, is_number

ROW_BYTES = 24
_HEAD_BYTES = 2**18
_HEAD_LINES = 400
_BLOCK_BYTES = 2**23
_MARKS = {"point": ".", "comma": ",", None: None}
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_LEGACY = ["cp1252", "cp1250", "cp1251", "mac_roman", "cp850", "cp932", "gb18030"]
_LINE_END = re.compile(r"\r\r\n|\r\n|\r|\n")
_LINE_BYTES = re.compile(_LINE_END.pattern.encode())
_UNIT = re.compile(r"(?<=\d) ?[^\d\s.,:/-]\D{0,5}$")
_TEXT = pa.dictionary(pa.int32(), pa.binary())


class TextTable:
    """A CSV file, gzipped or not, of which only the head is read until `read` is called."""

    def __init__(self, file: File, selection: Selection, limits: ReadLimits, notes: Notes) -> None:
        self.file, self.limits, self.notes = file, limits, notes
        with file.path.open("rb") as raw:
            self.gzipped = raw.read(2) == b"\x1f\x8b"
        with self._bytes() as stream:
            head, size = stream.read(_HEAD_BYTES), _HEAD_BYTES
            # The lines of a wide table are long.
            while len(head) == size < _BLOCK_BYTES and len(_LINE_BYTES.split(head, 20)) < 20:
                head, size = head + stream.read(size), 2 * size
        self.encoding = selection.encoding or _encoding_of(head)
        if self.encoding in _LEGACY and not selection.encoding:
            notes.add(f"The text is not UTF-8 and was read as {self.encoding}; see encoding.")
        text = head.decode(self.encoding, "replace")
        lines = _LINE_END.split(text)[: -1 if len(head) == size else None][:_HEAD_LINES]
        self.separator, header, rows = _find_header(lines, selection, file.name)
        self.columns = [Column.from_heading(*heading) for heading in enumerate(rows[header])]
        first = header + 1
        if _holds_units(rows[first : first + 1], self.columns, selection):
            units = dict(enumerate(rows[first]))
            self.columns = [
                Column(c.index, c.name, c.units or units.get(c.index, "").strip())
                for c in self.columns
            ]
            first += 1
        notes.count(
            "Lines passed over above the header", sum(map(bool, map(str.strip, lines[:header])))
        )
        self.skipped = first
        body = (
            row for row, line in zip(rows[first:], lines[first:], strict=True) if line[:1] != "#"
        )
        self.sample = [row for row in body if len(row) > 1 and any(map(str.strip, row))]
        if not self.sample:
            raise ReadError(f"{file.name} has a header and no rows; export it again.")
        self.width = max({len(row) for row in self.sample}, key=[len(r) for r in self.sample].count)
        self._check_width()
        self.given_mark = _MARKS[selection.decimal]
        self.usual_mark = evident_mark(cell for row in self.sample for cell in row)

    def _check_width(self) -> None:
        named = max((column.index + 1 for column in self.columns if column.name), default=0)
        if self.width == named + 1 and self._numbered():
            # R writes row names without a heading.
            self.columns = [Column(c.index + 1, c.name, c.units) for c in self.columns]
        elif self.width < named or any(
            cell.strip() for row in self.sample for cell in row[len(self.columns) :]
        ):
            raise ReadError(
                f"{self.file.name} has {named} headings but rows of {self.width} fields; give each "
                "column one heading, and quote numbers that contain the separator."
            )

    def _numbered(self) -> bool:
        """Not if the last field is always empty: then rows just end with a separator."""
        counts_up = [row[0] for row in self.sample] == [str(n + 1) for n in range(len(self.sample))]
        return counts_up and any(row[-1].strip() for row in self.sample)

    def is_numeric(self, column: Column) -> bool:
        cells = [row[column.index] for row in self.sample if len(row) == self.width]
        # "20.5 °C" counts, so that its column is refused and not silently replaced by another.
        return 2 * sum(is_number(c) or is_number(_UNIT.sub("", c)) for c in cells) >= len(cells)

    def count_rows(self, enough: int) -> int:
        """Counting stops beyond `enough`, and gives 0 for a file too small to hold so many."""
        count = 0
        if self.gzipped or self.file.path.stat().st_size > 2 * self.width * enough:
            for block in self._blocks():
                count += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
                if count > enough:
                    break
        return count

    def read(self, keys: Sequence[Column], value: Column, *more: Column) -> list[pa.ChunkedArray]:
        """The keys as encoded text, then the values: as numbers if they are plainly written."""
        types = {str(column.index): _TEXT for column in keys}
        names = [str(column.index) for column in (value, *more)]
        cells = (row[int(name)] for row in self.sample if len(row) == self.width for name in names)
        mark = self.given_mark or evident_mark(cells) or self.usual_mark
        try:
            if mark:
                return self._read(types | dict.fromkeys(names, pa.float64()), mark, len(names))
        except pa.ArrowInvalid:
            pass
        return self._read(types | dict.fromkeys(names, _TEXT), ".", len(names))

    def _read(
        self, types: dict[str, pa.DataType], mark: str, per_row: int
    ) -> list[pa.ChunkedArray]:
        remarks: list[str] = []
        broken: list[str] = []

        def odd_row(row: Any) -> str:
            cells = [cell for cell in row.text.split(self.separator) if cell.strip(' \t\x1a"')]
            if cells and not cells[0].startswith("#") and (cells[1:] or cells[0][0].isdigit()):
                broken.append(row.text)
                return "error"
            remarks.extend(cells[:1])
            return "skip"

        options = (
            pyarrow.csv.ReadOptions(
                column_names=list(map(str, range(self.width))),
                block_size=2**20 if self.width < 200 else 2 * _BLOCK_BYTES + 2**20,
            ),
            pyarrow.csv.ParseOptions(delimiter=self.separator, invalid_row_handler=odd_row),
            pyarrow.csv.ConvertOptions(
                column_types=types,
                include_columns=list(types),
                decimal_point=mark,
                null_values=[*MISSING, *map(str.upper, MISSING), "NaN"],
            ),
        )
        parts, rows = [], 0
        try:
            for block in self._blocks():
                parts.append(pyarrow.csv.read_csv(pa.BufferReader(block), *options))
                rows += parts[-1].num_rows
                self.limits.check_decoded(rows * per_row * ROW_BYTES)
        except pa.ArrowInvalid:
            if not broken:
                raise
            raise ReadError(
                f"The row {broken[0][:60]!r} of {self.file.name} does not have {self.width} "
                "fields; if the file is truncated download it again, else correct the row."
            ) from None
        self.notes.count("Lines of remarks passed over", len(remarks))
        return pa.concat_tables(parts).columns

    def _bytes(self) -> pa.NativeFile:
        return pa.input_stream(pa.OSFile(str(self.file.path)), "gzip" if self.gzipped else None)

    def _blocks(self) -> Iterator[bytes]:
        """The rows below the header as UTF-8, in blocks of whole lines."""
        decoder = codecs.getincrementaldecoder(self.encoding)("replace")
        recode = self.encoding != "utf-8"
        size, rest = 0, b""
        with self._bytes() as stream:
            while True:
                block = stream.read(_BLOCK_BYTES)
                first, last = size == 0, not block
                size += len(block)
                if self.gzipped:
                    self.limits.check_unpacked(size, self.file.name)
                block = rest + (decoder.decode(block, last).encode() if recode else block)
                if first:
                    block = _LINE_BYTES.split(block, self.skipped)[-1]
                end = len(block) if last else max(block.rfind(b"\n"), block.rfind(b"\r")) + 1
                block, rest = block[:end], block[end:]
                if len(rest) > _BLOCK_BYTES:
                    raise ReadError(f"{self.file.name} has a line of megabytes; give a long table.")
                if self.separator == " ":
                    block = re.sub(rb"[ \t]+", b" ", re.sub(rb"(?m)^[ \t]+|[ \t]+\r?$", b"", block))
                if block and not block.isspace():
                    yield block
                if last:
                    return


def _encoding_of(head: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    if head.count(0) > len(head) / 4:
        bits = 32 if head.count(0) > len(head) * 0.6 else 16
        return f"utf-{bits}-{'be' if head[0] == 0 else 'le'}"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        from charset_normalizer import from_bytes

        # The encoding can change a heading or a month's name, never a number.
        unusual = b"\n".join(line for line in head.splitlines() if not line.isascii())
        fits = {
            match.encoding: match.chaos
            for match in from_bytes(unusual, cp_isolation=_LEGACY, threshold=1)
        }
        western = not re.search(rb"[\x80-\xff]{3}|[\x81-\x90\x9d\xa1\xf8]", unusual)
        return "cp1252" if western else min(_LEGACY, key=lambda name: fits.get(name, 2))
    return "utf-8"


def _split(lines: list[str], separator: str) -> list[list[str]]:
    if separator == " ":
        lines = [re.sub(r"[ \t]+", " ", line.strip()) for line in lines]
    lines = [re.sub(r"^\ufeff*(# *)?", "", line) for line in lines]
    return [_cells(line, separator) for line in lines]


def _cells(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:  # a long line with another separator is one overlong field
        return [line[:1000]]


def _find_header(
    lines: list[str], selection: Selection, name: str
) -> tuple[str, int, list[list[str]]]:
    """The separator, the header (the last line to name x and y above numbers) and all rows."""
    separators = [SEPARATORS[selection.separator]] if selection.separator else SEPARATORS.values()
    fallback = None
    for separator in separators:
        rows, header = _split(lines, separator), None
        for number, row in enumerate(rows):
            ends = row[:100] + row[100:][-100:]
            columns = [Column.from_heading(*heading) for heading in enumerate(ends)]
            numeric = sum(is_number(cell) and any(map(str.isdigit, cell)) for cell in ends)
            if spatial_columns(columns, selection):
                header = number
            elif numeric >= 2 and header is not None:
                break
            elif numeric >= 2 and number and len(rows[number - 1]) == len(row):
                fallback = fallback or (separator, number - 1, rows)
        if header is not None:
            return separator, header, rows
    if fallback is None:
        raise NoRecordError(
            f"{name} is neither a table with columns of position, date and value, nor a NetCDF, "
            "Zarr, GRIB or GeoTIFF file; give one of these."
        )
    return fallback


def _holds_units(rows: list[list[str]], columns: list[Column], selection: Selection) -> bool:
    spatial = spatial_columns(columns, selection)
    if not rows or spatial is None or len(rows[0]) != len(columns):
        return False
    return not any(is_number(rows[0][column.index]) for column in spatial)
