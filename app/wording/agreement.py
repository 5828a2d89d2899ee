"""What the futures of several models agree on, in plain words.

A model counts for a change only if its own interval shows one. A range is that of the models.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr

from lesc_core.comparison.cautions import NEARLY_ALWAYS
from lesc_core.ensembles.runs import AGREEMENT

from . import comparisons, ensembles, labels
from .ensembles import each_model, estimate, listed
from .rounding import beside, format_number
from .story import KeyFigure, Rows, Story

TITLE = "What do the models agree on?"


class Change(NamedTuple):
    """A kind of change: its number for a whole map, and its words. `claim` takes a range, and
    `ways` say that it goes up and down."""

    overall: str
    label: str
    topic: str
    claim: str
    ways: tuple[str, str]


CHANGES = {
    "frequency_ratio": Change(
        *("frequency_ratio_median", "How often", "how often today's extremes come"),
        *("today's extremes come {} times as often", ("rises", "falls")),
    ),
    "theta_ratio": Change(
        *("theta_ratio_overall", "Size", "the size of {events}"),
        *("{events} are {} times as {large}", ("grows", "shrinks")),
    ),
    "threshold_change": Change(
        *("threshold_change_median", "Threshold", "the threshold"),
        *("the threshold {way} by {}", ("rises", "falls")),
    ),
    "beta_difference": Change(
        "beta_difference_overall", "Index β", "β", "β {way} by {}", ("rises", "falls")
    ),
}


def changes_in(result: xr.Dataset) -> list[str]:
    """The `CHANGES` that the result has, beginning with what its question asks."""
    order = list(CHANGES)
    if not comparisons.is_at_thresholds_of_a(result) and labels.has_fit(result):
        order = [*order[1:], order[0]]
    return [n for n in order if n == "theta_ratio" or (n in result and result[n].notnull().any())]


def story(result: xr.Dataset, events: str) -> Story:
    first, *others = changes_in(result)
    overall, count = CHANGES[first].overall, result.sizes["model"]
    figures = []
    if (values := _known(result, overall)).size:
        median = np.exp(np.median(np.log(values))) if first == "theta_ratio" else np.median(values)
        what = "As often as today" if first == "frequency_ratio" else ensembles.size_name(result)
        label, span = f"{what}, median of {_models(values.size)}", _range(values, first)
        span = f"models' range: {span}" if count > 1 else ""
        figures = [KeyFigure(f"{number_text(median, first)}×", label, span)]
    said = [f"{finding(result, name)}." for name in others]
    details = [*said[:1], _on_the_map(result, first)]
    more = [*said[1:], f"Sizes are those of {events}, by {_measure(result)}."]
    cautions = ensembles.cautions(result, *_out_of_range(result))
    heading, brief = finding(result, first), ensembles.brief_caution(result)
    return Story(TITLE, f"{heading}.", figures, details, cautions, more, "", brief, heading)


def finding(result: xr.Dataset, name: str) -> str:
    """Such as "In all 5 models, today's extremes come 9 to 23 times as often"."""
    change, count = CHANGES[name], result.sizes["model"]
    is_own = not comparisons.is_at_thresholds_of_a(result) and labels.has_fit(result)
    events = "each period's own extremes" if is_own else "events beyond today's threshold"
    large = "large" if labels.is_area(result) else "wide"
    topic = change.topic.format(events=events)

    def claim(names: list[str]) -> str:
        own = result.sel(model=names)
        values, unit = _known(own, change.overall), ensembles.shown(own, change.overall)[1]
        whom = f"{len(names)} of {count} models"
        if len(names) == count:
            whom = (
                names[0] if count == 1 else "both models" if count == 2 else f"all {count} models"
            )
        if name == "frequency_ratio" and not values.any():
            return f"In {whom}, today's extremes no longer occur at most places"
        way = "changes"
        if "ratio" not in name and abs(np.sign(values).sum()) == values.size:
            way, values = change.ways[int(values[0] < 0)], np.abs(values)
        span = f"{_range(values, name)} {unit}".strip()
        return f"In {whom}, {change.claim.format(span, events=events, large=large, way=way)}"

    known = [model for model, one in each_model(result).items() if one[change.overall].notnull()]
    if not known:
        return f"No model has a value for {topic}"
    if not ensembles.has_intervals(result):
        return f"{claim(known)}; without intervals, that may be chance"
    groups = ensembles.by_direction(result, change.overall)
    if name == "frequency_ratio":  # Without any event there is no interval, but there is a change.
        never = [model for model in groups[0] if result[change.overall].sel(model=model) == 0]
        groups[-1] += never
    up, down = groups[1], groups[-1]
    if up and down:
        return (
            f"The models disagree on {topic}: it {change.ways[0]} in {len(up)} of {count}, and "
            f"{change.ways[1]} in {len(down)}"
        )
    if not (up or down):
        whom = f"None of the {count} models shows a" if count > 1 else f"{known[0]} shows no"
        return f"{whom} change in {topic}"
    rest = [model for model in result["model"].values if model not in up + down]
    return f"{claim(up or down)}{f'; no change is shown in {listed(rest)}' if rest else ''}"


def periods(result: xr.Dataset) -> str:
    """Such as "2071–2100 against 1985–2014"."""
    spans = [ensembles.years_of(result, side) for side in "ba"]
    return " against ".join(spans) if all(spans) and spans[0] != spans[1] else ""


def rows(result: xr.Dataset) -> Rows:
    named = {
        "frequency_ratio": "Times as often",
        "theta_ratio": "Size, future / past",
        "threshold_change": "Threshold's shift",
        "beta_difference": "Change in β",
    }
    columns = {CHANGES[name].overall: named[name] for name in changes_in(result)}
    if comparisons.FOOTPRINT in result:
        columns[comparisons.FOOTPRINT] = "Footprint area, ratio"
    return [
        ("Model", *columns.values(), "Members"),
        *(
            (name, *(estimate(model, one) for one in columns), f"{int(model['n_members'])}")
            for name, model in each_model(result).items()
        ),
    ]


def number_text(value: float, name: str) -> str:
    """A model's change, or a median of them, with the digits that a range of models bears."""
    if abs(value) >= 3:
        return format_number(value, 2)
    neutral = ensembles.neutral_of(name)
    return beside(value, neutral, 1 if abs(value - neutral) >= 0.2 else 2)


