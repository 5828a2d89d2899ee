"""Numbers, places and events as short plain text. `sentences` is built from them."""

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
        return f"{step} {beyond(method)} {value}"
    if not has_fit(result):
        return f"{step} {beyond(method)} the threshold"
    return rarity_label(method.level, method.tail, step)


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
