import asyncio
import gc
import weakref

from lesc_app.server import garbage


class Loop:
    def __init__(self):
        self.itself = self


def test_old_garbage_stays_while_visitors_are_busy_and_goes_when_they_pause(monkeypatch):
    monkeypatch.setattr(garbage, "POLL_SECONDS", 0.001)
    usual, quiet = gc.get_threshold(), asyncio.Event()

    async def scenario():
        chore = asyncio.ensure_future(garbage.collect_in_pauses(quiet.is_set))
        old = Loop()
        gc.collect()
        old = weakref.ref(old)
        for _ in range(garbage.DUE + 1):
            gc.collect(1)
        await asyncio.sleep(0.05)
        assert old() is not None
        assert gc.get_threshold()[2] == garbage.OVERDUE
        quiet.set()
        await asyncio.sleep(0.05)
        assert old() is None
        chore.cancel()

    asyncio.run(scenario())
    assert gc.get_threshold() == usual
