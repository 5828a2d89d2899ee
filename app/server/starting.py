"""The address, which answers from the first moment: long before the page's libraries are loaded."""

import asyncio
import socket
from collections.abc import Awaitable
from pathlib import Path
from typing import Any

from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPMessageDelegate, HTTPServerConnectionDelegate
from tornado.netutil import bind_sockets
from tornado.web import Application, RequestHandler

from lesc_core.errors import OptionError

from .settings import Settings

CHUNK_BYTES = 2**20
UPLOAD_SECONDS = 6 * 3600


def http_server(
    answering: HTTPServerConnectionDelegate, settings: Settings, sockets: list[socket.socket]
) -> HTTPServer:
    """Start answering on bound sockets, in the running event loop."""
    http = HTTPServer(
        answering,
        xheaders=settings.origin is not None,
        chunk_size=CHUNK_BYTES,
        max_body_size=CHUNK_BYTES,  # The upload route sets its own.
        body_timeout=UPLOAD_SECONDS,
    )
    http.add_sockets(sockets)
    return http


class Reception(HTTPServerConnectionDelegate):
    """Until `hand_over`, pages and /health tell the `stage`, and all other requests wait.

    Nobody is logged in yet, so a stage must name no dataset and no path.
    """

    def __init__(self, settings: Settings) -> None:
        self.stage = "Loading the libraries, which takes a few seconds."
        self.settings = settings
        self._application: HTTPServerConnectionDelegate | None = None
        self._is_over = asyncio.Event()
        self._notice = Application(
            [(".*", StartingHandler, {"reception": self})],
            template_path=Path(__file__).parent,
            log_function=lambda handler: None,
        )
        sockets = _bind(settings)
        self.url = _url(sockets[0], settings)
        self.http = http_server(self, settings, sockets)

    def hand_over(self, application: HTTPServerConnectionDelegate) -> None:
        self._application = application
        self._is_over.set()

    async def aclose(self) -> None:
        """Stop listening, and let go of the requests that still wait."""
        self.http.stop()
        if not self._is_over.is_set():
            self._is_over.set()
            await self.http.close_all_connections()

    def start_request(self, server_conn: object, request_conn: Any) -> HTTPMessageDelegate:
        if self._application is not None:
            return self._application.start_request(server_conn, request_conn)
        return EarlyRequest(self, server_conn, request_conn)

    async def answering(self, method: str, target: str) -> HTTPServerConnectionDelegate:
        """Who answers a request on a connection that was opened before `hand_over`."""
        route = target.partition("?")[0].removeprefix(self.settings.prefix)
        is_told = method in ("GET", "HEAD") and route in ("", "/", "/login", "/health")
        if not is_told:
            await self._is_over.wait()
        return self._application or self._notice


class EarlyRequest(HTTPMessageDelegate):
    """Tornado asks who answers before it has read the request, which may be long before."""

    def __init__(self, reception: Reception, *connections: Any) -> None:
        self._reception, self._connections = reception, connections
        self._answer = HTTPMessageDelegate()

    async def headers_received(self, start_line: Any, headers: Any) -> None:
        application = await self._reception.answering(start_line.method, start_line.path)
        self._answer = application.start_request(*self._connections)
        if (prepared := self._answer.headers_received(start_line, headers)) is not None:
            await prepared

    def data_received(self, chunk: bytes) -> Awaitable[None] | None:
        return self._answer.data_received(chunk)

    def finish(self) -> None:
        self._answer.finish()

    def on_connection_close(self) -> None:
        self._answer.on_connection_close()


class StartingHandler(RequestHandler):
    def initialize(self, reception: Reception) -> None:
        self._stage, self._prefix = reception.stage, reception.settings.prefix

    def get(self) -> None:
        self.set_status(503)
        self.set_header("Retry-After", 1)
        self.set_header("Cache-Control", "no-store")
        if self.request.path.removeprefix(self._prefix) == "/health":
            self.write({"status": "starting", "stage": self._stage})
        else:
            scheme = "dark" if self.request.arguments.get("theme") == [b"dark"] else "light"
            self.render("starting.html", stage=self._stage, prefix=self._prefix, scheme=scheme)

    head = get


def _bind(settings: Settings) -> list[socket.socket]:
    try:
        return bind_sockets(settings.port, settings.address)
    except OSError as error:
        raise OptionError(
            f"LESC cannot listen on {settings.address}, port {settings.port} ({error.strerror}); "
            "choose another with --port or --address."
        ) from None


def _url(listener: socket.socket, settings: Settings) -> str:
    if settings.origin:
        return f"{settings.origin}{settings.prefix}/"
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://{f'[{host}]' if ':' in host else host}:{port}{settings.prefix}/"
