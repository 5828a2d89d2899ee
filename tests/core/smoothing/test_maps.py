import numpy as np
import pytest
import xarray as xr

import lesc_core as lesc
from benchmarks.smoothing import exact_fit
from lesc_core import Flag, Method, Smoothing, Study
from lesc_core.smoothing import maps, resampling, smooth_curve, smooth_study, surfaces

QUICK = {"knots": 2, "penalty": 1e-4, "n_boot": 10}


@pytest.fixture(scope="module")
def field():
    return lesc.simulate_matern(1000, (14, 18), correlation_range=6, memory=0.5)


@pytest.mark.parametrize(("coefficient", "alpha"), [("theta2", 0.5), ("theta1", 0.75)])
def test_the_map_agrees_with_statsmodels(coefficient, alpha):
    field = lesc.simulate_matern(400, (12, 14), correlation_range=9)
    rng = np.random.default_rng(0)
    covariates = {"height": rng.normal(500, 100, (12, 14)), "index": rng.normal(size=400)}
    method = Method(coefficient, 0.9, alpha, fit_levels=(0.7, 0.8, 0.9, 0.95), n_boot=0)
    study = Study(field)
    ours = smooth_study(study, method, Smoothing(knots=1, penalty=0), covariates)
    theta, beta, effects = exact_fit(study, method, 1, covariates)
    assert np.abs(np.log(ours.theta / theta)).mean() < 0.01
    assert np.abs(ours.beta - beta).mean() < 0.02
    np.testing.assert_allclose(ours.effect * [100, 1], effects * [100, 1], atol=0.005)


def test_a_known_surface_is_recovered_better_than_site_by_site():
    # A stationary field laid on Mercator's cells has sizes in proportion to cos(latitude).
    lon = 1.5 * np.arange(56)
    lat = np.degrees(np.arctan(np.sinh(np.radians(30 + 1.5 * np.arange(56)))))
    field = lesc.simulate_matern(1500, (56, 56), correlation_range=5).rename(y="lat", x="lon")
    field = field.assign_coords(lat=("lat", lat), lon=("lon", lon))
    options = {"level": 0.95, "n_boot": 0}
    results = (
        lesc.smooth_map(field, knots=4, **options),
        lesc.estimate_map(field, "theta2", **options),
    )
    smooth, plain = (np.log(m.theta / np.cos(np.radians(m.lat)))[10:-10, 10:-10] for m in results)
    assert np.log(np.cos(np.radians(lat[10:-10]))).std() > 0.15
    assert smooth.std() < 0.03
    assert smooth.std() < plain.std() / 2
    assert abs(smooth.mean() - plain.mean()) < 0.03


def test_a_known_effect_of_a_series_is_recovered_inside_its_interval():
    short, long = (
        lesc.simulate_matern(1200, (64, 64), correlation_range=length, seed=length)
        for length in (4, 6)
    )
    is_long = np.arange(1200) // 50 % 2
    field = short.copy(data=np.where(is_long[:, None, None], long, short))
    result = lesc.smooth_map(
        field, covariates={"regime": 10 * is_long}, fit_levels=[0.95, 0.97, 0.98], **QUICK
    )
    assert 10 * result.effect.sel(covariate="regime") == pytest.approx(np.log(1.5), abs=0.05)
    assert 0 < result.effect_lower < result.effect < result.effect_upper


def test_a_known_effect_of_a_map_is_recovered_and_shows_in_theta():
    # The same weather on strips of small and of doubled cells, apart so that events cannot cross.
    strip = lesc.simulate_matern(800, (12, 12), correlation_range=4).values
    strips = np.pad(strip, [(0, 0), (0, 0), (0, 1)], constant_values=np.nan)
    doubled = np.repeat([0, 1, 0, 1, 0, 1], 13)
    step = 0.1 * (1 + doubled)
    lon, lat = np.meshgrid(np.cumsum(step), np.arange(12.0))
    coords = {"lon": (("j", "i"), lon), "lat": (("j", "i"), lat * step)}
    field = xr.DataArray(np.tile(strips, 6), coords, ("time", "j", "i"))
    result = lesc.smooth_map(field, covariates={"doubled": doubled + 0 * lon}, **QUICK)
    assert result.effect.item() == pytest.approx(np.log(2), abs=0.02)
    assert result.theta[6, 19] / result.theta[6, 32] == pytest.approx(2, rel=0.03)


def test_the_intervals_are_as_wide_as_the_spread_between_independent_records():
    def centre(seed, n_boot):
        field = lesc.simulate_matern(1000, (12, 12), correlation_range=4, memory=0.6, seed=seed)
        options = QUICK | {"knots": 1, "n_boot": n_boot, "interval": "percentile"}
        return lesc.smooth_map(field, level=0.95, **options).isel(y=6, x=6)

    spread = np.std([np.log(centre(seed, 0).theta) for seed in range(30)], ddof=1)
    sites = [centre(seed, 100) for seed in range(3)]
    width = np.mean([np.log(site.theta_upper / site.theta_lower) for site in sites])
    assert 0.7 < width / (2 * 1.96 * spread) < 1.4


