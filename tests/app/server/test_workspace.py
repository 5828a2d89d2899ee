import asyncio
import gc
import http.server
import json
import os
import subprocess
import sys
import threading
import weakref

import pytest
import xarray as xr
from click.testing import CliRunner

import lesc_core
from lesc_app.cli import main
from lesc_core.errors import ClusterError, LimitError, OptionError, ReadError
from lesc_core.method import Method
from tests.app.server.serving import wait_for

METHOD = Method(n_boot=20)


def map_of(visit, id, method=METHOD):
    async def compute():
        return await visit.map(await visit.open(id), method)

    return asyncio.run(compute())


def library_map(path):
    return lesc_core.estimate_map(lesc_core.open_field(path), n_boot=20)


def assert_same_map(result, expected):
    assert expected.theta.notnull().any()
    for name in ("theta", "theta_lower", "beta_upper"):
        xr.testing.assert_equal(result[name], expected[name])


def test_the_page_opens_on_the_first_file_that_can_be_analysed(
    make_workspace, write_field, tmp_path
):
    folder = tmp_path / "data"
    write_field(folder / "b one step.nc", steps=1)
    good = write_field(folder / "c.nc")
    write_field(folder / "d.nc")
    (folder / "a.nc").write_text("not NetCDF")
    workspace = make_workspace(folder)
    asyncio.run(workspace.choose_default())
    assert workspace.default.title == "c.nc"
    assert_same_map(map_of(workspace.visit(), workspace.default.id), library_map(good))
    assert (make_workspace().default.id, make_workspace().default.simulated) == (
        "simulated-wide",
        True,
    )


def test_the_bundled_model_runs_are_detrended_and_credited(make_workspace):
    result = map_of(make_workspace().visit(), "iris-e1")
    assert json.loads(result.attrs["lesc_selection"])["detrend"] == "cubic"
    assert "Met Office" in result.attrs["lesc_credit"]
    assert result.theta.notnull().mean() > 0.5


def test_visits_share_one_study_until_the_file_changes(make_workspace, write_field, tmp_path):
    path = write_field(tmp_path / "a.nc")
    workspace = make_workspace(path)

    async def open_twice():
        return await asyncio.gather(*(workspace.visit(u).open(workspace.default.id) for u in "ab"))

    first, second = asyncio.run(open_twice())
    assert first is second is asyncio.run(open_twice())[0]
    write_field(path, seed=1)
    assert_same_map(map_of(workspace.visit(), workspace.default.id), library_map(path))


def test_idle_datasets_are_dropped_beyond_the_budget(make_workspace, write_field, tmp_path):
    paths = [write_field(tmp_path / f"{seed}.nc", seed) for seed in range(3)]
    visit = make_workspace(*paths, memory="1.2 MB", max_decoded="1 MB").visit()
    studies = [weakref.ref(asyncio.run(visit.open(entry.id))) for entry in visit.datasets()[:3]]
    gc.collect()
    assert (studies[0]() is None, studies[2]() is None) == (True, False)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"max_replicates": 10}, "allows 10 bootstrap replicates, not 20; ask for fewer"),
        ({"max_levels": 2}, "allows 2 fit levels, not 3; ask for fewer"),
        ({"memory": "300 kB", "max_decoded": "1 MB"}, "allows 300 kB; choose a smaller region"),
    ],
)
def test_a_job_beyond_a_limit_is_refused_up_front(
    make_workspace, write_field, tmp_path, settings, message
):
    visit = make_workspace(write_field(tmp_path / "a.nc"), **settings).visit()
    method = METHOD.replace(fit_levels=[0.8, 0.9, 0.95])
    with pytest.raises(LimitError, match=message):
        map_of(visit, visit.default.id, method)
    with pytest.raises(LimitError, match=message):
        asyncio.run(visit.run(pytest.fail, check=((400, 12, 14), method)))


def test_a_cube_that_stays_on_disk_is_not_charged_as_if_in_memory(make_workspace):
    cube, method = (15_360, 256, 256), Method("theta2")
    assert make_workspace(memory="8 GB").limits.check(cube, method) < 4e9
    with pytest.raises(LimitError, match="allows 8 GB"):
        make_workspace(memory="8 GB", max_decoded="5 GB").limits.check(cube, method)
    visit, half = make_workspace(memory="8 GB").visit(), (7_000, 256, 256)
    assert asyncio.run(visit.run(lambda _: True, check=(cube, method), smoothed=True))
    # It would fit in memory, but a cluster or double precision keeps it in chunks.
    assert asyncio.run(visit.run(lambda _: True, check=(half, method), smoothed=True, chunked=True))
    with pytest.raises(LimitError, match="allows 8 GB"):
        asyncio.run(visit.run(pytest.fail, check=(half, method), smoothed=True))


