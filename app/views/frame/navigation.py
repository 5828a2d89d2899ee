"""The ways between screens: the tabs, the open tab's views, and the header's buttons."""

from typing import Any

import panel as pn
import param

from ..session.state import State
from ..widgets.parts import ASSETS
from .screens import BUTTONS, SCREENS, views_beside


class Strip(pn.custom.JSComponent):
    """A row of screens to choose from, in plain HTML. Its kind is its class in strip.css."""

    kind = param.String(doc="tabs, views or buttons")
    items = param.List(doc="Each screen's name, label, and icon if it has one.")
    active = param.String()

    _esm = (ASSETS / "strip.js").read_text("utf-8")
    _stylesheets = [(ASSETS / "strip.css").read_text("utf-8")]  # noqa: RUF012

    def __init__(self, state: State, **options: Any) -> None:
        super().__init__(margin=0, **options)
        self._state = state

    def _handle_msg(self, screen: object) -> None:
        if isinstance(screen, str) and screen in SCREENS:
            self._state.change(screen=screen)


def tabs(state: State) -> Strip:
    firsts = [name for name in SCREENS if name not in BUTTONS and views_beside(name)[0] == name]
    items = [{"name": name, "label": SCREENS[name].tab} for name in firsts]
    strip = Strip(state, kind="tabs", items=items, sizing_mode="stretch_width")

    def draw() -> None:
        strip.active = views_beside(state.view.screen)[0]

    draw()
    state.on(draw, "view.screen")
    return strip


def buttons(state: State) -> Strip:
    items = [{"name": n, "label": SCREENS[n].tab, "icon": icon} for n, icon in BUTTONS.items()]
    strip = Strip(state, kind="buttons", items=items, active=state.view.screen, align="center")
    state.on(lambda: setattr(strip, "active", state.view.screen), "view.screen")
    return strip


def views(state: State) -> Strip:
    strip = Strip(state, kind="views")

    def draw() -> None:
        names = views_beside(state.view.screen)
        items = [{"name": name, "label": SCREENS[name].view} for name in names]
        strip.param.update(items=items, active=state.view.screen, visible=len(names) > 1)

    draw()
    state.on(draw, "view.screen")
    return strip
