"""Lanes do what NumPy does."""

import numba
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from lesc_core.execution import lanes
from lesc_core.execution.lanes import as_bits, as_mask, convert, load, load_over, store, where


@numba.njit
def mixed(table, out):
    a, b = load(table, (0, 1), 16), load(table, (1, 0), 16)
    store(out, (0, 0), convert(where(a > b, a - b, a * 3 + 1), np.float64))
    store(out, (1, 0), convert(where(as_mask(as_bits(a <= 50), 16), 7, b), np.float64))
    return lanes.total(convert(a, np.float64)), as_bits((a >= b) & (b < 100) | (a == b))


@pytest.mark.parametrize("dtype", [np.int8, np.uint8, np.int32, np.float32])
def test_arithmetic_and_comparisons_keep_the_type_and_its_sign(dtype):
    table = np.random.default_rng(0).integers(-128, 128, (2, 17)).astype(dtype)
    a, b, out = table[0, 1:], table[1, :16], np.empty((2, 16))
    total, bits = mixed(table, out)
    assert_array_equal(out, [np.where(a > b, a - b, a * 3 + 1), np.where(a <= 50, 7, b)])
    assert total == a.sum(dtype=float)
    assert bits == 2 ** np.arange(16) @ ((a >= b) & (b < 100) | (a == b))


def test_a_load_over_the_end_reads_nothing_beyond_it():
    @numba.njit
    def read(table, col, out):
        store(out, 0, load_over(table, (1, col), 8))

    whole, out = np.arange(1, 41, dtype=np.int16).reshape(4, 10), np.empty(8, np.int16)
    for col in range(11):
        read(whole[:2], col, out)
        assert_array_equal(out, np.pad(whole[1], (0, 8))[col : col + 8])


def test_bits_at_both_ends_of_a_word():
    @numba.njit
    def about(count):
        word = lanes.first_bits(count)
        return lanes.popcount(word), lanes.highest_bit(word), lanes.lowest_bit(~word)

    for count in (0, 1, 31, 32, 63, 64, 65, 1000):
        assert about(count) == (min(count, 64), min(count, 64) - 1, min(count, 64))


def test_an_array_in_columns_is_refused():
    with pytest.raises(Exception, match="must be contiguous"):
        mixed(np.zeros((2, 17), order="F"), np.empty((2, 16)))


def test_a_padded_copy_starts_on_a_cache_line():
    copy = lanes.padded(np.arange(15).reshape(3, 5), 32, np.int16)
    assert copy.ctypes.data % lanes.CACHE_LINE == 0
    assert_array_equal(copy, np.pad(np.arange(15).reshape(3, 5), [(0, 0), (0, 27)]))
