"""Averaging a field onto another grid by sparse weights."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy

from ..execution.parallel import run_all, slices

type Weights = Any
"""A sparse matrix (target cell, source cell), with cells in row-major order."""

VALUES_PER_TASK = 2**18


def normalised(weights: Weights) -> Weights:
    """The weights scaled so that each row that has any adds up to 1."""
    return scipy.sparse.csr_array(
        scipy.sparse.diags_array(1 / weights.sum(axis=1).clip(1e-12)) @ weights
    )


def only_rows(cells: np.ndarray, weights: Weights) -> Weights:
    """The weights of these target cells (y, x). The others get none, and so come out missing."""
    return scipy.sparse.csr_array(scipy.sparse.diags_array(cells.ravel().astype(float)) @ weights)


def regridded(values: Any, stages: Sequence[Weights], shape: tuple[int, int]) -> Any:
    """Values (time, y, x) averaged by each matrix of weights in turn, onto a grid of `shape`.

    A cell is missing on the steps when less than half of its weight has data. Lazy values stay so.
    """
    dtype = np.result_type(values.dtype, np.float32)

    def averaged(maps: np.ndarray) -> np.ndarray:
        for weights in stages:
            maps = weights @ maps
        return maps

    def divisor(known: np.ndarray) -> np.ndarray:
        share = averaged(known.astype(float))
        return np.where(share >= 0.5 - 1e-9, share, np.nan)

    without_gaps = divisor(np.ones((stages[0].shape[1], 1)))

    def of_steps(block: np.ndarray) -> np.ndarray:
        means = np.empty((len(block), *shape), dtype)

        def fill(steps: slice) -> None:
            maps = np.ascontiguousarray(block[steps].reshape(-1, stages[0].shape[1]).T, float)
            sums, share = averaged(maps), without_gaps
            if not np.isfinite(sums).all():
                known = np.isfinite(maps)
                sums, share = averaged(np.where(known, maps, 0)), divisor(known)
            means[steps] = (sums / share).T.reshape(-1, *shape)

        run_all(fill, slices(len(block), max(VALUES_PER_TASK // stages[0].shape[1], 4)))
        return means

    if isinstance(values, np.ndarray):
        return of_steps(values)
    maps = values.rechunk({0: "auto", 1: -1, 2: -1})
    return maps.map_blocks(
        of_steps, chunks=(maps.chunks[0], *shape), meta=np.empty((0,) * 3, dtype)
    )


def noise_left(stages: Sequence[Weights], shape: tuple[int, int]) -> float:
    """The share of white noise that the stages leave in the differences between neighbours."""
    if all(np.diff(weights.indptr).max() < 2 for weights in stages):
        return 1.0
    n_maps = max(2**13 // (shape[0] * shape[1]), 1)
    noise = np.random.default_rng(0).standard_normal((n_maps, 1, stages[0].shape[1]))
    maps = regridded(noise, stages, shape)
    steps = np.concatenate([np.diff(maps, axis=axis).ravel() for axis in (1, 2)])
    known = steps[np.isfinite(steps)]
    return float(np.sqrt(np.mean(known**2) / 2)) if known.size else 0.0
