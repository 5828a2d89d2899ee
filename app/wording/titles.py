"""What was analysed, in words: true titles, the hazard, and how often an event comes."""

import calendar
import math
from dataclasses import fields, replace
from typing import Any, NamedTuple

import xarray as xr

from lesc_core import Selection, Subject, notation
from lesc_core.options import year_span
from lesc_core.preparing.years import months_of_year
from lesc_core.reading.notes import series_of


class Hazard(NamedTuple):
    """As in "how far the heat reaches", "the hot area" and "the hottest 1% of days"."""

    noun: str
    adjective: str
    superlative: str


HAZARDS = {
    ("temperature", "upper"): Hazard("heat", "hot", "hottest"),
    ("temperature", "lower"): Hazard("cold", "cold", "coldest"),
    ("precipitation", "upper"): Hazard("heavy precipitation", "wet", "wettest"),
    ("precipitation", "lower"): Hazard("dryness", "dry", "driest"),
    ("wind", "upper"): Hazard("strong wind", "windy", "windiest"),
    ("wind", "lower"): Hazard("calm", "calm", "calmest"),
}
# The top of a winter's temperatures is no heat, and the bottom of a summer's no cold.
OUT_OF_SEASON = {
    "upper": Hazard("warmth", "warm", "warmest"),
    "lower": Hazard("cool weather", "cool", "coolest"),
}
UNKNOWN = {
    "upper": Hazard("extremes", "extreme", "top"),
    "lower": Hazard("extremes", "extreme", "lowest"),
}
MOST_COUNTRIES = 4


def subject_in(source: xr.Dataset | Subject, side: str = "") -> Subject:
    """A result's subject. Without `side`, a comparison's is what its two sides share."""
    if isinstance(source, Subject):
        return source
    if side or "variable_a" not in source.attrs:
        return Subject.of(source, side)
    a, b = Subject.of(source, "_a"), Subject.of(source, "_b")
    shared: dict[str, Any] = {
        f.name: getattr(a, f.name)
        for f in fields(Subject)
        if getattr(a, f.name) == getattr(b, f.name)
    }
    shared["selection"] = dict(a.selection.items() & b.selection.items())
    return Subject(**shared)


def title(source: xr.Dataset | Subject, side: str = "") -> str:
    """What was analysed: the variable, season, years, region and preparation.

    Such as "Daily maximum temperature, June–July 2006–2020, France, linear trend removed".
    `side` is "_a" or "_b" of a comparison; without it, the title has what the two sides share.
    """
    subject = subject_in(source, side)
    parts = [variable_name(subject), period(subject), region(subject), *preparation(subject)]
    text = ", ".join(filter(None, parts))
    # A variable's short name, such as tas, keeps its case.
    return text[:1].upper() + text[1:] if " " in parts[0] or len(parts[0]) > 8 else text


def variable_name(subject: Subject) -> str:
    return " ".join(subject.variable.replace("_", " ").split())


def season(subject: Subject) -> str:
    """Such as "June–July" or "December–February"; empty for the whole year."""
    months = set(subject.months)
    runs = []
    for first in sorted(month for month in months if (month - 2) % 12 + 1 not in months):
        last = first
        while last % 12 + 1 in months:
            last = last % 12 + 1
        runs.append("–".join(calendar.month_name[month] for month in dict.fromkeys([first, last])))
    return series_of(runs)


def period(subject: Subject) -> str:
    """Such as "June–July 2006–2020"."""
    if not (years := subject.years):
        return season(subject)
    span = year_span((years[0], years[-1]))
    if len(years) <= years[-1] - years[0]:
        span = f"in {len(years)} of the years {span}"
    months = season(subject)
    if subject.first_month > 1 and len(subject.months) == 12:
        months = months_of_year(subject.first_month, "–")
    return f"{months} {span}".strip()


def region(subject: Subject) -> str:
    """Countries where the cells with data span them, and else those cells' bounds."""
    box = subject.extent and Selection().replace(box=subject.selection.get("box")).box
    left_out = box and notation.left_out_by(box)
    return f"{_place(subject)}, outside {left_out}" if left_out else _place(subject)


