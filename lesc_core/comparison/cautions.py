"""What would pass for a change of climate and is none."""

import numpy as np

from ..excursions.threshold_map import same_units
from ..study import Study
from .shift import Shift

# B is beyond a threshold "nearly always" on this share of its steps.
NEARLY_ALWAYS = 0.9
SHARE_OF_PLACES = 0.1
SAME_YEARS = "cover the same years"


def mixed_sources(a: Study, b: Study) -> str:
    """Why the two, as they were given, seem to come from different models or observations."""
    first, second = a.field.attrs, b.field.attrs
    if first.get("lesc_simulated") and second.get("lesc_simulated"):
        return ""
    if _is_one_file(a, b):
        return ""
    years = [set(side.subject.years) for side in (a, b)]
    if 2 * len(years[0] & years[1]) > len(years[0] | years[1]):
        return SAME_YEARS
    if abs(np.log(a.grid.cell_size / b.grid.cell_size)) > 0.05 or not _on_like_grids(a, b):
        return "have different grids"
    credits = {first.get("lesc_credit"), second.get("lesc_credit")} - {None, ""}
    is_alike = len(credits) < 2 and same_units(a.field, b.field)
    return "" if is_alike else "come from different sources"


def bias_warning(mixed: str) -> str:
    if mixed == SAME_YEARS:
        return (
            f"The two {mixed}, so a shift between them is a difference of datasets, such as a "
            "model's bias, and not a change over time."
        )
    return f"The two {mixed}, so a model's bias would pass for a change of climate."


def source_notes(a: Study, b: Study, mixed: str) -> list[str]:
    notes = []
    if mixed:
        notes.append(bias_warning(mixed))
        notes.append("To study a change of climate, compare two periods of one model.")
    elif not _is_one_file(a, b) and a.subject.years != b.subject.years:
        notes.append(
            "The shift of the threshold is a change of climate only if both sides come from one "
            "model, or from one set of observations."
        )
    if a.subject.months and b.subject.months and a.subject.months != b.subject.months:
        notes.append("The two cover different months, so the seasons add to their differences.")
    if bool(a.subject.units) != bool(b.subject.units):
        notes.append("Only one side states its units; the other is taken to have the same.")
    return notes


def shift_notes(shift: Shift) -> list[str]:
    rates = shift.rate_b[np.isfinite(shift.frequency_ratio)]
    said = {
        "B is beyond A's threshold nearly always at {:.0%} of the places. Those steps are no "
        "extremes of B, and their size mostly reflects the region's.": rates >= NEARLY_ALWAYS,
        "B never passes A's threshold at {:.0%} of the places, so it has no such events there.": (
            rates == 0
        ),
    }
    shares = {note: holds.sum() / max(rates.size, 1) for note, holds in said.items()}
    return [note.format(share) for note, share in shares.items() if share >= SHARE_OF_PLACES]


def _is_one_file(a: Study, b: Study) -> bool:
    first, second = (side.field.attrs.get("lesc_source") for side in (a, b))
    # One set of files may hold several models.
    subsets = {side.subject.selection.get("subset") for side in (a, b)}
    return bool(first) and first == second and len(subsets) == 1


def _on_like_grids(a: Study, b: Study) -> bool:
    return a.grid.georeference.kind == b.grid.georeference.kind
