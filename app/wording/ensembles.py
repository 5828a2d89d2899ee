"""Phrases that both answers about many models share. It is plain text, to be escaped."""

import json
import math
from collections.abc import Sequence

import numpy as np
import xarray as xr

from lesc_core.options import year_span
from lesc_core.reading import cautions_of
from lesc_core.reading.notes import series_of

from . import comparisons, labels, titles, units
from .rounding import MISSING, rounded
from .shifts import direction
from .story import simulated_sentence

ENDS = ("", "_lower", "_upper")
# More names would swamp a sentence.
MOST_NAMES = 3


def each_model(result: xr.Dataset) -> dict[str, xr.Dataset]:
    """By name, each model's single numbers."""
    numbers = result[[name for name in result if result[name].dims == ("model",)]]
    return {name: numbers.isel(model=index) for index, name in enumerate(result["model"].values)}


def shown(result: xr.Dataset, name: str) -> tuple[np.ndarray, str]:
    """A variable as people read it, and its unit."""
    if name.startswith("threshold"):
        return units.shown(result[name].values, titles.subject_in(result, "_a"), difference=True)
    return comparisons.ratios_shown(result, name), ""


def neutral_of(name: str) -> float:
    return 1.0 if "ratio" in name else 0.0


def figure(model: xr.Dataset, name: str) -> tuple[str, str]:
    """One model's estimate with its unit, and its interval if it has one."""
    if name not in model or model[name].isnull():
        return MISSING, ""
    value, lower, upper = (float(shown(model, name + end)[0]) for end in ENDS)
    texts = zip((value, lower, upper), rounded(value, lower, upper, neutral_of(name)), strict=True)
    text, *ends = (f"{number:.0f}" if 10 <= number < 100 else own for number, own in texts)
    interval = "" if math.isnan(lower + upper) else " to ".join(ends)
    return f"{text} {shown(model, name)[1]}".strip(), interval


def estimate(model: xr.Dataset, name: str) -> str:
    """Such as "1.20 (1.10 to 1.31)"."""
    value, interval = figure(model, name)
    return f"{value} ({interval})" if interval else value


def by_direction(result: xr.Dataset, name: str) -> dict[int, list[str]]:
    """The models whose interval lies above (1) or below (−1) no difference, and the rest (0)."""
    groups: dict[int, list[str]] = {1: [], -1: [], 0: []}
    for model, own in each_model(result).items():
        groups[direction(own, name, neutral_of(name))].append(model)
    return groups


def has_intervals(result: xr.Dataset) -> bool:
    return bool(labels.method_of(result).n_boot)


def size_name(result: xr.Dataset) -> str:
    """Such as "Patch radius θ₅"; a footprint is given as an area."""
    label = labels.measure_label(result.attrs["coefficient"])
    return f"{label} area" if labels.is_area(result) else label


def years_of(result: xr.Dataset, side: str) -> str:
    """From the first year of any model's side "a" or "b" to the last; empty without dates."""
    spans = result[f"years_{side}"].values
    years = sorted(int(year) for span in spans for year in span.split("–") if year)
    return year_span((years[0], years[-1])) if years else ""


def listed(names: Sequence[str]) -> str:
    """Such as "A, B and C", or "A, B and 5 more"."""
    if len(names) > MOST_NAMES:
        names = [*names[: MOST_NAMES - 1], f"{len(names) - MOST_NAMES + 1} more"]
    return series_of(names)


def cautions(result: xr.Dataset, *own: str) -> list[str]:
    """Models that are left out come first, in one sentence, and then a question's `own`."""
    found, gone = cautions_of(result.attrs), json.loads(result.attrs["left_out"])
    found[len(gone) : len(gone)] = own
    if len(gone) > 1:
        reasons = " ".join(f"{name}: {why}" for name, why in gone.items())
        found[: len(gone)] = [f"{len(gone)} models are left out. {reasons}"]
    if result.sizes["model"] == 1:
        found.append("One model is no ensemble; add others before you rely on it.")
    return [*found, comparisons.sea_sentence(result), simulated_sentence(result)]


def brief_caution(result: xr.Dataset) -> str:
    """For a slide, where the reasons would not fit."""
    if gone := list(json.loads(result.attrs["left_out"])):
        return f"Left out: {listed(gone)}."
    return f"{name} coarsens the grid for all." if (name := result.attrs["coarse_model"]) else ""
