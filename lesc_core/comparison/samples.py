"""The series of a few cells, which tell how a field is stored."""

from functools import partial

import numpy as np

from ..excursions.cube import Region
from ..execution.progress import silent
from ..study import Study

SAMPLED_CELLS = 150


def spread_cells(domain: np.ndarray, count: int) -> np.ndarray:
    """About `count` cells of a domain (y, x) on an even lattice, as row-major indices.

    The lattice starts from the middle, so that it is the same whichever way the axes run.
    """
    for stride in range(round(np.sqrt(domain.sum() / count)), 1, -1):
        from_middle = (np.abs(2 * np.arange(n) - n + 1) for n in domain.shape)
        rows, columns = (twice // 2 % stride == stride // 2 for twice in from_middle)
        if 2 * (chosen := domain & rows[:, None] & columns).sum() >= count:
            return np.flatnonzero(chosen)
    return np.flatnonzero(domain)


def sampled_series(side: Study, domain: np.ndarray | None = None) -> np.ndarray:
    """The values (step, cell) of cells spread over a `domain` or its own, with NaN in the gaps."""
    series = series_at(side, spread_cells(side.domain if domain is None else domain, SAMPLED_CELLS))
    return np.where(np.isfinite(series), series, np.nan)


def series_at(side: Study, cells: np.ndarray) -> np.ndarray:
    cube = side.record.cube
    return np.vstack(cube.apply(partial(_at, cells=cells), cube.time_blocks(), silent, ""))


def _at(values: np.ndarray, region: Region, cells: np.ndarray) -> np.ndarray:
    return values[:, *np.divmod(cells, values.shape[2])]
