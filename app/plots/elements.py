"""What all HoloViews plots here are built from. Importing this loads HoloViews, which is slow."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # registers the options, without a call of hv.extension
import numpy as np

Hook = Callable[[Any, hv.Element], None]


@dataclass(frozen=True)
class Mark:
    """A kind of layer and its look. Calling it with data gives the element.

    A style may name one of the `columns`. Layers of one `group` hold the same data.
    """

    kind: type[hv.Element]
    group: str
    options: dict[str, Any]
    columns: list[str] = field(default_factory=list)

    def __call__(self, data: Any = (), kind: Any = None, **parameters: Any) -> hv.Element:
        """`kind` may be GeoViews' class of the same name."""
        # Sharing the id shares the options, which take longer to set than the element to make.
        return self._element(kind or self.kind, data, id=self._styled.id, **parameters)

    def _element(self, kind: Any, data: Any, **parameters: Any) -> hv.Element:
        axes = _dimensions(*("x0", "y0", "x1", "y1") if len(kind.kdims) == 4 else "xy")
        if isinstance(data, tuple | dict) and issubclass(kind, hv.Points | hv.Labels | hv.Segments):
            parameters["datatype"] = ["dictionary"]  # quicker than the default, a DataFrame
        values = _dimensions(*self.columns)
        return kind(data if len(data) else [], axes, values, group=self.group, **parameters)

    @cached_property
    def _styled(self) -> hv.Element:
        return styled(self._element(self.kind, ()), **{"show_legend": False} | self.options)


@cache
def _dimensions(*names: str) -> list[hv.Dimension]:
    return [hv.Dimension(name) for name in names]


def columns(rows: Sequence[tuple]) -> tuple[np.ndarray, ...]:
    return tuple(map(np.array, zip(*rows, strict=True)))


def styled(plot: Any, **options: Any) -> Any:
    """The plot with these Bokeh options, whichever backend a notebook has chosen."""
    return plot.opts(backend="bokeh", **options)


def adjusted(level: str = "glyph", **properties: Any) -> Hook:
    """A hook for those properties of a layer's glyph that HoloViews has no option for."""

    def hook(plot: Any, element: hv.Element) -> None:
        plot.handles["glyph_renderer"].level = level
        plot.handles["glyph"].update(**properties)

    return hook


def plain(text: str) -> str:
    """Users' text for a title or an axis, where Bokeh would typeset some of it as mathematics."""
    return text.replace("$", "").replace("\\", "")
