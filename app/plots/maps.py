"""Bokeh map figures that are built once and then only given new data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np
from bokeh import models
from bokeh.events import RangesUpdate
from bokeh.plotting import figure

from .colours import INFINITE, Scale
from .projection import Box, Projection, Raster

Cell = tuple[int, int]
INK = "#14202b"
FONT = "Roboto, sans-serif"
PATTERN_LINES = 80
TOOLBAR_CSS = """
:host(.bk-inner) { background: none; opacity: 1; }
:host > .bk-OnOffButton, :host > .bk-ClickButton {
  background: var(--mui-palette-background-paper); --icon-color: #8793a0;
}
"""

# Shows the wanted box at true aspect. It runs in the browser, which alone knows the frame's size.
FIT = """
if (plot.properties.inner_width.is_unset || plot.properties.inner_height.is_unset) return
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


@dataclass(frozen=True, eq=False)
class Layer:
    """What one map shows. All arrays are (y, x); each pattern comes with its legend text."""

    values: np.ndarray
    scale: Scale
    title: str = ""
    subtitle: str = ""
    domain: np.ndarray | None = None
    hatched: tuple[np.ndarray, str] | None = None
    dotted: tuple[np.ndarray, str] | None = None
    hover: Callable[[Cell], str] | None = None

    @cached_property
    def codes(self) -> np.ndarray:
        return self.scale.encode(self.values, self.domain)


@dataclass(frozen=True, eq=False)
class Outline:
    """A line in map coordinates; NaN separates its parts."""

    x: np.ndarray
    y: np.ndarray
    label: str = ""
    colour: str = INK
    dashed: bool = False


@dataclass(frozen=True)
class Marker:
    cell: Cell
    colour: str = INK
    label: str = "site"


class Viewport:
    """What linked maps share: their ranges, the land and borders, and the markers."""

    def __init__(self) -> None:
        self.x_range, self.y_range = models.Range1d(), models.Range1d()
        self.boxes = models.ColumnDataSource({"view": [0, 0, 1, 1], "home": [0, 0, 1, 1]})
        self.land = _source("x", "y")
        self.borders = _source("x", "y")
        self.markers = _source("x", "y", "colour")

    def set_basemap(self, projection: Projection | None) -> None:
        if projection is None:
            _clear(self.land)
            _clear(self.borders)
            return
        self.land.data = dict(zip("xy", projection.land, strict=True))
        self.borders.data = dict(zip("xy", projection.borders, strict=True))

    def look_at(self, view: Box, home: Box) -> None:
        self.boxes.data = {"view": list(view), "home": list(home)}

    def mark(self, projection: Projection | None, markers: Sequence[Marker]) -> None:
        if projection is None:
            _clear(self.markers)
            return
        self.markers.data = {
            "x": [float(projection.x[marker.cell]) for marker in markers],
            "y": [float(projection.y[marker.cell]) for marker in markers],
            "colour": [marker.colour for marker in markers],
        }


