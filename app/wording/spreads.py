"""The spread in plain words. A `site` is one cell of its result."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from lesc_core import Flag

from . import durations, labels, sentences, titles
from .cautions import caution_sentence, told
from .rounding import beside, format_at_most, format_number, rounded
from .story import KeyFigure, Rows, Story, simulated_sentence

TITLE = "How much wider is a rare event?"


class LevelNames(NamedTuple):
    """Such as "top 10%", "top-10% ground" and "top-10% days"."""

    level: str
    ground: str
    steps: str


def level_names(spread: xr.Dataset) -> tuple[LevelNames, LevelNames]:
    """Those of the outline, and of the rare steps."""
    method, subject = labels.method_of(spread), titles.subject_in(spread)
    steps = "spells" if subject.window > 1 else subject.step or "time steps"
    if not spread.attrs["fixed_thresholds"]:
        end = "top" if method.tail == "upper" else "lowest"
        shares = (labels.percent(1 - spread.attrs[name]) for name in ("outline_level", "level"))
        mild, rare = (
            LevelNames(f"{end} {one}", f"{end}-{one} ground", f"{end}-{one} {steps}")
            for one in shares
        )
        return mild, rare
    limits = ["the milder threshold", "the more extreme threshold"]
    if method.thresholds:
        ordered = sorted(method.thresholds, reverse=method.tail == "lower")
        limits = [labels.given_text(ordered[end], subject) for end in (0, -1)]
    beyond = (f"{labels.beyond(method)} {limit}" for limit in limits)
    mild, rare = (LevelNames(one, f"ground {one}", f"{steps} {one}") for one in beyond)
    return mild, rare


def figure(site: xr.Dataset, name: str, times: str = "×") -> tuple[str, str]:
    """The ratio with `times` after it or an area with its unit, and its interval if it has one."""
    value, lower, upper = (float(site[name + end]) for end in ("", "_lower", "_upper"))
    if name == "ratio":
        text, low, high = rounded(value, lower, upper, 1.0)
        text, high = text + times, format_number(upper, 2) if upper >= 10 else high
    else:
        at_least, most = _is_cut_off(site, name), site.attrs["domain_area"]
        text, low, high = rounded(value, lower, upper, most=most, is_lower_bound=at_least)
        text = f"{'≥ ' * at_least}{text} {durations.area_unit(site)}"
    return text, "" if np.isnan(lower) else f"{low} to {high}"


def _is_cut_off(site: xr.Dataset, name: str) -> bool:
    """Whether so many patches behind this area meet the data's edge that it has no upper limit."""
    share = site[name.replace("area", "cut_off_share")]
    return bool(share > 1 - labels.method_of(site).alpha and not site["at_coast"])


def area_text(spread: xr.Dataset, area: float) -> str:
    return f"{format_at_most(area, 2, spread.attrs['domain_area'])} {durations.area_unit(spread)}"


def beside_beta(spread: xr.Dataset) -> str:
    """One sentence on a site or a map, to follow one on β; empty if it would say nothing."""
    ratios = spread["ratio"].values[is_telling(spread)]
    if not ratios.size:
        return ""
    mild, rare = level_names(spread)
    opening = f"On {rare.steps}, {mild.ground} covers"
    if spread["ratio"].ndim:
        return f"{opening} a median {_median(ratios)}× its usual area."
    ratio, interval = figure(spread, "ratio")
    doubt = "" if _is_established(spread) else ", perhaps by chance"
    return f"{opening} {ratio} its usual area{f' ({interval}{doubt})' if interval else ''}."


def slide_figure(site: xr.Dataset) -> KeyFigure:
    """The ratio, the words that follow it, and its interval in small print."""
    (mild, rare), (ratio, interval) = level_names(site), figure(site, "ratio")
    within = ", within the data" if int(site["flags"]) & Flag.DOMAIN_LIMITED else ""
    doubt = "" if _is_established(site) else ", so perhaps chance"
    grown = f"the usual {mild.ground} on {rare.steps}{within}"
    return KeyFigure(ratio, grown, interval and f"{labels.interval_label(site, interval)}{doubt}")


