"""Plots that carry their own titles, colour bars and legends, for notebooks and saved files.

Every option is set on a layer: an overlay's own are lost when a user lays more over it.
"""

import textwrap
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import geoviews.plotting.bokeh  # noqa: F401  It teaches Bokeh's backend to project.
import holoviews as hv
import numpy as np
from bokeh import models
from bokeh.models.annotations.labels import Title

from . import map_plot
from .colours import INFINITE, NO_VALUE
from .elements import Mark, adjusted, plain, styled
from .maps import Layer, Marker
from .projection import Projection

# The raster's longer side: several pixels a cell, within what a notebook holds lightly.
PIXELS_PER_CELL, FEWEST_PIXELS, MOST_PIXELS = 4, 600, 1400
LETTER_PIXELS = 6.2
# Its point is nowhere, so only the legend shows it.
KEY = Mark(hv.Points, "Key", {"marker": "square", "size": 12, "show_legend": True})


def whole_map(
    layer: Layer,
    projection: Projection,
    name: str,
    captions: Sequence[str] = (),
    *,
    size: int,
    beside: Mapping[str, np.ndarray] | None = None,
    markers: Sequence[Marker] = (),
) -> hv.Overlay:
    """A map whose image holds the layer's values as `name`, and those `beside` for its hover."""
    domain = ~np.isnan(layer.values) if layer.domain is None else layer.domain
    view = projection.frame(domain)
    pixels = int(np.clip(PIXELS_PER_CELL * max(domain.shape), FEWEST_PIXELS, MOST_PIXELS))
    raster = projection.rasterise(view, pixels)
    drawn = partial(map_plot.drawn, projection=projection)

    def image(values: np.ndarray) -> np.ndarray:
        finite = np.where(np.isfinite(values), values, np.nan).astype(np.float32)
        return np.where(raster.cells < 0, np.nan, raster.sample(finite))[::-1]

    maps = {name: layer.values, **(beside or {})}
    mark = Mark(hv.Image, "Image", _image_options(layer, list(maps)), list(maps))
    stacked = np.dstack([image(each) for each in maps.values()]) if beside else image(layer.values)
    layers = map_plot.basemap(projection) | map_plot.landmarks(projection, view, domain)
    layers |= map_plot.patterns(layer, projection, raster) | map_plot.markers(markers, projection)
    layers["image"] = drawn(mark, data=stacked, bounds=raster.box)
    stack = [each for each in map_plot.map_overlay(layers) if len(each) or each is layers["cities"]]
    if layer.special_cells:
        codes = raster.sample(np.where(np.isin(layer.codes, [NO_VALUE, INFINITE]), layer.codes, 0))
        special = drawn(map_plot.MARKS["image"], data=codes[::-1], bounds=raster.box)
        at = [each is layers["image"] for each in stack].index(True)
        stack.insert(at + 1, styled(special.relabel(group="Special"), cmap=layer.scale.palette))
    width, height = view[2] - view[0], view[3] - view[1]
    across = round(size * min(1, width / height))
    frame = {
        "xlim": view[::2],
        "ylim": view[1::2],
        "frame_width": across,
        "frame_height": max(1, round(across * height / width)),
        "xaxis": None,
        "yaxis": None,
        "default_tools": ["pan", "wheel_zoom", "reset", "save"],
    }
    if (crs := map_plot.crs_of(projection)) is not None:
        frame |= {"projection": crs, "show_bounds": False}
    styled(layers["image"], **frame)
    first, *rest = [*stack, *_keys(layer, markers)]
    rest[-1:] = [
        finished(last, layer.title, [layer.subtitle, *captions], size) for last in rest[-1:]
    ]
    return hv.Overlay([first, *rest])


def finished(last: hv.Element, title: str, captions: Sequence[str], width: int) -> hv.Element:
    """A plot's top layer, with a hook that writes the headings and puts the legend below."""
    lines = [line for text in captions for line in textwrap.wrap(text, int(width / LETTER_PIXELS))]
    hooks = last.opts.get("plot", backend="bokeh").kwargs.get("hooks", [])
    # HoloViews fills in what a title has in braces.
    heading = plain(title).replace("{", "{{").replace("}", "}}")
    hook = partial(_finish, plain("\n".join(lines)))
    return styled(last.clone(), title=heading, hooks=[*hooks, hook])


def _finish(caption: str, plot: Any, element: hv.Element) -> None:
    figure = plot.state
    if "caption" in plot.handles:
        return
    figure.output_backend = "canvas"  # WebGL draws neither dashes nor thin lines well.
    plot.handles["caption"] = title = Title(
        text=caption, text_font_style="normal", text_font_size="12px", text_color="#55616e"
    )
    figure.above = [title, *figure.above]
    for legend in figure.legend:
        figure.center.remove(legend)
        legend.update(
            location="left", border_line_color=None, margin=0, label_text_font_size="12px"
        )
        figure.add_layout(legend, "below")


def _image_options(layer: Layer, names: list[str]) -> dict[str, Any]:
    scale = layer.scale
    tooltips = [(name, f"@{{{name if index else 'image'}}}") for index, name in enumerate(names)]
    return {
        "cmap": list(scale.colours),
        "clim": (scale.low, scale.high),
        "colorbar": not scale.classes,
        "clabel": plain(scale.units),
        "colorbar_opts": {"width": 14, "title_text_font_style": "normal"},
        "tools": [] if scale.classes else [models.HoverTool(tooltips=tooltips)],
    }


def _keys(layer: Layer, markers: Sequence[Marker]) -> list[hv.Element]:
    nowhere = (np.array([np.nan]),) * 2
    scale = layer.scale
    filled = dict(zip(scale.classes, scale.colours, strict=False)) | layer.special_cells
    looks: dict[str, dict[str, Any]] = {name: {"color": fill} for name, fill in filled.items()}
    looks |= {each.label: {"color": each.colour, "marker": "circle"} for each in markers}
    for pattern, hatch in ((layer.hatched, "/"), (layer.dotted, ".")):
        if pattern is not None:
            filling = adjusted(hatch_pattern=hatch, hatch_scale=5, hatch_weight=0.6)
            looks[pattern[1]] = {"color": "white", "line_color": "grey", "hooks": [filling]}
    return [styled(KEY(nowhere, label=plain(label)), **look) for label, look in looks.items()]
