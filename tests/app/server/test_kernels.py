"""Compiling happens ahead of time, and a wait for it says so."""

import asyncio
import subprocess
import threading

import numba
from click.testing import CliRunner

from lesc_app.cli import main
from lesc_app.server import kernels, samples
from lesc_app.server.jobs import Job, JobQueue
from lesc_core import simulate_matern
from lesc_core.execution import compiling
from lesc_core.execution.progress import reporting


def compile_something():
    return numba.njit(lambda value: value + 1)(1)


def test_a_job_that_waits_for_the_compiler_says_so():
    seen, stages = threading.Event(), []

    def work(progress, partial):
        progress(0.5, "Thresholds")
        with compiling.watched(lambda: seen.wait(30)):
            return compile_something()

    def note(fraction, stage):
        stages.append(stage)
        if stage == compiling.STAGE:
            seen.set()

    queue = JobQueue(1, 1)
    assert asyncio.run(queue.run(Job(work), note)) == 2
    queue.close()
    assert compiling.STAGE in stages
    assert not compiling.is_compiling()


def test_a_progress_bar_says_so_too(capsys):
    with reporting(True):
        compile_something()
    assert compiling.STAGE in capsys.readouterr().err


def test_the_command_compiles_once_and_spares_the_server_the_work(tmp_path, monkeypatch):
    started, popen = [], subprocess.Popen

    def start(command, **options):
        started.append(command[-2:])
        return popen([command[0], "-c", "import time; time.sleep(600)"], **options)

    def serve():
        with monkeypatch.context() as patch:
            patch.setattr(subprocess, "Popen", start)
            with kernels.compiling_in_background():
                pass

    monkeypatch.setattr(kernels, "_receipt", lambda: tmp_path / "receipt")
    monkeypatch.setattr(samples, "installed_folder", lambda: tmp_path / "samples")
    monkeypatch.setattr(samples.simulation, "sample_france", lambda _: simulate_matern(9, (4, 4)))
    serve()
    assert started == [["compile", "--quiet"]]
    first, second = (CliRunner().invoke(main, ["compile"]) for _ in range(2))
    assert (first.exit_code, second.exit_code) == (0, 0)
    assert "Footprint" in first.output
    assert samples.missing() == []
    assert second.output == "The kernels are compiled.\n"
    serve()
    assert len(started) == 1