def test_the_budget_is_half_of_the_cgroups_memory(make_workspace, monkeypatch):
    monkeypatch.setattr("lesc_core.execution.cgroups.memory_limit", lambda: 10**9)
    assert make_workspace().limits.memory == 5 * 10**8


def test_a_failed_cluster_is_waited_for_once_at_the_start(make_workspace, tmp_path, monkeypatch):
    asked = []

    async def fail(self, entry, *arguments):
        asked.append(entry.kind)
        raise ClusterError("No worker.") if entry.kind == "file" else OptionError("Not now.")

    for name in ("a.nc", "b.nc"):
        (tmp_path / name).touch()
    monkeypatch.setattr("lesc_app.server.workspace.Workspace.open", fail)
    asyncio.run(make_workspace(tmp_path).choose_default())
    assert asked[:2] == ["file", "sample"]


def test_a_listed_file_too_large_for_memory_is_read_in_chunks_but_an_upload_is_refused(
    make_workspace, write_field, store, tmp_path
):
    path = write_field(tmp_path / "a.nc")
    workspace = make_workspace(path, max_decoded="100 kB")
    visit = workspace.visit()
    assert asyncio.run(visit.open(visit.default.id)).field.chunks
    assert_same_map(map_of(visit, visit.default.id), library_map(path))
    with pytest.raises(LimitError, match="100 kB"):
        map_of(visit, store(workspace, "", "a.nc", path.read_bytes()).id)


def test_the_scheduler_setting_runs_maps_on_the_cluster(make_workspace, write_field, tmp_path):
    from distributed import LocalCluster

    path = write_field(tmp_path / "a.nc")
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as cluster:
        visit = make_workspace(path, scheduler=cluster.scheduler_address).visit()
        assert_same_map(map_of(visit, visit.default.id), library_map(path))
        assert cluster.workers[0].state.executed_count > 0


def test_an_upload_is_private_until_shared_also_after_a_restart(
    make_workspace, write_field, store, tmp_path
):
    path = write_field(tmp_path / "a.nc")
    id = store(make_workspace(), "ada", "a.nc", path.read_bytes()).id
    workspace = make_workspace()
    ada, bob = workspace.visit("ada"), workspace.visit("bob")
    assert_same_map(map_of(ada, id), library_map(path))
    study = asyncio.run(bob.open("iris-e1"))
    for attempt in (
        lambda: asyncio.run(bob.open(id)),
        lambda: asyncio.run(bob.describe(id)),
        lambda: asyncio.run(bob.list_maps(id)),
        lambda: asyncio.run(bob.open_map(id, "tas", study)),
        lambda: asyncio.run(bob.open("iris-e1", threshold_map=(id, "tas"))),
        lambda: bob.share(id),
        lambda: bob.delete(id),
        lambda: workspace.visit().dataset(id),
        *(lambda bad=bad: ada.dataset(bad) for bad in (str(path), f"../uploads/{id}", "")),
    ):
        with pytest.raises(OptionError, match="There is no dataset"):
            attempt()

    ada.share(id)
    bob = make_workspace().visit("bob")
    assert_same_map(map_of(bob, id), library_map(path))
    demo = make_workspace(demo=True).visit("ada")
    for attempt in (bob.delete, bob.share, demo.delete, lambda _: ada.delete("iris-e1")):
        with pytest.raises(OptionError, match="Only your own uploads"):
            attempt(id)

    ada.share(id, False)
    assert id not in [entry.id for entry in workspace.visit("bob").datasets()]
    ada.delete(id)
    assert not any(workspace.state.uploads.iterdir())
    assert id not in [entry.id for entry in ada.datasets()]


def test_the_cache_tells_nothing_of_another_users_copy(
    make_workspace, write_field, store, tmp_path
):
    content = write_field(tmp_path / "a.nc").read_bytes()
    workspace = make_workspace()
    map_of(workspace.visit("ada"), store(workspace, "ada", "embargoed.nc", content).id)
    result = map_of(workspace.visit("bob"), store(workspace, "bob", "mine.nc", content).id)
    assert result.attrs["lesc_source"] == "mine.nc"
    assert "embargoed" not in str(result.to_dict(data=False))
    assert str(tmp_path) not in str(result.to_dict(data=False))


def test_a_data_folder_around_the_state_folder_lists_no_upload(make_workspace, store, tmp_path):
    workspace = make_workspace()
    store(workspace, "ada", "stored.nc", b"data")
    (arriving := workspace.uploads.begin("ada")).start_file("arriving.nc")
    arriving.close_file()
    (tmp_path / "public.nc").write_text("data")
    entries = make_workspace(tmp_path).visit("bob").datasets()
    assert [entry.title for entry in entries if entry.kind == "file"] == ["public.nc"]