def site_story(site: xr.Dataset, place: str | None = None) -> Story:
    where, (mild, rare) = f"At {place}" if place else "Here", level_names(site)
    if not is_telling(site):
        return Story(TITLE, f"{where}, {_why_silent(site)}.")
    (ratio, interval), usual, area = (figure(site, n) for n in ("ratio", "usual_area", "area"))
    figures = [
        KeyFigure(value, label, labels.interval_label(site, bounds))
        for (value, bounds), label in (
            ((ratio, interval), "Spread, our extension"),
            (area, f"Patch on {rare.steps}"),
        )
    ]
    alpha = labels.method_of(site).alpha
    typically = "typically" if alpha == 0.5 else f"at its {alpha:g}-quantile"
    headline = (
        f"{where}, the unbroken {mild.ground} {typically} covers {area[0]} on {rare.steps}: "
        f"{figure(site, 'ratio', ' times')[0]} its {usual[0]} on {mild.steps}"
    )
    if interval:
        headline += f" ({labels.interval_label(site, interval)} times)"
    chance = "" if _is_established(site) or not interval else "That difference may be chance."
    return Story(
        TITLE, f"{headline}.", figures, [chance, _basis(site), _timing(site)], _cautions(site)
    )


def map_story(spread: xr.Dataset) -> Story:
    (mild, rare), known = level_names(spread), is_telling(spread)
    if not known.any():
        return Story(TITLE, f"There is no spread to map: {_why_silent(spread)}.")
    ratios, lower = spread["ratio"].values[known], spread["ratio_lower"].values[known]
    median = _median(ratios)
    wider = f"It is larger at {sentences.share_of_places(ratios > 1)}"
    if np.isfinite(lower).any():
        wider += f", and significantly so at {sentences.share_that_holds(lower > 1)}"
    return Story(
        TITLE,
        f"At the median place, the unbroken {mild.ground} covers {median} times as much on "
        f"{rare.steps} as on {mild.steps}.",
        [KeyFigure(f"{median}×", "Spread, median over the map")],
        [f"{wider}.", _timing(spread)],
        _cautions(spread),
    )


def site_rows(site: xr.Dataset) -> Rows:
    subject = titles.subject_in(site)
    rows: Rows = [
        (
            "Events",
            labels.threshold_heading(labels.method_of(site)),
            "Number",
            "Episodes",
            "Patch",
            "At the data's edge",
        )
    ]
    for names, prefix, limit in zip(
        level_names(site), ("usual_", ""), ("outline_", ""), strict=True
    ):
        area, interval = figure(site, f"{prefix}area")
        rows.append(
            (
                names.steps,
                labels.value_text(float(site[f"{limit}threshold"]), subject),
                *(f"{int(site[prefix + count]):,}" for count in ("n_events", "n_episodes")),
                f"{area} ({interval})" if interval else area,
                f"{float(site[f'{prefix}cut_off_share']):.0%}",
            )
        )
    return rows


def _timing(spread: xr.Dataset) -> str:
    timing = labels.timing(labels.method_of(spread))
    return timing and f"Both the ground and the steps are extreme{timing}."


def _median(ratios: np.ndarray) -> str:
    return beside(float(np.quantile(ratios, 0.5, method="inverted_cdf")), 1, 1)


def is_telling(spread: xr.Dataset) -> np.ndarray:
    """Where there is a ratio, and it is not 1 merely because the two levels are the same."""
    thresholds = spread["threshold"].values, spread["outline_threshold"].values
    return np.isfinite(spread["ratio"].values) & np.not_equal(*thresholds)


def _why_silent(spread: xr.Dataset) -> str:
    if np.isnan(spread["ratio"]).all():
        return f"the record has no {level_names(spread)[1].steps}; choose milder ones"
    return "the outline has the events' own threshold; choose rarer events or a milder outline"


def _is_established(site: xr.Dataset) -> bool:
    is_apart = site["ratio_lower"] > 1 or site["ratio_upper"] < 1
    return bool(is_apart) and not int(site["flags"]) & Flag.UNRELIABLE_INTERVAL


def _basis(site: xr.Dataset) -> str:
    count, episodes = int(site["n_events"]), int(site["n_episodes"])
    separate = f"{episodes:,} separate episode{'s' * (episodes != 1)}"
    return f"The {level_names(site)[1].steps} on record number {count:,}, in {separate}."


def _cautions(spread: xr.Dataset) -> list[str]:
    return [caution_sentence(told(spread)), simulated_sentence(spread)]
