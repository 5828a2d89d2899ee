import numpy as np
import pandas as pd
import pytest

from lesc_core.errors import AmbiguousInputError
from lesc_core.reading import open_field
from lesc_core.reading.coordinates.named_dates import dates_in
from tests.core.reading.samples import assert_same, field, table, write_bands

FIELD = field(4, start="2001-12-30")
HOURS = field(4, start="2001-12-31 18:00", freq="3h")
TIMES = HOURS.indexes["time"]


@pytest.mark.parametrize(
    ("spelling", "freq"),
    [
        ("MOD11A1.A%Y%j.h17v04.061.2020123123456.tif", "D"),
        ("3B42_Daily.%Y%m%d.7.nc4", "D"),
        ("oisst.%Y%m%d.02_c20240131.nc", "D"),
        ("v2.1.%Y.%m.%d.tif", "D"),
        ("rain_%d-%m-%Y.tif", "D"),
        ("rain%d%b%Y.tif", "D"),
        ("%Y/%m/%d.tif", "D"),
        ("ORCA_y%Ym%md%d.nc", "D"),
        ("clim1991_%Y_%j.tif", "D"),
        ("3B-HHR.MS.MRG.3IMERG.%Y%m%d-S%H%M%S-E235959.0000.V07B.HDF5", "30min"),
        ("wrfout_d01_%Y-%m-%d_%H:%M:%S", "h"),
        ("%Y%j.%H.nc", "3h"),
        ("gfs.%Y%m%d.t%Hz.tif", "6h"),
        ("hrrr.%Y%m%d/hrrr.t%Hz.tif", "h"),
        ("OR_ABI-L2-LSTC_G16_s%Y%j%H%M000.nc", "10min"),
        ("%Y/%m/rain_%d.tif", "D"),
        ("radar_%Y%m%d_%H%M.tif", "5min"),
        ("st4.%Y%m%d%H.01h", "h"),
        ("chirps-v2.0.%Y.%m.tif", "MS"),
        ("PRISM_ppt_4kmM3_%Y%m_bil.tif", "MS"),
        ("CHELSA_pr_%m_%Y_V.2.1.tif", "MS"),
        ("tmax %B %Y.tif", "MS"),
        ("txx_1km_%Y.tif", "YS"),
    ],
)
def test_spellings_in_names(spelling, freq):
    times = pd.date_range("2001-12-01", periods=40, freq=freq)
    np.testing.assert_array_equal(dates_in(list(times.strftime(spelling))).dates, times)


@pytest.mark.parametrize(
    ("names", "dates"),
    [
        (["v2.0.2001.01.1", "v2.0.2001.01.3"], ["2001-01-01", "2001-01-21"]),
        (["v2.0.2001.01.2", "v2.0.2001.01.6"], ["2001-01-06", "2001-01-26"]),
        (["2001_01_2", "2001_01_7"], ["2001-01-02", "2001-01-07"]),
        ([f"gfs.2001010100.f{24 * n:03}" for n in range(3)], pd.date_range("2001", periods=3)),
        ([f"2001010{n + 1}_F1{n}" for n in range(3)], pd.date_range("2001", periods=3)),
    ],
)
def test_dekads_pentads_and_leads_in_names(names, dates):
    np.testing.assert_array_equal(dates_in(names).dates, pd.DatetimeIndex(dates))


@pytest.mark.parametrize(
    ("numbers", "attrs", "freq"),
    [
        (range(14), {"units": "days from 2001-01-01"}, "D"),
        (range(14), {"units": "days", "long_name": "days since 2001-01-01"}, "D"),
        (range(14), {"units": "hours", "time_origin": "01-JAN-2001 00:00:00"}, "h"),
        ((2001 + np.arange(14) / 12).round(3), {"units": "year"}, "MS"),
    ],
)
def test_origins_and_months_outside_the_units(numbers, attrs, freq, reopen):
    data = field(14, start="2001", freq=freq)
    assert_same(reopen(data.assign_coords(time=("time", numbers, attrs))), data)


def test_unnamed_bands_of_daily_files_are_doubted(tmp_path):
    for day in FIELD.indexes["time"]:
        write_bands(tmp_path / f"{day:%Y%m%d}.tif", FIELD[:2])
    assert "Warning: Each day's file holds 2 unnamed maps" in open_field(tmp_path).lesc_notes


@pytest.mark.parametrize("spelling", ["part{}.nc", "step_{:04}.tif", "{:08}.tif", "h17v{:02}.tif"])
def test_numbers_that_are_no_dates(spelling):
    assert dates_in([spelling.format(number) for number in range(1, 3000, 50)]) is None


def test_the_order_of_day_and_month_in_names_is_asked_for(write, tmp_path):
    for step, day in enumerate((data := field(3)).indexes["time"]):
        write(data[step].drop_vars("time"), f"{day:%d.%m.%Y}.nc")
    with pytest.raises(AmbiguousInputError, match="date_order"):
        open_field(tmp_path)
    assert_same(open_field(tmp_path, date_order="dmy"), data)


