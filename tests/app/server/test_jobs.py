import asyncio
import os
import sys
import threading
import time
from types import SimpleNamespace

import pytest

from lesc_app.server import jobs
from lesc_app.server.jobs import THREADS, Job, JobQueue
from lesc_core.errors import Cancelled, DataError, LimitError
from lesc_core.execution import background
from lesc_core.execution.parallel import run_all, thread_count


class Work:
    """Runs until it is released or cancelled."""

    def __init__(self):
        self.runs = 0
        self.release = threading.Event()
        self.cancelled = False

    def __call__(self, progress, partial):
        self.runs += 1
        partial("half")
        try:
            while not self.release.wait(0.005):
                progress(0.5, "Working")
        except Cancelled:
            self.cancelled = True
            raise
        return "result"


async def until(condition):
    async with asyncio.timeout(20):
        while not condition():
            await asyncio.sleep(0.005)


@pytest.fixture
def queue(monkeypatch):
    monkeypatch.setattr(background, "_giving_way_until", 0.0)
    queue = JobQueue(max_jobs=6, memory=100)
    yield queue
    queue.close()


def start(queue, *args, **details):
    return asyncio.create_task(queue.run(Job(*args, **details)))


def test_equal_requests_compute_once_and_outlive_one_viewer(queue):
    async def scenario():
        work = Work()
        first, second, third = (start(queue, work, key="same") for _ in range(3))
        await until(lambda: work.runs)
        first.cancel()
        await asyncio.wait([first])
        await asyncio.sleep(0.05)
        work.release.set()
        assert [await second, await third, work.runs] == ["result", "result", 1]

    asyncio.run(scenario())


def test_work_stops_with_its_last_viewer_and_can_be_asked_for_again(queue):
    async def scenario():
        work, again = Work(), Work()
        again.release.set()
        viewer = start(queue, work, key="same")
        await until(lambda: work.runs)
        viewer.cancel()
        await asyncio.wait([viewer])
        assert await start(queue, again, key="same") == "result"
        await until(lambda: work.cancelled and not len(queue))

    asyncio.run(scenario())


def test_a_full_long_lane_refuses_more_but_not_quick_work(queue):
    async def scenario():
        work = Work()
        long = [start(queue, work) for _ in range(6)]
        await until(lambda: work.runs == THREADS["long"])
        with pytest.raises(LimitError, match="already has 6 jobs"):
            await start(queue, work)
        assert await start(queue, lambda *_: "quick", lane="quick") == "quick"
        assert await start(queue, lambda *_: "read", lane="read") == "read"
        assert not any(task.done() for task in long)
        for task in reversed(long):
            task.cancel()
        await until(lambda: not len(queue))
        assert work.runs == THREADS["long"]  # The two in the queue never started.

    asyncio.run(scenario())


def test_jobs_take_turns_when_they_do_not_fit_in_memory_together(queue):
    async def scenario():
        first, second, stages = Work(), Work(), []
        second.release.set()
        running = start(queue, first, memory=60)
        await until(lambda: first.runs)
        job = Job(second, memory=60)
        waiting = asyncio.create_task(queue.run(job, lambda _, stage: stages.append(stage)))
        await until(lambda: "Waiting for memory" in stages)
        assert second.runs == 0
        first.release.set()
        assert [await running, await waiting] == ["result", "result"]

    asyncio.run(scenario())


def test_progress_and_partial_results_arrive_on_the_event_loop(queue):
    async def scenario():
        work, seen = Work(), set()

        def note(*report):
            seen.add((*report, threading.current_thread()))

        task = asyncio.create_task(queue.run(Job(work), note, note))
        here = threading.current_thread()
        await until(lambda: seen >= {(0.5, "Working", here), ("half", here)})
        work.release.set()
        assert await task == "result"

    asyncio.run(scenario())


def test_a_failure_reaches_every_viewer_and_is_not_remembered(queue):
    def fail(progress, partial):
        time.sleep(0.05)
        raise DataError("The field is constant.")

    async def scenario():
        tasks = [start(queue, fail, key="same") for _ in range(2)]
        errors = await asyncio.gather(*tasks, return_exceptions=True)
        assert [str(error) for error in errors] == ["The field is constant."] * 2
        assert await start(queue, lambda *_: "fine", key="same") == "fine"

    asyncio.run(scenario())


def test_a_click_does_not_queue_behind_the_kernels_of_a_long_map(queue):
    started, release = [], threading.Event()

    def batch(item):
        started.append(item)
        return release.wait(20)

    async def scenario():
        long = Job(lambda *_: run_all(batch, range(2 * thread_count())))
        running = asyncio.ensure_future(queue.run(long))
        await until(lambda: len(started) == thread_count())
        assert await queue.run(Job(lambda *_: run_all(abs, [-1, -2]), lane="quick")) == [1, 2]
        release.set()
        assert all(await running), "the click had to wait until the map's batches gave up"

    asyncio.run(scenario())


@pytest.mark.parametrize("visitors, expected", [([1, 1, 2, 2], []), ([1, 2, 3, 1], [True, True])])
def test_only_a_crowd_makes_maps_rest(queue, monkeypatch, visitors, expected):
    rests = []
    monkeypatch.setattr(jobs, "GIVE_WAY_SECONDS", 600)
    monkeypatch.setattr(jobs, "give_way", lambda seconds, rest: rests.append(rest))

    async def scenario():
        for visitor in visitors:
            await queue.run(Job(lambda *_: None, lane="quick", visitor=visitor))

    asyncio.run(scenario())
    assert rests == expected


@pytest.mark.parametrize("full_speed_seconds, expected", [(0, 2), (600, 4)])
def test_an_old_map_leaves_half_the_threads_to_clicks(
    queue, monkeypatch, full_speed_seconds, expected
):
    monkeypatch.setenv("LESC_THREADS", "4")
    monkeypatch.setattr(jobs, "FULL_SPEED_SECONDS", full_speed_seconds)
    monkeypatch.setattr(jobs, "GIVE_WAY_SECONDS", 600)
    started, clicked, release = [], threading.Event(), threading.Event()

    def batch(item):
        started.append(item)
        return release.wait(20)

    async def scenario():
        long = Job(lambda *_: clicked.wait(20) and run_all(batch, range(8)))
        running = asyncio.ensure_future(queue.run(long))
        await asyncio.sleep(0.02)
        await queue.run(Job(lambda *_: clicked.set(), lane="quick"))
        await until(lambda: len(started) >= expected)
        await asyncio.sleep(0.1)
        assert len(started) == expected
        release.set()
        assert await running == [True] * 8

    asyncio.run(scenario())


def test_a_click_pauses_background_work_but_a_run_of_clicks_cannot_stop_it(monkeypatch):
    clock = SimpleNamespace(now=100.0, monotonic=lambda: clock.now, sleep=(slept := []).append)
    monkeypatch.setattr(background, "time", clock)
    monkeypatch.setattr(background, "PAUSE_SECONDS", 2)
    for name in ("_giving_way_until", "_resting_until", "_paused_until"):
        monkeypatch.setattr(background, name, 0.0)
    for clock.now in range(100, 106):
        background.give_way(10)
        assert background.giving_way(abs, 2)(-1) == 1
    assert slept == [2, 1, 2]


@pytest.mark.skipif(sys.platform != "linux", reason="Elsewhere niceness is the whole process's.")
def test_a_long_map_does_not_give_way_to_other_programs(queue):
    long = Job(lambda *_: run_all(os.nice, [0] * 8))
    assert asyncio.run(queue.run(long)) == [os.nice(0)] * 8
