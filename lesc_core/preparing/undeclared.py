"""Leave out the missing values that nobody declared: markers, and cells that never vary."""

from typing import Any

import numpy as np
import xarray as xr

from ..method import MIN_STEPS
from ..reading.formats.limits import DEFAULT_LIMITS
from ..reading.notes import Notes, listing
from ..reading.selection import Selection
from .loading import blanked
from .markers import Declared, Survey
from .steps import Steps

_SAMPLED_MAPS = 64


def without_undeclared(
    field: xr.DataArray, layers: list[xr.DataArray], selection: Selection, notes: Notes
) -> xr.DataArray:
    """Leave out markers and cells that never vary. A loaded field is changed in place."""
    if field.chunks and field.nbytes > DEFAULT_LIMITS.decoded_bytes:
        steps = Steps.of(layers, selection)
        count = min(len(steps), 4 * steps.batch, _SAMPLED_MAPS)
        sample = Survey(steps.maps(np.linspace(0, len(steps) - 1, count).astype(int)))
        if not (sample.markers(field.attrs) or sample.still_cells().any()):
            notes.add(f"Only {count} maps of so large a record were searched for markers.")
            sample.check_top(np.zeros(field.shape[1:], bool), notes)
            return field
    survey, advice = Survey(field.data), "(missing_values none keeps them)"
    if not selection.missing_values and (markers := survey.markers(field.attrs)):
        count = int(survey.counts[np.isin(survey.values, markers)].sum())
        what = f"the undeclared marker {_numbers(markers)}"
        notes.count(f"Values set to missing as {what} {advice}", count)
        found = Declared(tuple(markers)).found_in
        field = blanked(
            field, field.data.map_blocks(found, dtype=bool) if field.chunks else found(field.data)
        )
        survey = Survey(field.data)
    still = np.zeros(field.shape[1:], bool)
    if selection.missing_values != "none" and survey.present.max() >= MIN_STEPS:
        still = survey.still_cells()
    survey.check_top(still, notes)
    what = f"never vary from {_numbers(np.unique(survey.low[still]))}"
    notes.count(f"Cells left out because they {what} {advice}", still.sum())
    return blanked(field, still) if still.any() else field


def _numbers(values: Any) -> str:
    return listing((f"{value:g}" for value in values), 5)
