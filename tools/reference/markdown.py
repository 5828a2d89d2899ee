"""Help texts and option groups as Markdown that reads well unrendered too."""

import dataclasses
import re
from collections.abc import Iterable, Sequence
from typing import Any

from lesc_core.options import Options, as_text


def prose(text: str) -> str:
    """Escape what Markdown would take for a tag or for emphasis, outside of `code`."""
    return re.sub(r"(`[^`]*`)|(<(?=[\w/])|\*)", lambda m: m[1] or f"\\{m[2]}", text)


def code(text: str, language: str) -> str:
    return f"```{language}\n{text}\n```"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(" ".join(c.split()).replace("|", r"\|") for c in cells) + " |"

    return "\n".join([line(header), "|---" * len(header) + "|", *map(line, rows)])


def default_text(field: dataclasses.Field[Any]) -> str:
    return "" if field.default in (None, "", ()) else f"`{as_text(field.default)}`"


def option_table(group: type[Options], prefix: str = "", **defaults: str) -> str:
    """Each option with what it accepts. `defaults` words those that depend on the machine."""
    rows = [
        (
            f"`{prefix}{field.name}`",
            defaults.get(field.name) or default_text(field),
            prose(field.metadata["help"]),
            prose(field.metadata["expects"]),
        )
        for field in dataclasses.fields(group)
    ]
    return table(["Name", "Default", "Meaning", "Must be"], rows)
