"""A map as GeoViews elements, in the projection that its cells were rasterised in.

Each function gives some layers by name, and `map_overlay` stacks them. A grid that has no place on
Earth gets the same layers as plain HoloViews elements.
"""

from collections.abc import Mapping, Sequence
from functools import cache, partial
from typing import Any
from weakref import WeakKeyDictionary

import cartopy.crs as ccrs
import geoviews as gv
import holoviews as hv
import numpy as np

from . import furniture
from .colours import INFINITE
from .elements import Mark, adjusted, columns, styled
from .maps import (
    BORDER,
    DOT_ALPHA,
    FONT,
    HALO_ALPHA,
    HATCH_ALPHA,
    INK,
    Layer,
    Marker,
    Outline,
    dot_lattice,
    strokes,
)
from .projection import Box, Projection, Raster
from .scale_bar import show_scale

Layers = dict[str, hv.Element]
_TYPE: dict[str, Any] = {"text_font": {"value": FONT}}
_STROKE, _SAID = ["colour", "dash", "width", "halo"], ["text", "anchor", "dy"]
_PLACING = ["anchor", "dx"]


def _bullet_on_city(plot: Any, element: hv.Element) -> None:
    data = plot.handles["source"].data
    for name in set(_PLACING) - set(data):  # HoloViews passes on only the text.
        data[name] = element.dimension_values(name).tolist()
    plot.handles["glyph"].update(anchor={"field": "anchor"}, x_offset="dx", padding=1, **_TYPE)


# From the bottom up. Greys with transparency suit both themes, and halos any colour beneath.
MARKS = {
    "land": Mark(
        hv.Polygons,
        "Land",
        {
            "fill_color": "#8793a0",
            "fill_alpha": 0.16,
            "line_color": None,
            "hooks": [adjusted("image")],
        },
    ),
    "image": Mark(hv.Image, "Image", {"clim": (-0.5, INFINITE + 0.5)}, ["code"]),
    "hatches": Mark(hv.Segments, "Hatches", {"line_color": INK, "line_alpha": HATCH_ALPHA}),
    "dots": Mark(
        hv.Points,
        "Dots",
        {"size": 2, "fill_color": INK, "fill_alpha": DOT_ALPHA, "line_color": None},
    ),
    "border halo": Mark(
        hv.Path, "Borders", {"line_color": "white", "line_width": 2, "line_alpha": HALO_ALPHA}
    ),
    "borders": Mark(hv.Path, "Borders", {"line_color": BORDER, "line_width": 0.75}),
    "outline halo": Mark(
        hv.Contours,
        "Outlines",
        {"line_color": "white", "line_width": "halo", "line_alpha": 0.65, "color": "white"},
        _STROKE,
    ),
    "outlines": Mark(
        hv.Contours,
        "Outlines",
        {"color": "colour", "line_dash": "dash", "line_width": "width"},
        _STROKE,
    ),
    "cities": Mark(
        hv.Labels,
        "Cities",
        {
            "text_color": INK,
            "text_font_size": "10.5px",
            "background_fill_color": "white",
            "background_fill_alpha": 0.8,
            "border_radius": 3,
            "hooks": [_bullet_on_city, partial(show_scale, None)],
        },
        ["text", *_PLACING],
    ),
    "markers": Mark(
        hv.Points,
        "Markers",
        {"size": 9, "fill_color": "colour", "line_color": "white", "line_width": 1.5},
        ["colour"],
    ),
    "ring": Mark(
        hv.Points,
        "Readout",
        {
            "size": 9,
            "fill_color": None,
            "line_color": INK,
            "line_width": 1.5,
            "hooks": [adjusted("overlay")],
        },
        _SAID,
    ),
    "readout": Mark(
        hv.Labels,
        "Readout",
        {
            "text_color": "white",
            "text_font_size": "12px",
            "background_fill_color": INK,
            "background_fill_alpha": 0.9,
            "border_radius": 6,
            "hooks": [
                adjusted(
                    "overlay",
                    anchor={"field": "anchor"},
                    y_offset="dy",
                    text_line_height=1.3,
                    padding=7,
                    **_TYPE,
                )
            ],
        },
        _SAID,
    ),
}


class MapProjection(ccrs.Projection):
    """A `Projection` as Cartopy knows it, wide enough for all that is drawn round the data."""

    def __init__(self, definition: str, extent: Box) -> None:
        super().__init__(definition)
        self._arguments = definition, extent
        left, bottom, right, top = extent
        size = max(right - left, top - bottom)
        self.bounds = left - 5 * size, right + 5 * size, bottom - 5 * size, top + 5 * size
        self.threshold = size / 1000

    def project_geometry(self, geometry: Any, src_crs: Any = None) -> Any:
        # Cartopy would trace every border again, from this projection into itself.
        return geometry if src_crs == self else super().project_geometry(geometry, src_crs)

    def __reduce__(self) -> tuple:
        return type(self), self._arguments


