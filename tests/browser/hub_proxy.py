"""A stand-in for jupyter-server-proxy: it takes its path off, and holds each body in memory."""

import asyncio
import threading
from concurrent.futures import Future
from contextlib import contextmanager, suppress

from tornado.httpclient import AsyncHTTPClient, HTTPClientError, HTTPRequest
from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets
from tornado.web import Application
from tornado.websocket import WebSocketClosedError, WebSocketHandler, websocket_connect

PATH = "/user/ada.l@example.org/proxy/5006"


class Relay(WebSocketHandler):
    def initialize(self, target):
        self.target = target + self.request.uri.removeprefix(f"{PATH}/")

    async def get(self):
        if "Upgrade" not in self.request.headers:
            return await self.put()
        headers = {
            name: self.request.headers.get(name, "") for name in ("Host", "Origin", "Cookie")
        }
        try:
            self.server = await websocket_connect(
                HTTPRequest(self.target.replace("http", "ws", 1), headers=headers),
                subprotocols=self.request.headers["Sec-WebSocket-Protocol"].split(", "),
                max_message_size=2**30,
            )
        except HTTPClientError as error:
            return self.send_error(error.code)
        await super().get()

    async def put(self):
        request = self.request
        answer = await AsyncHTTPClient().fetch(
            self.target,
            method=request.method,
            headers=request.headers,
            body=request.body or None,
            follow_redirects=False,
            decompress_response=False,
            raise_error=False,
            request_timeout=0,
        )
        self.set_status(answer.code)
        self.clear_header("Content-Type")
        for name, value in answer.headers.get_all():
            if name not in ("Content-Length", "Transfer-Encoding", "Connection"):
                self.add_header(name, value)
        self.finish(answer.body or None)

    post = put

    def select_subprotocol(self, subprotocols):
        return subprotocols[0]

    def open(self):
        self.relaying = asyncio.ensure_future(self.relay())

    async def relay(self):
        with suppress(WebSocketClosedError):
            while (message := await self.server.read_message()) is not None:
                await self.write_message(message, binary=isinstance(message, bytes))
        self.close()

    def on_message(self, message):
        with suppress(WebSocketClosedError):
            self.server.write_message(message, binary=isinstance(message, bytes))

    def on_close(self):
        self.server.close()


@contextmanager
def hub_proxy(target):
    """The address under which the server at `target` is reached. Any other path is a 404."""
    started = Future()

    async def serve():
        sockets, stop = bind_sockets(0, "127.0.0.1"), asyncio.Event()
        proxy = HTTPServer(Application([(f"{PATH}/.*", Relay, {"target": target})]))
        proxy.add_sockets(sockets)
        started.set_result((sockets[0].getsockname()[1], asyncio.get_running_loop(), stop))
        await stop.wait()
        proxy.stop()

    threading.Thread(target=asyncio.run, args=[serve()], daemon=True).start()
    port, loop, stop = started.result(60)
    yield f"http://127.0.0.1:{port}{PATH}/"
    loop.call_soon_threadsafe(stop.set)
