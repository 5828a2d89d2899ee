"""A result as xarray itself writes it, without the export."""

import pytest
import xarray as xr

import lesc_core as lesc
from lesc_core.reading import open_map
from tests.app.exports.conftest import CELL, field_on
from tests.app.exports.test_data_formats import cf_findings

OTHERS = {
    "simulated": lambda: lesc.estimate_map(lesc.simulate_matern(100, (8, 8)), n_boot=0),
    "site": lambda: lesc.estimate_site(field_on("projected"), cell=CELL, n_boot=0),
    "smoothed": lambda: lesc.smooth_map(field_on("rotated"), n_boot=0, penalty=1, trend=True),
}


@pytest.mark.parametrize("kind", ["geographic", "projected", "curvilinear", "comparison", *OTHERS])
def test_to_netcdf_passes_the_cf_checker(kind, analysis_on, tmp_path):
    result = OTHERS[kind]() if kind in OTHERS else analysis_on(kind).result
    result.to_netcdf(path := tmp_path / "result.nc")
    assert cf_findings(path) == []
    xr.testing.assert_equal(xr.load_dataset(path), result)
    if kind == "projected":
        assert open_map(path, "theta", field_on(kind)).shape == result.theta.shape
