"""What a scaling plot shows: θ against rarity, on axes that make the fitted law straight."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from lesc_core.reading.notes import names_of_sides

from ..wording import labels, titles
from . import layers
from .colours import SERIES

# In the order in which they are given room.
TICK_SHARES = (0.01, 0.1, 0.5, 0.9, 1e-3, 0.05, 0.2, 0.02, 1e-6, 1e-4, 0.003)
GREY = "#8793a0"
SIZES = ("theta", "theta_lower", "theta_upper", "theta_empirical")
AS_AREA = "drawn_as_area"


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


def tick_shares(left: float, right: float, letters: float) -> list[float]:
    """The shares whose labels fit apart on an axis of `rarity` that is so many `letters` long."""
    placed: dict[float, tuple[float, float]] = {}
    for share in (share for share in TICK_SHARES if left <= rarity(share) <= right):
        at = float(letters * (rarity(share) - left) / (right - left))
        half = (len(labels.percent(share)) + 1) / 2
        if all(abs(at - other) >= half + its for other, its in placed.values()):
            placed[share] = at, half
    return sorted(placed, reverse=True)


def log_ticks(low: float, high: float) -> list[float]:
    """Round numbers between `low` and `high`: the sparsest family that gives at least four."""
    decades = range(int(np.floor(np.log10(low))), int(np.ceil(np.log10(high))) + 1)
    for family in ([1], [1, 2, 5], [1, 1.5, 2, 3, 5, 7], [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8]):
        ticks = [float(f"{digit}e{decade}") for decade in decades for digit in family]
        if len(ticks := [tick for tick in ticks if low <= tick <= high]) >= 4:
            break
    return ticks if len(ticks) > 1 else [float(f"{end:.2g}") for end in (low * 1.06, high / 1.06)]


def as_drawn(series: Sequence[Series]) -> list[Series]:
    """Footprints as the areas that their maps show, unless they share an axis with distances."""
    if not all(labels.is_area(one.site) and AS_AREA not in one.site.attrs for one in series):
        return list(series)

    def areas(sizes: xr.Dataset, site: xr.Dataset) -> xr.Dataset:
        converted, units = {}, {"units": layers.size_units(site)}
        for name in (name for name in SIZES if name in sizes):
            radii = xr.Dataset(
                {name: sizes[name].assign_attrs(site["theta"].attrs)}, attrs=site.attrs
            )
            converted[name] = sizes[name].dims, layers.values_of(radii, name, "estimate"), units
        return sizes.assign(converted).assign_attrs({AS_AREA: "true"})

    return [
        replace(
            one,
            site=areas(one.site, one.site),
            curve=None if one.curve is None else areas(one.curve, one.site),
        )
        for one in series
    ]


def axis_labels(series: Sequence[Series], step: str, brief: bool = False) -> tuple[str, str]:
    """`brief` is for a low plot, whose title names the measure."""
    if not series:
        return f"Share of {step} (rarer →)", "Size"
    first = series[0].site
    measures = {one.site.attrs["coefficient"] for one in series}
    size = labels.measure_label(*measures) if len(measures) == 1 else "Size, as a radius"
    if brief and len(measures) == 1:
        size = "Area" if labels.is_area(first) else "Size"
    steps = {titles.seasonal_steps(titles.subject_in(one.site), step) for one in series}
    if first.attrs.get("thresholds_from") == "a":
        own = titles.seasonal_steps(titles.subject_in(first, "_a"), step)
        steps = {labels.belonging_to(names_of_sides(first.attrs)[0], own)}
    units = labels.unit_sign(first["theta"])
    return (
        f"Share of {steps.pop() if len(steps) == 1 else step} (rarer →)",
        f"{size} ({units})" if units else size,
    )