def test_calibrated_intervals_allow_for_the_bias_of_noisy_thresholds():
    field = lesc.simulate_matern(700, (24, 24), correlation_range=6, memory=0.7)
    calibrated, percentile = (
        lesc.smooth_map(field, interval=interval, **QUICK | {"n_boot": 50})
        for interval in ("calibrated", "percentile")
    )
    xr.testing.assert_equal(calibrated.theta, percentile.theta)
    middles = [np.log(m.theta_lower * m.theta_upper).mean() / 2 for m in (calibrated, percentile)]
    assert middles[0] > middles[1] + 0.01


def test_thinning_changes_no_estimate_and_hardly_the_intervals(monkeypatch):
    field = lesc.simulate_matern(600, (32, 32), correlation_range=10)
    whole = lesc.smooth_map(field, **QUICK)
    monkeypatch.setattr(resampling, "REFIT_ROWS", 1)
    thin = lesc.smooth_map(field, **QUICK)
    np.testing.assert_allclose(thin.theta, whole.theta, rtol=2e-3)
    ratio = np.log(thin.theta_upper / thin.theta) / np.log(whole.theta_upper / whole.theta)
    assert 0.001 < np.abs(ratio - 1).mean() < 0.1


def test_ranges_of_zero_count_towards_the_quantile():
    field = lesc.simulate_matern(1500, (16, 16), correlation_range=1.3)
    options = {"fit_levels": [0.7, 0.75, 0.8], "level": 0.75, "n_boot": 0}
    lone = lesc.estimate_map(field, "theta2", alpha=0.03, **options).theta_empirical == 0
    assert lone.mean() > 0.5
    smooth = lesc.smooth_map(field, knots=4, penalty=1e-7, **options)
    coarse = (smooth.theta_empirical < 3).any("fit_level").sum().item()
    assert f"too narrow at the {coarse} resolution-limited sites" in smooth.lesc_notes
    assert np.log(smooth.theta / smooth.theta_empirical[1]).mean() == pytest.approx(0, abs=0.02)


def test_sites_whose_ranges_are_infinite_or_zero_are_flagged_and_not_invented(field):
    values = field.values.copy()
    values[:, :, [1, 2]] = np.nan
    values[:, 1:, 0] = np.nan
    result = lesc.smooth_map(field.copy(data=values), **QUICK)
    assert np.isnan(result.theta[0, 0])
    assert result["flags"][0, 0] & Flag.NO_FIT
    assert result["flags"][0, 1] == Flag.OUTSIDE_DOMAIN
    assert np.isfinite(result.theta[:, 3:]).all()
    assert "whose quantile is 0 or ∞" in result.lesc_notes

    # A day that is hot everywhere has no nearest cool cell; one site is hot only on such days.
    values = field.values.copy()
    values[::50] = 20
    values[:, 3, 3] = values[:, 3, 3].clip(10)
    levels = [0.8, 0.86, 0.9, 0.97]
    result = lesc.smooth_map(field.copy(data=values), "theta1", fit_levels=levels, **QUICK)
    assert result.theta[3, 3] == np.inf
    assert np.isfinite(result.theta).sum() == result.theta.size - 1
    assert (result["flags"] & Flag.DOMAIN_LIMITED).all()


def test_the_result_is_a_map_on_the_callers_coordinates(field):
    height = np.random.default_rng(0).normal(size=field.shape[1:])
    result = lesc.smooth_map(field, covariates={"height": height}, **QUICK)
    plain = lesc.estimate_map(field, "theta2")
    assert set(plain.variables) < set(result.variables)
    xr.testing.assert_equal(result.theta_empirical, plain.theta_empirical)

    turned = field[:, ::-1].transpose("x", "time", "y")
    other = lesc.smooth_map(turned, covariates={"height": height[::-1].T}, **QUICK)
    assert other.theta.dims == ("x", "y")
    np.testing.assert_allclose(other.theta.T[::-1], result.theta, rtol=1e-3)
    stretched = field.assign_coords(x=3 * field.x, y=3 * field.y)
    other = lesc.smooth_map(stretched, covariates={"height": height}, **QUICK)
    np.testing.assert_allclose(other.theta, 3 * result.theta, rtol=1e-3)


def test_a_global_map_does_not_depend_on_where_longitudes_start():
    values = lesc.simulate_matern(500, (8, 24), correlation_range=3).values
    coords = {"lat": np.linspace(-52.5, 52.5, 8), "lon": 15.0 * np.arange(24)}
    field = xr.DataArray(values, coords, ("time", "lat", "lon"))
    turned = field.copy(data=np.roll(values, 12, axis=2))
    first, second = (lesc.smooth_map(f, **QUICK | {"knots": 4}).theta for f in (field, turned))
    np.testing.assert_allclose(np.roll(first, 12, axis=1), second, rtol=2e-3)


