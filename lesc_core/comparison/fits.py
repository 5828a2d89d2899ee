"""The fits that a comparison sets against each other."""

from functools import reduce
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..excursions.digest import array_digest
from ..excursions.record import Record
from ..execution.progress import Progress, part
from ..inference.intervals import Estimate
from ..method import Method
from ..results import Fit
from ..study import Study


class StudyOfRecord(Study):
    """A study, with its cache and timeline, whose sets come from another record of its field."""

    def __init__(self, study: Study, record: Record) -> None:
        vars(self).update(vars(study))
        self._digest, self.record = "", record


class Fits(NamedTuple):
    """Each side at its own thresholds, and B at the thresholds at which sizes are compared."""

    a: Fit
    b: Fit
    b_sized: Fit

    @property
    def cells(self) -> np.ndarray:
        """The sites that all three have."""
        return reduce(np.intersect1d, (fit.sites["cell"] for fit in self))

    def log_thetas(self, method: Method) -> tuple[Estimate, Estimate]:
        """A's and B's, at those sites."""
        first, second = (fit.only(self.cells).log_theta(method) for fit in (self.a, self.b_sized))
        return first, second

    def betas(self, method: Method) -> tuple[Estimate, Estimate]:
        """A's and B's, at those sites."""
        first, second = (fit.only(self.cells).beta(method) for fit in (self.a, self.b))
        return first, second

    def freedom(self, method: Method) -> np.ndarray | None:
        """For Student's interval of the shift: a typical site's, on the side that has less."""
        if method.interval != "calibrated":
            return None
        fewest = min(np.median(fit.sites["degrees_of_freedom"]) for fit in (self.a, self.b))
        return np.array([fewest]).clip(1, 1e6)


def fit_at(study: Study, method: Method, cells: np.ndarray | None, progress: Progress) -> Fit:
    """As `study.fit`, but only at these cells if any are given."""
    if cells is None:
        return study.fit(method, progress)

    def compute() -> xr.Dataset:
        fitter = study.fitter(method, part(progress, 0, 0.2))
        batches = fitter.fit(np.intersect1d(cells, fitter.sets.cells), part(progress, 0.2, 1))
        return Fit.of(fitter, batches).to_dataset()

    return Fit.from_dataset(
        study.cache.get_or_compute(key_at(study, method, cells), compute, progress)
    )


def key_at(study: Study, method: Method, cells: np.ndarray) -> str:
    """Where the cache keeps `fit_at` for these cells."""
    return f"{study.key(method)} {array_digest(cells)}"
