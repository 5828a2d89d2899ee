"""The maps of a comparison, as layers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from lesc_core.reading.notes import names_of_sides

from ..wording import comparisons, labels, shifts, titles, units
from . import colours, layers
from .colours import Limits, Scale
from .maps import Cell, Layer
from .scaling import Series

SIDES = ("_a", "_b")
NEUTRAL = {"theta_ratio": 1.0, "beta_difference": 0.0}
SHIFTS = ("threshold_change", "frequency_ratio")
BOUNDS = ("lower", "estimate", "upper")
# Keeps a ratio that is all but 1 from filling the whole scale with its noise.
SMALLEST_RATIO = 1.1


def one_side(result: xr.Dataset, side: str) -> xr.Dataset:
    """The side "_a" or "_b" of a comparison, as an ordinary result; "" is the result itself."""
    if not side:
        return result
    names = {name: str(name)[:-2] for name in result.data_vars if str(name).endswith(side)}
    attrs = {name[:-2]: value for name, value in result.attrs.items() if name.endswith(side)}
    return result[list(names)].rename(names).assign_attrs(attrs)


def side_layers(
    result: xr.Dataset,
    name: str,
    quantity: str,
    names: tuple[str, str],
    step: str,
    place: layers.Place = str,
    limits: Limits | None = None,
    first: str = "A",
) -> list[Layer]:
    """Both sides' maps of "theta" or "beta" on one colour scale; `first` is what B's calls A."""
    sides = [one_side(result, side) for side in SIDES]
    both = xr.concat([side[[name, f"{name}_lower", f"{name}_upper"]] for side in sides], "side")
    scale = layers.scale_of(both, name, _scaled_with(quantity), limits)
    thresholds = labels.belonging_to(first, "thresholds")
    of_b = f"{step} beyond {thresholds}" if comparisons.is_at_thresholds_of_a(result) else ""
    shown = [
        layers.result_layer(side, name, quantity, scale, place, step, events=events)
        for side, events in zip(sides, ("", of_b), strict=True)
    ]
    return [
        replace(layer, title=title, subtitle=_with_quantity(layer.subtitle, quantity))
        for layer, title in zip(shown, names, strict=True)
    ]


def difference_layer(
    result: xr.Dataset,
    name: str,
    quantity: str,
    names: tuple[str, str],
    place: layers.Place = str,
) -> Layer:
    """The map of "theta_ratio" or "beta_difference".

    The fewer kind of places is marked, and the subtitle speaks for the rest: crosses where a
    difference is shown, or hatching where none is.
    """
    maps = {
        each: comparisons.ratios_shown(result, name if each == "estimate" else f"{name}_{each}")
        for each in BOUNDS
    }
    spanned = [maps[each] for each in _scaled_with(quantity)]
    if name == "theta_ratio":
        label = f"Ratio of {layers.symbol_of(result, 'theta')}"
        title, key = "How do sizes differ?", f"above 1, larger in {names[1]}"
        scale = _ratio_scale(spanned)
    else:
        label = "Difference in β"
        title, key = "Does equally rare ground shrink faster?", f"above 0, faster in {names[1]}"
        scale = colours.diverging(*spanned, units="Δβ")
    domain = layers.domain_of(one_side(result, "_a"))
    tested = np.isfinite(result[f"{name}_lower"].values)
    significant = result[f"{name}_significant"].values == 1
    may_be_chance = comparisons.places_may_be_chance(result, name)
    differs = "seems to differ" if may_be_chance else "differs"

    def hover(cell: Cell) -> str:
        if not domain[cell]:
            return ""
        value, interval = comparisons.difference_figure(layers.at_cell(result, cell, name), name)
        if not interval:
            return f"{place(cell)}\n{label}: {value}"
        verdict = differs if significant[cell] else "no difference shown"
        return f"{place(cell)}\n{label}: {value} ({interval})\n{verdict}"

    subtitle = _with_quantity(f"{label}: {key}", quantity)
    values = maps["upper"] - maps["lower"] if quantity == "width" else maps[quantity]
    layer = Layer(values, scale, title, subtitle, domain=domain, hover=hover)
    if not tested.any():
        return layer
    test = labels.significance_label(result)
    if 2 * significant.sum() > tested.sum():
        if (doubtful := tested & ~significant).any():
            return replace(layer, hatched=(doubtful, f"no difference shown ({test})"))
        return replace(layer, subtitle=f"{subtitle}. Every place differs")
    if significant.any():
        layer = replace(layer, crossed=(significant, f"{differs} ({test})"))
        if may_be_chance:
            return replace(
                layer, subtitle=f"{subtitle}. No difference shown; crosses may be chance"
            )
    where = "outside the crosses" if significant.any() else "anywhere"
    return replace(layer, subtitle=f"{subtitle}. No difference shown {where}")


def shift_layer(
    result: xr.Dataset, name: str, names: tuple[str, str], step: str, place: layers.Place = str
) -> Layer:
    """The map of "threshold_change", or for "frequency_ratio" that of how often B passes A's."""
    subject, domain = titles.subject_in(result, "_a"), layers.domain_of(one_side(result, "_a"))
    if name == "threshold_change":
        values, unit = units.shown(result[name].values, subject, difference=True)
        shades = colours.BROWN_TEAL if subject.quantity == "precipitation" else colours.BLUE_RED
        scale = colours.diverging(values, units=unit, colours=shades)
        title = "How far does the threshold move?"
        subtitle = f"Above 0, higher in {names[1]}. As observed; places are not tested"
    else:
        values = 100 * result["frequency_b"].values
        scale = colours.sequential(values, units=f"% of {step}", colours=colours.BLUES)
        scale = replace(scale, low=0.0)  # Its palest colour must mean never.
        title = f"How often is {names[1]} that extreme?"
        usual = shifts.share_text(float(result["frequency_a"].median()))
        subtitle = f"Share of {step} beyond the threshold that {names[0]} passes on {usual}"

    def hover(cell: Cell) -> str:
        if not domain[cell]:
            return ""
        site = layers.at_cell(result, cell, name)
        if name == "threshold_change":
            return f"{place(cell)}\n{labels.format_number(values[cell], 2)} {unit}".strip()
        if np.isnan(ratio := float(site[name])):
            return f"{place(cell)}\nno threshold to pass"
        share = shifts.share_text(float(site["frequency_b"]))
        return f"{place(cell)}\n{share} of {step}\n{labels.format_number(ratio, 2)} times as often"

    return Layer(values, scale, title, subtitle, domain, hover=hover)


