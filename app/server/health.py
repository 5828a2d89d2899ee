"""The health route, which tries what a user would need: to store a file and to read one."""

import asyncio
import logging
import os
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from tornado.web import RequestHandler

from lesc_core.errors import LescError

from .isolation import FORKER, isolated
from .workspace import Workspace

log = logging.getLogger("lesc.health")

FRESH_SECONDS = 2
PATIENCE_SECONDS = 8


class Health:
    """Anyone may ask, so a finding is shared for a moment and names no path."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._check: asyncio.Future[list[str]] | None = None
        self._checked = 0.0
        self._logged: dict[str, str] = {}

    async def report(self) -> dict[str, Any]:
        if self._check is None or (
            self._check.done() and time.monotonic() - self._checked > FRESH_SECONDS
        ):
            self._check = asyncio.ensure_future(asyncio.to_thread(self._problems))
        done, _ = await asyncio.wait([self._check], timeout=PATIENCE_SECONDS)
        problems = done.pop().result() if done else ["The disks or the reader do not answer."]
        report = {"status": "failing" if problems else "ok", "jobs": len(self._workspace.jobs)}
        return report | {"problems": problems} if problems else report

    def _problems(self) -> list[str]:
        state = self._workspace.state
        trials: dict[str, Callable[[], None]] = {
            "Files cannot be stored.": lambda: _store(state.scratch, state.uploads),
            "The data files cannot be read.": lambda: _open(self._workspace.places),
            "The reader cannot be started.": lambda: _start_reader(state.scratch),
        }
        found = {}
        for problem, trial in trials.items():
            try:
                trial()
            except (OSError, LescError) as error:
                found[problem] = str(error)
                if problem not in self._logged:
                    log.error("%s %s", problem, error)
        self._logged, self._checked = found, time.monotonic()
        return list(found)


class HealthHandler(RequestHandler):
    def initialize(self, health: Health) -> None:
        self._health = health

    async def get(self) -> None:
        report = await self._health.report()
        self.set_status(200 if report["status"] == "ok" else 503)
        self.set_header("Cache-Control", "no-store")
        self.write(report)

    head = get


def _store(*folders: Path) -> None:
    for folder in folders:
        with tempfile.TemporaryFile(dir=folder) as file:
            file.write(bytes(4096))


def _open(places: Sequence[Path]) -> None:
    for place in places:
        with os.scandir(place) if place.is_dir() else place.open("rb"):
            pass


def _start_reader(scratch: Path) -> None:
    if FORKER.has_started:
        isolated(os.getpid, scratch, 60, lambda: None)
