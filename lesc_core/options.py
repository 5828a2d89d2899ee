"""Frozen groups of options with one text form, shared by flags, links and provenance."""

import dataclasses
import inspect
import re
from collections.abc import Callable, Collection, Mapping
from difflib import get_close_matches
from functools import wraps
from typing import Any, Self, TypedDict, TypeVar, Unpack

import numpy as np

from ._parameters import HEADING, documented
from .errors import OptionError
from .notation import with_plain_minus

F = TypeVar("F", bound=Callable[..., Any])  # A released name.


class Effects(TypedDict, total=False):
    """What follows from setting an option, beyond its own work.

    Parameters
    ----------
    phrase
        How a summary names the setting: a template for its text, or a function of its value.
    in_title
        Whether a result's title has that phrase.
    carries_to
        The second datasets that are prepared with it too: "joint" and "compared".
    removes
        What it fits to each cell's values and takes out of them, such as "trend".
    """

    phrase: str | Callable[[Any], str]
    in_title: bool
    carries_to: tuple[str, ...]
    removes: str


def option(
    default: Any, convert: Callable[[Any], Any], expects: str, help: str, **effects: Unpack[Effects]
) -> Any:
    """Declare a field of an `Options` dataclass.

    `convert` takes a Python value or its text form and returns the canonical value, or raises
    ValueError or TypeError. `expects` completes the sentence "<name> must be ...".
    """
    return dataclasses.field(
        default=default, metadata={"convert": convert, "expects": expects, "help": help, **effects}
    )


def choice(
    default: str | None, choices: tuple[str, ...], help: str, **effects: Unpack[Effects]
) -> Any:
    """An `option` that is one of a few words."""
    return option(default, one_of(*choices), f"one of {', '.join(choices)}", help, **effects)


def switch(help: str, default: bool | None = False, **effects: Unpack[Effects]) -> Any:
    """An `option` that is on or off."""
    return option(default, boolean, "true or false", help, **effects)


def counted(default: int | None, least: int, help: str, **effects: Unpack[Effects]) -> Any:
    """An `option` that is a whole number."""
    return option(default, whole(least), f"a whole number of at least {least}", help, **effects)


def period(help: str, default: Any = None, **effects: Unpack[Effects]) -> Any:
    """An `option` that is a first and a last year."""
    return option(default, year_range, "a range of years, such as 1991-2020", help, **effects)


def spelled_out[F: Callable[..., Any]](
    *groups: type[Options], only: Collection[str] = ()
) -> Callable[[F], F]:
    """Show the groups' options, which a function takes as `**`, in its signature and its help.

    If it uses `only` some of them, it refuses the others. Editors and mypy get the same from
    `_keywords.py`, which is generated from these declarations.
    """

    def decorate(function: Any) -> Any:
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        fields = {
            field.name: field
            for group in groups
            for field in dataclasses.fields(group)
            if field.name not in signature.parameters and (not only or field.name in only)
        }
        keywords = [
            inspect.Parameter(field.name, inspect.Parameter.KEYWORD_ONLY, default=field.default)
            for field in fields.values()
        ]
        spelled = signature.replace(parameters=own + keywords)
        vars(function).update(__signature__=spelled, keyword_fields=fields)
        documented(function, **{name: field.metadata["help"] for name, field in fields.items()})

        @wraps(function)
        def strict(*arguments: Any, **options: Any) -> Any:
            if unknown := sorted(options.keys() - spelled.parameters.keys()):
                raise TypeError(
                    f"{function.__name__}() got an unexpected keyword argument {unknown[0]!r}"
                )
            return function(*arguments, **options)

        return strict if only else function

    return decorate


