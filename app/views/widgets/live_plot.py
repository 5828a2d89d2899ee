"""A HoloViews plot on the page, which is given its new frames through a stream."""

from collections.abc import Callable
from functools import cache
from typing import Any

import holoviews as hv
import panel as pn
from bokeh.models import Plot

from ..patches.quick_plots import QuickPlot, Shared
from ..patches.resizing import follow_size


class LivePlot(pn.pane.HoloViews):
    """Fills its card. Every overlay drawn must have the same kinds of layers as the first.

    `name` names the figure and its data sources, and each of `preparations` is called with the
    figure once that is made.
    """

    def __init__(
        self,
        name: str,
        first: hv.Overlay,
        *preparations: Callable[[Plot], None],
        shared: Shared | None = None,
    ) -> None:
        self._first, self._stream = first, hv.streams.Pipe(first)
        self._figure_name, self._shared = name, shared or Shared()
        self._preparations = [follow_size, *preparations]
        super().__init__(
            hv.DynamicMap(lambda data: data, streams=[self._stream], cache_size=1),
            sizing_mode="stretch_both",
            margin=0,
            linked_axes=False,
        )

    def draw(self, overlay: hv.Overlay) -> None:
        self._stream.send(overlay)

    def prepare(self, preparation: Callable[[Plot], None]) -> None:
        """Add to `preparations`, before the plot is on the page."""
        self._preparations.append(preparation)

    def release(self) -> None:
        """Let go of the figure, which the stream would otherwise keep alive."""
        self._stream.clear()
        self._preparations.clear()

    def _render(self, *unused: Any) -> QuickPlot:
        # The layers are made from the first frame, however late the page is rendered.
        latest = self._stream.data
        self._stream.update(data=self._first)
        plot = QuickPlot(
            self.object,
            self._figure_name,
            self._shared,
            renderer=_renderer(),
            responsive=True,
            toolbar=None,
            default_tools=[],
            show_legend=False,
        )
        plot.state.update(
            title=None,
            min_border=2,  # Bokeh never clears the canvas's first half pixel.
            min_border_left=None,
            min_border_top=None,
            min_border_bottom=None,
            min_border_right=14,
            lod_threshold=None,
            background_fill_alpha=0,
            border_fill_alpha=0,
        )
        for axis in plot.state.axis:
            axis.update(major_tick_out=0, major_label_standoff=6, axis_label_standoff=5)
        for prepare in self._preparations:
            prepare(plot.state)
        self.draw(latest)
        return plot


@cache
def _renderer() -> Any:
    return hv.Store.renderers["bokeh"].instance(mode="server", webgl=False)
