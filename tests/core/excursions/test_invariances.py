"""Properties that hold whatever the data."""

import tracemalloc

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import lesc_core as lesc
from tests.core.fields import on_plane, on_sphere, smooth_noise, with_holes

NAMES = ["theta1", "theta2", "theta3", "theta4", "theta5", "theta5_connected", "footprint"]
QUICK = {"fit_levels": [0.7, 0.8, 0.9, 0.95], "n_boot": 20}
DISTANCES = ["theta", "theta_lower", "theta_upper", "theta_empirical"]
seeds = st.integers(0, 2**32 - 1)
every_coefficient = pytest.mark.parametrize("name", NAMES)


def noise(seed, shape=(150, 9, 11)):
    return with_holes(smooth_noise(seed, shape), seed)


@every_coefficient
@settings(max_examples=4)
@given(seeds, st.floats(0.01, 100))
def test_distance_homogeneity(name, seed, factor):
    x, y = 1.5 * np.arange(11), 2.0 * np.arange(9)
    plain, scaled = (
        lesc.estimate_map(on_plane(noise(seed), k * x, k * y), name, **QUICK) for k in (1, factor)
    )
    assert_allclose(scaled.theta_empirical, factor * plain.theta_empirical, rtol=1e-9)
    for variable in DISTANCES:
        assert_allclose(scaled[variable], factor * plain[variable], rtol=1e-4)
    assert_allclose(scaled.beta, plain.beta, atol=1e-4)


@every_coefficient
@settings(max_examples=4)
@given(seeds, st.sampled_from([["x"], ["y"], ["x", "y"]]))
def test_flips(name, seed, axes):
    # Uneven axes leave θ₄ no ties for row-major order to break.
    x, y = np.split(np.random.default_rng(seed).uniform(1, 2, 20).cumsum(), [11])
    field = on_plane(noise(seed), x, y)
    flipped = field.isel({axis: slice(None, None, -1) for axis in axes})
    result = lesc.estimate_map(flipped, name, **QUICK)
    assert_array_equal(result.x, flipped.x)
    expected = lesc.estimate_map(field, name, **QUICK)
    xr.testing.assert_allclose(result.sortby(["x", "y"]), expected, rtol=1e-4, atol=1e-4)


def test_the_cells_sampled_from_large_balls_follow_no_direction_batch_or_chunk():
    field = on_sphere(smooth_noise(2, (200, 37, 43), 6), np.arange(43.0), 30 + np.arange(37.0))
    expected = lesc.estimate_map(field, "theta3", **QUICK)
    assert expected.theta_empirical[0].median() > 1400  # Some 700 cells, of which half are read.
    flipped = lesc.estimate_map(field[:, ::-1, ::-1], "theta3", **QUICK)
    xr.testing.assert_allclose(flipped.sortby(["lat", "lon"]), expected, rtol=1e-4, atol=1e-4)
    xr.testing.assert_equal(lesc.estimate_map(field.chunk(time=70), "theta3", **QUICK), expected)
    site = lesc.estimate_site(field, "theta3", cell=(9, 30), **QUICK)
    assert_allclose(site.theta_upper, expected.theta_upper[9, 30], rtol=1e-6)


@every_coefficient
@settings(max_examples=3)
@given(seeds)
def test_increasing_transforms_and_the_lower_tail(name, seed):
    field = on_plane(noise(seed))
    expected = lesc.estimate_map(field, name, **QUICK)
    gain = np.random.default_rng(seed).uniform(1, 5, field.shape[1:])
    transformed = lesc.estimate_map(np.exp(gain * field) + gain, name, **QUICK)
    xr.testing.assert_equal(transformed.drop_vars("threshold"), expected.drop_vars("threshold"))
    lower = lesc.estimate_map(-field, name, tail="lower", **QUICK)
    xr.testing.assert_equal(lower.assign(threshold=-lower.threshold), expected)


