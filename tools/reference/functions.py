"""The public functions and classes, from their signatures and NumPy-style docstrings."""

import dataclasses
import inspect
import re
import textwrap
from collections.abc import Iterator
from importlib import import_module
from typing import Any

from lesc_core.options import Options

from .markdown import code, option_table, prose, table

MODULES = (
    "lesc_core",
    "lesc_app.plots",
    "lesc_core.reading",
    "lesc_core.events",
    "lesc_core.smoothing",
    "lesc_core.fetching",
    "lesc_core.simulation",
    "lesc_app.exports",
)
INTRODUCTION = """\
The manual writes `import lesc_core as lesc`. A field is any `xarray.DataArray` with usable axes,
and [Results](results.md) lists what comes back. Bad input raises a `lesc.LescError`.

The names below are public, and stay valid in later releases. So are the constants in these
modules' `__all__`, and all names without a leading underscore in `lesc_core.errors`, `.flags`,
`.method` and `.options`. Every other module is internal, though those of earlier releases still
import under their old names."""


def page() -> Iterator[str]:
    yield from ("# Functions", INTRODUCTION)
    modules = public_names()
    yield "\n".join(
        f"- `{module}`: " + ", ".join(f"[{name}](#{name.lower()})" for name in names)
        for module, names in modules.items()
    )
    for module, names in modules.items():
        yield f"## Module {module}"
        for name, value in names.items():
            yield from (f"### {name}", *_described(name, value))


def public_names() -> dict[str, dict[str, Any]]:
    """By module, functions before classes, each under the first module that offers it."""
    seen, found = set(), {}
    for module in map(import_module, MODULES):
        values = {name: getattr(module, name) for name in sorted(module.__all__)}
        kinds = inspect.isfunction, inspect.isclass
        new = {n: v for is_kind in kinds for n, v in values.items() if is_kind(v) and v not in seen}
        seen |= set(new.values())
        if new:
            found[module.__name__] = new
    return found


def _described(name: str, value: Any) -> Iterator[str]:
    if not inspect.isclass(value):
        yield code(_call(name, value), "python")
        yield from _sections(value)
    elif issubclass(value, Options):
        yield from (prose(_own_doc(value).partition("\n\nParameters")[0]), option_table(value))
    else:
        if inspect.isfunction(vars(value).get("__init__")):
            yield code(_call(name, value), "python")
        yield from _sections(value)
        yield "\n".join(_members(name, value))


def _members(owner: str, cls: type) -> Iterator[str]:
    for name, member in vars(cls).items():
        function = getattr(cls, name, None)
        is_method = inspect.isfunction(function) or inspect.ismethod(function)
        if name[0] != "_" and (is_method or hasattr(member, "__get__")) and _own_doc(function):
            call = f"{name}({', '.join(_parameters(function))})" if is_method else name
            summary = _own_doc(function).partition("\n\n")[0]
            yield f"- `{owner}.{call}`: {prose(' '.join(summary.split()))}"


def _own_doc(value: Any) -> str:
    text = inspect.cleandoc(value.__doc__ or "")
    # A dataclass without a docstring is given its signature as one.
    return "" if dataclasses.is_dataclass(value) and text.startswith(f"{value.__name__}(") else text


def _parameters(function: Any) -> list[str]:
    """Without annotations, and with … for a default that has no short, stable text."""
    listed = []
    for one in inspect.signature(function).parameters.values():
        if one.kind is one.KEYWORD_ONLY and not any(text[0] == "*" for text in listed):
            listed.append("*")
        text = str(one.replace(annotation=one.empty, default=one.empty))
        if one.default is not one.empty:
            is_plain = isinstance(one.default, str | int | float | tuple | None)
            text += f"={one.default!r}" if is_plain else "=..."
        listed.append(text)
    return [text for text in listed if text != "self"]


def _call(name: str, function: Any) -> str:
    call = f"{name}({', '.join(_parameters(function))})"
    return textwrap.fill(call, 84, subsequent_indent="    ", break_on_hyphens=False)


def _sections(value: Any) -> Iterator[str]:
    summary, *rest = re.split(r"(?m)^(\w+)\n-{3,}\n", _own_doc(value))
    yield prose(summary.strip())
    for title, body in zip(rest[::2], rest[1::2], strict=True):
        entries = re.findall(r"(?m)^(\S.*)\n((?:    .*\n)+)", f"{body}\n")
        if title == "Parameters":
            rows = [(f"`{names}`", prose(text)) for names, text in entries]
            yield table(["Parameter", "Meaning"], rows)
        elif title == "Returns":
            for kind, text in entries:
                yield f"**Returns** `{kind}`. {prose(textwrap.dedent(text).strip())}"
        elif title == "Examples":
            yield code(body.strip(), "pycon")
        else:
            yield from (f"**{title}**", prose(body.strip()))
