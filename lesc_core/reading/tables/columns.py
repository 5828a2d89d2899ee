"""What the columns of a table mean, by their names."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from ...errors import AmbiguousInputError, OptionError, ReadError
from ...notation import without_accents
from ..coordinates.axes import role_of_name
from ..coordinates.dates import date_part
from ..formats.failures import NoRecordError
from ..notes import listing
from ..selection import Selection
from .wide import months_across, time_across

ACROSS = -1
# The likeliest first: T is time only where nothing else is, being temperature in SIM2.
_TIME_NAMES = (
    r"valid_?time|system:time_start",
    r"dates?(_?time)?|datum|fecha|aaaamm(jj\w*)?|yyyy(mm|ddd)\w*",
    r"(valid_?|date_?|x|ocean_|initial_)?times?(_?(\d+|counter|stamp|step|ms|utc))?"
    r"|(unix_?)?epoch(_\w+)?|unix_?time\w*|millis|m?jd|julian_?date|datenum|timestamp_\w+"
    r"|\w+_dat(e|um)",
)
_YEAR_AND_MONTH = re.compile(r"(year_?)?month|yyyy_?mm|aaaamm")
_LEVEL = re.compile(r"p?lev(el)?|\w+_level|isobaric\w*|expver")
_WITH_UNIT = re.compile(r"(.+?)\s*[(\[]\s*(?:unit=)?\"?(.*?)\"?\s*[)\]]")


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    units: str = ""

    @classmethod
    def from_heading(cls, index: int, heading: str) -> Column:
        text = " ".join(unicodedata.normalize("NFC", heading).strip("#\ufeff\u200b\"' \t").split())
        parts = _WITH_UNIT.fullmatch(text)
        return cls(index, *parts.groups()) if parts else cls(index, text)

    @cached_property
    def key(self) -> str:
        """The name without case, accents or spaces."""
        return re.sub(r"[\s-]", "_", without_accents(self.name.casefold()))


@dataclass(frozen=True)
class Layout:
    """`time` may be several columns, which give the `parts` of a date.

    `mesh` is longitude and latitude given beside x and y. In a wide table one column of `time` has
    the index `ACROSS`, and `across` gives each of `values` its own columns with their times.
    """

    x: Column
    y: Column
    time: tuple[Column, ...]
    extra: tuple[Column, ...]
    mesh: tuple[Column, ...]
    values: tuple[Column, ...]
    parts: tuple[str, ...] = ("date",)
    across: dict[Column, dict[Column, str]] = field(default_factory=dict)


def spatial_columns(
    columns: Sequence[Column], selection: Selection
) -> tuple[Column, Column] | None:
    for roles in (("x", "y"), ("lon", "lat")):
        x, y = (
            _named(columns, name) if name else _with_role(columns, role)
            for name, role in zip((selection.x_axis, selection.y_axis), roles, strict=True)
        )
        if x and y and x != y:
            return x, y
    return None


def layout_of(columns: Sequence[Column], selection: Selection, name: str, date: str = "") -> Layout:
    """Which columns hold positions, times and values. `date` dates a table that has no times."""
    headings = [column.name for column in columns if column.name]
    if (spatial := spatial_columns(columns, selection)) is None:
        raise NoRecordError(
            f"{name} has no columns of longitude and latitude, or x and y, among "
            f"{listing(headings)}; name them with x_axis and y_axis."
        )
    rest = [column for column in columns if column.name and column not in spatial]
    keys = Counter(column.key for column in columns if column.name)
    if repeated := [key for key, count in keys.items() if count > 1]:
        raise ReadError(f"{name} has two columns named {repeated[0]!r}; rename one.")
    time = _time_columns(rest, selection)
    rest = [c for c in rest if c not in time.values() and c.name.casefold() != "index"]
    mesh = tuple(filter(None, (_with_role(rest, "lon"), _with_role(rest, "lat"))))
    extra = [c for c in rest if role_of_name(c.key) == "member" or _LEVEL.fullmatch(c.key)]
    rest = [column for column in rest if column not in (*mesh, *extra)]
    values = tuple(c for c in rest if not _is_time(c) or c.key == "t")
    names = [column.name for column in rest]
    wide = time_across(names, time, selection)
    month = next((c for c in time.values() if _YEAR_AND_MONTH.fullmatch(c.key)), None)
    if month and len(time) == 1 and not wide:
        time, wide = {"date": month}, time_across(names, ("year", "month"), selection)
    if time.keys() == {"year", "day"}:
        wide = months_across(names) or wide
    if not (time or wide) and (last := _named(rest, "t")) and (last.name == "t" or not date):
        time, values = {"date": last}, tuple(column for column in values if column != last)
    if not (time or wide) and date:
        wide = "date", {column.name: {rest.index(column): date} for column in values}
    across = {}
    if wide and wide[1]:
        time[wide[0]] = Column(ACROSS, wide[0])
        for variable, labels in wide[1].items():
            first = rest[next(iter(labels))]
            value = Column(first.index, variable, first.units)
            across[value] = {rest[place]: label for place, label in labels.items()}
        values = tuple(across)
    if not values:
        raise NoRecordError(
            f"{name} has the columns {listing(headings)} and so no data; give a table with a "
            "row for each cell and time, and a column of values."
        )
    if not time:
        raise AmbiguousInputError(
            f"{name} has no column of dates among {listing(headings)}; name it with time_axis.",
            "time_axis",
            tuple(column.name for column in values),
        )
    mesh = mesh if len(mesh) == 2 else ()
    return Layout(*spatial, tuple(time.values()), tuple(extra), mesh, values, tuple(time), across)


def _named(columns: Sequence[Column], name: str) -> Column | None:
    key = Column.from_heading(0, name).key
    return next((column for column in columns if column.key == key), None)


def _with_role(columns: Sequence[Column], role: str) -> Column | None:
    return next((column for column in columns if role_of_name(column.key) == role), None)


def _is_time(column: Column) -> bool:
    named = re.fullmatch("|".join(_TIME_NAMES), column.key)
    return bool(role_of_name(column.key) in ("time", "lead") or date_part(column.key) or named)


def _time_columns(columns: Sequence[Column], selection: Selection) -> dict[str, Column]:
    """The columns that tell the time, each under the part of the date that it gives."""
    if selection.time_axis:
        if (column := _named(columns, selection.time_axis)) is None:
            names = listing(column.name for column in columns)
            raise OptionError(f"There is no column {selection.time_axis!r}; use one of {names}.")
        return {"date": column}
    timed = [column for column in columns if _is_time(column) and column.key != "t"]
    parts = {part: c for c in reversed(timed) if (part := date_part(c.key))}
    if "hour" in parts and not _named(columns, "max") and (minute := _named(columns, "min")):
        parts["minute"] = minute
    exact, date, other = (
        next((c for c in timed if re.fullmatch(names, c.key)), None) for names in _TIME_NAMES
    )
    clock = {part: parts[part] for part in ("hour", "minute") if part in parts and "hour" in parts}
    if hour := next((c for c in timed if c.key in ("time", "zeit")), None):
        clock = {"hour": hour}
    if exact:
        return {"date": exact}
    if date:
        return {"date": date} | clock
    days = ("doy",) if "doy" in parts and not {"month", "day"} <= parts.keys() else ("month", "day")
    split = {part: parts[part] for part in ("year", *days) if part in parts}
    if "year" in split and {"day", "doy"} & split.keys() and other in (None, hour):
        return split | clock
    if other or not split:
        return {"date": other or timed[0]} if timed else {}
    return split
