import gzip
import json
import stat
import tempfile
import zipfile
from concurrent.futures import ThreadPoolExecutor

import h5py
import netCDF4
import numpy as np
import pytest

from lesc_core.errors import LimitError, OptionError, ReadError
from lesc_core.reading import ReadLimits, describe, georeference_of, open_field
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
FIELD = field()


def write_zip(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def netcdf_bytes(data=FIELD):
    return bytes(data.to_netcdf(engine="scipy"))


WRITERS = {
    "a.nc": FIELD.to_netcdf,
    "classic.nc": lambda path: FIELD.to_netcdf(path, format="NETCDF3_CLASSIC"),
    "records.nc": lambda path: FIELD.to_netcdf(
        path, format="NETCDF3_64BIT", unlimited_dims=["time"]
    ),
    "a.grib": lambda path: write_grib(path, FIELD),
    "a.tif": lambda path: write_geotiff(path, FIELD, dates=None),
    "a.parquet": table(FIELD).to_parquet,
    "a.csv.gz": table(FIELD).to_csv,
    "a.zip": lambda path: write_zip(path, {"a.nc": netcdf_bytes()}),
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("kept", [30, 1001, -9])
def test_truncated_files_get_one_sentence(name, kept, tmp_path):
    WRITERS[name](path := tmp_path / name)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(ReadError, match=rf"^{name} is truncated .*again\.$") as caught:
        open_field(path)
    assert str(tmp_path) not in str(caught.value)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "is empty"),
        (b"<!DOCTYPE html><title>Log in</title>", "web page"),
        (b"version https://git-lfs.github.com/spec/v1", "git lfs pull"),
        (b"just words", "not a NetCDF file"),
        (bytes(range(256)), "not a NetCDF, Zarr"),
    ],
)
def test_files_that_are_not_what_they_are_called(content, words, tmp_path):
    (tmp_path / "a.nc").write_bytes(content)
    with pytest.raises(ReadError, match=words):
        open_field(tmp_path / "a.nc")


def test_a_known_format_is_read_whatever_its_name(tmp_path):
    found = open_field(write_grib(tmp_path / "download.nc", FIELD))
    assert_same(found, FIELD)
    assert "GRIB file despite its name" in found.attrs["lesc_notes"]


def test_paths_that_lead_nowhere(tmp_path):
    for paths, words in (
        (tmp_path / "a.nc", "no file"),
        (tmp_path / "*.nc", "no file"),
        (tmp_path, "holds no NetCDF"),
        ([], "No file was given"),
        (3, "Expected a file's path"),
        ("http://127.0.0.1:9/a.nc", "Addresses are not opened"),
    ):
        with pytest.raises(ReadError, match=words):
            open_field(paths)


LATER = field(start="2002-06-01")


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        (FIELD, LATER[:, 1:], "grids of a.nc and b.nc differ"),
        (FIELD, LATER.assign_coords(lon=LATER.lon + 0.1), "differ"),
        (
            with_mapping(projected(mesh=False), epsg=27572),
            with_mapping(projected(mesh=False, start="2002"), epsg=27573),
            "differ",
        ),
        (
            projected().drop_vars(["x", "y"]),
            projected(x0=0, start="2002").drop_vars(["x", "y"]),
            "differ",
        ),
        (FIELD, LATER.assign_attrs(units="K"), "different units"),
        (FIELD, LATER.convert_calendar("noleap"), "noleap calendar"),
        (FIELD, LATER.drop_vars("time"), "no times"),
    ],
)
def test_files_that_do_not_belong_together(first, second, words, write):
    with pytest.raises(ReadError, match=words):
        open_field([write(first, "a.nc"), write(second, "b.nc")])


def test_grids_that_differ_within_a_grib_file(tmp_path):
    write_grib(path := tmp_path / "a.grib", FIELD[:2])
    write_grib(path, LATER[:2].assign_coords(lat=LATER.lat + 5), mode="ab")
    with pytest.raises(ReadError, match="differ"):
        open_field(path)


def claim(path, steps, side):
    """A small file whose variable was never written."""
    with netCDF4.Dataset(path, "w") as file:
        for dim, size in (("time", steps), ("lat", side), ("lon", side)):
            file.createDimension(dim, size)
        time = file.createVariable("time", "f8", ("time",), chunksizes=(1000,))
        time.units = "days since 1900-01-01"
        time[:40_000] = np.arange(40_000)
        if side <= 5000:
            file.createVariable("lat", "f8", ("lat",))[:] = np.linspace(-80, 80, side)
            file.createVariable("lon", "f8", ("lon",))[:] = np.linspace(0, 160, side)
        file.createVariable("tas", "f4", ("time", "lat", "lon"), chunksizes=(1, 100, 100))
    assert path.stat().st_size < 10**6
    return path


