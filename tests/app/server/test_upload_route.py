import http.client
import json
import sys
from contextlib import closing
from urllib.parse import urlsplit

import psutil
import pytest

from tests.app.server.serving import Server, shown, wait_for

MB = 10**6
FORM = {"Content-Type": "multipart/form-data; boundary=edge"}
HEAD = b'--edge\r\nContent-Disposition: form-data; name="file"; filename="a.nc"\r\n\r\n'
TAIL = b"\r\n--edge--\r\n"


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    state = tmp_path_factory.mktemp("state")
    with Server(state_dir=state, max_upload="5 MB", quota="1 GB") as server:
        yield server


@pytest.fixture
def server(running):
    """Whatever a test sends, nothing half-written may be left."""
    yield running
    wait_for(lambda: not any((running.state / "scratch").iterdir()))


def stored(server):
    """The contents of the files of each listed upload."""
    ids = shown(server.client().get(server.url))["uploads"]
    folders = {id: server.state / "uploads" / id / "files" for id in ids}
    return {id: {p.name: p.read_bytes() for p in f.iterdir()} for id, f in folders.items()}


def half_sent(server, size=4 * MB):
    connection = http.client.HTTPConnection(urlsplit(server.url).netloc)
    connection.putrequest("PUT", "/upload")
    connection.putheader("Content-Type", FORM["Content-Type"])
    connection.putheader("Content-Length", len(HEAD) + size + len(TAIL))
    connection.endheaders(HEAD + bytes(size // 2))
    wait_for(lambda: server.scratch_bytes() > size // 4)
    return closing(connection)


def test_several_files_become_one_dataset_byte_for_byte(server):
    tricky = bytes(range(256)) * 9000 + b"\r\n--\r\n"
    answer = server.upload(server.client(), ("b.nc", tricky), ("a.nc", b""), ("B.nc", b"again"))
    assert (answer.status_code, answer.json()["title"]) == (201, "b.nc and 2 more")
    files = stored(server)[answer.json()["id"]]
    assert (files.pop("b.nc"), files.pop("a.nc"), [*files.values()]) == (tricky, b"", [b"again"])


@pytest.mark.parametrize(
    ("name", "on_disk"),
    [
        ("../../cookie-secret", "_.._cookie-secret"),
        ('<img src=x> "été" [*].nc', "_img_src_x___été_____.nc"),
        ("..", "file"),
        ("a" * 250 + ".nc", "a" * 117 + ".nc"),
    ],
)
def test_a_name_is_kept_as_text_but_never_used_as_a_path(server, name, on_disk):
    answer = server.upload(server.client(), (name, b"data")).json()
    assert answer["title"] == name
    assert stored(server)[answer["id"]] == {on_disk: b"data"}


def test_the_size_limit_is_exact_whatever_the_client_announces(server):
    client, url = server.client(), f"{server.url}upload"
    assert server.upload(client, ("a.nc", bytes(5 * MB))).status_code == 201
    before = stored(server).keys()
    unannounced = iter([HEAD, bytes(5 * MB + 1), TAIL])
    for answer in (
        client.get(url, params={"size": 5 * MB + 1}),
        server.upload(client, ("a.nc", bytes(3 * MB)), ("b.nc", bytes(2 * MB + 1))),
        client.put(url, unannounced, headers=FORM),
    ):
        assert answer.status_code == 413
        assert "up to 5 MB" in answer.json()["error"]
    assert stored(server).keys() == before


def test_a_huge_upload_is_refused_before_it_is_sent(server):
    with closing(http.client.HTTPConnection(urlsplit(server.url).netloc)) as connection:
        connection.request("PUT", "/upload", headers=FORM | {"Content-Length": str(10**12)})
        assert "up to 5 MB" in json.load(connection.getresponse())["error"]


@pytest.mark.parametrize(
    ("body", "headers"),
    [(HEAD + b"cut short", FORM), (b"noise", FORM), (b"--edge--\r\n", FORM), (b"", {})],
)
def test_a_broken_form_stores_nothing(server, body, headers):
    before = stored(server).keys()
    assert server.client().put(f"{server.url}upload", body, headers=headers).status_code == 400
    assert stored(server).keys() == before


def test_a_dropped_connection_stores_nothing(server):
    before = stored(server).keys()
    with half_sent(server):
        assert stored(server).keys() == before
    wait_for(lambda: not any((server.state / "scratch").iterdir()))
    assert stored(server).keys() == before


def test_other_sites_cannot_use_a_server_on_loopback(server):
    client, url = server.client(), f"{server.url}upload"
    for headers in ({"Origin": "http://127.0.0.1:1"}, {"Host": "other.example.org"}):
        assert client.put(url, HEAD + TAIL, headers=FORM | headers).status_code == 403
        assert client.get(server.url, headers=headers).status_code == 403
    assert client.post(url, HEAD + TAIL, headers=FORM).status_code == 405
    assert client.get(url, headers={"Host": "localhost:9000"}).status_code == 200


def test_the_quota_counts_uploads_in_flight(tmp_path):
    with Server(state_dir=tmp_path, quota="5 MB") as server:
        with half_sent(server, 5 * MB):
            answer = server.upload(server.client(), ("b.nc", bytes(4 * MB)))
            assert (answer.status_code, "your 5 MB" in answer.json()["error"]) == (413, True)
        wait_for(lambda: not any((tmp_path / "scratch").iterdir()))
        assert server.upload(server.client(), ("b.nc", bytes(4 * MB))).status_code == 201


@pytest.mark.skipif(sys.platform != "linux", reason="sets another process's limits")
def test_failing_writes_and_kill_9_lose_nothing_and_serve_nothing_partial(tmp_path):
    with Server(state_dir=tmp_path) as server:
        earlier = {
            server.upload(server.client(), ("a.nc", b"data")).json()["id"]: {"a.nc": b"data"}
        }
        secret = (tmp_path / "cookie-secret").read_bytes()
        process = psutil.Process(server.process.pid)
        usual = process.rlimit(psutil.RLIMIT_FSIZE)
        # Writes then fail midway as on a full disk: first in the data, then in the record.
        for room, size in [(MB, 3 * MB), (20, 10)]:
            process.rlimit(psutil.RLIMIT_FSIZE, (room, usual[1]))
            answer = server.upload(server.client(), ("b.nc", bytes(size)))
            process.rlimit(psutil.RLIMIT_FSIZE, usual)
            assert (answer.status_code, "could not store" in answer.text) == (507, True)
            assert stored(server) == earlier

        with half_sent(server):
            server.kill()
        assert server.scratch_bytes()
        server.start()
        assert stored(server) == earlier
        assert not any((tmp_path / "scratch").iterdir())
        assert (tmp_path / "cookie-secret").read_bytes() == secret
        assert (tmp_path / "cookie-secret").stat().st_mode & 0o077 == 0


def test_a_demo_takes_no_uploads(tmp_path):
    with Server(state_dir=tmp_path, demo=True) as server:
        answer = server.upload(server.client(), ("a.nc", b"data"))
        assert (answer.status_code, "read-only demo" in answer.text) == (403, True)
        assert stored(server) == {}
