"""Numbers, places and events as short plain text. `sentences` is built from them."""

import json
import math
from collections.abc import Sequence

import numpy as np
import xarray as xr

import lesc_core as lesc
from lesc_core.opening import subject as subjects
from lesc_core.options import Options, year_span

from . import measures, titles, units
from .likeness import likeness
from .measures import measure
from .rounding import MISSING, beside, format_at_most, format_number, rounded

UNIT_SIGNS = units.SIGNS
# What stands for no effect, by the beginning of a variable's name.
NEUTRAL = {"beta": 0.0, "theta_ratio": 1.0, "frequency_ratio": 1.0}


def step_name(field: xr.DataArray) -> str:
    """What the field's time steps are, in the plural: "days", "6-hour steps", "time steps"."""
    times = field[field.dims[0]].values
    return subjects.step_name(xr.DataArray(times, {"time": times}))


def percent(share: float) -> str:
    """A share that was asked for, such as a level, with all its digits."""
    return f"{np.format_float_positional(round(100 * share, 10), trim='-')}%"


def rarity_label(level: float, tail: str = "upper", step: str = "days") -> str:
    return f"the {'top' if tail == 'upper' else 'lowest'} {percent(1 - level)} of {step}"


def format_value(value: float, name: str) -> str:
    """A value of the variable `name`: indices and ratios to two decimals, sizes to three digits."""
    neutral = _neutral(name)
    return format_number(value) if neutral is None else beside(float(value), neutral)


def unit_sign(variable: xr.DataArray) -> str:
    return units.sign(str(variable.attrs.get("units", "")))


def value_text(value: float, subject: lesc.Subject, difference: bool = False) -> str:
    """A value of the analysed variable, such as a threshold, in the units that people read."""
    return " ".join(value_parts(value, subject, difference)).strip()


def value_parts(value: float, subject: lesc.Subject, difference: bool = False) -> tuple[str, str]:
    shown, unit = units.shown(value, subject, difference)
    number = float(shown)
    # Degrees, millimetres and hectopascals need their first decimal, and no second one.
    least = 0.05 if unit.startswith("°") else 1 if unit.startswith("mm") else 100
    has_one_decimal = least <= abs(number) < 1e4
    text = f"{number:,.1f}".replace("-", "−") if has_one_decimal else format_number(number)
    return text, unit


def given_text(value: float, subject: lesc.Subject) -> str:
    """A threshold that the user gave, with all its digits."""
    shown, unit = units.shown(value, subject)
    number = f"{float(shown):g}".replace("-", "−")
    return f"{number} {unit}".strip()


def sizes_shown(result: xr.Dataset, name: str = "theta") -> xr.DataArray:
    """A variable as people read it: a footprint's radii become areas, and all else stays."""
    variable = result[name]
    is_size = name.startswith("theta") and not name.startswith("theta_ratio")
    if not (is_size and is_area(result)):
        return variable
    length = unit_sign(variable)
    area = f"{length}²" if length else "cells" if result.attrs.get("distance_units") else ""
    return variable.copy(deep=False, data=np.pi * variable.values**2).assign_attrs(units=area)


def sizes_stated(result: xr.Dataset, name: str = "theta") -> xr.DataArray:
    """`sizes_shown`, with none larger than the domain can show."""
    shown = sizes_shown(result, name)
    return shown.copy(deep=False, data=np.minimum(shown.values, size_limit(result, name)))


def size_limit(result: xr.Dataset, name: str = "theta") -> np.ndarray:
    """The most that is stated of a fitted size or its bound, as shown; else ∞, which ∞ keeps."""
    stem, side = _stem_and_side(name)
    if stem not in ("theta", "theta_lower", "theta_upper") or f"theta_limit{side}" not in result:
        return np.array(np.inf)
    limit, values = sizes_shown(result, f"theta_limit{side}").values, result[name].values
    # A ratio of sums can truly be larger, so its interval is not cut short.
    is_open = stem == "theta_upper" and lesc.coefficient_named(result.coefficient).is_smooth
    return np.where(np.isfinite(values + limit) & (not is_open), limit, np.inf)


