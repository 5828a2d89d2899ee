"""Results in plain words. All of it is plain text, to be escaped before it goes into markup."""

import math

import numpy as np
import xarray as xr

import lesc_core as lesc
from lesc_core.reading.selection import recorded_selection

from .labels import (
    beyond,
    events_label,
    format_estimate,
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
        _caution(site["flags"].values),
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
        size = f"is too large to be measured within the data at {_share_of_places(np.isinf(theta))}"
    sentences = [
        f"For {events_label(result, step)}, {_measure(result)} {size}.",
        shrinking_sentence(result),
        _caution(result["flags"].values),
        "The data are simulated." if is_simulated(result) else "",
    ]
    return " ".join(filter(None, sentences))


def shrinking_sentence(result: xr.Dataset) -> str:
    """Over how much of the map rarer events are smaller; empty without intervals."""
    if not (tested := result["beta_lower"].notnull().values).any():
        return ""
    share = _share_of_places(result["shrinks"].values[tested] == 1)
    return (
        f"Rarer events are significantly smaller at {share} that could be tested "
        f"({significance_label(result)})."
    )


def comparison_sentences(result: xr.Dataset, names: tuple[str, str], step: str) -> list[str]:
    """How the second dataset's events differ from the first's, over a map or at one cell."""
    describe = _compare_maps if result["theta_ratio"].ndim else _compare_site
    sentences = describe(result, names, events_label(result, step))
    sentences.append(_caution(result["flags_a"].values | result["flags_b"].values))
    return list(
        filter(None, [*sentences, "Simulated data are involved." if is_simulated(result) else ""])
    )


def comparison_sentence(
    result: xr.Dataset, names: tuple[str, str] = ("A", "B"), step: str = "days"
) -> str:
    return " ".join(comparison_sentences(result, names, step))


def _caution(flags: np.ndarray) -> str:
    """What is flagged at a site, or at most places of a map."""
    inside = flags[flags & int(lesc.Flag.OUTSIDE_DOMAIN) == 0]
    reasons = [
        text
        for name, text in CAUTIONS.items()
        if 2 * np.count_nonzero(inside & int(lesc.Flag[name])) > inside.size
    ]
    where = " at most places" if flags.ndim else ""
    return f"Take care{where}: {'; '.join(reasons)}." if reasons else ""


def _measure(result: xr.Dataset) -> str:
    coefficient = lesc.coefficient_named(result.attrs["coefficient"])
    return f"the {in_mid_sentence(coefficient.title)} {coefficient.symbol}"


def _share_of_places(holds: np.ndarray) -> str:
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
        return f"These events are too large for {_measure(site)} to be measured within the data."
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


def _compare_maps(result: xr.Dataset, names: tuple[str, str], events: str) -> list[str]:
    first, second = names
    ratio = result["theta_ratio"].values
    if not np.isfinite(ratio).any():
        return ["No place has a finite size in both datasets, so there is nothing to compare."]
    median = format_value(np.median(ratio[np.isfinite(ratio)]), "theta_ratio")
    sentences = [
        f"For {events}, {_measure(result)} in {second} is {median} times that in {first} "
        "(median over the map)."
    ]
    for name, neutral, claim, words, no_claim in (
        ("theta_ratio", 1, f"Events in {second} are", ("larger", "smaller"), "The size of events"),
        ("beta_difference", 0, f"Rarer events in {second} shrink", ("faster", "more slowly"), "β"),
    ):
        if not (tested := result[f"{name}_lower"].notnull().values).any():
            continue
        differs = result[f"{name}_significant"].values[tested] == 1
        above = result[name].values[tested] > neutral
        findings = [
            f"{word} at {_share_of_places(differs & side)}"
            for word, side in zip(words, (above, ~above), strict=True)
            if (differs & side).any()
        ]
        finding = f"{claim} significantly {' and '.join(findings)}."
        sentences.append(finding if findings else f"{no_claim} differs significantly nowhere.")
    if len(sentences) == 1:
        return [*sentences, "Without intervals, it is open whether the two differ."]
    method = method_of(result)
    chance = f"By chance alone, up to {percent(1 - method.confidence)} of places would differ."
    # Beside the first finding, so that no excerpt has the one without the other.
    sentences[1] += (
        " The false discovery rate is controlled." if method.significance == "fdr" else f" {chance}"
    )
    return sentences


def _compare_site(result: xr.Dataset, names: tuple[str, str], events: str) -> list[str]:
    first, second = names
    sentences = [
        f"For {events} here, {_measure(result)} is {format_estimate(result, 'theta_a')} in {first} "
        f"and {format_estimate(result, 'theta_b')} in {second}."
    ]
    flags = lesc.Flag(int(result["flags_a"]) | int(result["flags_b"]))
    doubtful = lesc.Flag.UNRELIABLE_INTERVAL in flags
    for name, neutral, label, verb, words, doubt in (
        ("theta_ratio", 1, "ratio", "are", ("smaller", "larger"), "in size"),
        ("beta_difference", 0, "difference in β", "shrink",
         ("more slowly with rarity", "faster with rarity"), "in how events change with rarity"),
    ):  # fmt: skip
        if not (interval := format_interval(result, name)):
            continue
        evidence = f"({label} {format_value(float(result[name]), name)}, interval {interval})"
        if result[f"{name}_significant"] == 1:
            verb = f"may {verb.replace('are', 'be')}" if doubtful else verb
            word = words[bool(result[name] > neutral)]
            sentences.append(f"Events in {second} {verb} {word} {evidence}.")
        else:
            sentences.append(f"No difference {doubt} is established {evidence}.")
    return sentences
