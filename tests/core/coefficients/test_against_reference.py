"""The compiled coefficients equal their definitions on every kind of grid."""

from types import SimpleNamespace

import numpy as np
import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import lesc_core as lesc
from lesc_core.coefficients import Request, confidence_region, event_ranges
from lesc_core.coefficients.event_table import EventTable
from lesc_core.coefficients.summaries import quantile_estimator
from lesc_core.inference.bootstrap import resampling_counts
from tests.core import reference
from tests.core.fields import on_mesh, on_plane, on_sphere, smooth_noise, with_holes

NAMES = list(reference.COEFFICIENTS)
LEVELS = [0.5, 0.7, 0.9]
seeds = st.integers(0, 2**32 - 1)
alphas = st.sampled_from([0.1, 0.3, 0.5, 0.75, 0.9])
shapes = st.tuples(st.integers(20, 70), st.integers(3, 8), st.integers(3, 9))


def empirical(field, name, alpha=0.5):
    result = lesc.estimate_map(field, name, fit_levels=LEVELS, alpha=alpha, n_boot=0)
    return result.theta_empirical.values


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=15)
@given(seeds, shapes, alphas, st.sampled_from([(1, 1), (0.3, 0.4), (8, -2.5), None]), st.booleans())
def test_masked_planes_with_oblong_or_uneven_cells(name, seed, shape, alpha, spacing, tied):
    rng = np.random.default_rng(seed)
    dx, dy = spacing or (rng.uniform(1, 3, shape[2]), rng.uniform(1, 3, shape[1]))
    x, y = np.cumsum(np.ones(shape[2]) * dx), np.cumsum(np.ones(shape[1]) * dy)
    values = with_holes(smooth_noise(seed, shape), seed)
    values = values.round(1) if tied else values
    expected = reference.empirical_map(name, reference.plane(x, y), values, LEVELS, alpha)
    assert_allclose(empirical(on_plane(values, x, y), name, alpha), expected, rtol=1e-9)


SPHERES = {
    "regional": (np.arange(-4.0, 5), np.arange(60.0, 46, -2), False),
    "southern and westward": (np.arange(40.0, -5, -5), np.arange(-80.0, -20, 8), False),
    "wider than a hemisphere": (np.arange(0.0, 300, 30), np.arange(-60.0, 61, 30), False),
    "global": (np.arange(0.0, 360, 36), np.array([-78.0, -49, -16, 16, 49, 78]), True),
    "global with poles": (np.arange(-180.0, 180, 45), np.arange(90.0, -91, -30), True),
}


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("kind", SPHERES)
@settings(max_examples=3)
@given(seed=seeds, alpha=alphas, holes=st.booleans(), width=st.sampled_from([1, 3]))
def test_latitude_longitude_grids(name, kind, seed, alpha, holes, width):
    lon, lat, wraps = SPHERES[kind]
    values = smooth_noise(seed, (30, lat.size, lon.size), width)
    values = with_holes(values, seed) if holes else values
    space = reference.sphere(lon, lat, wraps)
    expected = reference.empirical_map(name, space, values, LEVELS, alpha)
    found = empirical(on_sphere(values, lon, lat), name, alpha)
    assert_allclose(found, expected, rtol=1e-7, atol=1e-6)


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=3)
@given(seeds)
def test_a_mesh_of_positions_alone_matches_the_rotated_grid_it_came_from(name, seed):
    rlon, rlat = np.linspace(-3, 4.3, 9) ** 1.0, np.linspace(10, 15, 7)
    rlon += np.random.default_rng(seed).uniform(-0.02, 0.02, 9)
    rlat += np.random.default_rng(seed).uniform(-0.02, 0.02, 7)
    pole = {"grid_north_pole_latitude": 39.25, "grid_north_pole_longitude": -162.0}
    rotated = pyproj.CRS.from_cf({"grid_mapping_name": "rotated_latitude_longitude", **pole})
    to_true = pyproj.Transformer.from_crs(rotated, rotated.source_crs, always_xy=True)
    values = with_holes(smooth_noise(seed, (30, 7, 9)), seed)
    mesh = on_mesh(values, *to_true.transform(*np.meshgrid(rlon, rlat)))
    expected = reference.empirical_map(name, reference.sphere(rlon, rlat), values, LEVELS)
    assert_allclose(empirical(mesh, name), expected, rtol=1e-3)