def test_each_user_has_a_quota_of_their_own(make_workspace, store):
    workspace = make_workspace(quota="3 kB")
    entry = store(workspace, "ada", "a.nc", bytes(2000))
    workspace.uploads.check_room("bob", 3000)
    with pytest.raises(LimitError, match="over your 3 kB"):
        make_workspace(quota="3 kB").uploads.check_room("ada", 1001)
    workspace.visit("ada").delete(entry.id)
    workspace.uploads.check_room("ada", 3000)


def test_damaged_or_newer_uploads_are_kept_but_not_listed(make_workspace, store):
    workspace = make_workspace()
    whole, cut, newer = (store(workspace, "", name, b"data") for name in "abc")
    cut.paths[0].write_bytes(b"da")
    record = workspace.state.uploads / newer.id / "upload.json"
    record.write_text(json.dumps(json.loads(record.read_text()) | {"version": 2}))
    assert make_workspace().uploads.entries() == [whole]
    assert newer.paths[0].read_bytes() == b"data"


def test_a_second_server_leaves_the_first_ones_upload_alone(make_workspace):
    first = make_workspace()
    incoming = first.uploads.begin("")
    incoming.start_file("a.nc")
    make_workspace()
    incoming.write(b"data")
    assert first.uploads.commit(incoming).paths[0].read_bytes() == b"data"


def test_an_unreadable_upload_is_named_without_its_folder(make_workspace, store, tmp_path):
    workspace = make_workspace()
    with pytest.raises(ReadError, match=r"notes\.nc") as error:
        map_of(workspace.visit(), store(workspace, "", "notes.nc", b"\x89HDF\r\n\x1a\n...").id)
    assert str(tmp_path) not in str(error.value)


DIE_WHILE_CACHING = """
import os, signal, sys
from lesc_app.cli import main

def die_before_the_entry_is_in_place(event, arguments):
    if event == "os.rename" and f"{os.sep}cache{os.sep}" in str(arguments[1]):
        os.truncate(arguments[0], os.path.getsize(arguments[0]) // 2)
        os.kill(os.getpid(), signal.SIGKILL)

sys.addaudithook(die_before_the_entry_is_in_place)
main()
"""


@pytest.mark.skipif(os.name != "posix", reason="needs kill -9")
def test_precompute_fills_the_cache_and_kill_9_in_a_write_loses_nothing(
    make_workspace, write_field, tmp_path
):
    path = write_field(tmp_path / "a.nc")
    id = make_workspace(path).default.id
    command = ["precompute", str(path), "--state-dir", str(tmp_path / "state"), "--dataset", id]
    result = CliRunner().invoke(main, [*command, "--coefficient", "theta5"])
    assert (result.exit_code, result.stdout) == (0, f"{id} theta5: ready\n")
    dying = [sys.executable, "-c", DIE_WHILE_CACHING, *command, "--coefficient", "theta2"]
    assert subprocess.run(dying).returncode == -9

    visit = make_workspace(path).visit()
    study = asyncio.run(visit.open(id))
    assert (study.is_ready(Method()), study.is_ready(Method("theta2"))) == (True, False)
    for name in ("theta5", "theta2"):
        expected = lesc_core.estimate_map(lesc_core.open_field(path), name)
        assert_same_map(map_of(visit, id, Method(name)), expected)


def test_closing_a_visit_stops_its_work_and_releases_its_page(make_workspace):
    workspace, released = make_workspace(), []
    visit = workspace.visit()
    visit.on_close(lambda: released.append(True))

    def endless(progress):
        while True:
            progress(0, "Working")
            threading.Event().wait(0.01)

    async def scenario():
        task = asyncio.create_task(visit.run(endless))
        await asyncio.sleep(0.1)
        visit.close()
        for work in (task, visit.run(endless)):
            with pytest.raises(asyncio.CancelledError):
                await work

    asyncio.run(scenario())
    wait_for(lambda: not len(workspace.jobs))
    assert released == [True]


def test_the_online_sample_is_fetched_once_and_only_on_request(
    make_workspace, write_field, tmp_path
):
    content = write_field(tmp_path / "a.nc", steps=800).read_bytes()
    answers = [(404, b"", 0), (200, b"<html>", 6), (200, content[:99], len(content))]
    answers.append((200, content, len(content)))

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            status, body, length = answers.pop(0)
            self.send_response(status)
            self.send_header("Content-Length", str(length))
            self.end_headers()
            self.wfile.write(body)

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/air.nc"
        visit = make_workspace(online_sample_url=url).visit()
        assert ([e.id for e in visit.datasets() if e.online], len(answers)) == (["ncep-air"], 4)
        for cause in ("Not Found", "a web page", "cut short"):
            with pytest.raises(ReadError, match=f"could not be downloaded.*{cause}.*connection"):
                map_of(visit, "ncep-air")
        assert "NCEP" in map_of(visit, "ncep-air").attrs["lesc_credit"]
        server.shutdown()
    assert map_of(make_workspace(online_sample_url=url).visit(), "ncep-air").theta.notnull().any()