def test_threads_and_chunks_change_nothing(field, monkeypatch):
    options = QUICK | {"penalty": "auto"}
    expected = lesc.smooth_map(field, **options)
    monkeypatch.setenv("LESC_THREADS", "1")
    monkeypatch.setattr("lesc_core.inference.fitting.BAND_BYTES", 2_000_000)
    xr.testing.assert_equal(lesc.smooth_map(field.chunk(time=300), **options), expected)


def test_one_fit_on_disk_serves_all_levels_but_not_other_covariates(field, tmp_path, monkeypatch):
    method, smoothing = Method("theta2", n_boot=10), Smoothing(knots=2, penalty=1e-4)
    covariates = {"index": np.sin(np.arange(1000))}
    first = smooth_study(Study(field, lesc.Cache(tmp_path)), method, smoothing, covariates)
    bare = smooth_study(Study(field, lesc.Cache(tmp_path)), method, smoothing)

    monkeypatch.setattr(maps, "smooth", lambda *_: pytest.fail("not cached"))
    study = Study(field, lesc.Cache(tmp_path))
    xr.testing.assert_identical(smooth_study(study, method, smoothing, covariates), first)
    xr.testing.assert_identical(smooth_study(study, method, smoothing), bare)
    rarer = smooth_study(study, method.replace(level=0.999), smoothing, covariates)
    assert (rarer["flags"] & Flag.EXTRAPOLATED).all()
    curve = smooth_curve(study, method, (3, 4), smoothing, covariates, [0.99, 0.999])
    for name in ("theta", "theta_lower", "theta_upper"):
        np.testing.assert_allclose(curve[name], [first[name][3, 4], rarer[name][3, 4]], rtol=1e-6)
    with pytest.raises(pytest.fail.Exception, match="not cached"):
        smooth_study(study, method, smoothing, {"index": np.cos(np.arange(1000))})


@pytest.mark.parametrize("stage", ["Choosing smoothness", "Fitting surfaces", "Resampling"])
def test_progress_rises_and_a_cancelled_fit_can_be_run_again(field, stage):
    study, method, smoothing = Study(field), Method("theta2", n_boot=10), Smoothing(knots=1)

    def cancel(fraction, current):
        if current == stage:
            raise lesc.Cancelled

    with pytest.raises(lesc.Cancelled):
        smooth_study(study, method, smoothing, progress=cancel)
    seen = []
    smooth_study(study, method, smoothing, progress=lambda fraction, _: seen.append(fraction))
    assert np.diff(seen).min() > -1e-9
    assert seen[-1] == 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"coefficient": "theta5"}, "use theta1 or theta2"),
        ({"thresholds": 1.0}, "nothing to smooth"),
        ({"knots": 500}, "knots must be"),
        ({"penalty": -1}, "penalty must be"),
        ({"folds": 1}, "folds must be"),
        ({"trend": True}, "no dates"),
        ({"knot": 3}, "knots"),
    ],
)
def test_bad_requests_name_the_cause(field, options, cause):
    with pytest.raises(lesc.LescError, match=cause):
        lesc.smooth_map(field, **options)


@pytest.mark.parametrize(
    "name", ["iberia_cordex_hist*", "safran_provence*", "precip_32y*", "era5_france*"]
)
def test_real_files_smooth_to_about_their_site_by_site_maps(shared_data, name):
    field = lesc.open_field(min((shared_data / "real").glob(name)))[:1830]
    options = {"level": 0.95, "n_boot": 0}
    smooth = lesc.smooth_map(field, knots=6, **options)
    plain = lesc.estimate_map(field, "theta2", **options)
    assert np.abs(np.log(smooth.theta / plain.theta)).median() < 0.1


def test_calibrated_intervals_widen_by_what_smoothing_takes_away(monkeypatch):
    """A ridge between wide and narrow events is lost under a heavy penalty, and not without one."""
    wide, narrow = (lesc.simulate_matern(1500, (10, 7), correlation_range=r) for r in (9, 2))
    field = xr.DataArray(np.concatenate([narrow, wide, narrow], axis=2))
    found = []
    measure = surfaces.smoothing_bias
    monkeypatch.setattr(
        surfaces, "smoothing_bias", lambda *a: found.append(measure(*a)) or found[-1]
    )
    stiff, supple = (
        lesc.smooth_map(field, "theta2", knots=8, penalty=penalty, n_boot=20, level=0.93)
        for penalty in (10, 1e-8)
    )
    own = lesc.estimate_map(field, "theta2", n_boot=0, level=0.93).theta
    lost = float((np.log(stiff.theta / own) ** 2).mean())
    assert found[0][0, 0] == pytest.approx(lost, rel=0.3)
    assert found[1][0, 0] < lost / 4
    assert ((stiff.theta_lower < own) & (own < stiff.theta_upper)).mean() > 0.9
    is_coarse = supple["flags"] & lesc.Flag.RESOLUTION_LIMITED > 0
    assert 0 < is_coarse.mean() < 1
    np.testing.assert_array_equal(supple["flags"] & lesc.Flag.UNRELIABLE_INTERVAL > 0, is_coarse)