@dataclasses.dataclass(frozen=True)
class Options:
    """Validates on construction, so that equal meanings are equal, hashable objects."""

    def __init_subclass__(cls) -> None:
        fields = {k: v for k, v in vars(cls).items() if isinstance(v, dataclasses.Field)}
        entries = "".join(f"{name}\n    {one.metadata['help']}\n" for name, one in fields.items())
        cls.__doc__ = f"{inspect.cleandoc(cls.__doc__ or '')}\n\n{HEADING}{entries}"

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if value is None and field.default is None:
                continue
            try:
                object.__setattr__(self, field.name, field.metadata["convert"](value))
            except OptionError:
                raise
            except TypeError, ValueError, OverflowError:
                expects = field.metadata["expects"]
                raise OptionError(f"{field.name} must be {expects}, not {value!r}.") from None

    @classmethod
    def names(cls) -> list[str]:
        return [field.name for field in dataclasses.fields(cls)]

    @classmethod
    def declaring(cls, effect: str) -> dict[str, Any]:
        """The options that declare one of the `Effects`, with what each declares."""
        return {f.name: f.metadata[effect] for f in dataclasses.fields(cls) if effect in f.metadata}

    @classmethod
    def phrase(cls, name: str, value: Any) -> str:
        """A setting in a few words, such as "linear trend removed", from its value or its text."""
        value, words = cls.declaring("convert")[name](value), name.replace("_", " ")
        phrase = cls.declaring("phrase").get(name, words if value is True else words + " {}")
        return phrase(value) if callable(phrase) else phrase.format(_spaced(value))

    @classmethod
    def from_mapping(cls, values: Mapping[str, Any]) -> Self:
        """Build from Python values or text forms; an unknown name is an error."""
        for name in values:
            if name not in cls.names():
                known = get_close_matches(name, cls.names(), n=1) or cls.names()
                raise OptionError(f"There is no option {name!r}; use {', '.join(known)}.")
        return cls(**values)

    def replace(self, **changes: Any) -> Self:
        return self.from_mapping(vars(self) | changes)

    def changed(self) -> dict[str, Any]:
        """The options that differ from their defaults."""
        return {
            field.name: getattr(self, field.name)
            for field in dataclasses.fields(self)
            if getattr(self, field.name) != field.default
        }

    def phrases(self) -> dict[str, str]:
        """The `phrase` of each option that differs from its default."""
        return {name: self.phrase(name, value) for name, value in self.changed().items()}

    def to_text(self, *, defaults: bool = False) -> dict[str, str]:
        """The text forms that `from_mapping` reads back, with or without unchanged options."""
        values = vars(self) if defaults else self.changed()
        return {name: as_text(value) for name, value in values.items() if value is not None}


def as_text(value: Any) -> str:
    if isinstance(value, tuple):
        return ",".join(as_text(item) for item in value)
    return str(value).lower() if isinstance(value, bool) else str(value)


def as_typed(field: dataclasses.Field, value: Any) -> str:
    """An option's value as people write it, such as "1991–2020" or "-5, 41.5"; it reads back."""
    if value is None:
        return ""
    return year_span(value) if field.metadata["convert"] is year_range else _spaced(value)


def _spaced(value: Any) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(_spaced, value))
    return as_text(value).removesuffix(".0") if isinstance(value, float) else as_text(value)


def one_of(*choices: str) -> Callable[[Any], str]:
    def convert(value: Any) -> str:
        return choices[choices.index(value)]

    return convert


def boolean(value: Any) -> bool:
    return one_of("true", "false")(str(value).lower()) == "true"


def finite(value: Any) -> float:
    if isinstance(value, bool) or not np.isfinite(number := float(with_plain_minus(value))):
        raise ValueError(value)
    return number


def probability(value: Any) -> float:
    if not 0 < (number := finite(value)) < 1:
        raise ValueError(value)
    return number


def percentage(value: Any) -> float:
    """A `probability`, which may also be written as "95%"."""
    if isinstance(value, str) and value.strip().endswith("%"):
        value = round(finite(value.strip()[:-1]) / 100, 12)
    return probability(value)


def whole(minimum: int) -> Callable[[Any], int]:
    def convert(value: Any) -> int:
        if isinstance(value, str) and re.fullmatch(r"\s*[1-9]\d{0,2}(,\d{3})+\s*", value):
            value = value.replace(",", "")
        number = int(value)
        if number < minimum or number != float(value) or isinstance(value, bool):
            raise ValueError(value)
        return number

    return convert


def several(convert: Callable[[Any], Any]) -> Callable[[Any], tuple[Any, ...]]:
    """One value, a sequence, or comma-separated text, as a tuple that is never empty."""

    def convert_all(value: Any) -> tuple[Any, ...]:
        items = value.split(",") if isinstance(value, str) else np.atleast_1d(value).tolist()
        if not items:
            raise ValueError(value)
        return tuple(convert(item) for item in items)

    return convert_all


def year_range(value: Any) -> tuple[int, int]:
    """First and last year, both included, from a pair, one year, "1991–2020" or "1991,2020"."""
    years = several(whole(0))(
        re.sub("[-–—−]| to ", ",", value) if isinstance(value, str) else value
    )
    if len(years) > 2 or years[0] > years[-1]:
        raise ValueError(value)
    return years[0], years[-1]


def year_span(years: tuple[int, ...]) -> str:
    """Such as "1991–2020", or "2003" for one year."""
    return "–".join(map(str, dict.fromkeys(years)))
