"""θ₅ and θ₂ of a simulated Zarr cube on two small Dask workers, one of which is killed midway.

    python -m benchmarks.cluster [--gigabytes 4]

The baseline is the same field in memory, on the embedded threads, so the machine needs about four
times the cube's size in memory. Everything listens on loopback only.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil
import xarray as xr
from distributed import Client

import lesc_core as lesc
from benchmarks.watching import sampling
from lesc_core.simulation import simulate_matern

COEFFICIENTS = ("theta5", "theta2")
WORKER_MEMORY = "1.5GB"
CHUNK_STEPS = 256
# Daily values at 0.25°, 1940 to 2024.
ERA5_VALUES = 721 * 1440 * 31_047


def write_cube(path, gigabytes, side):
    """Independent runs of one model, end to end on a quarter-degree grid."""
    chunks = int(np.ceil(gigabytes * 1e9 / (4 * side * side * CHUNK_STEPS)))
    days = xr.date_range("1950-01-01", periods=chunks * CHUNK_STEPS)
    axes = {"lat": (np.arange(side) - side / 2) / 4, "lon": np.arange(side) / 4}
    for chunk in range(chunks):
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


def on_cluster(cube, coefficient, client, address):
    client.wait_for_workers(2, timeout=120)
    doomed = worker_processes(client)[:1]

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


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--gigabytes", type=float, default=4)
    parser.add_argument("--side", type=int, default=256, help="cells along each side of the grid")
    options = parser.parse_args()
    warnings.filterwarnings("ignore", "Consolidated metadata")

    with tempfile.TemporaryDirectory() as folder:
        cube = Path(folder, "cube.zarr")
        write_cube(cube, options.gigabytes, options.side)
        for coefficient in COEFFICIENTS:  # Compile the kernels before anything is timed.
            lesc.estimate_map(
                lesc.open_field(cube, chunks="auto")[:, :8, :8].compute(), coefficient
            )
        with two_workers(Path(folder)) as (client, address):
            runs = {name: on_cluster(cube, name, client, address) for name in COEFFICIENTS}
        field = lesc.open_field(cube, chunks="auto").compute()

    steps, rows, columns = field.shape
    print(f"{field.nbytes / 1e9:.2f} GB: {steps} steps of {rows} × {columns} cells, simulated\n")
    print(
        "| map | in memory | on the cluster, one kill | per cell and step | peak of a worker "
        "| peak of the caller | same numbers | global ERA5, projected |\n" + "|---" * 8 + "|"
    )
    all_same = True
    for name, (result, seconds, (caller, worker)) in runs.items():
        start = time.perf_counter()
        expected = lesc.estimate_map(field, name)
        baseline = time.perf_counter() - start
        same = result.equals(expected) and bool(expected.theta.notnull().any())
        all_same &= same
        core_seconds = 2 * seconds / field.size
        print(
            f"| {name} | {baseline:.0f} s | {seconds:.0f} s | {core_seconds * 1e9:.0f} core-ns "
            f"| {worker / 1e9:.2f} GB | {caller / 1e9:.2f} GB "
            f"| {'yes' if same else 'NO'} | {core_seconds * ERA5_VALUES / 3600:.1f} core-hours |",
            flush=True,
        )
    raise SystemExit(not all_same)


if __name__ == "__main__":
    main()
