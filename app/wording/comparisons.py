"""A comparison in plain words. It is plain text, to be escaped before it goes into markup.

The verdict for the whole map comes first, since some places always differ by chance.
"""

import math
from dataclasses import dataclass

import numpy as np
import xarray as xr

import lesc_core as lesc
from lesc_core.reading import cautions_of

from . import labels, shifts, titles
from .cautions import caution_sentence, told
from .labels import method_of, percent
from .rounding import rounded
from .sentences import measure_name, share_of_places
from .shifts import Names, direction

# A verdict that rests on a smaller share of the places says so.
WHOLE_MAP = 0.9
# A p-value under this share of the test's size is a clear finding.
CLEAR = 0.25
# Land and sea each matter from this share of the places.
MIXED = 0.15
# A ratio this near to 1 differs from it by rounding alone.
SAME = 1e-6
# Longer names would swamp a sentence.
SHORT_NAME = 20
FOOTPRINT = "footprint_ratio_overall"


@dataclass(frozen=True)
class Verdict:
    """What is said of a map. Three sentences come first: the `headline`, a heading that has
    no full stop, the `size`, and the weightiest `caution` or else what is still `allowed`. The
    `shift` of the threshold and the other `details` follow them."""

    headline: str
    size: str
    shift: list[str]
    details: list[str]
    allowed: str = ""
    caution: str = ""

    @property
    def evidence(self) -> str:
        """What stands between the headline and any caution."""
        return f"{self.size} {self.allowed}" if self.allowed and not self.caution else self.size

    @property
    def more(self) -> list[str]:
        """Every sentence but the first three."""
        rest = self.allowed if self.caution else "", *self.shift, *self.details
        return [one for one in rest if one not in ("", self.caution)]


def questions(first: str = "A") -> dict[str, str]:
    """By their `thresholds_from`."""
    fate = f"What becomes of {labels.belonging_to(first, 'extremes')}?"
    return {"own": "Does the shape of extremes differ?", "a": fate}


def frequency_label(first: str) -> str:
    return f"Ratio of how often {labels.belonging_to(first, 'threshold')} is passed"


def is_at_thresholds_of_a(result: xr.Dataset) -> bool:
    return result.attrs.get("thresholds_from") == "a"


def in_sentences(names: Names) -> Names:
    return names if max(map(len, names)) <= SHORT_NAME else ("A", "B")


def verdict(result: xr.Dataset, names: Names = ("A", "B"), step: str = "days") -> Verdict:
    reasons = cautions(result)
    is_shifted = direction(result, "threshold_change_median", 0) or is_at_thresholds_of_a(result)
    bias = shifts.bias_sentence(result) if is_shifted else ""
    by_weight = *_of_the_pair(result), bias, *reasons
    return Verdict(
        _headline(result, names),
        _size(result, names, step),
        shifts.shift_sentences(result, names, step),
        list(filter(None, [_beta(result, names), _place_by_place(result, names), *reasons])),
        _still_allowed(result),
        next(filter(None, by_weight), ""),
    )


def comparison_sentences(result: xr.Dataset, names: Names, step: str) -> list[str]:
    """How the second dataset's events differ from the first's, over a map or at one cell."""
    if result["theta_ratio"].ndim:
        said = verdict(result, names, step)
        first, *rest = filter(None, [said.size, said.allowed, *said.shift, *said.details])
    else:
        first, *rest = *_compare_site(result, names, step), *cautions(result)
    quantities = _two_quantities(result, names)
    return [f"{quantities}. {first}" if quantities else first, *rest]


def comparison_sentence(result: xr.Dataset, names: Names = ("A", "B"), step: str = "days") -> str:
    return " ".join(comparison_sentences(result, names, step))


def compared_events(result: xr.Dataset, names: Names = ("A", "B"), step: str = "days") -> str:
    """The events whose sizes are compared, such as "each side's own hottest 1% of days"."""
    if not labels.has_fit(result):
        return labels.events_label(result, step)
    method, subject = method_of(result), titles.subject_in(result, "_a")
    if not is_at_thresholds_of_a(result):
        both = titles.subject_in(result)
        own = labels.ranked_label(method.level, method.tail, both, step, "each side's own")
        return own + labels.timing(method)
    ranked = labels.ranked_label(method.level, method.tail, subject, step)
    return f"events as extreme as {ranked} in {names[0]}{labels.timing(method)}"


