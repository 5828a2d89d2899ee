import os
import signal
import time
from functools import partial

import numpy as np
import psutil
import pytest

from lesc_app.server.isolation import isolated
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