@pytest.mark.parametrize(
    ("steps", "side", "words"),
    [
        (40_000, 5000, "4 TB of memory.*4 GB"),
        (10**11, 100, "axis 'time'"),
        (40_000, 10**6, "grid has"),
    ],
)
def test_a_small_file_that_claims_terabytes_is_refused(steps, side, words, tmp_path):
    with pytest.raises(LimitError, match=words):
        open_field(claim(tmp_path / "a.nc", steps, side))


def test_selection_comes_before_the_limit_and_chunks_lift_it(tmp_path):
    path = claim(tmp_path / "a.nc", 40_000, 1000)
    assert open_field(path, years=1950, months=1, box="0,0,3,3").shape == (31, 19, 19)
    assert open_field(path, chunks=1000).nbytes == 160e9
    found = describe(path)
    assert (found.n_steps, found.domain_cells) == (40_000, None)
    assert "over the limit" in found.problems[0]


def test_limits_can_be_adjusted(write):
    with pytest.raises(LimitError):
        open_field(write(FIELD), limits=ReadLimits(decoded_bytes=FIELD.nbytes - 1))
    assert_same(open_field(write(FIELD), limits=ReadLimits(decoded_bytes=FIELD.nbytes)), FIELD)


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def test_unpacked_size_is_limited(tmp_path, scratch):
    padded = netcdf_bytes() + bytes(10**6)
    inner = write_zip(tmp_path / "inner.zip", {"a.nc": padded})
    write_zip(tmp_path / "outer.zip", {"inner.zip": inner.read_bytes()})
    (tmp_path / "a.nc.gz").write_bytes(gzip.compress(padded))
    (tmp_path / "a.csv.gz").write_bytes(
        gzip.compress(table(FIELD).to_csv().encode() + b"\n" * 10**6)
    )
    for name in ("inner.zip", "outer.zip", "a.nc.gz", "a.csv.gz"):
        with pytest.raises(LimitError, match="unpacks to more than the limit of 500 kB"):
            open_field(tmp_path / name, limits=ReadLimits(unpacked_bytes=500_000))
        assert_same(open_field(tmp_path / name), FIELD)
    assert not list(scratch.iterdir())


@pytest.mark.parametrize("name", ["../../../out.nc", "{}/out.nc", "a\\..\\..\\out.nc", "C:out.nc"])
def test_zip_members_cannot_escape(name, tmp_path, scratch):
    path = write_zip(tmp_path / "a.zip", {name.format(tmp_path): netcdf_bytes()})
    with pytest.raises(ReadError, match="outside its own folder"):
        open_field(path)
    assert not list(tmp_path.rglob("*out.nc"))


def test_a_zip_made_on_windows(tmp_path):
    members = {"data\\": "", "data\\a.nc": netcdf_bytes()}
    assert_same(open_field(write_zip(tmp_path / "a.zip", members), untrusted=True), FIELD)


def test_links_are_not_followed(tmp_path, write):
    private = write(FIELD, "private.nc")
    member = zipfile.ZipInfo("a.nc")
    member.external_attr = (stat.S_IFLNK | 0o777) << 16
    with pytest.raises(ReadError, match="link to another file"):
        open_field(write_zip(tmp_path / "a.zip", {member: str(private)}))
    (tmp_path / "link.nc").symlink_to(private)
    assert_same(open_field(tmp_path / "link.nc"), FIELD)
    with pytest.raises(ReadError, match="link to another file"):
        open_field(tmp_path / "link.nc", untrusted=True)


@pytest.mark.parametrize("name", ["*.nc", "[p]rivate.nc", "a#mode=zarr,file", "a?b!c.nc", "ab::c"])
def test_special_characters_in_names_mean_nothing(name, tmp_path, write):
    write(FIELD + 1, "private.nc")
    with pytest.raises(ReadError, match="no file"):
        open_field(tmp_path / name, untrusted=True)
    (tmp_path / name).write_bytes(netcdf_bytes())
    assert_same(open_field(tmp_path / name, untrusted=True), FIELD)
    assert_same(open_field(write_zip(tmp_path / "a.zip", {name: netcdf_bytes()})), FIELD)
    write_geotiff(tmp_path / "a.tif", FIELD).rename(tmp_path / name)
    assert_same(open_field(tmp_path / name, untrusted=True), FIELD)


