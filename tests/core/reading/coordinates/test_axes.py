import dask
import dask.array as da
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from lesc_core.errors import AmbiguousInputError, DataError, OptionError, ReadError
from lesc_core.reading import describe, georeference_of, open_field, standardise
from lesc_core.reading.coordinates.times import date_text
from tests.core.reading.samples import assert_same, field

FIELD = field()


def with_times(values, **attrs):
    return FIELD[: len(values)].assign_coords(time=("time", values, attrs))


def dates(found):
    return [date_text(time) for time in found.time.values]


def test_attributes_identify_axes_of_any_name(reopen):
    data = FIELD.rename(time="a", lat="b", lon="c").transpose("c", "b", "a")
    data.b.attrs["units"], data.c.attrs["standard_name"] = "degrees_north", "longitude"
    found = reopen(data)
    assert found.dims == ("time", "b", "c")
    assert_same(found, FIELD)


def test_longitude_and_latitude_beside_their_dimensions(reopen):
    data = xr.Dataset(
        {
            "tas": (("time", "q", "p"), FIELD.values),
            "LAT": ("q", FIELD.lat.values),
            "LON": ("p", FIELD.lon.values),
        },
        {"time": FIELD.time},
    )
    assert_same(reopen(data), FIELD)


def test_guessed_axes_are_noted_and_can_be_overridden(reopen):
    data = xr.DataArray(FIELD.values, dims=("a", "b", "c"), name="v")
    assert "Took 'a' as the time axis" in reopen(data).attrs["lesc_notes"]
    found = reopen(data, time_axis="c", x_axis="a")
    np.testing.assert_array_equal(found, FIELD.values.transpose(2, 1, 0))
    with pytest.raises(OptionError, match="use a, b, c"):
        reopen(data, x_axis="d")


@pytest.mark.parametrize(
    ("region", "stored_from"), [(np.arange(-3, 3), 0), (np.arange(177, 183), -180)]
)
def test_a_region_across_the_seam_is_put_in_one_piece(region, stored_from, reopen):
    data = field(lon=region)
    split = data.assign_coords(lon=(data.lon - stored_from) % 360 + stored_from).sortby("lon")
    found = reopen(split)
    assert_same(found, data)
    assert (np.diff(found.lon) == 1).all()
    xr.testing.assert_equal(standardise(split).sel(lon=split.lon), split)


def test_a_repeated_cyclic_column_is_dropped(reopen):
    found = reopen(field(lon=np.arange(0, 361, 30)))
    assert found.lon.size == 12
    assert "repeat a longitude: 1." in found.attrs["lesc_notes"]


@pytest.mark.parametrize(
    ("calendar", "day_60"),
    [
        ("standard", "2100-03-01"),
        ("Gregorian", "2100-03-01"),
        ("proleptic_gregorian", "2100-03-01"),
        ("julian", "2100-02-29"),
        ("noleap", "2100-03-01"),
        ("365_days", "2100-03-01"),
        ("all_leap", "2100-02-29"),
        ("366_day", "2100-02-29"),
        ("360_day", "2100-02-30"),
    ],
)
def test_calendars(calendar, day_60, reopen):
    data = with_times([0, 59], units="days since 2100-01-01", calendar=calendar)
    assert dates(reopen(data)) == ["2100-01-01", day_60]


@pytest.mark.parametrize(
    ("values", "attrs", "expected"),
    [
        (
            [0, 365],
            {"units": "days since 0000-00-00", "calendar": "noleap"},
            ["0000-01-01", "0001-01-01"],
        ),
        ([0.5, 13.5], {"units": "months since 1960-01-01"}, ["1960-01-16", "1961-02-16"]),
        ([0, 2], {"units": "years since 1850-7-1 00:00"}, ["1850-07-01", "1852-07-01"]),
        ([0, 1], {"units": "Days since 2500-01-01"}, ["2500-01-01", "2500-01-02"]),
        ([0, 0.0416666], {"units": "days since 2000-01-01"}, ["2000-01-01", "2000-01-01 01:00"]),
        (
            [0, 6],
            {"units": "hours since 2000-01-01 00:00 +02:00"},
            ["1999-12-31 22:00", "2000-01-01 04:00"],
        ),
        (
            [20030801.5, 20030802.5],
            {"units": "day as %Y%m%d.%f"},
            ["2003-08-01 12:00", "2003-08-02 12:00"],
        ),
        (
            [17067072, 17067078],
            {"units": "hours since 1-1-1 00:00:0.0"},
            ["1948-01-01", "1948-01-01 06:00"],
        ),
        ([200308, 200309], {}, ["2003-08-01", "2003-09-01"]),
        ([1990, 1991], {"units": "year"}, ["1990-01-01", "1991-01-01"]),
        (
            ["2008-10-26_12:00:00", "2008-10-26_15:00:00"],
            {},
            ["2008-10-26 12:00", "2008-10-26 15:00"],
        ),
    ],
)
def test_unusual_time_encodings(values, attrs, expected, reopen):
    assert dates(reopen(with_times(values, **attrs))) == expected


