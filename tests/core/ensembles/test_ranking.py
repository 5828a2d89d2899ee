import json
import weakref

import numpy as np
import pytest
import xarray as xr

import lesc_core as lesc
from tests.core.comparison.grids import on_grid, rough_record
from tests.core.ensembles.small import QUICK, climate, count_fits

OBSERVED = climate(0)
MODELS = {"wide": climate(1, 5), "right": climate(2), "narrow": climate(3, 1)}
NUMBERS = ["theta_ratio_overall", "theta_ratio_overall_lower", "rank", "rank_lower", "rank_upper"]


@pytest.fixture(scope="module")
def ranked():
    return lesc.rank_models(OBSERVED, MODELS, **QUICK)


@pytest.fixture(scope="module")
def record():
    return rough_record(0, 400, size=96)


ALONE = {
    "one grid": MODELS["wide"],
    "offset": climate(1, 5, lon=0.2),
    "coarser, in kelvins": (climate(1, 2, size=9, step=0.7) + 273.15).assign_attrs(units="K"),
    "nested": climate(1, 5).coarsen(lat=2, lon=2).mean(),
    "rounded and shorter": climate(1, 5, steps=800).round(),
    "the same weather": OBSERVED + 0.3 * MODELS["narrow"],
}


@pytest.mark.parametrize("kind", ALONE)
def test_one_model_alone_gives_the_numbers_of_compare(kind):
    pair = lesc.compare(OBSERVED, ALONE[kind], **QUICK)
    alone = lesc.rank_models(OBSERVED, {"m": ALONE[kind]}, **QUICK).sel(model="m")
    names = [name for name in pair if "_overall" in name]
    assert len(names) == 12
    for name in [*names, "theta_ratio"]:
        np.testing.assert_array_equal(alone[name], pair[name], name)
    assert alone.threshold_bias_upper == pair.threshold_change_median_upper
    assert alone["rank"] == alone.rank_upper == 1


def test_known_ranges_are_ranked_rightly(ranked):
    assert ranked["rank"].to_series().to_dict() == {"wide": 2, "right": 1, "narrow": 3}
    assert (ranked.rank_lower == ranked.rank_upper).all()
    assert (ranked.tied == np.eye(3)).all()
    assert (np.diff(ranked.theta_ratio_overall) < 0).all()


def test_the_order_of_the_models_changes_nothing():
    models = {name: climate(seed, lon=seed / 9) for seed, name in enumerate("abc", 1)}
    first = lesc.rank_models(OBSERVED, models, **QUICK)
    second = lesc.rank_models(OBSERVED, dict(reversed(models.items())), **QUICK)
    xr.testing.assert_equal(first[NUMBERS], second[NUMBERS].sel(model=first.model))


def test_a_model_given_twice_is_tied_with_itself():
    found = lesc.rank_models(OBSERVED, MODELS | {"again": MODELS["wide"].copy()}, **QUICK)
    twins = found.sel(model=["wide", "again"], other_model=["wide", "again"])
    assert twins.tied.all()
    assert [set(twins[name].values) for name in NUMBERS[2:]] == [{2}, {2}, {3}]


def test_the_patterns_error_is_the_spread_of_the_log_ratio(ranked):
    logs = np.log(ranked.theta_ratio)
    plain = logs.weighted(np.cos(np.radians(logs.lat))).std(("lat", "lon"))
    np.testing.assert_allclose(ranked.pattern_error, plain, rtol=1e-3)
    assert 0.5 < (ranked.pattern_error / ranked.pattern_noise).sel(model="right") < 1.5


@pytest.mark.parametrize("observed_width", [2, 5])
def test_copies_on_any_grid_score_one(record, observed_width):
    grids = [(4, (2, 2)), (4, (0.4, 0)), (2, (1, 1)), (3.5, (0, 0), 25)]
    copies = {str(grid): on_grid(record, *grid) for grid in grids}
    found = lesc.rank_models(on_grid(record, observed_width), copies, **QUICK)
    np.testing.assert_allclose(found.theta_ratio_overall, 1, atol=0.03)
    assert found.tied.all()


def test_one_models_coast_is_given_to_all(record):
    copies = {"whole": on_grid(record, 4, (2, 2)), "land": on_grid(record, 3, (1, 0), coast=True)}
    found = lesc.rank_models(on_grid(record, 4), copies, **QUICK)
    np.testing.assert_allclose(found.theta_ratio_overall, 1, atol=0.03)


def test_a_grid_that_nests_in_the_coarsest_is_treated_exactly_as_that():
    island = OBSERVED.where(np.hypot(OBSERVED.lon - 2.7, OBSERVED.lat - 42.7) < 2.6)
    blocks = {"blocks": island.coarsen(lat=2, lon=2).mean(), "offset": ALONE["offset"]}
    found = lesc.rank_models(island, blocks, **QUICK)
    assert abs(found.theta_ratio_overall.sel(model="blocks") - 1) < 0.005


def test_one_coarse_model_is_named():
    found = lesc.rank_models(OBSERVED, MODELS | {"blunt": ALONE["nested"]}, **QUICK)
    assert found.coarse_model == "blunt" and found.sizes["lat"] == 6
    assert "Warning: blunt alone makes the common grid coarse for all" in found.lesc_notes


