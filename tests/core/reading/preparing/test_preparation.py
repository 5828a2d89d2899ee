import json

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from lesc_core.errors import DataError, OptionError
from lesc_core.reading import (
    Selection,
    georeference_of,
    list_maps,
    open_field,
    open_map,
    prepare,
    suggest,
)
from tests.core.reading.samples import assert_same, field, projected, with_mapping

YEARS = field(4 * 365, start="2001-01-01")
EUROPE = field(3, lat=np.arange(40, 56), lon=np.arange(-10, 16))
GLOBE = field(3, lat=np.arange(-80, 81, 10), lon=np.arange(0, 360, 10))


def test_selection_has_a_text_form():
    chosen = Selection(months=[8, 6], box=(-5, 41, 10, 52), country="France, Spain", land=True)
    assert chosen.to_text()["months"] == "6,8"
    assert Selection.from_mapping(chosen.to_text()) == chosen
    assert Selection(season="ndjfm").kept_months == (11, 12, 1, 2, 3)


@pytest.mark.parametrize(
    "options",
    [
        *({"months": 13}, {"season": "summer"}, {"season": "JJA", "months": 6}, {"years": "2-1"}),
        *({"box": "1,2,3"}, {"box": "0,5,1,4"}, {"coarsen": 0}, {"daily": "median"}),
        *({"encoding": "zip"}, {"detrend": "yes"}, {"seasn": "JJA"}),
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(OptionError, match=next(iter(options))):
        Selection.from_mapping(options)


def test_months_and_years_are_selected_and_recorded(reopen):
    found = reopen(YEARS, months="6,8", years="2002-2003")
    assert_same(
        found, YEARS.sel(time=YEARS.time.dt.month.isin([6, 8])).sel(time=slice("2002", "2003"))
    )
    assert json.loads(found.attrs["lesc_selection"]) == {"months": "6,8", "years": "2002,2003"}
    with pytest.raises(DataError, match="covers 2001 to 2004"):
        reopen(YEARS, years=1990)


def test_a_winter_spans_the_new_year(write):
    expected = YEARS.sel(time=slice("2001-12", "2002-02"))
    by_year = [write(part) for _, part in YEARS.groupby("time.year")]
    assert_same(open_field(by_year, season="DJF", years=2002), expected)
    assert_same(prepare(prepare(YEARS, season="DJF"), years=2002), expected)


@pytest.mark.parametrize(
    ("box", "lon"), [("-20,0,10,20", [-20, -10, 0, 10]), ("170,0,-170,20", [170, 180, 190])]
)
def test_a_box_may_cross_greenwich_or_the_date_line(box, lon, reopen):
    found = reopen(GLOBE, box=box)
    assert_same(found, GLOBE.sel(lon=np.mod(lon, 360), lat=[0, 10, 20]))
    np.testing.assert_array_equal(found.lon, lon)


def test_a_box_on_a_projected_grid_masks_by_true_position(reopen):
    data = projected(lat=range(12), lon=range(12))
    found = reopen(with_mapping(data, epsg=27572), box=(5.2, 43.2, 5.8, 43.7))
    inside = (data.lon >= 5.2) & (data.lon <= 5.8) & (data.lat >= 43.2) & (data.lat <= 43.7)
    assert_same(found, data.where(inside, drop=True))
    with pytest.raises(DataError, match=r"No cell is left by the box; the grid spans 5\.0"):
        reopen(data, box=(20, 0, 30, 10))


def test_country_and_land(reopen):
    france = reopen(EUROPE, country="france")[0]
    assert np.isfinite(france.sel(lon=2, lat=47))
    assert np.isnan(france.sel(lon=[-3, 8], lat=[45, 50])).all()
    assert france.lat.max() <= 51
    land = reopen(EUROPE, land=True)[0]
    assert np.isfinite(land.sel(lon=10, lat=50)) and np.isnan(land.sel(lon=-3, lat=45))
    with pytest.raises(OptionError, match="did you mean France"):
        reopen(EUROPE, country="Frnace")
    with pytest.raises(OptionError, match="place on Earth"):
        reopen(projected(mesh=False), land=True)


@pytest.mark.parametrize(
    ("inside", "outside", "units"), [(1, 0, ""), (0.6, 0.4, "1"), (60, 40, "%"), (7, np.nan, "")]
)
def test_a_mask_variable(inside, outside, units, reopen):
    data = projected(mesh=False)
    marked = (data[0] > 20).drop_vars("time")
    mask = xr.where(marked, inside, outside).assign_attrs(units=units).transpose()
    found = reopen(with_mapping(data, epsg=27572).assign(region=mask), mask="region")
    np.testing.assert_array_equal(found, data.where(marked).sel(x=found.x, y=found.y))
    assert int(found[0].count()) == marked.sum()
    assert f"'region': {int((~marked).sum())}." in found.attrs["lesc_notes"]


def test_a_mask_in_its_own_file_or_a_coordinate(write):
    mask = (EUROPE[0] > 20).drop_vars("time").rename("land_mask")
    found = open_field([write(EUROPE), write(mask[::-1].astype(int))], mask="land_mask")
    assert_same(found, EUROPE.where(mask))
    assert_same(prepare(EUROPE.assign_coords(land_mask=mask), mask="land_mask"), found)


@pytest.mark.parametrize("statistic", ["mean", "max", "min", "sum"])
def test_daily_statistics_use_complete_days(statistic, reopen):
    data = field(4 * 6, start="2001-06-01T12", freq="6h")
    data[3, 0, 0] = np.nan
    found = reopen(data, daily=statistic, chunks=5)
    assert_same(found, getattr(data.resample(time="D"), statistic)(skipna=False)[1:-1])
    assert "do not have 4 steps: 2." in found.attrs["lesc_notes"]


def test_daily_values_of_pooled_members_and_other_calendars():
    times = xr.date_range("2001-02-29", periods=4, freq="12h", calendar="360_day")
    data = field(4).assign_coords(time=times)
    found = prepare(xr.concat([data, data + 1], "member"), daily="max")
    np.testing.assert_array_equal(found[3], data[2:].max("time") + 1)
    assert found.time.dt.day.values.tolist() == [29, 30, 29, 30]


def test_coarsening_averages_blocks_that_are_half_present(reopen):
    data = projected(lat=range(5), lon=range(6))
    data[:, 0, :3] = data[:, 1, 0] = np.nan
    blocks = data.coarsen(y=2, x=2, boundary="trim")
    expected = blocks.mean().where(blocks.count() >= 2)
    for stored in (with_mapping(data, epsg=27572), data.drop_vars(["x", "y"])):
        found = reopen(stored, coarsen=2)
        np.testing.assert_allclose(found, expected)
        np.testing.assert_allclose(georeference_of(found).lon, expected.lon, atol=1e-4)
    with pytest.raises(OptionError, match="too much"):
        reopen(data, coarsen=3)


def plain_fit(series, terms):
    known = np.isfinite(series)
    return terms @ np.linalg.lstsq(terms[known], series[known])[0]


@pytest.mark.parametrize("chunks", [None, {"time": 400, "lat": 2}])
@pytest.mark.parametrize(("detrend", "degree"), [("linear", 1), ("cubic", 3)])
def test_trend_and_cycle_match_a_fit_of_each_cell(detrend, degree, chunks, reopen):
    days = np.arange(len(YEARS))
    angle = 2 * np.pi * days / 365.2425
    data = YEARS + (days / 200 + 8 * np.sin(angle))[:, None, None] * YEARS.values[0] / 20
    data[::3, 1, 1] = data[:, 2, 2] = np.nan
    found = reopen(data, detrend=detrend, deseasonalise=True, chunks=chunks).values
    waves = [wave(k * angle) for k in (1, 2, 3) for wave in (np.sin, np.cos)]
    terms = np.column_stack([(days / 1000) ** power for power in range(degree + 1)] + waves)
    for row, column in ((0, 0), (1, 1), (4, 5)):
        series = data.values[:, row, column]
        expected = series - plain_fit(series, terms) + np.nanmean(series)
        np.testing.assert_allclose(found[:, row, column], expected, atol=1e-6)
    assert np.isnan(found[:, 2, 2]).all()


def test_monthly_data_loses_its_monthly_means():
    data = field(60, freq="MS")
    expected = data.groupby("time.month") - data.groupby("time.month").mean() + data.mean("time")
    np.testing.assert_allclose(prepare(data, deseasonalise=True), expected, atol=1e-6)


def test_detrending_keeps_dry_days_tied_and_constants_constant():
    growth = np.linspace(1, 3, len(YEARS))[:, None, None]
    rain = (YEARS - 20).clip(0) * growth
    found = prepare(rain, detrend="linear")
    np.testing.assert_array_equal(found == 0, rain == 0)
    assert float(found[-500:].mean() / found[:500].mean()) == pytest.approx(1, abs=0.1)
    assert f"fit: {int((rain == 0).sum()):,}." in found.attrs["lesc_notes"]
    assert np.unique(prepare(YEARS * 0 + 0.1, detrend="cubic")).size == 1


def test_with_chunks_the_field_stays_lazy(write):
    hours = field(96, lat=np.arange(40, 56), lon=np.arange(-10, 16), freq="h")
    options = {"daily": "max", "coarsen": 2, "country": "France", "months": 6}
    paths = [write(hours[50:]), write(hours[:50])]
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        lazy = open_field(paths, chunks="auto", **options)
        assert prepare(hours.chunk(time=10), **options).chunks is not None
    xr.testing.assert_equal(lazy.compute(), open_field(paths, **options))


@pytest.mark.parametrize(
    "options", [{}, {"box": "-40,-30,30,40"}, {"box": "-50,-30,30,40", "coarsen": 2}]
)
def test_a_map_is_cut_like_the_field(options, write):
    like = open_field(write(GLOBE), **options)
    path = write(GLOBE[0, ::-1].drop_vars("time").rename("height"))
    assert list_maps(path) == ["height"]
    xr.testing.assert_allclose(open_map(path, "height", like), like[0].drop_vars("time"))
    with pytest.raises(DataError, match="regrid"):
        open_map(write(EUROPE[0].rename("height")), "height", like)


def advice(data, **options):
    return {item.option: item.value for item in suggest(data, **options)}


def test_a_season_is_suggested_for_whole_years():
    summer = 8 * np.cos(2 * np.pi * (YEARS.time.dt.dayofyear - 200) / 365)
    assert advice(YEARS + summer) == {"season": "JJA"}
    assert advice(YEARS + summer, tail="lower") == {"season": "DJF"}
    assert advice(prepare(YEARS + summer, season="JJA")) == {}
    assert advice(prepare(YEARS + summer, deseasonalise=True)) == {}


def test_detrending_is_suggested_when_exceedances_crowd():
    times = pd.date_range("1991", "2020-12-31")
    steady = field(30 * 31).assign_coords(time=times[times.month == 7])
    warming = steady + (steady.time.dt.year - 1991) / 5
    assert advice(steady) == {}
    assert advice(warming) == {"detrend": "linear"}
    assert advice(prepare(warming, detrend="linear")) == {}


def test_a_few_hot_years_are_pointed_out():
    times = pd.date_range("1991", "2020-12-31")
    steady = field(30 * 31).assign_coords(time=times[times.month == 7])
    [found] = suggest(steady + 12 * steady.time.dt.year.isin([2017, 2019, 2020]))
    assert (found.option, "2017, 2019, 2020" in found.text) == ("detrend", True)


def test_a_daily_statistic_is_suggested_for_hourly_data():
    assert advice(field(48, freq="h")) == {"daily": "max"}
    assert advice(field(48, freq="h").rename("tp")) == {"daily": "sum"}