@every_coefficient
@settings(max_examples=4)
@given(seeds, st.sampled_from(["calibrated", "percentile"]))
def test_a_site_equals_the_map(name, seed, interval):
    field = on_sphere(noise(seed, (150, 12, 14)), np.arange(14.0), np.arange(60.0, 48, -1))
    maps = lesc.estimate_map(field, name, interval=interval, **QUICK)
    row, col = np.random.default_rng(seed).choice(np.argwhere(maps.n_events[0].values > 0))
    site = lesc.estimate_site(
        field, name, lon=col + 0.3, lat=60.2 - row, interval=interval, **QUICK
    )
    assert (site.row, site.col) == (row, col)
    assert list(site.data_vars) == list(maps.data_vars)
    for variable in maps.data_vars:
        assert_array_equal(site[variable], maps[variable][..., row, col])


@every_coefficient
def test_threads_and_chunks_change_nothing(name, monkeypatch):
    field = on_plane(noise(5, (200, 14, 15)))
    expected = lesc.estimate_map(field, name, **QUICK)
    for threads in ("1", "5"):
        monkeypatch.setenv("LESC_THREADS", threads)
        xr.testing.assert_identical(lesc.estimate_map(field, name, **QUICK), expected)
    monkeypatch.setattr("lesc_core.excursions.cube.LAZY_TILE_BYTES", 200_000)
    monkeypatch.setattr("lesc_core.inference.fitting.BAND_BYTES", 200_000)
    monkeypatch.setitem(vars(lesc.coefficient_named(name)), "sites_per_band", 40)
    monkeypatch.setattr("lesc_core.inference.fitting.BAND_ROWS", 2)
    for banded in (field, field.chunk(time=33, x=4)):
        xr.testing.assert_identical(lesc.estimate_map(banded, name, **QUICK), expected)


@pytest.mark.parametrize("name", ["theta3", "theta4"])
def test_chunked_sites_without_events(name):
    values = smooth_noise(3, (200, 8, 16))
    values[:, :2] = 0
    field = on_plane(values)
    found = lesc.estimate_map(field.chunk(time=50), name, **QUICK)
    assert found.n_events[:, :2].max() == 0
    xr.testing.assert_identical(found, lesc.estimate_map(field, name, **QUICK))


@every_coefficient
def test_a_chunked_field_is_never_unpacked_whole(name, monkeypatch):
    field = on_plane(smooth_noise(1, (8000, 20, 25)).astype(np.float32)).chunk(time=200)
    method = lesc.Method(name, fit_levels=(0.97, 0.98, 0.99), n_boot=0)
    monkeypatch.setenv("LESC_THREADS", "1")
    lesc.estimate_map(field[:400], name, n_boot=0)  # Compiling allocates too.
    study = lesc.Study(field)
    fitter = study.fitter(method)
    tracemalloc.start()
    try:
        (fits,) = fitter.fit(fitter.sets.cells[:16], lambda *_: None)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert np.isfinite(fits["line"]).any()
    assert peak < field.size


def test_results_come_back_on_the_callers_axes():
    field = on_sphere(noise(6), np.arange(-5.0, 6), np.arange(40.0, 49))
    expected = lesc.estimate_map(field, **QUICK)
    given = field.assign_coords(lon=field.lon % 360).sortby("lon").transpose("lon", "time", "lat")
    result = lesc.estimate_map(given, **QUICK)
    assert result.theta.dims == ("lon", "lat")
    assert_array_equal(result.lon, given.lon)
    assert_array_equal(result.theta.sel(lon=expected.lon % 360).T, expected.theta)
    cell = tuple(np.argwhere(np.isfinite(result.theta.values))[-3])
    site = lesc.estimate_site(given, cell=cell, **QUICK)
    assert (site.row, site.col) == cell
    assert site.theta == result.theta.values[cell]
    assert site.lon % 360 == given.lon[cell[0]]


@pytest.mark.parametrize("name", ["theta1", "theta2", "theta3", "theta5"])
def test_a_global_grid_has_no_seam(name):
    values = smooth_noise(7, (100, 6, 12))
    lon, lat = np.arange(0.0, 360, 30), np.arange(-75.0, 76, 30)
    here, turned = (
        lesc.estimate_map(on_sphere(np.roll(values, k, axis=2), lon, lat), name, **QUICK)
        for k in (0, 5)
    )
    assert_allclose(np.roll(here.theta_empirical, 5, axis=2), turned.theta_empirical, rtol=1e-9)