_systems: WeakKeyDictionary[Projection, MapProjection] = WeakKeyDictionary()


def crs_of(projection: Projection | None) -> MapProjection | None:
    if projection is None or projection.crs is None:
        return None
    if projection not in _systems:
        _systems[projection] = MapProjection(projection.crs.to_wkt(), projection.extent)
    return _systems[projection]


def drawn(mark: Mark, projection: Projection | None, data: Any, **parameters: Any) -> hv.Element:
    """The mark's element of data in map coordinates: GeoViews' if those are a place on Earth."""
    if (crs := crs_of(projection)) is None:
        return mark(data, **parameters)
    return mark(data, getattr(gv, mark.kind.__name__), crs=crs, **parameters)


@cache
def blank() -> Mapping[str, hv.Element]:
    """Every layer, empty."""
    return {name: mark() for name, mark in MARKS.items()}


def map_overlay(layers: Mapping[str, hv.Element]) -> hv.Overlay:
    return hv.Overlay([layers[name] for name in MARKS if name in layers])


def basemap(projection: Projection | None) -> Layers:
    land, borders = (projection.land, projection.borders) if projection else ((), ())
    return _layers(projection, _path(land), "land") | _layers(
        projection, _path(borders), "border halo", "borders"
    )


def landmarks(projection: Projection | None, view: Box, domain: np.ndarray | None = None) -> Layers:
    """A few cities' names and the scale bar, for this view."""
    cities = furniture.cities_in(projection, view, domain) if projection else []
    scale = furniture.scale_in(projection, view) if projection else None
    names = [
        (x, y, f"{name}  •", "center_right", 4)
        if runs_left
        else (x, y, f"•  {name}", "center_left", -4)
        for x, y, name, runs_left in cities
    ]
    hooks = [_bullet_on_city, partial(show_scale, scale)]
    return {"cities": styled(drawn(MARKS["cities"], projection, columns(names)), hooks=hooks)}


def cells(layer: Layer | None, projection: Projection | None, raster: Raster | None) -> Layers:
    """The layer as an image of palette codes, one byte a pixel, with its patterns."""
    if layer is None or raster is None:
        return {name: blank()[name] for name in ("image", "hatches", "dots")}
    codes = raster.sample(layer.codes)[::-1]
    image = drawn(MARKS["image"], projection, codes, bounds=raster.box)
    return {"image": styled(image, cmap=layer.scale.palette)} | patterns(layer, projection, raster)


def patterns(layer: Layer, projection: Projection | None, raster: Raster) -> Layers:
    dots = dot_lattice(layer.dotted[0], raster) if layer.dotted and layer.dotted[0].any() else ()
    hatches = _layers(projection, strokes(layer, raster), "hatches")
    return hatches | _layers(projection, dots, "dots")


def outlines(lines: Sequence[Outline], projection: Projection | None, width: float = 1.5) -> Layers:
    paths = [
        {
            "x": line.x.astype(np.float32),
            "y": line.y.astype(np.float32),
            "colour": line.colour,
            "dash": "dashed" if line.dashed else "solid",
            "width": width,
            "halo": width + 1.5,
        }
        for line in lines
    ]
    return _layers(projection, paths, "outline halo", "outlines")


def markers(marked: Sequence[Marker], projection: Projection | None) -> Layers:
    if projection is None:
        return _layers(None, (), "markers")
    rows = [(projection.x[m.cell], projection.y[m.cell], m.colour) for m in marked]
    return _layers(projection, columns(rows), "markers")


def readout(text: str, at: tuple[float, float] = (0, 0), view: Box = (0, 0, 1, 1)) -> Layers:
    """`text` beside a point, on the side of `view` with more room. It is drawn, never parsed."""
    if not text:
        return _layers(None, (), "ring", "readout")
    across, up = np.subtract(at, view[:2]) / np.subtract(view[2:], view[:2])
    side = "left" if across < 0.35 else "right" if across > 0.65 else "center"
    edge, dy = ("top", 18) if up > 0.6 else ("bottom", -18)
    # It follows the pointer and is never projected, so HoloViews' lighter elements will do.
    return _layers(None, columns([(*at, text, f"{edge}_{side}", dy)]), "ring", "readout")


def _layers(projection: Projection | None, data: Any, *names: str) -> Layers:
    if not len(data):
        return {name: blank()[name] for name in names}
    return {name: drawn(MARKS[name], projection, data) for name in names}


def _path(line: Sequence[np.ndarray]) -> list[dict[str, np.ndarray]]:
    """One path whose parts are separated by NaN, which is far quicker than many."""
    return [{"x": line[0], "y": line[1]}] if line and len(line[0]) else []
