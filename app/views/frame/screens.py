"""The list of screens, and the tab or header button that leads to each."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any

from lesc_core.options import Options

from ..widgets.parts import Screen


@dataclass(frozen=True)
class ScreenEntry:
    """A screen is imported and built when first opened. Screens that share a tab are its views."""

    tab: str
    module: str
    class_name: str
    view: str = ""
    options: str = ""

    def load(self) -> type[Screen]:
        return _imported(f"{self.module}.{self.class_name}")

    def load_options(self) -> type[Options] | None:
        """The group of the link's parameters that begin with the screen's name."""
        return _imported(self.options) if self.options else None


def _imported(path: str) -> Any:
    module, _, name = path.rpartition(".")
    return getattr(import_module(f"..screens.{module}", __package__), name)


# By their names in links. A tab opens on the first of its views.
SCREENS = {
    "maps": ScreenEntry("Maps", "maps", "MapsScreen", "Estimates"),
    "spread": ScreenEntry("Maps", "spread", "SpreadScreen", "Spread", "spread.SpreadOptions"),
    "bounds": ScreenEntry("Maps", "bounds", "BoundsScreen", "Bounds"),
    "site": ScreenEntry(
        "Site", "site.screen", "SiteScreen", options="site.spells.SiteScreenOptions"
    ),
    "events": ScreenEntry(
        "Events", "events.screen", "EventsScreen", options="events.catalogue.EventsOptions"
    ),
    "region": ScreenEntry(
        "Region", "region.screen", "RegionScreen", "At once", "region.data.RegionOptions"
    ),
    "trend": ScreenEntry("Region", "region.yearly", "TrendScreen", "Trend"),
    "how-often": ScreenEntry("Region", "region.yearly", "HowOftenScreen", "How often"),
    "compare": ScreenEntry(
        "Compare", "compare.screen", "CompareScreen", "Two datasets", "compare.data.CompareOptions"
    ),
    "rank": ScreenEntry("Compare", "compare.models_screens", "RankScreen", "Rank models"),
    "compare-runs": ScreenEntry("Compare", "compare.models_screens", "RunsScreen", "Many futures"),
    "data": ScreenEntry("Data", "data", "DataScreen", "What was read"),
    "diagnostics": ScreenEntry("Data", "diagnostics", "DiagnosticsScreen", "Diagnostics"),
    "learn": ScreenEntry("Learn", "learn.screen", "LearnScreen", "The measures"),
    "theory": ScreenEntry(
        "Learn", "learn.theory", "TheoryScreen", "Theory", "learn.theory.TheoryOptions"
    ),
    "export": ScreenEntry("Export", "export", "ExportScreen"),
    "present": ScreenEntry(
        "Present",
        "presentation.screen",
        "PresentationScreen",
        options="presentation.screen.PresentOptions",
    ),
}
# These are buttons in the header, not tabs. Each has the outline of its icon.
BUTTONS = {
    "export": "M12 4v11m-5-5 5 5 5-5M5 20h14",
    "present": "M3 5h18v11H3zM12 16v4m-4 0h8M10.5 8.5v4l3.5-2z",
}


def views_beside(screen: str) -> list[str]:
    """The screens of this screen's tab, itself included."""
    return [name for name, one in SCREENS.items() if one.tab == SCREENS[screen].tab]
