"""Counts of the separate episodes that each site's events form."""

import numpy as np

from ..coefficients.site_events import events_per_level
from ..execution.lanes import as_bits, load, popcount, spread, store, where
from ..execution.parallel import kernel


def episode_gap(block_length: float) -> int:
    """Calm steps that end an episode: a third of the block length, so 3 by default, 0 if i.i.d."""
    return round(block_length / 3)


def count_events(
    series: np.ndarray, n_levels: int, gap: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Events (site, level), and what `count_episodes` gives. Unused here; released."""
    return events_per_level(series, n_levels), *count_episodes(series, n_levels, gap)


@kernel
def count_episodes(series: np.ndarray, n_levels: int, gap: int) -> tuple[np.ndarray, np.ndarray]:
    """Episodes (site, level) and steps with data (site).

    `series` (site, step) holds depths. An episode starts after `gap` steps without an event.
    """
    episodes = np.zeros((series.shape[0], n_levels), np.int32)
    present = np.zeros(series.shape[0], np.int32)
    n_steps, gap = series.shape[1], min(gap, series.shape[1])
    depths, recent = np.full(gap + n_steps + 64, -1, np.int8), np.empty(n_steps + 64, np.int8)
    own = depths[gap:]
    for site in range(series.shape[0]):
        for step in range(n_steps):
            own[step] = series[site, step]
        # An event starts an episode at the levels that none of the last `gap` steps reached.
        for first in range(0, n_steps, 64):
            deepest = spread(np.int8(0), 64)
            for lag in range(gap):
                earlier = load(depths, first + lag, 64)
                deepest = where(earlier > deepest, earlier, deepest)
            store(recent, first, deepest)
            present[site] += popcount(as_bits(load(own, first, 64) >= 0))
        for level in range(n_levels):
            begun = 0
            for first in range(0, n_steps, 64):
                exceeds = as_bits(load(own, first, 64) > level)
                begun += popcount(exceeds & ~as_bits(load(recent, first, 64) > level))
            episodes[site, level] = begun
    return episodes, present


def persistence(series: np.ndarray, rate: np.ndarray) -> np.ndarray:
    """The lag-one autocorrelation (site, level) of exceeding, given how often it happens."""
    exceeds = series[..., None] > np.arange(rate.shape[1])
    begun = exceeds[:, :-1] & (series[:, 1:, None] >= 0)
    with np.errstate(all="ignore"):
        return ((begun & exceeds[:, 1:]).sum(axis=1) / begun.sum(axis=1) - rate) / (1 - rate)