def places_may_be_chance(result: xr.Dataset, name: str) -> bool:
    """Whether places were tested one by one, on a map that as a whole shows no difference."""
    overall = f"{name}_overall"
    is_pointwise = method_of(result).significance == "pointwise"
    neutral = labels.NEUTRAL.get(name, 0)
    return is_pointwise and _is_tested(result, overall) and not direction(result, overall, neutral)


def ratios_shown(result: xr.Dataset, name: str) -> np.ndarray:
    """A variable as people read it: footprints are areas, so their ratios are squared."""
    is_area = name.startswith("theta_ratio") and labels.is_area(result)
    power = 2 if is_area or name.startswith(FOOTPRINT) else 1
    with np.errstate(over="ignore"):
        return result[name].values ** power


def whole_map_rows(result: xr.Dataset, names: Names = ("A", "B")) -> list[tuple[str, ...]]:
    """A header, and the numbers behind the verdict; empty for a result that has none."""
    measure = labels.in_mid_sentence(labels.measure_label(result.attrs["coefficient"]))
    named = {
        "theta_ratio_overall": f"Ratio of the {measure} (geometric mean)",
        FOOTPRINT: "Ratio of the footprint's area (geometric mean)",
        "beta_difference_overall": "Difference in β (mean)",
        "frequency_ratio_median": f"{frequency_label(names[0])} (median)",
    }
    rows: list[tuple[str, ...]] = []
    for name, label in named.items():
        if name in result and result[name].notnull():
            p_value = float(result.get(f"{name}_p_value", np.nan))
            text = "under 0.001" if p_value < 0.001 else labels.format_number(p_value, 2)
            rows.append((label, *difference_figure(result, name), text))
    interval = f"{percent(method_of(result).confidence)} interval"
    header = f"{names[1]} against {names[0]}, whole map", "Estimate", interval, "p-value"
    return [header, *rows] if rows else []


def difference_figure(result: xr.Dataset, name: str) -> tuple[str, str]:
    """A single ratio or difference, and its interval if it has one."""
    value, lower, upper = (
        float(ratios_shown(result, name + end)) for end in ("", "_lower", "_upper")
    )
    text, *ends = rounded(value, lower, upper, 1.0 if "ratio" in name else 0.0)
    return text, "" if math.isnan(lower) or math.isnan(upper) else " to ".join(ends)


def _headline(result: xr.Dataset, names: Names) -> str:
    first, second = names
    sign = direction(result, "theta_ratio_overall", 1)
    differ = f"{_are(result)} {'larger' if sign > 0 else 'smaller'}" if sign else ""
    is_tested, by = _is_tested(result, "theta_ratio_overall"), _by_footprint(result, sign)
    if is_at_thresholds_of_a(result):
        shift = shifts.fate_clause(result, names)
        if not is_tested or shifts.is_out_of_range(result):
            text = shift or "it is open what changes"
        elif shift:
            text = (
                f"{shift}, and {differ}{by}"
                if sign
                else f"{shift}; no difference in size is shown{by}"
            )
        elif sign:
            text = f"at the thresholds of {first}, events in {second} {differ}{by}"
        else:
            text = f"no difference shown in how often the extremes of {first} come, or in size{by}"
    else:
        whose, events = (
            ("each side's own ", "extremes") if labels.has_fit(result) else ("", "events")
        )
        text = f"no difference shown in the size of {whose}{events}{by}"
        if sign:
            text = f"{events} {differ} in {second}{by}"
        elif not is_tested:
            text = f"it is open whether the size of {whose}{events} differs"
        if shift := shifts.threshold_clause(result, second):
            text += f", {'and' if sign else 'but'} {shift}"
    if shift and shifts.may_pass_for_change(result):
        text += ", which may be bias"
    if quantities := _two_quantities(result, names):
        return f"{quantities}: {text}"
    return text[0].upper() + text[1:]


def _by_footprint(result: xr.Dataset, sign: int) -> str:
    """What a claim from θ₅, of this `sign`, needs where the footprint does not bear it out."""
    other = direction(result, FOOTPRINT, 1)
    if other == sign or not _is_tested(result, FOOTPRINT):
        return ""
    word = "larger" if other > 0 else "smaller"
    return f" by θ₅ (their footprints seem {word})" if other else " by θ₅"