def _place(subject: Subject) -> str:
    names = subject.countries
    if len(names) > MOST_COUNTRIES:
        names = *names[: MOST_COUNTRIES - 1], f"{len(names) - MOST_COUNTRIES + 1} other countries"
    countries = series_of(names)
    if subject.whole_countries:
        return countries
    if not subject.extent:
        return ""
    west, south, east, north = subject.extent
    decimals = 0 if north - south >= 5 else 1 if north - south >= 0.5 else 2
    bounds = notation.degree_span(south, north, "NS", decimals)
    if east - west < 360:
        bounds += f" and {notation.degree_span(west, east, 'EW', decimals)}"
    chosen = subject.selection
    if "country" in chosen and not chosen.keys() & {"box", "mask"}:
        countries = countries or series_of([name.strip() for name in chosen["country"].split(",")])
    if countries:
        return f"part of {countries} ({bounds})"
    surface = "land and sea" if subject.sea_share < 0.97 else "sea"
    return f"{'land' if subject.sea_share < 0.05 else surface} at {bounds}"


def preparation(subject: Subject) -> list[str]:
    """What was done to the values, beyond what the variable's name says."""
    chosen, titled = subject.selection, Selection.declaring("in_title")
    done = [Selection.phrase(option, chosen[option]) for option in titled if option in chosen]
    return [*done, f"{subject.n_members} members pooled"] if subject.n_members > 1 else done


def hazard(subject: Subject, tail: str) -> Hazard:
    if subject.joint:
        return _joint_hazard(subject)
    if subject.quantity == "temperature" and not _holds_peak_season(subject, tail):
        return OUT_OF_SEASON[tail]
    return HAZARDS.get((subject.quantity, tail), UNKNOWN[tail])


def seasonal_steps(subject: Subject, step: str = "days") -> str:
    """The steps that were ranked, such as "June–July days"; `step` serves if none is recorded."""
    steps, months = subject.step or step, season(subject)
    if subject.window > 1:
        steps = f"{subject.window}-{steps.removesuffix('s').removeprefix('time ')} spells"
        return f"{steps} in {months}" if months else steps
    return f"{steps} in {months}" if " " in months else f"{months} {steps}".strip()


def events_in_record(subject: Subject, level: float) -> int:
    """How many steps lie beyond the quantile of this level, if no values tie."""
    return subject.n_steps - math.ceil(subject.n_steps * level * (1 - 1e-12))


def frequency(subject: Subject, count: float, before: str = "") -> str:
    """Such as "18 days in 30 years". It is empty for no events, and is never a return period."""
    if not (subject.n_steps and count >= 1):
        return ""
    # Running windows overlap, so their count is not that of separate spells.
    number = f"{'ending on ' if subject.window > 1 else ''}{before}{count:,.0f}"
    if subject.n_years < 1.5 or subject.step in ("years", "time steps"):
        return f"{number} of {subject.n_steps:,} {subject.step}"
    steps = subject.step if round(count) > 1 else subject.step.removesuffix("s")
    years = "years of all members" if subject.n_members > 1 else "years"
    return f"{number} {steps} in {subject.n_years:,.0f} {years}"


def _joint_hazard(subject: Subject) -> Hazard:
    first, second = (
        hazard(replace(subject, quantity=quantity, joint=()), tail)
        for quantity, _, tail in (one.rpartition(" ") for one in subject.joint)
    )
    if first == second or "extreme" in (first.adjective, second.adjective):
        return Hazard("joint extremes", "extreme", "jointly most extreme")
    return Hazard(
        f"{first.noun} with {second.noun}",
        f"{first.adjective} and {second.adjective}",
        f"jointly {first.superlative} and {second.superlative}",
    )


def _holds_peak_season(subject: Subject, tail: str) -> bool:
    if "deseasonalise" in subject.selection or subject.step == "years":
        return tail == "lower"
    is_southern = bool(subject.extent) and subject.extent[1] + subject.extent[3] < 0
    peak = {7, 8} if (tail == "upper") != is_southern else {1, 2}
    return not subject.months or bool(peak & set(subject.months))