@pytest.mark.parametrize(
    "name", ["theta1", "theta2", "theta3", "theta5", "theta5_connected", "footprint"]
)
@settings(max_examples=5)
@given(seeds, alphas)
def test_replicates_are_the_coefficient_of_each_resample(name, seed, alpha):
    """θ₃ too, since on a ball this small every ring is a rung."""
    shape = (60, 3, 4) if name == "theta3" else (60, 6, 7)
    values = smooth_noise(seed, shape, 0.8)
    values[::7, 1, 1] = np.nan
    method = lesc.Method(name, alpha=alpha, fit_levels=[0.6, 0.95], n_boot=12, seed=seed)
    space = reference.plane(np.arange(shape[2]), np.arange(shape[1]))
    resamples = [np.repeat(np.arange(60), n) for n in resampling_counts(60, 12, 10, seed).T]
    expected = [
        [reference.theta(name, space, *sets[:2], shape[2] + 2, alpha, steps) for steps in resamples]
        for sets in (reference.excursion_sets(values, level) for level in method.fit_levels)
    ]
    assert_allclose(lesc.Study(on_plane(values)).replicates(method, (1, 2)), expected, rtol=1e-5)


@pytest.mark.parametrize("has_gaps", [False, True])
def test_replicates_of_large_balls_lie_within_a_rung_of_each_resample(has_gaps):
    """Past 100 cells θ₃'s rungs are 12% or more apart in radius, and cells are sampled."""
    values = smooth_noise(1, (200, 35, 37), 6)
    if has_gaps:
        values[::3, 12:16, 20:30] = np.nan
    lon, lat = 2.0 * np.arange(37), 30 + 1.2 * np.arange(35)
    method = lesc.Method("theta3", fit_levels=[0.8, 0.9], n_boot=10)
    space, site = reference.sphere(lon, lat), 17 * 37 + 18
    resamples = [np.repeat(np.arange(200), n) for n in resampling_counts(200, 10, 10, 0).T]
    expected = [
        [reference.theta("theta3", space, *sets[:2], site, 0.5, steps) for steps in resamples]
        for sets in (reference.excursion_sets(values, level) for level in method.fit_levels)
    ]
    assert (space.distance[site] < np.min(expected)).sum() > 100
    errors = np.log(lesc.Study(on_sphere(values, lon, lat)).replicates(method, (17, 18)) / expected)
    assert np.abs(errors).max() < 0.12
    assert np.sqrt(np.mean(errors**2)) < 0.02


@settings(max_examples=6)
@given(seeds, st.sampled_from([1, 6, 25]), st.booleans())
def test_wide_rows_cross_the_pieces_in_which_they_are_read(seed, width, is_global):
    values = with_holes(smooth_noise(seed, (25, 3, 150), width), seed)
    values[:, 0, 40:140] = np.nan
    x, y = np.arange(150) * 2.4, np.array([-3.0, 0, 3])
    space = reference.sphere(x, y, True) if is_global else reference.plane(x, y)
    field = on_sphere(values, x, y) if is_global else on_plane(values, x, y)
    for name in ("theta1", "theta2"):
        expected = reference.empirical_map(name, space, values, LEVELS)
        assert_allclose(empirical(field, name), expected, rtol=1e-7)


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=2)
@given(seed=seeds, alpha=alphas, width=st.sampled_from([1, 4]))
def test_grids_of_many_tiles_and_bands(name, seed, alpha, width):
    """Far enough across for windows to be widened, and for tiles to stay unread."""
    values = smooth_noise(seed, (40, 70, 19), width)
    values[:, 30:41, :12] = np.nan
    values[::5, 60:63, 4:9] = np.nan
    lon, lat = np.arange(19) * 0.7, 10 + np.arange(70) * 0.5
    space, maps = reference.sphere(lon, lat), empirical(on_sphere(values, lon, lat), name, alpha)
    study = lesc.Study(on_sphere(values, lon, lat))
    for index, level in enumerate(LEVELS):
        exceeds, calm, _ = reference.excursion_sets(values, level)
        for site in np.random.default_rng(seed).choice(np.flatnonzero(study.domain), 3):
            expected = reference.theta(name, space, exceeds, calm, site, alpha)
            alone = study.site(lesc.Method(name, alpha=alpha, fit_levels=LEVELS), divmod(site, 19))
            found = [maps[index].flat[site], alone.theta_empirical[index]]
            assert_allclose(found, expected, rtol=1e-7, atol=1e-6)


