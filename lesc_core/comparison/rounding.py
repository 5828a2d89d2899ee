"""Giving every side the rounding of the one that is stored most coarsely.

Rounding frays the outlines of excursion sets and ties values at the thresholds. It cannot be
undone, so the other sides get the same: they are rounded too, or, where averaging or detrending has
turned the rounding into noise, they get as much noise.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from string import ascii_uppercase
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..execution.parallel import run_all, slices
from ..reading.selection import recorded_selection, removed_parts
from .units import Conversion, conversion_between

# Steps under this share of the standard deviation move no size by as much as 1%.
NEGLIGIBLE = 0.01
# Steps that are nearer than this factor count as equal.
ALIKE = 1.2
# Stored values are rounded if a sample holds each of them so often on average.
REPEATS = 5


@dataclass(frozen=True, eq=False)
class Precision:
    """How finely a field is stored: the usual `step` between its values, 0 if there is none.

    `values` are the distinct ones of a sample, or None where a trend was removed after rounding.
    """

    step: float
    values: np.ndarray | None
    deviation: float

    def nearest(self, values: np.ndarray) -> np.ndarray:
        """The nearest values that this field could hold."""
        assert self.values is not None
        multiples = np.diff(self.values) / self.step
        if np.abs(multiples - np.round(multiples)).max() < 0.25:
            step = np.ptp(self.values) / np.round(multiples).sum()
            origin = self.values[0] - step * np.round(self.values[0] / step)
            return origin + step * np.round((values - origin) / step)
        # Such as classes, or significant digits; what lies beyond them is left as it is.
        found = self.values[np.searchsorted((self.values[1:] + self.values[:-1]) / 2, values)]
        return np.where((values > self.values[0]) & (values < self.values[-1]), found, values)


class Rounded(NamedTuple):
    """The `fields`, `notes` if any was changed, and whether that made ties among their values."""

    fields: list[xr.DataArray]
    notes: list[str]
    has_ties: bool = False


def precision_of(field: xr.DataArray, sample: np.ndarray) -> Precision:
    """As a `sample` (step, cell) of the field's series shows it."""
    known = sample[np.isfinite(sample)].astype(float)
    values, deviation = np.unique(known), float(known.std())
    if "lesc_joint" in field.attrs:  # Its ranks repeat, but nothing was rounded.
        return Precision(0.0, None, deviation)
    # Dry days alone would make any rain look rounded.
    if values.size > 1 and values.size * REPEATS <= np.count_nonzero(known != np.median(known)):
        return Precision(float(np.median(np.diff(values))), values, deviation)
    is_adjusted = removed_parts(recorded_selection(field.attrs))
    return Precision(_step_under_trend(sample, deviation) if is_adjusted else 0.0, None, deviation)


def rounded_alike(
    fields: Sequence[xr.DataArray],
    precisions: Sequence[Precision],
    noise: Sequence[float],
    names: Sequence[str] = ascii_uppercase,
) -> Rounded:
    """`precisions` are those of the fields as they were given, and `noise` is the share of their
    rounding errors that is left on the common grid."""
    steps, units = rounding_steps(fields, precisions, noise)
    index = int(steps.argmax())
    coarsest, step = precisions[index], steps[index]
    is_finer = ALIKE * steps < step
    if not is_finer.any() and coarsest.values is not None and max(noise) == min(noise) == 1:
        # Whole kelvins lie between whole degrees, so each would pass the other's thresholds.
        is_finer = np.array(
            [
                _lies_between(coarsest, units[index], *own)
                for own in zip(precisions, units, strict=True)
            ]
        )
    if not is_finer.any() or step < NEGLIGIBLE * coarsest.deviation * units[index].scale:
        return Rounded(list(fields), [])
    size = f"{coarsest.step:.2g} {fields[index].attrs.get('units', '')}".strip()
    cause = f"{names[index]} is stored in steps of {size}, which frays its events' outlines"
    others = " and ".join(names[side] for side in np.flatnonzero(is_finer).tolist())
    if coarsest.values is not None and noise[index] == 1:
        # The coarsest side is rounded too, so that equal values are equal to the last bit.
        rounded = [
            _changed(field, partial(_as_stored, coarsest, own, units[index]))
            for field, own in zip(fields, units, strict=True)
        ]
        return Rounded(rounded, [f"{cause}, so {others} was rounded alike."], has_ties=True)
    noisy = [
        _changed(field, partial(_with_noise, np.sqrt(step**2 - own**2) / to.scale))
        if finer
        else field
        for field, own, to, finer in zip(fields, steps, units, is_finer, strict=True)
    ]
    return Rounded(noisy, [f"{cause}, so {others} was given as much noise of rounding."])


