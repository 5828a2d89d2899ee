"""Results in plain words. All of it is plain text, to be escaped before it goes into markup."""

import json
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

import lesc_core as lesc
from lesc_core.options import Options

MISSING = "–"
UNIT_SIGNS = {
    **dict.fromkeys(
        ["degc", "deg_c", "degree_c", "degrees_c", "celsius", "degree_celsius", "degrees_celsius"],
        "°C",
    ),
    **dict.fromkeys(["degf", "deg_f", "fahrenheit"], "°F"),
    **dict.fromkeys(["1", "unknown", "none"], ""),
}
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


def step_name(field: xr.DataArray) -> str:
    """What the field's time steps are, in the plural: "days", "6-hour steps", "time steps"."""
    times = np.unique(field[field.dims[0]].values)  # pooled members repeat their times
    if len(times) < 2 or not (times.dtype.kind in "Mm" or hasattr(times[0], "calendar")):
        return "time steps"
    hours = pd.to_timedelta(np.diff(times)).median() / pd.Timedelta(hours=1)
    named = {"hours": (1, 1), "days": (24, 24), "weeks": (168, 168)}
    named |= {"months": (28 * 24, 31 * 24), "years": (360 * 24, 366 * 24)}
    for name, (shortest, longest) in named.items():
        if shortest <= hours <= longest:
            return name
    if 0 < hours < 24 and hours == int(hours):
        return f"{hours:.0f}-hour steps"
    return "time steps"


def percent(share: float) -> str:
    """A share that was asked for, such as a level, with all its digits."""
    return f"{np.format_float_positional(round(100 * share, 10), trim='-')}%"


def rarity_label(level: float, tail: str = "upper", step: str = "days") -> str:
    return f"the {'top' if tail == 'upper' else 'lowest'} {percent(1 - level)} of {step}"


def format_number(value: float, digits: int = 3) -> str:
    if math.isnan(value := float(value)):
        return MISSING
    if math.isinf(value):
        text = "∞" if value > 0 else "-∞"
    elif value and not 1e-4 <= abs(value) < 1e9:
        text = f"{value:.{digits}g}"
    else:
        rounded = float(f"{value:.{digits}g}") + 0.0
        decimals = max(0, digits - 1 - math.floor(math.log10(abs(rounded)))) if rounded else 0
        text = f"{rounded:,.{decimals}f}"
    return text.replace("-", "−")


def format_value(value: float, name: str) -> str:
    """A value of the variable `name`: indices and ratios to two decimals, sizes to three digits."""
    if name.startswith(("beta", "theta_ratio")) and abs(float(value)) < 100:
        # A bound that decides a test must not look like zero.
        if 0 < abs(float(value)) < 0.005:
            return format_number(value, 1)
        return f"{float(value) + 0.0:.2f}".replace("-", "−")
    return format_number(value)


def unit_sign(variable: xr.DataArray) -> str:
    units = str(variable.attrs.get("units", ""))
    return UNIT_SIGNS.get(units.lower().replace(" ", "_"), units)


def with_units(text: str, variable: xr.DataArray) -> str:
    return text if text in (MISSING, "∞") else f"{text} {unit_sign(variable)}".strip()


def bounds(result: xr.Dataset, name: str) -> tuple[xr.DataArray, xr.DataArray]:
    """The interval of `name`, which may be one side of a comparison, such as theta_a."""
    stem, side = (name[:-2], name[-2:]) if name.endswith(("_a", "_b")) else (name, "")
    return result[f"{stem}_lower{side}"], result[f"{stem}_upper{side}"]


def format_interval(result: xr.Dataset, name: str) -> str:
    """Such as "198 to 260"; empty if there is no interval."""
    lower, upper = map(float, bounds(result, name))
    if math.isnan(lower) or math.isnan(upper):
        return ""
    return f"{format_value(lower, name)} to {format_value(upper, name)}"


def format_estimate(result: xr.Dataset, name: str) -> str:
    """Such as "227 km (198 to 260)", for a result at one cell."""
    value = with_units(format_value(float(result[name]), name), result[name])
    interval = format_interval(result, name)
    return f"{value} ({interval})" if interval and np.isfinite(result[name]) else value


def in_mid_sentence(name: str) -> str:
    """The name without its capital, unless it starts with an abbreviation."""
    return name[0].lower() + name[1:] if name[1:2].islower() else name


def place_name(lon: float, lat: float) -> str:
    lon = (float(lon) + 180) % 360 - 180
    return f"{abs(lat):.2f}° {'NS'[bool(lat < 0)]}, {abs(lon):.2f}° {'EW'[lon < 0]}"


def site_name(site: xr.Dataset) -> str:
    if "lon" in site.coords and np.isfinite(site["lon"]):
        return place_name(float(site["lon"]), float(site["lat"]))
    return f"row {int(site['row'])}, column {int(site['col'])}"


def side_names(titles: Sequence[str], selections: Sequence[Options]) -> tuple[str, str]:
    """Names that tell the two sides of a comparison apart: their titles, or what was selected."""
    if titles[0] != titles[1]:
        return titles[0], titles[1]
    texts = [selection.to_text() for selection in selections]
    first, second = (
        ", ".join(
            text.replace(",", "–") if name == "years" else f"{name.replace('_', ' ')} {text}"
            for name, text in own.items()
            if other.get(name) != text
        )
        for own, other in (texts, texts[::-1])
    )
    return first or f"{titles[0]} (A)", second or f"{titles[1]} (B)"


