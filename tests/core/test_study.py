import json

import numpy as np
import pytest
import xarray as xr

import lesc_core as lesc
from tests.core.fields import on_plane, smooth_noise, with_holes

FIELD = on_plane(with_holes(smooth_noise(0, (300, 16, 20)), 0)).assign_attrs(units="degC")


def test_progress_rises_to_one():
    fractions = []
    lesc.estimate_map(FIELD, "theta2", progress=lambda fraction, stage: fractions.append(fraction))
    assert np.diff(fractions).min() > -1e-12
    assert (fractions[0], fractions[-1]) == (0, 1)


@pytest.mark.parametrize("when", [0.01, 0.3, 0.8])
def test_a_cancelled_study_goes_on_working(when):
    def cancel(fraction, stage):
        if fraction > when:
            raise lesc.Cancelled("Stopped.")

    study, method = lesc.Study(FIELD), lesc.Method("theta1")
    with pytest.raises(lesc.Cancelled):
        study.map(method, cancel)
    assert not study.is_ready(method)
    xr.testing.assert_identical(study.map(method), lesc.Study(FIELD).map(method))
    assert study.is_ready(method.replace(level=0.9, confidence=0.5, significance="fdr"))


def test_a_map_fills_in_with_its_final_values(monkeypatch):
    monkeypatch.setattr("lesc_core.study.PARTIAL_SECONDS", -1)
    seen = []
    final = lesc.Study(FIELD).map(lesc.Method("theta4", n_boot=10), partial=seen.append)
    early = seen[1].theta
    assert 0 < early.count() < final.theta.count()
    xr.testing.assert_equal(early, final.theta.where(early.notnull()))


def test_the_curve_and_the_sites_threshold():
    study, method = lesc.Study(FIELD), lesc.Method(level=0.9)
    site, curve = study.site(method, (5, 5)), study.curve(method, (5, 5), [0.9, 0.999])
    assert (curve.theta[0], curve.theta_upper[0]) == (site.theta, site.theta_upper)
    assert curve.extrapolated.values.tolist() == [False, True]
    expected = np.nanquantile(FIELD[:, 5, 5], 0.9, method="inverted_cdf")
    assert site.attrs["level_threshold"] == expected
    assert np.isnan(study.site(method.replace(level=0.999), (5, 5)).attrs["level_threshold"])


def test_results_carry_units_notes_and_a_method_that_repeats_them(tmp_path):
    result = lesc.estimate_map(FIELD, "theta2", alpha=0.3, fit_levels=[0.8, 0.9, 0.95], seed=7)
    result.to_netcdf(tmp_path / "result.nc")
    stored = xr.load_dataset(tmp_path / "result.nc")
    assert (stored.theta.units, stored.threshold.units) == ("km", "degC")
    assert "empty time steps: 1." in stored.lesc_notes
    assert "over half the time: 1." in stored.lesc_notes
    assert stored.lesc_format_version == 1
    xr.testing.assert_equal(lesc.estimate_map(FIELD, **json.loads(stored.lesc_method)), stored)


def test_a_spec_survives_its_text_form():
    method = lesc.Method("theta2", level=0.975, fit_levels=[0.9, 0.8], block_length="auto")
    spec = lesc.AnalysisSpec("007", lesc.Selection(variable="t2m", months=(6, 7)), method)
    assert lesc.AnalysisSpec.from_text(spec.to_text()) == spec
    with pytest.raises(lesc.OptionError, match="no option 'colour'"):
        lesc.AnalysisSpec.from_text({"dataset": "a", "colour": "red"})


def test_a_cluster_gives_the_same_numbers(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("lesc_core.excursions.cube.LAZY_TILE_BYTES", 200_000)
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=2, processes=False, **options) as cluster:
        address, lazy = cluster.scheduler_address, FIELD.chunk(time=70)
        for name in lesc.registered_coefficients():
            found = lesc.estimate_map(lazy, name, n_boot=10, scheduler=address)
            xr.testing.assert_identical(found, lesc.estimate_map(FIELD, name, n_boot=10))

        def cancel(fraction, stage):
            if stage == "Fitting sites":
                raise lesc.Cancelled("Stopped.")

        with pytest.raises(lesc.Cancelled):
            lesc.estimate_map(lazy, scheduler=address, progress=cancel)
