"""The record of every guess and repair made on the way from a file to a field."""

from collections.abc import Iterable
from typing import Any


class Notes:
    """Sentences in the order first given. Counts of one repair add up over several files."""

    def __init__(self, earlier: str = "") -> None:
        self._counts: dict[str, int | None] = dict.fromkeys(earlier.splitlines())
        self.pending: list[tuple[str, Any]] = []

    def add(self, sentence: str) -> None:
        self._counts.setdefault(" ".join(sentence.split()), None)

    def count(self, repair: str, count: Any) -> None:
        """Record "<repair>: <count>." unless the count is 0.

        A Dask count stays in `pending`, for whoever loads the values to compute along with them.
        """
        if hasattr(count, "dask"):
            self.pending.append((repair, count))
        elif count:
            repair = " ".join(repair.split())
            self._counts[repair] = (self._counts.get(repair) or 0) + int(count)

    def lines(self) -> list[str]:
        return [text if n is None else f"{text}: {n:,}." for text, n in self._counts.items()]

    def __str__(self) -> str:
        return "\n".join(self.lines())


def listing(items: Iterable[Any], most: int = 12) -> str:
    """A comma-separated list, cut short enough for a one-sentence message."""
    words = [" ".join(str(item).split())[:60] for item in items]
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more
