import numpy as np
import pytest

from lesc_core.excursions.transposing import transpose


@pytest.mark.parametrize("dtype", [np.int8, np.float32, np.float64])
@pytest.mark.parametrize("seed", range(10))
def test_series_equal_plain_indexing_and_nothing_else_is_written(seed, dtype):
    rng = np.random.default_rng(seed)
    depth = rng.integers(-1, 11, (rng.integers(1, 40), 60)).astype(dtype)
    cells = np.flatnonzero(rng.random(60) < 0.9)
    cells = np.concatenate([cells, cells[::-1][:9]])
    series = np.full((cells.size, len(depth) + 8), 99, dtype)
    expected = series.copy()
    expected[:, 3:-5] = depth[:, cells].T
    transpose(depth, cells, series, 3)
    np.testing.assert_array_equal(series, expected)