def method_of(result: xr.Dataset) -> lesc.Method:
    return lesc.Method.from_mapping(json.loads(result.attrs["lesc_method"]))


def is_simulated(result: xr.Dataset) -> bool:
    return any(result.attrs.get(f"lesc_simulated{side}") == "true" for side in ("", "_a", "_b"))


def events_label(result: xr.Dataset, step: str = "days") -> str:
    """The events that θ describes: "the top 1% of days", or "days above 35 °C"."""
    method = method_of(result)
    if method.thresholds and len(method.thresholds) == 1:
        threshold = result["threshold" if "threshold" in result else "threshold_a"]
        value = with_units(f"{method.thresholds[0]:g}".replace("-", "−"), threshold)
        return f"{step} {_beyond(method)} {value}"
    if not has_fit(result):
        return f"{step} {_beyond(method)} the threshold"
    return rarity_label(method.level, method.tail, step)


def has_fit(result: xr.Dataset) -> bool:
    """False where one threshold was given, so that θ is its plug-in value and there is no β."""
    return result.sizes.get("fit_level") != 1


def site_sentences(site: xr.Dataset, step: str = "days", place: str | None = None) -> list[str]:
    """The threshold, the reach with its interval, the change with rarity, and any caution."""
    flags = lesc.Flag(int(site["flags"]))
    sentences = [_threshold(site, step, place), _reach(site), _rarer(site, flags)]
    if cautions := [text for name, text in CAUTIONS.items() if lesc.Flag[name] in flags]:
        sentences.append(f"Take care: {'; '.join(cautions)}.")
    if is_simulated(site):
        sentences.append("The data are simulated.")
    return [sentence for sentence in sentences if sentence]


def site_sentence(site: xr.Dataset, step: str = "days", place: str | None = None) -> str:
    return " ".join(site_sentences(site, step, place))


def map_sentence(result: xr.Dataset, step: str = "days") -> str:
    """The map's median and spread, and where rarer events are smaller."""
    theta = result["theta"].values[~np.isnan(result["theta"].values)]
    if not theta.size:
        return "No place has enough events for an estimate."
    low, median, high = np.quantile(theta, [0.1, 0.5, 0.9], method="inverted_cdf")
    sentences = [
        f"For {events_label(result, step)}, {_measure(result)} has a median of "
        f"{with_units(format_number(median), result['theta'])}; the middle 80% of places lie "
        f"between {format_number(low)} and {with_units(format_number(high), result['theta'])}."
    ]
    sentences += [shrinking_sentence(result), "The data are simulated." * is_simulated(result)]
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


def significance_label(result: xr.Dataset) -> str:
    method = method_of(result)
    if method.significance == "fdr":
        return "false discovery rate controlled"
    return f"each place tested alone, {percent(method.confidence)} confidence"


def comparison_sentences(result: xr.Dataset, names: tuple[str, str], step: str) -> list[str]:
    """How the second dataset's events differ from the first's, over a map or at one cell."""
    describe = _compare_maps if result["theta_ratio"].ndim else _compare_site
    sentences = describe(result, names, events_label(result, step))
    return sentences + ["Simulated data are involved."] * is_simulated(result)


def comparison_sentence(
    result: xr.Dataset, names: tuple[str, str] = ("A", "B"), step: str = "days"
) -> str:
    return " ".join(comparison_sentences(result, names, step))


def _beyond(method: lesc.Method) -> str:
    return "above" if method.tail == "upper" else "below"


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
    method = method_of(site)
    where = f"At {place}" if place else "Here"
    variable = site.attrs.get("variable_long_name") or site.attrs.get("variable") or "the value"
    variable = in_mid_sentence(variable)
    if has_fit(site):
        events = rarity_label(method.level, method.tail, step)
        threshold = float(site.attrs.get("level_threshold", np.nan))
    else:
        rate = float(site["exceedance_rate"][0])
        events = f"{format_number(100 * rate, 2)}% of {step}"
        threshold = float(site["threshold"][0])
    if not math.isfinite(threshold):
        return f"{where}, an event is one of {events} for {variable}."
    value = with_units(_threshold_digits(threshold), site["threshold"])
    return f"{where}, {variable} is {_beyond(method)} {value} on {events}."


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
    for name, neutral, template in (
        ("theta_ratio", 1, "Events in {} are significantly larger at {} and smaller at {}."),
        ("beta_difference", 0, "With rarity they shrink significantly faster at {1} and "
         "more slowly at {2}."),
    ):  # fmt: skip
        if (tested := result[f"{name}_lower"].notnull().values).any():
            differs = result[f"{name}_significant"].values[tested] == 1
            above = result[name].values[tested] > neutral
            shares = [_share_of_places(differs & side) for side in (above, ~above)]
            sentences.append(
                template.format(second, shares[0], shares[1].removesuffix(" of the places"))
            )
    if len(sentences) == 1:
        return [*sentences, "Without intervals, it is open whether the two differ."]
    method = method_of(result)
    if method.significance == "fdr":
        return [*sentences, "The false discovery rate is controlled."]
    chance = percent(1 - method.confidence)
    return [*sentences, f"By chance alone, about {chance} of places would differ."]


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
    if cautions := [text for name, text in CAUTIONS.items() if lesc.Flag[name] in flags]:
        sentences.append(f"Take care: {'; '.join(cautions)}.")
    return sentences
