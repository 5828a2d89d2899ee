"""What the columns of a long table mean, by their names."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from ...errors import AmbiguousInputError, OptionError, ReadError
from ..coordinates.axes import role_of_name
from ..notes import listing
from ..selection import Selection

_DATE_PARTS = {
    "year": r"year|yr|yyyy|annee|an|jahr|ano",
    "month": r"month|mon?|mm|mois|monat|mes",
    "day": r"day|dy|dd|jour|tag|dia",
    "hour": r"hour|hr|hh|heure|stunde|hora",
}
# The likeliest first: T is time only where nothing else is, being temperature in SIM2.
_TIME_NAMES = (r"valid_?time", r"dates?(_?time)?|datum|fecha|aaaammjj\w*|yyyymmdd\w*", r"(?!t$).*")
_LEVEL = re.compile(r"p?lev(el)?|\w+_level|isobaric\w*|expver")
_WITH_UNIT = re.compile(r"(.+?)\s*[(\[]\s*(?:unit=)?\"?(.*?)\"?\s*[)\]]")


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    units: str = ""

    @classmethod
    def from_heading(cls, index: int, heading: str) -> "Column":
        text = " ".join(unicodedata.normalize("NFC", heading).strip("#\ufeff\u200b\"' \t").split())
        parts = _WITH_UNIT.fullmatch(text)
        return cls(index, *parts.groups()) if parts else cls(index, text)

    @property
    def key(self) -> str:
        """The name without case, accents or spaces."""
        letters = unicodedata.normalize("NFKD", self.name.casefold())
        return re.sub(r"[\s-]", "_", "".join(c for c in letters if not unicodedata.combining(c)))


@dataclass(frozen=True)
class Layout:
    """`time` may be several columns; `mesh` is longitude and latitude given beside x and y."""

    x: Column
    y: Column
    time: tuple[Column, ...]
    extra: tuple[Column, ...]
    mesh: tuple[Column, ...]
    values: tuple[Column, ...]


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


def layout_of(columns: Sequence[Column], selection: Selection, name: str) -> Layout:
    headings = [column.name for column in columns if column.name]
    if (spatial := spatial_columns(columns, selection)) is None:
        raise ReadError(
            f"{name} has no columns of longitude and latitude, or x and y, among "
            f"{listing(headings)}; name them with x_axis and y_axis."
        )
    rest = [column for column in columns if column.name and column not in spatial]
    keys = [column.key for column in columns if column.name]
    if repeated := [key for key in keys if keys.count(key) > 1]:
        raise ReadError(f"{name} has two columns named {repeated[0]!r}; rename one.")
    time = _time_columns(rest, selection)
    rest = [c for c in rest if c not in time and c.name.casefold() != "index"]
    mesh = tuple(filter(None, (_with_role(rest, "lon"), _with_role(rest, "lat"))))
    extra = [c for c in rest if role_of_name(c.key) == "member" or _LEVEL.fullmatch(c.key)]
    helpers = {*mesh, *extra, *(c for c in rest if _is_time(c) and c.key != "t")}
    values = tuple(column for column in rest if column not in helpers)
    if not values:
        raise ReadError(
            f"{name} has the columns {listing(headings)} and so no data; give a table with a "
            "row for each cell and time, and a column of values."
        )
    if not time and sum(column.name[:1].isdigit() for column in values) > 2:
        raise ReadError(
            f"{name} has a column for each time; reshape it to a row for each cell and time, "
            "for example with pandas.melt."
        )
    if not time:
        raise AmbiguousInputError(
            f"{name} has no column of dates among {listing(headings)}; name it with time_axis.",
            "time_axis",
            tuple(column.name for column in values),
        )
    return Layout(*spatial, time, tuple(extra), mesh if len(mesh) == 2 else (), values)


def _named(columns: Sequence[Column], name: str) -> Column | None:
    key = Column.from_heading(0, name).key
    return next((column for column in columns if column.key == key), None)


def _with_role(columns: Sequence[Column], role: str) -> Column | None:
    return next((column for column in columns if role_of_name(column.key) == role), None)


def _is_time(column: Column) -> bool:
    parts = "|".join((*_DATE_PARTS.values(), _TIME_NAMES[1]))
    return role_of_name(column.key) in ("time", "lead") or bool(re.fullmatch(parts, column.key))


def _time_columns(columns: Sequence[Column], selection: Selection) -> tuple[Column, ...]:
    """One column of times, a date and a time of day, or year, month, day and hour."""
    if selection.time_axis:
        if (column := _named(columns, selection.time_axis)) is None:
            names = listing(column.name for column in columns)
            raise OptionError(f"There is no column {selection.time_axis!r}; use one of {names}.")
        return (column,)

    def matching(pattern: str) -> list[Column]:
        return [c for c in columns if _is_time(c) and re.fullmatch(pattern, c.key)][:1]

    parts = {part: matching(pattern) for part, pattern in _DATE_PARTS.items()}
    if found := matching(_TIME_NAMES[0]):
        return tuple(found)
    if found := matching(_TIME_NAMES[1]):
        return (*found, *(matching("time|zeit") or parts["hour"]))
    if found := matching(r"\w*time\w*"):
        return tuple(found)
    if parts["year"] and parts["month"]:
        return (*parts["year"], *parts["month"], *parts["day"], *parts["hour"] * len(parts["day"]))
    return tuple(matching(_TIME_NAMES[2]) or matching("t"))
