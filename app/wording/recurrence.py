"""In how many years extremes come, and how large a year's largest patch is, in plain words."""

import math

import numpy as np
import xarray as xr

from lesc_core import Subject

from . import exposure, labels, titles
from .durations import area_number, area_text, area_unit, extremes_label
from .exposure import ENDS, share_text
from .rounding import format_number, rounded
from .story import KeyFigure, Rows, Story, simulated_sentence

TITLE = "How often does it happen?"
YEARS = {"typical_patch": ("a", "typical year"), "one_in_ten_patch": ("the", "worst year of ten")}
SIZES = {name: " ".join(words) for name, words in YEARS.items()}
# A patch with this share of the region's largest unbroken part has no room to grow.
FULL = 0.9


def story(found: xr.Dataset) -> Story:
    """The years with an event at the median place, and the sizes of the largest patch."""
    chance = found["yearly_chance"].values
    median = chance == np.nanquantile(chance, 0.5, method="lower")
    count, total = (
        int(found[name].values[median][0]) for name in ("years_with_event", "years_observed")
    )
    low, high = np.nanquantile(chance, [0.1, 0.9], method="inverted_cdf")
    spread = f"middle 80% of places: {share_text(low)} to {share_text(high)} of years"
    figure = KeyFigure(f"{count} of {total} years", "At the median place", spread)
    details = [sizes_sentence(found), exposure.meaning_sentence(found), *year_sentences(found)]
    cautions = [
        trend_caution(found),
        coverage_caution(found),
        filled_caution(found),
        outside_caution(found),
        simulated_sentence(found),
    ]
    headline = _claim(found, "At the median place", count, total)
    figures, trend = [figure, *size_figures(found)], found.attrs["trend"]
    brief = f"{(events := extremes_label(found))[0].upper()}{events[1:]} came that often"
    if mistaken := _mistaken(found):
        brief += f"; it does not mean {mistaken}"
    warning = (
        ""
        if trend == "none"
        else f"Extremes are {'growing' if trend == 'rising' else 'shrinking'}."
    )
    return Story(
        TITLE, headline, figures, details, cautions, brief=f"{brief}.", brief_caution=warning
    )


def site_story(found: xr.Dataset, place: str | None = None) -> Story | None:
    """The count of years at the site of a `how_often` or a `trend`, with its interval."""
    if "site_event" not in found:
        return None
    count, total = int(found["site_event"].sum()), int(found["site_event"].count())
    where = f"At {place or 'the site'}"
    if not total:
        return Story(TITLE, f"{where}, no whole year has enough data to be counted.")
    _, lower, upper = (share_text(float(found[f"site_chance{end}"])) for end in ENDS)
    interval = labels.interval_label(found, f"{lower} to {upper} of years")
    figure = KeyFigure(f"{count} of {total} years", "At the site", interval)
    return Story(TITLE, _claim(found, where, count, total), [figure], [f"{interval}."])


def mistaken_period(level: float, subject: Subject) -> str:
    """Such as "once in 100 years", which level 0.99 is taken for; empty where nobody would."""
    if level < 0.9 or not subject.n_years or subject.n_steps < 1.5 * subject.n_years:
        return ""
    return f"once in {1 / (1 - level):,.0f} years"


def size_figures(found: xr.Dataset) -> list[KeyFigure]:
    """Those of `SIZES` that the record is long enough for."""
    figures = []
    for name, (_, year) in YEARS.items():
        size, lower, upper = (float(found[name + end]) for end in ENDS)
        if math.isnan(size):
            continue
        most = found.attrs["largest_possible_patch"]
        value, low, high = rounded(size, lower or math.nan, upper, most=most)
        high = "beyond the record" if math.isnan(upper) else high
        interval = f"{low if lower > 0 else 0} to {high}" if upper else ""
        value = f"{value if size else 0} {area_unit(found)}"
        interval = interval and labels.interval_label(found, interval)
        figures.append(KeyFigure(value, f"Largest patch, {year}", interval))
    return figures


