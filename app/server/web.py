"""The web application. One gate stands before every route, so none can forget the login."""

import asyncio
import logging
from collections.abc import Callable
from pathlib import Path
from socket import socket
from typing import Any
from urllib.parse import urlsplit

import panel as pn
from bokeh.protocol.exceptions import ProtocolError
from bokeh.server.connection import ServerConnection
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from panel.io.application import build_applications
from panel.io.resources import DIST_DIR
from panel.io.server import get_static_routes
from panel.viewable import Viewable
from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPServerRequest
from tornado.ioloop import IOLoop
from tornado.web import RequestHandler, StaticFileHandler, stream_request_body

from . import login as login_routes
from .access.authenticator import Authenticator
from .access.logins import Login
from .health import Health, HealthHandler
from .settings import is_loopback
from .starting import http_server
from .upload_route import UploadHandler
from .visit import Visit
from .waiting_pages import LOADING_SECONDS, PageHandler, WaitingPages, query_of
from .workspace import Workspace

log = logging.getLogger("lesc.web")

# The user of a page that is built ahead, who owns no upload: no login gives this name.
NOBODY = "\0"
# Bokeh's ways to embed a page in another site, which LESC does not offer.
CLOSED_ROUTES = ("/autoload.js", "/metadata")


@stream_request_body  # Answers before reading a body.
class Refusal(RequestHandler):
    def initialize(self, status: int, message: str, location: str = "") -> None:
        self._answer = status, message, location

    def prepare(self) -> None:
        status, message, location = self._answer
        self.set_status(status)
        self.set_header("Connection", "close")  # As Tornado does after an unread body.
        if location:
            self.set_header("Location", location)
        self.finish({"error": message})

    def data_received(self, chunk: bytes) -> None:
        pass


