import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import lesc_core
from lesc_core.execution.folders import private_folder

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="every account has a folder there")


def test_a_read_only_install_with_no_home_compiles_and_finds_a_state_folder(tmp_path):
    # A file in a folder's place stops root too, which permissions would not.
    ignored = shutil.ignore_patterns("__pycache__")
    copy = shutil.copytree(Path(lesc_core.__file__).parent, tmp_path / "lesc_core", ignore=ignored)
    for package in list(copy.rglob("__init__.py")):
        package.with_name("__pycache__").touch()
    (copy / "twice.py").write_text(
        "from .execution.parallel import kernel\n@kernel\ndef twice(x): return 2 * x"
    )
    (tmp_path / "tmp").mkdir()
    script = (
        "from lesc_core.twice import twice; from lesc_app.server.settings import Settings;"
        "print(twice(21), Settings().state_dir)"
    )
    env = {"HOME": os.devnull, "TMPDIR": str(tmp_path / "tmp")}
    printed = subprocess.check_output([sys.executable, "-c", script], env=env, cwd=tmp_path)
    (own,) = (tmp_path / "tmp").iterdir()
    assert printed.decode().strip() == f"42 {own / 'state'}"
    assert list(own.rglob("twice*.nbi"))


def test_a_folder_that_others_may_write_in_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    usual = private_folder()
    assert private_folder() == usual
    usual.chmod(0o777)
    assert private_folder() != usual
