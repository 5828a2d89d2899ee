"""What would pass for a change of climate and is none, or would hide one."""

from collections.abc import Sequence

import numpy as np

from ..excursions.threshold_map import same_units
from ..reading.coordinates.times import seconds_of
from ..reading.notes import WARNING
from ..reading.selection import Selection, removed_parts
from ..study import Study
from .periods import are_detrended_apart
from .shift import Shift

# B is beyond a threshold "nearly always" on this share of its steps.
NEARLY_ALWAYS = 0.9
SHARE_OF_PLACES = 0.1
SAME_YEARS = "cover the same years"


def of_sources(a: Study, b: Study, samples: Sequence[np.ndarray]) -> tuple[str, list[str]]:
    """Why the two, as they were given, seem to come from different models or observations, if they
    do; and cautions on two periods of one record. `samples` are each side's `sampled_series`."""
    _, ours, theirs = np.intersect1d(
        seconds_of(a.field["time"]), seconds_of(b.field["time"]), return_indices=True
    )
    first, second = samples[0][ours], samples[1][theirs]
    is_one_file = _is_one_file(a, b)
    lengths = [np.unique(seconds_of(side.field["time"])).size for side in (a, b)]
    are_periods = ours.size < max(lengths) and a.field.name == b.field.name
    overlap = are_periods and ours.size and (is_one_file or np.array_equal(first, second, True))
    cautions = []
    if overlap:
        cautions.append(
            f"The two periods overlap: {ours.size:,} {a.subject.step} "
            f"({ours.size / min(lengths):.0%} of the shorter) are on both sides, which hides part "
            "of any change; choose periods that lie apart."
        )
    chosen = [_selection(side) for side in (a, b)]
    if is_one_file and are_detrended_apart(*chosen):
        cautions.append(
            f"Each period had its own {' and '.join(removed_parts(chosen[0].changed()))} removed, "
            "so the whole step between their means passes for a shift; give both the same "
            "trend_years to prepare them as one record."
        )
    return "" if overlap or is_one_file else _mixed(a, b), [WARNING + one for one in cautions]


def bias_warning(mixed: str) -> str:
    if mixed == SAME_YEARS:
        return (
            f"The two {mixed}, so a shift between them is a difference of datasets, such as a "
            "model's bias, and not a change over time."
        )
    return f"The two {mixed}, so a model's bias would pass for a change of climate."


def source_notes(a: Study, b: Study, mixed: str) -> list[str]:
    """What to know before reading the shift of the threshold as a change of climate."""
    notes = []
    if mixed:
        notes.append(bias_warning(mixed))
        notes.append("To study a change of climate, compare two periods of one model.")
    elif not _is_one_file(a, b) and a.subject.years != b.subject.years:
        notes.append(
            "The shift of the threshold is a change of climate only if both sides come from one "
            "model, or from one set of observations."
        )
        if all("detrend" in side.subject.selection for side in (a, b)):
            notes.append("Each side lost its own trend and kept its mean, so the shift remains.")
    if a.subject.months and b.subject.months and a.subject.months != b.subject.months:
        notes.append("The two cover different months, so the seasons add to their differences.")
    if bool(a.subject.units) != bool(b.subject.units):
        notes.append("Only one side states its units; the other is taken to have the same.")
    return notes


def shift_notes(shift: Shift, names: tuple[str, str]) -> list[str]:
    """Where B passes A's threshold nearly always, or never."""
    (first, second), rates = names, shift.rate_b[np.isfinite(shift.frequency_ratio)]
    always, never = (one.sum() / max(rates.size, 1) for one in (rates >= NEARLY_ALWAYS, rates == 0))
    notes = []
    if always >= SHARE_OF_PLACES:
        notes.append(
            f"{second} is beyond the threshold of {first} nearly always at {always:.0%} of the "
            "places. Those are no extremes to it, and their size mostly reflects the region's."
        )
    if never >= SHARE_OF_PLACES:
        notes.append(
            f"{second} never passes the threshold of {first} at {never:.0%} of the places, so it "
            "has no such events there."
        )
    return notes


def _mixed(a: Study, b: Study) -> str:
    first, second = a.field.attrs, b.field.attrs
    if first.get("lesc_simulated") and second.get("lesc_simulated"):
        return ""
    years = [set(side.subject.years) for side in (a, b)]
    if 2 * len(years[0] & years[1]) > len(years[0] | years[1]):
        return SAME_YEARS
    kinds = {side.grid.georeference.kind for side in (a, b)}
    if abs(np.log(a.grid.cell_size / b.grid.cell_size)) > 0.05 or len(kinds) > 1:
        return "have different grids"
    credits = {first.get("lesc_credit"), second.get("lesc_credit")} - {None, ""}
    is_alike = len(credits) < 2 and same_units(a.field, b.field)
    return "" if is_alike else "come from different sources"


def _is_one_file(a: Study, b: Study) -> bool:
    first, second = (side.field.attrs.get("lesc_source") for side in (a, b))
    # One set of files may hold several models.
    subsets = {side.subject.selection.get("subset") for side in (a, b)}
    return bool(first) and first == second and len(subsets) == 1


def _selection(side: Study) -> Selection:
    known = {
        name: text for name, text in side.subject.selection.items() if name in Selection.names()
    }
    return Selection.from_mapping(known)
