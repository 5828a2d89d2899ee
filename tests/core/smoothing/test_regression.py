"""The solver on invented rows, where the truth and a plain reference are at hand."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lesc_core.execution.blas import single_threaded_blas
from lesc_core.execution.progress import silent
from lesc_core.smoothing import resampling
from lesc_core.smoothing.regression import ROUNDING, Regression
from lesc_core.smoothing.rows import Rows
from lesc_core.smoothing.splines import Splines

RARITY = np.array([-0.3, 0.0, 0.3, 0.6], np.float32)
STEPS = 400


@pytest.fixture(autouse=True)
def one_blas_thread():
    with single_threaded_blas():
        yield


def invent(rng, domain, intercept, slope, effects=(0.0, 0.0), per_level=40, noise=0.5):
    """Rows whose median is known, with each row's site and its terms (1, rarity, map, series)."""
    cells = np.flatnonzero(domain)
    counts = rng.integers(per_level // 2, 3 * per_level // 2, (len(cells), len(RARITY)))
    site, level = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), len(RARITY))
    step = rng.integers(STEPS, size=len(site)).astype(np.uint32)
    maps, series = np.zeros((len(cells), 2), np.float32), np.zeros((2, STEPS), np.float32)
    maps[:, 0], series[1] = rng.normal(size=len(cells)), rng.normal(size=STEPS)
    terms = np.column_stack([np.ones(len(site)), RARITY[level], maps[site, 0], series[1, step]])
    median = intercept[domain][site] + slope[domain][site] * terms[:, 1] + terms[:, 2:] @ effects
    log_range = median + noise * (rng.exponential(size=len(site)) - np.log(2))
    starts = np.cumsum(np.pad(counts, [(0, 0), (1, 0)])).reshape(len(cells), -1)
    rarity = np.tile(RARITY, (len(cells), 1))
    return (
        Rows(cells, starts, rarity, maps, series, step, log_range.astype(np.float32)),
        site,
        terms,
    )


def dense_basis(splines, cells):
    return np.column_stack([splines.surface(unit, cells) for unit in np.eye(splines.size)])


@settings(max_examples=15)
@given(
    seed=st.integers(0, 2**32),
    shape=st.tuples(st.integers(1, 9), st.integers(4, 9)),
    knots=st.integers(1, 4),
    wraps=st.booleans(),
    alpha=st.floats(0.1, 0.9),
)
def test_the_fit_is_the_minimum_of_the_plainly_written_objective(seed, shape, knots, wraps, alpha):
    rng = np.random.default_rng(seed)
    domain = rng.random(shape) < 0.8
    domain[0, :4] = True
    rows, site, terms = invent(rng, domain, *rng.normal(0, 0.2, (2, *shape)), (0.2, -0.3))
    splines = Splines(domain, knots, (1.0, 1.5), wraps)
    regression = Regression(rows, splines, alpha)
    weights, penalties = rng.poisson(1, STEPS), (1e-4, 1e-3)
    fit = regression.fit(penalties, weights, regression.flat_start())

    basis = dense_basis(splines, rows.cells)[site]
    design = np.hstack([basis, basis * terms[:, [1]], terms[:, 2:]])
    residual = rows.log_range - design @ fit.coefficients
    root = np.hypot(residual, ROUNDING)
    loss = np.mean(weights[rows.step] * ((alpha - 0.5) * residual + root / 2))
    gradient = -design.T @ (weights[rows.step] * (alpha - 0.5 + residual / root / 2)) / len(site)
    surfaces = fit.coefficients[:-2].reshape(2, -1)
    gradient[:-2] += (2 * np.c_[list(penalties)] * surfaces @ splines.roughness).ravel()
    assert fit.converged
    assert regression.loss(fit.coefficients, weights) == pytest.approx(loss, rel=1e-4)
    assert np.abs(gradient).max() < 2e-4


def test_only_planes_are_free_of_penalty_and_a_global_surface_has_no_seam():
    domain = np.ones((20, 60), bool)
    cells = np.flatnonzero(domain)
    flat = Splines(domain, 6, (1, 1), wraps=False)
    row, column = np.indices(domain.shape).reshape(2, -1)
    for surface, is_free in [(1 + row - 2 * column, True), (row * column, False)]:
        coefficients = np.linalg.lstsq(dense_basis(flat, cells), surface)[0]
        assert (coefficients @ flat.roughness @ coefficients < 1e-6) == is_free

    ring = Splines(domain, 6, (1, 1), wraps=True)
    coefficients = np.random.default_rng(0).normal(size=ring.size)
    surface = ring.surface(coefficients, cells).reshape(domain.shape)
    turned = np.roll(coefficients.reshape(-1, 6), 1, axis=1).ravel()
    np.testing.assert_allclose(ring.surface(turned, cells), np.roll(surface, 10, axis=1).ravel())
    assert turned @ ring.roughness @ turned == pytest.approx(
        coefficients @ ring.roughness @ coefficients
    )


def chosen_fit(rows, domain):
    regression = Regression(rows, Splines(domain, 8, (1, 1), False), 0.5)
    penalties = resampling.choose_penalties(regression, resampling.held_out_steps(STEPS, 5), silent)
    fit = regression.fit(penalties, np.ones(STEPS), regression.flat_start())
    return penalties, regression.at_sites(fit.coefficients)


def test_known_surfaces_and_effects_are_recovered_with_the_smoothness_each_needs():
    y, x = np.mgrid[0:1:30j, 0:1:30j]
    domain = np.hypot(x - 0.5, y - 0.5) < 0.55
    wavy, plane = 4 + 0.5 * np.sin(8 * x) * np.cos(5 * y), -0.2 - 0.4 * x
    rng = np.random.default_rng(0)
    for intercept, slope in [(wavy, plane), (plane, wavy - 4)]:
        rows, *_ = invent(rng, domain, intercept, slope, (0.15, -0.25))
        penalties, local = chosen_fit(rows, domain)
        assert np.std(local[:, 0] - intercept[domain]) < 0.02
        assert np.std(local[:, 1] - slope[domain]) < 0.05
        truth = [intercept[domain].mean(), slope[domain].mean(), 0.15, -0.25]
        np.testing.assert_allclose(local.mean(axis=0), truth, atol=0.015)
        rough, smooth = penalties if intercept is wavy else penalties[::-1]
        assert smooth >= 100 * rough


def test_every_step_is_held_out_once_in_long_blocks():
    folds = np.array(resampling.held_out_steps(1000, 5))
    assert (folds.sum(axis=0) == 1).all()
    assert (np.diff(folds.argmax(axis=0)) != 0).sum() == 19


def test_thinning_keeps_an_even_share_of_the_sites(monkeypatch):
    domain = np.ones((40, 40), bool)
    rows, *_ = invent(np.random.default_rng(0), domain, 0.0 * domain, 0.0 * domain, per_level=4)
    monkeypatch.setattr(resampling, "REFIT_ROWS", rows.size // 4)
    thin = resampling.thinned(Regression(rows, Splines(domain, 2, (1, 1), False), 0.5))
    kept = np.isin(np.arange(1600), thin.rows.cells).reshape(5, 8, 5, 8).sum(axis=(1, 3))
    assert np.abs(kept - 16).max() <= 3
