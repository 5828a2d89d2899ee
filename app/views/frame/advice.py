"""Preparation that would change the answer, offered in one banner with a button for each."""

from functools import partial

import panel as pn
import panel_material_ui as pmui

from lesc_core.opening import Suggestion

from ..session.state import State
from ..widgets import parts
from ..widgets.controls import button

MOST_AT_ONCE = 2


class Advice:
    """What the user has turned down stays away for that dataset."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._dismissed: set[tuple[str, str]] = set()

    def offered(self) -> tuple[Suggestion, ...]:
        state = self._state
        if state.problem or state.view.screen != "maps":
            return ()
        open_ones = (a for a in state.advice if (state.entry.id, a.option) not in self._dismissed)
        return tuple(open_ones)[:MOST_AT_ONCE]

    def banners(self) -> list[pn.Column]:
        if not (offered := self.offered()):
            return []
        dismiss = button("No thanks", partial(self._dismiss, offered), variant="text")
        # The buttons say what to consider.
        text = " ".join(one.finding or one.text for one in offered)
        buttons = map(self._button, offered)
        return [parts.message("suggestion", text, *buttons, dismiss)]

    def remedy(self) -> pmui.Button | None:
        """A button for the advice without which there is no map at all, if there is such."""
        return next((self._button(a) for a in self._state.advice if a.option == "running"), None)

    def _button(self, suggestion: Suggestion) -> pmui.Button:
        return button(suggestion.action, partial(self._state.change, **suggestion.settings))

    def _dismiss(self, offered: tuple[Suggestion, ...]) -> None:
        self._dismissed |= {(self._state.entry.id, one.option) for one in offered}
        self._state.updates.request()
