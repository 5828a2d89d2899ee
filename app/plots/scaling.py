"""The scaling plot: θ against rarity, on the axes that make the fitted law a straight line."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from bokeh import models
from bokeh.models.annotations.geometry import Span
from bokeh.plotting import figure

from ..wording import labels
from .colours import SERIES

TICK_SHARES = (0.9, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.003, 1e-3, 1e-4, 1e-6)
GREY = "#8793a0"


@dataclass(frozen=True, eq=False)
class Series:
    """A result at one cell, and its fitted line (`Study.curve`) if it has one."""

    label: str
    site: xr.Dataset
    curve: xr.Dataset | None = None
    colour: str = SERIES[0]


def rarity(share: np.ndarray | float) -> np.ndarray:
    """The plot's x for events that make up `share` of the time steps."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(-np.log(share))


def curve_levels(level: float, site: xr.Dataset | None = None) -> np.ndarray:
    """Levels that span `level`, the site's fit (or else the usual one) and rarer events."""
    rates = [0.14] if site is None else site["exceedance_rate"].values
    shares = [1 - level, 0.001, *(rate for rate in rates if 0 < rate < 1)]
    # Just inside the ends, lest rounding should make them count as extrapolated.
    ends = rarity(np.array([max(shares), min(shares)])) + np.array([1e-9, -1e-9])
    return 1 - np.exp(-np.exp(np.linspace(ends[0], ends[1], 48)))


class ScalingFigure:
    """Observed sizes as points, and the fitted line in its band, dashed where extrapolated."""

    def __init__(self, name: str) -> None:
        plot: Any = figure(
            name=name,
            y_axis_type="log",
            x_range=models.DataRange1d(range_padding=0.05),
            y_range=models.Range1d(start=1, end=10),
            tools="",
            toolbar_location=None,
            sizing_mode="stretch_both",
            outline_line_color=None,
            min_border_right=14,
            background_fill_alpha=0,
            border_fill_alpha=0,
        )
        self.plot = plot
        ticks = {round(float(rarity(share)), 4): labels.percent(share) for share in TICK_SHARES}
        plot.xaxis.update(ticker=list(ticks), major_label_overrides=dict(ticks))
        plot.xgrid.ticker = list(ticks)
        self._y_ticker = models.FixedTicker(ticks=[])
        plot.yaxis.update(ticker=self._y_ticker, formatter=models.PrintfTickFormatter(format="%f"))
        plot.ygrid.ticker = self._y_ticker
        self._bands = _source(f"{name}-bands", "xs", "ys", "colour")
        self._lines = _source(f"{name}-lines", "xs", "ys", "colour", "dash")
        self._points = _source(f"{name}-points", "x", "y", "colour", "text")
        self._level = Span(dimension="height", line_color=GREY, line_dash="dotted")
        self._level.update(line_width=1.5, visible=False)
        plot.add_layout(self._level)
        plot.patches("xs", "ys", source=self._bands, color="colour", alpha=0.16, line_color=None)
        line = {"line_color": "colour", "line_dash": "dash", "line_width": 2}
        plot.multi_line("xs", "ys", source=self._lines, **line)
        points = plot.scatter("x", "y", source=self._points, color="colour", size=6)
        plot.add_tools(models.HoverTool(renderers=[points], tooltips="@text"))

    def draw(
        self, series: Sequence[Series], level: float | None = None, step: str = "days"
    ) -> None:
        points, lines, bands = [], [], []
        for one in series:
            points += _points(one)
            if one.curve is not None:
                lines += _lines(one.curve, one.colour)
                bands += _band(one.curve, one.colour)
        for source, rows in ((self._points, points), (self._lines, lines), (self._bands, bands)):
            source.data = {name: [row[i] for row in rows] for i, name in enumerate(source.data)}
        self._level.visible = level is not None and bool(lines)
        if level is not None:
            self._level.location = float(rarity(1 - level))
        self._fit_range([row[1] for row in points + lines], [row[1] for row in bands])
        units = labels.unit_sign(series[0].site["theta"]) if series else ""
        self.plot.xaxis.axis_label = f"Share of {step} (rarer →)"
        # Bokeh would typeset text between dollar signs or escaped brackets as mathematics.
        plain_units = units.replace("$", "").replace("\\", "")
        self.plot.yaxis.axis_label = f"Reach ({plain_units})" if units else "Reach"

    def _fit_range(self, estimates: list[np.ndarray], bounds: list[np.ndarray]) -> None:
        if not estimates:
            self._y_ticker.ticks = []
            return
        sizes, everything = np.hstack(estimates), np.hstack(estimates + bounds)
        # A band that fans out must not flatten the line.
        low = max(everything.min(), sizes.min() / 2) / 1.1
        high = min(everything.max(), sizes.max() * 2) * 1.1
        self.plot.y_range.update(start=float(low), end=float(high))
        self._y_ticker.ticks = log_ticks(low, high)


def log_ticks(low: float, high: float) -> list[float]:
    """Round numbers between `low` and `high`: the sparsest family that gives at least four."""
    decades = range(int(np.floor(np.log10(low))), int(np.ceil(np.log10(high))) + 1)
    for family in ([1], [1, 2, 5], [1, 1.5, 2, 3, 5, 7], [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8]):
        ticks = [float(f"{digit}e{decade}") for decade in decades for digit in family]
        if len(ticks := [tick for tick in ticks if low <= tick <= high]) >= 4:
            break
    return ticks if len(ticks) > 1 else [float(f"{end:.2g}") for end in (low * 1.06, high / 1.06)]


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


def _lines(curve: xr.Dataset, colour: str) -> list[tuple]:
    x, y = rarity(1 - curve["level"].values), curve["theta"].values
    keep = _drawable(x, y)
    x, y, beyond = x[keep], y[keep], curve["extrapolated"].values[keep].astype(bool)
    starts = [0, *(1 + np.flatnonzero(np.diff(beyond)))] if len(x) else []
    return [
        (x[start : stop + 1], y[start : stop + 1], colour, "dashed" if beyond[start] else "solid")
        for start, stop in zip(starts, [*starts[1:], len(x)], strict=False)
    ]


def _band(curve: xr.Dataset, colour: str) -> list[tuple]:
    x = rarity(1 - curve["level"].values)
    lower, upper = curve["theta_lower"].values, curve["theta_upper"].values
    if not (keep := _drawable(x, lower, upper)).any():
        return []
    return [(np.r_[x[keep], x[keep][::-1]], np.r_[lower[keep], upper[keep][::-1]], colour)]


def _source(name: str, *columns: str) -> models.ColumnDataSource:
    return models.ColumnDataSource({column: [] for column in columns}, name=name)