@pytest.mark.parametrize(
    "attrs",
    [
        {"time_coverage_start": "%Y-%m-%dT%H:%M:%SZ", "date_created": "2024-01-01"},
        {"RangeBeginningDate": "%Y-%m-%d", "RangeBeginningTime": "%H:%M:%S.000"},
        {"FileHeader": "DOI=1;\nStartGranuleDateTime=%Y-%m-%dT%H:%M:%S.000Z;"},
        {"year": "%Y", "month": "%m", "day": "%d", "hour": "%H"},
    ],
)
def test_dates_in_attributes(attrs, write, tmp_path):
    for step, time in enumerate(TIMES):
        stated = {key: time.strftime(text) for key, text in attrs.items()}
        write(HOURS[step].drop_vars("time").to_dataset().assign_attrs(stated), f"{9 - step}.nc")
    assert_same(open_field(tmp_path), HOURS)


def test_names_date_tables_placeholder_times_and_whole_stacks(write, tmp_path):
    for step, day in enumerate(FIELD.indexes["time"]):
        table(FIELD[step].drop_vars("time").rename("T")).to_csv(tmp_path / f"{day:%Y%m%d}.csv")
        write(FIELD[[step]].assign_coords(time=FIELD.time[:1].values), f"{day:%Y%m%d}.nc")
    months = field(24, start="2001", freq="MS")
    for year in ("2001", "2002"):
        write_bands(tmp_path / f"tas_{year}.tif", months.sel(time=year))
    for pattern, expected in (("*.csv", FIELD), ("*.nc", FIELD), ("*.tif", months)):
        assert_same(open_field(str(tmp_path / pattern)), expected)


def test_a_files_own_times_win_and_a_range_dates_nothing(write, tmp_path):
    assert_same(open_field([write(FIELD[[n]], f"made_2024010{n + 1}.nc") for n in range(4)]), FIELD)
    assert (
        "no readable" in open_field(write_bands(tmp_path / "2001-2012.tif", field(12))).lesc_notes
    )


SECONDS = TIMES.as_unit("s").astype("int64").to_numpy()
COUNTS = {
    "time": SECONDS,
    "system:time_start": 1000 * SECONDS,
    "timestamp": 10**9 * SECONDS,
    "JD": TIMES.to_julian_date().to_numpy(),
    "mjd": TIMES.to_julian_date().to_numpy() - 2400000.5,
    "date": TIMES.strftime("%Y%m%d%H").astype(int).to_numpy(),
}


@pytest.mark.parametrize("name", COUNTS)
def test_counts_from_an_epoch(name, reopen, tmp_path):
    counted = HOURS.assign_coords(time=("time", COUNTS[name], {"long_name": name}))
    assert_same(reopen(counted), HOURS)
    table(counted).rename(columns={"time": name}).to_csv(tmp_path / "a.csv")
    assert_same(open_field(tmp_path / "a.csv"), HOURS)


@pytest.mark.parametrize(
    "parts",
    [
        {"YEAR": "%Y", "MO": "%m", "DY": "%d", "HR": "%H"},
        {"year": "%Y", "yday": "%j", "hour": "%H", "minute": "%M"},
        {"yy": "%y", "month": "%b", "day": "%d", "time": "%H:%M"},
        {"date": "%Y%j", "time": "%H%M"},
        {"yr": "%Y", "mth": "%m", "dom": "%d", "hour": "%H", "min": "%M"},
        {"MESS_DATUM": "%Y%m%d%H"},
    ],
)
def test_dates_split_over_columns(parts, tmp_path):
    rows = table(HOURS)
    time = rows.pop("time").dt
    rows.assign(**{k: time.strftime(v) for k, v in parts.items()}).to_csv(tmp_path / "a.csv")
    assert_same(open_field(tmp_path / "a.csv"), HOURS)


@pytest.mark.parametrize("units", ["days since -4713-01-01 12:00", "days since -4712-1-1 12:00"])
def test_julian_days_by_their_origin(units, reopen):
    assert_same(reopen(HOURS.assign_coords(time=("time", COUNTS["JD"], {"units": units}))), HOURS)


def test_days_of_the_year_that_is_in_the_name(write):
    assert_same(
        open_field(write(field().assign_coords(time=range(152, 192)), "t.2001.nc")), field()
    )


def test_dates_split_over_variables_or_a_matrix(reopen):
    bare = HOURS.drop_vars("time").to_dataset()
    parts = {name: getattr(TIMES, name).to_numpy() for name in ("year", "month", "day", "hour")}
    assert_same(reopen(bare.assign({name: ("time", v) for name, v in parts.items()})), HOURS)
    assert_same(reopen(bare.assign(stamp=(("part", "time"), list(parts.values())))), HOURS)
