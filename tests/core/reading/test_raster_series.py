import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lesc_core as lesc
from lesc_core.reading import raster_series
from tests.core.reading.samples import field, write_bands, write_geotiff

rasterio = pytest.importorskip("rasterio")

STEPS = 12
DATA = field().isel(time=slice(STEPS))
DAYS = pd.date_range("2001-01-25", periods=STEPS)
MONTHS = pd.date_range("2001-01-01", periods=STEPS, freq="MS")


def by_name(folder, pattern="tmax_%Y.%m.%d.tif", days=DAYS, data=DATA):
    return [write_bands(folder / f"{day:{pattern}}", data[[n]]) for n, day in enumerate(days)]


def by_band_tag(folder):
    for n in range(STEPS):
        write_geotiff(folder / f"f{STEPS - n}.tif", DATA[[n]])


def by_file_tag(folder):
    for n, day in enumerate(DAYS):
        write_bands(folder / f"f{n * 5 % STEPS}.tif", DATA[[n]], DATE_TIME=f"{day:%Y-%m-%d}")


def two_bands(folder):
    for n, day in enumerate(DAYS):
        write_bands(folder / f"{day:%Y%m%d}.tif", DATA[[n, 0]], titles=["tmax", "tmin"])


def with_one_changed(**changes):
    def write(folder):
        with rasterio.open(by_name(folder)[5], "r+") as raster:
            for name, value in changes.items():
                setattr(raster, name, value)

    return write


def with_one_tagged(folder):
    with rasterio.open(by_name(folder)[5], "r+") as raster:
        raster.update_tags(1, DATE_TIME="1999-01-01")


SERIES = {
    "days": by_name,
    "day first": lambda folder: by_name(folder, "t_%d-%m-%Y.tif"),
    "months": lambda folder: by_name(folder, "t_%Y_%m.tif", MONTHS),
    "folders": lambda folder: by_name(folder, "%Y/%m/t.tif", MONTHS),
    "band tags": by_band_tag,
    "file tags": by_file_tag,
    "undated": lambda folder: by_name(folder, "frame%m.tif", MONTHS),
    "two bands": two_bands,
    "two variables": lambda folder: (by_name(folder), by_name(folder, "tmin_%Y.%m.%d.tif")),
    "beside a map": lambda folder: (by_name(folder), write_bands(folder / "dem.tif", DATA[[0]])),
    "own packing": with_one_changed(scales=(2.0,), nodata=float(DATA[5, 1, 1])),
}
NO_SERIES = {
    "another unit": with_one_changed(units=("K",)),
    "another grid": with_one_changed(transform=rasterio.Affine(1, 0, 50, 0, -1, 20)),
    "one tagged": with_one_tagged,
    "copies": lambda folder: (by_name(folder / "v1"), by_name(folder / "v2", data=DATA + 1)),
    "equal copies": lambda folder: (by_name(folder / "v1"), by_name(folder / "v2")),
    "named apart": lambda folder: (
        by_name(folder, "a_%Y%m%d.tif"),
        by_name(folder, "b_%Y%m%d.tif", DAYS + 30 * DAYS.freq),
    ),
}


def outcome(folder, **options):
    try:
        return lesc.open_field(folder, **options).load()
    except lesc.LescError as error:
        return str(error)


@pytest.mark.parametrize("name", SERIES | NO_SERIES)
def test_a_series_reads_as_its_files_do_one_by_one(name, tmp_path, monkeypatch):
    (SERIES | NO_SERIES)[name](tmp_path)
    made, as_dataset = [], raster_series.as_dataset
    monkeypatch.setattr(raster_series, "as_dataset", lambda *a: made.append(a) or as_dataset(*a))
    together = outcome(tmp_path)
    assert (len(made) < STEPS) == (name in SERIES)
    lazily = outcome(tmp_path, chunks=5)

    monkeypatch.setattr(raster_series, "FEWEST_FILES", np.inf)
    one_by_one = outcome(tmp_path)
    if isinstance(one_by_one, str):
        assert name in NO_SERIES and together == lazily == one_by_one
    else:
        xr.testing.assert_identical(together, one_by_one)
        xr.testing.assert_equal(lazily, one_by_one)


def test_a_damaged_file_of_a_series_is_named(tmp_path):
    path = by_name(tmp_path)[7]
    path.write_bytes(path.read_bytes()[:100])
    with pytest.raises(lesc.ReadError, match=f"^{path.name} is truncated or damaged"):
        lesc.open_field(tmp_path)
