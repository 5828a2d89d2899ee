"""Pages that no browser holds: those built ahead of a visitor, and those yet to load."""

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
        # By whether it is dark. A dark one is kept only once somebody has asked for that theme.
        self._spares: dict[bool, ServerSession | None] = {False: None}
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

    def take_spare(self, query: dict[str, str]) -> ServerSession | None:
        """The first screen in the link's theme, which nobody else has seen or will see."""
        is_dark = query.get("theme") == "dark"
        session = self._spares.setdefault(is_dark, None)
        if session is None or query.get("screen", "maps") != "maps":
            return None
        self._spares[is_dark] = None
        session.unblock_expiration()
        # Bokeh counts a page's idle time from here.
        session._last_unsubscribe_time = 1000 * time.monotonic()
        self.expect_browser(session.id)
        return session

    async def build_spare(self, is_dark: bool = False) -> ServerSession:
        application = self._application
        signing: dict[str, Any] = {"secret_key": application.secret_key, "signed": True}
        headers = HTTPHeaders({"Host": "localhost"})
        query = "?theme=dark" if is_dark else ""
        line = RequestStartLine("GET", f"{application.prefix}/{query}", "HTTP/1.1")
        request = HTTPServerRequest(start_line=line, headers=headers)
        session_id = generate_session_id(**signing)
        token = generate_jwt_token(session_id, **signing)
        session = await self._context.create_session_if_needed(session_id, request, token)
        session.block_expiration()
        self._spares[is_dark] = session
        return session

    async def keep_spare(self) -> None:
        """Build another whenever a spare page has been taken. Never returns."""
        while True:
            await asyncio.sleep(0.2)
            missing = [is_dark for is_dark, session in self._spares.items() if session is None]
            if missing and self.is_quiet():
                await self.build_spare(missing[0])

    def is_quiet(self) -> bool:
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
        if (session := self._waiting.take_spare(query)) is None:
            return await super().get_session()  # type: ignore[misc]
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
