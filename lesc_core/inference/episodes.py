"""Counts of each site's events and of the separate episodes that they form."""

import numpy as np

from ..execution.parallel import kernel


def episode_gap(block_length: float) -> int:
    """Calm steps that end an episode: a third of the block length, so 3 by default, 0 if i.i.d."""
    return round(block_length / 3)


@kernel
def count_events(
    series: np.ndarray, n_levels: int, gap: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Events (site, level), episodes (site, level) and steps with data (site).

    `series` (site, step) holds depths. An episode starts after `gap` steps without an event.
    """
    events = np.zeros((series.shape[0], n_levels), np.int32)
    episodes = np.zeros_like(events)
    present = np.zeros(series.shape[0], np.int32)
    recent = np.empty(series.shape[1], np.int8)
    for site in range(series.shape[0]):
        depths = series[site]
        # An event starts an episode at the levels that none of the last `gap` steps reached.
        recent[:] = 0
        for lag in range(1, min(gap, depths.size) + 1):
            later = recent[lag:]
            for step in range(later.size):
                later[step] = max(later[step], depths[step])
        for level in range(-1, n_levels):
            limit, found, begun = np.int8(level), np.int32(0), np.int32(0)
            for step in range(depths.size):
                found = np.int32(found + (depths[step] > limit))
                begun = np.int32(begun + ((depths[step] > limit) & (recent[step] <= limit)))
            if level < 0:
                present[site] = found
            else:
                events[site, level], episodes[site, level] = found, begun
    return events, episodes, present


@kernel
def persistence(series: np.ndarray, rate: np.ndarray) -> np.ndarray:
    """The lag-one autocorrelation (site, level) of exceeding, given how often it happens.

    It is (P(event at t + 1 | event at t) − rate) / (1 − rate), for depths `series` (site, step).
    """
    correlation = np.empty(rate.shape)
    for site in range(series.shape[0]):
        earlier, later = series[site, :-1], series[site, 1:]
        for level in range(rate.shape[1]):
            limit, begun, kept = np.int8(level), np.int32(0), np.int32(0)
            for step in range(later.size):
                begun = np.int32(begun + ((earlier[step] > limit) & (later[step] >= 0)))
                kept = np.int32(kept + ((earlier[step] > limit) & (later[step] > limit)))
            correlation[site, level] = (kept / begun - rate[site, level]) / (1 - rate[site, level])
    return correlation
