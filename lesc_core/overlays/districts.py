"""The names of a file's districts, and which of them a user means."""

import re
from collections import defaultdict
from collections.abc import Iterable
from difflib import get_close_matches

import numpy as np

from ..errors import AmbiguousInputError, OptionError
from ..notation import without_accents
from ..reading.notes import listing
from .features import Attribute, Features, plain_text

_PLAIN_NAMES = ("name", "nom", "nombre", "title", "label", "admin", "name_en")
_NAME_LIKE = re.compile(r".*(name|nom|naam|navn|namn).*|.*nm|gen|lib.*|district|region|country")
_OTHER_NAME = re.compile(r"(var|nl_|alt_?)name.*")
_MOST_COLUMNS = 200


def name_key(name: str) -> str:
    """A name without what people type differently: case, accents, dashes and underscores."""
    if not name.isascii():
        name = without_accents(name.replace("’", "'").replace("–", "-"))
    return " ".join(name.casefold().replace("_", " ").replace("-", " ").split())


def matching(wanted: str, names: Iterable[str]) -> list[str]:
    """The name that is exactly `wanted`, or else all that have its `name_key`."""
    names, key = list(names), name_key(wanted)
    return [wanted] if wanted in names else [name for name in names if name_key(name) == key]


def unknown_name(wanted: str, names: Iterable[str], what: str, source: str) -> OptionError:
    """The error for a name that the file does not have, with the likeliest ones first."""
    names = list(names)
    if not names:
        return OptionError(f"{source} has no named parts; leave out {wanted!r} after its name.")
    likely = dict.fromkeys(get_close_matches(wanted, names[:50_000]) + names)
    return OptionError(f"{source} has no {what} {wanted!r}; choose one of {listing(likely)}.")


def districts_of(features: Features) -> dict[str, list[int]]:
    """The numbers of the features under each name, in alphabetical order.

    Namesakes are told apart by another column of names, as in "Saint-Denis (Aude)".
    """
    columns = _naming_columns(features)
    districts = _grouped(columns[0]) if columns else {}
    others = [dict(zip(*column, strict=True)) for column in columns[1:8]]
    for name, rows in list(districts.items()):
        for other in others if rows[1:] else ():
            apart = _grouped(Attribute(rows, [other.get(row) for row in rows]))
            if len(apart) > 1 and sum(map(len, apart.values())) == len(rows):
                del districts[name]
                districts |= {f"{name} ({parent})": own for parent, own in apart.items()}
                break
    return {name: districts[name] for name in sorted(districts, key=name_key)}


def pick_district(features: Features, wanted: str) -> tuple[str, np.ndarray]:
    """The name as the file spells it, and the numbers of its features.

    `wanted` is a district's name, a value of any column such as a code or a province, or
    COLUMN=VALUE.
    """
    districts = districts_of(features)
    found = {name: districts[name] for name in matching(wanted, districts)}
    if not found:
        start = f"{name_key(wanted)} ("
        found = {name: rows for name, rows in districts.items() if name_key(name).startswith(start)}
    found = found or _by_any_column(features, wanted)
    if not found:
        raise unknown_name(wanted, districts, "district", features.source)
    if len({tuple(rows) for rows in found.values()}) > 1:
        raise AmbiguousInputError(
            f"{features.source} has several districts that {wanted!r} could mean "
            f"({listing(found)}); name one in full.",
            "region",
            tuple(found),
        )
    label, rows = next(iter(found.items()))
    name = next((name for name, own in districts.items() if own == rows), None)
    value = label.partition("=")[2]
    return name or (value if value[:1].isalpha() else label), np.array(rows)


def _by_any_column(features: Features, wanted: str) -> dict[str, list[int]]:
    column, is_given, value = wanted.partition("=")
    columns = matching(column.strip(), features.attributes) if is_given else []
    found = {}
    for name in columns or features.attributes:
        values = _grouped(features.attributes[name])
        for own in matching(value.strip() if columns else wanted, values):
            found[f"{name}={own}"] = values[own]
    return found


def _grouped(attribute: Attribute) -> dict[str, list[int]]:
    groups = defaultdict(list)
    for row, value in zip(*attribute, strict=True):
        groups[plain_text(value)].append(row)
    groups.pop("", None)
    return dict(groups)


def _naming_columns(features: Features) -> list[Attribute]:
    """The column that names the features, then those that may name what they belong to."""
    ranked = []
    for order, (name, column) in enumerate(list(features.attributes.items())[:_MOST_COLUMNS]):
        key, texts = name.lower(), {v for v in column.values if isinstance(v, str) and v.strip()}
        if texts and key in _PLAIN_NAMES:
            rank = 0, _PLAIN_NAMES.index(key), 0
        elif texts and _NAME_LIKE.fullmatch(key) and not _OTHER_NAME.fullmatch(key):
            rank = 1, -len(texts), -order if key[-1].isdigit() else order
        elif features.count > 1 and (texts or re.search(r"(id|code)$", key)):
            rank = 2 if texts else 3, -len(texts), order
        else:
            continue
        ranked.append((rank, len(texts), column))
    ranked.sort(key=lambda item: item[0])
    # A name that all features share, such as their country's, does not tell them apart.
    if ranked and ranked[0][1] == 1 and (varied := [r for r in ranked if r[0][0] < 2 and r[1] > 1]):
        ranked = varied
    return [column for at, (rank, _, column) in enumerate(ranked) if not at or rank[0] < 2]
