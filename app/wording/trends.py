"""Whether extremes grow, in plain words, and how much of that the trend in the mean explains."""

import math
from dataclasses import replace
from enum import Enum, auto
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from lesc_core.options import year_span

from . import exposure, labels, recurrence, titles
from .rounding import beside
from .story import KeyFigure, Rows, Story, simulated_sentence

MEASURES = {"largest_patch": "Largest patch", "mean_share": "Mean extreme share"}
# Of a change that is called explained, at most this share of its logarithm remains.
MOST_LEFT = 1 / 3


class Rate(NamedTuple):
    """A factor per decade and its bounds, which are 0 or ∞ where the record sets none."""

    factor: float
    lower: float
    upper: float

    @classmethod
    def of(cls, found: xr.Dataset, name: str) -> Self:
        """Unknown for a patch that mostly fills the region, whose steadiness says nothing."""
        if name.startswith("largest_patch") and leading_measure(found) != "largest_patch":
            return cls(math.nan, math.nan, math.nan)
        return cls(*(float(found[f"{name}_per_decade{end}"]) for end in exposure.ENDS))

    @property
    def is_known(self) -> bool:
        return not math.isnan(self.factor)

    @property
    def direction(self) -> int:
        """1 for clear growth, −1 for clear shrinking, and else 0."""
        return (self.lower > 1) - (self.upper < 1)

    @property
    def text(self) -> str:
        return f"{signed_percent(self.factor)} a decade"

    @property
    def change(self) -> str:
        """Such as "grew 22% a decade"."""
        verb = "grew" if self.factor > 1 else "shrank"
        return f"{verb} {change_percent(self.factor)} a decade"

    @property
    def interval(self) -> str:
        lower, upper = map(signed_percent, (self.lower, self.upper))
        if self.lower == 0:
            return "unbounded" if math.isinf(self.upper) else f"up to {upper}"
        return f"{lower} or more" if math.isinf(self.upper) else f"{lower} to {upper}"


class Outcome(Enum):
    TOO_FEW_EVENTS = auto()
    NO_CLEAR_CHANGE = auto()
    EXPLAINED = auto()
    BEYOND = auto()
    UNDECIDED = auto()


def verdict(found: xr.Dataset, name: str) -> Outcome:
    """What the record shows of one of `MEASURES`."""
    whole, rest = Rate.of(found, name), Rate.of(found, f"{name}_detrended")
    if not whole.direction:
        return Outcome.NO_CLEAR_CHANGE if whole.is_known else Outcome.TOO_FEW_EVENTS
    if rest.direction == whole.direction:
        return Outcome.BEYOND
    if not rest.is_known:  # Hardly an event is left without the trend, if it could be removed.
        return Outcome.EXPLAINED if "mean_change" in found else Outcome.UNDECIDED
    # A change that merely stops being significant has not been explained: most of it must go.
    left = math.log(rest.factor) * whole.direction
    is_gone = left <= MOST_LEFT * abs(math.log(whole.factor))
    return Outcome.EXPLAINED if is_gone else Outcome.UNDECIDED


def leading_measure(found: xr.Dataset) -> str:
    """The largest patch, unless it mostly fills the region and so cannot grow."""
    is_full = 2 * recurrence.years_filled(found) > found.attrs["n_years"]
    return "mean_share" if is_full else "largest_patch"


def story(found: xr.Dataset) -> Story:
    """The growth a decade, with and without the trend in the mean, and which of them is clear."""
    lead = leading_measure(found)
    (other,) = MEASURES.keys() - {lead}
    adjective = titles.hazard(titles.subject_in(found), found.attrs["tail"]).adjective
    headline = _claim(found, lead)
    if verdict(found, lead) is Outcome.NO_CLEAR_CHANGE and Rate.of(found, other).direction:
        headline += f", but {_subject(found, other, False)} {Rate.of(found, other).change}"
    figures = [key_figure(found, lead), key_figure(found, lead, detrended=True)]
    if verdict(found, lead) is Outcome.NO_CLEAR_CHANGE and (first := figures[0]):
        # In large type, an estimate would be remembered as the finding.
        figures = [KeyFigure("No clear trend", f"{first.label}: {first.value}", first.interval)]
    details = [
        _rates_sentence(found, lead),
        _rates_sentence(found, other),
        _mean_sentence(found),
        exposure.meaning_sentence(found),
        *recurrence.year_sentences(found),
    ]
    cautions = [
        _unremovable_caution(found),
        recurrence.coverage_caution(found),
        _empty_years_caution(found) if Rate.of(found, lead).is_known else "",
        _verdict_caution(found, lead),
        recurrence.filled_caution(found),
        _reference_caution(found),
        recurrence.outside_caution(found),
        simulated_sentence(found),
    ]
    shown = [figure for figure in figures if figure]
    story = Story(f"Are {adjective} areas growing?", f"{headline}.", shown, details, cautions)
    return replace(story, heading=headline, **_for_a_slide(found, lead))


