"""Dates written as text. The order of day and month is deduced or asked for, never assumed."""

import re
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

import cftime
import numpy as np

from ...errors import AmbiguousInputError, ReadError
from ...notation import without_accents

# English, French, German and Spanish month names, by the letters that tell them apart.
_MONTHS = (
    *("jan|ene", "feb|fev", "mar|mrz|maer", "apr|avr|abr", "may|mai", "jun|juin", "jul|juil"),
    *("aug|aou|ago", "sep", "oct|okt", "nov", "dec|dez|dic"),
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_CLOCK = re.compile(
    r"(?:t|_|,?\s+(?:at\s+)?)(\d{1,2})[:h](\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*([ap])?\.?m?\.?"
    r"\s*(?:z|utc|gmt)?(?:([+-])(\d\d):?(\d\d)?)?$"
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(?:(\d\d)(?:[t_ ]?(\d\d)(\d\d)?(\d\d)?z?)?)?")
_GREGORIAN = ("standard", "proleptic_gregorian")
_ORDERS = ("dmy", "mdy", "ymd")
_PARTS = {
    "year": r"years?|yr|yy|yyyy|aaaa|annee|an|jahr|ani?o",
    "month": r"months?|mon?|mn?th|mm|mois|monat|mes",
    "day": r"days?|dy|dom|dd|jj|jour|tag|dia|day_?of_?month",
    "doy": r"doy|[yj]_?day|day_?of_?(the_)?year|julian(_?day)?",
    "hour": r"hours?|hr|hh|hhmm|heure|stunde|hora",
    "minute": r"minutes?|mi|mn",
}


class UnreadableDate(ReadError):
    """A text is no date in any order."""

    def __init__(self, message: str, text: str = "") -> None:
        super().__init__(message)
        self.text = text


def parse_dates(texts: Any, order: str | None = None, calendar: str = "standard") -> np.ndarray:
    """Dates of `calendar`, read in the one order of day, month and year that fits every text."""
    texts = [str(text) for text in texts]
    split = [_split(text) for text in texts]
    readings: dict[str, list[tuple[int, int, int]]] = {}
    failures = []
    for candidate in [order] if order else _ORDERS:
        days: list[tuple[int, int, int]] = []
        for text, (fields, _) in zip(texts, split, strict=True):
            if (day := _read(fields, candidate, calendar)) is None:
                failures.append((len(days), text))
                break
            days.append(day)
        else:
            if days not in readings.values():
                readings[candidate] = days
    if not readings:
        raise _unreadable(max(failures)[1])
    if len(readings) > 1:
        first, second, *_ = readings.values()
        example = next(t for t, a, b in zip(texts, first, second, strict=True) if a != b)
        raise AmbiguousInputError(
            f"Dates such as {example!r} can be read in more than one order of day, month and "
            f"year; set date_order to {' or '.join(readings)}.",
            "date_order",
            tuple(readings),
        )
    year, month, day_of_month = np.reshape(next(iter(readings.values())), (-1, 3)).T
    return from_parts(year, month, day_of_month, [seconds for _, seconds in split], calendar)


def date_part(name: object) -> str | None:
    """The part of a date, such as "year" or "doy", that a column or variable of this name holds."""
    key = str(name).lower()
    return next((part for part, names in _PARTS.items() if re.fullmatch(names, key)), None)


def date_from(parts: Mapping[str, str]) -> str:
    """One text for `parse_dates`, from a "date" or from those parts that `date_part` names."""
    year, clock = parts.get("year", ""), parts.get("hour", "")
    if len(year) <= 2 and year.isdecimal():
        year = str(full_year(year))
    if "date" in parts:
        date = parts["date"]
        if "day" in parts:  # the date is that of a month
            date = re.sub(r"^(\d{4})(\d\d)$", r"\1-\2", date) + f"-{parts['day']}"
    elif "month" not in parts and (day := parts.get("doy", parts.get("day"))):
        date = f"{year}-{day.zfill(3)}"
    else:
        date = "-".join([year, *(parts[part] for part in ("month", "day") if part in parts)])
    if clock.isdecimal():
        minute = parts.get("minute", "").zfill(2)
        clock = f"{clock}:{minute}" if len(clock) <= 2 else f"{clock[:-2]}:{clock[-2:]}"
    # A column called time may hold the whole date again.
    return clock if len(clock) > 15 else f"{date} {clock}".strip()


def full_year(year: str) -> int:
    """Two-digit years follow POSIX: 69 to 99 are of the twentieth century."""
    return int(year) + (0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000)


def from_parts(year: Any, month: Any, day: Any, seconds: Any, calendar: str) -> np.ndarray:
    """datetime64 where it can hold the dates, else cftime. Raises ValueError for a false date."""
    parts = np.column_stack(np.broadcast_arrays(year, month, day, seconds)).astype(int).tolist()
    if calendar in _GREGORIAN and all(1678 < row[0] < 2262 for row in parts):
        dates = [datetime(y, m, d) + timedelta(seconds=s) for y, m, d, s in parts]
        return np.array(dates, dtype="datetime64[ns]")
    return np.array(
        [cftime.datetime(y, m, d, calendar=calendar) + timedelta(seconds=s) for y, m, d, s in parts]
    )


def _unreadable(text: str) -> UnreadableDate:
    return UnreadableDate(
        f"{text[:40]!r} is not a date that fits the others; write dates like 2003-08-01, "
        "or set date_order, time_units or calendar.",
        text,
    )


def _split(text: str) -> tuple[list[str], int]:
    """A date's three fields, and its time of day in UTC seconds."""
    plain = without_accents(re.sub("[‐-―−年月日]", "-", text))
    plain = _WEEKDAY.sub("", plain.strip().lower())
    seconds = 0
    if clock := _CLOCK.search(plain):
        hour, minute, second = (int(part or 0) for part in clock.group(1, 2, 3))
        if hour > (12 if clock[4] else 24) or minute > 59 or second > 60:
            raise _unreadable(text)
        hour = hour % 12 + 12 * (clock[4] == "p") if clock[4] else hour
        offset = int(clock[6] or 0) * 3600 + int(clock[7] or 0) * 60
        seconds = hour * 3600 + minute * 60 + second - (-offset if clock[5] == "-" else offset)
        plain = plain[: clock.start()]
    if re.fullmatch(r"[12][0-9]{6}", plain):
        plain = f"{plain[:4]}-{plain[4:]}"
    if compact := _COMPACT.fullmatch(plain.removesuffix(".0")):
        hour, minute, second = (int(part or 0) for part in compact.group(4, 5, 6))
        if len(plain) == 8 and int(compact[2]) > 12:
            return [plain[:2], plain[2:4], plain[4:]], seconds
        if hour > 24 or minute > 59:
            raise _unreadable(text)
        seconds += hour * 3600 + minute * 60 + second
        return [compact[1], compact[2], compact[3] or "1"], seconds
    fields = re.findall(
        r"[0-9]+|[^\W\d_]+", re.sub(r"(?<=\d)(st|nd|rd|th|er)\b| (of|de) ", " ", plain)
    )
    if len(fields) == 5 and fields[3] == "t":
        del fields[3]
    if len(fields) == 4 and len(fields[3]) <= 2 and fields[3].isdecimal() and int(fields[3]) <= 24:
        seconds += int(fields.pop()) * 3600
    if re.fullmatch(r"[12][0-9]{3}-[0-3][0-9]{2}", plain):  # ISO 8601's day of the year
        date = datetime(int(fields[0]), 1, 1) + timedelta(int(fields[1]) - 1)
        fields = [fields[0], str(date.month), str(date.day)] if date.year == int(fields[0]) else []
    if len(fields) == 2:
        fields = [*sorted(fields, key=lambda field: not _is_year(field)), "1"]
        if not _is_year(fields[0]):
            raise _unreadable(text)
    if len(fields) != 3:
        raise _unreadable(text)
    return fields, seconds


def _is_year(field: str) -> bool:
    return len(field) == 4 and field.isdecimal()


def _read(fields: list[str], order: str, calendar: str) -> tuple[int, int, int] | None:
    if _is_year(fields[0]):
        order = "ymd"
    elif fields[0].isalpha():
        order = "mdy"
    elif fields[1].isalpha() and (order == "mdy" or _is_year(fields[2])):
        order = "dmy"
    year, month, day = (fields[order.index(part)] for part in "ymd")
    if month.isalpha():
        month = next((str(i) for i, name in enumerate(_MONTHS, 1) if re.match(name, month)), "")
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    try:
        date = full_year(year), int(month), int(day)
        if date[0] == 0 and calendar in ("standard", "julian"):
            return None
        cftime.datetime(*date, calendar=calendar)
    except ValueError, OverflowError:
        return None
    return date
