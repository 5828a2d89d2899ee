"""The scaling plot: observed sizes, and the fitted line in its band, dashed where extrapolated."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr
from bokeh.models import HoverTool, PrintfTickFormatter

from ..wording import labels
from .elements import Mark, columns, plain, styled
from .scaling import GREY, Series, as_drawn, axis_labels, log_ticks, rarity, tick_shares

# The axis's length in the narrowest card, and beside text.
LETTERS, FEWER_LETTERS = 33, 27


def _ticks(shares: Sequence[float]) -> list[tuple[float, str]]:
    return [(round(float(rarity(share)), 4), labels.percent(share)) for share in shares]


def _sizes_in_full(plot: Any, element: hv.Element) -> None:
    axis = plot.state.yaxis[0]
    if not isinstance(axis.formatter, PrintfTickFormatter):
        axis.formatter = PrintfTickFormatter(format="%f")


_AXES = {"logy": True, "show_grid": True, "show_frame": False}
BANDS = Mark(
    hv.Polygons,
    "Bands",
    {"fill_color": "colour", "fill_alpha": 0.16, "line_color": None} | _AXES,
    ["colour"],
)
LEVEL = Mark(hv.Segments, "Level", {"line_color": GREY, "line_dash": "dotted", "line_width": 1.5})
LINES = Mark(
    hv.Contours,
    "Lines",
    {"color": "colour", "line_dash": "dash", "line_width": 2},
    ["colour", "dash"],
)
POINTS = Mark(
    hv.Points,
    "Points",
    {
        "color": "colour",
        "size": 6,
        "tools": [HoverTool(tooltips="@text", visible=False)],
        "hooks": [_sizes_in_full],
    },
    ["colour", "text"],
)


def scaling_plot(
    series: Sequence[Series],
    level: float | None = None,
    step: str = "days",
    brief: bool = False,
    is_small: bool = False,
) -> hv.Overlay:
    """θ against rarity for each series, with a rule at `level`; if small, with short labels."""
    series = as_drawn(series)
    points = [point for one in series for point in _points(one)]
    fitted = [(one.curve, one.colour) for one in series if one.curve is not None]
    lines = [line for each in fitted for line in _lines(*each)]
    bands = [band for each in fitted for band in _band(*each)]
    x = [point[0] for point in points] + [path["x"] for path in lines + bands]
    ends = "theta_lower", "theta_upper"
    bounds = [float(one.site.get(end, np.nan)) for one in series for end in ends]
    low, high = _size_limits(
        [point[1] for point in points] + [line["y"] for line in lines],
        [band["y"] for band in bands] + [bound for bound in bounds if 0 < bound < np.inf],
    )
    at = [float(rarity(1 - level))] if level is not None and lines else []
    xlabel, ylabel = map(plain, axis_labels(series, step, brief))
    if is_small:
        xlabel = plain(axis_labels((), step)[0])
        if brief and {labels.unit_sign(one.site["theta"]) for one in series} == {"thousand km²"}:
            ylabel = "1,000 km²"
    span = _rarity_limits(x + at)
    frame = {
        "xlim": span,
        "xticks": _ticks(tick_shares(*span, FEWER_LETTERS if is_small else LETTERS)),
        "ylim": (low, high),
        "yticks": log_ticks(low, high),
        "xlabel": xlabel,
        "ylabel": ylabel,
    }
    return hv.Overlay(
        [
            styled(BANDS(bands), **frame),
            LEVEL(columns([(rule, low, rule, high) for rule in at])),
            LINES(lines),
            POINTS(columns(points)),
        ]
    )


def _rarity_limits(x: list[Any]) -> tuple[float, float]:
    drawn = np.hstack(x) if x else rarity(np.array([0.14, 0.001]))
    margin = 0.025 * np.ptp(drawn) or 0.3
    return float(drawn.min() - margin), float(drawn.max() + margin)


def _size_limits(estimates: list[Any], bounds: list[Any]) -> tuple[float, float]:
    if not estimates:
        return 1.0, 10.0
    sizes, everything = np.hstack(estimates), np.hstack(estimates + bounds)
    # A band that fans out must not flatten the line.
    low = max(everything.min(), sizes.min() / 2) / 1.1
    return float(low), float(min(everything.max(), sizes.max() * 2) * 1.1)


def _drawable(x: np.ndarray, *sizes: np.ndarray) -> np.ndarray:
    return np.isfinite(x) & np.all([np.isfinite(size) & (size > 0) for size in sizes], axis=0)


def _points(series: Series) -> list[tuple]:
    observed, shares = series.site["theta_empirical"], series.site["exceedance_rate"].values
    x, y, events = rarity(shares), observed.values, series.site["n_events"].values
    return [
        (
            float(x[i]),
            float(y[i]),
            series.colour,
            f"{series.label}: {labels.with_units(labels.format_number(y[i]), observed)} "
            f"from {events[i]:.0f} events",
        )
        for i in np.flatnonzero(_drawable(x, y))
    ]


def _lines(curve: xr.Dataset, colour: str) -> list[dict[str, Any]]:
    x, y = rarity(1 - curve["level"].values), curve["theta"].values
    keep = _drawable(x, y)
    x, y, beyond = x[keep], y[keep], curve["extrapolated"].values[keep].astype(bool)
    starts = [0, *(1 + np.flatnonzero(np.diff(beyond)))] if len(x) else []
    return [
        {
            "x": x[start : stop + 1],
            "y": y[start : stop + 1],
            "colour": colour,
            "dash": "dashed" if beyond[start] else "solid",
        }
        for start, stop in zip(starts, [*starts[1:], len(x)], strict=False)
    ]


def _band(curve: xr.Dataset, colour: str) -> list[dict[str, Any]]:
    x = rarity(1 - curve["level"].values)
    lower, upper = curve["theta_lower"].values, curve["theta_upper"].values
    if not (keep := _drawable(x, lower, upper)).any():
        return []
    x, y = np.r_[x[keep], x[keep][::-1]], np.r_[lower[keep], upper[keep][::-1]]
    return [{"x": x, "y": y, "colour": colour}]
