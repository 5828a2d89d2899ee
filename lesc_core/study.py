"""A handle on one field that computes each stage once."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from .cache import Cache
from .coefficients import coefficient_named
from .errors import OptionError, SiteError
from .excursions.digest import array_digest
from .excursions.record import SETS_OPTIONS, Record, is_timed, options_key
from .excursions.sets import ExcursionSets
from .excursions.site_level import level_at_site
from .excursions.thresholds import level_at, rarity
from .execution.cluster import Cluster
from .execution.progress import Progress, part, reporting, silent
from .geometry import Grid
from .geometry.grid import Cell
from .inference.bootstrap import Timeline, mean_block_length
from .inference.fitting import Fitter
from .inference.gathering import Gathered, in_batches, is_condensed
from .inference.intervals import condensed
from .inference.scaling import SiteFits
from .method import Method
from .opening.subject import Subject
from .opening.suggestions import Suggestion
from .preparing.margins import joint_at
from .reading import standardise
from .results import Fit, map_result, placed, site_result

# Raise this when any cached number would change.
ALGORITHM_VERSION = 7
PARTIAL_SECONDS = 1.0
PARTIAL_CELLS = 2**16  # A larger map takes longer to show, so it is shown less often.
SETS_WORK = 0.2

Partial = Callable[[xr.Dataset], None]


class Study:
    """Maps and sites of one field, which must not change afterwards. Threads may share it.

    The excursion sets are kept, and so are the fits, in `cache` or else in memory. A new level
    or confidence therefore costs next to nothing. Cells and results follow
    `self.field`, the standard (time, y, x) form of the array given.

    Parameters
    ----------
    field
        Values over time on a grid, such as `open_field` gives.
    cache, scheduler
        As in `estimate_map`.
    threshold_map
        A map, or a stack of maps, in place of each site's quantiles.
    timeline
        The steps' places in a longer record that another study shares; `Comparison` sets it.

    Examples
    --------
    >>> from lesc_core import Method, Study, simulate_matern
    >>> study = Study(simulate_matern(1000, (16, 16)))
    >>> common, rare = (study.map(Method(level=level)) for level in (0.9, 0.99))
    >>> bool(rare.theta.median() < common.theta.median())
    True
    """

    def __init__(
        self,
        field: xr.DataArray,
        cache: Cache | None = None,
        scheduler: Any = None,
        threshold_map: xr.DataArray | np.ndarray | None = None,
        timeline: Timeline | None = None,
    ) -> None:
        if not isinstance(cache, Cache | None):
            raise OptionError(f"cache must be a lesc.Cache, such as lesc.Cache({cache!r}).")
        self.field = standardise(field)
        self.cache = Cache(memory_bytes=2**31) if cache is None else cache
        self._cluster = None if scheduler is None else Cluster(scheduler)
        self._timeline = timeline
        self.record = Record(self.field, self._cluster, threshold_map)
        # A private cache holds one field, so it needs no fingerprint.
        self._digest = "own" if cache is None else ""

    @property
    def grid(self) -> Grid:
        return self.record.survey(silent)[1]

    @property
    def domain(self) -> np.ndarray:
        """The cells (y, x) with data on at least half of the time steps."""
        return self.record.survey(silent)[0].cells

    @property
    def subject(self) -> Subject:
        """What is analysed: the variable, the period and region with data, and the preparation."""
        return self.record.subject

    @property
    def nbytes(self) -> int:
        return self.record.nbytes

    def map(
        self,
        method: Method,
        progress: Progress | bool | None = None,
        partial: Callable[[xr.Dataset], None] | None = None,
    ) -> xr.Dataset:
        """θ and β at every site; `partial` gets the map so far about once a second."""
        with reporting(progress) as report:
            fit = self._map_fit(method, report, partial)
            return map_result(fit, self.field, method, self.subject)

    def site(
        self, method: Method, cell: Cell, progress: Progress | bool | None = None
    ) -> xr.Dataset:
        """The map's values at one cell, always tested pointwise."""
        row, col = cell = self.locate(cell=cell)
        method = method.replace(significance="pointwise")
        with reporting(progress) as report:
            fit = self._site_fit(method, cell, report)
        result = site_result(fit, self.field, method, self.subject)
        result.attrs |= self._events_at(method, cell, fit)
        result.attrs |= joint_at(self.field, cell, result.attrs["level_threshold"])
        place: dict[str, Any] = {"x": self.record.where.x[col], "y": self.record.where.y[row]}
        if self.record.where.lon is not None and self.record.where.lat is not None:
            place = {"lon": self.record.where.lon[cell], "lat": self.record.where.lat[cell]}
        return placed(result, row=row, col=col, **place)

    def curve(
        self, method: Method, cell: Cell, levels: Sequence[float] | None = None
    ) -> xr.Dataset:
        """A site's scaling line and its band along `level`, by default a little past the fit."""
        fit = self._site_fit(method, self.locate(cell=cell), silent)
        if levels is None:
            x = rarity(np.array([*fit.levels, method.level]))
            x = x[np.isfinite(x)]
            levels = level_at(np.linspace(x.min(), x.max() + 0.15, 40)).clip(max=1 - 1e-15).tolist()
        return fit.curve(levels, method)

    def replicates(self, method: Method, cell: Cell) -> np.ndarray:
        """The bootstrap values (fit level, replicate) of the coefficient at a cell."""
        fitter = self.fitter(method, silent)
        request = fitter.request(
            fitter.sets, self._flat(self.locate(cell=cell), fitter.sets.cells), silent
        )
        return fitter.coefficient.estimator(request, silent)(slice(1))[1][0]

    def locate(
        self,
        lon: float | None = None,
        lat: float | None = None,
        x: float | None = None,
        y: float | None = None,
        cell: Cell | None = None,
    ) -> Cell:
        """The row and column of a site, which must be in the domain."""
        if cell is None:
            cell = self.grid.nearest_cell(lon, lat, x, y)
        elif any(value is not None for value in (lon, lat, x, y)):
            raise SiteError("Give the site either as a cell or as coordinates, not as both.")
        cell = checked_cell(cell, self.grid.shape)
        if not self.domain[cell]:
            raise SiteError(
                "The site has no data (it is in the sea, masked or mostly missing), so it is "
                "outside the domain; choose a cell with data."
            )
        return cell

    def advice(self, method: Method) -> tuple[Suggestion, ...]:
        """What `suggest` says of this field, for the method's tail and calendar window."""
        return self.record.advice(method.tail, calendar_window=method.calendar_window)

    def is_ready(self, method: Method, replicates: bool = False) -> bool:
        """Whether `map`, or `fit` if `replicates` are wanted, is known to be in the cache."""
        key_of = self.key if replicates else self._map_key
        return bool(self._digest) and key_of(method) in self.cache

    def key(self, method: Method, progress: Progress = silent) -> str:
        """Names the field's content and the options that decide the fit."""
        coefficient = coefficient_named(method.coefficient)
        if not self._digest:
            timeline = [array_digest(np.hstack(self._timeline))] if self._timeline else []
            self._digest = " ".join([self.record.digest(progress), *timeline])
        names = [*SETS_OPTIONS, "coefficient", "interval", "n_boot", "block_length", "seed"]
        options = options_key(method, [*names, "alpha"] if coefficient.uses_alpha else names)
        if is_timed(method):
            options += f" {self.record.timing}"
        return f"fit {ALGORITHM_VERSION}.{coefficient.version} {self._digest} {options}"

    def sets(self, method: Method, progress: Progress = silent) -> ExcursionSets:
        return self.record.sets(method, progress)

    def fit(
        self,
        method: Method,
        progress: Progress = silent,
        partial: Callable[[xr.Dataset], None] | None = None,
    ) -> Fit:
        """The scaling lines of all sites, with their replicates."""
        key = self.key(method, part(progress, 0, 0))
        return self._kept(key, lambda: self._fitted(method, progress, partial), progress)

    def _map_fit(self, method: Method, progress: Progress, partial: Partial | None) -> Fit:
        """As `fit`, but a large map keeps only as much of its replicates as its intervals need."""
        if not self._is_condensed(method):
            return self.fit(method, progress, partial)
        key = self.key(method, part(progress, 0, 0))

        def compute() -> Fit:
            if (stored := self.cache.get(key)) is None:
                return self._fitted(method, progress, partial, condensed)
            whole = Fit.from_dataset(stored)
            return replace(whole, sites=in_batches(condensed, whole.sites))

        return self._kept(self._map_key(method), compute, progress)

    def _is_condensed(self, method: Method) -> bool:
        return is_condensed(math.prod(self.field.shape[1:]), method)

    def _map_key(self, method: Method) -> str:
        return self.key(method) + " condensed" * self._is_condensed(method)

    def _kept(self, key: str, compute: Callable[[], Fit], progress: Progress) -> Fit:
        stored = self.cache.get_or_compute(key, lambda: compute().to_dataset(), progress)
        progress(1.0, "Done")
        return Fit.from_dataset(stored)

    def _fitted(
        self,
        method: Method,
        progress: Progress,
        partial: Partial | None,
        kept: Callable[[SiteFits], SiteFits] = dict,
    ) -> Fit:
        fitter = self.fitter(method, part(progress, 0, SETS_WORK))
        gathered, shown = Gathered(fitter.sets.cells), time.monotonic()
        first = PARTIAL_SECONDS * max(fitter.sets.domain.size / PARTIAL_CELLS, 1)
        # Drawing takes the cores from the map, so after a first look it is shown ever less often.
        pause = first
        for batch in fitter.fit(fitter.sets.cells, part(progress, SETS_WORK, 1), self._cluster):
            gathered.add(kept(batch))
            if partial and time.monotonic() - shown > pause:
                so_far = Fit.of(fitter, [gathered.so_far()])
                partial(map_result(so_far, self.field, method, self.subject))
                shown, pause = time.monotonic(), min(3 * pause, 5 * first)
        return Fit.of(fitter, [gathered.sites])

    def _site_fit(self, method: Method, cell: Cell, progress: Progress) -> Fit:
        key = self.key(method, part(progress, 0, 0))
        if (stored := self.cache.get(self._map_key(method))) is not None:
            whole = Fit.from_dataset(stored)
            return whole.only(self._flat(cell, whole.sites["cell"])[0])

        def compute() -> xr.Dataset:
            fitter = self.fitter(method, part(progress, 0, 0.7))
            batches = fitter.fit(self._flat(cell, fitter.sets.cells), part(progress, 0.7, 1))
            kept = map(condensed, batches) if self._is_condensed(method) else batches
            return Fit.of(fitter, kept).to_dataset()

        stored = self.cache.get_or_compute(f"{key} {cell}", compute, progress, persist=False)
        return Fit.from_dataset(stored)

    def _flat(self, cell: Cell, analysed: np.ndarray) -> np.ndarray:
        index = cell[0] * self.field.shape[2] + cell[1]
        if index not in analysed:
            raise SiteError("The site has no threshold; choose a cell that has one.")
        return np.array([index])

    def fitter(self, method: Method, progress: Progress = silent) -> Fitter:
        """What fits any cells of this field, without the cache."""
        coefficient = coefficient_named(method.coefficient)
        sets = self.sets(method, progress)
        return Fitter(sets, coefficient, method, mean_block_length(sets, method), self._timeline)

    def _events_at(self, method: Method, cell: Cell, fit: Fit) -> dict[str, Any]:
        """The threshold of the method's level and the site's events there, as attributes."""
        if not fit.has_slope:
            threshold, count = (float(fit.sites[name][0, 0]) for name in ("threshold", "n_events"))
            return {"level_threshold": threshold, "level_events": count}
        return level_at_site(self.record, method, cell)


def checked_cell(cell: Any, shape: Sequence[int]) -> Cell:
    try:
        row, col = cell
        if row == int(row) and col == int(col) and 0 <= row < shape[0] and 0 <= col < shape[1]:
            return int(row), int(col)
    except TypeError, ValueError:
        pass
    raise SiteError(
        f"The cell {cell!r} is outside the grid; give a row from 0 to {shape[0] - 1} and a "
        f"column from 0 to {shape[1] - 1}."
    )
