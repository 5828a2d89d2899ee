import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
INSTALLED_AS = {"app": "lesc_app", "data": "lesc_data", "lesc_core": "lesc_core"}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """The wheel, and the files that it should hold."""
    tmp_path = tmp_path_factory.mktemp("wheel")
    source = tmp_path / "source"
    for folder in INSTALLED_AS:
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__", ".*")
        )
    expected = {
        f"{package}/{path.relative_to(source / folder).as_posix()}"
        for folder, package in INSTALLED_AS.items()
        for path in (source / folder).rglob("*")
        if path.is_file()
    }
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path]
    subprocess.run([*build, source], check=True, capture_output=True)
    return next(tmp_path.glob("*.whl")), expected


def test_the_wheel_holds_every_source_and_data_file_under_its_own_names(built):
    path, expected = built
    with zipfile.ZipFile(path) as wheel:
        names = set(wheel.namelist())
        (entry_points,) = (name for name in names if name.endswith("entry_points.txt"))
        assert b"lesc = lesc_app.cli:main" in wheel.read(entry_points)
    assert {name for name in names if ".dist-info/" not in name} == expected
    assert {"lesc_data/A1B_north_america.nc", "lesc_app/server/login.html"} <= names
    assert any(name.endswith("/LICENSE") for name in names)


def test_the_public_plots_are_saved_from_the_installed_wheel(built, tmp_path):
    installed, results = tmp_path / "installed", tmp_path / "results"
    install = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--no-compile"]
    subprocess.run([*install, "--target", installed, built[0]], check=True, capture_output=True)
    shutil.copytree(min((ROOT / "tests/released/records").iterdir()), results)
    script = shutil.copy(Path(__file__).with_name("notebook.py"), tmp_path)
    run = subprocess.run(
        [sys.executable, script, results, installed],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(installed)},
        capture_output=True,
        encoding="utf-8",
    )
    assert (run.returncode, run.stderr) == (0, "")
    for name in ("map", "scaling", "comparison", "event"):
        assert "simulated" in (tmp_path / f"plot_{name}.html").read_text("utf-8").lower()
