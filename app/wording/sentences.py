"""Results in plain words. All of it is plain text, to be escaped before it goes into markup."""

import math

import numpy as np
import xarray as xr

import lesc_core as lesc
from lesc_core.events import SiteFootprint
from lesc_core.excursions.thresholds import nearest_level
from lesc_core.reading.selection import removed_parts

from . import cautions, dates, labels, titles
from .cautions import caution_sentence, told
from .joint import chance_sentence, joint_limits
from .labels import method_of, percent
from .measures import measure
from .story import KeyFigure, Story, simulated_sentence

REACH = {name: one.claim for name, one in lesc.registered_coefficients().items()}
TYPICAL_FOOTPRINT = "The unbroken area around here that is then {extreme} typically covers {size}"
# An estimate pools all fit levels; the events of its own level are cited if this far from it.
NOTABLE_GAP = 1.25
AS_RARE = "ground as rare as the site"
CAUTIONS = {
    flag.name: cautions.CAUTIONS[flag].clause for flag in lesc.Flag if flag in cautions.CAUTIONS
}


def site_sentences(site: xr.Dataset, step: str = "days", place: str | None = None) -> list[str]:
    """What an event is, the size with its interval, the change with rarity, and any caution."""
    sentences = [
        event_sentence(site, step, place),
        size_paragraph(site),
        rarer_sentence(site),
        caution_sentence(told(site)),
        simulated_sentence(site),
    ]
    return list(filter(None, sentences))


def site_sentence(site: xr.Dataset, step: str = "days", place: str | None = None) -> str:
    return " ".join(site_sentences(site, step, place))


def site_figures(site: xr.Dataset, footprint: SiteFootprint | None) -> list[KeyFigure]:
    """The site's footprint, and its θ if that is another measure."""
    figures = []
    for one in (
        [site]
        if footprint is None or site.attrs["coefficient"] == "footprint"
        else [footprint.result, site]
    ):
        label = labels.measure_label(name := one.attrs["coefficient"])
        if lesc.coefficient_named(name).extension:
            label += ", our extension"
        interval = labels.format_interval(one, "theta") if np.isfinite(one["theta"]) else ""
        figures.append(KeyFigure(headline(one), label, labels.interval_label(one, interval)))
    return figures


def map_sentence(result: xr.Dataset, step: str = "days") -> str:
    return map_story(result, step).text


def map_story(result: xr.Dataset, step: str = "days") -> Story:
    """The map's median and range, and where β is above 0."""
    sizes, words = labels.sizes_stated(result), measure(name := result.attrs["coefficient"])
    known = sizes.values[~np.isnan(sizes.values)]
    if not known.size:
        return Story(words.question, "No place has enough events for an estimate.")
    low, median, high = np.quantile(known, [0.1, 0.5, 0.9], method="inverted_cdf")
    limits = labels.size_limit(result)
    most = limits.max(where=limits < np.inf, initial=0) or np.inf
    middle, *ends = (labels.size_text(value, sizes, 2, most) for value in (median, low, high))
    alike = labels.size_likeness(result, median)
    size = f"has a median of {middle}{f', {alike}' if alike else ''}"
    size += f"; the middle 80% of places lie between {ends[0]} and {ends[1]}"
    if math.isinf(median):
        size = f"is too large to be measured within the data at {share_of_places(np.isinf(known))}"
    elif (filled := labels.is_at_limit(result)[~np.isnan(sizes.values)]).mean() > 0.5:
        size = f"is as large as the mapped area allows at {share_of_places(filled)}"
    return Story(
        words.question,
        f"For {labels.events_with_frequency(result, step)}, {measure_name(result)} {size}.",
        [KeyFigure(middle, f"{labels.measure_label(name)}, median over the map")],
        [words.caveat, shrinking_sentence(result), runs_sentence(result)],
        [caution_sentence(told(result)), simulated_sentence(result)],
    )


