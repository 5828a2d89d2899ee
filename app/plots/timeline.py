"""The share of the area in exceedance, step by step; breaks between seasons are left out."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np
from bokeh import models

from .colours import SERIES
from .elements import Mark, columns, styled

BAR, CURSOR = SERIES[0], SERIES[1]
# In one step: sent from the server one by one, the old bounds would clamp the new ends.
WHOLE_RECORD = """
if (cb_obj !== steps && range.bounds) return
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


def _follow_zoom(plot: Any, element: hv.Element) -> None:
    """A hook that bounds the zoom and labels the steps, both in the browser."""
    figure, steps = plot.state, plot.handles["source"]
    if isinstance(figure.xaxis[0].ticker, models.FixedTicker):
        return
    figure.xaxis.ticker = models.FixedTicker(ticks=[])
    figure.xgrid.visible = False
    figure.yaxis.formatter = models.PrintfTickFormatter(format="%g%%")
    figure.yaxis[0].ticker.update(desired_num_ticks=4, num_minor_ticks=0)
    arguments = {"steps": steps, "range": figure.x_range, "axis": figure.xaxis[0]}
    whole = models.CustomJS(args=arguments, code=WHOLE_RECORD)
    steps.js_on_change("data", whole)
    figure.js_on_change("inner_width", whole)
    ticks = models.CustomJS(args=arguments, code=TICKS)
    for model, change in ((figure.x_range, "end"), (steps, "data"), (figure, "inner_width")):
        model.js_on_change(change, ticks)


STEPS = Mark(
    hv.Rectangles,
    "Steps",
    {
        "color": BAR,
        "line_color": BAR,
        "tools": [
            "xpan",
            "xwheel_zoom",
            models.HoverTool(tooltips="@label: @top{0.0}%", visible=False),
        ],
        "active_tools": ["xpan", "xwheel_zoom"],
        "labelled": [],
        "show_grid": True,
        "show_frame": False,
        "hooks": [_follow_zoom],
    },
    ["label"],
)
RULE = Mark(hv.Segments, "Rule", {"line_color": CURSOR, "line_width": 1.5})
POINT = Mark(hv.Points, "Cursor", {"color": CURSOR, "size": 8})


def timeline_plot(share: np.ndarray, labels: Sequence[str]) -> hv.Overlay:
    """A bar for each step, with room for `with_cursor`."""
    steps, count = np.arange(len(share), dtype=np.float32), len(share)
    bars = STEPS((steps - 0.4, 0 * steps, steps + 0.4, 100 * share, np.array([*labels], object)))
    frame = {"xlim": (-0.5 - 0.01 * count, 1.01 * count + 0.5), "ylim": (0, _top(share))}
    return hv.Overlay([styled(bars, **frame), RULE(), POINT()])


def with_cursor(timeline: hv.Overlay, share: np.ndarray, step: int) -> hv.Overlay:
    rule, point = (step, 0, step, _top(share)), (step, 100 * float(share[step]))
    return hv.Overlay([timeline.get(0), RULE(columns([rule])), POINT(columns([point]))])


def step_near(share: np.ndarray, x: float, steps_in_view: float) -> int:
    """The tallest bar within a few pixels of `x`, since a bar may be thinner than one."""
    distance = np.abs(np.arange(len(share)) - x)
    near = np.flatnonzero(distance <= max(0.5, 0.006 * steps_in_view, distance.min()))
    return int(near[np.lexsort((distance[near], -share[near]))[0]])


def _top(share: np.ndarray) -> float:
    return 108 * float(share.max(initial=0) or 1)