class MapFigure:
    """One map: cells as an image of palette codes, under patterns, borders and outlines."""

    def __init__(self, viewport: Viewport, name: str) -> None:
        wheel = models.WheelZoomTool(zoom_on_axis=False, visible=False)
        plot: Any = figure(
            name=name,
            x_range=viewport.x_range,
            y_range=viewport.y_range,
            x_axis_type=None,
            y_axis_type=None,
            tools=[models.PanTool(visible=False), wheel, "zoom_in", "zoom_out", "reset"],
            active_scroll=wheel,
            toolbar_inner=True,
            sizing_mode="stretch_both",
            min_border=2,  # Bokeh never clears the canvas's first half pixel.
            outline_line_color=None,
            lod_threshold=None,
            background_fill_alpha=0,
            border_fill_alpha=0,
        )
        self.plot: Any = plot
        plot.toolbar.update(logo=None, autohide=True, stylesheets=[TOOLBAR_CSS])
        self._mapper = models.LinearColorMapper(
            palette=["#00000000"], low=-0.5, high=INFINITE + 0.5
        )
        self._image = _source("image", "x", "y", "dw", "dh", name=f"{name}-image")
        self._hatches = _source("x0", "y0", "x1", "y1", name=f"{name}-hatches")
        self._dots = _source("x", "y")
        self._outlines = _source("xs", "ys", "colour", "dash", name=f"{name}-outlines")
        self._readout = _source("x", "y", "text", "anchor", "dy", name=f"{name}-readout")
        self._add_glyphs(viewport)
        fit = models.CustomJS(args={"plot": plot, "boxes": viewport.boxes}, code=FIT)
        plot.js_on_change("inner_width", fit)
        plot.js_on_change("inner_height", fit)
        viewport.boxes.js_on_change("data", fit)
        remember = models.CustomJS(args={"boxes": viewport.boxes}, code=REMEMBER)
        plot.js_on_event(RangesUpdate, remember)

    def _add_glyphs(self, viewport: Viewport) -> None:
        # The figure's own methods would add two unused variants of each glyph, and a page's
        # loading time grows with its models. Greys with transparency suit both themes.
        add, glyphs = self.plot.add_glyph, cast(Any, models)
        land = glyphs.Patch(fill_color="#8793a0", fill_alpha=0.16, line_color=None)
        add(viewport.land, land, level="image")
        add(self._image, glyphs.Image(color_mapper=self._mapper), level="image")
        add(self._hatches, glyphs.Segment(line_color=INK, line_alpha=0.45))
        add(self._dots, glyphs.Scatter(size=2, fill_color=INK, fill_alpha=0.6, line_color=None))
        add(viewport.borders, glyphs.Line(line_color="#46515e", line_width=0.75))
        self._strokes = (
            glyphs.MultiLine(line_color="white", line_width=3, line_alpha=0.65),
            glyphs.MultiLine(line_color="colour", line_dash="dash", line_width=1.5),
        )
        for stroke in self._strokes:
            add(self._outlines, stroke)
        marker = glyphs.Scatter(size=9, fill_color="colour", line_color="white", line_width=1.5)
        add(viewport.markers, marker)
        ring = glyphs.Scatter(size=9, fill_color=None, line_color=INK, line_width=1.5)
        add(self._readout, ring, level="overlay")
        text = glyphs.Text(
            anchor={"field": "anchor"},
            y_offset="dy",
            text_color="white",
            text_font={"value": FONT},
            text_font_size="12px",
            text_line_height=1.3,
            background_fill_color=INK,
            background_fill_alpha=0.9,
            padding=7,
            border_radius=6,
        )
        add(self._readout, text, level="overlay")

    def draw(self, layer: Layer | None, raster: Raster | None) -> None:
        if layer is None or raster is None:
            for source in (self._image, self._hatches, self._dots, self._readout):
                _clear(source)
            return
        left, bottom, right, top = raster.box
        self._mapper.palette = layer.scale.palette
        image = raster.sample(layer.codes)
        place = {"x": [left], "y": [bottom], "dw": [right - left], "dh": [top - bottom]}
        _update(self._image, {"image": [image]} | place)
        for source, pattern, trace in (
            (self._hatches, layer.hatched, hatch_lines),
            (self._dots, layer.dotted, dot_lattice),
        ):
            if pattern is not None and pattern[0].any():
                _update(source, trace(pattern[0], raster))
            else:
                _clear(source)

    def outline(self, outlines: Sequence[Outline]) -> None:
        self._outlines.data = {
            "xs": [line.x.astype(np.float32) for line in outlines],
            "ys": [line.y.astype(np.float32) for line in outlines],
            "colour": [line.colour for line in outlines],
            "dash": ["dashed" if line.dashed else "solid" for line in outlines],
        }

    def thicken_outlines(self, by: float) -> None:
        for stroke in self._strokes:
            stroke.line_width += by

    def read_out(self, text: str, x: float = 0.0, y: float = 0.0) -> None:
        """Show `text` beside a point, on the side with more room. It is drawn, never parsed."""
        if not text:
            _clear(self._readout)
            return
        across, up = (
            (at - axis.start) / (axis.end - axis.start)
            for at, axis in ((x, self.plot.x_range), (y, self.plot.y_range))
        )
        side = "left" if across < 0.35 else "right" if across > 0.65 else "center"
        self._readout.data = {
            "x": [x],
            "y": [y],
            "text": [text],
            "anchor": [f"{'top' if up > 0.6 else 'bottom'}_{side}"],
            "dy": [18 if up > 0.6 else -18],
        }


def hatch_lines(mask: np.ndarray, raster: Raster) -> dict[str, Any]:
    """Diagonal segments that cover exactly the cells of `mask`."""
    image, pitch = raster.sample(mask), _pitch(raster)
    runs = [np.empty((0, 4))]
    for offset in range(1 - image.shape[0], image.shape[1], pitch):
        ends = np.flatnonzero(np.diff(image.diagonal(offset), prepend=False, append=False))
        points = np.column_stack([ends + max(offset, 0), ends + max(-offset, 0)])
        runs.append((raster.box[:2] + points * raster.pixel).reshape(-1, 4))
    columns = np.concatenate(runs).T.astype(np.float32, order="C")
    return dict(zip(("x0", "y0", "x1", "y1"), columns, strict=True))


def dot_lattice(mask: np.ndarray, raster: Raster) -> dict[str, Any]:
    """The points of an even lattice that fall on cells of `mask`."""
    pitch = _pitch(raster)
    rows, columns = np.nonzero(raster.sample(mask)[::pitch, ::pitch])
    points = raster.box[:2] + (np.column_stack([columns, rows]) * pitch + 0.5) * raster.pixel
    return dict(zip("xy", points.T.astype(np.float32, order="C"), strict=True))


def region_edge(mask: np.ndarray, projection: Projection) -> tuple[np.ndarray, np.ndarray]:
    """The line around the cells of `mask`, along their edges, in map coordinates."""
    x, y = projection.corners()
    inside = np.pad(mask, 1)
    starts, stops = [], []
    for edges, step in (
        (inside[1:, 1:-1] != inside[:-1, 1:-1], (0, 1)),
        (inside[1:-1, 1:] != inside[1:-1, :-1], (1, 0)),
    ):
        starts.append(np.argwhere(edges))
        stops.append(starts[-1] + step)
    start, stop = tuple(np.concatenate(starts).T), tuple(np.concatenate(stops).T)
    short = np.abs(x[start] - x[stop]) <= max(np.ptp(x) / 3, 3 * np.ptp(x) / mask.shape[1])
    gap = np.full(len(short), np.nan)
    line_x, line_y = (np.column_stack([axis[start], axis[stop], gap])[short] for axis in (x, y))
    return line_x.ravel(), line_y.ravel()


def _pitch(raster: Raster) -> int:
    return max(3, max(raster.cells.shape) // PATTERN_LINES)


def _source(*columns: str, name: str | None = None) -> models.ColumnDataSource:
    return models.ColumnDataSource({column: [] for column in columns}, name=name)


def _update(source: models.ColumnDataSource, data: dict[str, Any]) -> None:
    """Send only what has changed: a new level leaves the β map as it is."""
    if not all(np.array_equal(source.data[name], column) for name, column in data.items()):
        source.data = data


def _clear(source: models.ColumnDataSource) -> None:
    _update(source, {column: [] for column in source.data})
