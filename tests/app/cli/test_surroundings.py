import io
import os
import subprocess
import sys

import pytest

from lesc_app.cli import surroundings


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [
        ("cp1252", "theta5 >= 3, beta = -0.2 at Lódz \\u6771"),
        ("ascii", "theta5 >= 3, beta = -0.2 at Lodz \\u6771"),
        ("utf-8", "θ₅ ≥ 3, β = −0.2 at Lódź 東"),
    ],
)
def test_symbols_are_spelled_out_where_a_pipe_lacks_them(monkeypatch, encoding, expected):
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), encoding))
    surroundings.spell_out_symbols()
    for stream in (sys.stdout, sys.stderr):
        print("θ₅ ≥ 3, β = −0.2 at Lódź 東", end="", file=stream, flush=True)
        assert stream.buffer.getvalue().decode(encoding) == expected


def test_the_libraries_threads_follow_the_quota_unless_they_are_set(monkeypatch):
    monkeypatch.setattr(surroundings, "cpu_limit", lambda: 3)
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "environ", environment := {"OMP_NUM_THREADS": "1"})
    monkeypatch.delitem(sys.modules, "numpy", raising=False)
    surroundings.share_cores()
    assert [environment[name] for name in surroundings.THREAD_SETTINGS] == ["3", "1", "3"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process without a signal")
@pytest.mark.parametrize("call", ["kill()", "ctypes.CFUNCTYPE(None)(kill)()"])
def test_a_terminated_command_leaves_no_partial_file(tmp_path, call):
    script = f"""
import ctypes, os, signal, time
from lesc_app.cli import main

def kill():
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(1)

def stopped(*args, **kwargs):
    assert any(name.endswith(".part") for name in os.listdir())
    {call}
    time.sleep(60)

os.fsync = stopped
main(["simulate", "-o", "a.nc", "--steps", "30", "--shape", "6,6"])
"""
    (tmp_path / "a.nc").write_text("as it was")
    ended = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert (ended.returncode, ended.stderr) == (143, b"")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.nc": "as it was"}
