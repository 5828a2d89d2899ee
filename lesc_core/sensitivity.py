"""How much a size owes to the grid: the same estimate on cells twice as wide."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import xarray as xr

from .errors import OptionError
from .excursions.thresholds import rarity
from .execution.progress import Progress, part, silent
from .method import Method
from .preparing.regions import coarsen
from .reading.notes import Notes
from .results import Fit
from .study import Study

# Raise this when a cached number would change.
SENSITIVITY_VERSION = 1
MOST_SITES = 400
LEAST_CELLS = 6
GOLDEN = (5**0.5 - 1) / 2


def grid_sensitivity(
    study: Study,
    method: Method,
    coefficients: Sequence[str] | None = None,
    progress: Progress = silent,
) -> xr.DataArray:
    """The factor by which θ changes when blocks of 2 × 2 cells are averaged, as by `coarsen=2`.

    Averaging smooths the outlines of patches. A measure that follows their length, as θ₅ does,
    grows with the cells unless the field is smooth already.

    Parameters
    ----------
    study, method
        The field, and what is estimated. Nothing is resampled.
    coefficients
        Their names; by default the method's own.
    progress
        Called with the share done.

    Returns
    -------
    xarray.DataArray
        Along `coefficient`: θ on the wider cells over θ on the field's own, as the median of up to
        400 sites spread over the domain. It is NaN where most sites have no finite θ. For the
        footprint it is a ratio of radii.

    Examples
    --------
    >>> import lesc_core as lesc
    >>> study = lesc.Study(lesc.simulate_matern(1000, (24, 24), correlation_range=10))
    >>> bool(0.9 < lesc.grid_sensitivity(study, lesc.Method()).item() < 1.2)
    True
    """
    found = line_changes(study, method, coefficients or [method.coefficient], progress)
    ratios = [change.at(method.level) for change in found.values()]
    attrs = {"long_name": "theta on cells twice as wide over theta", "units": "1"}
    return xr.DataArray(ratios, {"coefficient": list(found)}, name="ratio", attrs=attrs)


@dataclass(frozen=True, eq=False)
class LineChange:
    """What wider cells add to the intercept and slope of each site's line, as (site, term)."""

    terms: np.ndarray

    def at(self, level: float) -> float:
        """The median factor on θ at this level; NaN if most sites have no line."""
        changes = self.terms @ [1, rarity(level)]
        known = np.isfinite(changes)
        return float(np.exp(np.median(changes[known]))) if 2 * known.sum() > known.size else np.nan


def line_changes(
    study: Study, method: Method, names: Sequence[str], progress: Progress = silent
) -> dict[str, LineChange]:
    """What `grid_sensitivity` is read from at any level, for each of these coefficients."""
    if min(study.field.shape[1:]) < LEAST_CELLS:
        raise OptionError(
            f"The grid is under {LEAST_CELLS} cells across, too few to average into wider ones; "
            "choose a larger region."
        )
    if study.record.has_threshold_map:
        raise OptionError("A threshold map has no values for wider cells; use quantiles instead.")
    wider, found = cache(partial(_wider, study)), {}
    plain = method.replace(n_boot=0, seed=0, block_length=1, interval="calibrated")
    for index, name in enumerate(names):
        own = plain.replace(coefficient=name)
        report = part(progress, index / len(names), (index + 1) / len(names))
        key = f"sensitivity {SENSITIVITY_VERSION} {study.key(own, part(report, 0, 0))}"
        stored = study.cache.get_or_compute(
            key, partial(_changes, study, wider, own, report), report
        )
        found[name] = LineChange(stored["terms"].values)
    return found


def _wider(study: Study) -> Study:
    return Study(coarsen(study.field.astype(study.record.cube.dtype, copy=False), 2, Notes()))


def _changes(
    study: Study, wider: Callable[[], Study], method: Method, progress: Progress
) -> xr.Dataset:
    """The lines of some wide cells, less those of one of the field's own cells in each."""
    fitters = [study.fitter(method), wider().fitter(method, part(progress, 0, 0.4))]
    own, wide = (fitter.sets.domain for fitter in fitters)
    rows, cols = np.nonzero(own[: 2 * wide.shape[0], : 2 * wide.shape[1]])
    blocks, first = np.unique(rows // 2 * wide.shape[1] + cols // 2, return_index=True)
    kept = np.flatnonzero(wide.reshape(-1)[blocks])
    # Steps of the golden ratio, since even ones could fall into a few columns.
    kept = kept[np.argsort(np.arange(kept.size) * GOLDEN % 1)[:MOST_SITES]]
    cells, lines = ((rows * own.shape[1] + cols)[first[kept]], blocks[kept]), []
    for grid, (fitter, sites) in enumerate(zip(fitters, cells, strict=True)):
        batches = fitter.fit(np.sort(sites), part(progress, 0.4 + 0.3 * grid, 0.7 + 0.3 * grid))
        fits = Fit.of(fitter, batches).sites
        lines.append(fits["line"][fits["cell"].searchsorted(sites)])
    return xr.Dataset({"terms": (("site", "term"), lines[1] - lines[0])})