def usual_change(result: xr.Dataset) -> str:
    """The map that suits the question beside the ratio of sizes."""
    has_own_shape = labels.has_fit(result) and not comparisons.is_at_thresholds_of_a(result)
    return "beta_difference" if has_own_shape or SHIFTS[1] not in result else "frequency_ratio"


def change_layer(
    result: xr.Dataset,
    name: str | None,
    quantity: str,
    names: tuple[str, str],
    step: str,
    place: layers.Place = str,
) -> Layer:
    """The map beside the ratio of sizes: `name` if the result has it, else the question's own."""
    name = name if name and name in result else usual_change(result)
    if name in SHIFTS:
        return shift_layer(result, name, names, step, place)
    return difference_layer(result, name, quantity, names, place)


def both_series(
    site: xr.Dataset, names: Sequence[str], curves: Sequence[xr.Dataset | None]
) -> list[Series]:
    """The two sides at a cell. Along A's thresholds, B's points stand where A's do."""
    first, second = (one_side(site, side) for side in SIDES)
    if comparisons.is_at_thresholds_of_a(site):
        second = second.assign(exceedance_rate=first["exceedance_rate"])
    described = zip(names, (first, second), curves, colours.SERIES, strict=False)
    return [Series(*each) for each in described]


def ranked_steps(result: xr.Dataset, step: str) -> str:
    """Whose steps the scaling plot's shares are."""
    if not comparisons.is_at_thresholds_of_a(result):
        return step
    return labels.belonging_to(names_of_sides(result.attrs)[0], step)


def _scaled_with(quantity: str) -> tuple[str, ...]:
    return ("estimate",) if quantity == "estimate" else BOUNDS


def _with_quantity(subtitle: str, quantity: str) -> str:
    return subtitle if quantity == "estimate" else f"{layers.QUANTITIES[quantity]}. {subtitle}"


def _ratio_scale(maps: list[np.ndarray]) -> Scale:
    """Neutral at 1, with a halving as strong in colour as a doubling."""
    spread = colours.sequential(*maps)
    high = max(spread.high, SMALLEST_RATIO)
    low = max(min(spread.low, 1 / SMALLEST_RATIO), 0.01)
    logs = np.log(np.linspace(low, high, colours.SHADES))
    picks = np.rint((logs / np.abs(logs).max() + 1) / 2 * (colours.SHADES - 1)).astype(int)
    return Scale(tuple(colours.BLUE_RED[pick] for pick in picks), low, high, "ratio")
