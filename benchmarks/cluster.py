"""Maps of simulated Zarr cubes on two small Dask workers, beside the same maps in memory.

    python -m benchmarks.cluster [--gigabytes 1,4] [--only theta5,theta2] [--runs 3]

A cube has 15,360 steps and grows in its cells. On the last, one more map loses a worker midway.
The baseline is the same field in memory, on the embedded threads, so the machine needs about four
times the cube's size in memory. Everything listens on loopback only.
"""

import argparse
import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil
import xarray as xr
from distributed import Client

import lesc_core as lesc
from benchmarks.speed import print_header, print_row
from benchmarks.watching import sampling
from lesc_core.coefficients.tiles import SIDE, TiledCoefficient
from lesc_core.simulation import simulate_matern

COEFFICIENTS = ("theta5", "theta2", "footprint", "theta4")
WORKER_MEMORY = "1.5GB"
CHUNK_STEPS, CHUNKS = 256, 60
# Daily values at 0.25°, 1940 to 2024.
ERA5_CELLS = 721 * 1440
ERA5_VALUES = ERA5_CELLS * 31_047
# What a worker and the caller keep of each cell: its geometry and thresholds; its fit and its map.
CELL_BYTES = np.array([300, 1100])


def write_cube(path, gigabytes):
    """Independent runs of one model, end to end on a quarter-degree grid."""
    side = round(256 * (gigabytes / 4) ** 0.5)
    days = xr.date_range("1950-01-01", periods=CHUNKS * CHUNK_STEPS)
    axes = {"lat": (np.arange(side) - side / 2) / 4, "lon": np.arange(side) / 4}
    for chunk in range(CHUNKS):
        values = simulate_matern(CHUNK_STEPS, (side, side), memory=0.7, seed=chunk).values
        coords = {"time": days[chunk * CHUNK_STEPS : (chunk + 1) * CHUNK_STEPS], **axes}
        piece = xr.DataArray(values, coords, name="simulated")
        first = {"encoding": {"simulated": {"chunks": values.shape, "compressors": None}}}
        piece.to_zarr(path, consolidated=False, **({"append_dim": "time"} if chunk else first))


@contextmanager
def two_workers(folder):
    """A client of `dask scheduler` and two `dask worker` commands."""
    file = folder / "scheduler.json"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    small = ["--nthreads", "1", "--memory-limit", WORKER_MEMORY, "--local-directory", folder]
    with ExitStack() as stack:
        log = stack.enter_context((folder / "dask.log").open("w"))
        for role in (["scheduler", "--port", "0"], ["worker", *small], ["worker", *small]):
            command = [sys.executable, "-m", "dask", *role, *local, "--scheduler-file", file]
            process = stack.enter_context(subprocess.Popen(command, stderr=log))
            stack.callback(process.terminate)
        client = stack.enter_context(Client(scheduler_file=file, timeout=120, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        yield client, json.loads(file.read_text())["address"]


def worker_processes(client):
    return [psutil.Process(pid) for pid in client.run(os.getpid).values()]


def resident_sizes():
    """Of this process, and of the largest process below it."""
    us, below = psutil.Process(), [0]
    for child in us.children(recursive=True):
        with suppress(psutil.Error):
            below.append(child.memory_info().rss)
    return us.memory_info().rss, max(below)


def on_cluster(cube, coefficient, client, address, kill):
    client.wait_for_workers(2, timeout=120)
    doomed = worker_processes(client)[:1] if kill else []

    def kill_midway(fraction, stage):
        if doomed and 0.3 <= fraction < 1:
            doomed.pop().kill()

    with sampling(resident_sizes, every=0.2) as sizes:
        start = time.perf_counter()
        field = lesc.open_field(cube, chunks="auto")
        result = lesc.estimate_map(field, coefficient, scheduler=address, progress=kill_midway)
        seconds = time.perf_counter() - start
    if doomed:
        raise SystemExit("The map was done before a worker could be killed; use a larger cube.")
    return result, seconds, np.max(sizes, axis=0)


def corner_of(cube):
    """Mapped first, so that loading the kernels is not timed."""
    return lesc.open_field(cube, chunks="auto")[:512, :8, :8]


def in_memory(cube, coefficient):
    """From the file, as on the cluster. It runs apart, to keep out of the caller's peak memory."""
    lesc.estimate_map(corner_of(cube).compute(), coefficient)
    start = time.perf_counter()
    result = lesc.estimate_map(lesc.open_field(cube, chunks="auto").compute(), coefficient)
    return result, time.perf_counter() - start


def projected_peaks(name, n_cells, peaks):
    """A worker's and the caller's on global ERA5. The sets and the events are in files."""
    is_tiled = isinstance(lesc.coefficient_named(name), TiledCoefficient)
    # Each tile's deepest value on each step, for the sets and the halved sets.
    maxima = is_tiled * 2 * ERA5_VALUES / SIDE**2
    return np.array(peaks) + CELL_BYTES * (ERA5_CELLS - n_cells) + maxima


def compare(cube, name, cluster, kill, runs):
    """Print medians of some runs, and say whether the numbers were the same."""
    measures, same = [], True
    lesc.estimate_map(corner_of(cube), name, scheduler=cluster[1])
    for _ in range(runs):
        result, seconds, peaks = on_cluster(cube, name, *cluster, kill)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as apart:
            expected, baseline = apart.submit(in_memory, cube, name).result()
        same &= result.equals(expected) and bool(expected.theta.notnull().any())
        measures.append([baseline, seconds, *peaks])
    baseline, seconds, caller, worker = np.median(measures, axis=0)
    n_values = CHUNKS * CHUNK_STEPS * result.theta.size
    projected = projected_peaks(name, result.theta.size, [worker, caller])
    core_seconds = 2 * seconds / n_values
    print_row(
        *[f"{4 * n_values / 1e9:.1f} GB", f"{name}, a worker killed" if kill else name],
        *[f"{baseline:.0f} s", f"{seconds:.0f} s", f"{seconds / baseline:.1f}"],
        *[f"{core_seconds * 1e9:.0f} core-ns", f"{worker / 1e9:.2f} GB", f"{caller / 1e9:.2f} GB"],
        *["yes" if same else "NO", f"{core_seconds * ERA5_VALUES / 3600:.1f} core-hours"],
        *[f"{size / 1e9:.1f} GB" for size in projected],
    )
    return same


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--gigabytes", default="1,4", help="with commas")
    parser.add_argument("--only", default=",".join(COEFFICIENTS), help="with commas")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--no-kill", action="store_true")
    options = parser.parse_args()
    names, all_same = options.only.split(","), True
    print_header(
        *["cube", "map", "in memory", "on the cluster", "ratio", "per value", "peak of a worker"],
        *["peak of the caller", "same numbers", "global ERA5, projected"],
        *["its worker, projected", "its caller, projected"],
    )
    sizes = [float(size) for size in options.gigabytes.split(",")]
    for size in sizes:
        with tempfile.TemporaryDirectory() as folder, two_workers(Path(folder)) as cluster:
            write_cube(cube := Path(folder, "cube.zarr"), size)
            for name in names:
                all_same &= compare(cube, name, cluster, False, options.runs)
            if size == sizes[-1] and not options.no_kill:
                all_same &= compare(cube, names[0], cluster, True, 1)
    raise SystemExit(not all_same)


if __name__ == "__main__":
    main()