class WebApplication(BokehTornado):
    """`settings_file` is followed for `allowed_users`, unless `auth` is given."""

    def __init__(
        self,
        workspace: Workspace,
        build_page: Callable[[Visit], Viewable],
        settings_file: Path | None = None,
        auth: Authenticator | None = None,
    ) -> None:
        self.workspace = workspace
        self._build_page = build_page
        self._health = Health(workspace)
        self._visits: dict[str, Visit] = {}
        self._logins: dict[str, Login] = {}
        secret = workspace.state.secret()
        self.auth = auth or Authenticator(workspace.settings, workspace.state, settings_file)
        super().__init__(
            build_applications(self._page, title="LESC"),
            prefix=workspace.settings.prefix,
            extra_patterns=[
                ("/upload", UploadHandler, {"workspace": workspace}),
                (r"/(favicon\.ico)", StaticFileHandler, {"path": DIST_DIR / "images"}),
                *login_routes.routes(self.auth),
                *get_static_routes({}),
            ],
            extra_websocket_origins=["*"],  # The gate checks the origin, for every route alike.
            use_index=False,
            cookie_secret=secret,
            secret_key=secret.encode(),
            sign_sessions=True,
            # The session token is written into the page, so it must not carry the login.
            include_cookies=[],
            include_headers=[],
            check_unused_sessions_milliseconds=2_000,
            unused_session_lifetime_milliseconds=1000 * LOADING_SECONDS,
            session_token_expiration=LOADING_SECONDS,
        )
        self.waiting = WaitingPages(self, workspace.jobs)

    def accept(self, sockets: list[socket]) -> BaseServer:
        """Start answering on bound sockets, in the running event loop."""
        return self.start_on(http_server(self, self.workspace.settings, sockets))

    def start_on(self, http: HTTPServer) -> BaseServer:
        """Start the chores that go with answering, for a server that is already listening."""
        server = BaseServer(IOLoop.current(), self, http)
        server.start()
        self._watching = asyncio.ensure_future(self.auth.watch())
        return server

    def find_handler(self, request: HTTPServerRequest, **kwargs: Any) -> Any:
        route = request.path.removeprefix(self.prefix)
        if route == "/health":  # Also without the prefix, which a container's check cannot know.
            return self.get_handler_delegate(request, HealthHandler, {"health": self._health})
        if refusal := self._refusal(request, route):
            return self.get_handler_delegate(request, Refusal, refusal)
        if route == "/":
            page = {"application_context": self.applications["/"], "bokeh_websocket_path": "/ws"}
            spare = {"waiting": self.waiting, "hand_over": self.hand_over}
            return self.get_handler_delegate(request, PageHandler, page | spare)
        return super().find_handler(request, **kwargs)

    def _refusal(self, request: HTTPServerRequest, route: str) -> dict[str, Any] | None:
        if not self._is_from_our_page(request):
            message = "This server does not know that address; set its origin to it."
            return {"status": 403, "message": message}
        if route in login_routes.OPEN_ROUTES:
            return None
        if (login := self.auth.login_of(request)) is None:
            if route in ("", "/"):
                location = login_routes.login_url(self.workspace.settings, request.query)
                return {"status": 302, "message": "Log in first.", "location": location}
            return {"status": 401, "message": "You are logged out; reload the page to log in."}
        # Bokeh reads the prefix as a pattern, in which a dot matches anything.
        if route in CLOSED_ROUTES or not request.path.startswith(self.prefix):
            return {"status": 404, "message": "There is no such page."}
        # Each load of the page is a new visit; nobody may ask for an existing one.
        if request.arguments.keys() & {"bokeh-session-id", "bokeh-token"} or (
            "Bokeh-Session-Id" in request.headers
        ):
            return {"status": 403, "message": "A link cannot name a session; remove that part."}
        request.lesc_login = login  # type: ignore[attr-defined]
        return None

    def _is_from_our_page(self, request: HTTPServerRequest) -> bool:
        """Keep other sites' scripts out, also those that point their own name at loopback."""
        settings = self.workspace.settings
        origin = request.headers.get("Origin", "").lower()
        host = request.host.lower()
        if origin not in ("", settings.origin, f"http://{host}", f"https://{host}"):
            return False
        if settings.has_login or not is_loopback(settings.address):
            return True
        public_name = urlsplit(settings.origin or "").hostname
        return is_loopback(request.host_name) or request.host_name == public_name

    def _page(self) -> Viewable:
        context: Any = pn.state.curdoc.session_context  # type: ignore[union-attr]
        session_id, login = context.id, getattr(context.request, "lesc_login", None)
        visit = self.workspace.visit(login.user if login else NOBODY, query_of(context.request))
        self._visits[session_id] = visit
        if login:
            self._hold(session_id, visit, login)
            self.waiting.expect_browser(session_id)
        pn.state.on_session_destroyed(lambda _: self._close_visit(session_id))
        try:
            return self._build_page(visit)
        except Exception:
            # Panel would show the traceback, with the server's paths, and log nothing.
            log.exception("the page could not be built")
            return pn.pane.Str("This page could not be built; the server's log has the details.")

    def hand_over(self, session_id: str, login: Login, query: dict[str, str]) -> None:
        """Give the page that was built ahead to its visitor."""
        self._hold(session_id, visit := self._visits[session_id], login)
        visit.give_to(login.user, query)

    def _hold(self, session_id: str, visit: Visit, login: Login) -> None:
        """Give a page to a login. Its work and its connections stop when that ends."""

        def stop() -> None:
            self._close_visit(session_id)
            self.waiting.let_go(session_id)
            for connection in list(self._clients):
                if connection.session.id == session_id:
                    socket: Any = connection._socket  # Tornado's handler, typed as less.
                    socket.close()

        self._logins[session_id] = login
        login.hold(stop)
        visit.on_close(lambda: login.let_go(stop))

    def _close_visit(self, session_id: str) -> None:
        self._logins.pop(session_id, None)
        if visit := self._visits.pop(session_id, None):
            visit.close()

    def new_connection(self, protocol: Any, handler: Any, context: Any, session: Any) -> Any:
        if self._logins.get(session.id) is not handler.request.lesc_login:
            raise ProtocolError("The session belongs to another login, or to one that has ended.")
        self._visits[session.id].set_connected(True)
        self.waiting.browser_came(session.id)
        return super().new_connection(protocol, handler, context, session)

    def client_lost(self, connection: ServerConnection) -> None:
        session = connection.session
        super().client_lost(connection)
        if not session.connection_count and (visit := self._visits.get(session.id)):
            visit.set_connected(False)
            # A page that comes back loads anew.
            self.waiting.let_go(session.id)

    def log_request(self, handler: RequestHandler) -> None:
        """Paths only: a query may hold a provider's login code."""
        request, status = handler.request, handler.get_status()
        level = logging.DEBUG if status < 400 else logging.WARNING
        log.log(level, "%d %s %r from %s", status, request.method, request.path, request.remote_ip)
