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
from .elements import Mark, plain, styled
from .maps import Layer
from .projection import Projection

# The raster's longer side: several pixels a cell, within what a notebook holds lightly.
PIXELS_PER_CELL, FEWEST_PIXELS, MOST_PIXELS = 4, 600, 1400
LETTER_PIXELS = 6.2
MUTED = "#55616e"


def whole_map(
    layer: Layer,
    projection: Projection,
    name: str,
    captions: Sequence[str] = (),
    *,
    size: int,
    beside: Mapping[str, np.ndarray] | None = None,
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

    maps = {name: layer.values}
    maps |= {key: values for key, values in (beside or {}).items() if np.isfinite(values).any()}
    mark = Mark(hv.Image, "Image", _image_options(layer, list(maps)), list(maps))
    images = [image(each) for each in maps.values()]
    stacked = np.dstack(images) if images[1:] else images[0]
    layers = map_plot.basemap(projection) | map_plot.landmarks(projection, view, domain)
    layers |= map_plot.patterns(layer, projection, raster)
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
    }
    if (crs := map_plot.crs_of(projection)) is not None:
        frame |= {"projection": crs, "show_bounds": False}
    styled(layers["image"], **frame)
    keys = [(f"■ {text}", colour) for text, colour in layer.special_cells.items()]
    words = {"hatched": "Hatching", "dotted": "Dots", "crossed": "Crosses"}
    keys += [(f"{words[kind]}: {text}", MUTED) for kind, text in layer.pattern_keys.items()]
    keys += [(layer.caution, MUTED)] * bool(layer.caution)
    return finished(stack, layer.title, [layer.subtitle, *captions], keys, across + 60)


def finished(
    layers: Sequence[hv.Element],
    title: str,
    captions: Sequence[str],
    keys: Sequence[tuple[str, str]],
    width: int,
) -> hv.Overlay:
    """The layers under their headings, with `keys` beneath them, each text in its colour."""
    first, *others, last = layers
    letters = int(width / LETTER_PIXELS)

    def wrapped(*texts: str, letters: int = letters) -> str:
        return "\n".join(line for text in texts for line in textwrap.wrap(plain(text), letters))

    def write(plot: Any, element: hv.Element) -> None:
        figure = plot.state
        figure.output_backend = "canvas"  # WebGL draws neither dashes nor thin lines well.
        if not plot.drawn:
            # Bokeh cuts off the text round a frame that it aligns with its neighbours'.
            figure.update(frame_align=False, min_border_top=90)
            figure.add_layout(_note(wrapped(*captions), MUTED), "above")
            for text, colour in keys:
                figure.add_layout(_note(wrapped(text), colour), "below")

    # HoloViews fills in what a title has in braces.
    heading = wrapped(title, letters=int(0.68 * letters)).replace("{", "{{").replace("}", "}}")
    hooks = last.opts.get("plot", backend="bokeh").kwargs.get("hooks", [])
    # Plots side by side share their axes if those have one label; only the same axes should.
    frames = (each.opts.get("plot", backend="bokeh").kwargs for each in layers)
    limits = next(f"{frame['xlim']} {frame['ylim']}" for frame in frames if "xlim" in frame)
    first = first.redim.label(x=f"x in {limits}", y=f"y in {limits}")
    return hv.Overlay([first, *others, styled(last.clone(), title=heading, hooks=[*hooks, write])])


def _note(text: str, colour: str) -> Title:
    return Title(text=text, text_font_style="normal", text_font_size="12px", text_color=colour)


def _image_options(layer: Layer, names: list[str]) -> dict[str, Any]:
    scale = layer.scale
    tooltips = [(name, f"@{{{name if index else 'image'}}}") for index, name in enumerate(names)]
    bar: dict[str, Any] = {"width": 14, "title_text_font_style": "normal"}
    if scale.is_logarithmic:
        bar["ticker"] = models.FixedTicker(ticks=scale.ticks())
        bar["formatter"] = models.PrintfTickFormatter(format="%g")
    if scale.classes:
        bar["ticker"] = models.FixedTicker(ticks=list(range(len(scale.classes))))
        bar["major_label_overrides"] = dict(enumerate(map(plain, scale.classes)))
    return {
        "cmap": list(scale.colours),
        "clim": (scale.low, scale.high),
        "logz": scale.is_logarithmic,
        "colorbar": True,
        "clabel": plain(scale.units),
        "colorbar_opts": bar,
        "tools": [] if scale.classes else [models.HoverTool(tooltips=tooltips)],
    }
