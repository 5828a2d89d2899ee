"""A site's footprint, beside a dated event of that size."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from .._parameters import documented
from ..excursions.sets import ExcursionSets
from ..excursions.thresholds import nearest_level
from ..execution.progress import Progress
from ..method import Method
from ..reading.coordinates.breaks import follows
from ..study import Study
from .typical import TypicalEvent, typical_event


@dataclass(frozen=True, eq=False)
class SiteFootprint:
    """The site's `result` for the footprint, and the `event` nearest to it in area, if any.

    The event took place at `time`, and is one of the fit `level` nearest to the one asked for.
    The site's events of that level come in `n_spells` runs of consecutive steps.
    """

    result: xr.Dataset
    event: TypicalEvent | None = None
    time: Any = None
    level: float = np.nan
    n_spells: int = 0


@documented
def site_footprint(
    study: Study, method: Method, cell: tuple[int, int], progress: Progress | bool | None = None
) -> SiteFootprint:
    """How large an area a site's events cover, and a dated one that shows it.

    Parameters
    ----------
    study, method
        The field, and what counts as an event. The method's coefficient is not used.

    Returns
    -------
    SiteFootprint
        The estimate and the event.

    Examples
    --------
    >>> import lesc_core as lesc
    >>> study = lesc.Study(lesc.simulate_matern(1000, (16, 16)))
    >>> found = site_footprint(study, lesc.Method(), (8, 8))
    >>> bool(found.event.patch[8, 8])
    True
    """
    method = method.replace(coefficient="footprint")
    result = study.site(method, cell, progress)
    sets = study.sets(method)
    levels = sets.levels if sets.nominal_levels else 1 - result["exceedance_rate"].values
    return beside_event(result, study, sets, nearest_level(levels, method.level), method.alpha)


def beside_event(
    result: xr.Dataset, study: Study, sets: ExcursionSets, level: int, alpha: float
) -> SiteFootprint:
    """A site's `result` for the footprint, with an event from this level of any of its sets."""
    cell, area = (int(result["row"]), int(result["col"])), np.pi * float(result["theta"]) ** 2
    event = typical_event(sets, cell, level, alpha, area if 0 < area < np.inf else None)
    if event is None:
        return SiteFootprint(result)
    own = sets.levels[level] if sets.nominal_levels else 1 - event.steps.size / sets.n_steps
    n_spells = int((~follows(study.field, sets.steps[event.steps])).sum())
    return SiteFootprint(result, event, sets.times[event.step], float(own), n_spells)