@settings(max_examples=4)
@given(seeds, st.sampled_from([1, 5]))
def test_the_nearest_calm_cell_on_a_large_twisted_mesh(seed, width):
    values = with_holes(smooth_noise(seed, (20, 24, 26), width), seed)
    rows, cols = np.indices((24, 26))
    lon, lat = 0.5 * cols + 0.3 * rows + 0.01 * rows * cols, 40 + 0.4 * rows - 0.2 * cols
    space = reference.Space(reference.great_circles(lon, lat), None, None)
    expected = reference.empirical_map("theta1", space, values, LEVELS)
    assert_allclose(empirical(on_mesh(values, lon, lat), "theta1"), expected, rtol=1e-7)


def test_long_records_cross_time_blocks_and_machine_words(monkeypatch):
    values = with_holes(smooth_noise(1, (4500, 3, 4), 0.8), 1)
    blocks = [
        (slice(start, start + 700), slice(None), slice(None)) for start in range(0, 4500, 700)
    ]
    monkeypatch.setattr("lesc_core.excursions.cube.Cube.time_blocks", lambda cube: blocks)
    x, y = np.array([0, 1.1, 2.5, 3.2]), np.array([0, 0.9, 2.3])
    for name in NAMES:
        expected = reference.empirical_map(name, reference.plane(x, y), values, LEVELS)
        assert_allclose(empirical(on_plane(values, x, y), name), expected, rtol=1e-9)


def test_thresholds_and_event_counts():
    values = with_holes(smooth_noise(2, (101, 4, 5)), 2)
    levels = [0.07, 0.55, 0.56, 0.57]  # each p·100 lands a rounding error off a whole number
    result = lesc.estimate_map(on_plane(values), fit_levels=levels)
    for index, level in enumerate(levels):
        exceeds, _, thresholds = reference.excursion_sets(values, level)
        assert_allclose(result.threshold[index].values.ravel(), thresholds, rtol=0)
        assert (result.n_events[index].values.ravel() == exceeds.sum(axis=0)).all()


def test_event_ranges_and_the_confidence_region_agree_with_the_maps():
    field = on_plane(with_holes(smooth_noise(3, (80, 7, 8)), 3))
    study = lesc.Study(field)
    sets = study.sets(lesc.Method(fit_levels=LEVELS))
    flat = sets.cells[20]
    cell = divmod(flat, 8)
    ranges = event_ranges(sets, "theta2")
    own = (ranges.cell == flat) & (ranges.level == 1)
    assert (ranges.step[own] == np.flatnonzero(sets.series([flat])[0] > 1)).all()
    assert reference.quantile(ranges.distance[own], 0.5) == empirical(field, "theta2")[1][cell]
    region = confidence_region(sets, cell, 1)
    assert region[cell]
    assert np.sqrt(region.sum() / np.pi) == pytest.approx(empirical(field, "theta4")[1][cell])


@pytest.mark.parametrize("row", [0, 100, 199])
def test_a_sites_component_is_followed_through_a_tall_grid(row):
    values = smooth_noise(4, (30, 200, 3), 40) + 1e-3 * smooth_noise(5, (30, 200, 3), 1)
    sets = reference.excursion_sets(values, 0.5)[:2]
    space = reference.plane(np.arange(3.0), np.arange(200.0))
    expected = reference.theta("theta2", space, *sets, 3 * row, alpha=0.8)
    site = lesc.estimate_site(on_plane(values), "theta2", cell=(row, 0), fit_levels=0.5, alpha=0.8)
    assert site.theta_empirical.item() == pytest.approx(expected)
    assert expected > 72


