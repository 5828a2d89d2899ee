"""The address answers before the application exists, and loses no request to it."""

import asyncio
import json

import pytest
from tornado.httpclient import AsyncHTTPClient
from tornado.web import Application, RequestHandler

from lesc_app.server.settings import Settings
from lesc_app.server.starting import Reception
from lesc_core.errors import OptionError


class Echo(RequestHandler):
    def get(self):
        self.write(self.request.uri.encode() + self.request.body)

    post = get


def with_reception(scenario, **settings):
    async def run():
        reception = Reception(Settings(port=0, **settings))
        try:
            await scenario(reception)
        finally:
            await reception.aclose()
            await reception.http.close_all_connections()

    asyncio.run(run())


def fetch(url, **request):
    return AsyncHTTPClient().fetch(url, raise_error=False, **request)


def hand_over(reception):
    reception.hand_over(Application([(".*", Echo)]))


@pytest.mark.parametrize("prefix", ["", "/user/ada.l@example.org"])
def test_the_page_and_the_health_check_say_what_they_wait_for(prefix):
    async def scenario(reception):
        reception.stage = "Reading <the> data."
        page = await fetch(f"{reception.url}?level=0.9")
        assert (page.code, page.headers["Cache-Control"]) == (503, "no-store")
        assert b"Reading &lt;the&gt; data." in page.body
        assert f'prefix = "{prefix or "."}"'.encode() in page.body
        for root in (reception.url, reception.url.replace(f"{prefix}/", "/")):
            health = await fetch(f"{root}health")
            assert health.code == 503
            assert json.loads(health.body) == {"status": "starting", "stage": reception.stage}
        hand_over(reception)
        assert (await fetch(f"{reception.url}?level=0.9")).body == f"{prefix}/?level=0.9".encode()

    with_reception(scenario, prefix=prefix)


def test_other_requests_wait_for_the_application_with_their_bodies():
    async def scenario(reception):
        asked = [fetch(f"{reception.url}whoami")]
        asked.append(fetch(f"{reception.url}login", method="POST", body=" user=ada"))
        assert not (await asyncio.wait(asked, timeout=0.1))[0]
        hand_over(reception)
        assert [(await one).body for one in asked] == [b"/whoami", b"/login user=ada"]

    with_reception(scenario)


def test_a_connection_from_before_reaches_the_application_afterwards():
    async def scenario(reception):
        port = reception.url.rstrip("/").rpartition(":")[2]
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        await asyncio.sleep(0.05)
        hand_over(reception)
        writer.write(b"GET / HTTP/1.0\r\n\r\n")
        assert b" 200 " in await reader.readline()
        writer.close()

    with_reception(scenario)


def test_stopping_early_lets_waiting_requests_go_quietly(caplog):
    async def scenario(reception):
        asked = fetch(f"{reception.url}whoami")
        assert not (await asyncio.wait([asked], timeout=0.1))[0]
        await reception.aclose()
        await asyncio.wait_for(asyncio.gather(asked, return_exceptions=True), 5)

    with_reception(scenario)
    assert not [record for record in caplog.records if record.levelname == "ERROR"]


def test_a_taken_port_is_told_at_once():
    async def scenario(reception):
        port = reception.url.rstrip("/").rpartition(":")[2]
        with pytest.raises(OptionError, match=f"cannot listen on 127.0.0.1, port {port}"):
            Reception(Settings(port=port))

    with_reception(scenario)
