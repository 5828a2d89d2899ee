"""How long extremes last, in plain words: mean spells, and the events of a catalogue."""

import math
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import lesc_core as lesc

from . import dates, labels, titles
from .rounding import format_number

SIMULATED = "The data are simulated."
FEW_SPELLS = 10


def extremes_label(result: xr.Dataset) -> str:
    """What counts as extreme in a result of one level: "the hottest 1% of June–July days"."""
    method, subject = labels.method_of(result), titles.subject_in(result)
    if not result.attrs["fixed_thresholds"]:
        label = labels.ranked_label(method.level, method.tail, subject)
        years = "–".join(map(str, method.reference_period or ()))
        return f"{label} of {years}" if years else label
    given = result.attrs.get("fixed_threshold")
    limit = "the threshold" if given is None else labels.given_text(float(given), subject)
    return f"{titles.seasonal_steps(subject)} {labels.beyond(method)} {limit}"


def spell_sentence(spells: xr.Dataset, cell: tuple[int, int], place: str | None = None) -> str:
    """The mean spell at one cell of `mean_spell`, with its interval."""
    site = spells.isel(dict(zip(spells["spell"].dims, cell, strict=True)))
    subject, where = titles.subject_in(site), f"At {place}" if place else "Here"
    spell, lower, upper = (float(site[name]) for name in ("spell", "spell_lower", "spell_upper"))
    if not math.isfinite(spell):
        return f"{where}, no run of {extremes_label(site)} was seen to end, so none has a length."
    text = f"{where}, {extremes_label(site)} come in runs of {spell:.1f} {subject.step} on average"
    count = int(site["n_spells"])
    basis = (
        f"from {'only ' if count < FEW_SPELLS else ''}{dates.duration(count, 'runs')} seen to end"
    )
    if not math.isnan(lower):
        confidence = labels.percent(site.attrs["confidence"])
        basis = f"{confidence} interval: {lower:.1f} to {upper:.1f}; {basis}"
    return " ".join(filter(None, [f"{text} ({basis}).", _window_sentence(subject)]))


def spell_map_sentence(spells: xr.Dataset) -> str:
    subject, known = titles.subject_in(spells), spells["spell"].values
    if not (known := known[np.isfinite(known)]).size:
        return "No run of extremes was seen to end, so none has a length."
    low, median, high = np.quantile(known, [0.1, 0.5, 0.9], method="inverted_cdf")
    sentences = [
        f"At the median place, {extremes_label(spells)} come in runs of {median:.1f} "
        f"{subject.step} on average; the middle 80% of places lie between {low:.1f} and "
        f"{high:.1f}.",
        _window_sentence(subject),
        SIMULATED if labels.is_simulated(spells) else "",
    ]
    return " ".join(filter(None, sentences))


def catalogue_sentence(table: pd.DataFrame, reaching: str = "") -> str:
    """How many events a catalogue has, and the story of its first; `reaching` names its filter."""
    about = described(table)
    if table.empty:
        return f"No event of {extremes_label(about)} reaches {reaching or 'this place'}."
    count = f"{dates.duration(len(table), 'events')} among {extremes_label(about)}"
    if reaching:
        count += f" reached {reaching}; each is described as a whole, wherever it went"
    sentences = [
        f"{count}.",
        f"The largest: {event_sentence(table.iloc[0], about)}",
        SIMULATED if labels.is_simulated(about) else "",
    ]
    return " ".join(filter(None, sentences))


def described(table: pd.DataFrame) -> xr.Dataset:
    """A catalogue's attributes, in the form that the wording of results takes."""
    return xr.Dataset(attrs=table.attrs)


def event_sentence(event: Any, about: xr.Dataset) -> str:
    """One row of a catalogue."""
    subject = titles.subject_in(about)
    span, peak = (dates.when(*ends, subject.step) for ends in _ends(event))
    text = f"{span} ({dates.duration(event.steps, subject.step)})"
    text += f" covered {area_text(event.peak_area, about)}"
    if event.steps > 1:
        text += f" at its peak on {peak}, and swept {area_text(event.swept_area, about)}"
    if "lesc_joint" not in about.attrs:
        value = labels.value_text(event.extreme_value, subject)
        text += f"; its most extreme value anywhere was {value}"
    cuts = {
        "meets the edge of the data": event.cut_by_edge,
        "touches the start or end of a season, or another break in time": event.cut_by_break,
    }
    if reasons := " and ".join(reason for reason, holds in cuts.items() if holds):
        more = {"larger": event.cut_by_edge, "longer": event.cut_by_break}
        how = " and ".join(word for word, holds in more.items() if holds)
        return f"{text}. It {reasons}, so it may have been {how}."
    return f"{text}."


def cut_label(event: Any) -> str:
    cuts = {"edge": event.cut_by_edge, "time": event.cut_by_break}
    return ", ".join(word for word, holds in cuts.items() if holds)


def area_unit(about: xr.Dataset) -> str:
    length = about.attrs["distance_units"]
    return "cells" if length in ("", "cells") else f"{length}²"


def area_text(area: float, about: xr.Dataset) -> str:
    return f"{area_number(area)} {area_unit(about)}"


def area_number(area: float) -> str:
    return f"{area:.0f}" if 1 <= area < 100 else format_number(area)


def _ends(event: Any) -> list[tuple[Any, Any]]:
    return [(event.start, event.end), (event.peak_date, None)]


def _window_sentence(subject: "lesc.Subject") -> str:
    if subject.window == 1:
        return ""
    return (
        f"That counts the {subject.step} on which a window of {subject.window} ends; the weather "
        f"behind a run spans {subject.window - 1} more."
    )