def is_at_limit(result: xr.Dataset, side: str = "") -> np.ndarray:
    """Where the fitted θ is as large as the domain can show, or larger."""
    if f"theta_limit{side}" not in result:
        return np.zeros(result[f"flags{side}"].shape, bool)
    theta, limit = result[f"theta{side}"].values, result[f"theta_limit{side}"].values
    # A ratio's limit is at least its measured values, which it must pass to be in doubt.
    margin = 1e-6 if lesc.coefficient_named(result.coefficient).is_smooth else -1e-6
    return np.isfinite(theta) & (theta >= limit * (1 + margin))


def is_area(result: xr.Dataset) -> bool:
    return measures.is_area(result.attrs.get("coefficient", ""))


def size_text(value: float, sizes: xr.DataArray, digits: int = 3, most: float = math.inf) -> str:
    """A size with its unit, never rounded up past `most`."""
    return with_units(format_at_most(value, digits, most), sizes)


def size_likeness(result: xr.Dataset, area: float) -> str:
    """A place as large as this footprint, near the result's region; empty for other measures."""
    if not is_area(result) or result.attrs.get("distance_units") != "km":
        return ""
    if "lon" in result.coords and not result["lon"].ndim:
        return likeness(area, (float(result["lon"]), float(result["lat"])))
    if extent := titles.subject_in(result).extent:
        west, south, east, north = extent
        return likeness(area, (west + (east - west) % 360 / 2, (south + north) / 2))
    return likeness(area)


def measure_label(name: str) -> str:
    """Such as "Farthest reach θ₂". An area goes without the symbol, which is that of a radius."""
    coefficient = lesc.coefficient_named(name)
    if measure(name).is_area:
        return coefficient.title
    return f"{coefficient.title} {coefficient.symbol}"


def with_units(text: str, variable: xr.DataArray) -> str:
    return text if text in (MISSING, "∞") else f"{text} {unit_sign(variable)}".strip()


def bounds(result: xr.Dataset, name: str) -> tuple[xr.DataArray, xr.DataArray]:
    """The interval of `name`, which may be one side of a comparison, such as theta_a."""
    stem, side = _stem_and_side(name)
    return result[f"{stem}_lower{side}"], result[f"{stem}_upper{side}"]


def figure(result: xr.Dataset, name: str) -> tuple[str, str]:
    """An estimate with its unit, and its interval if it has one, rounded to what that supports.

    Such as "230 km" and "200 to 260", for a result at one cell.
    """
    shown = [sizes_stated(result, str(one.name)) for one in (result[name], *bounds(result, name))]
    value, lower, upper = map(float, shown)
    most, is_bound = float(size_limit(result, name)), bool(at_least(result, name))
    if upper > most and is_bound:  # A ratio's interval says nothing of the limit shown for it.
        lower = upper = math.nan
    elif upper > most:
        most = math.inf
    text, *ends = rounded(value, lower, upper, _neutral(name), most=most, is_lower_bound=is_bound)
    interval = "" if math.isnan(lower) or math.isnan(upper) else " to ".join(ends)
    return with_units(text, shown[0]), interval


def format_interval(result: xr.Dataset, name: str) -> str:
    """Such as "200 to 260"; empty if there is no interval."""
    return figure(result, name)[1]


def format_estimate(result: xr.Dataset, name: str) -> str:
    """Such as "230 km (200 to 260)", for a result at one cell."""
    value, interval = figure(result, name)
    value = at_least(result, name) + value
    return f"{value} ({interval})" if interval and np.isfinite(result[name]) else value


def at_least(site: xr.Dataset, name: str) -> str:
    """The sign before a size that fills the domain, or a footprint that the data's edge cuts off.

    A coast gives none: the land up to it has been measured whole.
    """
    stem, side = _stem_and_side(name)
    if stem != "theta" or not np.isfinite(site[name]) or site.get(f"at_coast{side}", False):
        return ""
    is_cut_off = is_area(site) and int(site[f"flags{side}"]) & lesc.Flag.DOMAIN_LIMITED
    return "≥ " if is_cut_off or is_at_limit(site, side) else ""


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


def belonging_to(name: str, thing: str) -> str:
    """Such as "A's threshold" or "the threshold of RCP8.5"."""
    return f"{name}'s {thing}" if name in ("A", "B", "today") else f"the {thing} of {name}"


