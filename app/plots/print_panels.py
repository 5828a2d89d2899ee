"""Maps, legends and the scaling plot on Matplotlib axes, in the dashboard's colours."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize, to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import NullLocator

from ..wording import labels
from .colours import INFINITE_COLOUR, NO_VALUE_COLOUR
from .maps import INK, Cell, Layer
from .projection import Box, Projection
from .scaling import GREY, TICK_SHARES, Series, log_ticks, rarity

PIXELS = 1400
LAND, BORDER = "#eceff2", "#55616e"
PATTERNS = {"hatched": "//////", "dotted": "......"}
SITE: dict[str, Any] = {"marker": "o", "ms": 5, "color": INK, "markeredgecolor": "white", "ls": ""}


def draw_map(
    axes: Axes, layer: Layer, projection: Projection, frame: Box, site: Cell | None
) -> None:
    raster = projection.rasterise(frame, PIXELS)
    left, bottom, right, top = raster.box
    placed: dict[str, Any] = {"extent": (left, right, bottom, top), "origin": "lower"}
    palette = np.rint(255 * to_rgba_array(layer.scale.palette)).astype(np.uint8)
    image = palette[raster.sample(layer.scale.encode(layer.values, layer.domain))]
    if len(projection.land[0]):
        axes.fill(*projection.land, color=LAND, linewidth=0, zorder=0)
    axes.imshow(image, interpolation="none", zorder=1, **placed)
    for kind, hatch in PATTERNS.items():
        if (pattern := getattr(layer, kind)) is not None and pattern[0].any():
            marked = raster.sample(pattern[0].astype(np.uint8))
            axes.contourf(marked, [0.5, 1.5], colors="none", hatches=[hatch], zorder=2, **placed)
    axes.plot(*projection.borders, color=BORDER, linewidth=0.3, zorder=3)
    if site is not None:
        axes.plot(projection.x[site], projection.y[site], zorder=4, **SITE)
    axes.set(xlim=frame[::2], ylim=frame[1::2], xticks=[], yticks=[], aspect="equal")
    axes.spines[:].set(color="#c5ccd3", linewidth=0.5)


def draw_colour_bar(axes: Axes, layer: Layer) -> None:
    """A pointed end means that some values lie beyond it."""
    scale, finite = layer.scale, layer.values[np.isfinite(layer.values)]
    beyond = (finite < scale.low).any() + 2 * (finite > scale.high).any()
    bar = axes.figure.colorbar(
        ScalarMappable(Normalize(scale.low, scale.high), ListedColormap(scale.colours)),
        cax=axes,
        orientation="horizontal",
        extend=("neither", "min", "max", "both")[beyond],
        ticks=scale.ticks(),
    )
    bar.set_label(scale.units, labelpad=1.5)
    bar.outline.set_linewidth(0.4)


def map_keys(layer: Layer, site: str | None) -> list[Artist]:
    keys: list[Artist] = [Line2D([], [], label=site, **SITE)] if site else []
    for kind, hatch in PATTERNS.items():
        if (pattern := getattr(layer, kind)) is not None:
            keys.append(Patch(facecolor="white", edgecolor=BORDER, hatch=hatch, label=pattern[1]))
    if np.isposinf(layer.values).any():
        keys.append(Patch(color=INFINITE_COLOUR, label="infinite: beyond the data's edge"))
    if layer.domain is not None and (np.isnan(layer.values) & layer.domain).any():
        keys.append(Patch(color=NO_VALUE_COLOUR, label="no estimate"))
    return keys


def draw_scaling(axes: Axes, series: Sequence[Series], step: str, confidence: str) -> list[Artist]:
    """θ against rarity, on the axes that make the fit straight. Returns the legend's keys."""
    axes.set_yscale("log")
    for one in series:
        observed = _drawable(one.site["theta_empirical"].values)
        x = rarity(one.site["exceedance_rate"].values)
        axes.plot(x, observed, "o", color=one.colour, markersize=3.2)
        if one.curve is not None:
            x, theta = rarity(1 - one.curve["level"].values), _drawable(one.curve["theta"].values)
            lower, upper = (_drawable(bound.values) for bound in labels.bounds(one.curve, "theta"))
            fitted = np.where(one.curve["extrapolated"].values, np.nan, theta)
            axes.fill_between(x, lower, upper, color=one.colour, alpha=0.16, linewidth=0)
            axes.plot(x, theta, "--", color=one.colour, linewidth=0.9)
            axes.plot(x, fitted, color=one.colour, linewidth=1.3)
    _label_scaling(axes, step, labels.unit_sign(series[0].site["theta"]))
    colour = GREY if len(series) > 1 else series[0].colour
    keys: list[Artist] = [Patch(color=one.colour, label=one.label) for one in series if series[1:]]
    keys.append(Line2D([], [], marker="o", ms=3.2, ls="", color=colour, label="observed"))
    if curves := [one.curve for one in series if one.curve is not None]:
        keys.append(Line2D([], [], color=colour, linewidth=1.3, label="fit"))
        keys.append(Line2D([], [], color=colour, linewidth=0.9, ls="--", label="extrapolated"))
    if any(np.isfinite(curve["theta_lower"]).any() for curve in curves):
        keys.append(Patch(color=colour, alpha=0.16, linewidth=0, label=f"{confidence} interval"))
    return keys


def _label_scaling(axes: Axes, step: str, units: str) -> None:
    left, right = axes.get_xlim()
    shares = [share for share in TICK_SHARES if left <= rarity(share) <= right]
    axes.set_xticks(rarity(np.array(shares)), [labels.percent(share) for share in shares])
    ticks = log_ticks(*axes.get_ylim())
    axes.set_yticks(ticks, [f"{tick:,g}" for tick in ticks])
    axes.yaxis.set_minor_locator(NullLocator())
    axes.set(xlabel=f"Share of {step} (rarer →)", ylabel=f"Reach ({units})" if units else "Reach")
    axes.set_axisbelow(True)
    axes.grid(color="#e3e7eb", linewidth=0.5)
    axes.spines[["top", "right"]].set_visible(False)


def _drawable(sizes: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(sizes) & (sizes > 0), sizes, np.nan)
