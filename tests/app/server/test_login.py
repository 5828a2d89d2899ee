"""Every route, logged out and as a second user, under a prefix."""

import asyncio
import json
import re
from urllib.parse import parse_qs, urlsplit

import pytest
from bokeh.util.token import get_session_id, get_token_payload
from oidc_provider_mock import run_server_in_thread
from tornado.httpclient import HTTPClientError, HTTPRequest
from tornado.websocket import websocket_connect

from lesc_app.server.web import WebApplication
from tests.app.server.serving import PASSWORDS, Server, page, shown, wait_for


@pytest.fixture(scope="module")
def server(tmp_path_factory, password_file):
    state = tmp_path_factory.mktemp("state")
    with Server(state_dir=state, password_file=password_file, prefix="/lesc") as server:
        yield server


def token_of(response):
    return re.search(r'"token":\s*"([^"]+)"', response.text)[1]


async def connect(server, client, token, **headers):
    headers["Cookie"] = "; ".join(f"{cookie.name}={cookie.value}" for cookie in client.cookies)
    request = HTTPRequest(f"{server.url.replace('http', 'ws')}ws", headers=headers)
    return await websocket_connect(request, subprotocols=["bokeh", token])


def first_message(*args, **headers):
    async def read():
        connection = await connect(*args, **headers)
        message = await connection.read_message()
        connection.close()
        return message

    return asyncio.run(read())


def test_every_route_of_the_application_refuses_the_logged_out(
    server, make_workspace, password_file
):
    application = WebApplication(make_workspace(password_file=password_file), page)
    patterns = [rule.matcher.regex.pattern for rule in application.wildcard_router.rules]
    routes = {re.sub(r"[$?()\\]", "", p).replace(".*", "js/bokeh.min.js")[1:] for p in patterns}
    assert routes >= {"", "ws", "upload", "static/js/bokeh.min.js", "login", "logout"}
    for route in routes - {"login", "logout", "whoami"} | {"health/", "login/x", "unknown"}:
        for method in ("GET", "PUT", "POST", "DELETE"):
            answer = server.client().request(method, server.url + route, allow_redirects=False)
            assert answer.status_code == (401 if route else 302), (method, route)
    assert server.client("ada").get(f"{server.url}static/js/bokeh.min.js").status_code == 200


def test_health_needs_no_login_with_or_without_the_prefix(server):
    for url in (server.url, server.url.removesuffix("lesc/")):
        assert server.client().get(f"{url}health").json() == {"status": "ok", "jobs": 0}


def test_a_link_survives_the_login_and_keeps_its_text(server):
    client = server.client()
    form = client.get(f"{server.url}?code=007&name=a%26b")
    assert not re.search(r"(src|href)=.?(https?:)?//", form.text)
    answer = client.post(form.url, {"username": "ada", "password": PASSWORDS["ada"]})
    assert shown(answer).items() >= {"user": "ada", "code": "007", "name": "a&b"}.items()
    assert "HttpOnly" in answer.history[0].headers["Set-Cookie"]
    assert get_token_payload(token_of(answer))["cookies"] == {}
    assert "logged out" in client.get(f"{server.url}logout").text
    assert client.get(f"{server.url}upload").status_code == 401


@pytest.mark.parametrize("target", ["//127.0.0.1:1/", "/lesc/../other", "/lesc/?a\r\nb"])
def test_login_leads_only_to_our_own_page(server, target):
    form = {"username": "ada", "password": PASSWORDS["ada"]}
    url = f"{server.url}login"
    answer = server.client().post(url, form, params={"next": target}, allow_redirects=False)
    assert answer.headers["Location"] == "/lesc/"


def test_wrong_passwords_are_refused_and_then_throttled(server):
    client, url = server.client(), f"{server.url}login"
    assert client.post(url, {"username": "ada", "password": PASSWORDS["bob"]}).status_code == 401
    statuses = [client.post(url, {"username": "<eve>"}).status_code for _ in range(6)]
    assert statuses == [401] * 5 + [429]
    assert not client.cookies
    client.cookies["lesc_user"] = "ada"
    assert client.get(f"{server.url}upload").status_code == 401


def test_a_user_taken_out_of_the_password_file_is_logged_out(server, password_file):
    ada, bob = server.client("ada"), server.client("bob")
    password_file.write_text(json.dumps({"ada": PASSWORDS["ada"]}))
    statuses = [client.get(f"{server.url}upload").status_code for client in (ada, bob)]
    password_file.write_text(json.dumps(PASSWORDS))
    assert statuses == [200, 401]