def _two_quantities(result: xr.Dataset, names: Names) -> str:
    """Such as "Daily rain (B) against Daily mean temperature (A)"; empty for one quantity."""
    if result.attrs.get("different_quantities") != "true":
        return ""
    first, second = (titles.variable_name(titles.subject_in(result, s)) for s in ("_a", "_b"))
    return f"{second} ({names[1]}) against {labels.in_mid_sentence(first)} ({names[0]})"


def _are(result: xr.Dataset) -> str:
    """A difference that only just passes the test is not stated as a fact."""
    is_clear = result["theta_ratio_overall_p_value"] < CLEAR * (1 - method_of(result).confidence)
    return "are" if is_clear else "seem"


def _is_tested(result: xr.Dataset, name: str) -> bool:
    return name in result and bool(result[f"{name}_lower"].notnull())


def _size(result: xr.Dataset, names: Names, step: str) -> str:
    """One sentence on the ratio of sizes."""
    (first, second), events = names, compared_events(result, names, step)
    ratios, measure = ratios_shown(result, "theta_ratio"), measure_name(result)
    if not (known := np.isfinite(ratios)).any():
        return "No place has a finite size on both sides, so sizes cannot be compared."
    if "theta_ratio_overall" not in result:
        median = labels.format_value(np.median(ratios[known]), "theta_ratio")
        return (
            f"For {events}, {measure} in {second} is {median} times that in {first} "
            "(median over the map)."
        )
    known = known[result["flags_a"].values & int(lesc.Flag.OUTSIDE_DOMAIN) == 0]
    scope = "over the whole map"
    if known.mean() < WHOLE_MAP:
        scope = f"over the {share_of_places(known)} that have a size on both sides"
    ratio, interval = difference_figure(result, "theta_ratio_overall")
    times = f"{measure} in {second} is {ratio} times that in {first}"
    footprint = _footprint_clause(result)
    if not interval:
        open_question = "without intervals, it is open whether they differ"
        return f"For {events}, {times} {scope}{footprint}; {open_question}."
    evidence = f"({percent(method_of(result).confidence)} interval {interval}){footprint}"
    if sign := direction(result, "theta_ratio_overall", 1):
        word = "larger" if sign > 0 else "smaller"
        claim = f"{scope.capitalize()}, events {_are(result)} {word} in {second}"
        return f"{claim}: for {events}, {times} {evidence}."
    if _is_the_same(result):
        return f"No difference shown {scope}: for {events}, {measure} is the same on both sides."
    return f"No difference shown {scope}: for {events}, {times} {evidence}."


def _is_the_same(result: xr.Dataset) -> bool:
    """Whether no resampling parts the two sides, as when they are one field."""
    return all(abs(result[f"theta_ratio_overall_{end}"] - 1) < SAME for end in ("lower", "upper"))


def _still_allowed(result: xr.Dataset) -> str:
    """How large a difference in size there may be, where none is shown."""
    name = "theta_ratio_overall"
    if not _is_tested(result, name) or direction(result, name, 1) or _is_the_same(result):
        return ""
    lower, upper = (float(ratios_shown(result, f"{name}_{end}")) for end in ("lower", "upper"))
    return f"The data still allow anything from {_ratio_words(lower)} to {_ratio_words(upper)}."


def _footprint_clause(result: xr.Dataset) -> str:
    if not np.isfinite(result.get(FOOTPRINT, np.nan)):
        return ""
    ratio, interval = difference_figure(result, FOOTPRINT)
    bracket = f" ({interval})" if interval else ""
    return f", and the footprint's area is {ratio} times as large{bracket}"


def _ratio_words(ratio: float) -> str:
    """Such as "12% smaller" or "2.5 times as large"."""
    if math.isclose(ratio, 1, abs_tol=SAME):
        return "the same"
    if ratio >= 2:
        return f"{labels.format_number(ratio, 2)} times as large"
    gap, word = 100 * abs(ratio - 1), "larger" if ratio > 1 else "smaller"
    return f"{labels.format_number(gap, 2 if gap >= 10 else 1)}% {word}"


def _beta(result: xr.Dataset, names: Names) -> str:
    name = "beta_difference_overall"
    if not _is_tested(result, name):
        return ""
    evidence = "(difference in β {}, interval {})".format(*difference_figure(result, name))
    own = ", each side at its own thresholds" if is_at_thresholds_of_a(result) else ""
    if sign := direction(result, name, 0):
        pace = "faster" if sign > 0 else "more slowly"
        return f"Equally rare ground shrinks {pace} in {names[1]}{own} {evidence}."
    return f"No difference is shown in how size changes with rarity{own} {evidence}."


