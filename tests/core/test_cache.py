import errno
import threading
import time

import numpy as np
import pytest
import xarray as xr

import lesc_core as lesc
from tests.core.fields import on_plane, smooth_noise

FIELD = on_plane(smooth_noise(0, (300, 8, 9)))


def stages(field=FIELD, **options):
    """A result, and whether it had to be computed."""
    seen = set()
    result = lesc.estimate_map(field, progress=lambda _, stage: seen.add(stage), **options)
    return result, "Fitting sites" in seen


def entry(size):
    return xr.Dataset({"values": ("n", np.arange(size // 8, dtype=float))})


def test_results_survive_a_restart_and_serve_any_level(tmp_path):
    first, computed = stages(cache=lesc.Cache(tmp_path))
    assert computed
    again, computed = stages(FIELD.copy(deep=True), cache=lesc.Cache(tmp_path))
    assert not computed
    xr.testing.assert_identical(again, first)
    other, computed = stages(cache=lesc.Cache(tmp_path), level=0.95, confidence=0.8)
    assert not computed
    xr.testing.assert_identical(other, lesc.estimate_map(FIELD, level=0.95, confidence=0.8))


def changed_in_one_value():
    field = FIELD.copy(deep=True)
    field[123, 4, 5] = 9
    return field


@pytest.mark.parametrize(
    "change",
    [
        {"field": changed_in_one_value()},
        {"field": FIELD.assign_coords(x=FIELD.x.copy(data=2 * FIELD.x.values))},
        {"coefficient": "theta2"},
        {"alpha": 0.3},
        {"tail": "lower"},
        {"seed": 1},
        {"n_boot": 50},
        {"block_length": 3},
        {"interval": "percentile"},
        {"fit_levels": [0.7, 0.8, 0.9]},
        {"thresholds": 0.1},
        {"thresholds": np.full((8, 9), 0.1)},
    ],
)
def test_another_input_never_gets_a_stored_result(change):
    cache = lesc.Cache()
    lesc.estimate_map(FIELD, "theta1", cache=cache)
    options = {"coefficient": "theta1"} | change
    xr.testing.assert_identical(stages(cache=cache, **options)[0], stages(**options)[0])


@pytest.mark.parametrize("damage", [lambda b: b[:100], lambda b: b[:-1] + b"!", lambda b: b""])
def test_a_damaged_entry_is_recomputed(tmp_path, damage):
    first, _ = stages(cache=lesc.Cache(tmp_path))
    (path,) = tmp_path.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    again, computed = stages(cache=lesc.Cache(tmp_path))
    assert computed
    xr.testing.assert_identical(again, first)
    assert not stages(cache=lesc.Cache(tmp_path))[1]


def test_changing_a_result_does_not_change_the_cache():
    cache = lesc.Cache()
    first = lesc.estimate_map(FIELD, cache=cache)
    expected = first.copy(deep=True)
    for name in first.data_vars:
        first[name].values[...] = 0
    xr.testing.assert_identical(lesc.estimate_map(FIELD, cache=cache), expected)


@pytest.mark.parametrize("on_disk", [False, True])
def test_the_least_recently_used_entries_go_first(tmp_path, on_disk):
    cache = lesc.Cache(tmp_path, 0, 280_000) if on_disk else lesc.Cache(None, 280_000)
    for action in ["put a", "put b", "get a", "put c"]:
        verb, key = action.split()
        cache.put(key, entry(100_000)) if verb == "put" else cache.get(key)
        time.sleep(0.02)  # file times are coarse
    cache.put("too large", entry(300_000))
    assert [key in cache for key in ("a", "b", "c", "too large")] == [True, False, True, False]
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) <= 280_000


def test_a_full_disk_loses_nothing(tmp_path, monkeypatch):
    cache = lesc.Cache(tmp_path)
    cache.put("earlier", entry(800))

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("lesc_core.cache._checksum", full)
    xr.testing.assert_identical(cache.get_or_compute("later", lambda: entry(80)), entry(80))
    monkeypatch.undo()
    assert len(list(tmp_path.iterdir())) == 1
    xr.testing.assert_identical(lesc.Cache(tmp_path).get("earlier"), entry(800))


def test_threads_that_want_one_key_compute_it_once():
    cache, calls = lesc.Cache(), []

    def compute():
        calls.append(1)
        time.sleep(0.05)
        return entry(80)

    threads = [threading.Thread(target=cache.get_or_compute, args=("k", compute)) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert calls == [1]


def test_nothing_is_written_without_a_cache(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for variable in ("HOME", "XDG_CACHE_HOME", "LESC_STATE_DIR"):
        monkeypatch.setenv(variable, str(tmp_path))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    lesc.estimate_map(FIELD)
    lesc.estimate_site(FIELD, cell=(1, 1))
    assert not list(tmp_path.iterdir())
