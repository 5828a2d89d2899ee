"""The variables that a comparison has besides those of its two sides."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from ..inference.intervals import Estimate
from ..inference.significance import false_discovery_control
from ..method import Method
from ..results import about, mean_of_days, on_grid, yes_no
from .shift import Shift

Variables = dict[str, xr.Variable]
# What each difference means, and how it is shown; θ is compared in logarithms.
DIFFERENCES: dict[str, tuple[str, Callable]] = {
    "theta_ratio": ("theta of b over theta of a", np.exp),
    "beta_difference": ("beta of b minus beta of a", np.positive),
    "footprint_ratio": ("footprint radius of b over that of a", np.exp),
}
OVERALL = {
    "theta_ratio": "area-weighted geometric mean of theta_ratio",
    "beta_difference": "area-weighted mean of beta_difference",
    "footprint_ratio": "area-weighted geometric mean of the ratio of the footprints' radii",
}


def at_sites(
    name: str, change: Estimate, cells: np.ndarray, field: xr.DataArray, method: Method
) -> Variables:
    meaning, shown = DIFFERENCES[name]
    variables = {
        key: on_grid(values, cells, field, **about(long_name))
        for key, (values, long_name) in _tested(name, meaning, change, shown, method).items()
    }
    lower, upper = change.bounds(method.confidence)
    significant = (lower > 0) | (upper < 0)
    if method.significance == "fdr":
        p_value = change.p_value(two_sided=True)
        significant &= false_discovery_control(p_value, 1 - method.confidence)
    marks = on_grid(significant.astype(np.int8), cells, field)
    marks.attrs |= yes_no(f"{name} is significant ({method.significance})", "no yes")
    return variables | {f"{name}_significant": marks}


def overall(name: str, mean: Estimate, method: Method) -> Variables:
    tested = _tested(f"{name}_overall", OVERALL[name], mean, DIFFERENCES[name][1], method)
    return {key: _scalar(values[0], long_name, "1") for key, (values, long_name) in tested.items()}


def of_shift(
    shift: Shift, freedom: np.ndarray | None, field: xr.DataArray, method: Method
) -> Variables:
    units = field.attrs.get("units")
    threshold = np.where(np.isnan(shift.rate_b), np.nan, shift.threshold)
    at_level = f"threshold of a at the level{mean_of_days(method)}"
    maps = {
        "threshold_change": (shift.change, "threshold of b minus threshold of a", units),
        "frequency_ratio": (shift.frequency_ratio, "frequency of b over frequency of a", "1"),
        "level_threshold_a": (threshold, at_level, units),
        "frequency_a": (shift.rate_a, "share of a's steps beyond the threshold of a", "1"),
        "frequency_b": (shift.rate_b, "share of b's steps beyond the threshold of a", "1"),
    }
    variables = {
        name: on_grid(values.ravel(), np.arange(values.size), field, **about(long_name, unit))
        for name, (values, long_name, unit) in maps.items()
    }
    change = shift.median_change(freedom)
    medians = {
        "threshold_change": tuple(np.hstack([change.value, *change.bounds(method.confidence)])),
        "frequency_ratio": shift.median_frequency(freedom, method.confidence),
    }
    for name, (value, lower, upper) in medians.items():
        median, own_units = f"{name}_median", maps[name][2]
        variables[median] = _scalar(value, f"median of {name} over the map", own_units)
        variables[f"{median}_lower"] = _scalar(lower, f"lower bound of {median}", own_units)
        variables[f"{median}_upper"] = _scalar(upper, f"upper bound of {median}", own_units)
    return variables


def _tested(
    name: str, meaning: str, change: Estimate, shown: Callable, method: Method
) -> dict[str, tuple[np.ndarray, str]]:
    lower, upper = change.bounds(method.confidence)
    p_value = change.p_value(two_sided=True)
    with np.errstate(over="ignore"):
        return {
            name: (shown(change.value), meaning),
            f"{name}_lower": (shown(lower), f"lower bound of {name}"),
            f"{name}_upper": (shown(upper), f"upper bound of {name}"),
            f"{name}_p_value": (p_value, f"two-sided p-value of no difference ({name})"),
        }


def _scalar(value: float, long_name: str, units: str | None) -> xr.Variable:
    return xr.Variable((), float(value), about(long_name, units))
