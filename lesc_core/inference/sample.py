"""A coefficient's values at a batch of sites, on the scales of the scaling fit."""

from dataclasses import dataclass, replace

import numpy as np

from ..coefficients import SiteRequest
from ..excursions.thresholds import rarity
from .autocorrelation import variance_missed
from .episodes import count_episodes, episode_gap
from .lines import variances

MAX_CORRELATION = 0.97  # Unused here; released.


@dataclass(frozen=True, eq=False)
class Sample:
    """A coefficient's plug-in values and their bootstrap, as arrays (site, level).

    `shifts` (site, level, replicate) are the replicates of log θ less the record's own. `rate` is
    the share of steps beyond the threshold, and `x` its rarity, log(−log(rate)). A least duration
    leaves fewer events than that.
    `n_independent` counts the episodes, and a long episode once per block length.
    `variance_missed` is the factor by which blocks of this length understate a variance.
    `fixed_variance` is that of log θ under the weights' own resampling, if they have one.
    """

    theta: np.ndarray
    log_theta: np.ndarray
    shifts: np.ndarray
    rate: np.ndarray
    x: np.ndarray
    n_events: np.ndarray
    n_episodes: np.ndarray
    n_independent: np.ndarray
    variance_missed: np.ndarray
    fixed_variance: np.ndarray | None = None

    @classmethod
    def of(
        cls,
        request: SiteRequest,
        sites: slice,
        theta: np.ndarray,
        replicates: np.ndarray,
        block_length: float,
    ) -> Sample:
        """From what a coefficient's estimator returned for these `sites` of the request."""
        gap = episode_gap(block_length)
        n_episodes, n_present = count_episodes(request.series[sites], request.n_levels, gap)
        n_events = request.n_events[sites].astype(np.int32)
        rate = n_events / n_present[:, None]
        if (unthinned := request.sets.rates_before_duration) is not None:
            rate = unthinned.reshape(request.n_levels, -1)[:, request.cells[sites]].T
        missed = np.ones(rate.shape)
        if replicates.size:
            missed *= variance_missed(request.series[sites], block_length)[:, None]
        if request.sets.known_levels:
            rate = np.tile(1 - request.sets.levels, (len(rate), 1))
        with np.errstate(all="ignore"):
            log_theta = np.log(theta)
            shifts = np.log(replicates / theta[..., None].astype(np.float32), dtype=np.float32)
        n_independent = np.maximum(n_episodes, n_events / block_length)
        return cls(
            theta,
            log_theta,
            shifts,
            rate,
            rarity(1 - rate),
            n_events,
            n_episodes,
            n_independent,
            missed,
        )

    def keeping(self, n_boot: int) -> Sample:
        """The first `n_boot` replicates alone. Any further ones give the `fixed_variance`."""
        own, fixed = np.split(self.shifts, [n_boot], axis=2)
        return replace(self, shifts=own, fixed_variance=variances(fixed)) if fixed.size else self
