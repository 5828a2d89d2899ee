"""Numbers, positions and boxes as LESC prints them, so that what is printed can be typed.

Each reader raises ValueError for text that it does not understand.
"""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

_NUMBER = r"(\d+(?:\.\d*)?)\s*°?\s*"
_ANGLE = re.compile(rf"{_NUMBER}([NSEW])", re.I)
_SPAN = re.compile(rf"{_NUMBER}([NSEW])?\s*(?:[-–—]|to)\s*{_NUMBER}([NSEW])", re.I)


def with_plain_minus(value: Any) -> Any:
    return re.sub("[−–]", "-", value) if isinstance(value, str) else value


def without_accents(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text)
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def degrees(value: Any, signs: str) -> float:
    """Degrees east (`signs` "EW") or north ("NS"), from a number or from such as "3.7° W"."""
    if not isinstance(value, str):
        return value
    if not (angle := _ANGLE.fullmatch(value.strip())):
        return float(with_plain_minus(value).strip().removesuffix("°"))
    return float(angle[1]) * (1, -1)[signs.index(angle[2].upper())]


def position(value: Any) -> Any:
    """Longitude and latitude from "48.75° N, 2.25° E", in any order; x, y from "x = 3, y = 4".

    Anything else comes back as it is.
    """
    if not isinstance(value, str):
        return value
    if on_axes := re.fullmatch(r"\s*x\s*=?\s*(\S+),\s*y\s*=?\s*(\S+)\s*", value):
        return ",".join(on_axes.groups())
    if (angles := _on_both_axes(_ANGLE, value)) is None:
        return value
    return degrees(angles[0][0], "EW"), degrees(angles[1][0], "NS")


def box(value: Any) -> Any:
    """West, south, east and north from "41–52° N and 5° W–10° E"; anything else as it is."""
    if not isinstance(value, str) or (spans := _on_both_axes(_SPAN, value)) is None:
        return value
    (west, east), (south, north) = (
        (degrees(span[1] + (span[2] or span[4]), signs), degrees(span[3] + span[4], signs))
        for span, signs in zip(spans, ("EW", "NS"), strict=True)
    )
    return west, south, east, north


def degree_span(first: float, last: float, signs: str, decimals: int | None = None) -> str:
    """Such as "41–52° N" or "5° W–10° E"."""
    form = "g" if decimals is None else f".{decimals}f"
    start, end = (format(abs(value), form) for value in (first, last))
    if (first < 0) == (last < 0):
        return f"{start}–{end}° {signs[last < 0]}"
    return f"{start}° {signs[first < 0]}–{end}° {signs[last < 0]}"


def left_out_by(box: Sequence[float]) -> str:
    """The longitudes, such as "5° W–10° E", that a box skips by going the long way round the globe.

    That is what one with west and east swapped does. It is empty for any other box.
    """
    west, _, east, _ = box
    if not 0 < west - east < 180:
        return ""
    return degree_span(east - 360 * (east > 180), west - 360 * (west > 180), "EW")


def _on_both_axes(pattern: re.Pattern[str], text: str) -> tuple[re.Match, re.Match] | None:
    """The two matches that make up the text: the one of longitude, then that of latitude."""
    found = sorted(pattern.finditer(text), key=lambda match: match[0][-1].upper() in "NS")
    is_whole = re.fullmatch(r"[\s,;]*(and)?\s*", pattern.sub("", text))
    return (found[0], found[1]) if len(found) == 2 and is_whole else None
