"""Results in plain words. All of it is plain text, to be escaped before it goes into markup."""

import math

import numpy as np
import xarray as xr

import lesc_core as lesc
from lesc_core.reading.selection import recorded_selection

from .labels import (
    beyond,
    events_label,
    format_interval,
    format_number,
    format_value,
    has_fit,
    in_mid_sentence,
    is_simulated,
    method_of,
    percent,
    rarity_label,
    significance_label,
    with_units,
)

# What θ says of the events at a site. `kept` is the share of events 1 - α.
REACH = {
    "theta1": "In {kept} of these events, everything closer than {theta} is extreme too",
    "theta2": "In {kept} of these events, the connected extreme area reaches {theta} or farther",
    "theta3": "In these events, on average {alpha} or more of the area within {theta} is extreme",
    "theta4": "In {kept} of these events, a region as large as a circle of radius {theta} "
    "is extreme as a whole",
    "theta5": "In these events, the extreme patches across the map have a typical radius "
    "of {theta}",
    "theta5_connected": "In these events, the extreme patch around this place has a typical "
    "radius of {theta}",
}
CAUTIONS = {
    "FEW_EVENTS": "there are few events",
    "DOMAIN_LIMITED": "events reach the edge of the data and may be larger",
    "RESOLUTION_LIMITED": "events span only a few cells, so the grid limits what can be seen",
    "TIED_THRESHOLDS": "many values are equal, so some levels share a threshold",
    "ZERO_VARIANCE": "the size did not vary between resamples at some levels",
    "UNRELIABLE_INTERVAL": "the intervals may be too narrow",
    "EXTRAPOLATED": "this level lies outside the fitted ones, so the size is extrapolated",
}


def site_sentences(site: xr.Dataset, step: str = "days", place: str | None = None) -> list[str]:
    """The threshold, the reach with its interval, the change with rarity, and any caution."""
    flags = lesc.Flag(int(site["flags"]))
    sentences = [
        _threshold(site, step, place),
        _reach(site),
        _rarer(site, flags),
        caution_sentence(site["flags"].values),
        "The data are simulated." if is_simulated(site) else "",
    ]
    return list(filter(None, sentences))


def site_sentence(site: xr.Dataset, step: str = "days", place: str | None = None) -> str:
    return " ".join(site_sentences(site, step, place))


def map_sentence(result: xr.Dataset, step: str = "days") -> str:
    """The map's median and spread, and where rarer events are smaller."""
    theta = result["theta"].values[~np.isnan(result["theta"].values)]
    if not theta.size:
        return "No place has enough events for an estimate."
    low, median, high = (
        with_units(format_number(value), result["theta"])
        for value in np.quantile(theta, [0.1, 0.5, 0.9], method="inverted_cdf")
    )
    size = f"has a median of {median}; the middle 80% of places lie between {low} and {high}"
    if median == "∞":
        size = f"is too large to be measured within the data at {share_of_places(np.isinf(theta))}"
    sentences = [
        f"For {events_label(result, step)}, {measure_name(result)} {size}.",
        shrinking_sentence(result),
        caution_sentence(result["flags"].values),
        "The data are simulated." if is_simulated(result) else "",
    ]
    return " ".join(filter(None, sentences))


def shrinking_sentence(result: xr.Dataset) -> str:
    """Over how much of the map rarer events are smaller; empty without intervals."""
    if not (tested := result["beta_lower"].notnull().values).any():
        return ""
    share = share_of_places(result["shrinks"].values[tested] == 1)
    return (
        f"Rarer events are significantly smaller at {share} that could be tested "
        f"({significance_label(result)})."
    )


def caution_sentence(flags: np.ndarray) -> str:
    """What is flagged at a site, or at most places of a map."""
    inside = flags[flags & int(lesc.Flag.OUTSIDE_DOMAIN) == 0]
    reasons = [
        text
        for name, text in CAUTIONS.items()
        if 2 * np.count_nonzero(inside & int(lesc.Flag[name])) > inside.size
    ]
    where = " at most places" if flags.ndim else ""
    return f"Take care{where}: {'; '.join(reasons)}." if reasons else ""


