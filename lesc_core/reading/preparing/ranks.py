"""Each value's place in its own cell's distribution."""

import numpy as np

from ...execution.parallel import kernel, run_all, slices

_TILE_VALUES, _TILE_CELLS = 2**19, 32
_INDEX_BITS = np.uint64(32)


def distribution_values(series: np.ndarray, sign: int, dtype: np.dtype) -> np.ndarray:
    """For each row, the share of its values that are no more extreme than each; NaN in gaps."""
    oriented = np.multiply(series, sign, dtype=np.result_type(series, np.float32), order="C")
    # Gaps go last as ∞, since NaN would turn off NumPy's vectorised sort.
    oriented[~np.isfinite(oriented)] = np.inf
    shares = np.empty(series.shape, dtype)
    if oriented.dtype == np.float32:
        # Values that carry their steps sort within the cache; argsort looks each one up.
        packed = _packed(oriented.view(np.uint32))
        packed.sort(axis=1)
        _fill_shares(oriented, packed.astype(np.uint32), shares)
    else:
        _fill_shares(oriented, np.argsort(oriented, axis=1), shares)
    return shares


def smaller_rank(first: np.ndarray, second: np.ndarray, signs: tuple[int, int]) -> np.ndarray:
    """The smaller of the distribution values of two (time, y, x) arrays."""
    dtype = np.result_type(first, second, np.float32)
    joint = np.empty(first.shape, dtype)
    n_steps, n_rows, n_columns = first.shape

    def of_tile(tile: tuple[slice, slice]) -> None:
        sides = [np.ascontiguousarray(side[:, *tile]) for side in (first, second)]
        known = np.isfinite(sides[0]).any(axis=0)
        shares = [
            distribution_values(side[:, known].T, sign, dtype)
            for side, sign in zip(sides, signs, strict=True)
        ]
        found = np.full((*known.shape, n_steps), np.nan, dtype)
        found[known] = np.minimum(*shares)
        joint[:, *tile] = np.moveaxis(found, -1, 0)

    cells = max(_TILE_VALUES // n_steps, _TILE_CELLS)
    rows, columns = slices(n_rows, cells // n_columns), slices(n_columns, cells)
    run_all(of_tile, [(band, part) for band in rows for part in columns])
    return joint


@kernel
def _packed(bits: np.ndarray) -> np.ndarray:
    """Integers that sort as the floats with these `bits` (cell, step), with the step below."""
    packed = np.empty(bits.shape, np.uint64)
    for cell in range(bits.shape[0]):
        for step in range(bits.shape[1]):
            own = bits[cell, step]
            key = own ^ (0xFFFFFFFF if own >> 31 else 0x80000000)
            packed[cell, step] = np.uint64(key) << _INDEX_BITS | np.uint64(step)
    return packed


@kernel
def _fill_shares(series: np.ndarray, order: np.ndarray, shares: np.ndarray) -> None:
    """shares[cell, t] = #{s: series[cell, s] ≤ series[cell, t]} / #{s: series[cell, s] < ∞}.

    `order` sorts each row of `series` (cell, step).
    """
    for cell in range(series.shape[0]):
        values, steps, out = series[cell], order[cell], shares[cell]
        count = steps.size
        while count and values[steps[count - 1]] == np.inf:
            count -= 1
            out[steps[count]] = np.nan
        above, share = np.inf, 1.0
        for place in range(count - 1, -1, -1):
            step = np.uintp(steps[place])
            if values[step] != above:
                above, share = values[step], (place + 1) / count
            out[step] = share