def _range(values: np.ndarray, name: str) -> str:
    return " to ".join(dict.fromkeys(number_text(end, name) for end in (min(values), max(values))))


def _known(result: xr.Dataset, name: str) -> np.ndarray:
    values = ensembles.shown(result, name)[0]
    return values[np.isfinite(values)]


def _models(count: int) -> str:
    return f"{count} models" if count > 1 else "one model"


def _measure(result: xr.Dataset) -> str:
    return f"the {labels.in_mid_sentence(ensembles.size_name(result))}"


def _on_the_map(result: xr.Dataset, name: str) -> str:
    known = result[f"{name}_ensemble"].notnull().values
    if result.sizes["model"] == 1 or not known.any():
        return ""
    share = 1 - result[f"{name}_disagrees"].values[known].mean()
    where = "everywhere" if share == 1 else f"at {min(share, 0.99):.0%} of the places"
    return f"At least {AGREEMENT:.0%} of the models agree on the direction {where}."


def _out_of_range(result: xr.Dataset) -> list[str]:
    if not comparisons.is_at_thresholds_of_a(result):
        return []
    shares = result["frequency_b"].median(result["frequency_b"].dims[1:])
    if not (names := result["model"].values[shares.values >= NEARLY_ALWAYS].tolist()):
        return []
    return [
        f"In {listed(names)}, today's extremes become the usual state, so their size mostly "
        "reflects the region's."
    ]
