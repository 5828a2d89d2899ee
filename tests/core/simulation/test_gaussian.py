import numpy as np
import pytest

from lesc_core.errors import LimitError
from lesc_core.execution.blas import single_threaded_blas
from lesc_core.simulation import gaussian


@pytest.fixture(autouse=True)
def one_blas_thread():
    with single_threaded_blas():
        yield


def closed_form(distance, length, smoothness):
    a = np.sqrt(2 * smoothness) * distance / length
    return {0.5: 1, 1.5: 1 + a, 2.5: 1 + a + a**2 / 3}[smoothness] * np.exp(-a)


@pytest.mark.parametrize(
    "make", [gaussian.dense_sampler, gaussian.cylinder_sampler, gaussian.torus_sampler]
)
@pytest.mark.parametrize(("length", "smoothness"), [(0.3, 2.5), (2, 0.5), (3, 1.5), (5, 2.5)])
def test_each_sampler_has_exactly_the_matern_covariance(make, length, smoothness):
    shape = (4, 5)
    noise_shape, colour = make(shape, length, smoothness)
    impulses = np.eye(np.prod(noise_shape), dtype=np.float32).reshape(-1, *noise_shape)
    responses = colour(impulses).reshape(len(impulses), -1).astype(float)
    cells = np.indices(shape).reshape(2, -1).T
    distance = np.linalg.norm(cells[:, None] - cells, axis=-1)
    expected = closed_form(distance, length, smoothness)
    np.testing.assert_allclose(responses.T @ responses, expected, atol=1e-6, rtol=0)


def test_a_range_as_long_as_the_papers_window_keeps_short_and_long_lags_right():
    fields = gaussian.gaussian_fields(np.random.default_rng(0), 400, (121, 121), 120, 2.5)
    for lag in (1, 10, 120):
        expected = 2 * (1 - closed_form(lag, 120, 2.5))
        for along in (fields, fields.transpose(0, 2, 1)):
            squares = ((along[:, lag:] - along[:, :-lag]) ** 2).mean(axis=(1, 2))
            assert abs(squares.mean() - expected) < 4 * squares.std() / 20


def test_a_grid_too_large_for_the_cylinder_is_simulated():
    fields = gaussian.gaussian_fields(np.random.default_rng(0), 2, (600, 500), 3, 2.5)
    assert fields.var() == pytest.approx(1, abs=0.03)


def test_hopeless_requests_are_refused():
    with pytest.raises(LimitError, match="fewer steps"):
        gaussian.gaussian_fields(np.random.default_rng(0), 10**19, (4, 4), 3, 2.5)
    with pytest.raises(LimitError, match="shorter range"):
        gaussian.sampler_for((500, 500), 1e5, 2.5)
