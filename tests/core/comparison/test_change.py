"""B at A's thresholds, the shift of the threshold, and the verdict for the whole map."""

import re

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import lesc_core as lesc
from lesc_core.comparison.overall import over_the_map
from lesc_core.comparison.shift import RankedSeries
from lesc_core.inference.bootstrap import resampling_counts
from lesc_core.inference.intervals import Estimate
from tests.core.fields import dated, on_plane, on_sphere, smooth_noise

QUICK = {"n_boot": 40}
AT_A = {"thresholds_from": "a", **QUICK}


def noise(seed, steps=1000):
    values = smooth_noise(seed, (steps, 12, 12))
    return dated(on_plane(values / values.std())).assign_attrs(units="degC")


A, OTHER = noise(0), noise(1, 1300)


def quantile(field, level, sign=1):
    return sign * np.nanquantile(sign * field.values, level, axis=0, method="inverted_cdf")


@pytest.mark.parametrize("thresholds_from", ["own", "a"])
@pytest.mark.parametrize(("tail", "sign"), [("upper", 1), ("lower", -1)])
def test_the_shift_follows_its_definition(thresholds_from, tail, sign):
    gaps = np.random.default_rng(0).random(OTHER.shape) < 0.05
    b = (OTHER + 0.4 * sign).where(~gaps)
    result = lesc.compare(A, b, level=0.975, tail=tail, thresholds_from=thresholds_from, n_boot=0)
    threshold = quantile(A, 0.975, sign)
    rate = (sign * b > sign * threshold).sum("time") / b.count("time")
    assert_allclose(result.threshold_change, quantile(b, 0.975, sign) - threshold, atol=1e-6)
    assert_allclose(result.frequency_ratio, rate / 0.025)
    assert result.threshold_change.units == "degC"


@pytest.mark.parametrize("coefficient", ["theta5", "theta2", "footprint"])
def test_a_shifted_climate_is_the_old_one_at_a_lower_threshold(coefficient):
    result = lesc.compare(A, A + 1.7, coefficient, **AT_A)
    lowered = lesc.estimate_map(A, coefficient, thresholds=quantile(A, 0.99) - 1.7 + 1e-9, **QUICK)
    assert_allclose(result.theta_b, lowered.theta, rtol=1e-6)
    assert_array_equal(result.theta_a, lesc.estimate_map(A, coefficient, **QUICK).theta)
    assert_array_equal(result.threshold_b, result.threshold_a)
    assert result.theta_ratio_overall_lower > 1
    # A mere shift leaves the shape as it is.
    assert_allclose(result.beta_difference, 0, atol=1e-6)


def test_a_climate_does_not_differ_from_itself_in_any_unit():
    rounded = A.round(1).astype("float32").assign_attrs(units="degC")
    twins = {"degC": rounded, "K": rounded + 273.15, "degrees_Fahrenheit": 1.8 * rounded + 32}
    for units, twin in twins.items():
        twin.attrs["units"] = units
        for pair in [(rounded, twin), (twin, rounded)]:
            result = lesc.compare(*pair, **AT_A)
            assert (result.threshold_change == 0).all()
            for name in ("frequency_ratio", "theta_ratio", "theta_ratio_overall_upper"):
                assert_allclose(result[name], 1, atol=1e-6)


@pytest.mark.parametrize(
    ("units", "factor"),
    [
        ("mm d-1", 1),
        ("kg m-2 s-1", 1 / 86400),
        ("kg m⁻² s⁻¹", 1 / 86400),
        ("kg/m2/s", 1 / 86400),
        ("mm/hr", 1 / 24),
        ("mm", 1),
        ("m", 1e-3),
    ],
)
def test_rain_does_not_differ_from_itself_in_any_unit(units, factor):
    rain = (5 * A).clip(0).round(1).astype("float32").rename("pr").assign_attrs(units="mm/day")
    twin = (rain * np.float32(factor)).assign_attrs(units=units)
    for pair in [(rain, twin), (twin, rain)]:
        result = lesc.compare(*pair, thresholds_from="a", n_boot=0)
        assert_allclose(result.threshold_change / result.level_threshold_a, 0, atol=1e-6)
        assert_allclose(result[["frequency_ratio", "theta_ratio"]].to_dataarray(), 1, atol=1e-6)
    wetter = lesc.compare(rain, twin.copy(data=1.5 * twin), n_boot=0)
    assert_allclose(wetter.threshold_change, quantile(rain, 0.99) / 2, rtol=1e-5)


@pytest.mark.parametrize(
    ("units", "selection"),
    [("Pa", "{}"), ("mm/month", "{}"), ("kg m-2 s-1", '{"daily": "sum"}'), ("m s-1", "{}")],
)
def test_units_that_cannot_be_converted_give_no_shift(units, selection):
    first, second = A.assign_attrs(units="mm/day"), A.assign_attrs(units=units)
    second.attrs["lesc_selection"] = selection
    result = lesc.compare(first, second, n_boot=0)
    assert "threshold_change" not in result and "units differ" in result.lesc_notes
    with pytest.raises(lesc.LescError, match=f"A is in mm/day and B in {units}"):
        lesc.compare(first, second, **AT_A)


def test_events_that_never_happen_have_no_size():
    result = lesc.compare(A, OTHER - 1.5 * (OTHER.x > 5), **AT_A)
    never = result.frequency_ratio == 0
    assert 20 < never.sum() < 100 and "never passes" in result.lesc_notes
    assert result.theta_b.where(never).isnull().all() and result.theta_b.count() > 40
    gone = lesc.compare(A, A - 20, **AT_A)
    assert gone.theta_b.isnull().all() and (gone.n_events_b == 0).all()
    assert "nearly always" in lesc.compare(A, A + 5, **AT_A).lesc_notes


