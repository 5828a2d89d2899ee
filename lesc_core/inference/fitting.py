"""From excursion sets to scaling fits: on the thread pool, or band by band on a cluster."""

import math
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..coefficients import Coefficient, SiteRequest, coefficient_named
from ..coefficients.tiles import TiledCoefficient
from ..excursions.sets import ExcursionSets
from ..execution.cluster import Cluster
from ..execution.parallel import run_all, run_each, slices
from ..execution.progress import Progress, part, silent
from ..execution.shuffle import Piece, Shuffle
from ..execution.turns import Turns
from ..flags import Flag
from ..method import Method
from .bootstrap import Timeline, resampling_counts
from .calibration import lattice_shifts
from .gathering import is_condensed, joined
from .regrouping import Regrouped, pieces_of_block, regrouped
from .sample import Sample
from .scaling import SiteFits, fit_sites
from .weights import FIXED_SEED, count_power, needs_fixed_resampling

BAND_BYTES = 256 * 2**20
BAND_SITES, BAND_ROWS = 4096, 12
SHARED_WORK, ARRANGING = 0.4, 0.05
_resampling = Turns()


@dataclass(frozen=True, eq=False)
class Fitter:
    """One coefficient and one resampling of time, applied to any cells.

    If the thresholds are another record's, `places` has their rarity (cell, level) in that record,
    for each of the `variants`, and the line is fitted against that. A `timeline` makes two records
    share their resampling.
    """

    sets: ExcursionSets
    coefficient: Coefficient
    method: Method
    block_length: float
    timeline: Timeline | None = None
    places: tuple[np.ndarray, ...] = ()

    def request(
        self,
        sets: ExcursionSets,
        cells: np.ndarray,
        progress: Progress,
        ahead: Regrouped | None = None,
    ) -> SiteRequest:
        """What the coefficient is asked about `cells`, in one of the `variants`."""
        counts = self._counts(sets, self.method.seed)
        series, measured = ahead or (sets.series(cells, progress), None)
        return SiteRequest(sets, cells, series, self.method.alpha, counts, measured)

    def _counts(self, sets: ExcursionSets, seed: int) -> np.ndarray:
        options = self.method.n_boot, self.block_length, seed

        def resample() -> np.ndarray:
            if self.timeline is None:
                return resampling_counts(sets.n_steps, *options)
            positions, length = self.timeline
            return resampling_counts(length, *options)[positions[sets.steps]]

        # Thousands of replicates hold up other threads while they are drawn. So a map and its
        # site draw them once, and clicks with the usual number do not push them out.
        name = "counts", seed == FIXED_SEED, self.method.n_boot == Method.n_boot
        with _resampling.take((id(self.sets), options), silent):
            return self.sets.derived(name, resample, variant=options)

    @property
    def variants(self) -> list[ExcursionSets]:
        """The record's sets and, for the jackknife, those with each half's own thresholds."""
        calibrated = self.method.interval == "calibrated" and self.method.n_boot > 0
        return [self.sets, self.sets.halved] if calibrated and self.sets.halved else [self.sets]

    def fit(
        self, cells: np.ndarray, progress: Progress, cluster: Cluster | None = None
    ) -> Iterator[SiteFits]:
        """Yield the fits of `cells` a batch at a time, in the coefficient's preferred order."""
        cells = self.coefficient.in_order(cells, self.sets.grid)
        bands = [cells[band] for band in slices(cells.size, self._band_size(cells, cluster))]
        if not self.sets.compressed or len(bands) == 1:
            yield from self._bands(bands, lambda band: [], progress, cluster)
            return
        arranged = self.coefficient.arranged(self.sets, part(progress, 0, ARRANGING))
        if arranged is not self.sets:
            halved = self.variants[-1]
            if halved is not self.sets:
                halved = self.coefficient.arranged(halved, part(progress, ARRANGING, 2 * ARRANGING))
                arranged = replace(arranged, halved=halved)
            rest = part(progress, 2 * ARRANGING, 1)
            yield from replace(self, sets=arranged)._bands(bands, lambda band: [], rest, cluster)
            return
        # Each band would unpack and measure all the sets again, so that is done once for all.
        with closing(Shuffle()) as shuffle:
            for pieces in self._measured(bands, part(progress, 0, SHARED_WORK), cluster):
                shuffle.add(pieces)
            yield from self._bands(bands, shuffle.of_band, part(progress, SHARED_WORK, 1), cluster)

    def at_sites(self, cells: np.ndarray, *samples: Sample) -> SiteFits:
        """What is kept of a batch of sites, from its sample on each of the `variants`."""
        fits = fit_sites(self.sets, cells, self.method, *samples)
        if self.coefficient.on_lattice and self.method.interval == "calibrated":
            cell_size = np.sqrt(self.sets.grid.cell_area.reshape(-1)[cells])
            power = count_power(self.method)
            fits["line_shifts"] += lattice_shifts(fits, cell_size, self.method.seed, power)
        measured = fits["theta_empirical"].max(1, where=fits["theta_empirical"] < np.inf, initial=0)
        limit = np.maximum(self.coefficient.limit(self.sets, cells), measured)
        return fits | {"theta_limit": limit}

    def _measured(
        self, bands: list[np.ndarray], progress: Progress, cluster: Cluster | None
    ) -> Iterator[list[Piece]]:
        """For each block of steps, its events split by band; one variant after the other."""
        blocks = list(product(range(len(self.variants)), range(len(self.sets.blocks))))
        stage = "Measuring events"
        if cluster:
            yield from cluster.run_each(_block_pieces, (self, bands), blocks, progress, stage)
            return
        each = run_each(lambda block: _block_pieces((self, bands), block, silent), blocks)
        for done, pieces in enumerate(each, start=1):
            progress(done / len(blocks), stage)
            yield pieces

    def _bands(
        self,
        bands: list[np.ndarray],
        pieces_of: Callable[[int], list[Piece]],
        progress: Progress,
        cluster: Cluster | None,
    ) -> Iterator[SiteFits]:
        def load(index: int) -> tuple[np.ndarray, list[Piece]]:
            return bands[index], pieces_of(index)

        indices = range(len(bands))
        if cluster and len(bands) > 1:
            yield from cluster.run_each(_whole_band, self, indices, progress, "Fitting sites", load)
            return
        for index in indices:
            own = part(progress, index / len(bands), (index + 1) / len(bands))
            yield from self._fit_band(*load(index), own)

    def _band_size(self, cells: np.ndarray, cluster: Cluster | None) -> int:
        """Sites whose series and event tables fit in memory together."""
        if not (self.sets.compressed or cluster):
            if not self.coefficient.works_in_bands(self.sets.grid):
                return cells.size
            # Bands spare the page faults of one huge table, but each also reads the rows beside it.
            most = self.coefficient.sites_per_band or BAND_SITES
            most = max(most, BAND_ROWS * self.sets.grid.shape[1])
            return math.ceil(cells.size / math.ceil(cells.size / most))
        copies, per_event = len(self.variants), self.coefficient.bytes_per_event
        size = sites_per_band(self.sets, copies, copies * per_event, 40 * self.method.n_boot)
        tasks = 4 if cluster else 1
        return min(size, -(-cells.size // tasks))

    def _sampler(
        self, variant: int, cells: np.ndarray, pieces: list[Piece], progress: Progress
    ) -> tuple[SiteRequest, Callable[[slice], Sample]]:
        """The request for a band's `cells` on one variant, and a function from sites to samples."""
        n_blocks = len(self.sets.blocks)
        ahead = regrouped(pieces[variant * n_blocks :][:n_blocks]) if pieces else None
        request = self.request(self.variants[variant], cells, part(progress, 0, 0.1), ahead)
        if variant and not self.coefficient.is_smooth:
            request = replace(request, counts=request.counts[:, :0].copy())
        if not variant and self.coefficient.is_smooth and needs_fixed_resampling(self.method):
            both = np.hstack([request.counts, self._counts(self.sets, FIXED_SEED)])
            request = replace(request, counts=both)
        estimate = self.coefficient.estimator(request, part(progress, 0.1, 1))

        def sample(sites: slice) -> Sample:
            found = Sample.of(request, sites, *estimate(sites), self.block_length)
            return found.keeping(self.method.n_boot)

        return request, sample

    def _halved_sampler(
        self, cells: np.ndarray, pieces: list[Piece], batches: list[slice], progress: Progress
    ) -> Callable[[slice], Sample]:
        """Samples of the halved sets. Their event table is used up now, so that one is held."""
        _, sample = self._sampler(1, cells, pieces, part(progress, 0, 0.7))
        if not self.coefficient.bytes_per_event:
            return sample
        ready = run_all(sample, batches, part(progress, 0.7, 1), "Measuring events")
        return lambda sites: ready[batches.index(sites)]

    def _fit_band(
        self, cells: np.ndarray, pieces: list[Piece], progress: Progress
    ) -> Iterator[SiteFits]:
        # Coefficients that read tiles do nearly all their work in the batches.
        shared = ARRANGING if isinstance(self.coefficient, TiledCoefficient) else SHARED_WORK
        # A map gives way only between batches, so more replicates must not make those longer.
        effort = max(self.method.n_boot // (2 * Method.n_boot), 1)
        batches = slices(cells.size, self.coefficient.sites_per_task // effort)
        of_halves, halfway = [], shared / 2 if len(self.variants) > 1 else 0.0
        if len(self.variants) > 1:
            of_halves = [self._halved_sampler(cells, pieces, batches, part(progress, 0, halfway))]
        request, of_whole = self._sampler(0, cells, pieces, part(progress, halfway, shared))
        cut_off = self.coefficient.cut_off(request)
        at_coast = cut_off & self.coefficient.clear_of_edge(request) if cut_off.any() else cut_off

        def fit_batch(sites: slice) -> SiteFits:
            samples = [of(sites) for of in (of_whole, *of_halves)]
            for index, x in enumerate(self.places):
                samples[index] = replace(samples[index], x=x[cells[sites]])
            fits = self.at_sites(cells[sites], *samples)
            flags = fits["flags"] | Flag.DOMAIN_LIMITED.where(cut_off[sites])
            return fits | {"flags": flags, "at_coast": at_coast[sites].astype(np.int8)}

        each = map(fit_batch, batches) if len(batches) == 1 else run_each(fit_batch, batches)
        for done, fits in enumerate(each, start=1):
            progress(shared + (1 - shared) * done / len(batches), "Fitting sites")
            yield fits


def sites_per_band(sets: ExcursionSets, per_step: int, per_event: int, per_site: int = 0) -> int:
    """How many sites fit in BAND_BYTES, at these bytes for each step, event and site."""
    per_site += sets.n_steps * (per_step + per_event * (1 - sets.levels).sum())
    return max(int(BAND_BYTES / per_site), 1)


def _block_pieces(
    shared: tuple[Fitter, list[np.ndarray]], which: tuple[int, int], progress: Progress
) -> list[Piece]:
    (fitter, bands), (variant, block) = shared, which
    sets, alpha = fitter.variants[variant], fitter.method.alpha
    return pieces_of_block(sets, sets.blocks[block], fitter.coefficient, bands, alpha, progress)


def _whole_band(
    fitter: Fitter, band: tuple[np.ndarray, list[Piece]], progress: Progress
) -> SiteFits:
    return joined(list(fitter._fit_band(*band, progress)))


def memory_needed(shape: tuple[int, ...], method: Method) -> int:
    """Roughly the most bytes that a map of an in-memory float32 field takes, the field included.

    Parameters
    ----------
    shape
        The field's (time, y, x).
    method
        What is estimated.

    Returns
    -------
    int
        Bytes.
    """
    n_steps, cells = shape[0], int(np.prod(shape[1:]))
    given = method.fit_levels or method.thresholds
    n_levels = len(given) if given else 10
    events = sum(1 - p for p in method.fit_levels) if method.fit_levels else 0.06 * n_levels
    whole_domain = {"theta3": 1, "theta4": 1 + (n_levels + 1) / 8}.get(method.coefficient, 0)
    per_value = whole_domain + events * coefficient_named(method.coefficient).bytes_per_event
    per_value += method.min_duration > 1  # The sets are held twice while they are thinned.
    per_cell = 48 * (3 if is_condensed(cells, method) else method.n_boot) + 150 * n_levels
    return int(
        cells * (n_steps * (6 + 2 * (1 + per_value)) + per_cell) + 8 * n_steps * method.n_boot
    )
