"""The page: tabs, sidebar and the open screen."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import panel as pn
import panel_material_ui as pmui

from .. import patches
from ..session.state import State
from ..widgets import parts
from ..widgets.controls import bind
from .header import Activity, Header
from .sidebar import Sidebar

if TYPE_CHECKING:
    from ...server.visit import Visit

# Name in links: (tab, module, class). A screen is imported and built when first opened.
SCREENS = {
    "maps": ("Maps", "maps", "MapsScreen"),
    "site": ("Site", "site", "SiteScreen"),
    "bounds": ("Bounds", "bounds", "BoundsScreen"),
    "events": ("Events", "events", "EventsScreen"),
    "compare": ("Compare", "compare", "CompareScreen"),
    "diagnostics": ("Diagnostics", "diagnostics", "DiagnosticsScreen"),
    "data": ("Data", "data", "DataScreen"),
    "theory": ("Theory", "theory", "TheoryScreen"),
    "export": ("Export", "export", "ExportScreen"),
    "present": ("Present", "presentation", "PresentationScreen"),
}
PAGE_STYLE = {
    "& .header": {"background": "#12303c", "color": "#fff", "boxShadow": "none"},
    "& .MuiToolbar-root": {"minHeight": 52},
    "& .title": {"fontSize": 20, "fontWeight": 700, "letterSpacing": "0.08em", "mr": 3},
    "& .main": {"backgroundColor": "var(--page)"},
    "&.mui-light": {"--page": "#f1f4f6"},
    "&.mui-dark": {"--page": "#10171e"},
    "& .header .MuiToolbar-root > .MuiBox-root:last-of-type": {"minWidth": 0},
}
TAB_STYLE = {
    "& .MuiTab-root": {
        "color": "#c3d5db",
        "minWidth": 0,
        "px": 1.75,
        "minHeight": 52,
        "fontSize": 14,
    },
    "& .MuiTab-root.Mui-selected": {"color": "#fff"},
    "& .MuiTab-root.Mui-focusVisible": {"background": "#ffffff30"},
    "& .MuiTabs-indicator": {"backgroundColor": "#5cc8d7", "height": 3},
    "& .MuiTabs-scrollButtons": {"color": "#fff"},
}


class Dashboard:
    def __init__(self, visit: "Visit") -> None:
        self.state = state = State(visit, SCREENS)
        self._screens: dict[str, parts.Screen] = {}
        self._header = Header(state)
        self._main = parts.box("main fill", self._header)
        self._was_bare = False
        self.page = pmui.Page(
            title="LESC",
            site_url="",
            meta_description="Maps of how far climate extremes reach",
            favicon=parts.ASSETS / "icon.svg",
            template=parts.ASSETS / "page.html",
            header=[self._tabs(), Activity(state), *self._account()],
            sidebar=[Sidebar(state)],
            main=[self._main],
            sidebar_width=296,
            sidebar_resizable=False,
            busy_indicator=None,
            dark_theme=state.view.theme == "dark",
            theme_config=parts.THEME,
            sx=PAGE_STYLE,
        )
        patches.apply(self.page)
        self.page.param.watch(self._theme_changed, "dark_theme")
        self._show_screen()
        state.on(self._show_screen, "view.screen")

    def _tabs(self) -> pmui.TabMenu:
        state, names = self.state, list(SCREENS)
        items = [{"label": SCREENS[name][0], "name": name} for name in names]
        tabs = pmui.TabMenu(
            items=items, variant="scrollable", sx=TAB_STYLE, margin=0, sizing_mode="stretch_width"
        )
        tabs.styles = {"min-width": "0"}

        def show() -> dict[str, Any]:
            return {"active": names.index(state.view.screen)}

        return bind(
            state, tabs, show, lambda item: state.change(screen=item["name"]), "view.screen"
        )

    def _account(self) -> list[pmui.Button]:
        visit = self.state.visit
        if visit.logout_url is None:
            return []
        style = {"variant": "text", "sx": {"color": "#fff", "whiteSpace": "nowrap"}}
        return [pmui.Button(label="Log out", href=visit.logout_url, align="center", **style)]

    def _theme_changed(self, event: Any) -> None:
        self.state.change(theme="dark" if event.new else "default")

    def _show_screen(self) -> None:
        name = self.state.view.screen
        if name not in self._screens:
            _, module, class_name = SCREENS[name]
            build = getattr(import_module(f"..screens.{module}", __package__), class_name)
            self._screens[name] = build(self.state)
            self._main.append(self._screens[name].layout)
        for screen in self._screens.values():
            screen.layout.visible = screen.is_open()
        self._header.title.visible = self._screens[name].shows_dataset
        if self._screens[name].bare != self._was_bare:
            self._was_bare = self._screens[name].bare
            self.page.sidebar_open = not self._was_bare


def build_page(visit: "Visit") -> pn.viewable.Viewable:
    """One visit's page. Its map is computed while the browser loads."""
    dashboard = Dashboard(visit)
    dashboard.state.compute()
    visit.on_close(dashboard.state.updates.close)
    pn.state.onload(dashboard.state.updates.begin)
    return dashboard.page


async def warm_up(visit: "Visit") -> None:
    """Do the first visitor's slow work: imports, compiling, and the default dataset's results."""
    for _, module, _ in SCREENS.values():
        import_module(f"..screens.{module}", __package__)
    state = State(visit, SCREENS)
    state.compute()
    await state.updates.settled()
    state.updates.close()
