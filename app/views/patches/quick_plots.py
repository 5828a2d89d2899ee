"""HoloViews' general way of drawing is too slow for a page that answers every move of the pointer.

For each new frame it measures and restyles every layer, and has Bokeh walk the whole page; each
layer gets three spare glyphs; and GeoViews projects again what is projected already. The page's
plots keep their layers and their look, so here a new frame sends only the data that has changed.
"""

from dataclasses import dataclass, field
from functools import cache
from typing import Any

import holoviews as hv
import numpy as np
from bokeh import models
from holoviews.core.data import disable_pipeline
from holoviews.plotting.bokeh import OverlayPlot

Sources = dict[str, models.ColumnDataSource | None]
# What a click changes is on a canvas of its own, so that the map beneath is not painted again.
# So are cities, or outlines would strike their names out.
LEVELS = {"image": "image", "outlines": "overlay", "cities": "overlay", "markers": "overlay"}


@dataclass
class Shared:
    """What linked plots have in common: their ranges, and the data of some groups of layers."""

    ranges: tuple[models.Range1d, models.Range1d] | None = None
    sources: Sources = field(default_factory=dict)


class QuickLayer:
    """Mixed into the class that HoloViews has chosen to plot a layer."""

    handles: dict[str, Any]
    sources: Sources
    source_name: str
    _project_operation = None

    def redraw(self: Any, element: hv.Element) -> None:
        self.current_frame = element
        self.style = self.lookup_options(element, "style")
        self._apply_plot_opts(self.lookup_options(element, "plot").options)
        data, source = self._data(element)[0], self.handles["source"]
        if not all(_same(source.data.get(name), column) for name, column in data.items()):
            source.data = data
        self._execute_hooks(element)

    def compute_ranges(self, *arguments: Any) -> dict:
        return {}

    def _data(self: Any, element: hv.Element) -> tuple[dict, dict]:
        """The layer's columns, and its glyph's properties."""
        style, names = self.style[self.cyclic_index], [column.name for column in element.vdims]
        if isinstance(element, hv.Path):
            # HoloViews would make a dataset of each path, several times over.
            mapping, paths = dict(self._mapping), element.data
            data = {f"{axis}s": [path[axis] for path in paths] for axis in "xy"}
            data |= {name: [path[name] for path in paths] for name in names}
        else:
            data, mapping, style = self.get_data(element, {}, style)
            if not isinstance(element, hv.Image):
                data |= {name: element.dimension_values(name).tolist() for name in names}
            if not len(element):
                data = {name: [] for name in data}
        fields = {key: {"field": v} for key, v in style.items() if isinstance(v, str) and v in data}
        return data, style | fields | mapping

    def _init_glyphs(self: Any, plot: models.Plot, element: hv.Element, *unused: Any) -> None:
        data, properties = self._data(element)
        group = element.group.lower()
        if (source := self.sources.get(group)) is None:
            source = models.ColumnDataSource(data, name=self.source_name)
            self.sources[group] = source
        method = "patches" if isinstance(element, hv.Polygons) else self._plot_methods["single"]
        kind = getattr(models, method.title().replace("_", ""))
        glyph = kind(**self._filter_properties(properties, "", kind.properties()))
        renderer = plot.add_glyph(source, glyph, level=LEVELS.get(group, "glyph"))
        self.handles |= {"source": source, "cds": source, "glyph": glyph}
        self.handles["glyph_renderer"] = renderer
        self._postprocess_hover(renderer, source)


class QuickPlot(OverlayPlot):
    """Plots a DynamicMap of overlays whose layers always come in the same kinds and order.

    Axes follow the first layer's `xlim`, `ylim`, `xticks` (with labels), `yticks`, `xlabel` and
    `ylabel`. A layer's data source is named after the plot and its group.
    """

    def __init__(self, plots: hv.DynamicMap, name: str, shared: Shared, **options: Any) -> None:
        plots[()]
        super().__init__(plots, **options)
        own: Sources = {}
        for subplot, layer in zip(self.subplots.values(), plots.last, strict=True):
            group = layer.group.lower()
            subplot.__class__ = _quick(subplot.__class__)
            subplot.default_tools = []
            subplot.sources = shared.sources if group in shared.sources else own
            subplot.source_name = f"{name}-{group}"
        self._axes, self._ranges = self._wanted_axes(plots.last), shared.ranges
        with disable_pipeline():
            self.initialize_plot()
        self.state.name = name

    def refresh(self, **contents: Any) -> None:
        """Called by the stream, under the document's lock like all of the page's drawing."""
        self.current_frame = overlay = self.hmap[()]
        with disable_pipeline():
            for subplot, layer in zip(self.subplots.values(), overlay, strict=True):
                if layer is not subplot.current_frame:
                    subplot.redraw(layer)
        wanted, figure = self._wanted_axes(overlay), self.state
        for option, value in wanted.items() - self._axes.items():
            axis = getattr(figure, f"{option[0]}axis")
            if option.endswith("lim"):
                getattr(figure, f"{option[0]}_range").update(start=value[0], end=value[1])
            elif option.endswith("label"):
                axis.axis_label = value
            elif option == "xticks":
                axis[0].ticker.ticks = [at for at, _ in value]
                axis[0].major_label_overrides = dict(value)
            else:
                axis[0].ticker.ticks = list(value)
        self._axes = wanted

    def compute_ranges(self, *arguments: Any) -> dict:
        return {}

    def get_extents(self, *arguments: Any, **options: Any) -> tuple[float, ...]:
        (left, right), (bottom, top) = (self._axes.get(name, (0, 1)) for name in ("xlim", "ylim"))
        return left, bottom, right, top

    def _init_plot(self, *arguments: Any, **options: Any) -> models.Plot:
        figure = super()._init_plot(*arguments, **options)
        if self._ranges is not None:
            figure.x_range, figure.y_range = self._ranges
        return figure

    def _update_ranges(self, *arguments: Any) -> None:
        """They were made with their limits, or are another plot's too."""

    def _wanted_axes(self, overlay: hv.Overlay) -> dict[str, Any]:
        options = self.lookup_options(overlay.get(0), "plot").kwargs
        return {
            name: tuple(value) if isinstance(value := options[name], list) else value
            for name in ("xlim", "ylim", "xticks", "yticks", "xlabel", "ylabel")
            if name in options
        }


@cache
def _quick(plot_class: type) -> type:
    return type(plot_class.__name__, (QuickLayer, plot_class), {})


def _same(old: Any, new: Any) -> bool:
    if isinstance(old, np.ndarray) and isinstance(new, np.ndarray):
        return old.shape == new.shape and np.array_equal(old, new, equal_nan=True)
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(_same, old, new, strict=True))
    return type(old) is type(new) and old == new