def sizes_sentence(found: xr.Dataset) -> str:
    told = [
        f"{one.value} in {year}{f' ({one.interval})' if one.interval else ''}"
        for one, year in zip(size_figures(found), SIZES.values(), strict=False)
    ]
    short = "" if told[1:] else " The record is too short to show the worst year of ten."
    return f"T{patch_name(found)[1:]} covers {', and at least '.join(told)}.{short}"


def year_rows(found: xr.Dataset, dates: list[str], count: int) -> Rows:
    """A header, and the years of the largest patches; `dates` has a text for every year."""
    rows: Rows = [("Worst years", f"Largest patch ({area_unit(found)})", "Mean extreme share")]
    patches, shares = found["largest_patch"].values, found["mean_share"].values
    for year in np.argsort(-patches, kind="stable")[: min(count, np.count_nonzero(patches))]:
        rows.append((dates[year], area_number(patches[year]), percent_text(shares[year])))
    return rows


def percent_text(share: float) -> str:
    return f"{format_number(100 * share, 2)}%"


def patch_name(found: xr.Dataset, with_place: bool = True) -> str:
    """Such as "the year's largest hot patch in France"."""
    adjective = titles.hazard(titles.subject_in(found), found.attrs["tail"]).adjective
    return f"the year's largest {adjective} patch{in_region(found) * with_place}"


def in_region(found: xr.Dataset) -> str:
    """Such as " in France"; empty for a region that has no name."""
    return "" if (place := exposure.whole_name(found)) == "the mapped area" else f" in {place}"


def year_sentences(found: xr.Dataset) -> list[str]:
    """How the patches were measured, and how the years were counted where that is not plain."""
    count, members = found.attrs["n_incomplete_years"], titles.subject_in(found).n_members
    dropped = "One incomplete year is" if count == 1 else f"{count} incomplete years are"
    return [
        "A patch is unbroken extreme ground on one time step, and ends at the region's edge.",
        exposure.year_start_sentence(found),
        f"{dropped} left out." if count else "",
        f"Each of the {members} members has years of its own." if members > 1 else "",
    ]


def years_filled(found: xr.Dataset) -> int:
    return int((found["largest_patch"] >= FULL * found.attrs["largest_possible_patch"]).sum())


def filled_caution(found: xr.Dataset) -> str:
    if 5 * (count := years_filled(found)) < (total := found.attrs["n_years"]):
        return ""
    most = area_text(found.attrs["largest_possible_patch"], found)
    return (
        f"In {count} of {total} years the patch nearly fills the {most} of unbroken ground, and so "
        "cannot be larger; a rarer level or a wider region shows more."
    )


def coverage_caution(found: xr.Dataset) -> str:
    least, most = float(found["observed"].min()), float(found["observed"].max())
    if least >= 0.9 * most:
        return ""
    return (
        f"The data cover {share_text(least)} of the region in one year and {share_text(most)} in "
        "another, and gaps make patches look small."
    )


def outside_caution(found: xr.Dataset) -> str:
    is_cut = found.attrs["outside_area_share"] >= exposure.NEGLIGIBLE
    return exposure.outside_sentence(found) if is_cut else ""


def trend_caution(found: xr.Dataset) -> str:
    if (trend := found.attrs["trend"]) == "none":
        return ""
    verb, error = ("growing", "understate") if trend == "rising" else ("shrinking", "overstate")
    return f"Extremes have been {verb} in this region, so these past years may {error} the next."


def _mistaken(found: xr.Dataset) -> str:
    is_fixed = found.attrs["fixed_thresholds"]
    return "" if is_fixed else mistaken_period(found.attrs["level"], titles.subject_in(found))


def _claim(found: xr.Dataset, where: str, count: int, total: int) -> str:
    subject = titles.subject_in(found)
    years = f"{total} years{' of all members' * (subject.n_members > 1)}"
    text = f"{where}, {extremes_label(found)} came in {count or 'none'} of {years}"
    if count > 1 and total >= 1.5 * count:
        text += f": about one year in {total / count:.0f}"
    if not (mistaken := _mistaken(found)):
        return f"{text}."
    if count * 0.75 > total * (1 - found.attrs["level"]) and count > 1:
        return f"{text}, not {mistaken}."
    return f"{text}; the level counts {subject.step}, and does not mean {mistaken}."
