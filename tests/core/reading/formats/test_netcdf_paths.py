from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import netCDF4
import numpy as np
import pytest
import xarray as xr

import lesc_core as lesc
from lesc_core.reading.formats import netcdf_paths
from lesc_core.smoothing.covariates import open_covariate

COORDS = {"time": xr.date_range("2000", periods=5), "lat": range(3), "lon": range(4)}
FIELD = xr.DataArray(np.arange(60.0).reshape(5, 3, 4), COORDS, name="tas")


@pytest.fixture
def as_on_windows(monkeypatch):
    def ascii_only(name, *arguments, **options):
        if not str(name).isascii():
            raise FileNotFoundError(name)
        return netCDF4.Dataset(name, *arguments, **options)

    monkeypatch.setattr(netcdf_paths, "_ASCII_ONLY", True)
    monkeypatch.setattr(netcdf_paths, "netCDF4", SimpleNamespace(Dataset=ascii_only))


@pytest.mark.parametrize("version", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_path_with_other_letters_is_read(tmp_path, as_on_windows, version):
    FIELD.to_dataset().assign(height=FIELD[0].drop_vars("time")).to_netcdf(
        path := tmp_path / "été.nc", format=version
    )
    np.testing.assert_array_equal(lesc.open_field(path, variable="tas"), FIELD)
    np.testing.assert_array_equal(open_covariate(path, "height"), FIELD[0])
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(lesc.ReadError, match="truncated or damaged"):
        lesc.open_field(path)


def test_a_path_with_other_letters_is_written(tmp_path, as_on_windows):
    netcdf_paths.write_netcdf(FIELD.to_dataset(), whole := tmp_path / "été.nc", {})
    np.testing.assert_array_equal(lesc.open_field(whole), FIELD)
    with netcdf_paths.created_netcdf(gradual := tmp_path / "août.nc") as file:
        file.title = "August"
    with netcdf_paths.opened_netcdf(gradual) as file:
        assert file.title == "August"


def test_threads_may_read_and_write_at_once(tmp_path):
    def round_trip(index):
        netcdf_paths.write_netcdf(
            (FIELD + index).to_dataset(), path := tmp_path / f"{index}.nc", {}
        )
        return float(lesc.open_field(path).min())

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(round_trip, range(16))) == list(range(16))
