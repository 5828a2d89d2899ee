"""A screen's own part of the link, and widgets that show and set it."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, Generic

import panel_material_ui as pmui

from lesc_core import LescError
from lesc_core.options import as_text

from ..session.link import Group
from ..session.state import State
from . import parts
from .controls import bind


class OwnOptions(Generic[Group]):
    def __init__(self, state: State, screen: str, defaults: Group) -> None:
        self._state, self._screen = state, screen
        self.value: Group = state.screen_options(screen, defaults)
        self._fields = {field.name: field for field in dataclasses.fields(defaults)}

    def change(self, **changes: Any) -> None:
        try:
            self.value = self.value.replace(**changes)
        except LescError as error:
            self._state.refuse(str(error))
        else:
            self._state.remember(self._screen, self.value)

    def select(
        self, name: str, label: str, choices: Callable[[], Mapping[str, str]], *depends: str
    ) -> pmui.Select:
        """`choices` maps labels to text forms; the empty text stands for the default."""

        def show() -> dict[str, Any]:
            options, text = dict(choices()), self._text(name)
            if text not in options.values():
                options[text] = text
            return {"options": options, "value": text}

        return self._bound(pmui.Select, name, label, show, depends)

    def text(self, name: str, label: str, placeholder: str = "") -> pmui.TextInput:
        def show() -> dict[str, Any]:
            text = self._text(name)
            return {"value": text, "value_input": text, "placeholder": placeholder}

        return self._bound(pmui.TextInput, name, label, show, ())

    def _text(self, name: str) -> str:
        return "" if (value := getattr(self.value, name)) is None else as_text(value)

    def _bound(
        self, kind: type, name: str, label: str, show: Callable, depends: tuple[str, ...]
    ) -> Any:
        field = self._fields[name]

        def choose(text: str) -> None:
            self.change(**{name: text.strip() or field.default})

        widget = kind(label=label, description=field.metadata["help"], **parts.FIELD)
        return bind(self._state, widget, show, choose, "extras", *depends)
