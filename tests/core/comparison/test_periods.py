"""Two periods of one record are prepared as one record."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import lesc_core as lesc
from lesc_core.comparison.periods import as_one_record, two_periods
from lesc_core.reading import cautions_of
from tests.core.fields import dated, on_plane, smooth_noise

RISE = np.linspace(0, 1, 2191)[:, None, None]
WARMING = dated(on_plane(smooth_noise(0, (2191, 6, 6)) + RISE)).assign_attrs(units="degC")
HALVES = "1991-1993", "1994-1996"


@pytest.mark.parametrize("chunks", [None, 300])
@pytest.mark.parametrize(
    "options",
    [
        {"detrend": "linear"},
        {"detrend": "cubic", "deseasonalise": True, "running": 3},
        {"detrend": "linear", "season": "DJF", "coarsen": 2},
    ],
)
def test_each_period_is_a_part_of_the_record_prepared_whole(options, chunks):
    whole = lesc.prepare(WARMING, years="1991-1996", **options)
    field = WARMING.chunk(time=chunks) if chunks else WARMING
    for side in as_one_record(*(lesc.Selection(years=years, **options) for years in HALVES)):
        period = lesc.prepare(field, **side.changed())
        alone = lesc.prepare(WARMING, years=side.years, **options)
        assert period.time.equals(alone.time)
        assert_allclose(period, whole.sel(time=period.time), atol=1e-9)


@pytest.mark.parametrize(
    "other", [{"member": "r2"}, {"variable": "pr"}, {"trend_years": "1994-1996"}, {"detrend": None}]
)
def test_sides_that_differ_in_more_than_their_years_stay_as_they_are(other):
    a = lesc.Selection("tas", years=HALVES[0], detrend="linear")
    b = a.replace(years=HALVES[1], **other)
    assert as_one_record(a, b) == (a, b)


def test_a_period_against_the_whole_record_takes_the_records_trend():
    whole = lesc.Selection(detrend="linear")
    part, _ = as_one_record(whole.replace(years=HALVES[0]), whole)
    expected = lesc.prepare(WARMING, detrend="linear")[:1096]
    assert_allclose(lesc.prepare(WARMING, **part.changed()), expected, atol=1e-9)


def test_the_trends_years_must_include_those_kept():
    with pytest.raises(lesc.LescError, match="trend_years must include"):
        lesc.Selection(years="1991-2020", trend_years="1991-2005")


def compared_halves(path, years, together=True, **options):
    sides = [lesc.Selection(years=own, detrend="linear") for own in years]
    sides = as_one_record(*sides) if together else sides
    return lesc.compare(*(lesc.open_field(path, **side.changed()) for side in sides), **options)


def test_a_removed_trend_leaves_no_shift_and_a_trend_for_each_half_gets_a_caution(tmp_path):
    WARMING.to_netcdf(path := tmp_path / "warming.nc")
    together, apart = (compared_halves(path, HALVES, way, n_boot=40) for way in (True, False))
    assert together.threshold_change_median_lower < 0 < together.threshold_change_median_upper
    assert apart.threshold_change_median == pytest.approx(0.5, abs=0.05)
    assert not cautions_of(together.attrs) and "own trend removed" in cautions_of(apart.attrs)[0]
    whole = lesc.open_field(path, detrend="linear")
    split = lesc.compare(*(lesc.prepare(whole, years=years) for years in HALVES), n_boot=40)
    assert_allclose(split.threshold_change, together.threshold_change, atol=1e-9)
    assert not cautions_of(split.attrs)


def test_frances_halves_without_their_trend(shared_data):
    path = shared_data / "real" / "era5_france_tasmax_JunJul_1991-2020.nc"
    result = compared_halves(path, ["1991-2005", "2006-2020"], n_boot=0)
    assert result.threshold_change_median == pytest.approx(0.9, abs=0.05)


def test_periods_that_overlap_get_a_caution():
    def cautions(a, b):
        result = lesc.compare(a, b, n_boot=0)
        return " ".join(cautions_of(result.attrs)), result.mixed_sources

    said, mixed = cautions(WARMING[:2000], WARMING[400:])
    assert "1,600 days (89% of the shorter) are on both sides" in said and not mixed
    assert not cautions(WARMING[:1000], WARMING[1000:])[0]
    model = WARMING.copy(data=smooth_noise(1, WARMING.shape))
    assert cautions(WARMING[:2000], model[400:]) == ("", "cover the same years")


def test_a_record_of_winters_is_halved_by_its_winters():
    time = xr.date_range("1982-12-01", "2002-02-28")
    time = time[time.month.isin([12, 1, 2])]
    assert two_periods(xr.DataArray(np.zeros(time.size), {"time": time}), None, None) == (
        (1983, 1992),
        (1993, 2002),
    )


def test_a_record_without_dates_has_no_halves():
    with pytest.raises(lesc.OptionError, match="no two periods"):
        two_periods(xr.DataArray(np.zeros(9), {"time": np.arange(9)}), None, None)


@pytest.mark.parametrize(
    "a, b, expected",
    [
        ((2001, 2004), None, ((2001, 2004), (2005, 2012))),
        ((2010, 2050), None, ((2010, 2050), (2001, 2009))),
        (None, (2009, 2012), ((2001, 2008), (2009, 2012))),
        (None, (2006, 2007), ((2001, 2005), (2006, 2007))),
    ],
)
def test_one_period_is_compared_with_the_years_that_it_leaves(a, b, expected):
    time = xr.date_range("2001", "2012-12-31")
    field = xr.DataArray(np.zeros(time.size), {"time": time})
    assert two_periods(field, a, b) == expected
    with pytest.raises(lesc.OptionError, match="covers all of 2001–2012"):
        two_periods(field, (1990, 2012), None)
