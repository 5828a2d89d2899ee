"""Pages that no browser holds: one built ahead of its visitor, and those that are yet to load."""

import asyncio
import time
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from bokeh.protocol.exceptions import ProtocolError
from bokeh.server.session import ServerSession
from bokeh.server.tornado import BokehTornado
from bokeh.util.token import generate_jwt_token, generate_session_id
from panel.io.server import DocHandler
from tornado.httputil import HTTPHeaders, HTTPServerRequest, RequestStartLine

from .jobs import JobQueue

# A slow connection may take this long to fetch the page's scripts.
LOADING_SECONDS = 600
# Beyond this many pages that are yet to load, such as those of a monitor, the oldest goes.
MOST_LOADING = 24
# Building holds up the event loop, so it waits until visitors have paused for this long.
QUIET_SECONDS = 3


class WaitingPages:
    def __init__(self, application: BokehTornado, jobs: JobQueue) -> None:
        self._application, self._jobs = application, jobs
        self._context = application.applications["/"]
        self._spare: ServerSession | None = None
        self._loading: OrderedDict[str, float] = OrderedDict()
        self._last_load = -float("inf")

    def expect_browser(self, session_id: str) -> None:
        self._loading[session_id] = self._last_load = time.monotonic()
        if len(self._loading) > MOST_LOADING:
            self.let_go(next(iter(self._loading)))

    def browser_came(self, session_id: str) -> None:
        self._loading.pop(session_id, None)
        self._last_load = time.monotonic()

    def let_go(self, session_id: Any) -> None:
        """Have Bokeh destroy the page, unless a browser connects to it first."""
        self._loading.pop(session_id, None)
        with suppress(ProtocolError):
            self._context.get_session(session_id).request_expiration()

    def has_spare_for(self, query: dict[str, str]) -> bool:
        """The spare page is the first screen in the light theme; any other choice can follow."""
        usual = query.get("screen", "maps") == "maps" and query.get("theme") != "dark"
        return usual and self._spare is not None

    def take_spare(self) -> ServerSession:
        """Nobody has seen this page, and nobody else will."""
        session, self._spare = self._spare, None
        assert session is not None
        session.unblock_expiration()
        # Bokeh counts a page's idle time from here.
        session._last_unsubscribe_time = 1000 * time.monotonic()
        self.expect_browser(session.id)
        return session

    async def build_spare(self) -> None:
        application = self._application
        signing: dict[str, Any] = {"secret_key": application.secret_key, "signed": True}
        headers = HTTPHeaders({"Host": "localhost"})
        line = RequestStartLine("GET", f"{application.prefix}/", "HTTP/1.1")
        request = HTTPServerRequest(start_line=line, headers=headers)
        session_id = generate_session_id(**signing)
        token = generate_jwt_token(session_id, **signing)
        self._spare = await self._context.create_session_if_needed(session_id, request, token)
        self._spare.block_expiration()

    async def keep_spare(self) -> None:
        """Build another whenever the spare page has been taken. Never returns."""
        while True:
            await asyncio.sleep(0.2)
            if self._spare is None and self._is_quiet():
                await self.build_spare()

    def _is_quiet(self) -> bool:
        if any(session.connection_count for session in self._context.sessions):
            last = max(self._last_load, self._jobs.last_asked)
        else:
            last = max(self._loading.values(), default=-float("inf"))
        return time.monotonic() - last > QUIET_SECONDS


class PageHandler(DocHandler):
    """Answers with the spare page where that suits the link."""

    application: BokehTornado

    def initialize(
        self, waiting: WaitingPages, hand_over: Callable[[str, Any, dict], None], **page: Any
    ) -> None:
        super().initialize(**page)
        self._waiting, self._hand_over = waiting, hand_over

    async def get_session(self) -> ServerSession:  # type: ignore[override]
        application, query = self.application, query_of(self.request)
        if not self._waiting.has_spare_for(query):
            return await super().get_session()  # type: ignore[misc]
        session = self._waiting.take_spare()
        # The token carries the link, from which Bokeh builds the page again if it has expired.
        session._token = generate_jwt_token(
            session.id,
            secret_key=application.secret_key,
            signed=True,
            expiration=application.session_token_expiration,
            extra_payload=self._generate_token_payload(),  # type: ignore[arg-type]
        )
        self._hand_over(session.id, self.request.lesc_login, query)  # type: ignore[attr-defined]
        return session


def query_of(request: Any) -> dict[str, str]:
    """The last value of each parameter."""
    lasts = ((name, values[-1]) for name, values in request.arguments.items())
    return {k: v.decode(errors="replace") if isinstance(v, bytes) else v for k, v in lasts}
