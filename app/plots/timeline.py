"""The share of the area in exceedance, step by step; breaks between seasons are left out."""

from collections.abc import Sequence

import numpy as np
from bokeh import models
from bokeh.plotting import figure

from .colours import SERIES

BAR, CURSOR = SERIES[0], SERIES[1]
# In one step: sent from the server one by one, the old bounds would clamp the new ends.
WHOLE_RECORD = """
const count = steps.data.label.length
const [start, end] = [-0.5 - 0.01 * count, 1.01 * count + 0.5]
range.setv({bounds: [start, end], start, end, min_interval: Math.min(10, end - start)})
"""
# Whole years while several are in view, and single steps when zoomed in.
TICKS = """
const labels = steps.data.label
const [first, last] = [Math.max(0, Math.ceil(range.start)), Math.min(labels.length - 1, range.end)]
const year = (i) => /^\\d{4}-/.test(labels[i]) ? labels[i].slice(0, 4) : null
const all = Array.from({length: Math.max(0, Math.floor(last) - first + 1)}, (_, i) => first + i)
const starts = all.filter((i) => year(i) && (i === 0 || year(i) !== year(i - 1)))
const [candidates, most] = starts.length >= 3 ? [starts, 8] : [all, 4]
const every = Math.ceil(candidates.length / most)
const ticks = candidates.filter((_, i) => (i + (candidates === all ? every >> 1 : 0)) % every === 0)
const label = (i) => candidates === all ? labels[i] : year(i)
axis.major_label_overrides = new Map(ticks.map((i) => [i, label(i)]))
axis.ticker.ticks = ticks
"""


class TimelineFigure:
    def __init__(self, name: str) -> None:
        zoom = models.WheelZoomTool(dimensions="width")
        self._x, self._y = models.Range1d(start=0, end=1), models.Range1d(start=0, end=100)
        self.plot = plot = figure(
            name=name,
            x_range=self._x,
            y_range=self._y,
            tools=["xpan", zoom],
            active_scroll=zoom,
            toolbar_location=None,
            sizing_mode="stretch_both",
            outline_line_color=None,
            min_border_right=14,
        )
        plot.xaxis.ticker = models.FixedTicker(ticks=[])
        plot.xgrid.visible = False
        plot.yaxis.update(
            formatter=models.PrintfTickFormatter(format="%g%%"),
            ticker=models.BasicTicker(desired_num_ticks=4, num_minor_ticks=0),
        )
        self._steps = models.ColumnDataSource(
            {"x": [], "top": [], "label": []}, name=f"{name}-steps"
        )
        self._cursor = models.ColumnDataSource({"x": [], "top": []}, name=f"{name}-cursor")
        plot.vspan("x", source=self._cursor, line_color=CURSOR, line_width=1.5)
        bars = plot.vbar("x", 0.8, "top", source=self._steps, color=BAR)
        plot.scatter("x", "top", source=self._cursor, size=8, color=CURSOR)
        tooltip = "@label: @top{0.0}%"
        plot.add_tools(models.HoverTool(renderers=[bars], tooltips=tooltip, visible=False))
        arguments = {"steps": self._steps, "range": plot.x_range, "axis": plot.xaxis[0]}
        self._steps.js_on_change("data", models.CustomJS(args=arguments, code=WHOLE_RECORD))
        ticks = models.CustomJS(args=arguments, code=TICKS)
        for model, change in ((plot.x_range, "end"), (self._steps, "data"), (plot, "inner_width")):
            model.js_on_change(change, ticks)

    def draw(self, share: np.ndarray, labels: Sequence[str]) -> None:
        steps = np.arange(len(share), dtype=np.int32)
        self._steps.data = {"x": steps, "top": 100 * share, "label": list(labels)}
        self._y.end = 108 * float(share.max(initial=0) or 1)
        self._cursor.data = {"x": [], "top": []}

    def point_at(self, step: int) -> None:
        self._cursor.data = {"x": [step], "top": [float(self._steps.data["top"][step])]}

    def step_near(self, x: float) -> int:
        """The tallest bar within a few pixels of `x`, since a bar may be thinner than one."""
        tops = np.asarray(self._steps.data["top"])
        reach = max(0.5, 0.006 * np.ptp(np.array([self._x.start, self._x.end], float)))
        distance = np.abs(np.arange(len(tops)) - x)
        near = np.flatnonzero(distance <= max(reach, distance.min()))
        return int(near[np.lexsort((distance[near], -tops[near]))[0]])
