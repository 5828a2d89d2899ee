"""A button after which a drag on a map draws a box, instead of moving the view."""

from collections.abc import Callable
from typing import Any

from bokeh import events, models

from ...plots.projection import Box
from .controls import button
from .linked_maps import MapCard

LABEL = "Draw a box"


class BoxDrawing:
    """`on_drawn` gets the box in map coordinates."""

    def __init__(self, on_drawn: Callable[[Box], None]) -> None:
        help = "Then drag across the map to make that box the region."
        self.button = button(LABEL, lambda: self._arm(self.button.label == LABEL), help, width=104)
        self._on_drawn = on_drawn
        self._tool = models.BoxSelectTool(renderers=[], visible=False, continuous=False)
        self._toolbar: Any = None

    def attach(self, card: MapCard) -> None:
        card.plot.prepare(self._join)

    def _join(self, figure: Any) -> None:
        self._toolbar = figure.toolbar
        self._toolbar.tools = [*self._toolbar.tools, self._tool]
        self._toolbar.active_drag = self._toolbar.tools[0]
        figure.on_event(events.SelectionGeometry, self._dragged)

    def _arm(self, armed: bool) -> None:
        if self._toolbar is None:
            return
        self._toolbar.active_drag = self._tool if armed else self._toolbar.tools[0]
        self.button.label = "Now drag…" if armed else LABEL
        self.button.variant = "contained" if armed else "outlined"

    def _dragged(self, event: Any) -> None:
        if event.final and event.geometry.get("type") == "rect":
            x, y = (sorted(event.geometry[axis + end] for end in "01") for axis in "xy")
            self._arm(False)
            self._on_drawn((x[0], y[0], x[1], y[1]))
