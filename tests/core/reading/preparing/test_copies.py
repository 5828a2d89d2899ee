import numpy as np
import pandas as pd
import pytest
import xarray as xr

from lesc_core.errors import AmbiguousInputError
from lesc_core.reading import describe, open_field
from tests.core.reading.samples import assert_same, field, rain, table, write_grib

FIELD = field()


def later(data, offset):
    return data.assign_coords(time=data.time + pd.Timedelta(offset))


def test_equal_copies_count_once_in_every_format(write, tmp_path):
    twice = FIELD[[*range(40), 3, 4, 4]]
    table(twice).to_csv(tmp_path / "a.csv")
    packing = {
        "tas": {"dtype": "i2", "scale_factor": 0.0007, "add_offset": 20, "_FillValue": -32767}
    }
    for paths in (
        write(twice),
        tmp_path / "a.csv",
        write_grib(tmp_path / "a.grib", twice),
        [write(FIELD), write(FIELD[30:], encoding=packing)],
    ):
        found = open_field(paths, chunks=9)
        assert_same(found, FIELD)
        assert "being equal" in found.lesc_notes


@pytest.mark.parametrize(
    ("freq", "offset", "first"),
    [("D", "12h", 0), ("D", "9h", 25), ("MS", "14D", 25), ("h", "30min", 25)],
)
def test_copies_under_another_stamp(freq, offset, first, write):
    data = field(freq=freq)
    assert_same(open_field([write(data), write(later(data[first:], offset))]), data)


@pytest.mark.parametrize(("freq", "offset"), [("D", "-1h"), ("D", "-2s"), ("h", "-1s")])
def test_copies_stamped_just_before_their_period(freq, offset, write):
    data = field(freq=freq)
    found = open_field([write(data[:30]), write(later(data[25:], offset))])
    np.testing.assert_array_equal(found, data)


def test_monthly_means_beside_the_days_are_no_copies(write):
    paths = [write(field(90), "day.nc"), write(field(90).resample(time="MS").mean(), "mon.nc")]
    [question] = describe(paths).questions
    assert (question.option, question.choices) == ("subset", ["day", "mon"])


def test_copies_under_another_hour_within_a_file(reopen):
    assert_same(reopen(xr.concat([FIELD, later(FIELD[30:], "12h")], "time")), FIELD)


@pytest.mark.parametrize("suffix", ["nc", "csv", "grib"])
def test_copies_that_differ_are_asked_about(suffix, tmp_path):
    revised = FIELD[25:] + 1
    paths = [tmp_path / f"{name}.{suffix}" for name in "ab"]
    for path, part in zip(paths, (FIELD[:30], revised), strict=True):
        if suffix == "grib":
            write_grib(paths[0], part, mode="ab")
        else:
            part.to_netcdf(path) if suffix == "nc" else table(part).to_csv(path)
    [question] = describe(tmp_path).questions
    assert (question.option, question.choices) == ("duplicates", ["first", "last"])
    assert "2001-06-26" in question.text
    for choice, cut in (("first", 30), ("last", 25)):
        expected = xr.concat([FIELD[:cut], FIELD[cut:] + 1], "time")
        assert_same(open_field(tmp_path, duplicates=choice), expected)


def test_differing_copies_at_another_hour_may_all_be_kept(write):
    paths = [write(FIELD[:30]), write(later(FIELD[25:] + 1, "6h"))]
    with pytest.raises(AmbiguousInputError) as caught:
        open_field(paths)
    assert [len(open_field(paths, duplicates=c)) for c in caught.value.choices] == [40, 40, 45]


def test_copies_outside_the_period_raise_no_question(write):
    assert_same(open_field([write(FIELD), write(FIELD[35:] + 1)], months=6), FIELD[:30])


def test_empty_forecast_slots_are_no_steps(write):
    data = field(24, start="2001-06-01 01:00", freq="h")

    def download(hours):
        values = data.where(data.time.isin(data.time[hours])).values.reshape(4, 6, 5, 6)
        start, lead = data.time.values[::6] - np.timedelta64(1, "h"), np.arange(1, 7)
        valid = start[:, None] + lead.astype("m8[h]")
        coords = {"time": start, "step": lead, "valid_time": (("time", "step"), valid)}
        dims = ("time", "step", "lat", "lon")
        forecasts = xr.DataArray(values, coords | {"lat": data.lat, "lon": data.lon}, dims, "tas")
        return write(forecasts.dropna("time", how="all"))

    assert_same(open_field([download(slice(2, 9)), download(slice(9, 22))]), data[2:22])


def test_a_file_for_each_hour_or_month_is_one_finer_series(write):
    showers = rain(80, freq="12h")
    showers[:20] = 0  # equal, and no copies
    assert_same(open_field([write(showers[::2]), write(showers[1::2])]), showers)
    months = field(120, freq="MS")
    summer = months[months.time.dt.month.isin([6, 7])]
    assert_same(open_field([write(summer[::2]), write(summer[1::2])]), summer)
    for freq in ("16D", "SMS", "12h"):
        assert_same(open_field(write(field(freq=freq))), field(freq=freq))
