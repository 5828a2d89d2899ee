"""A map with too many replicates to hold gives the numbers of one that holds them."""

import mmap

import numpy as np
import pytest
import xarray as xr

import lesc_core as lesc
from lesc_core.events import spread_of
from lesc_core.inference.intervals import condensed
from lesc_core.inference.lines import variances

FIELD = lesc.simulate_matern(400, (12, 19), correlation_range=4)


def make_large(monkeypatch):
    monkeypatch.setattr("lesc_core.inference.gathering.HELD_BYTES", 0)
    monkeypatch.setattr("lesc_core.inference.gathering.SITES_AT_ONCE", 50)


def assert_same_but_for_single_precision(found, expected):
    xr.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-12)
    assert found.drop_vars([n for n in found if n.endswith(("lower", "upper", "p_value"))]).equals(
        expected.drop_vars([n for n in found if n.endswith(("lower", "upper", "p_value"))])
    )


def test_three_stand_ins_vary_as_the_replicates_do_at_every_level():
    shifts = np.random.default_rng(0).normal(1, 1, (6, 2, 30)).astype(np.float32)
    shifts[1, :, ::3], shifts[2, 1], shifts[3, 0], shifts[4] = np.nan, 0, -2 * shifts[3, 1], 0
    shifts[5, 0, 1:] = np.inf
    kept = condensed({"line_shifts": shifts})["line_shifts"]
    assert kept.shape == (6, 2, 3) and np.isnan(kept[5]).all()
    for x in (0.0, 1.5, 2.0):
        expected = np.nanvar(shifts[:5, 0] + x * shifts[:5, 1].astype(float), axis=1, ddof=1)
        found = variances(kept[:5, :1] + x * kept[:5, 1:])[:, 0]
        np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-20)


@pytest.mark.parametrize("options", [{}, {"coefficient": "theta4"}, {"thresholds": (1.0,)}])
def test_calibrated_intervals_need_no_replicates(options, monkeypatch):
    method = lesc.Method(n_boot=20, significance="fdr", **options)
    levels = [method, method.replace(level=0.9, confidence=0.8)]
    expected = list(map(lesc.Study(FIELD).map, levels))
    make_large(monkeypatch)
    study = lesc.Study(FIELD)
    alone = study.site(method, (3, 4))
    for own, result in zip(levels, expected, strict=True):
        assert_same_but_for_single_precision(study.map(own), result)
    assert study.site(method, (3, 4)).equals(alone)
    assert study.is_ready(method) and not study.is_ready(method, replicates=True)
    assert study.fit(method).sites["line_shifts"].shape[2] == 20


def test_a_stored_fit_with_replicates_is_not_made_again(tmp_path, monkeypatch):
    method = lesc.Method(n_boot=20)
    expected = lesc.Study(FIELD, lesc.Cache(tmp_path)).map(method)
    make_large(monkeypatch)
    monkeypatch.delattr(lesc.Study, "fitter")
    found = lesc.Study(FIELD, lesc.Cache(tmp_path)).map(method)
    assert_same_but_for_single_precision(found, expected)


def test_percentiles_are_taken_from_replicates_on_disk(monkeypatch):
    method = lesc.Method("theta4", n_boot=20, interval="percentile")
    expected = lesc.Study(FIELD).map(method), spread_of(lesc.Study(FIELD), method, 0.9)
    make_large(monkeypatch)
    monkeypatch.setattr("lesc_core.study.PARTIAL_SECONDS", -1)
    study, shown = lesc.Study(FIELD), []
    assert study.map(method, partial=shown.append).identical(expected[0])
    assert spread_of(study, method, 0.9).identical(expected[1])
    assert isinstance(study.fit(method).sites["line_shifts"].base, mmap.mmap)
    assert 0 < shown[0].theta.count() < FIELD[0].size
    assert shown[0].theta.broadcast_equals(expected[0].theta.where(shown[0].theta.notnull()))
