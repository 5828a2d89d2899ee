"""What a map shows, whether HoloViews or Matplotlib draws it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .colours import INFINITE_COLOUR, NO_VALUE_COLOUR, SERIES, Scale
from .projection import Projection, Raster

Cell = tuple[int, int]
INK, BORDER = "#14202b", "#2c3743"
FONT = "Roboto, sans-serif"
# Patterns are sparse and faint, so that the colours beneath them can still be read.
PATTERN_LINES = 48
HATCH_ALPHA, DOT_ALPHA, HALO_ALPHA = 0.4, 0.5, 0.45
BAR_COLOUR, PICKED_COLOUR, BAND_ALPHA = "#a9b4be", SERIES[4], 0.22


@dataclass(frozen=True, eq=False)
class Layer:
    """What one map shows. All arrays are (y, x); each pattern comes with its legend text.

    Cells are `hatched` where a finding is not established, `dotted` where a number needs care, and
    `crossed` where a difference is shown. `caution` says what holds too widely to be marked.
    """

    values: np.ndarray
    scale: Scale
    title: str = ""
    subtitle: str = ""
    domain: np.ndarray | None = None
    hatched: tuple[np.ndarray, str] | None = None
    dotted: tuple[np.ndarray, str] | None = None
    hover: Callable[[Cell], str] | None = None
    outlines: Sequence[Outline] = ()
    caution: str = ""
    crossed: tuple[np.ndarray, str] | None = None

    @property
    def pattern_keys(self) -> dict[str, str]:
        """The legend text of each pattern that there is."""
        found = {"hatched": self.hatched, "dotted": self.dotted, "crossed": self.crossed}
        return {kind: pattern[1] for kind, pattern in found.items() if pattern}

    @cached_property
    def codes(self) -> np.ndarray:
        return self.scale.encode(self.values, self.domain)

    @cached_property
    def special_cells(self) -> dict[str, str]:
        """The legend text and colour of the cells that the scale does not explain, if any."""
        found = {}
        if np.isposinf(self.values).any():
            found["infinite: beyond the data's edge"] = INFINITE_COLOUR
        if self.domain is not None and (np.isnan(self.values) & self.domain).any():
            found["no estimate"] = NO_VALUE_COLOUR
        return found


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


@dataclass(frozen=True, eq=False)
class YearLine:
    """A line over `Bars`. Its `band` is the lower and upper heights, and their label."""

    label: str
    years: np.ndarray
    heights: np.ndarray
    band: tuple[np.ndarray, np.ndarray, str] | None = None
    dashed: bool = False

    @property
    def colour(self) -> str:
        return SERIES[self.dashed]


@dataclass(frozen=True, eq=False)
class Bars:
    """One bar for each of `years`, against a dashed line at `rule` or under `lines`."""

    title: str
    years: np.ndarray
    heights: np.ndarray
    units: str
    rule: float = np.nan
    lines: Sequence[YearLine] = ()
    labels: Sequence[str] = ()

    @property
    def top(self) -> float:
        """The end of the axis. A band may pass it, so that it never flattens the bars."""
        return 1.08 * float(np.nanmax([*self.heights, self.rule, 0]) or 1)


def positions(years: np.ndarray) -> tuple[np.ndarray, float]:
    """Each bar's middle, and their width; the members of an ensemble share their year's room."""
    _, first, which, counts = np.unique(np.sort(years), True, True, True)
    place = np.empty(years.size)
    place[np.argsort(years, kind="stable")] = np.arange(years.size) - first[which]
    width = 0.8 / counts.max(initial=1)
    return years - 0.4 + (place + 0.5) * width, width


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
    """A dot in each cell of `mask`; where cells are small, an even lattice of dots on them."""
    pitch, marked = _pitch(raster), raster.sample(mask)
    cells = raster.cells[marked]
    pixels = np.bincount(cells)
    if len(cells) >= (0.7 * pitch) ** 2 * np.count_nonzero(pixels):
        rows, columns = (
            np.bincount(cells, at)[pixels > 0] / pixels[pixels > 0] for at in np.nonzero(marked)
        )
    else:
        rows, columns = np.multiply(np.nonzero(marked[::pitch, ::pitch]), pitch)
    points = raster.box[:2] + (np.column_stack([columns, rows]) + 0.5) * raster.pixel
    return dict(zip("xy", points.T.astype(np.float32, order="C"), strict=True))


def crosses(mask: np.ndarray, raster: Raster) -> dict[str, Any]:
    """Segments that make a plus sign at each point of the `dot_lattice`."""
    x, y = dot_lattice(mask, raster).values()
    dx, dy = np.multiply(raster.pixel, 0.3 * _pitch(raster))
    ends = np.hstack([[x - dx, y, x + dx, y], [x, y - dy, x, y + dy]]).astype(np.float32)
    return dict(zip(("x0", "y0", "x1", "y1"), ends, strict=True))


def strokes(layer: Layer, raster: Raster) -> dict[str, Any]:
    """The segments of the layer's hatching and crosses; empty if it has neither."""
    traced = [
        trace(pattern[0], raster)
        for pattern, trace in ((layer.hatched, hatch_lines), (layer.crossed, crosses))
        if pattern and pattern[0].any()
    ]
    return {end: np.concatenate([one[end] for one in traced]) for end in next(iter(traced), ())}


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