def test_chunks_a_cache_and_another_grid_give_the_same(tmp_path):
    fine = on_sphere(smooth_noise(3, (400, 12, 16)), np.arange(16) / 2, 40 + np.arange(12) / 2)
    coarse = fine.coarsen(lat=2, lon=2).mean() + 0.1
    expected = lesc.compare(fine, coarse, level=0.95, **AT_A)
    assert_allclose(expected.threshold_change, 0.1, atol=1e-6)
    assert "bias" in expected.lesc_notes
    lesc.compare(fine + 0.05, coarse, level=0.95, cache=lesc.Cache(tmp_path), **AT_A)
    for first in (fine.chunk(time=150), fine):
        found = lesc.compare(first, coarse, level=0.95, cache=lesc.Cache(tmp_path), **AT_A)
        xr.testing.assert_allclose(found, expected)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"thresholds_from": "b"}, "swap the sides"),
        ({"thresholds": 1.0}, "already serve both"),
        ({"reference_period": "2000"}, "make those years side A"),
        ({"level": 0.9999}, "no value beyond"),
    ],
)
def test_what_cannot_be_asked(options, cause):
    with pytest.raises(lesc.LescError, match=cause):
        lesc.compare(A, OTHER, **AT_A | options)


def test_replicates_of_the_shift_equal_those_of_the_resampled_series():
    rng = np.random.default_rng(0)
    for level in (0.5, 0.9, 0.99):
        series = np.where(rng.random(500) < 0.1, np.nan, rng.normal(size=500).cumsum().round())
        counts, limits = resampling_counts(500, 30, 40, 1), rng.normal(0, 5, 30).round()
        ranked = RankedSeries(series, counts, counts.sum(axis=0))
        drawn = [one[~np.isnan(one)] for one in (np.repeat(series, n) for n in counts.T)]
        quantiles = [np.quantile(one, level, method="inverted_cdf") for one in drawn]
        assert_array_equal(ranked.quantiles(level), quantiles)
        shares = [np.mean(one > limit) for one, limit in zip(drawn, limits, strict=True)]
        assert_allclose(ranked.shares_above(limits), shares)


def test_the_whole_map_is_weighted_by_area_over_the_sites_that_have_a_ratio():
    lon, lat = 3.0 * np.arange(12), 15 + 6.0 * np.arange(12)
    a, b = (on_sphere(field.values, lon, lat) for field in (A, OTHER))
    b[:, 0, 0] = 1
    result = lesc.compare(a, b, **QUICK)
    assert result.theta_ratio.count() == 143
    weights = np.cos(np.radians(result.lat))
    means = np.log(result.theta_ratio).weighted(weights), result.beta_difference.weighted(weights)
    assert_allclose(np.log(result.theta_ratio_overall), means[0].mean(), atol=1e-9)
    assert_allclose(result.beta_difference_overall, means[1].mean(), atol=1e-9)


def test_sites_that_move_together_do_not_narrow_the_whole_maps_interval():
    shifts = np.random.default_rng(0).normal(size=(100, 400))
    together, apart = (
        over_the_map(Estimate(np.zeros(100), own, np.full(100, 9.0)), np.ones(100))
        for own in (np.tile(shifts[0], (100, 1)), shifts)
    )
    assert_allclose(together.bounds(0.95)[1], 2.262 * shifts[0].std(ddof=1), rtol=1e-3)
    assert_allclose(apart.bounds(0.95)[1], 0.196, rtol=0.1)


def test_the_whole_map_mostly_tells_apart_what_most_single_places_do_not():
    def field(reach, seed):
        return lesc.simulate_matern(3000, (24, 24), correlation_range=reach, seed=seed)

    results = [lesc.compare(field(7, 2 * n), field(8, 2 * n + 1), **QUICK) for n in range(12)]
    whole = np.mean([result.theta_ratio_overall_lower > 1 for result in results])
    single = np.mean([result.theta_ratio_significant.mean() for result in results])
    assert single < 0.5 < whole


def test_iberias_winters_under_a_high_scenario(shared_data):
    names = ["hist_DJF_1983-2002", "rcp85_DJF_2081-2100"]
    paths = [shared_data / "real" / f"iberia_cordex_{name}_native.nc" for name in names]
    medians = lesc.compare(*map(lesc.open_field, paths), **AT_A).isel(fit_level=-1).median()
    expected = {"threshold_change": 2.87, "frequency_b": 0.225, "frequency_a": 0.01}
    expected |= {"theta_empirical_a": 218, "theta_empirical_b": 441, "theta_b": 441}
    assert {name: float(medians[name]) for name in expected} == pytest.approx(expected, rel=0.005)


def test_notes_and_cautions_use_the_sides_names():
    coarse = A.coarsen(dict.fromkeys(A.dims[1:], 2), "trim").mean().round()
    future = (A + 5).assign_attrs(lesc_notes="Warning: Its dates are guessed.")
    method, names = lesc.Method(n_boot=0), ("Today", "Late\ncentury")
    result = lesc.Comparison(coarse, future, names=names).map(method, thresholds_from="a")
    for said in ("Late century (cells of", "Today is stored in", "threshold of Today nearly"):
        assert said in result.lesc_notes
    assert not re.search(r"\b[AB]\b", result.lesc_notes)
    assert lesc.reading.cautions_of(result.attrs) == ["Late century: Its dates are guessed."]
    for bad in ("AB", ("A",), ("A", " "), (1, 2)):
        with pytest.raises(lesc.OptionError, match="names must be two texts"):
            lesc.Comparison(A, A, names=bad)