@pytest.mark.parametrize("way", ["link", "storage", "virtual"])
@pytest.mark.parametrize("prefix", [b"", b"CDF\x09"])
def test_hdf5_may_not_reach_into_other_files(way, prefix, tmp_path, write):
    private = str(write(FIELD, "private.nc"))
    with h5py.File(tmp_path / "a.nc", "w", userblock_size=len(prefix) and 512) as file:
        group = file.create_group("inner")
        if way == "link":
            group["tas"] = h5py.ExternalLink(private, "/tas")
        elif way == "storage":
            group.create_dataset("tas", (4, 4, 4), "u1", external=[(private, 0, 64)])
        else:
            layout = h5py.VirtualLayout(FIELD.shape, "f8")
            layout[:] = h5py.VirtualSource(private, "tas", FIELD.shape)
            group.create_virtual_dataset("tas", layout)
    with (tmp_path / "a.nc").open("r+b") as raw:
        raw.write(prefix)
    with pytest.raises(ReadError, match="another file"):
        open_field(tmp_path / "a.nc")


def test_gdal_reads_no_vrt_and_no_untrusted_sidecar(tmp_path):
    path = write_geotiff(tmp_path / "a.tif", FIELD)
    source = f"<SimpleSource><SourceFilename>{path}</SourceFilename></SimpleSource>"
    band = f"<VRTRasterBand>{source}</VRTRasterBand>"
    vrt = f'<VRTDataset rasterXSize="6" rasterYSize="5">{band}</VRTDataset>'
    for name, prefix in (("b.vrt", b""), ("b.tif", b""), ("c.tif", b"II*\0")):
        (tmp_path / name).write_bytes(prefix + vrt.encode())
        with pytest.raises(ReadError):
            open_field(tmp_path / name)
    sidecar = "<PAMDataset><GeoTransform>100,1,0,10,0,-1</GeoTransform></PAMDataset>"
    (tmp_path / "a.tif.aux.xml").write_text(sidecar)
    assert open_field(path).x[0] == 100.5
    assert_same(open_field(path, untrusted=True), FIELD)


@pytest.mark.parametrize("version", [2, 3])
def test_zarr_codecs_that_can_run_code_are_refused(version, tmp_path):
    FIELD.to_zarr(store := tmp_path / "a.zarr", zarr_format=version)
    path = store / "time" / (".zarray" if version == 2 else "zarr.json")
    shards = {
        "name": "sharding_indexed",
        "configuration": {"codecs": [{"name": "numcodecs.pickle"}]},
    }
    change = {"filters": [{"id": "pickle"}]} if version == 2 else {"codecs": [shards]}
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(ReadError, match="codec 'pickle'"):
        open_field(store)


def test_zarr_links_and_references_are_refused(tmp_path, write):
    private = write(FIELD, "private.nc")
    FIELD.to_zarr(store := tmp_path / "a.zarr")
    (store / "tas" / "chunk").symlink_to(private)
    with pytest.raises(ReadError, match="link to another file"):
        open_field(store, untrusted=True)
    references = {"version": 1, "refs": {".zgroup": "{}", "tas/0.0.0": [str(private), 0, 100]}}
    (tmp_path / "a.json").write_text(json.dumps(references))
    with pytest.raises(ReadError, match="neither a table"):
        open_field(tmp_path / "a.json")


def test_a_projection_may_not_name_a_file(tmp_path, reopen):
    (tmp_path / "private").write_text("<a> +proj=merc +ellps=WGS84 <>")
    for text in (f"+init={tmp_path}/private:a", f"+proj=merc +nadgrids={tmp_path}/private"):
        found = reopen(with_mapping(projected(mesh=False), proj4=text))
        assert georeference_of(found).kind == "plain"
        with pytest.raises(OptionError, match="self-contained"):
            reopen(projected(), crs=text)


def test_threads_may_read_at_once(write):
    paths = [write(FIELD + offset) for offset in range(4)]
    with ThreadPoolExecutor(4) as pool:
        for index, found in enumerate(pool.map(open_field, paths * 4)):
            assert_same(found, FIELD + index % 4)
