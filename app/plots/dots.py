"""A dot with its interval for each model, whether HoloViews or Matplotlib draws it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .colours import SERIES, round_ticks

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

COLOURS = (SERIES[0], "#7d8b99")
LONGEST_LABEL = 24
# Round ratios in each power of ten, from dense to sparse.
RATIO_STEPS = (
    (1, 1.05, 1.1, 1.15, 1.2, 8.5, 9, 9.5),
    (1, 1.1, 1.2, 1.3, 1.4, 1.5, 7, 8, 9),
    (1, 1.25, 1.5, 2, 3, 5, 6.5, 8),
    (1, 1.5, 2, 3, 5, 7),
    (1, 2, 5),
    (1, 3),
    (1,),
)


@dataclass(frozen=True, eq=False)
class Dots:
    """Rows from the top down. `values` (3, row) are the estimates and their lower and upper bounds.

    Ratios lie on a logarithmic axis about 1, and all else about 0. `keys` explain the rows that
    `stand_out`, and the others.
    """

    title: str
    axis: str
    labels: Sequence[str]
    values: np.ndarray
    are_ratios: bool
    stand_out: np.ndarray
    keys: tuple[str, str]
    interval: str

    @property
    def limits(self) -> tuple[float, float]:
        """On the axis, where no difference is 0."""
        known = np.append((placed := self._placed(self.values))[np.isfinite(placed)], 0)
        margin = max(0.08 * np.ptp(known), 0.02)
        return known.min() - margin, known.max() + margin

    @property
    def positions(self) -> np.ndarray:
        """`values` on the axis. A ratio of 0 lies at its end."""
        low, high = self.limits
        return self._placed(self.values).clip(low + 0.015 * (high - low), high)

    @property
    def ticks(self) -> dict[float, str]:
        low, high = self.limits
        if not self.are_ratios:
            found = np.round(round_ticks(low, high, 5), 10) + 0.0
            return {float(at): f"{at:g}".replace("-", "−") for at in found if low <= at <= high}
        for steps in RATIO_STEPS:
            every = np.outer(10.0 ** np.arange(-6, 7), steps).ravel()
            found = every[(np.log(every) >= low) & (np.log(every) <= high)]
            if found.size <= 5 and np.diff(np.log(found)).min(initial=np.inf) > (high - low) / 6:
                break
        return {float(np.log(ratio).round(9)): f"{ratio:g}×" for ratio in found}

    @property
    def short_labels(self) -> list[str]:
        """Long ones lose their middle, since models' names often differ only at an end."""
        half = LONGEST_LABEL // 2
        return [f"{t[:half]}…{t[1 - half :]}" if t[LONGEST_LABEL:] else t for t in self.labels]

    @property
    def colours(self) -> list[str]:
        return [COLOURS[0] if one else COLOURS[1] for one in self.stand_out]

    @property
    def legend(self) -> dict[str, str]:
        """The colour of each kind of dot that there is."""
        kinds = zip(self.keys, COLOURS, strict=True)
        return {key: colour for key, colour in kinds if key and colour in self.colours}

    def _placed(self, values: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(values) if self.are_ratios else values


def draw_dots(axes: Axes, dots: Dots) -> list[Artist]:
    """For print. Returns the legend's keys."""
    from matplotlib.lines import Line2D

    (middle, lower, upper), rows = dots.positions, -np.arange(len(dots.labels))
    axes.axvline(0, color=COLOURS[1], linestyle="--", linewidth=0.7)
    axes.hlines(rows, lower, upper, dots.colours, linewidth=1.3)
    axes.scatter(middle, rows, 20, dots.colours, zorder=3)
    axes.set_yticks(rows, dots.short_labels)
    axes.set_xticks(list(dots.ticks), list(dots.ticks.values()))
    axes.set(xlim=dots.limits, ylim=(rows[-1] - 0.6, 0.6), xlabel=dots.axis, axisbelow=True)
    axes.tick_params("y", length=0)
    axes.grid(color="#e3e7eb", linewidth=0.5)
    axes.spines[["top", "right", "left"]].set_visible(False)
    keys = [Line2D([], [], marker="o", ls="", color=c, label=key) for key, c in dots.legend.items()]
    return [*keys, *([Line2D([], [], color=COLOURS[1], label=dots.interval)] * bool(dots.interval))]