def runs_sentence(result: xr.Dataset) -> str:
    """How much a least duration leaves of a map's events, at the nearest fit level."""
    method, subject = method_of(result), titles.subject_in(result)
    if method.min_duration == 1 or not subject.n_steps:
        return ""
    own = result.isel(fit_level=nearest_level(result["fit_level"].values, method.level))
    beyond = np.nansum(own["exceedance_rate"].values) * subject.n_steps
    kept = labels.format_number(100 * float(own["n_events"].sum()) / beyond, 1)
    return (
        f"About {kept}% of the {subject.step} beyond the threshold lie in such runs; the others "
        "are no events."
    )


def shrinking_sentence(result: xr.Dataset) -> str:
    """Over how much of the map β is above 0; empty without intervals."""
    if not (tested := result["beta_lower"].notnull().values).any():
        return ""
    shrinks, method = result["shrinks"].values[tested] == 1, method_of(result)
    share = f"{share_of_places(shrinks)} tested"
    if not shrinks.any():
        return f"No place shows that {AS_RARE} shrinks."
    if method.significance == "pointwise" and shrinks.mean() <= 1 - method.confidence:
        return (
            f"The map does not show that {AS_RARE} shrinks: it seems to at {share}, "
            "which chance alone can give."
        )
    label = labels.significance_label(result)
    sentence = f"{AS_RARE.capitalize()} shrinks with rarity at {share} ({label})"
    if method.significance == "pointwise" and shrinks.mean() <= 4 * (1 - method.confidence):
        return f"{sentence}; so few may be chance, since neighbours share their events."
    return f"{sentence}."


def measure_name(result: xr.Dataset) -> str:
    return f"the {labels.in_mid_sentence(labels.measure_label(result.attrs['coefficient']))}"


def share_of_places(holds: np.ndarray) -> str:
    return f"{share_that_holds(holds)} of the places"


def share_that_holds(holds: np.ndarray) -> str:
    """Such as "37%", "over 99%" or "all"."""
    if holds.all() or not holds.any():
        return "all" if holds.any() else "none"
    share = 100 * holds.mean()
    return "under 1%" if share < 1 else "over 99%" if share > 99 else f"{share:.0f}%"


def rarity_sentence(site: xr.Dataset, step: str = "days") -> str:
    """Such as "The hottest 1% of June–July days: 18 days in 30 years at the site."."""
    method, subject = method_of(site), titles.subject_in(site)
    ranked = "T" + labels.ranked_label(method.level, method.tail, subject, step)[1:]
    ranked += labels.timing(method)
    if method.reference_period:
        return f"{ranked}, by the thresholds of {labels.reference_years(site)}."
    if often := titles.frequency(subject, _threshold_and_count(site)[1]):
        return f"{ranked}: {often} at the site."
    if labels.timing(method):
        return (
            f"{ranked}: none at the site." if _threshold_and_count(site)[1] == 0 else f"{ranked}."
        )
    if titles.events_in_record(subject, method.level):
        return f"{ranked}: none stands out at the site."
    return f"{ranked}: rarer than any in this record."


def event_sentence(
    site: xr.Dataset, step: str = "days", place: str | None = None, brief: bool = False
) -> str:
    """What counts as an event, and how often the record holds one; `brief` if under a title."""
    method, subject = method_of(site), titles.subject_in(site)
    where, variable = f"At {place}" if place else "Here", _variable(subject)
    threshold, count = _threshold_and_count(site)
    value = labels.value_text(threshold, subject)
    limit, often = f"{labels.beyond(method)} {_limit(site, value)}", _how_often(site, count)
    if limits := joint_limits(site):
        counted = f" ({often})" if often else ""
        limits += _only_runs(method)
        return f"{where}, events are when {limits}{counted}. {chance_sentence(site)}"
    if "lesc_joint" in site.attrs and 0 < threshold < 1 and count:
        rank = f"{labels.format_number(100 * (1 - threshold), 2)}% of {subject.step}"
        rank += _only_runs(method)
        return f"{where}, events are {variable}, each within its most extreme {rank}."
    if not labels.has_fit(site):
        share = f"{labels.format_number(100 * float(site['exceedance_rate'][0]), 2)}%"
        share += f" of {titles.seasonal_steps(subject, step)}"
        if method.min_duration > 1:
            share, often = share + _only_runs(method), often or "none"
        return f"{where}, {variable} is {limit} on {share}{f' ({often})' if often else ''}."
    events = labels.events_label(site, step)
    if not math.isfinite(threshold):
        return f"{where}, events are {events} for {variable}{f' ({often})' if often else ''}."
    if count == 0 and method.min_duration > 1 and not method.reference_period:
        return f"{where}, events would be {events}: {variable} {limit}. The record has none."
    if count == 0 and method.min_duration == 1:
        return f"{where}, {variable} is {value} too often to single out {events}."
    if method.reference_period:
        # θ belongs to that share of the whole record, whose threshold may be another.
        years = labels.reference_years(site)
        return f"{where}, events are {events} for {variable} (in {years}, {limit})."
    if not brief or removed_parts(subject.selection):
        limit = f"{variable} {limit}"
    return f"{where}, events are {events}: {limit}{f' ({often})' if often else ''}."


