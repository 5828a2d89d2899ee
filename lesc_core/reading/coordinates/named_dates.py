"""Dates within other text: the names of files, bands and columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .dates import UnreadableDate, date_from, parse_dates
from .times import shifted

MONTH_NAME = (
    r"(?:jan(?:uary?|v|vier)?|ene(?:ro)?|f[eé](?:b|bruary?|brero|vr?|vrier)|m[aä]r(?:ch|s|z|zo)?"
    r"|a[pbv]r(?:il)?|ma(?:yo?|i)|ju(?:n|ne|nio?|in)|ju(?:l|ly|lio?|il|illet)|aug(?:ust)?|ao[uû]t"
    r"|ago(?:sto)?|sept?(?:ember|embre|iembre)?|o[ck]t(?:ober|obre|ubre)?|nov(?:ember|i?embre)?"
    r"|d[eéi][cz](?:ember|i?embre)?)"
)
_YEAR = r"(?P<year>(?:1[6-9]|2[0-2])\d\d)"
_NAMED = rf"(?<![^\W\d_])(?P<month>{MONTH_NAME})(?![^\W\d_])"
_COMPACT = rf"{_YEAR}(?P<month>[01]\d)(?P<day>[0-3]\d)"
_SPACED = rf"{_YEAR}[-._/m](?P<month>\d\d?)[-._/d](?P<day>\d\d?)"
_ORDINAL = rf"{_YEAR}[-._/]?(?:doy|d)?(?P<doy>[0-3]\d\d)"
_LEAD = re.compile(r"(?i)(?<![a-z])f(\d{2,3})(?!\d)")
_CLOCK = r"(?P<hour>[0-2]\d)(?:(?!\.\d\dh)[-:._h]?(?P<minute>[0-5]\d)(?:[-:._]?[0-5]\d)?)?"
# Of those that tell as many texts apart and start as early, the first is taken. A number after
# the date is thus an hour only if it is marked as one, or if the days repeat without it.
_SPELLINGS = [
    (span, re.compile(rf"(?<!\d){pattern}(?!\d)", re.IGNORECASE))
    for span, pattern in (
        ("day", rf"{_COMPACT}(?:[t ]|[-._][st])?{_CLOCK}"),
        ("day", rf"{_SPACED}[t h]{_CLOCK}"),
        ("day", _COMPACT),
        ("day", rf"{_YEAR}[-._](?P<month>\d\d)[-._](?P<dekad>[1-3])"),
        ("day", rf"{_YEAR}[-._](?P<month>\d\d)[-._](?P<pentad>[1-6])"),
        ("day", _SPACED),
        ("day", _ORDINAL),
        *(("day", rf"{date}[-._/h]+{_CLOCK}") for date in (_COMPACT, _SPACED, _ORDINAL)),
        ("day", rf"{_COMPACT}[-._h]+(?P<hour>\d\d?)"),
        ("day", rf"{_ORDINAL}{_CLOCK}\d?"),
        ("day", rf"{_COMPACT}\D+(?P<hour>[0-2]\d)z"),
        ("day", rf"{_YEAR}/(?P<month>[01]\d)/[^\d/]+(?P<day>[0-3]\d)"),
        ("day", rf"{_YEAR}[-._ /]?{_NAMED}[-._ /]?(?P<day>\d\d?)"),
        ("day", rf"(?P<day>\d\d?)[-._ ]?{_NAMED}[-._ ]?{_YEAR}"),
        ("day", rf"{_NAMED}[-._ ]?(?P<day>\d\d?)[-._, ]+{_YEAR}"),
        ("day", rf"(?P<either>[0-3]\d[-._/]?[0-3]\d)[-._/]?{_YEAR}"),
        ("month", rf"{_YEAR}(?:[-._/m]|_m|(?=\d\d))(?P<month>[01]?\d)"),
        ("month", rf"{_YEAR}[-._ /]?{_NAMED}"),
        ("month", rf"{_NAMED}[-._ ]?{_YEAR}"),
        ("month", rf"(?P<month>[01]\d)[-._/]{_YEAR}"),
        ("year", _YEAR),
    )
]


@dataclass(frozen=True)
class NamedDates:
    """Each text's date, what is left of the text, and whether it names a day, month or year."""

    dates: np.ndarray
    rests: list[str]
    span: str


def dates_in(
    texts: Sequence[str], order: str | None = None, calendar: str | None = None
) -> NamedDates | None:
    """The dates that all the texts hold in one spelling: the one that best tells them apart."""
    readings = [
        (span, found, [_spelled(match) for match in found])
        for span, pattern in _SPELLINGS
        if pattern.search(texts[0])
        for found in zip(*map(pattern.finditer, texts), strict=False)
    ]
    readings.sort(key=lambda reading: (-len(set(reading[2])), reading[1][0].start()))
    for span, found, spelled in readings:
        try:
            dates = parse_dates(spelled, order, calendar or "standard")
        except UnreadableDate:
            continue
        rests = [_around(match) for match in found]
        leads = [int(lead[1]) for lead in map(_LEAD.search, rests) if lead]
        # A forecast's lead follows the hour of its start; elsewhere F13 may be a satellite.
        if found[0].groupdict().get("hour") and len(leads) == len(rests) and len(set(leads)) > 2:
            dates = shifted(dates, 3600.0 * np.array(leads))
        return NamedDates(dates, rests, span)
    return None


def span_in(text: str) -> str | None:
    """Whether a text seems to name a day, a month or a year."""
    return next((span for span, pattern in _SPELLINGS if pattern.search(text)), None)


def without_dates(text: str) -> str:
    for _, pattern in _SPELLINGS:
        text = pattern.sub("_", text)
    return text


def _around(match: re.Match[str]) -> str:
    return f"{match.string[: match.start()]}_{match.string[match.end() :]}"


def _spelled(match: re.Match[str]) -> str:
    parts = {part: text for part, text in match.groupdict().items() if text}
    if either := parts.get("either"):
        return f"{either[:2]}/{either[-2:]}/{parts['year']}"
    for part, days in (("dekad", 10), ("pentad", 5)):
        if part in parts:
            parts["day"] = str(days * (int(parts.pop(part)) - 1) + 1)
    return date_from(parts if len(parts) > 1 else parts | {"month": "1"})