@pytest.mark.parametrize(
    "data", [with_times([3, 4, 5], units="moons since the flood"), FIELD[:3].drop_vars("time")]
)
def test_undated_steps_are_kept_in_order(data, reopen):
    found = reopen(data)
    np.testing.assert_array_equal(found, FIELD[:3])
    assert "no readable dates" in found.attrs["lesc_notes"]
    np.testing.assert_array_equal(reopen(found), FIELD[:3])
    with pytest.raises(OptionError, match="needs dates"):
        reopen(data, season="JJA")


def test_time_units_and_calendar_can_be_given(reopen):
    found = reopen(with_times([29, 30]), time_units="days since 2000-02-01", calendar="360_day")
    assert dates(found) == ["2000-02-30", "2000-03-01"]
    with pytest.raises(OptionError, match="cannot date"):
        reopen(with_times([29, 30]), time_units="days")


def test_steps_without_a_time_are_dropped_and_counted(reopen):
    found = reopen(with_times([0, np.nan, 2], units="days since 2001-06-01"))
    assert_same(found, FIELD[[0, 2]])
    assert "time is missing: 1." in found.attrs["lesc_notes"]


def test_a_mean_stamped_at_the_end_of_its_month_belongs_to_that_month(reopen):
    data = with_times([31, 59], units="days since 2001-01-01", bounds="time_bnds").to_dataset()
    data["time_bnds"] = (("time", "bnds"), [[0, 31], [31, 59]])
    found = reopen(data, months=1)
    np.testing.assert_array_equal(found, FIELD[:1])
    assert "middle" in found.attrs["lesc_notes"]


def test_single_maps_join_by_their_scalar_time(write):
    assert_same(open_field([write(FIELD[step]) for step in (2, 0, 1)]), FIELD[:3])


def test_files_on_both_sides_of_2262_join(write):
    parts = [with_times([0, 1], units=f"days since {year}-01-01") for year in (2300, 2200)]
    assert dates(open_field(list(map(write, parts))))[1:3] == ["2200-01-02", "2300-01-01"]


def test_expver_slices_fill_each_others_gaps(reopen):
    recent = FIELD.time >= FIELD.time[-3]
    data = xr.concat([FIELD.where(~recent), FIELD.where(recent)], pd.Index([1, 5], name="expver"))
    found = reopen(data.transpose("time", "expver", ...))
    assert_same(found, FIELD)
    assert "later expver: 3." in found.attrs["lesc_notes"]


def test_levels_are_the_users_choice(reopen):
    data = xr.concat([FIELD, FIELD + 1], pd.Index([850.0, 500.0], name="plev"))
    with pytest.raises(AmbiguousInputError) as caught:
        reopen(data)
    assert (caught.value.option, caught.value.choices) == ("vertical_level", ("850", "500"))
    assert_same(reopen(data, vertical_level="500.0"), FIELD + 1)
    with pytest.raises(AmbiguousInputError, match="no level '700'"):
        reopen(data, vertical_level=700)
    with pytest.raises(OptionError, match="no level '700'"):
        reopen(FIELD, vertical_level=700)


def test_several_extra_axes_are_asked_for_in_turn(reopen):
    data = FIELD + xr.DataArray([[0, 1], [2, 3]], {"plev": [850, 500], "scenario": ["a", "b"]})
    level = None
    for _ in range(2):
        with pytest.raises(AmbiguousInputError) as caught:
            reopen(data.rename("tas"), vertical_level=level)
        level = caught.value.choices[1]
    assert_same(reopen(data.rename("tas"), vertical_level=level), FIELD + 3)


def test_members_are_pooled_or_chosen(reopen, write):
    data = xr.concat([FIELD, FIELD + 1], pd.Index([10, 20], name="number"))
    pooled = reopen(data.transpose("time", "number", ...))
    assert_same(pooled, xr.concat([FIELD, FIELD + 1], "time"))
    xr.testing.assert_equal(reopen(pooled), pooled)
    xr.testing.assert_equal(standardise(data), pooled)
    assert_same(reopen(data, member=20), FIELD + 1)
    with pytest.raises(OptionError, match="one of 10, 20"):
        reopen(data, member=3)
    runs = [write((FIELD + i).to_dataset().assign_attrs(variant_label=f"r{i}")) for i in (0, 1)]
    assert_same(open_field(runs), pooled)