def _limit(site: xr.Dataset, value: str) -> str:
    """The threshold `value`, or what stands for it where thresholds follow the calendar."""
    if not method_of(site).calendar_window:
        return value
    if "level_threshold_range" not in site.attrs:
        return f"{value} on average"
    subject = titles.subject_in(site)
    ends = site.attrs["level_threshold_range"]
    (low, _), (high, unit) = (labels.value_parts(end, subject) for end in ends)
    last = f"{high} {unit}".strip()
    return last if low == high else f"{low} to {last}, by date"


def _how_often(site: xr.Dataset, count: float) -> str:
    """Such as "66 days in 30 years, in 16 runs"."""
    often, runs = titles.frequency(titles.subject_in(site), count), site.attrs.get("level_runs")
    return f"{often}, in {dates.duration(int(runs), 'runs')}" if often and runs else often


def _only_runs(method: lesc.Method) -> str:
    return f"; only runs of {method.min_duration:,} or more count" * (method.min_duration > 1)


def headline(site: xr.Dataset) -> str:
    """The site's size as one figure, such as "240,000 km²"."""
    return labels.at_least(site, "theta") + labels.figure(site, "theta")[0]


def size_paragraph(site: xr.Dataset, with_interval: bool = True) -> str:
    """The size, the record's own value where that differs, and what the measure does not say."""
    caveat = measure(site.attrs["coefficient"]).caveat
    sentences = size_sentence(site, with_interval), _observed_sentence(site), caveat
    return " ".join(filter(None, sentences))


def size_sentence(site: xr.Dataset, with_interval: bool = True) -> str:
    """What the site's θ says of its events."""
    theta, method = float(site["theta"]), method_of(site)
    if math.isinf(theta):
        return (
            f"These events are too large for {measure_name(site)} to be measured within the data."
        )
    if is_too_large(site):
        measured = f"{measure_name(site)} to be measured within the data"
        return f"These events are mostly too large for {measured}."
    if math.isnan(theta):
        return "The record does not give a size for these events."
    size, interval = labels.figure(site, "theta")
    alike = labels.size_likeness(site, float(labels.sizes_stated(site)))
    template = measure(site.attrs["coefficient"]).claim
    if site.attrs["coefficient"] == "footprint" and method.alpha == 0.5:
        template = TYPICAL_FOOTPRINT
    if labels.at_least(site, "theta") and "at least {size}" not in template:
        size = f"at least {size}"
    claim = template.format(
        size=size,
        alpha=_share(method.alpha),
        kept=_share(1 - method.alpha),
        extreme=extreme_word(site),
    )
    if labels.is_at_limit(site):
        whole = "all of the mapped area around it" if labels.is_area(site) else ""
        claim += f", which is {whole or 'the most that the data can show'}"
    elif alike:
        claim += f", {alike}"
    if not with_interval:
        return f"{claim}."
    if not interval:
        return f"{claim} (no interval)."
    interval = labels.with_units(interval, labels.sizes_shown(site))
    return f"{claim} ({percent(method.confidence)} interval: {interval})."