def rounding_steps(
    fields: Sequence[xr.DataArray], precisions: Sequence[Precision], noise: Sequence[float]
) -> tuple[np.ndarray, list[Conversion]]:
    """What is left of each side's step in the first side's units, and the conversions to those."""
    # Where the units cannot be converted, the standard deviations serve.
    units = [
        conversion_between(fields[0], field)
        or Conversion(precisions[0].deviation / (own.deviation or 1) or 1)
        for field, own in zip(fields, precisions, strict=True)
    ]
    steps = [own.step * to.scale for own, to in zip(precisions, units, strict=True)]
    return np.array(steps) * noise, units


def _lies_between(steps: Precision, theirs: Conversion, side: Precision, own: Conversion) -> bool:
    """Whether a `side` in other units holds values that these `steps` do not."""
    if own == theirs or side.values is None:
        return False
    moved = np.abs(_as_stored(steps, own, theirs, side.values) - side.values)
    return bool(np.median(moved) > NEGLIGIBLE * side.step)


def _step_under_trend(sample: np.ndarray, deviation: float) -> float:
    """Second differences lose a slow trend or cycle, and so lie on multiples of the step. Their
    characteristic function then comes back to 1 at the step's frequency."""
    differences, n_bins = np.diff(sample, 2, axis=0), 2**15
    differences = differences[np.isfinite(differences) & (differences != 0)]
    if differences.size < 500 or not deviation:
        return 0.0
    width = NEGLIGIBLE * deviation / 8
    counts = np.bincount(np.round(differences / width).astype(int) % n_bins, minlength=n_bins)
    height = np.fft.rfft(counts).real[: n_bins // 8] / differences.size
    peaks = np.flatnonzero((height > 0.5) & np.logical_or.accumulate(height < 0.2))
    if not peaks.size:
        return 0.0
    first = peaks[peaks < 1.5 * peaks[0]]
    return width * n_bins / first[height[first].argmax()]


def _as_stored(
    precision: Precision, own: Conversion, theirs: Conversion, values: np.ndarray
) -> np.ndarray:
    return own.from_a(theirs.to_a(precision.nearest(theirs.from_a(own.to_a(values)))))


def _with_noise(step: float, values: np.ndarray) -> np.ndarray:
    """Uniform noise of this width. It is a hash of each value, so it needs no seed, is the same in
    any chunk, and leaves dry days at 0."""
    bits = values.astype(np.float32).view(np.uint32) * np.uint32(0x9E3779B1)
    bits = (bits ^ bits >> 15) * np.uint32(0x85EBCA6B)
    return values + step / 2**32 * bits.view(np.int32)


def _changed(field: xr.DataArray, change: Callable[[np.ndarray], np.ndarray]) -> xr.DataArray:
    dtype = np.result_type(field.dtype, np.float32)

    def of_steps(block: np.ndarray) -> np.ndarray:
        changed = np.empty(block.shape, dtype)

        def fill(steps: slice) -> None:
            changed[steps] = change(block[steps])

        run_all(fill, slices(len(block), 2**18 // (block.shape[1] * block.shape[2])))
        return changed

    if field.chunks is None:
        return field.copy(data=of_steps(field.data))
    return field.copy(data=field.data.map_blocks(of_steps, meta=np.empty((0,) * 3, dtype)))
