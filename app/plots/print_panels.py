"""Maps, legends and the scaling plot on Matplotlib axes, in the dashboard's colours."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, LogNorm, Normalize, to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import NullLocator

from ..wording import labels
from . import furniture
from .colours import SERIES
from .maps import (
    BAND_ALPHA,
    BAR_COLOUR,
    BORDER,
    DOT_ALPHA,
    HALO_ALPHA,
    HATCH_ALPHA,
    INK,
    Bars,
    Cell,
    Layer,
    Outline,
    dot_lattice,
    positions,
    strokes,
)
from .projection import Box, Projection
from .scaling import GREY, Series, as_drawn, axis_labels, log_ticks, rarity, tick_shares

PIXELS = 1400
LAND = "#eceff2"
PATTERNS = {"hatched": "//////", "dotted": "......", "crossed": "++++"}
SITE: dict[str, Any] = {"marker": "o", "ms": 5, "color": INK, "markeredgecolor": "white", "ls": ""}


def draw_map(
    axes: Axes, layer: Layer, projection: Projection, frame: Box, site: Cell | None
) -> None:
    raster = projection.rasterise(frame, PIXELS)
    left, bottom, right, top = raster.box
    placed: dict[str, Any] = {"extent": (left, right, bottom, top), "origin": "lower"}
    palette = np.rint(255 * to_rgba_array(layer.scale.palette)).astype(np.uint8)
    image = palette[raster.sample(layer.codes)]
    if len(projection.land[0]):
        axes.fill(*projection.land, color=LAND, linewidth=0, zorder=0)
    axes.imshow(image, interpolation="none", zorder=1, **placed)
    if ends := strokes(layer, raster):
        lines = list(np.column_stack(list(ends.values())).reshape(-1, 2, 2))
        axes.add_collection(LineCollection(lines, color=INK, alpha=HATCH_ALPHA, linewidth=0.45))
    if layer.dotted is not None:
        dots = dot_lattice(layer.dotted[0], raster).values()
        axes.plot(*dots, "o", color=INK, alpha=DOT_ALPHA, markersize=1, markeredgewidth=0)
    axes.plot(*projection.borders, color="white", alpha=HALO_ALPHA, linewidth=0.9, zorder=3)
    axes.plot(*projection.borders, color=BORDER, linewidth=0.3, zorder=3)
    _draw_landmarks(axes, projection, frame, layer.domain)
    if site is not None:
        axes.plot(projection.x[site], projection.y[site], zorder=4, **SITE)
    axes.set(xlim=frame[::2], ylim=frame[1::2], xticks=[], yticks=[], aspect="equal")
    axes.spines[:].set(color="#c5ccd3", linewidth=0.5)


def _draw_landmarks(
    axes: Axes, projection: Projection, frame: Box, domain: np.ndarray | None
) -> None:
    halo = [withStroke(linewidth=1.3, foreground="white", alpha=0.8)]
    words: dict[str, Any] = {"size": 5.5, "textcoords": "offset points", "path_effects": halo}
    for x, y, name, runs_left in furniture.cities_in(projection, frame, domain):
        axes.plot(x, y, "o", color=INK, markersize=1.3, path_effects=halo, zorder=3)
        gap, end = (-2.5, "right") if runs_left else (2.5, "left")
        axes.annotate(name, (x, y), (gap, 0), ha=end, va="center", **words)
    if (scale := furniture.scale_in(projection, frame)) is not None:
        width, height = frame[2] - frame[0], frame[3] - frame[1]
        length = max(n for n in furniture.round_lengths() if n <= 0.25 * width * scale.length)
        x, y = frame[0] + 0.03 * width, frame[1] + 0.04 * height
        ends = [x, x + length / scale.length]
        axes.plot(ends, [y, y], color=INK, lw=1, solid_capstyle="butt", path_effects=halo, zorder=3)
        axes.annotate(f"{length:,g} {scale.caption}", (x, y), (0, 2.5), **words)


def draw_colour_bar(axes: Axes, layer: Layer) -> None:
    """A pointed end means that some values lie beyond it."""
    scale, finite = layer.scale, layer.values[np.isfinite(layer.values)]
    beyond = (finite < scale.low).any() + 2 * (finite > scale.high).any()
    norm = (LogNorm if scale.is_logarithmic else Normalize)(scale.low, scale.high)
    bar = axes.figure.colorbar(
        ScalarMappable(norm, ListedColormap(scale.colours)),
        cax=axes,
        orientation="horizontal",
        extend=("neither", "min", "max", "both")[beyond],
        ticks=scale.ticks(),
        format="{x:g}" if scale.is_logarithmic else None,
    )
    bar.minorticks_off()
    bar.set_label(scale.units, labelpad=1.5)
    bar.outline.set_linewidth(0.4)


def draw_outline(axes: Axes, outline: Outline) -> Artist:
    """Returns its key."""
    halo = [withStroke(linewidth=1.8, foreground="white")]
    style: dict[str, Any] = {"color": outline.colour, "linewidth": 0.8, "label": outline.label}
    style["linestyle"] = "--" if outline.dashed else "-"
    axes.plot(outline.x, outline.y, zorder=3.5, path_effects=halo, **style)
    return Line2D([], [], **style)


def map_keys(layer: Layer, site: str | None) -> list[Artist]:
    keys: list[Artist] = [Line2D([], [], label=site, **SITE)] if site else []
    for kind, label in layer.pattern_keys.items():
        keys.append(Patch(facecolor="white", edgecolor=BORDER, hatch=PATTERNS[kind], label=label))
    fills = dict(zip(layer.scale.classes, layer.scale.colours, strict=False)) | layer.special_cells
    return keys + [Patch(color=fill, label=label) for label, fill in fills.items()]


def draw_bars(axes: Axes, bars: Bars) -> list[Artist]:
    """Returns the keys of their lines."""
    middles, width = positions(bars.years)
    axes.bar(middles, bars.heights, width, color=BAR_COLOUR if bars.lines else SERIES[0])
    axes.axhline(bars.rule, color=SERIES[1], linestyle="--", linewidth=0.9)
    keys: list[Artist] = []
    for line in bars.lines:
        style = "--" if line.dashed else "-"
        keys += axes.plot(line.years, line.heights, style, color=line.colour, label=line.label)
        if line.band:
            *ends, label = line.band
            look: dict[str, Any] = {"color": line.colour, "alpha": BAND_ALPHA, "linewidth": 0}
            axes.fill_between(line.years, *np.minimum(ends, 2 * bars.top), **look)
            keys.append(Patch(label=label, **look))
    axes.set(ylabel=bars.units, ylim=(0, bars.top))
    axes.locator_params("x", integer=True)
    axes.spines[["top", "right"]].set_visible(False)
    return keys


def draw_scaling(axes: Axes, series: Sequence[Series], step: str, confidence: str) -> list[Artist]:
    """θ against rarity, on the axes that make the fit straight. Returns the legend's keys."""
    axes.set_yscale("log")
    series = as_drawn(series)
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
    _label_scaling(axes, *axis_labels(series, step))
    colour = GREY if len(series) > 1 else series[0].colour
    keys: list[Artist] = [Patch(color=one.colour, label=one.label) for one in series if series[1:]]
    keys.append(Line2D([], [], marker="o", ms=3.2, ls="", color=colour, label="observed"))
    if curves := [one.curve for one in series if one.curve is not None]:
        keys.append(Line2D([], [], color=colour, linewidth=1.3, label="fit"))
        keys.append(Line2D([], [], color=colour, linewidth=0.9, ls="--", label="extrapolated"))
    if any(np.isfinite(curve["theta_lower"]).any() for curve in curves):
        keys.append(Patch(color=colour, alpha=0.16, linewidth=0, label=f"{confidence} interval"))
    return keys


def _label_scaling(axes: Axes, xlabel: str, ylabel: str) -> None:
    letter = 0.6 * axes.get_xticklabels()[0].get_fontproperties().get_size()
    points = axes.get_window_extent().width / axes.figure.dpi * 72
    shares = tick_shares(*axes.get_xlim(), points / letter)
    axes.set_xticks(rarity(np.array(shares)), [labels.percent(share) for share in shares])
    ticks = log_ticks(*axes.get_ylim())
    axes.set_yticks(ticks, [f"{tick:,g}" for tick in ticks])
    axes.yaxis.set_minor_locator(NullLocator())
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.set_axisbelow(True)
    axes.grid(color="#e3e7eb", linewidth=0.5)
    axes.spines[["top", "right"]].set_visible(False)


def _drawable(sizes: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(sizes) & (sizes > 0), sizes, np.nan)
