import asyncio
import os
import shutil

import pytest

from lesc_app.server import health, isolation
from lesc_app.server.forker import Forker


@pytest.fixture
def report(make_workspace, tmp_path, monkeypatch):
    monkeypatch.setattr(health, "FRESH_SECONDS", 0)
    monkeypatch.setattr(health, "PATIENCE_SECONDS", 120)
    (tmp_path / "data").mkdir()
    checks = health.Health(make_workspace(data=tmp_path / "data"))
    return lambda: asyncio.run(checks.report())


@pytest.mark.parametrize(
    ("folder", "problem"),
    [
        ("state/scratch", "Files cannot be stored."),
        ("state/uploads", "Files cannot be stored."),
        ("data", "The data files cannot be read."),
    ],
)
def test_a_lost_folder_fails_until_it_is_back(report, tmp_path, folder, problem):
    shutil.rmtree(tmp_path / folder)
    assert report() == {"status": "failing", "jobs": 0, "problems": [problem]}
    (tmp_path / folder).mkdir()
    assert report() == {"status": "ok", "jobs": 0}


@pytest.mark.skipif(os.name != "posix", reason="Windows starts a new reader each time")
def test_a_reader_that_cannot_start_fails(report, monkeypatch, tmp_path):
    broken = Forker()
    monkeypatch.setattr("sys.executable", shutil.which("false"))
    for module in (health, isolation):
        monkeypatch.setattr(module, "FORKER", broken)
    with pytest.raises(isolation.ReadError, match="could not start its reader"):
        isolation.isolated(os.getpid, tmp_path, 60, lambda: None)
    assert report()["problems"] == ["The reader cannot be started."]