def test_helper_variables_are_never_the_data(write):
    data = xr.Dataset(
        {
            "time_bnds": (("time", "bnds"), np.zeros((40, 2))),
            "lsm": FIELD * 0,
            "elevation": FIELD[0].drop_vars("time"),
            "spread": FIELD * 2,
            "ozone": FIELD.assign_attrs(ancillary_variables="spread"),
        }
    )
    found = describe(write(data))
    assert [variable["name"] for variable in found.variables] == ["ozone"]
    assert (found.variable, found.masks, found.maps) == ("ozone", ["lsm"], ["elevation"])
    with pytest.raises(ReadError, match="no gridded data, only lsm"):
        open_field(write(data[["lsm"]]))


def test_the_default_variable_is_named_and_can_be_overridden(reopen):
    data = xr.Dataset({"wind": FIELD + 1, "tasmax": FIELD})
    assert "Took the variable 'tasmax'; variable picks another: wind." in reopen(data).lesc_notes
    assert_same(reopen(data, variable="WIND"), FIELD + 1)
    with pytest.raises(OptionError, match="one of wind, tasmax"):
        reopen(data, variable="wnd")


@pytest.mark.parametrize("marker", [-9999, -999.9, 1e20, np.inf])
def test_undeclared_fill_values_are_missing_and_counted(marker, reopen):
    data = FIELD.astype("f4").copy()
    data[3, 1, :2] = marker
    found = reopen(data)
    assert_same(found, FIELD.where(data != np.float32(marker)))
    assert "-9999: 2." in found.attrs["lesc_notes"]


def test_fill_values_can_be_overridden(reopen):
    data = FIELD.copy()
    data[0, 0, :2] = [-999, -99]
    np.testing.assert_array_equal(reopen(data, missing_values="none")[0, 0, :2], [-999, -99])
    np.testing.assert_array_equal(reopen(data, missing_values=-99)[0, 0, :2], [-999, np.nan])


@pytest.mark.parametrize(
    ("dtype", "raw", "attrs", "expected"),
    [
        ("i2", [5, 7, -32767], {"missing_value": 7}, [5, np.nan, np.nan]),
        ("i1", [1, -56, -1], {"_Unsigned": "true", "missing_value": np.int8(-1)}, [1, 200, np.nan]),
        (
            "i2",
            [1, 50, 200],
            {"scale_factor": 2.0, "valid_range": np.int16([0, 100])},
            [2, 100, np.nan],
        ),
        (
            "i2",
            [1, 40, 60],
            {"scale_factor": 2.0, "valid_range": np.float32([0, 100])},
            [2, 80, np.nan],
        ),
        ("i2", [-100, -99, 0], {"scale_factor": 0.1, "add_offset": 9.999999}, [0, 0.1, 10]),
        ("f4", [1, 2, -1e10], {"missing_value": "-1e10"}, [1, 2, np.nan]),
    ],
)
def test_packing(dtype, raw, attrs, expected, tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        for dim, size in (("time", 3), ("y", 2), ("x", 2)):
            file.createDimension(dim, size)
        variable = file.createVariable("v", dtype, ("time", "y", "x"))
        variable[:] = np.broadcast_to(np.array(raw, dtype)[:, None, None], (3, 2, 2))
        variable.setncatts(attrs)
    np.testing.assert_allclose(open_field(tmp_path / "a.nc")[:, 0, 0], expected, rtol=1e-4)


def test_standardise_neither_copies_nor_computes():
    data = FIELD.transpose("lon", "time", "lat")
    assert np.shares_memory(standardise(data).values, FIELD.values)
    assert data.lon.attrs == {}, "the caller's array is left alone"
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        assert isinstance(standardise(data.chunk(time=5)).data, da.Array)


def test_a_bare_array_has_time_first():
    bare = standardise(xr.DataArray(np.zeros((2, 3, 4))))
    assert (bare.shape, georeference_of(bare).units) == ((2, 3, 4), "cells")
    xr.testing.assert_identical(standardise(bare), bare)


@pytest.mark.parametrize(
    ("data", "error", "words"),
    [
        (FIELD.to_dataset(), DataError, "pick one variable"),
        (FIELD.astype(str), DataError, "not numbers"),
        (FIELD[:0], DataError, "'time' is empty"),
        (FIELD[:, 0, 0], ReadError, "not time and two of space"),
        (FIELD.assign_coords(lat=[1, 2, 2, 3, 4]), ReadError, "repeats values"),
        (FIELD.assign_coords(lat=[1, 2, np.nan, 3, 4]), ReadError, "missing values"),
        (FIELD.assign_coords(lat=FIELD.lat * 1000), ReadError, "cannot be degrees"),
    ],
)
def test_unusable_arrays_are_refused(data, error, words):
    with pytest.raises(error, match=words):
        standardise(data)
