"""Stationary Matérn Gaussian fields on a grid of unit cells, exact to float32 rounding.

Each sampler is a linear map of white noise. Two of them wrap the grid round a cylinder or a torus
and sum the correlation over both ways round. Unlike a plain circulant embedding, that sum is a
valid covariance at any range, and the period is chosen so that the long way adds under 1e-7.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from ..errors import LimitError
from ..execution.progress import Progress, silent

NEGLIGIBLE_CORRELATION = 1e-7
MAX_DENSE_CELLS = 1024
MAX_TABLE_SIZE = 2**26
NOISE_PER_BATCH = 2**23


class Sampler(NamedTuple):
    """`colour` turns white noise of shape (steps, *noise_shape) into fields (steps, y, x)."""

    noise_shape: tuple[int, ...]
    colour: Callable[[np.ndarray], np.ndarray]


def matern(distance: np.ndarray | float, length: float, smoothness: float) -> np.ndarray:
    """The correlation 2^(1-ν) / Γ(ν) · a^ν K_ν(a), where a = √(2ν) distance / length."""
    scaled = np.sqrt(2 * smoothness) * np.asarray(distance, dtype=float) / length
    safe = np.where(scaled > 0, scaled, 1.0)
    factor = 2 ** (1 - smoothness) / scipy.special.gamma(smoothness)
    return np.where(scaled > 0, factor * safe**smoothness * scipy.special.kv(smoothness, safe), 1.0)


def gaussian_fields(
    rng: np.random.Generator,
    steps: int,
    shape: tuple[int, int],
    length: float,
    smoothness: float,
    progress: Progress = silent,
) -> np.ndarray:
    """Independent standard Gaussian fields, float32 of shape (steps, y, x)."""
    noise_shape, colour = sampler_for(shape, length, smoothness)
    try:
        fields = np.empty((steps, *shape), np.float32)
    except MemoryError, ValueError:
        raise LimitError(
            f"{steps} steps of shape {shape} do not fit in memory; use fewer steps or cells."
        ) from None
    batch = max(1, NOISE_PER_BATCH // int(np.prod(noise_shape)))
    for start in range(0, steps, batch):
        progress(start / steps, "Simulating")
        size = (min(batch, steps - start), *noise_shape)
        fields[start : start + batch] = colour(rng.standard_normal(size, np.float32))
    return fields


def add_memory(series: np.ndarray, memory: float) -> np.ndarray:
    """Turn independent steps into a stationary AR(1) process of the same variance, in place."""
    if memory:
        series[1:] *= (1 - memory**2) ** 0.5
        for step in range(1, len(series)):
            series[step] += memory * series[step - 1]
    return series


@lru_cache(maxsize=2)
def sampler_for(shape: tuple[int, int], length: float, smoothness: float) -> Sampler:
    """The fastest sampler whose tables fit in memory."""
    rows, columns = shape
    if rows * columns <= MAX_DENSE_CELLS:
        return dense_sampler(shape, length, smoothness)
    padding = _padding(length, smoothness)
    if (columns + padding) * (rows**2 + 2 * columns) // 2 <= MAX_TABLE_SIZE:
        return cylinder_sampler(shape, length, smoothness)
    if (rows + padding) * (columns + padding) <= MAX_TABLE_SIZE:
        return torus_sampler(shape, length, smoothness)
    raise LimitError(
        f"A range of {length:g} cells on a {rows} × {columns} grid is too large to simulate "
        "exactly; use a shorter range or fewer cells."
    )


def dense_sampler(shape: tuple[int, int], length: float, smoothness: float) -> Sampler:
    """The square root of the whole covariance matrix."""
    row, column = np.indices(shape).reshape(2, -1)
    by_lag = matern(np.hypot(row, column), length, smoothness).reshape(shape)
    root = _square_root(by_lag[_lags(row), _lags(column)])
    return Sampler((row.size,), lambda noise: (noise @ root).reshape(-1, *shape))


def cylinder_sampler(shape: tuple[int, int], length: float, smoothness: float) -> Sampler:
    """Fourier waves along x, each with its own small covariance matrix along y."""
    rows, columns = shape
    period = (columns + _padding(length, smoothness)) | 1  # odd, so every wave but 0 has a sine
    one_way = matern(np.hypot(*np.ogrid[: period + 1, :rows]), length, smoothness)
    power = scipy.fft.rfft(one_way[:-1] + one_way[:0:-1], axis=0).real / period
    power[1:] *= 2
    lags = _lags(np.arange(rows))
    roots = np.stack([_square_root(wave[lags]) for wave in power])
    phase = np.outer(np.arange(columns), np.arange(len(power))) * (2 * np.pi / period)
    waves = np.stack([np.cos(phase), np.sin(phase)], axis=-1, dtype=np.float32)

    def colour(noise: np.ndarray) -> np.ndarray:
        amplitudes = noise.transpose(1, 2, 0, 3).reshape(len(roots), -1, rows) @ roots
        fields = waves.reshape(columns, -1) @ amplitudes.reshape(2 * len(roots), -1)
        return fields.reshape(columns, -1, rows).transpose(1, 2, 0)

    return Sampler((len(roots), 2, rows), colour)


def torus_sampler(shape: tuple[int, int], length: float, smoothness: float) -> Sampler:
    """Fourier waves along both axes."""
    padding = _padding(length, smoothness)
    periods = tuple(scipy.fft.next_fast_len(size + padding, real=True) for size in shape)
    wrapped = matern(np.hypot(*np.ogrid[: periods[0] + 1, : periods[1] + 1]), length, smoothness)
    wrapped = wrapped[:-1] + wrapped[:0:-1]
    wrapped = wrapped[:, :-1] + wrapped[:, :0:-1]
    gain = np.sqrt(scipy.fft.rfft2(wrapped).real.clip(0)).astype(np.float32)

    def colour(noise: np.ndarray) -> np.ndarray:
        return scipy.fft.irfft2(scipy.fft.rfft2(noise) * gain, periods)[:, : shape[0], : shape[1]]

    return Sampler(periods, colour)


def _padding(length: float, smoothness: float) -> int:
    """Cells beyond which the correlation is negligible."""
    ranges = scipy.optimize.brentq(
        lambda h: matern(h, 1, smoothness) - NEGLIGIBLE_CORRELATION, 1, 100
    )
    return int(np.ceil(ranges * length))


def _lags(positions: np.ndarray) -> np.ndarray:
    return np.abs(positions[:, None] - positions)


def _square_root(covariance: np.ndarray) -> np.ndarray:
    """The symmetric root: it exists where Cholesky's fails, and is the same on every platform."""
    values, vectors = np.linalg.eigh(covariance)
    return ((vectors * np.sqrt(values.clip(0))) @ vectors.T).astype(np.float32)
