"""Each way in which a cluster fails ends in a sentence, and the next request works."""

import pkgutil
import threading
import time

import netCDF4
import numpy as np
import pytest
import xarray as xr

import lesc_core as lesc
from lesc_core.errors import ClusterError
from lesc_core.execution import _supervision
from lesc_core.execution.cluster import Cluster, _Shared
from lesc_core.execution.progress import silent
from lesc_core.execution.spool import Spool

distributed = pytest.importorskip("distributed")


def start(port=0):
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    return distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, scheduler_port=port, **local
    )


@pytest.fixture
def cluster():
    with start() as cluster:
        yield cluster


def run(address, progress=silent):
    return Cluster(address).run_all(abs, [(-1,), (-2,), (-3,), (-4,)], progress, "Working")


def test_no_worker(cluster, monkeypatch):
    monkeypatch.setenv("LESC_WORKER_WAIT", "1")
    cluster.scale(0)
    cluster.sync(cluster._correct_state)
    stages = set()
    with pytest.raises(ClusterError, match="no worker for 1 s; start one"):
        run(cluster.scheduler_address, lambda _, stage: stages.add(stage))
    assert "Working (waiting for workers)" in stages
    monkeypatch.delenv("LESC_WORKER_WAIT")
    cluster.scale(1)
    assert run(cluster.scheduler_address) == [1, 2, 3, 4]


def test_a_scheduler_that_is_lost(cluster):
    address = cluster.scheduler_address

    def stop(fraction, stage):
        if fraction:
            cluster.close()

    with pytest.raises(ClusterError, match="scheduler stopped answering"):
        run(address, stop)
    with start(int(address.rpartition(":")[2])):
        assert run(address) == [1, 2, 3, 4]


def test_a_scheduler_that_hangs(cluster, monkeypatch):
    released = threading.Event()

    def hang(fraction, stage):
        if fraction:
            monkeypatch.setattr(_supervision, "ANSWER_SECONDS", 0.5)
            cluster.loop.add_callback(released.wait, 60)

    started = time.monotonic()
    with pytest.raises(ClusterError, match="scheduler stopped answering"):
        run(cluster.scheduler_address, hang)
    assert time.monotonic() - started < 60, "it waited for the scheduler to come back"
    released.set()
    monkeypatch.undo()
    assert run(cluster.scheduler_address) == [1, 2, 3, 4]


@pytest.mark.parametrize("who", ["worker", "scheduler"])
@pytest.mark.parametrize("theirs", ["os:name", "lesc_core.not_there:FINGERPRINT"])
def test_another_version_or_none(cluster, monkeypatch, who, theirs):
    method = "run" if who == "worker" else "run_on_scheduler"
    real = getattr(distributed.Client, method)

    def run_on_the_other(client, function, name, **options):
        return real(client, pkgutil.resolve_name, theirs, **options)

    with monkeypatch.context() as patch:
        patch.setattr(distributed.Client, method, run_on_the_other)
        with pytest.raises(ClusterError, match=f"{who} has another version of LESC"):
            run(cluster.scheduler_address)
    assert run(cluster.scheduler_address) == [1, 2, 3, 4]


def test_workers_without_the_file(cluster, tmp_path, monkeypatch):
    values = np.arange(24.0).reshape(2, 3, 4)
    coords = {"time": xr.date_range("2000", periods=2), "lat": range(3), "lon": range(4)}
    xr.DataArray(values, coords, name="tas").to_netcdf(path := tmp_path / "a.nc")
    lazy, real = lesc.open_field(path, chunks="auto").data, netCDF4.Dataset

    def total():
        return Cluster(cluster.scheduler_address).run_all(np.sum, [(lazy,)], silent, "")

    def open_here_only(name):
        is_here = threading.current_thread() is threading.main_thread()
        return real(name if is_here else tmp_path / "missing.nc")

    with monkeypatch.context() as patch:
        patch.setattr(netCDF4, "Dataset", open_here_only)
        with pytest.raises(ClusterError, match=r"workers cannot read.*same path"):
            total()
    assert total() == [values.sum()]
    path.write_bytes(b"damaged")
    with pytest.raises(lesc.ReadError, match="damaged"):
        total()


def read_on_worker(spool, part, progress):
    return type(spool).__name__, spool.read(*part), len(spool._pages)


def test_workers_borrow_the_pages_that_they_read_of_a_large_spool(cluster, monkeypatch):
    monkeypatch.setattr("lesc_core.execution.spool.IN_MEMORY_BYTES", 10)
    monkeypatch.setattr("lesc_core.execution.lending.PAGE_BYTES", 16)
    spool, parts = Spool(contents := bytes(range(250))), [(10, 40), (245, 250), (16, 32)]
    each = Cluster(cluster.scheduler_address).run_each(read_on_worker, spool, parts, silent, "")
    kinds, found, n_pages = zip(*each, strict=True)
    assert list(found) == [contents[start:stop] for start, stop in parts]
    assert (set(kinds), max(n_pages)) == ({"Borrowed"}, 4)


@pytest.mark.parametrize("name", ["footprint", "theta4"])
def test_borrowed_sets_give_the_same_map(cluster, monkeypatch, name):
    monkeypatch.setattr("lesc_core.execution.spool.IN_MEMORY_BYTES", 10)
    monkeypatch.setattr("lesc_core.execution.lending.PAGE_BYTES", 3000)
    field = lesc.simulate_matern(200, (12, 16), correlation_range=4)
    found = lesc.estimate_map(field.chunk(), name, n_boot=10, scheduler=cluster.scheduler_address)
    assert found.equals(lesc.estimate_map(field, name, n_boot=10))


def test_a_worker_keeps_what_it_derived_when_the_shared_value_is_sent_again():
    held = _Shared("a run", [])
    kept = held.first()
    held.given_to(list.append, "derived")
    del held
    assert _Shared("a run", []).given_to(list) == ["derived"]
    assert _Shared("another run", []).given_to(list) == []
    del kept
    assert _Shared("a run", []).given_to(list) == []
