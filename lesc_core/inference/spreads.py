"""The spread at a batch of sites, and its intervals."""

from dataclasses import dataclass

import numpy as np
import scipy

from ..excursions.sets import ExcursionSets
from ..excursions.thresholds import MIN_EVENTS
from ..flags import Flag
from ..method import Method
from .fitting import Fitter
from .sample import Sample
from .scaling import MIN_EPISODES, MIN_FITTED_REPLICATES, RESOLVED_CELLS, SiteFits

ENDS = [0, -1]
SINGLE_PRECISION = 1e-6


@dataclass(frozen=True, eq=False)
class SpreadFitter(Fitter):
    """Keeps the values and replicates of the mildest and the rarest level, and fits no line."""

    @property
    def variants(self) -> list[ExcursionSets]:
        # The outline's thresholds rest on many events, so the jackknife would only add noise.
        return [self.sets]

    def at_sites(self, cells: np.ndarray, *samples: Sample) -> SiteFits:
        """Arrays (site) or (site, end), where the ends are those two levels."""
        (sample,), sets, n_boot = samples, self.sets, self.method.n_boot
        thresholds = sets.thresholds.reshape(sets.levels.size, -1)[:, cells][ENDS].T
        areas, n_independent = sample.theta[:, ENDS], sample.n_independent[:, ENDS]
        resolved = np.pi * RESOLVED_CELLS**2 * sets.grid.cell_area.reshape(-1)[cells, None]
        n_known = np.isfinite(sample.shifts[:, -1]).sum(axis=1)
        unreliable = n_independent[:, 1] < MIN_EPISODES
        unreliable |= n_known < MIN_FITTED_REPLICATES * n_boot
        whole = sets.derived("domain area", lambda: sets.grid.cell_area[sets.domain].sum())
        flags = {
            Flag.FEW_EVENTS: sample.n_events[:, -1] < MIN_EVENTS,
            Flag.RESOLUTION_LIMITED: (areas < resolved).any(axis=1),
            Flag.TIED_THRESHOLDS: (thresholds[:, 0] == thresholds[:, 1]) & (sets.levels.size > 1),
            Flag.UNRELIABLE_INTERVAL: unreliable & np.isfinite(areas[:, 1]) & (n_boot > 0),
        }
        return {
            "cell": cells,
            "areas": areas,
            "domain_area": np.full(cells.size, whole),
            "shifts": sample.shifts[:, ENDS],
            "thresholds": thresholds,
            "n_events": sample.n_events[:, ENDS],
            "n_episodes": sample.n_episodes[:, ENDS],
            "n_independent": n_independent,
            "variance_missed": sample.variance_missed[:, 0],
            "flags": np.bitwise_or.reduce([flag.where(holds) for flag, holds in flags.items()]),
        }


def spread_estimates(sites: SiteFits, method: Method) -> dict[str, np.ndarray]:
    """`area`, `usual_area` and `ratio` at each site, each with `_lower` and `_upper`."""
    (usual, rare), shifts = sites["areas"].T, sites["shifts"]
    parts = {
        "area": (rare, shifts[:, 1], 1),
        "usual_area": (usual, shifts[:, 0], 0),
        "ratio": (rare / usual, shifts[:, 1] - shifts[:, 0], 1),
    }
    found = {}
    for name, (value, own, end) in parts.items():
        lower, upper = _percentiles(own, _tail(sites, end, method))
        # Every resample of a single event gives that event.
        known = np.where(sites["n_events"][:, end] > 1, value, np.nan)
        found[name] = value
        for end_name, shift in (("lower", np.minimum(lower, 0)), ("upper", np.maximum(upper, 0))):
            bound = known * np.exp(shift, dtype=float)
            # Replicates have single precision, which must not carry a bound past what it equals.
            exact = 1.0 if name == "ratio" else sites["domain_area"]
            is_rounded = (np.abs(bound / exact - 1) < SINGLE_PRECISION) & (shift != 0)
            found[f"{name}_{end_name}"] = np.where(is_rounded, exact, bound)
    return found


def _tail(sites: SiteFits, end: int, method: Method) -> np.ndarray:
    """The share of each site's replicates that lies beyond either bound.

    Calibrated, it is the normal tail beyond Student's quantile, widened for the memory that blocks
    cut. The bounds then stay areas that the record holds, where a symmetric interval would reach
    past the whole domain.
    """
    tail = np.full(len(sites["cell"]), (1 - method.confidence) / 2)
    if method.interval == "percentile":
        return tail
    freedoms, which = np.unique(sites["n_independent"][:, end].clip(2) - 1, return_inverse=True)
    student = scipy.special.stdtrit(freedoms, tail[0])[which]
    return scipy.special.ndtr(student * np.sqrt(sites["variance_missed"]))


def _percentiles(shifts: np.ndarray, tail: np.ndarray) -> np.ndarray:
    """(2, site): the known `shifts` (site, replicate) that have a share `tail` beyond them."""
    if not shifts.size:
        return np.full((2, len(shifts)), np.nan)
    ordered = np.sort(shifts, axis=1)
    last = ((~np.isnan(ordered)).sum(axis=1) - 1).clip(0)
    beyond = (tail * last).astype(np.intp)
    return np.take_along_axis(ordered, np.column_stack([beyond, last - beyond]), axis=1).T
