import numpy as np
import pandas as pd
import pytest

import lesc_core as lesc
from lesc_core.estimate import _log_once
from tests.core.reading.samples import field

COAST = {"lat": np.arange(44, 48, 0.5), "lon": np.arange(-4, 1, 0.5)}


def advice(data, **options):
    return {k: v for one in lesc.suggest(data, **options) for k, v in one.options.items()}


def summers(seed=0, **grid):
    times = pd.date_range("1991", "2020-12-31")
    return field(30 * 61, seed=seed, **grid).assign_coords(time=times[times.month.isin([6, 7])])


def rain():
    return np.maximum(field(3000) - 21, 0).rename("pr").assign_attrs(units="mm")


def test_land_is_offered_only_where_there_is_both_land_and_sea():
    coast = summers(**COAST)
    assert advice(coast) == {"land": "true"}
    assert advice(lesc.prepare(coast, land=True)) == {}
    assert advice(lesc.prepare(coast, land=True).drop_attrs()) == {}
    assert advice(summers(lat=[44, 45], lon=[-20, -19])) == {}


def test_a_trend_is_told_if_it_picks_other_events_and_not_by_chance():
    def warming(spreads, seed=0):
        data = summers(seed)
        return data + spreads * data.std() * (data.time.dt.year - 1991) / 30

    assert advice(warming(0.6)) == {"detrend": "linear"}
    assert advice(warming(0.6), tail="lower") == {"detrend": "linear"}
    assert [advice(warming(0.1, seed)) for seed in range(10)] == [{}] * 10


def test_no_season_is_offered_where_extremes_have_none():
    assert advice(field(4 * 365)) == {}


def test_low_extremes_of_daily_rain_point_to_sums_which_then_work():
    with pytest.raises(lesc.DataError, match="running=30 with running_stat=sum"):
        lesc.estimate_site(rain(), cell=(2, 2), tail="lower")
    assert advice(rain()) == {}
    (offered,) = lesc.suggest(rain(), tail="lower")
    assert offered.options == {"running": "30", "running_stat": "sum"}
    totals = lesc.prepare(rain(), **offered.options)
    assert np.isfinite(lesc.estimate_site(totals, cell=(2, 2), tail="lower", n_boot=0).theta)
    assert "running" not in advice(totals, tail="lower")


def test_advice_comes_with_the_result_and_is_the_same_from_chunks(caplog):
    coast = summers(lat=np.arange(43.5, 47), lon=np.arange(-5.5, 1))
    _log_once.cache_clear()
    result = lesc.estimate_map(coast, n_boot=0)
    assert "(land=True)" in result.attrs["lesc_advice"] and "are sea" in caplog.text
    assert list(lesc.Study(coast.chunk(time=400)).record.advice("upper")) == lesc.suggest(coast)
