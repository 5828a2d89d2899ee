import gzip
import sys
import zipfile

import numpy as np
import pytest
import xarray as xr

import lesc_core as lesc
from lesc_core.errors import AmbiguousInputError, ReadError
from lesc_core.reading import georeference_of, open_field, standardise
from tests.core.reading.samples import (
    assert_same,
    field,
    projected,
    table,
    with_mapping,
    write_geotiff,
    write_grib,
)

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")
FIELD = field(150, lat=np.arange(44, 48, 0.5), lon=np.arange(-2, 2.5, 0.5))


def netcdf(change=lambda data: data, **options):
    return lambda path: change(FIELD).to_netcdf(path, **{"engine": "netcdf4"} | options)


def in_parts(path):
    path.mkdir()
    for name, steps in (("c", slice(50)), ("a", slice(120, None)), ("b", slice(50, 120))):
        FIELD[steps].to_netcdf(path / f"{name}.nc")
    (path / "README.txt").write_text("Not data.")


def zipped(write):
    def write_zip(path):
        write(folder := path.with_name("content"))
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for file in folder.rglob("*"):
                archive.write(file, file.relative_to(folder))

    return write_zip


def one_file_a_day(path):
    path.mkdir()
    for step, time in enumerate(FIELD.indexes["time"]):
        write_geotiff(path / f"v2.0.{time:%Y.%m.%d}.tif", FIELD[[step]], dates=None)


PACKED = {"dtype": "int16", "scale_factor": 1 / 16, "add_offset": 20, "_FillValue": -32767}
LAYOUTS = {
    "netcdf4": netcdf(),
    "netcdf3": netcdf(format="NETCDF3_CLASSIC", unlimited_dims=["time"]),
    "netcdf3 64-bit": netcdf(format="NETCDF3_64BIT"),
    "netcdf group": netcdf(group="Grid"),
    "netcdf gzipped": lambda path: path.write_bytes(gzip.compress(FIELD.to_netcdf(engine="scipy"))),
    "packed": netcdf(encoding={"tas": PACKED}),
    "time series blocks": netcdf(encoding={"tas": {"chunksizes": (150, 2, 2), "zlib": True}}),
    "transposed": netcdf(lambda data: data.transpose("lon", "time", "lat")),
    "descending": netcdf(lambda data: data[::-1, ::-1, ::-1]),
    "0 to 360": netcdf(lambda data: data.assign_coords(lon=data.lon % 360).sortby("lon")),
    "length 1": netcdf(lambda data: data.expand_dims(height=[2.0], axis=1)),
    "zarr 2": lambda path: FIELD.to_zarr(path, zarr_format=2),
    "zarr 3": lambda path: FIELD.to_zarr(path, zarr_format=3),
    "zarr packed": lambda path: FIELD.to_zarr(path, encoding={"tas": PACKED}),
    "zarr zipped": zipped(lambda path: FIELD.to_zarr(path)),
    "grib 1": lambda path: write_grib(path, FIELD, 1),
    "grib 2": lambda path: write_grib(path, FIELD, 2),
    "geotiff": lambda path: write_geotiff(path, FIELD),
    "geotiff descriptions": lambda path: write_geotiff(path, FIELD, dates="descriptions"),
    "geotiff a day": one_file_a_day,
    "csv": lambda path: table(FIELD).to_csv(path),
    "csv shuffled": lambda path: table(FIELD).sample(frac=1, random_state=0).to_csv(path),
    "csv gzipped": lambda path: table(FIELD).to_csv(path, sep=";", decimal=",", compression="gzip"),
    "parquet": lambda path: table(FIELD).to_parquet(path),
    "parquet indexed": lambda path: FIELD.to_dataframe().to_parquet(path),
    "folder": in_parts,
    "zip": zipped(in_parts),
}


@pytest.fixture(scope="module")
def reference():
    return lesc.estimate_map(FIELD, n_boot=20)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_one_field_in_every_format_gives_the_same_theta(layout, tmp_path, reference):
    LAYOUTS[layout](path := tmp_path / "no_suffix")
    before = sorted(tmp_path.rglob("*"))
    found = open_field(path)
    assert_same(found, FIELD)
    assert sorted(tmp_path.rglob("*")) == before, "nothing is written beside the user's file"
    theta = lesc.estimate_map(found, n_boot=20).theta.sortby(list(found.dims[1:]))
    assert np.isfinite(reference.theta).all()
    np.testing.assert_allclose(theta, reference.theta, rtol=1e-5)


@pytest.mark.parametrize("layout", ["netcdf3", "zarr 3", "grib 2", "geotiff", "csv", "zip"])
def test_every_reader_selects_and_stays_lazy(layout, tmp_path):
    LAYOUTS[layout](path := tmp_path / "data")
    found = open_field(path, chunks=20, months=(6, 9), box="-1,45,1,47", untrusted=True)
    assert found.chunks[0][0] == 20
    expected = FIELD.sel(time=FIELD.time.dt.month.isin([6, 9]), lat=slice(45, 47), lon=slice(-1, 1))
    assert_same(found, expected)