def test_a_page_opens_only_for_its_own_user_and_site(server):
    ada, bob = server.client("ada"), server.client("bob")
    token = token_of(ada.get(server.url))
    with pytest.raises(HTTPClientError, match="401"):
        first_message(server, server.client(), token)
    with pytest.raises(HTTPClientError, match="403"):
        first_message(server, ada, token, Origin="http://127.0.0.1:1")
    assert first_message(server, bob, token) is None
    for query in ({"bokeh-token": token}, {"bokeh-session-id": get_session_id(token)}):
        assert bob.get(server.url, params=query).status_code == 403
    assert bob.get(f"{server.url}autoload.js").status_code == 404
    assert "ACK" in first_message(server, ada, token, Origin=server.url.removesuffix("/lesc/"))


def test_a_bug_in_the_page_shows_no_traceback(server):
    answer = server.client("ada").get(f"{server.url}?bug=1")
    assert (answer.status_code, "serving.py" in answer.text) == (200, False)


def test_an_upload_is_its_owners_alone(server):
    ada = server.client("ada")
    assert server.upload(server.client(), ("a.nc", b"data")).status_code == 401
    stored = server.upload(ada, ("a.nc", b"data")).json()["id"]
    assert shown(ada.get(server.url))["uploads"] == [stored]
    assert shown(server.client("bob").get(server.url))["uploads"] == []


def test_work_stops_when_the_last_viewer_leaves(server):
    ada = server.client("ada")

    def jobs():
        return ada.get(f"{server.url}health").json()["jobs"]

    async def scenario():
        tokens = [token_of(ada.get(f"{server.url}?work=1")) for _ in range(2)]
        viewers = [await connect(server, ada, token) for token in tokens]
        for viewer in viewers:
            await viewer.read_message()
        wait_for(lambda: jobs() == 1)
        viewers[0].close()
        await asyncio.sleep(0.5)
        assert jobs() == 1
        viewers[1].close()
        await asyncio.to_thread(wait_for, lambda: jobs() == 0)

    asyncio.run(scenario())


def test_logging_out_stops_the_work_of_a_page_that_does_not_leave(server):
    ada, kept = server.client("ada"), server.client()

    def jobs():
        return ada.get(f"{server.url}health").json()["jobs"]

    async def scenario():
        token = token_of(ada.get(f"{server.url}?work=1"))
        viewer = await connect(server, ada, token)
        wait_for(lambda: jobs() == 1)
        kept.cookies.update(ada.cookies)
        ada.get(f"{server.url}logout")
        while await asyncio.wait_for(viewer.read_message(), 10) is not None:
            pass
        wait_for(lambda: jobs() == 0, 10)
        return token

    token = asyncio.run(scenario())
    with pytest.raises(HTTPClientError, match="401"):
        first_message(server, kept, token)


def test_openid_connect_against_a_mock_provider(tmp_path):
    with run_server_in_thread() as provider:
        issuer = f"http://127.0.0.1:{provider.server_port}"
        with Server(
            state_dir=tmp_path,
            prefix="/lesc",
            oauth_provider="generic",
            oauth_client_id="lesc",
            oauth_client_secret="client secret",
            oauth_authorize_url=f"{issuer}/oauth2/authorize",
            oauth_token_url=f"{issuer}/oauth2/token",
            oauth_user_url=f"{issuer}/userinfo",
            allowed_users=["*@example.org"],
        ) as server:

            def log_in(**form):
                client = server.client()
                consent = client.get(f"{server.url}?level=0.9")
                assert consent.url.startswith(issuer)
                assert "client_secret" not in parse_qs(urlsplit(consent.url).query)
                return client, client.post(consent.url, form)

            client, answer = log_in(sub="ada@example.org")
            assert shown(answer) == {"user": "ada@example.org", "uploads": [], "level": "0.9"}
            assert [c.name for c in client.cookies if c.name != "session"] == ["lesc_user"]
            assert server.upload(client, ("a.nc", b"data")).status_code == 201

            for form, status in [({"sub": "eve@example.com"}, 403), ({"action": "deny"}, 401)]:
                client, answer = log_in(**form)
                assert answer.status_code == status
                assert client.get(f"{server.url}upload").status_code == 401

            stray = server.client().get(f"{server.url}login?code=a&state=b")
            assert (stray.status_code, "state mismatch" in stray.text) == (401, True)
            marked = server.client().get(f"{server.url}login?error=x&error_description=<b>y</b>")
            assert "&lt;b&gt;y" in marked.text
