"""The maps of a result, as layers."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from lesc_core import Flag, coefficient_named
from lesc_core.events import SiteFootprint
from lesc_core.excursions.thresholds import nearest_level
from lesc_core.geometry.grid import Grid

from ..wording import cautions, durations, footprints, labels, titles
from ..wording.measures import measure, radius_name
from . import colours
from .colours import Limits, Scale
from .maps import Cell, Layer, Outline, region_edge
from .projection import Projection

EVENT_COLOUR = "#0b5cad"
Place = Callable[[Cell], str]
QUANTITIES = {
    "estimate": "Estimate",
    "lower": "Lower bound",
    "upper": "Upper bound",
    "width": "Interval width",
}


def at_cell(result: xr.Dataset, cell: Cell, like: str = "flags") -> xr.Dataset:
    return result.isel(dict(zip(result[like].dims, cell, strict=True)))


def domain_of(result: xr.Dataset) -> np.ndarray:
    return (result["flags"].values & Flag.OUTSIDE_DOMAIN) == 0


def symbol_of(result: xr.Dataset, name: str) -> str:
    if name == "beta":
        return "β"
    coefficient = coefficient_named(result.attrs["coefficient"])
    return coefficient.title.lower() if labels.is_area(result) else coefficient.symbol


def shown_level(result: xr.Dataset) -> int:
    """The index of the fit level whose events are most like those of the chosen level."""
    rates = result["exceedance_rate"]
    typical = rates.median(rates.dims[1:]) if rates.ndim > 1 else rates
    return nearest_level(1 - typical.values, result.attrs["level"])


def values_of(result: xr.Dataset, name: str, quantity: str) -> np.ndarray:
    """What is coloured; for a footprint, its area in the units of `size_units`."""
    if quantity == "width":
        with np.errstate(invalid="ignore"):
            return values_of(result, name, "upper") - values_of(result, name, "lower")
    shown = labels.sizes_stated(result, name if quantity == "estimate" else f"{name}_{quantity}")
    return shown.values / 1000 if labels.unit_sign(shown) == "km²" else shown.values


def size_units(result: xr.Dataset) -> str:
    units = labels.unit_sign(labels.sizes_shown(result)) or _distance_units(result)
    return "thousand km²" if units == "km²" else units


def scale_of(
    result: xr.Dataset, name: str, quantities: tuple[str, ...], limits: Limits | None = None
) -> Scale:
    """One scale for these quantities of "theta" or "beta"."""
    maps = [values_of(result, name, quantity) for quantity in quantities]
    units = "β" if name == "beta" else size_units(result)
    if quantities == ("width",):
        return colours.sequential(*maps, units=units, colours=colours.COOL)
    make = colours.diverging if name == "beta" else colours.sequential
    return make(*maps, units=units, limits=limits)


def result_layer(
    result: xr.Dataset,
    name: str,
    quantity: str,
    scale: Scale,
    place: Place,
    step: str = "days",
    complete: bool = True,
    events: str = "",
) -> Layer:
    """The map of "theta" or "beta", or of a bound or width; `events` if not the result's own."""
    symbol = symbol_of(result, name)
    flags, known = cautions.told(result), np.isfinite(result[name].values)
    exceptions, rule = cautions.exceptions_and_rule(flags[known])
    dots = (flags & exceptions > 0) & known

    def hover(cell: Cell) -> str:
        if flags[cell] & Flag.OUTSIDE_DOMAIN:
            return ""
        estimate = labels.format_estimate(at_cell(result, cell), name)
        return f"{place(cell)}\n{symbol} = {estimate}\n{cautions.label(flags[cell])}".strip()

    title, subtitle = _titles(result, name, quantity, events or labels.events_label(result, step))
    return Layer(
        values_of(result, name, quantity),
        scale,
        title,
        subtitle if complete else f"Filling in… {subtitle}",
        domain=domain_of(result) if complete else None,
        hatched=_not_rejected(result) if name == "beta" and complete else None,
        dotted=(dots, cautions.label(exceptions, " or ")) if exceptions else None,
        # β's map stands beside θ's, and need not repeat it.
        caution=rule[:1].upper() + rule[1:] if name == "theta" else "",
        hover=hover,
    )