def test_a_projected_field_is_the_same_in_every_format(tmp_path, write):
    data = projected(steps=20)
    bare = data.drop_vars(["lon", "lat"])
    sim2 = table(bare).assign(x=lambda t: t.x // 100, y=lambda t: t.y // 100)
    sim2 = sim2.assign(time=sim2.time.dt.strftime("%Y%m%d"))
    sim2.rename(columns={"x": "LAMBX", "y": "LAMBY", "time": "DATE"}).to_csv(tmp_path / "a.csv")
    for path in (
        write(with_mapping(bare, epsg_code="EPSG:27572")),
        write_geotiff(tmp_path / "a.tif", bare, "EPSG:27572"),
        tmp_path / "a.csv",
    ):
        found = open_field(path)
        assert georeference_of(found).kind == "projected"
        assert_same(found, data)


def test_an_opened_field_survives_saving(write, reopen):
    first = reopen(with_mapping(projected(), epsg="27572").assign_attrs(license="CC0"), coarsen=2)
    second = reopen(first)
    xr.testing.assert_equal(first, second)
    assert second.attrs["lesc_credit"] == "CC0"
    assert second.attrs["lesc_notes"] == first.attrs["lesc_notes"]
    xr.testing.assert_identical(standardise(second), second)


def test_a_glob_and_a_list_join_in_any_order(tmp_path):
    in_parts(folder := tmp_path / "parts")
    assert_same(open_field(str(folder / "*.nc")), FIELD)
    found = open_field([folder / "b.nc", folder / "a.nc", folder / "c.nc"])
    assert_same(found, FIELD)
    assert found.attrs["lesc_source"] == "b.nc, a.nc, c.nc"


def test_files_of_different_formats_and_directions_join(tmp_path, write):
    paths = [
        write_grib(tmp_path / "a.grib", FIELD[:5]),
        write(FIELD[5:9].assign_attrs(units="K").rename("t")),
    ]
    assert_same(open_field(paths), FIELD[:9])


def test_files_with_other_variables_are_passed_over(write):
    found = open_field([write(FIELD.rename("pr"), "pr.nc"), write(FIELD)])
    assert_same(found, FIELD)
    assert "without 'tas': pr.nc" in found.attrs["lesc_notes"]


def test_undated_files_join_in_the_order_of_their_numbers(tmp_path, write):
    for number in (10, 9, 1):
        write(FIELD[[number]].drop_vars("time"), f"part{number}.nc")
    np.testing.assert_array_equal(open_field(tmp_path), FIELD[[1, 9, 10]])


def test_grib_forecast_steps_become_one_time_axis(tmp_path):
    data = field(8, freq="6h")
    write_grib(path := tmp_path / "a.grib", data[::2], lead_hours=6)
    write_grib(path, data[1::2], lead_hours=12, mode="ab")
    assert_same(open_field(path), data)


def test_grib_levels_are_chosen(tmp_path):
    path = tmp_path / "a.grib"
    for level in (500, 850):
        write_grib(path, FIELD[:3] + level, mode="ab", typeOfLevel="isobaricInhPa", level=level)
    with pytest.raises(AmbiguousInputError, match="850, 500"):
        open_field(path)
    assert_same(open_field(path, vertical_level=500), FIELD[:3] + 500)


def test_geotiff_nodata_and_scale(tmp_path):
    import rasterio

    raw = (FIELD[:4] * 16).astype("int16")
    raw[1, 2, 3] = -5000
    with rasterio.open(write_geotiff(tmp_path / "a.tif", raw, nodata=-5000), "r+") as raster:
        raster.scales = [1 / 16] * 4
    found = open_field(tmp_path / "a.tif")
    assert_same(found, FIELD[:4].where(raw != -5000))
    assert found.attrs["units"] == "degC"


def test_a_skewed_geotiff_is_curvilinear(tmp_path):
    import rasterio

    with rasterio.open(write_geotiff(tmp_path / "a.tif", FIELD[:2]), "r+") as raster:
        raster.transform = rasterio.Affine(0.4, 0.3, 10, 0.3, -0.4, 50)
        expected = raster.xy(2, 3)
    where = georeference_of(open_field(tmp_path / "a.tif"))
    assert where.kind == "curvilinear"
    np.testing.assert_allclose((where.lon[2, 3], where.lat[2, 3]), expected)


def test_zarrs_default_fill_of_zero_is_not_missing(tmp_path):
    import zarr

    rain = (FIELD.values - 20).clip(0)
    zarr.create_array(tmp_path / "a.zarr", data=rain, zarr_format=2, fill_value=0)
    np.testing.assert_array_equal(open_field(tmp_path / "a.zarr"), rain)


@pytest.mark.parametrize(
    ("layout", "module", "extra"),
    [("zarr 3", "zarr", "zarr"), ("grib 2", "cfgrib", "grib"), ("geotiff", "rasterio", "geotiff")],
)
def test_an_absent_reader_names_the_install_command(layout, module, extra, tmp_path, monkeypatch):
    LAYOUTS[layout](path := tmp_path / "data")
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ReadError, match=rf"pip install '\.\[{extra}\]'"):
        open_field(path)


def test_a_lazy_prepared_field_computes_on_workers(tmp_path):
    distributed = pytest.importorskip("distributed")
    for layout in ("folder", "zarr 3", "grib 2", "geotiff"):
        LAYOUTS[layout](tmp_path / layout)
    options = {"detrend": "linear", "coarsen": 2, "land": True}
    cluster = {"n_workers": 1, "threads_per_worker": 2, "dashboard_address": None}
    with distributed.Client(host="127.0.0.1", **cluster):
        for path in tmp_path.iterdir():
            lazy = open_field(path, chunks=64, **options)
            assert lazy.chunks is not None
            xr.testing.assert_allclose(lazy.compute(), open_field(path, **options))
