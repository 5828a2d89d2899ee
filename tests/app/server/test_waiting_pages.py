"""The real page, served in this process: built ahead, it must be what a fresh one would be."""

import asyncio
import re
from urllib.parse import urlencode

import numpy as np
import pytest
from bokeh.models import ImportedStyleSheet
from bokeh.util.token import get_session_id, get_token_payload
from tornado.httpclient import AsyncHTTPClient
from tornado.netutil import bind_sockets

import lesc_core as lesc
from lesc_app.server import waiting_pages
from lesc_app.server.settings import Settings
from lesc_app.server.web import WebApplication
from lesc_app.server.workspace import Workspace
from lesc_app.views import build_page
from tests.app.views.fields import TOULOUSE, heat


class Served:
    def __init__(self, workspace):
        self.application = WebApplication(workspace, build_page)
        sockets = bind_sockets(0, "127.0.0.1")
        self.url = f"http://127.0.0.1:{sockets[0].getsockname()[1]}/"
        self.server = self.application.accept(sockets)

    def state(self, session):
        return self.application._visits[session.id].start_over.__self__

    async def settled(self, session):
        for _ in range(3):
            await self.state(session).updates.settled()
            await asyncio.sleep(0.02)
        return session

    async def spare(self, is_dark=False):
        return await self.settled(await self.application.waiting.build_spare(is_dark))

    async def visit(self, **query):
        answer = await AsyncHTTPClient().fetch(f"{self.url}?{urlencode(query)}", request_timeout=99)
        token = re.search(r'"token":"(.*?)"', answer.body.decode())[1]
        assert get_token_payload(token)["arguments"].keys() == query.keys()
        return await self.settled(self.application.get_session("/", get_session_id(token)))


def drawn(session):
    return session.document.get_model_by_name("theta-image").data["image"][0]


@pytest.fixture
def workspace(tmp_path):
    heat().to_netcdf(tmp_path / "heat.nc")
    workspace = Workspace(Settings(state_dir=tmp_path / "state"), [tmp_path / "heat.nc"])
    yield workspace
    workspace.close()


def test_a_page_built_ahead_follows_its_link_and_goes_to_one_visitor(workspace, monkeypatch):
    link = {"level": "0.9", "site": "1.5,43.5", "colour": "red"}

    async def scenario():
        served = Served(workspace)
        spare = await served.spare()
        usual = drawn(spare)
        urls = [sheet.url for sheet in spare.document.select({"type": ImportedStyleSheet})]
        assert urls and not [url for url in urls if "//" in url], "no CDN, even without its HTML"

        first, second = await served.visit(**link), await served.visit(**link)
        assert first is spare and second is not spare
        ahead, fresh = served.state(first), served.state(second)
        assert (ahead.query, ahead.notice, ahead.visit.user) == (fresh.query, fresh.notice, "")
        assert "colour" in ahead.notice and ahead.moves == 0
        assert ahead.site.result.theta == fresh.site.result.theta
        np.testing.assert_array_equal(drawn(first), drawn(second))
        assert not np.array_equal(drawn(first), usual)

        spare = await served.spare()
        heat(seed=5).to_netcdf(path := workspace.default.paths[0])
        monkeypatch.setattr(waiting_pages, "MOST_LOADING", 2)
        assert await served.visit(site="1.5,43.5") is spare
        expected = lesc.estimate_site(lesc.open_field(path), lon=TOULOUSE[0], lat=TOULOUSE[1])
        assert served.state(spare).site.result.theta == expected.theta, "the file was replaced"
        assert [page.expiration_requested for page in (first, second, spare)] == [1, 0, 0]

        dark = await served.spare(is_dark=True)
        assert served.state(dark).view.theme == "dark"
        assert await served.visit() is not dark
        assert await served.visit(theme="dark", screen="learn") is not dark
        assert await served.visit(theme="dark") is dark
        served.server.stop()

    asyncio.run(scenario())
