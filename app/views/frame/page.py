"""The page: tabs, sidebar and the open screen."""

from __future__ import annotations

from typing import TYPE_CHECKING

import panel as pn
import panel_material_ui as pmui

from .. import patches
from ..session.state import State
from ..widgets import parts
from . import navigation
from .activity import Activity
from .header import Header
from .real_data import Banners, Fetches
from .screens import SCREENS
from .sidebar import Sidebar

if TYPE_CHECKING:
    from ...server.visit import Visit

PAGE_STYLE = {
    "& .header": {"background": "#12303c", "color": "#fff", "boxShadow": "none"},
    "& .MuiToolbar-root": {"minHeight": 52},
    "& .title": {"fontSize": 20, "fontWeight": 700, "letterSpacing": "0.08em", "mr": 3},
    "& .main": {"backgroundColor": "var(--page)", "paddingBottom": "var(--foot, 0px)"},
    "&.mui-light": {"--page": "#f1f4f6"},
    "&.mui-dark": {"--page": "#10171e"},
    "& .header .MuiToolbar-root > .MuiBox-root:last-of-type": {"minWidth": 0},
    # A scroll bar that came and went with the text would resize the maps.
    "@media (min-width: 1151px)": {"& .main": {"scrollbarGutter": "stable"}},
    # Room for the tabs, which strip.css moves to the bottom of a phone.
    "@media (max-width: 760px)": {
        "& .main, & .sidebar": {"paddingBottom": "calc(48px + var(--foot, 0px))"}
    },
}


class Dashboard:
    def __init__(self, visit: Visit) -> None:
        self.state = state = State(visit, SCREENS)
        self._screens: dict[str, parts.Screen] = {}
        self._activity = Activity(state)
        self._header = Header(state, lambda: self._activity.is_covered)
        fetches = Fetches(state)
        self._main = parts.box("main fill", *self._header.rows, Banners(fetches))
        self.page = pmui.Page(
            title="LESC",
            site_url="",
            meta_description="Maps of how far climate extremes reach",
            favicon=parts.ASSETS / "icon.svg",
            template=parts.ASSETS / "page.html",
            header=[
                navigation.tabs(state),
                navigation.buttons(state),
                self._activity,
                *self._account(),
            ],
            sidebar=[self._header.drawer_alerts, Sidebar(state, fetches)],
            main=[self._main],
            sidebar_width=280,
            sidebar_resizable=False,
            busy_indicator=None,
            dark_theme=state.view.theme == "dark",
            theme_config=parts.THEME,
            sx=PAGE_STYLE,
        )
        patches.apply(self.page)
        self._show_screen()
        state.on(self._show_screen, "view.screen")

    def _account(self) -> list[pmui.Button]:
        visit = self.state.visit
        if visit.logout_url is None:
            return []
        style = {"variant": "text", "sx": {"color": "#fff", "whiteSpace": "nowrap"}}
        return [pmui.Button(label="Log out", href=visit.logout_url, align="center", **style)]

    def _show_screen(self) -> None:
        name = self.state.view.screen
        if name != "maps":
            self.state.visit.explored.set()
        if name not in self._screens:
            self._screens[name] = SCREENS[name].load()(self.state)
            layout = self._screens[name].layout
            layout.css_classes = [*layout.css_classes, f"on-{name}"]
            self._main.append(layout)
        for screen in self._screens.values():
            screen.layout.visible = screen.is_open()
        self._header.title.visible = self._screens[name].shows_dataset
        self._activity.bare = self._screens[name].bare
        self._activity.shown_jobs = parts.jobs_shown(self._screens[name].layout)
        self._activity.known_jobs |= self._activity.shown_jobs


def build_page(visit: Visit) -> pn.viewable.Viewable:
    """One visit's page. Its map is computed while the browser loads."""
    dashboard = Dashboard(visit)
    dashboard.state.compute()
    visit.start_over = dashboard.state.start_over
    visit.on_close(dashboard.state.updates.close)
    pn.state.onload(dashboard.state.updates.begin)
    return dashboard.page
