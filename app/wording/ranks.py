"""The ranks of models in plain words. A tie is said as one, and never as a win."""

import numpy as np
import xarray as xr

from . import ensembles, labels
from .ensembles import each_model, estimate, figure, listed
from .rounding import MISSING
from .story import KeyFigure, Rows, Story

TITLE = "Which models get the size right?"
SIZE, FOOTPRINT = "theta_ratio_overall", "footprint_ratio_overall"


def in_order(result: xr.Dataset) -> dict[str, xr.Dataset]:
    """`each_model`, from the nearest; those without a rank come last."""
    models = list(each_model(result).items())
    return dict(models[index] for index in np.argsort(result["rank"].values, kind="stable"))


def rank_text(model: xr.Dataset) -> str:
    """Such as "1", or "2–4" for a tie."""
    if model["rank"].isnull():
        return MISSING
    ends = ("rank_lower", "rank_upper") if ensembles.has_intervals(model) else ("rank",)
    return "–".join(dict.fromkeys(f"{float(model[end]):.0f}" for end in ends))


def story(result: xr.Dataset, events: str) -> Story:
    models = {name: one for name, one in in_order(result).items() if one["rank"].notnull()}
    cautions = ensembles.cautions(result)
    if not models:
        heading = "No place has a finite size on both sides, so the models cannot be ranked"
        return Story(TITLE, f"{heading}.", cautions=cautions, heading=heading)
    name, first = next(iter(models.items()))
    ratio, interval = figure(first, SIZE)
    label = f"{ensembles.size_name(result)} in {name}, against the observed"
    figures = [KeyFigure(f"{ratio}×", label, labels.interval_label(result, interval))]
    more = [_footprints(result), _pattern(result), f"Sizes are those of {events}."]
    heading, brief = _headline(result, models), ensembles.brief_caution(result)
    said = f"{heading}.", figures, [_errors(result)], cautions, more
    return Story(TITLE, *said, brief_caution=brief, heading=heading)


def rows(result: xr.Dataset) -> Rows:
    named = {SIZE: "Size, model / observed", FOOTPRINT: "Footprint area, ratio"}
    named |= {"beta_difference_overall": "Error in β", "threshold_bias": "Threshold's bias"}
    named = {k: label for k, label in named.items() if k in result and result[k].notnull().any()}
    table: Rows = [("Model", "Rank", *named.values(), "Pattern's error")]
    for name, model in in_order(result).items():
        is_tied = ensembles.has_intervals(model) and model["rank_lower"] < model["rank_upper"]
        rank = rank_text(model) + (" (tied)" if is_tied else "")
        table.append((name, rank, *(estimate(model, one) for one in named), _pattern_text(model)))
    return table


def _headline(result: xr.Dataset, models: dict[str, xr.Dataset]) -> str:
    first, *others = models
    if not others:
        times = f"{figure(models[first], SIZE)[0]} times the observed size"
        if not ensembles.has_intervals(result):
            return f"Extremes in {first} are {times}, but without intervals that may be chance"
        if first in ensembles.by_direction(result, SIZE)[0]:
            return f"No error is shown in the size of extremes in {first}"
        return f"Extremes in {first} are {times}"
    if not ensembles.has_intervals(result):
        return f"{first} is nearest to the observed size, but without intervals that may be chance"
    leading = [name for name, one in models.items() if one["rank_lower"] == 1]
    if result["tied"].all():
        text = f"The record cannot tell the {len(models)} models apart"
    elif len(leading) == 1:
        text = f"{leading[0]} comes nearest to the observed size"
    else:
        many = len(leading) > ensembles.MOST_NAMES
        whom = f"{len(leading)} of the {len(models)} models" if many else listed(leading)
        text = f"{whom} are tied for nearest to the observed size"
    all_differ = not ensembles.by_direction(result, SIZE)[0]
    return f"{text}, but none gets the size right" if all_differ else text


def _errors(result: xr.Dataset) -> str:
    if not ensembles.has_intervals(result):
        return ""
    if result.sizes["model"] == 1:
        ratio, interval = figure(result.isel(model=0), SIZE)
        return f"The ratio of sizes is {ratio} ({labels.interval_label(result, interval)})."
    groups = ensembles.by_direction(result, SIZE)
    groups[0] = [name for name in groups[0] if result[SIZE].sel(model=name).notnull()]
    wrong = [
        f"too {word} in {listed(groups[sign])}"
        for sign, word in ((1, "large"), (-1, "small"))
        if groups[sign]
    ]
    if not wrong:
        return "No model is shown to differ from the observations in size."
    rest = f"; no error is shown in {listed(groups[0])}" if groups[0] else ""
    return f"Extremes are {', and '.join(wrong)}{rest}."


def _footprints(result: xr.Dataset) -> str:
    """θ₅ follows a field's roughness as well as its reach."""
    if FOOTPRINT not in result:
        return ""
    sizes, areas = (ensembles.by_direction(result, name) for name in (SIZE, FOOTPRINT))
    alone = [name for sign in (1, -1) for name in sizes[sign] if name not in areas[sign]]
    if not alone:
        return ""
    return (
        f"The footprint does not bear out the error of {listed(alone)}, whose outlines may only be "
        "smoother or rougher."
    )


def _pattern(result: xr.Dataset) -> str:
    chance = ", beside what chance alone gives" if ensembles.has_intervals(result) else ""
    return (
        "The rank is for the map as a whole. The pattern's error is how far a typical place's "
        f"ratio lies from that{chance}."
    )


def _pattern_text(model: xr.Dataset) -> str:
    power = 2 if labels.is_area(model) else 1
    error, noise = (np.expm1(power * float(model[f"pattern_{end}"])) for end in ("error", "noise"))
    if np.isnan(error):
        return MISSING
    return f"{error:.0%} (chance {noise:.0%})" if noise >= 0 else f"{error:.0%}"