@given(seeds, st.integers(1, 3000), st.sampled_from([1e-10, 1e-7, 1, 40]), alphas)
def test_quantiles_are_exact_where_single_precision_ties_or_overflows(seed, size, spread, alpha):
    rng = np.random.default_rng(seed)
    values = np.exp(spread * rng.standard_normal(size).round(3))
    values[rng.integers(size, size=4)] = [0, 0, np.inf, np.inf]
    sets, series = SimpleNamespace(levels=np.array([0.9])), np.ones((1, size), np.int8)
    request = Request(sets, np.array([0]), series, alpha, np.empty((size, 0), np.int32))
    found, _ = quantile_estimator(request, EventTable(np.array([0]), values))(slice(1))
    assert found.item() == reference.quantile(values, alpha)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("n_cols", [63, 64, 65, 128])
def test_rows_that_end_at_or_beside_the_end_of_a_vector(name, n_cols):
    values = with_holes(smooth_noise(n_cols, (24, 3, n_cols), 9), n_cols)
    lon, lat = np.arange(n_cols) * 360 / n_cols, np.array([-4.0, 1, 5])
    expected = reference.empirical_map(name, reference.sphere(lon, lat, True), values, LEVELS)
    assert_allclose(empirical(on_sphere(values, lon, lat), name), expected, rtol=1e-7, atol=1e-6)


@pytest.mark.parametrize("has_gaps", [False, True])
def test_balls_of_many_events_and_thousands_of_cells(has_gaps):
    """Over 512 events fill a third line of bits, and one in eight of 2048 cells is sampled."""
    values = smooth_noise(1, (1400, 61, 63), 4) + 0.03 * smooth_noise(2, (1400, 1, 1), 0.1)
    if has_gaps:
        values[::3, 22:26, 20:30] = np.nan
    method = lesc.Method("theta3", fit_levels=[0.55], n_boot=40, alpha=0.55)
    study, exceeds = lesc.Study(on_plane(values)), values > np.inf
    exceeds.reshape(1400, -1)[:] = reference.excursion_sets(values, 0.55)[0]
    distances = np.hypot(*(np.indices((61, 63)) - 30)).ravel()
    order, events = np.argsort(distances), exceeds[:, 30, 30]
    covered, observed = (
        cells[events].reshape(events.sum(), -1)[:, order].cumsum(axis=1)
        for cells in (exceeds, np.isfinite(values))
    )
    ends = np.flatnonzero(np.diff(distances[order], append=np.inf) > 1e-9)
    weights = np.column_stack([np.ones(1400), resampling_counts(1400, 40, 10, 0)])[events].T
    below = weights @ (covered / observed)[:, ends] < 0.55 * weights.sum(axis=1, keepdims=True)
    exact, *resampled = distances[order[ends[below.argmax(axis=1)]]]
    assert below.any(axis=1).all() and np.pi * max(resampled) ** 2 > 2048
    assert study.site(method, (30, 30)).theta_empirical.item() == pytest.approx(exact, rel=1e-12)
    assert_allclose(study.replicates(method, (30, 30))[0], resampled, rtol=0.03)


@pytest.mark.parametrize("kind", ["even", "uneven", "polar"])
def test_large_balls_cross_within_a_shell_at_the_exact_ring(kind):
    """Past 100 cells rings are merged, and only those near the crossing are told apart again."""
    values = smooth_noise(3, (60, 30, 48), 6) + 0.02 * smooth_noise(4, (60, 30, 48), 0.5)
    x, y = np.arange(48.0), np.arange(30.0)
    if kind == "uneven":
        x, y = x + 0.3 * np.sin(x), y**1.2
        values[::4, 2:5, 30:36] = np.nan
    space, field = reference.plane(x, y), on_plane(values, x, y)
    if kind == "polar":
        space, field = reference.sphere(7.5 * x, 90 - y, True), on_sphere(values, 7.5 * x, 90 - y)
    sites, (exceeds, calm, _) = np.arange(0, 30 * 48, 37), reference.excursion_sets(values, 0.7)
    expected = np.array([reference.theta("theta3", space, exceeds, calm, s, 0.5) for s in sites])
    held = (space.distance[sites] <= expected[:, None]).sum(axis=1)
    assert (held[expected < np.inf] > 300).sum() >= 10
    assert_allclose(empirical(field, "theta3")[1].ravel()[sites], expected, rtol=1e-7, atol=1e-6)
