import numpy as np
import pytest
import xarray as xr

import lesc_core as lesc
from tests.core.fields import dated, on_plane, smooth_noise, with_holes


def broken_record(seed):
    """Two members, each with a few days left out, with masked cells and gaps."""
    rng = np.random.default_rng(seed)
    days = np.sort(rng.choice(130, 122, replace=False))
    values = with_holes(smooth_noise(seed, (2 * days.size, 4, 5)), seed)
    time = np.tile(np.datetime64("2001-05-01", "ns") + days.astype("timedelta64[D]"), 2)
    members = np.repeat(["a", "b"], days.size)
    return on_plane(values).assign_coords(time=time, member=("time", members))


def plain_windows(field, width, statistic, months):
    time, member = field.time.values, field.member.values
    ends = [
        end
        for end in range(width - 1, len(field))
        if member[end] == member[end - width + 1]
        and time[end] - time[end - width + 1] == np.timedelta64(width - 1, "D")
        and field.time.dt.month.values[end] in months
    ]
    windows = [field.values[end - width + 1 : end + 1] for end in ends]
    return time[ends], getattr(np, statistic)(windows, axis=1)


@pytest.mark.parametrize("seed, statistic", list(enumerate(["min", "max", "mean", "sum"] * 2)))
def test_windows_equal_the_definition_in_memory_and_in_chunks(seed, statistic):
    field, width = broken_record(seed), 2 + seed * 5 % 11
    options = {"running": width, "running_stat": statistic, "months": (6, 8)}
    time, expected = plain_windows(field, width, statistic, (6, 8))
    found = lesc.prepare(field, **options)
    np.testing.assert_array_equal(found.time, time)
    np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-14)
    lazy = lesc.prepare(field.chunk(time=3 + seed, x=3), **options)
    assert lazy.chunks is not None
    np.testing.assert_array_equal(lazy, found)


def test_a_long_window_reaches_back_before_the_season_and_the_years():
    rain = dated(on_plane(np.ones((800, 2, 2), np.float32))).assign_attrs(units="mm/day")
    found = lesc.prepare(rain, running=90, running_stat="sum", years=1992, months=(1, 2))
    assert len(found) == 60 and (found == 90).all()
    assert found.units == "mm" and found.long_name == "heat, 90-day total"


def test_windows_are_of_days_after_a_daily_statistic():
    hours = xr.date_range("2001-05-28", periods=40, freq="6h")
    field = on_plane(np.arange(40.0)[:, None, None] * np.ones((2, 2))).assign_coords(time=hours)
    found = lesc.prepare(field, daily="max", running=3, running_stat="min", months=6)
    np.testing.assert_array_equal(found[:, 0, 0], [11, 15, 19, 23, 27, 31])


def test_a_window_of_one_changes_nothing_and_one_too_long_is_refused():
    field = broken_record(0)
    np.testing.assert_array_equal(lesc.prepare(field, running=1, running_stat="sum"), field)
    with pytest.raises(lesc.DataError, match="needs 200 consecutive days"):
        lesc.prepare(field, running=200)
    with pytest.raises(lesc.OptionError, match="running_stat must be one of"):
        lesc.prepare(field, running=3, running_stat="median")


def test_blocks_are_at_least_as_long_as_the_window_and_the_cache_knows():
    field = lesc.prepare(on_plane(smooth_noise(0, (400, 5, 5))), running=25)
    cache, options = lesc.Cache(), {"cell": (2, 2), "n_boot": 10}
    plain = lesc.estimate_site(field.drop_attrs(deep=False), cache=cache, **options)
    assert plain.block_length == 10
    assert lesc.estimate_site(field, cache=cache, **options).block_length == 25
    assert lesc.estimate_site(field, block_length=40, **options).block_length == 40
    assert lesc.prepare(field, running=3).lesc_window == "27"
