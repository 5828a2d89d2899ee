"""A bar for each year under fitted lines, for the page; `print_panels.draw_bars` is its twin."""

import holoviews as hv
import numpy as np

from . import legends
from .elements import Mark, adjusted, plain, styled
from .maps import BAND_ALPHA, BAR_COLOUR, PICKED_COLOUR, Bars, positions
from .years import bar_look

NO_BARS = Bars("", np.zeros(0), np.zeros(0), "")
BARS = Mark(
    hv.Rectangles, "Bars", bar_look("@label", "%g") | {"fill_alpha": 0.9}, ["label", "colour"]
)
BANDS = Mark(
    hv.Polygons,
    "Bands",
    {
        "fill_color": "colour",
        "fill_alpha": BAND_ALPHA,
        "line_color": None,
        "hooks": [adjusted("underlay")],
    },
    ["colour"],
)
LINES = Mark(
    hv.Contours,
    "Lines",
    {"color": "colour", "line_dash": "dash", "line_width": 2.5},
    ["colour", "dash"],
)


def bars_plot(bars: Bars, picked: int | None = None) -> hv.Overlay:
    """The bar at the place `picked` stands out."""
    x, width = positions(bars.years)
    colours = np.where(np.arange(x.size) == picked, PICKED_COLOUR, BAR_COLOUR).astype(object)
    texts = np.array(bars.labels, object)
    drawn = BARS((x - width / 2, 0 * x, x + width / 2, bars.heights, texts, colours))
    span = (bars.years.min() - 0.8, bars.years.max() + 0.8) if x.size else (0, 1)
    frame = {"xlim": span, "ylim": (0, bars.top), "xlabel": "", "ylabel": plain(bars.units)}
    bands = [
        {
            "x": np.r_[line.years, line.years[::-1]],
            "y": np.r_[line.band[0], line.band[1][::-1]].clip(max=2 * bars.top),
            "colour": line.colour,
        }
        for line in bars.lines
        if line.band
    ]
    lines = [
        {"x": line.years, "y": line.heights, "colour": line.colour}
        | {"dash": "dashed" if line.dashed else "solid"}
        for line in bars.lines
    ]
    return hv.Overlay([styled(drawn, **frame), BANDS(bands), LINES(lines)])


def bars_keys(bars: Bars) -> list[str]:
    keys = []
    for line in bars.lines:
        keys.append(legends.key("line dashed" if line.dashed else "line", line.label, line.colour))
        keys += [legends.key("band", line.band[2], line.colour)] if line.band else []
    return keys
