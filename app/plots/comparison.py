"""The maps of a comparison, as layers."""

from dataclasses import replace

import numpy as np
import xarray as xr

from ..wording import labels
from . import colours, layers
from .colours import Limits, Scale
from .maps import Cell, Layer

SIDES = ("_a", "_b")
NEUTRAL = {"theta_ratio": 1.0, "beta_difference": 0.0}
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
) -> list[Layer]:
    """Both sides' maps of "theta" or "beta", on one colour scale."""
    sides = [one_side(result, side) for side in SIDES]
    both = xr.concat([side[[name, f"{name}_lower", f"{name}_upper"]] for side in sides], "side")
    scale = layers.scale_of(both, name, _scaled_with(quantity), limits)
    # These cards are narrow, and the maps of the differences spell the test out.
    test = labels.method_of(result).significance.replace("fdr", "FDR")
    shown = [layers.result_layer(side, name, quantity, scale, place, step) for side in sides]
    return [
        replace(
            layer,
            title=title,
            subtitle=_with_quantity(layer.subtitle, quantity),
            hatched=layer.hatched and (layer.hatched[0], f"shrinking not established ({test})"),
        )
        for layer, title in zip(shown, names, strict=True)
    ]


def difference_layer(
    result: xr.Dataset,
    name: str,
    quantity: str,
    names: tuple[str, str],
    place: layers.Place = str,
) -> Layer:
    """The map of "theta_ratio" or "beta_difference", hatched where it is not significant."""
    symbol = layers.symbol_of(result, "theta")
    maps = [layers.values_of(result, name, each) for each in _scaled_with(quantity)]
    if name == "theta_ratio":
        label, title = f"Ratio of {symbol}", "Where are events larger?"
        subtitle, scale = f"Above 1, larger in {names[1]}", _ratio_scale(maps)
    else:
        label, title = "Difference in β", "Where do rarer events shrink faster?"
        subtitle, scale = f"Above 0, faster in {names[1]}", colours.diverging(*maps, units="Δβ")
    domain = layers.domain_of(one_side(result, "_a"))
    tested = np.isfinite(result[f"{name}_lower"].values)
    significant = result[f"{name}_significant"].values == 1

    def hover(cell: Cell) -> str:
        if not domain[cell]:
            return ""
        estimate = labels.format_estimate(layers.at_cell(result, cell, name), name)
        verdict = ""
        if tested[cell]:
            verdict = "significant" if significant[cell] else "not significant"
        return f"{place(cell)}\n{label}: {estimate}\n{verdict}".strip()

    legend = f"not significant ({labels.significance_label(result)})"
    return Layer(
        layers.values_of(result, name, quantity),
        scale,
        title,
        _with_quantity(f"{label}. {subtitle}", quantity),
        domain=domain,
        hatched=(tested & ~significant, legend) if tested.any() else None,
        hover=hover,
    )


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