def plain_layer(
    values: np.ndarray,
    scale: Scale,
    title: str,
    subtitle: str,
    place: Place,
    domain: np.ndarray | None = None,
) -> Layer:
    """Any other map, whose hover gives the place and the value or its class."""

    def hover(cell: Cell) -> str:
        if np.isnan(value := values[cell]):
            return ""
        if scale.classes:
            return f"{place(cell)}\n{scale.classes[int(value)]}"
        number = f"{value:,.0f}" if value % 1 == 0 else labels.format_number(value, 4)
        return f"{place(cell)}\n{number} {scale.units}"

    return Layer(values, scale, title, subtitle, domain, hover=hover)


def spell_layer(spells: xr.Dataset, place: Place) -> Layer:
    step, ended = titles.subject_in(spells).step, spells["n_spells"].values > 0
    values, lower, upper = (spells[f"spell{end}"].values for end in ("", "_lower", "_upper"))
    # Where no run was seen to end, the record gives no length.
    values, domain = np.where(ended, values, np.nan), ~np.isnan(values)

    def hover(cell: Cell) -> str:
        interval = f" ({lower[cell]:.1f} to {upper[cell]:.1f})" if lower[cell] > 0 else ""
        return f"{place(cell)}\n{values[cell]:.1f} {step}{interval}" if ended[cell] else ""

    scale = colours.sequential(values, units=step, colours=colours.BLUES)
    subtitle = f"The mean length of a run of {durations.extremes_label(spells)}"
    return Layer(values, scale, "Mean spell", subtitle, domain, hover=hover)


def reach_circles(
    site: xr.Dataset, cell: Cell, grid: Grid, projection: Projection
) -> list[Outline]:
    """True circles of the radius θ and its bounds, if θ is a distance from the site."""
    if not measure(site.attrs["coefficient"]).from_site:
        return []
    outlines, own = [], f"{symbol_of(site, 'theta')} from the site"
    for names, label in ((["theta"], own), (["theta_lower", "theta_upper"], "its interval")):
        radii = [radius for name in names if 0 < (radius := float(site[name])) < np.inf]
        if paths := [projection.path(*grid.circle(cell, radius)) for radius in radii]:
            x, y = (np.hstack([np.append(path[i], np.nan) for path in paths]) for i in (0, 1))
            outlines.append(Outline(x, y, label, dashed=len(names) > 1))
    return outlines


def event_outline(footprint: SiteFootprint | None, projection: Projection) -> list[Outline]:
    """The edge of the real patch that is nearest in area to the site's footprint."""
    if footprint is None or footprint.event is None:
        return []
    edge = region_edge(footprint.event.patch, projection)
    return [Outline(*edge, footprints.event_label(footprint), EVENT_COLOUR)]


def _distance_units(result: xr.Dataset) -> str:
    return result.attrs.get("distance_units") or "axis units"


def _titles(result: xr.Dataset, name: str, quantity: str, events: str) -> tuple[str, str]:
    coefficient = result.attrs["coefficient"]
    if name == "theta":
        title = measure(coefficient).question
        label = labels.measure_label(coefficient)
        if measure(coefficient).is_regional:
            label = f"{symbol_of(result, name)} (changes with the region)"
        subtitle = f"{label}, {events}"
        inside = result["flags"].values[domain_of(result)]
        if inside.size and np.mean(inside & Flag.EXTRAPOLATED > 0) > 0.5:
            subtitle += ", extrapolated"
    else:
        title = "Does ground as rare as the site shrink?"
        of = radius_name(coefficient)
        subtitle = f"β of {of} above 0: yes, with rarity"
        if not labels.has_fit(result):
            subtitle = "One threshold gives no β; give three or more"
    if quantity != "estimate":
        confidence = labels.percent(labels.method_of(result).confidence)
        title = f"{QUANTITIES[quantity]} of {symbol_of(result, name)} ({confidence})"
    return title, f"{subtitle}, smoothed" if "lesc_smoothing" in result.attrs else subtitle


def _not_rejected(result: xr.Dataset) -> tuple[np.ndarray, str] | None:
    if not (tested := np.isfinite(result["beta_lower"].values)).any():
        return None
    label = f"shrinking not established ({labels.significance_label(result)})"
    return tested & (result["shrinks"].values != 1), label
