"""Which cells and time steps of a field hold enough data to be analysed."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import DataError
from ..execution.parallel import kernel
from ..execution.progress import Progress
from .cube import Cube, Region

STAGE = "Checking the data"


@dataclass(frozen=True, eq=False)
class Domain:
    """`cells` (y, x) marks the cells kept, `steps` lists the time steps kept."""

    cells: np.ndarray
    steps: np.ndarray
    n_present: np.ndarray
    notes: tuple[str, ...]


def find_domain(cube: Cube, progress: Progress) -> Domain:
    """Drop wholly empty steps, then cells missing on more than half of the others."""
    if 0 in cube.values.shape:
        raise DataError("The field is empty; check the selection of times and area.")
    n_present = np.zeros(cube.values.shape[1:], np.int64)

    def count(survey: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        np.add(n_present, survey[0], out=n_present)
        return survey[1]

    filled: list[Any] = cube.apply(_survey, cube.time_blocks(), progress, STAGE, count)
    steps = np.flatnonzero(np.concatenate(filled))
    if steps.size == 0:
        raise DataError("Every value of this variable is missing; choose another variable or area.")
    if steps.size == 1:
        raise DataError(
            "The field has only one time step with data, and extremes are defined over time; "
            "use a record of several hundred steps or more."
        )
    cells = 2 * n_present >= steps.size
    if cells.sum() < 2:
        raise DataError(
            "Fewer than two cells have data on at least half of the time steps; "
            "choose a period or area with fewer gaps."
        )
    counts = {
        "Dropped wholly empty time steps": cube.values.shape[0] - steps.size,
        "Dropped cells that are missing over half the time": (~cells & (n_present > 0)).sum(),
        "Cells with gaps, outside the domain on those steps": (n_present[cells] < steps.size).sum(),
    }
    notes = tuple(f"{what}: {count:,}." for what, count in counts.items() if count)
    return Domain(cells, steps, n_present, notes)


def _survey(values: np.ndarray, region: Region) -> tuple[np.ndarray, np.ndarray]:
    present, filled = _count_present(np.ascontiguousarray(values).reshape(len(values), -1))
    compact = present.astype(np.min_scalar_type(len(values)))
    return compact.reshape(values.shape[1:]), filled


@kernel
def _count_present(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of `values` (step, cell): each cell's count of finite ones, and which steps have any."""
    per_cell = np.zeros(values.shape[1], np.int32)
    filled = np.zeros(values.shape[0], np.bool_)
    for step in range(values.shape[0]):
        found = np.int32(0)
        for cell in range(values.shape[1]):
            present = np.int32(abs(values[step, cell]) < np.inf)
            per_cell[cell] += present
            found |= present
        filled[step] = found != 0
    return per_cell, filled