def measure_name(result: xr.Dataset) -> str:
    coefficient = lesc.coefficient_named(result.attrs["coefficient"])
    return f"the {in_mid_sentence(coefficient.title)} {coefficient.symbol}"


def share_of_places(holds: np.ndarray) -> str:
    if holds.all() or not holds.any():
        return "all of the places" if holds.any() else "none of the places"
    share = 100 * holds.mean()
    text = "under 1%" if share < 1 else "over 99%" if share > 99 else f"{share:.0f}%"
    return f"{text} of the places"


def _threshold(site: xr.Dataset, step: str, place: str | None) -> str:
    method, variable = method_of(site), _variable(site)
    where = f"At {place}" if place else "Here"
    if has_fit(site):
        events = rarity_label(method.level, method.tail, step)
        fitted = site["threshold"].values[np.abs(site["fit_level"].values - method.level) < 1e-9]
        threshold = float(site.attrs.get("level_threshold", fitted[0] if fitted.size else np.nan))
    else:
        events = f"{format_number(100 * float(site['exceedance_rate'][0]), 2)}% of {step}"
        threshold = float(site["threshold"][0])
    limit = f"{beyond(method)} {with_units(_threshold_digits(threshold), site['threshold'])}"
    ranked = f"{where}, an event is one of {events} for {variable}"
    if not math.isfinite(threshold):
        return f"{ranked}."
    if method.reference_period and has_fit(site):
        # θ belongs to that share of the whole record, whose threshold may be another.
        return f"{ranked} (in {'–'.join(map(str, method.reference_period))}, {limit})."
    return f"{where}, {variable} is {limit} on {events}."


def _variable(site: xr.Dataset) -> str:
    name = site.attrs.get("variable_long_name") or site.attrs.get("variable") or "the value"
    selection = recorded_selection(site.attrs)
    steps = {"detrend": "trend", "deseasonalise": "seasonal cycle"}
    removed = " and ".join(part for option, part in steps.items() if option in selection)
    name = in_mid_sentence(name.replace("_", " "))
    return f"{name} without its {removed}" if removed else name


def _threshold_digits(value: float) -> str:
    # Kelvins and hectopascals need their first decimal.
    return f"{value:,.1f}".replace("-", "−") if 100 <= abs(value) < 1e4 else format_number(value)


def _reach(site: xr.Dataset) -> str:
    theta = float(site["theta"])
    if math.isinf(theta):
        return (
            f"These events are too large for {measure_name(site)} to be measured within the data."
        )
    if math.isnan(theta):
        return "The record does not give a size for these events."
    method, coefficient = method_of(site), lesc.coefficient_named(site.attrs["coefficient"])
    size = f"about {with_units(format_number(theta), site['theta'])}"
    if interval := format_interval(site, "theta"):
        size += f" ({percent(method.confidence)} interval: {with_units(interval, site['theta'])})"
    else:
        size += " (no interval)"
    if template := REACH.get(coefficient.name):
        shares = {"alpha": percent(method.alpha), "kept": percent(1 - method.alpha)}
        return template.format(theta=size, **shares) + "."
    return f"In these events, “{coefficient.title}” ({coefficient.symbol}) is {size}."


def _rarer(site: xr.Dataset, flags: "lesc.Flag") -> str:
    if np.isnan(site["beta"]):
        return "How the size changes for rarer events could not be estimated."
    beta = f"β = {format_value(float(site['beta']), 'beta')}"
    if not (interval := format_interval(site, "beta")):
        return f"Without an interval, it is open whether rarer events are smaller ({beta})."
    evidence = f"({beta}, interval {interval})"
    verb = "may be" if lesc.Flag.UNRELIABLE_INTERVAL in flags else "are"
    if site["beta_lower"] > 0:
        return f"Rarer events {verb} smaller {evidence}."
    if site["beta_upper"] < 0:
        return f"Rarer events {verb} larger {evidence}."
    return f"The data do not show whether rarer events are smaller {evidence}."
