"""A scale bar that follows the zoom in the browser, and so also in a saved file."""

from typing import Any

from bokeh import models
from bokeh.models.annotations.dimensional import Metric
from bokeh.models.annotations.legends import ScaleBar

from .elements import plain
from .furniture import MapScale, round_lengths
from .maps import FONT, INK

# HoloViews' own bar takes a map unit for a true metre, which few projections make it. This one
# measures a range of true lengths instead; its tag is the length of a map unit.
FOLLOW = "lengths.end = Math.abs(axis.end - axis.start) * lengths.tags[0]"


def show_scale(scale: MapScale | None, plot: Any, element: Any) -> None:
    """A hook that gives the plot a scale bar, or brings its bar up to date."""
    if "scale_bar" not in plot.handles:
        plot.handles["scale_bar"] = _add_bar(plot.state, scale.length if scale else 1.0)
    bar = plot.handles["scale_bar"]
    bar.visible = scale is not None
    if scale is not None:
        bar.label = "@{value} " + plain(scale.caption).replace("@", "")
        bar.range.tags = [scale.length]


def _add_bar(figure: Any, length: float) -> ScaleBar:
    axis = figure.x_range
    lengths = models.Range1d(start=0, end=abs(axis.end - axis.start) * length, tags=[length])
    follow = models.CustomJS(args={"axis": axis, "lengths": lengths}, code=FOLLOW)
    for model, change in ((axis, "start"), (axis, "end"), (lengths, "tags")):
        model.js_on_change(change, follow)
    bar = ScaleBar(
        range=lengths,
        unit="length",
        dimensional=Metric(base_unit="length", include=["length"], ticks=round_lengths()),
        location="bottom_left",
        bar_length=0.08,
        bar_line_color=INK,
        label_location="above",
        label_align="start",
        label_standoff=1,
        label_text_color=INK,
        label_text_font=FONT,
        label_text_font_size="11px",
        title_standoff=0,
        background_fill_alpha=0.7,
        border_line_color=None,
        margin=6,
        padding=4,
    )
    figure.add_layout(bar)
    return bar