def extreme_word(result: xr.Dataset) -> str:
    """Such as "unusually hot": each place is held against its own record, not against the site."""
    method = method_of(result)
    adjective = titles.hazard(titles.subject_in(result), method.tail).adjective
    if adjective == "extreme" or method.thresholds or not labels.has_fit(result):
        return "extreme"
    return f"unusually {adjective}"


def rarer_sentence(site: xr.Dataset) -> str:
    """Whether the site's θ falls with rarity, and then the evidence."""
    claim, evidence = rarer_claim(site)
    return f"{claim} ({evidence})." if evidence else f"{claim}."


def rarer_claim(site: xr.Dataset) -> tuple[str, str]:
    """A claim in plain words, and the β behind it, if there is one.

    It is never about the event, which mostly grows while the ground at the site's level shrinks.
    """
    if np.isnan(site["beta"]):
        return "How the size changes for rarer events could not be estimated", ""
    value, interval = labels.figure(site, "beta")
    if not interval:
        return f"Without an interval, it is open whether {AS_RARE} shrinks", f"β = {value}"
    evidence, ground = f"β = {value}, interval {interval}", AS_RARE.capitalize()
    # Levels that never vary rule the line, and can hold a bound just above 0.
    is_unsure = int(told(site)) & (lesc.Flag.UNRELIABLE_INTERVAL | lesc.Flag.ZERO_VARIANCE)
    for verb, holds in (("shrink", site["beta_lower"] > 0), ("grow", site["beta_upper"] < 0)):
        if holds:
            return f"{ground} {f'may {verb}' if is_unsure else f'{verb}s'} with rarity", evidence
    return f"The data do not show whether {AS_RARE} shrinks", evidence


def is_too_large(site: xr.Dataset) -> bool:
    """Whether the site has no line because its events mostly reach beyond the data."""
    return bool(np.isnan(site["theta"]) and np.isinf(site.get("theta_empirical", 0.0)).mean() > 0.5)


def _observed_sentence(site: xr.Dataset) -> str:
    alone = observed_alone(site)
    return alone and f"The {alone}; the estimate also draws on milder ones."


def observed_alone(site: xr.Dataset) -> str:
    """Such as "18 events on record alone give 13 km", where the fitted line is far from that."""
    own = np.flatnonzero(np.abs(site["fit_level"].values - method_of(site).level) < 1e-9)
    if not (own.size and "theta_empirical" in site and 0 < site["theta"] < math.inf):
        return ""
    observed, fitted = labels.sizes_shown(site, "theta_empirical"), labels.sizes_stated(site)
    ratio, count = float(observed[own[0]] / fitted), float(site["n_events"][own[0]])
    if not (ratio > NOTABLE_GAP or ratio < 1 / NOTABLE_GAP):
        return ""
    size = labels.size_text(observed.values[own[0]], observed, 2, float(labels.size_limit(site)))
    alone = "more than the data can measure" if math.isinf(ratio) else size
    return f"{count:,.0f} events on record alone give {alone}"


def _threshold_and_count(site: xr.Dataset) -> tuple[float, float]:
    """The threshold of the reported level, and how many steps lie beyond it; NaN if unknown."""
    method = method_of(site)
    counts = (
        site["n_events"].values if "n_events" in site else np.full(site["threshold"].size, np.nan)
    )
    if not labels.has_fit(site):
        return float(site["threshold"][0]), float(counts[0])
    threshold, count = math.nan, math.nan
    if (fitted := np.flatnonzero(np.abs(site["fit_level"].values - method.level) < 1e-9)).size:
        threshold, count = float(site["threshold"][fitted[0]]), float(counts[fitted[0]])
    threshold = float(site.attrs.get("level_threshold", threshold))
    count = float(site.attrs.get("level_events", count))
    if math.isnan(count) and not (method.threshold_levels or labels.timing(method)):
        count = titles.events_in_record(titles.subject_in(site), method.level) or math.nan
    return threshold, count


def _variable(subject: lesc.Subject) -> str:
    removed = " and ".join(removed_parts(subject.selection))
    name = labels.in_mid_sentence(titles.variable_name(subject) or "the value")
    return f"{name} without its {removed}" if removed else name


def _share(share: float) -> str:
    return "half" if share == 0.5 else percent(share)
