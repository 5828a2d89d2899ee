import asyncio

import numpy as np
import pytest
import xarray as xr

from lesc_app.server import samples, workspace
from lesc_core import Selection, describe, simulate_matern, simulation


@pytest.fixture
def made(tmp_path, monkeypatch):
    """The kinds that were simulated, as small stand-ins."""
    kinds = []

    def simulate(kind):
        kinds.append(kind)
        sample = simulate_matern(200, (20, 20))
        sample[:, :3, 5:] = np.nan
        return sample

    monkeypatch.setattr(simulation, "sample_france", simulate)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "installed"))
    return kinds


def test_a_kept_sample_is_read_back_the_same_and_a_damaged_one_is_made_again(made, tmp_path):
    folder = tmp_path / "state"
    first = samples.load("wide", folder)
    xr.testing.assert_identical(samples.load("wide", folder), first)
    assert made == ["wide"]
    (path,) = folder.iterdir()
    stored = path.read_bytes()
    middle = len(stored) // 2
    for damaged in (stored[:middle], stored[:middle] + bytes(64) + stored[middle + 64 :]):
        path.write_bytes(damaged)
        xr.testing.assert_identical(samples.load("wide", folder), first)
    assert made == ["wide"] * 3


def test_an_installed_sample_serves_every_state_folder(made, tmp_path):
    samples.install("wide")
    assert samples.missing() == ["narrow"]
    assert samples.load("wide", tmp_path / "state").isnull().sum() == 200 * 45
    assert made == ["wide"]
    assert not (tmp_path / "state").exists()


def test_older_samples_go_and_other_files_stay(made, tmp_path, monkeypatch):
    samples.load("wide", folder := tmp_path / "state")
    (older,) = folder.iterdir()
    monkeypatch.setattr(samples, "DISK_BYTES", 1.5 * older.stat().st_size)
    monkeypatch.setattr(simulation, "SAMPLE_VERSION", simulation.SAMPLE_VERSION + 1)
    for name in ("simulated-wide-cells-1.nc", "air_temperature.nc"):
        (folder / name).touch()
    samples.load("wide", folder)
    assert not older.exists()
    assert sorted(path.suffix for path in folder.iterdir()) == [".lesc", ".nc"]
    assert (folder / "air_temperature.nc").exists()


def test_a_folder_that_cannot_be_written_costs_only_time(made, tmp_path):
    (tmp_path / "installed").touch()
    samples.install("wide")
    assert samples.load("wide", tmp_path / "installed" / "state").shape == (200, 20, 20)
    assert made == ["wide"]


def test_the_real_sample_is_read_back_with_its_grid_and_labels(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "installed"))
    xr.testing.assert_identical(samples.load("narrow", tmp_path), samples.load("narrow", tmp_path))


def test_a_kept_sample_is_opened_and_described_without_the_readers_process(
    made, make_workspace, monkeypatch
):
    def in_child(call, *_, **__):
        calls.append(call)
        return call()

    async def opened(**selection):
        visit, chosen = make_workspace().visit(), Selection(**selection)
        study = await visit.open("simulated-wide", chosen)
        return study.field, await visit.describe("simulated-wide", chosen)

    calls = []
    monkeypatch.setattr(workspace, "isolated", in_child)
    field, _ = asyncio.run(opened())
    assert len(calls) == 1, "simulating would hold up the pages"
    again, description = asyncio.run(opened())
    assert len(calls) == 1
    xr.testing.assert_identical(again, field)
    assert description == describe(field)
    asyncio.run(opened(coarsen=2))
    assert len(calls) == 3
