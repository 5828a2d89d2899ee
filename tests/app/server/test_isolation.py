import os
import shutil
import signal
import tempfile
import time
from contextlib import ExitStack
from functools import partial

import numpy as np
import psutil
import pytest

from lesc_app.server.isolation import FORKER, isolated
from lesc_core.errors import Cancelled, OptionError, ReadError
from lesc_core.method import Method


def run(call, tmp_path, seconds=60, poll=lambda: None):
    return isolated(call, tmp_path, seconds, poll)


def test_results_and_errors_come_from_another_process(tmp_path):
    assert run(os.getpid, tmp_path) != os.getpid()
    assert np.array_equal(run(partial(np.arange, 10**6), tmp_path), np.arange(10**6))
    with pytest.raises(OptionError, match="level must be between 0 and 1"):
        run(partial(Method, level=2), tmp_path)


def test_a_crash_is_an_error_and_the_next_read_works(tmp_path):
    with pytest.raises(ReadError, match="reader crashed"):
        run(partial(signal.raise_signal, signal.SIGSEGV), tmp_path)
    assert run(partial(abs, -1), tmp_path) == 1


def test_a_hang_is_ended_by_the_limit_or_by_cancelling(tmp_path):
    def cancel():
        raise Cancelled

    run(os.getpid, tmp_path)
    before = len(psutil.Process().children(recursive=True))
    with pytest.raises(ReadError, match=r"more than 0\.2 s"):
        run(partial(time.sleep, 100), tmp_path, seconds=0.2)
    with pytest.raises(Cancelled):
        run(partial(time.sleep, 100), tmp_path, poll=cancel)
    assert len(psutil.Process().children(recursive=True)) <= before


@pytest.mark.skipif(os.name != "posix", reason="Windows has neither forks nor these limits")
def test_a_dead_forker_a_long_or_cleaned_tmpdir_and_many_descriptors_do_no_harm(
    tmp_path, monkeypatch
):
    import resource

    (temporary := tmp_path / ("long" * 40)).mkdir()
    monkeypatch.setenv("TMPDIR", str(temporary))
    monkeypatch.setattr(tempfile, "tempdir", None)
    forker = psutil.Process(run(os.getppid, tmp_path))
    forker.kill()
    FORKER._process.wait()
    with ExitStack() as stack:
        limits = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(limits[0], 2048), limits[1]))
        for _ in range(1100):
            stack.enter_context(tmp_path.joinpath("held").open("w"))
        assert run(os.getppid, tmp_path) != forker.pid
        shutil.rmtree(temporary)
        assert run(tempfile.gettempdir, tmp_path) == str(tmp_path)


def test_reading_works_without_forking_as_on_windows(tmp_path, monkeypatch):
    monkeypatch.setattr("lesc_app.server.isolation.CAN_FORK", False)
    assert run(os.getppid, tmp_path) == os.getpid()
