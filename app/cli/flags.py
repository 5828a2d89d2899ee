"""Flags generated from option groups, and help that lists them by section."""

import dataclasses
import functools
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

import click

from lesc_core.errors import OptionError
from lesc_core.options import Options, as_text, boolean

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
SHORT_NAMES = {"variable": "--var"}


class SectionOption(click.Option):
    """An option that is listed under a heading of its own."""

    def __init__(self, *args: Any, section: str = "Options", **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.section = section


class Command(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                sections.setdefault(getattr(parameter, "section", "Options"), []).append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records)


def flag(*names: str, **settings: Any) -> Decorator:
    return click.option(*names, cls=SectionOption, **settings)


def all_of(*decorators: Decorator) -> Decorator:
    """One decorator that adds these flags, in this order."""
    return lambda command: functools.reduce(lambda done, one: one(done), decorators[::-1], command)


def flag_name(option: str) -> str:
    return f"--{option.replace('_', '-')}"


def option_flags(
    group: type[Options],
    section: str | None = None,
    side: str = "",
    only: Collection[str] = (),
    name: str = "",
    defaults: Mapping[str, Any] | None = None,
) -> Decorator:
    """Add a flag for each option of `group`, and pass them on as one validated object.

    The command receives it as `name`, by default the group's in lower case. With `side` "a" or
    "b" the flags end in -a or -b, stay out of the help, and arrive as a dict of those that were
    given. `only` names the options that a command uses, if it does not use all, and
    `defaults` take the place of the group's own.
    """
    suffix, own = f"_{side}" if side else "", dict(defaults or {})

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(command)
        def gather(**arguments: Any) -> Any:
            values = {one: arguments.pop(one + suffix) for one in only or group.names()}
            given = {one: value for one, value in values.items() if value is not None}
            options = given if side else build(group, own | given)
            return command(**arguments, **{(name or group.__name__.lower()) + suffix: options})

        for field in reversed(dataclasses.fields(group)):
            if not only or field.name in only:
                _flag_for(field, section or group.__name__, side, own.get(field.name))(gather)
        return gather

    return decorate


def build[Group: Options](group: type[Group], given: Mapping[str, Any]) -> Group:
    try:
        return group.from_mapping(given)
    except OptionError as error:
        # Names without an underscore are also plain words, except where they open the sentence.
        names = "|".join(rf"\b{n}\b" if "_" in n else rf"^{n}\b" for n in group.names())
        raise OptionError(re.sub(names, lambda match: flag_name(match[0]), str(error))) from None


def _flag_for(field: dataclasses.Field[Any], section: str, side: str, default: Any) -> Decorator:
    names = [SHORT_NAMES[field.name]] if field.name in SHORT_NAMES else []
    names = [name + (f"-{side}" if side else "") for name in [*names, flag_name(field.name)]]
    settings = {"default": None, "section": section, "hidden": bool(side)}
    text = field.metadata["help"]
    if field.metadata["convert"] is boolean:
        if field.default is False and not side:
            settings["is_flag"] = True
        else:
            names = [f"{name}/--no-{name[2:]}" for name in names]
    else:
        settings["metavar"] = _placeholder(field)
        if field.default is not None:
            text += f"  [default: {as_text(default or field.default)}]"
    if field.name == "coefficient":
        from lesc_core import registered_coefficients

        known = registered_coefficients().values()
        text += "  " + "; ".join(f"{each.name}: {each.title}" for each in known) + "."
    return flag(*names, f"{field.name}_{side}" if side else field.name, help=text, **settings)


def _placeholder(field: dataclasses.Field[Any]) -> str:
    if choices := re.fullmatch(r"('[\w-]+'(, | or |, or )?)+", field.metadata["expects"]):
        return "|".join(re.findall(r"'([\w-]+)'", choices[0]))
    kind = str(field.type)
    if "tuple" in kind:
        return "YEARS" if "years" in field.metadata["expects"] else "LIST"
    return "NUMBER" if "float" in kind else "N" if "int" in kind else "TEXT"