def _place_by_place(result: xr.Dataset, names: Names) -> str:
    if not (tested := result["theta_ratio_lower"].notnull().values).any():
        return ""
    differs = result["theta_ratio_significant"].values[tested] == 1
    if not differs.any():
        return "No single place shows a difference in size."
    method, above = method_of(result), result["theta_ratio"].values[tested] > 1
    findings = " and ".join(
        f"{word} at {share_of_places(differs & side)}"
        for word, side in (("larger", above), ("smaller", ~above))
        if (differs & side).any()
    )
    claim = f"events in {names[1]} are {findings}"
    if method.significance == "fdr":
        return f"Place by place, with the false discovery rate controlled, {claim}."
    seeming = f"Tested one by one, {share_of_places(differs)} seem to differ"
    chance = percent(1 - method.confidence)
    if differs.mean() <= 1 - method.confidence:
        return f"{seeming}, which shows nothing: chance alone gives {chance}."
    if direction(result, "theta_ratio_overall", 1):
        return f"Tested one by one, {claim}; chance alone gives {chance}."
    return (
        f"{seeming}. Chance alone gives {chance} on average, and often more on one map, since "
        "neighbours share their weather."
    )


def cautions(result: xr.Dataset) -> list[str]:
    """What may change the answer, apart from a model's bias; the weightiest first."""
    flags = np.asarray(told(result, "_a") | told(result, "_b"))
    if is_at_thresholds_of_a(result):
        # Where B has no events there is no size to take care with.
        flags = np.where(result["frequency_b"].values > 0, flags, int(lesc.Flag.OUTSIDE_DOMAIN))
    caution = caution_sentence(flags)
    simulated = "Simulated data are involved." if labels.is_simulated(result) else ""
    return list(filter(None, [*_of_the_pair(result), caution, sea_sentence(result), simulated]))


def _of_the_pair(result: xr.Dataset) -> list[str]:
    """The core's cautions, without those on the reading of one side."""
    return cautions_of({"lesc_notes": result.attrs.get("lesc_notes", "")})


def sea_sentence(result: xr.Dataset) -> str:
    """The sea varies less, so the same warming multiplies its extremes far more than the land's."""
    share = titles.subject_in(result, "_a").sea_share
    if not (result["theta_ratio"].ndim and MIXED <= share <= 1 - MIXED):
        return ""
    return f"{share:.0%} of the places are sea; the land alone may give another answer."


def _compare_site(site: xr.Dataset, names: Names, step: str) -> list[str]:
    first, second = names
    sizes = [
        labels.format_estimate(site, name) if site[name].notnull() else "unknown"
        for name in ("theta_a", "theta_b")
    ]
    events = compared_events(site, names, step)
    return [
        f"For {events}, {measure_name(site)} here is {sizes[0]} in {first} "
        f"and {sizes[1]} in {second}.",
        *site_findings(site, names, step),
    ]


def site_findings(site: xr.Dataset, names: Names, step: str) -> list[str]:
    """Whether the size differs at one cell, how the threshold moves, and whether β differs."""
    flags = int(site["flags_a"]) | int(site["flags_b"])
    verbs = ("may be", "may shrink") if flags & lesc.Flag.UNRELIABLE_INTERVAL else ("are", "shrink")

    def finding(name: str, label: str, verb: str, words: tuple[str, str], doubt: str) -> str:
        value, interval = difference_figure(site, name)
        if not interval:
            return ""
        evidence = f"({label} {value}, interval {interval})"
        if site[f"{name}_significant"] != 1:
            return f"No difference {doubt} is shown {evidence}."
        word = words[bool(site[name] > labels.NEUTRAL.get(name, 0))]
        return f"Events in {names[1]} {verb} {word} {evidence}."

    paces = "more slowly with rarity", "faster with rarity"
    sentences = [
        finding("theta_ratio", "ratio", verbs[0], ("smaller", "larger"), "in size"),
        *shifts.shift_sentences(site, names, step),
        finding("beta_difference", "difference in β", verbs[1], paces, "in the change with rarity"),
    ]
    return list(filter(None, sentences))