def method_of(result: xr.Dataset) -> lesc.Method:
    return lesc.Method.from_mapping(json.loads(result.attrs["lesc_method"]))


def is_simulated(result: xr.Dataset) -> bool:
    return any(result.attrs.get(f"lesc_simulated{side}") == "true" for side in ("", "_a", "_b"))


def labelled(text: str, is_simulated: bool) -> str:
    return f"{text} (simulated)" if is_simulated and "simulated" not in text.lower() else text


def interval_label(result: xr.Dataset, interval: str) -> str:
    """Such as "95% interval: 200 to 260"."""
    confidence = percent(method_of(result).confidence)
    return f"{confidence} interval: {interval}" if interval else "no interval"


def events_label(result: xr.Dataset, step: str = "days") -> str:
    """The events that θ describes: "the hottest 1% of June–July days", or "days above 35 °C"."""
    method, subject = method_of(result), titles.subject_in(result)
    steps = titles.seasonal_steps(subject, step)
    if method.thresholds and len(method.thresholds) == 1:
        own = titles.subject_in(result, "_a") if "threshold_a" in result else subject
        return f"{steps} {beyond(method)} {given_text(method.thresholds[0], own)}{timing(method)}"
    if not has_fit(result):
        return f"{steps} {beyond(method)} the threshold{timing(method)}"
    return ranked_label(method.level, method.tail, subject, step) + timing(method)


def timing(method: lesc.Method) -> str:
    """What follows a label of events, such as " for the time of year (only runs of 3 or more)"."""
    season = " for the time of year" if method.calendar_window else ""
    runs = f" (only runs of {method.min_duration:,} or more)" if method.min_duration > 1 else ""
    return season + runs


def threshold_heading(method: lesc.Method) -> str:
    """What a result's one number for a cell's threshold is."""
    return "Mean threshold" if method.calendar_window else "Threshold"


def ranked_label(
    level: float, tail: str, subject: lesc.Subject, step: str = "days", whose: str = "the"
) -> str:
    """Such as "the hottest 1% of June–July days"."""
    superlative = titles.hazard(subject, tail).superlative
    return f"{whose} {superlative} {percent(1 - level)} of {titles.seasonal_steps(subject, step)}"


def reference_years(result: xr.Dataset) -> str:
    """Those of the reference period that have data, such as "1991–2000"; empty without one."""
    if (period := method_of(result).reference_period) is None:
        return ""
    years = [year for year in titles.subject_in(result).years if period[0] <= year <= period[1]]
    return year_span((years[0], years[-1]) if years else period)


def events_frequency(result: xr.Dataset) -> str:
    """Such as "18 days in 30 years", after "up to" if ties or gaps leave some places fewer.

    It is empty where the level does not decide the count.
    """
    method, subject = method_of(result), titles.subject_in(result)
    if method.threshold_levels or method.reference_period or timing(method) or not has_fit(result):
        return ""
    count, before = titles.events_in_record(subject, method.level), ""
    if "n_events" in result:
        counts = result["n_events"].transpose(..., "fit_level").values
        most = [titles.events_in_record(subject, one) for one in result["fit_level"].values]
        before = "up to " if ((counts > 0) & (counts < most)).any() else ""
    return titles.frequency(subject, count, before)


def events_with_frequency(result: xr.Dataset, step: str = "days") -> str:
    """Such as "the hottest 1% of June–July days (18 days in 30 years)"."""
    events, often = events_label(result, step), events_frequency(result)
    return f"{events} ({often})" if often else events


def has_fit(result: xr.Dataset) -> bool:
    """False where one threshold was given, so that θ is its plug-in value and there is no β."""
    return result.sizes.get("fit_level") != 1


def significance_label(result: xr.Dataset) -> str:
    method = method_of(result)
    if method.significance == "fdr":
        return "false discovery rate controlled"
    return f"each place tested alone, {percent(method.confidence)} confidence"


def beyond(method: lesc.Method) -> str:
    return "above" if method.tail == "upper" else "below"


def _stem_and_side(name: str) -> tuple[str, str]:
    return (name[:-2], name[-2:]) if name.endswith(("_a", "_b")) else (name, "")


def _neutral(name: str) -> float | None:
    return next((value for start, value in NEUTRAL.items() if name.startswith(start)), None)
