"""Numbers written as text, with either decimal mark and any grouping of thousands."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from ...errors import AmbiguousInputError, ReadError

MISSING = (
    "",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "nan",
    "-nan",
    "null",
    "none",
    "missing",
    "mq",
    "-",
    "--",
    ".",
    "?",
)
_DASHES = str.maketrans("−–—", "---")
_SPACED = re.compile(r"[+-]?\d{1,3}([ '’]\d{3})+([.,]\d*)?")
_PLAIN = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf(inity)?)", re.ASCII)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_OTHER = {".": ",", ",": "."}


def tidy(text: str) -> str:
    text = (
        unicodedata.normalize("NFKC", text)
        .translate(_DASHES)
        .strip(" \t\"'\x1a\u200b\ufeff")
        .lower()
    )
    return re.sub("[ '’]", "", text) if _SPACED.fullmatch(text) else text


def number(text: str, mark: str) -> float | None:
    """The value of a tidy text with this decimal mark; NaN if missing, None if no number."""
    if text in MISSING:
        return np.nan
    if _GROUPED[mark].fullmatch(text):
        text = text.replace(_OTHER[mark], "")
    if _OTHER[mark] in text or not _PLAIN.fullmatch(text := text.replace(mark, ".")):
        return None
    return float(text)


def is_number(text: str) -> bool:
    return any(number(tidy(text), mark) is not None for mark in _OTHER)


def evident_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark of the first text that is a number with only one of the two."""
    for text in map(tidy, texts):
        marks = [mark for mark in _OTHER if number(text, mark) is not None]
        if len(marks) == 1:
            return marks[0]
    return None


def numbers(texts: Sequence[str], given: str | None, usual: str | None, where: str) -> np.ndarray:
    """A column's numbers. The mark is the `given` one, the column's own, or the table's `usual`."""
    tidied = [tidy(text) for text in texts]
    mark = given or evident_mark(tidied) or usual or _unproven_mark(tidied, where)
    values = [number(text, mark) for text in tidied]
    if None in values:
        text = texts[values.index(None)]
        remedy = (
            "use one decimal mark, or set decimal" if is_number(text) else "correct or empty it"
        )
        raise ReadError(
            f"{text.strip()[:40]!r} in {where} is not a number like the others; {remedy}."
        )
    return np.array(values, dtype=float)


def _unproven_mark(texts: list[str], where: str) -> str:
    """1.234 is read as programs write it, unless it stands beside the likes of 987."""
    doubtful = [text for text in texts if "," in text]
    if any(re.fullmatch(r"[+-]?\d{3}", text) for text in texts):
        doubtful += [text for text in texts if "." in text and text not in MISSING]
    if doubtful := list(filter(is_number, doubtful)):
        raise AmbiguousInputError(
            f"{doubtful[0]!r} in {where} may have a decimal mark or a mark of thousands; "
            "set decimal to point or comma.",
            "decimal",
            ("point", "comma"),
        )
    return "."
