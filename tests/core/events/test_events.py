import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

import lesc_core as lesc
from lesc_core import events

DY, DX = 2.0, 3.0
THRESHOLDS = (-0.3, 0.6)


def sets_of(values, thresholds=THRESHOLDS, times=None):
    coords = {
        "y": ("y", DY * np.arange(values.shape[1]), {"units": "km"}),
        "x": ("x", DX * np.arange(values.shape[2]), {"units": "km"}),
        "time": pd.date_range("2001-06-01", periods=len(values)) if times is None else times,
    }
    field = xr.DataArray(values, dims=("time", "y", "x"), coords=coords)
    return lesc.Study(field).sets(lesc.Method(thresholds=thresholds))


def gappy(seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(40, 5, 6))
    values[rng.random(values.shape) < 0.05] = np.nan
    values[:, 0, 0] = np.nan
    return values


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_timeline_is_the_area_above_each_threshold(seed):
    values = gappy(seed)
    timeline = events.timeline(sets_of(values))
    counts = np.array([(values > threshold).sum(axis=(1, 2)) for threshold in THRESHOLDS])
    np.testing.assert_allclose(timeline["area"], counts * DY * DX)
    np.testing.assert_allclose(timeline["share"], counts / np.isfinite(values).sum(axis=(1, 2)))


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.sampled_from([0, 1]))
def test_snapshot_follows_the_definitions(seed, level):
    values, cell = gappy(seed), (2, 3)
    sets = sets_of(values)
    rows, columns = np.indices(values.shape[1:])
    distance = np.hypot(DY * (rows - cell[0]), DX * (columns - cell[1]))
    for step, frame in enumerate(values):
        shot = events.snapshot(sets, step, cell, level)
        labels = ndimage.label(frame > THRESHOLDS[level])[0]
        if not labels[cell]:
            assert not shot.component.any() and np.isnan([shot.inner, shot.outer]).all()
            continue
        np.testing.assert_array_equal(shot.component, labels == labels[cell])
        assert shot.outer == pytest.approx(distance[labels == labels[cell]].max())
        assert shot.inner == pytest.approx(distance[frame <= THRESHOLDS[level]].min(initial=np.inf))


def test_coexceedance_counts_only_observed_steps(monkeypatch):
    monkeypatch.setattr(events.single, "CELLS_PER_BLOCK", 200)
    values = gappy(3)
    during = np.ma.masked_invalid(values[values[:, 2, 3] > THRESHOLDS[1]])
    expected = (during > THRESHOLDS[1]).mean(axis=0).filled(np.nan)
    np.testing.assert_allclose(events.coexceedance(sets_of(values), (2, 3)), expected)


def test_episodes_are_ranked_and_end_with_their_season():
    times = pd.date_range("2001-07-12", periods=20).append(pd.date_range("2002-06-01", periods=20))
    cells_above = np.zeros(40, int)
    cells_above[[4, 5, 6, 7, 18, 19, 20, 21]] = 5, 9, 6, 1, 6, 7, 12, 8
    values = (np.arange(16) < cells_above[:, None]).reshape(40, 4, 4).astype(float)
    timeline = events.timeline(sets_of(values, [0.5], times))
    found = events.episodes(timeline)
    assert [(e.start, e.peak, e.stop) for e in found] == [(20, 20, 21), (4, 5, 6), (18, 19, 19)]
    assert (found[0].peak_area, found[0].total_area) == (12 * DY * DX, 20 * DY * DX)
    assert events.episodes(timeline, count=1) == found[:1]


def test_a_step_outside_the_record_is_refused():
    with pytest.raises(lesc.LescError, match="from 0 to 39"):
        events.snapshot(sets_of(gappy(0)), 40)


def test_july_2019_is_among_the_largest_episodes_in_france(shared_data):
    field = lesc.open_field(shared_data / "real" / "era5_france_tasmax_JunJul_1991-2020.nc")
    sets = lesc.Study(field).sets(lesc.Method())
    peaks = [str(sets.times[e.peak])[:10] for e in events.episodes(events.timeline(sets), count=3)]
    assert any("2019-07-23" <= peak <= "2019-07-25" for peak in peaks)
