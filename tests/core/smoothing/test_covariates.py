import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lesc_core as lesc
from lesc_core.smoothing import open_covariate
from lesc_core.smoothing.covariates import aligned

RNG = np.random.default_rng(0)
DAYS = pd.date_range("2000-01-01 12:00", periods=800)
GRID = {"lat": 40.0 + np.arange(8), "lon": np.arange(10.0)}
HEIGHT = xr.DataArray(RNG.normal(size=(8, 10)), GRID, name="height")


@pytest.fixture(scope="module")
def field():
    values = lesc.simulate_matern(800, (8, 10), correlation_range=4).values
    return lesc.prepare(xr.DataArray(values, {"time": DAYS, **GRID}))


def test_a_map_is_matched_by_position_whatever_its_names_and_order(field):
    other = HEIGHT[::-1].T.rename(lat="latitude", lon="longitude")
    np.testing.assert_allclose(aligned({"h": other}, field, False)["h"], HEIGHT, rtol=1e-6)
    window = lesc.prepare(field, box=(1.5, 41.5, 5.5, 45.5))
    np.testing.assert_allclose(aligned({"h": HEIGHT}, window, False)["h"], HEIGHT[2:6, 2:6], 1e-6)
    coarse = aligned({"h": HEIGHT}, lesc.prepare(field, coarsen=2), False)["h"]
    np.testing.assert_allclose(coarse, HEIGHT.coarsen(lat=2, lon=2).mean(), atol=0.02)


@pytest.mark.parametrize(
    ("frequency", "part"), [("D", "day_of_year"), ("MS", "month"), ("YS", "year")]
)
def test_a_series_is_matched_by_date(field, frequency, part):
    dates = pd.date_range("1999-01-01", "2003-01-01", freq=frequency)[::-1]
    series = pd.Series(getattr(dates, part), dates)
    np.testing.assert_array_equal(aligned({"s": series}, field, False)["s"], getattr(DAYS, part))


def test_trend_is_the_year_as_a_series(field):
    options = {"knots": 1, "penalty": 1, "n_boot": 10}
    given = lesc.smooth_map(field, covariates={"year": DAYS.year.values}, **options)
    xr.testing.assert_equal(lesc.smooth_map(field, trend=True, **options), given)


@pytest.mark.parametrize(
    ("covariates", "cause"),
    [
        ([HEIGHT], "map names to arrays"),
        ({"a": np.ones((3, 3))}, r"shape \(3, 3\)"),
        ({"a": np.full(800, "x")}, "not numeric"),
        ({"a": np.ones(800)}, "constant"),
        ({"a": HEIGHT.where(HEIGHT.lon > 0)}, "missing at 8 cells"),
        ({"a": np.ma.masked_less(np.arange(800), 3)}, "missing at 3 time steps"),
        ({"a": HEIGHT.assign_coords(lon=HEIGHT.lon + 0.4)}, "another grid"),
        ({"a": HEIGHT[2:]}, "another grid"),
        ({"a": HEIGHT, "b": 2 * HEIGHT + 1}, "'b' only repeats"),
        ({"a": HEIGHT.lat + 0 * HEIGHT}, "position on the grid"),
        ({"a": pd.Series(np.arange(799), DAYS[1:])}, "lacks some"),
        ({str(k): HEIGHT for k in range(9)}, "At most 8"),
    ],
)
def test_bad_covariates_name_the_cause(field, covariates, cause):
    with pytest.raises(lesc.LescError, match=cause):
        lesc.smooth_map(field, covariates=covariates)


def test_covariates_are_read_from_netcdf(tmp_path):
    HEIGHT.expand_dims(time=DAYS[:1]).to_netcdf(tmp_path / "one.nc")
    np.testing.assert_array_equal(open_covariate(tmp_path / "one.nc"), HEIGHT)
    index = xr.DataArray(np.arange(800.0), {"time": DAYS})
    xr.Dataset({"height": HEIGHT, "index": index}).to_netcdf(tmp_path / "two.nc")
    xr.testing.assert_equal(open_covariate(tmp_path / "two.nc", "index"), index)
    (tmp_path / "text.nc").write_text("no")
    for name, cause in [("two", "height, index"), ("text", "as NetCDF"), ("none", "no file")]:
        with pytest.raises(lesc.ReadError, match=cause):
            open_covariate(tmp_path / f"{name}.nc")