def _claim(found: xr.Dataset, name: str) -> str:
    """Such as "The year's largest patch grew 22% a decade, and …", without its full stop."""
    subject, rate, cause = _subject(found, name), Rate.of(found, name), mean_trend(found)
    outcome = verdict(found, name)
    if outcome is Outcome.TOO_FEW_EVENTS:
        count, total = np.count_nonzero(found[name]), found.attrs["n_years"]
        return (
            f"With events in {f'only {count}' if count else 'none'} of {total} years, no trend "
            "can be measured; choose a milder level or a larger region"
        )
    said = "shows no clear growth" if outcome is Outcome.NO_CLEAR_CHANGE else rate.change
    if is_detrended(found):
        return f"With the trend in the mean already removed, {subject} {said}"
    endings = {
        Outcome.NO_CLEAR_CHANGE: "",
        Outcome.EXPLAINED: f", and {cause} is enough to explain it",
        Outcome.BEYOND: f", which is more than {cause} explains",
        Outcome.UNDECIDED: f"; the record cannot tell whether {cause} explains it",
    }
    return f"T{subject[1:]} {said}{endings[outcome] if 'mean_change' in found else ''}"


def key_figure(found: xr.Dataset, name: str, detrended: bool = False) -> KeyFigure | None:
    rate = Rate.of(found, f"{name}_detrended" if detrended else name)
    if not rate.is_known or (detrended and is_detrended(found)):
        return None
    label = f"Without {mean_trend(found)}" if detrended else MEASURES[name]
    return KeyFigure(rate.text, label, labels.interval_label(found, rate.interval))


def rate_rows(found: xr.Dataset) -> Rows:
    """A header, and each rate that is known."""
    interval = f"{labels.percent(found.attrs['confidence'])} interval"
    rows: Rows = [("Measure", "Change", interval, "p")]
    for name, label in MEASURES.items():
        without = f"{label}, without {mean_trend(found)}"
        for own, text in ((name, label), (f"{name}_detrended", without)):
            if (rate := Rate.of(found, own)).is_known:
                p_value = float(found[f"{own}_per_decade_p_value"])
                chance = "under 0.001" if p_value < 0.001 else f"{p_value:.2g}"
                rows.append((text, rate.text, rate.interval, chance))
    return rows


def covariate_sentence(result: xr.Dataset) -> str:
    """The trend of a map that was smoothed with the year as a covariate; else empty."""
    if "effect" not in result or "year" not in result["covariate"]:
        return ""
    effects = (float(result[f"effect{end}"].sel(covariate="year")) for end in exposure.ENDS)
    rate = Rate(*(float(np.exp(10 * effect)) for effect in effects))
    symbol = labels.measure_label(result.attrs["coefficient"])
    size = f"Over the whole map, the {labels.in_mid_sentence(symbol)}"
    if math.isnan(rate.lower):
        return f"{size} changed by {rate.text} (no interval)."
    interval = labels.interval_label(result, rate.interval)
    if not rate.direction:
        return f"{size} shows no clear trend: {rate.text} ({interval})."
    cause = "" if is_detrended(result) else ", which includes the effect of any trend in the mean"
    return f"{size} {rate.change} ({interval}){cause}."


def mean_trend(found: xr.Dataset) -> str:
    """What detrending removes: "the mean warming" only where temperatures did rise."""
    change = float(found.get("mean_change_overall", 0))
    if titles.subject_in(found).quantity == "temperature" and change:
        return "the mean warming" if change > 0 else "the mean cooling"
    return "the trend in the mean"


def is_detrended(found: xr.Dataset) -> bool:
    return "detrend" in titles.subject_in(found).selection


def signed_percent(factor: float) -> str:
    """Such as "+22%" for 1.22."""
    return ("+" if factor > 1 else "−" if factor < 1 else "") + change_percent(factor)


def change_percent(factor: float) -> str:
    """Without its sign. No change is rounded to 0%, and no loss to 100%."""
    return f"{beside(abs(100 * (factor - 1)), 100.0 if factor < 1 else 0.0, 0)}%"


