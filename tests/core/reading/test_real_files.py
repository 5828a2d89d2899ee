import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from lesc_core.errors import ReadError
from lesc_core.geometry import geography
from lesc_core.reading import Description, describe, georeference_of, open_field
from tests.core.reading.samples import field

# File, default variable, kind of grid, shape, first time.
FILES = [
    ("real/era5_europe*", "tasmax", "geographic", (1830, 109, 145), "1991-06-01"),
    ("real/era5_france*", "tasmax", "geographic", (1830, 41, 60), "1991-06-01"),
    ("real/era5_uk*", "t2m", "geographic", (744, 33, 49), "2019-03-01"),
    ("real/*cordex_hist*", "tas", "rotated", (1805, 28, 30), "1982-12-01"),
    ("real/*cordex_rcp85*", "tas", "rotated", (1804, 28, 30), "2080-12-01"),
    ("real/*eobs*", "tas", "geographic", (1805, 19, 29), "1982-12-01"),
    ("real/precip*", "pr", "geographic", (11689, 14, 31), "1986-01-02"),
    ("real/safran*", "tasmax", "projected", (4018, 13, 10), "2011-01-01"),
    ("formats/*360day*", "tasmin", "rotated", (390, 10, 7), "1949-12-01 12:00"),
    ("formats/*singleton*", "tas", "rotated", (1, 412, 424), "2006-01-16 12:00"),
    ("formats/ecmwf*", "tcco2", "geographic", (31, 161, 320), "2006-01-01 06:00"),
    ("formats/ensemble*", "tas", "geographic", (42, 73, 144), "1960-11-16"),
    ("formats/*newcds*", "u10", "geographic", (30, 61, 73), "2025-05-23"),
    ("formats/*oldcds*", "t2m", "geographic", (520, 17, 21), "1979-01-01"),
    ("formats/gaussian*", "tas", "geographic", (12, 64, 128), "2006-12-16 12:00"),
    ("formats/haduk*", "tasmax", "projected", (31, 71, 70), "2018-05-01 12:00"),
    ("formats/lambert*", "tas", "projected", (12, 60, 60), "2010-01-16 12:00"),
    ("formats/sim2*", "TSUP_H_Q", "projected", (92, 13, 10), "2019-06-01"),
    ("formats/undecodable*", "TS", "geographic", (100, 64, 128), "0016-10-01"),
    ("formats/wrf*", "T2", "curvilinear", (4, 26, 26), "2008-10-26 12:00"),
]


@pytest.mark.parametrize(("pattern", "variable", "grid", "shape", "start"), FILES)
def test_each_file_is_understood(pattern, variable, grid, shape, start, shared_data):
    found = describe(shared_data / pattern)
    assert (found.variable, found.grid, (found.n_steps, *found.shape)) == (variable, grid, shape)
    assert found.start == start
    assert found.domain_cells > 0
    assert not found.questions
    assert bool(found.problems) == (shape[0] < 40)


@pytest.mark.parametrize(
    "pattern", ["real/*cordex_hist*", "real/safran*", "formats/*360day*", "formats/lambert*"]
)
def test_projections_agree_with_the_files_own_positions(pattern, shared_data):
    [path] = shared_data.glob(pattern)
    where = georeference_of(open_field(path))
    # The Alpine file's mapping rounds its central meridian, 13⅓°, to 13.33°.
    rounding = 40 / 3 - 13.33 if "lambert" in pattern else 0
    with xr.open_dataset(path) as own:
        np.testing.assert_allclose(
            (where.lon + rounding, where.lat), (own.lon, own.lat), atol=0.003
        )


def test_the_sim2_table_equals_the_same_data_as_netcdf(shared_data):
    found = open_field(shared_data / "formats/sim2*")
    expected = open_field(shared_data / "real/safran*", years=2019, season="JJA")
    np.testing.assert_allclose(found, expected, rtol=1e-6)
    np.testing.assert_allclose(georeference_of(found).lon, georeference_of(expected).lon)


def test_the_official_safran_grid(shared_data, tmp_path):
    [path] = shared_data.glob("formats/coordonnees*")
    with pytest.raises(ReadError, match="no data"):
        open_field(path)
    cells = pd.read_csv(path, sep=";", decimal=",")
    rows = cells.assign(DATE=20190601, T=cells.LON_DG).drop(columns=["LAT_DG", "LON_DG"])
    rows.to_csv(tmp_path / "a.csv", sep=";", index=False)
    found = open_field(tmp_path / "a.csv")
    assert (found.shape, int(found.count())) == ((1, 134, 143), 9892)
    assert np.nanmax(np.abs(found[0] - georeference_of(found).lon)) < 0.003


def test_cornwall_is_on_land(shared_data):
    found = open_field(shared_data / "formats/haduk*")
    where = georeference_of(found)
    assert (geography.land_mask(where.lon, where.lat) == found[0].notnull()).mean() > 0.9


def test_the_bundled_land_matches_the_mask_of_era5(shared_data):
    found = open_field(shared_data / "real/era5_europe*", years=1991, mask="land_mask")
    assert int(found[0].count()) == 8427
    land = open_field(shared_data / "real/era5_europe*", years=1991, land=True)
    assert (land[0].notnull() == found[0].notnull()).mean() > 0.995


@pytest.mark.parametrize("name", ["A1B_north_america.nc", "E1_north_america.nc"])
def test_the_bundled_samples_need_detrending(name):
    found = describe(geography.data_path(name))
    assert (found.n_steps, found.time_step, found.calendar) == (240, "annual", "360_day")
    advice = [(item.option, item.value) for item in found.suggestions]
    assert advice == [("land", "true"), ("detrend", "cubic")]


def test_a_description_is_plain_data(write):
    data = field(48, freq="h").copy()
    data[:, 0, :2] = np.nan
    found = describe(write(data, "a.nc"))
    assert Description.from_dict(json.loads(json.dumps(found.to_dict()))) == found
    lines = dict(found.summary())
    assert lines["Period"] == "2001-06-01 to 2001-06-02 23:00, 48 hourly steps"
    assert lines["Cell size"].startswith("55.6 × 39.3 km")
    assert (lines["Domain"], lines["Units"], found.sub_daily) == ("28 of 30 cells", "degC", True)
    assert describe(write(data), values=False).domain_cells is None


def test_a_large_grid_is_measured_on_a_sample():
    found = describe(xr.DataArray(np.broadcast_to(0.0, (2, 3000, 7000))), values=False)
    assert (found.cell_size, found.distance_units) == ([1, 1], "cells")
    assert found.extent == [0, 0, 6999, 2999]


def test_an_open_question_is_described_not_raised(write):
    found = describe(write(field().expand_dims(plev=[850, 500])))
    assert (found.variable, found.levels) == ("tas", ["850", "500"])
    assert [(item.option, item.choices) for item in found.questions] == [
        ("vertical_level", found.levels)
    ]
