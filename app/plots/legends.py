"""Colour bars and legends as HTML, which wraps, follows the theme and can be read aloud."""

from collections.abc import Iterable, Sequence
from html import escape

import numpy as np

from .colours import Scale
from .maps import Layer, Marker, Outline
from .scaling import GREY, Series


def key(kind: str, label: str, colour: str = "currentColor") -> str:
    """One legend entry; `kind` is a class in text.css."""
    swatch = f'<i class="{kind}" style="--colour:{escape(colour)}"></i>'
    return f'<span class="key">{swatch}{escape(label)}</span>'


def colour_bar(scale: Scale, values: np.ndarray) -> str:
    """The bar with its ticks and units; a pointed end means that some values lie beyond it."""
    stops = [*scale.colours[:: max(1, len(scale.colours) // 16)], scale.colours[-1]]
    ticks = "".join(
        f'<span style="left:{100 * scale.position(tick):.2f}%">'
        f"{f'{tick:,.6g}'.replace('-', '−')}</span>"
        for tick in scale.ticks()
    )
    finite = values[np.isfinite(values)]
    ends = " under" if (finite < scale.low).any() else ""
    if (finite > scale.high).any():
        ends += " over"
    label = escape(f"Colours from {scale.low:g} to {scale.high:g} {scale.units}".strip())
    return (
        f'<div class="colour-bar" role="img" aria-label="{label}"><div class="ramp{ends}" '
        f'style="--first:{stops[0]};--last:{stops[-1]};'
        f'background:linear-gradient(90deg,{",".join(stops)})">{ticks}</div>'
        f"<b>{escape(scale.units)}</b></div>"
    )


def map_keys(layer: Layer, outlines: Sequence[Outline], markers: Sequence[Marker]) -> list[str]:
    """An entry for everything on a map that its colour bar does not explain."""
    scale = layer.scale
    keys = [key("fill", *entry) for entry in zip(scale.classes, scale.colours, strict=False)]
    keys += [key("marker", marker.label, marker.colour) for marker in markers if marker.label]
    keys += [
        key("outline dashed" if line.dashed else "outline", line.label, line.colour)
        for line in outlines
        if line.label
    ]
    keys += [key(*entry) for entry in layer.pattern_keys.items()]
    keys += [key("fill", *entry) for entry in layer.special_cells.items()]
    return keys + [f'<span class="key">{escape(layer.caution)}</span>'] * bool(layer.caution)


def map_legend(layer: Layer, keys: Sequence[str]) -> str:
    return ("" if layer.scale.classes else colour_bar(layer.scale, layer.values)) + row(keys)


def row(keys: Iterable[str]) -> str:
    return f'<div class="keys">{"".join(keys)}</div>'


def scaling_legend(series: Sequence[Series], confidence: str) -> str:
    if not series:
        return ""
    several = len(series) > 1
    colour = GREY if several else series[0].colour
    keys = [key("fill", one.label, one.colour) for one in series if several]
    keys.append(key("point", "observed", colour))
    curves = [one.curve for one in series if one.curve is not None]
    if any(np.isfinite(curve["theta"]).any() for curve in curves):
        keys += [key("line", "fit", colour), key("line dashed", "extrapolated", colour)]
        if any(np.isfinite(curve["theta_lower"]).any() for curve in curves):
            keys.append(key("band", f"{confidence} interval", colour))
        keys.append(key("rule", "chosen level", GREY))
    return row(keys)
