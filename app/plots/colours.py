"""Colour scales: values in, one byte a cell out."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from lesc_core.errors import OptionError

SHADES = 240
BLANK, NO_VALUE, INFINITE = 0, SHADES + 1, SHADES + 2
NO_VALUE_COLOUR = "#9aa1a9"
INFINITE_COLOUR = "#3fa7e0"
# Okabe and Ito's colours, which stay apart for colour-blind readers and on both themes.
SERIES = ("#D55E00", "#2B8CD0", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#8C8C8C")
# The share of cells at each end that may lie beyond automatic limits.
OUTLYING = 0.01

Limits = tuple[float, float]


# Stretches of Matplotlib's colour maps. The darkest ends are left out, so that borders and
# hatching show on every colour.
_RAMPS = {
    "WARM": ("magma", 0.99, 0.33),
    "COOL": ("viridis", 1.0, 0.25),
    "BLUES": ("GnBu", 0.0, 0.92),
    "BROWN_TEAL": ("BrBG", 0.11, 0.89),
    "BLUE_RED": ("RdBu", 0.93, 0.07),
}


@cache
def ramp(name: str, start: float = 0.0, stop: float = 1.0) -> tuple[str, ...]:
    """A stretch of one of Matplotlib's colour maps."""
    from matplotlib import colormaps, colors

    return tuple(map(colors.to_hex, colormaps[name](np.linspace(start, stop, SHADES))))


def __getattr__(name: str) -> tuple[str, ...]:
    """A ramp is made when it is first used, so that a command that draws nothing starts sooner."""
    if name not in _RAMPS:
        raise AttributeError(name)
    return ramp(*_RAMPS[name])


def round_ticks(low: float, high: float, most: int) -> np.ndarray:
    """Round numbers that span `low` to `high` in at most so many steps."""
    from matplotlib.ticker import MaxNLocator

    return np.asarray(MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high))


@dataclass(frozen=True)
class Scale:
    """`colours` spread evenly from `low` to `high`; `classes` names each of a few colours."""

    colours: tuple[str, ...]
    low: float
    high: float
    units: str = ""
    classes: tuple[str, ...] = ()
    is_logarithmic: bool = False

    def position(self, values: Any) -> Any:
        """Where values lie on the colour bar, from 0 at `low` to 1 at `high`."""
        if not self.is_logarithmic:
            return (values - self.low) / (self.high - self.low)
        with np.errstate(all="ignore"):
            return np.log(values / self.low) / np.log(self.high / self.low)

    @property
    def palette(self) -> list[str]:
        """The colour of each code that `encode` gives."""
        unused = [self.colours[-1]] * (SHADES - len(self.colours))
        return ["#00000000", *self.colours, *unused, NO_VALUE_COLOUR, INFINITE_COLOUR]

    def encode(self, values: np.ndarray, domain: np.ndarray | None = None) -> np.ndarray:
        """Palette codes. NaN is blank, but within `domain` it is a cell without an estimate."""
        count = len(self.colours)
        position = self.position(values) * count
        codes = 1 + np.clip(np.nan_to_num(position), 0, count - 1).astype(np.uint8)
        codes[np.isposinf(values)] = INFINITE
        codes[np.isnan(values)] = BLANK
        if domain is not None:
            codes[np.isnan(values) & domain] = NO_VALUE
        return codes

    def ticks(self) -> list[float]:
        if self.is_logarithmic:
            first, last = np.log2([self.low, self.high])
            every = np.ceil((last - first) / 6)
            return (2 ** (every * np.arange(np.ceil(first / every), last // every + 1))).tolist()
        ticks = round_ticks(self.low, self.high, 6)
        margin = 1e-9 * (self.high - self.low)
        inside = ticks[(ticks >= self.low - margin) & (ticks <= self.high + margin)]
        return [0.0 if abs(tick) < margin else float(tick) for tick in inside]


def sequential(
    *maps: np.ndarray,
    units: str = "",
    limits: Limits | None = None,
    colours: tuple[str, ...] = (),
) -> Scale:
    """One scale for all of `maps`, between round numbers unless `limits` are given."""
    return Scale(colours or ramp(*_RAMPS["WARM"]), *(limits or _rounded(*_spread(maps))), units)


def diverging(
    *maps: np.ndarray,
    centre: float = 0.0,
    units: str = "",
    limits: Limits | None = None,
    colours: tuple[str, ...] = (),
) -> Scale:
    """A scale that is neutral at `centre` whatever its limits, with one slope on both sides."""
    if limits is None:
        low, high = _spread(maps)
        # Some of the other side is always shown, so that the bar explains both.
        least = 0.2 * max(high - centre, centre - low)
        limits = _rounded(min(low, centre - least), max(high, centre + least))
    colours = colours or ramp(*_RAMPS["BROWN_TEAL"])
    offsets = np.linspace(*limits, SHADES) - centre
    picks = np.rint((offsets / np.abs(offsets).max() + 1) / 2 * (len(colours) - 1)).astype(int)
    return Scale(tuple(colours[pick] for pick in picks), *limits, units)


def logarithmic(ratios: np.ndarray, units: str = "", limits: Limits | None = None) -> Scale:
    """A scale that is neutral at 1, and treats a half as it does a double."""
    if limits is None:
        low, high = _spread((np.log2(ratios[ratios > 0]),))
        limits = 2 ** min(np.floor(low), -1.0), 2 ** max(np.ceil(high), 1.0)
    if limits[0] <= 0:
        raise OptionError("A ratio's colour limits must be above 0, such as (0.5, 4).")
    ends = np.log2(limits[0]), np.log2(limits[1])
    shades = diverging(limits=ends, colours=ramp(*_RAMPS["BLUE_RED"])).colours
    return Scale(shades, *limits, units, is_logarithmic=True)


def classes(named_colours: dict[str, str]) -> Scale:
    """A scale for the values 0, 1, 2, ..., each with its name and colour."""
    colours = tuple(named_colours.values())
    return Scale(colours, -0.5, len(colours) - 0.5, classes=tuple(named_colours))


def _spread(maps: tuple[np.ndarray, ...]) -> Limits:
    finite = np.concatenate([values[np.isfinite(values)] for values in maps])
    if not finite.size:
        return 0.0, 1.0
    low, high = np.quantile(finite, [OUTLYING, 1 - OUTLYING])
    return float(low), float(high)


def _rounded(low: float, high: float) -> Limits:
    if high - low <= 1e-9 * abs(high):
        margin = 0.1 * abs(high) or 1.0
        low, high = low - margin, high + margin
    ticks = round_ticks(low, high, 12)
    return float(f"{ticks[0]:.12g}"), float(f"{ticks[-1]:.12g}")
