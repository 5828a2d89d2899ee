"""Counting and filtering the events in sites' series of depths."""

import numpy as np

from ..execution.lanes import (
    as_bits,
    convert,
    first_bits,
    load_over,
    popcount,
    spread,
    total,
    where,
)
from ..execution.parallel import kernel, light_kernel


@kernel
def events_per_level(series: np.ndarray, n_levels: int) -> np.ndarray:
    """How many depths of `series` (site, step) lie above each level, as (site, level)."""
    n_sites, n_steps = series.shape
    sizes = np.zeros((n_sites, n_levels), np.int64)
    for site in range(n_sites):
        for level in range(n_levels):
            size = 0
            for first in range(0, n_steps, 64):
                bits = as_bits(load_over(series, (site, first), 64) > level)
                size += popcount(bits & first_bits(n_steps - first))
            sizes[site, level] = size
    return sizes


@kernel
def count_entries(series: np.ndarray, start: int, stop: int) -> np.ndarray:
    """Each site's Σ max(depth, 0) over the steps `start` to `stop` of `series` (site, step)."""
    sizes = np.empty(series.shape[0], np.int64)
    for site in range(series.shape[0]):
        depths, sums = np.ascontiguousarray(series[site, start:stop]), spread(np.int32(0), 32)
        for step in range(0, depths.size, 32):
            own = load_over(depths, step, 32)
            sums += convert(where(own > 0, own, 0), np.int32)
        sizes[site] = total(sums)
    return sizes


@light_kernel
def keep_exceeding(
    depths: np.ndarray, level: int, steps: np.ndarray, events: np.ndarray, own_steps: np.ndarray
) -> int:
    """Move the `events` that exceed `level` to the front, list their steps, and count them.

    An event is an index into `steps`, and a step one into a site's `depths`.
    """
    count = np.uintp(0)
    for event in events:
        events[count], own_steps[count] = event, steps[event]
        count += np.uintp(depths[steps[event]] > level)
    return int(np.intp(count))
