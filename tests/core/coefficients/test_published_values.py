"""Values from the authors' R package, and from a separate brute-force program on ERA5."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import lesc_core as lesc

# ExcursionSets 0.0.4 at the centre of matern_sets.npz. Its θ₄ breaks ties otherwise (55 cells).
R_PACKAGE = {
    "theta1": 4.242640687,
    "theta2": 35.440090293,
    "theta3": 19.798989873,
    "theta4": 4.222008246,
    "theta5": 19.939565534,
}


@pytest.mark.parametrize("name", R_PACKAGE)
def test_the_r_package(name):
    sets = xr.DataArray(np.load(Path(__file__).with_name("matern_sets.npz"))["sets"])
    site = lesc.estimate_site(sets, name, cell=(60, 60), thresholds=0.5)
    assert site.theta_empirical.item() == pytest.approx(R_PACKAGE[name], abs=1e-9)


@pytest.mark.parametrize(
    ("lat", "lon", "level", "threshold", "events", "thetas"),
    [
        (48.75, 2.25, 0.90, 29.14, 182, [123.4, 686.9, np.inf, 130.0, 349.6]),
        (48.75, 2.25, 0.99, 34.02, 18, [78.2, 421.3, 502.8, 91.1, 227.3]),
        (43.5, 1.5, 0.99, 35.69, 18, [40.3, 291.4, 164.0, 69.2, 172.5]),
    ],
)
def test_era5_france(shared_data, lat, lon, level, threshold, events, thetas):
    field = lesc.open_field(shared_data / "real" / "era5_france_tasmax_JunJul_1991-2020.nc")
    for name, expected in zip(R_PACKAGE, thetas, strict=True):
        site = lesc.estimate_site(field, name, lon=lon, lat=lat, fit_levels=[level])
        assert site.threshold.item() == pytest.approx(threshold, abs=0.005)
        assert site.n_events.item() == events
        assert site.theta_empirical.item() == pytest.approx(expected, abs=0.05)