BAD = {
    "holds “rain”": climate(4).rename("pr").assign_attrs(units="mm", long_name="rain"),
    "none of the region": climate(4, lon=60),
    "only 25% of the region": climate(4, lon=4.5),
    "covers 2071–2074": climate(4, start="2071-01-01"),
    "steps are weeks": climate(4).assign_coords(
        time=xr.date_range("1991", periods=1100, freq="7D")
    ),
    "too short": climate(4, steps=20),
    "Every value": climate(4) * np.nan,
    "no file": "nowhere.nc",
    "must be an xarray": np.zeros(3),
}


def test_bad_models_are_named_and_change_nothing_else(ranked):
    found = lesc.rank_models(OBSERVED, BAD | MODELS, **QUICK)
    reasons = json.loads(found.left_out)
    assert list(reasons) == list(BAD) and all(name in why for name, why in reasons.items())
    assert len(lesc.reading.cautions_of(found.attrs)) == len(BAD)
    xr.testing.assert_equal(found, ranked)


def test_a_model_that_fails_in_its_fit_leaves_no_trace(ranked):
    flat = xr.zeros_like(ALONE["nested"]) + np.arange(6)
    found = lesc.rank_models(OBSERVED, MODELS | {"flat": flat}, **QUICK)
    assert list(json.loads(found.left_out)) == ["flat"]
    xr.testing.assert_equal(found, ranked)


def test_fewer_than_two_usable_models_are_an_error():
    with pytest.raises(lesc.DataError, match=r"only one of the 2 .*far: It covers none"):
        lesc.rank_models(OBSERVED, {"right": MODELS["right"], "far": BAD["none of the region"]})
    for models in ({}, [OBSERVED], {" ": OBSERVED}, {1: OBSERVED, "1": OBSERVED}):
        with pytest.raises(lesc.OptionError, match="name"):
            lesc.rank_models(OBSERVED, models)


def test_calendars_and_units_may_differ(ranked):
    days = xr.date_range("1991", periods=1100, calendar="360_day", use_cftime=True)
    other = (MODELS["wide"].astype(float) + 273.15).assign_attrs(units="K").assign_coords(time=days)
    found = lesc.rank_models(OBSERVED, MODELS | {"wide": other}, **QUICK)
    names = [*NUMBERS, "threshold_bias"]
    xr.testing.assert_allclose(found[names], ranked[names], atol=1e-4)


def test_dry_days_in_one_model_change_the_levels_of_all(monkeypatch):
    fits = count_fits(monkeypatch)
    found = lesc.rank_models(OBSERVED, MODELS | {"dry": climate(5).clip(25)}, **QUICK)
    assert "among many equal values" in found.lesc_notes
    assert len(fits) == 5 and len({method.fit_levels for method in fits}) == 1


def test_the_observations_are_fitted_once_and_one_more_model_costs_one_fit(monkeypatch, tmp_path):
    fits, models = count_fits(monkeypatch), MODELS | {"paired": ALONE["the same weather"]}
    found = lesc.rank_models(OBSERVED, models, **QUICK)
    assert len(fits) == 5 and found.paired.values.tolist() == [0, 0, 0, 1]
    models |= {"offset": ALONE["offset"]}
    lesc.rank_models(OBSERVED, models, cache=lesc.Cache(tmp_path), **QUICK)
    fits.clear()
    finer = climate(6, size=22, step=0.3, lon=-0.3).assign_coords(lat=lambda own: own.lat - 0.3)
    lesc.rank_models(OBSERVED, models | {"finer": finer}, cache=lesc.Cache(tmp_path), **QUICK)
    assert len(fits) == 1


def test_a_cancelled_job_keeps_what_it_finished(monkeypatch, tmp_path, ranked):
    fits = count_fits(monkeypatch)

    def stop(fraction, stage):
        if fits and stage.startswith("Model 3"):
            raise lesc.Cancelled

    with pytest.raises(lesc.Cancelled):
        lesc.rank_models(OBSERVED, MODELS, cache=lesc.Cache(tmp_path), progress=stop, **QUICK)
    fits.clear()
    again = lesc.rank_models(OBSERVED, MODELS, cache=lesc.Cache(tmp_path), **QUICK)
    assert len(fits) == 1
    xr.testing.assert_equal(again, ranked)


def test_one_model_is_held_at_a_time():
    held = []

    def open_model():
        assert not any(values() is not None for values in held)
        field = climate(len(held)).copy()
        held.append(weakref.ref(field.data))
        return field

    lesc.rank_models(OBSERVED, dict.fromkeys("abc", open_model), **QUICK)
    assert len(held) == 6


def test_a_cluster_gives_the_same_numbers(ranked):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None, "processes": False}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        lazy = {name: field.chunk(time=600) for name, field in MODELS.items()}
        found = lesc.rank_models(OBSERVED, lazy, scheduler=cluster.scheduler_address, **QUICK)
        assert cluster.workers[0].state.executed_count > 10
    xr.testing.assert_equal(found, ranked)
