"""What linked maps share in the browser: their view, at true aspect, and the layers under it."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from bokeh import models
from bokeh.core.property.descriptors import UnsetValueError
from bokeh.events import RangesUpdate

from ...plots.projection import Box
from ..patches.quick_plots import Shared

TOOLBAR_CSS = """
:host(.bk-inner) { background: none; opacity: 1; }
:host > .bk-OnOffButton, :host > .bk-ClickButton {
  background: var(--mui-palette-background-paper); --icon-color: #8793a0;
}
"""
# Shows the wanted box at true aspect. It runs in the browser, which alone knows the frame's size.
# While one map fills the screen, the others leave the view to it.
FIT = """
if (plot.properties.inner_width.is_unset || plot.properties.inner_height.is_unset) return
if (window.filledCard?.offsetHeight && window.filledCard.dataset.filled !== plot.name) return
const [width, height] = [plot.inner_width, plot.inner_height]
if (!(width > 20 && height > 20)) return
function fitted([left, bottom, right, top]) {
  const scale = Math.max((right - left) / width, (top - bottom) / height) / 2
  const [x, y] = [(left + right) / 2, (bottom + top) / 2]
  return [[x - scale * width, x + scale * width], [y - scale * height, y + scale * height]]
}
const [view, home] = [fitted(boxes.data.view), fitted(boxes.data.home)]
for (const [i, range] of [plot.x_range, plot.y_range].entries())
  range.setv({start: view[i][0], end: view[i][1], reset_start: home[i][0], reset_end: home[i][1]})
"""
# Notes the user's view without telling the server, so that a resize keeps it.
REMEMBER = "boxes.data.view = [cb_obj.x0, cb_obj.y0, cb_obj.x1, cb_obj.y1]"


class Viewport:
    """`on_reshape` is called when the browser gives a frame another width to its height."""

    def __init__(self, on_reshape: Callable[[], None]) -> None:
        self._on_reshape, self._aspect = on_reshape, 1.0
        self.ranges: Any = models.Range1d(), models.Range1d()
        self.boxes = models.ColumnDataSource({"view": [0, 0, 1, 1], "home": [0, 0, 1, 1]})
        self.shared = Shared(self.ranges, dict.fromkeys(["land", "borders", "cities", "markers"]))

    @property
    def shown(self) -> Box:
        """The box that the browser last said it shows."""
        x, y = self.ranges
        return x.start, y.start, x.end, y.end

    def widened(self, view: Box) -> Box:
        """`view` as the frame shows it: with more at the sides, or above and below."""
        left, bottom, right, top = view
        width = max(right - left, (top - bottom) * self._aspect)
        x, y, height = (left + right) / 2, (bottom + top) / 2, width / self._aspect
        return x - width / 2, y - height / 2, x + width / 2, y + height / 2

    def look_at(self, view: Box, home: Box) -> None:
        self.boxes.data = {"view": list(view), "home": list(home)}

    def join(self, figure: Any) -> None:
        """Make a map's figure one of these: no axes, tools to move the view, and true aspect."""
        wheel = models.WheelZoomTool(zoom_on_axis=False, visible=False)
        buttons = models.ZoomInTool(), models.ZoomOutTool(), models.ResetTool()
        figure.update(
            left=[],
            below=[],
            center=[part for part in figure.center if not isinstance(part, models.Grid)],
            toolbar_location="right",
            toolbar_inner=True,
            min_border_right=None,
            outline_line_alpha=0,
        )
        figure.toolbar.update(
            tools=[models.PanTool(visible=False), wheel, *buttons],
            active_drag="auto",
            active_scroll=wheel,
            logo=None,
            autohide=True,
            stylesheets=[TOOLBAR_CSS],
        )
        fit = models.CustomJS(args={"plot": figure, "boxes": self.boxes}, code=FIT)
        for side in ("inner_width", "inner_height"):
            figure.js_on_change(side, fit)
            figure.on_change(side, lambda attr, old, new: self._resized(figure))
        self.boxes.js_on_change("data", fit)
        figure.js_on_event(RangesUpdate, models.CustomJS(args={"boxes": self.boxes}, code=REMEMBER))

    def _resized(self, figure: Any) -> None:
        with suppress(UnsetValueError):  # The browser reports one side after the other.
            if min(figure.inner_width, figure.inner_height) > 20:
                self._aspect = figure.inner_width / figure.inner_height
                self._on_reshape()