def _for_a_slide(found: xr.Dataset, name: str) -> dict[str, Any]:
    """Words that lean on the title and the first figure; none where the headline must speak."""
    outcome, cause = verdict(found, name), mean_trend(found)
    if is_detrended(found):
        return {"brief_caution": "That hides what warming did."}
    if outcome is Outcome.TOO_FEW_EVENTS or "mean_change" not in found:
        return {}
    opening = "Yes" if Rate.of(found, name).direction > 0 else "No, they shrank"
    brief, caution = {
        Outcome.NO_CLEAR_CHANGE: (
            "The record does not show that they are.",
            "Nor does it rule that out.",
        ),
        Outcome.EXPLAINED: (
            f"{opening}, and {cause} is enough to explain it.",
            "Some change beyond it is not ruled out.",
        ),
        Outcome.BEYOND: (
            f"{opening}, by more than {cause} explains.",
            "Only a straight trend was removed.",
        ),
        Outcome.UNDECIDED: (f"{opening}.", f"Whether {cause} explains it is open."),
    }[outcome]
    if outcome is Outcome.NO_CLEAR_CHANGE and (share := Rate.of(found, "mean_share")).direction:
        brief = f"But the mean extreme share {share.change}."
        caution = "A change in the patch is not ruled out."
    if recurrence.coverage_caution(found):
        caution = "Gaps in the data can cause such a change."
    elif _empty_years_caution(found):
        caution = "Many years had no event, so the rate is rough."
    return {"brief": brief, "brief_caution": caution}


def _subject(found: xr.Dataset, name: str, with_place: bool = True) -> str:
    if name == "largest_patch":
        return recurrence.patch_name(found, with_place)
    return f"the mean extreme share{f' of {exposure.whole_name(found)}' * with_place}"


def _rates_sentence(found: xr.Dataset, name: str) -> str:
    figures = filter(None, [key_figure(found, name), key_figure(found, name, detrended=True)])
    return " ".join(f"{one.label}: {one.value} ({one.interval})." for one in figures)


def _mean_sentence(found: xr.Dataset) -> str:
    if "mean_change" not in found or is_detrended(found):
        return ""
    change = float(found["mean_change_overall"])
    amount = labels.value_text(abs(change), titles.subject_in(found), difference=True)
    return f"The region's mean {'fell' if change < 0 else 'rose'} by {amount} in each ten years."


def _verdict_caution(found: xr.Dataset, name: str) -> str:
    whole, rest = Rate.of(found, name), Rate.of(found, f"{name}_detrended")
    outcome, cause = verdict(found, name), mean_trend(found)
    if outcome is Outcome.NO_CLEAR_CHANGE:
        return f"{_allowed(whole, 1)} is not ruled out."
    if is_detrended(found) or not rest.is_known:
        return ""
    if outcome is Outcome.BEYOND:
        return "Only a straight trend was removed, so a mean that changed unevenly can do this too."
    if rest.direction:
        return f"Without {cause}, it would have changed the other way."
    allowed = _allowed(rest, whole.direction)
    return f"{allowed} beyond {cause} is not ruled out."


def _allowed(rate: Rate, direction: int) -> str:
    """The far end of an interval, such as "Growth of up to 11% a decade"."""
    noun, bound = ("Growth", rate.upper) if direction > 0 else ("Shrinking", rate.lower)
    if not 0 < bound < math.inf:
        return f"{noun} at any rate"
    return f"{noun} of up to {change_percent(bound)} a decade"


def _unremovable_caution(found: xr.Dataset) -> str:
    if is_detrended(found):
        return "Removing the trend hides what warming did; leave it in to see the whole change."
    if "mean_change" not in found:
        return "To see what is left without the trends in the means, detrend both variables."
    return ""


def _empty_years_caution(found: xr.Dataset) -> str:
    empty, total = int((found["largest_patch"] == 0).sum()), found.attrs["n_years"]
    if 5 * empty < total:
        return ""
    return (
        f"{empty} of {total} years had no event, so the rate is rough and tells how often as much "
        "as how large; a milder level gives a firmer one."
    )


def _reference_caution(found: xr.Dataset) -> str:
    """Calendar thresholds leave each base year out, which mends this."""
    method, years = labels.method_of(found), found["year"].values
    if not (period := method.reference_period) or method.calendar_window:
        return ""
    if period[0] <= years.min() and years.max() <= period[1]:
        return ""
    return (
        f"Years outside {year_span(period)} pass its thresholds a little more often even in a "
        "steady climate, which can tilt the trend."
    )
