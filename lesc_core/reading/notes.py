"""The record of every guess and repair made on the way from a file to a field."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

WARNING = "Warning: "


class Notes:
    """Sentences in the order first given. Counts of one repair add up over several files."""

    def __init__(self, earlier: str = "") -> None:
        self._counts: dict[str, int | None] = dict.fromkeys(earlier.splitlines())
        self._counted_earlier = {line.rpartition(": ")[0] for line in self._counts}
        self.pending: list[tuple[str, Any]] = []

    def add(self, sentence: str) -> None:
        self._counts.setdefault(" ".join(sentence.split()), None)

    def caution(self, sentence: str) -> None:
        """Record a warning that the map itself may be wrong. It is shown beside the map."""
        self.add(WARNING + sentence)

    def count(self, repair: str, count: Any) -> None:
        """Record "<repair>: <count>." unless the count is 0.

        A Dask count stays in `pending`, for whoever loads the values to compute along with them.
        """
        if hasattr(count, "dask"):
            self.pending.append((repair, count))
        elif count and repair not in self._counted_earlier:
            repair = " ".join(repair.split())
            self._counts[repair] = (self._counts.get(repair) or 0) + int(count)

    def lines(self) -> list[str]:
        return [text if n is None else f"{text}: {n:,}." for text, n in self._counts.items()]

    def __str__(self) -> str:
        return "\n".join(self.lines())


def cautions_of(attrs: Mapping[Any, Any]) -> list[str]:
    """The warnings among the notes of a field or a result.

    Parameters
    ----------
    attrs
        Its attributes.

    Returns
    -------
    list of str
        What puts its map in doubt. Those on one side of a comparison begin with its name, as "A: ".
    """
    return [note.removeprefix(WARNING) for note in notes_of(attrs) if note.startswith(WARNING)]


def notes_of(attrs: Mapping[Any, Any]) -> list[str]:
    """The notes of a field or a result, and then those of each side under its name."""
    notes = str(attrs.get("lesc_notes", "")).splitlines()
    for side, name in zip("ab", names_of_sides(attrs), strict=True):
        for note in str(attrs.get(f"lesc_notes_{side}", "")).splitlines():
            text = note.removeprefix(WARNING)
            notes.append(f"{WARNING * (text != note)}{name}: {text}")
    return notes


def names_of_sides(attrs: Mapping[Any, Any]) -> tuple[str, str]:
    """What a comparison's sides were named, or else their letters."""
    return str(attrs.get("lesc_name_a", "A")), str(attrs.get("lesc_name_b", "B"))


def listing(items: Iterable[Any], most: int = 12) -> str:
    """A comma-separated list, cut short enough for a one-sentence message."""
    words = [" ".join(str(item).split())[:60] for item in items]
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more


def series_of(names: Sequence[str]) -> str:
    """Such as "A, B and C"."""
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


doubts_of = cautions_of  # Its name in an earlier release.
