"""Time and memory of whole maps at the paper's size, beside a NumPy/SciPy baseline.

    python -m benchmarks.speed [maps] [weather] [interactive] [reach] [growth]
                               [--only theta5,theta1] [--file real.nc] [--no-avx512]

The workload is 3312 steps on 134 × 143 cells, about 9,900 in the domain: Matérn range 30, AR(1)
0.7. Each map runs in a new process, with kernels compiled and nothing cached. The unit is one
sort of every cell's series, timed just after each map, since a shared machine's speed drifts.
A map "made again" by the same process, still uncached, finds memory that has been touched before.
`weather` maps θ₃ and θ₄ of a field with wide, ragged events, and of any real --file beside it.
Memory is read from Linux's /proc.
"""

import argparse
import multiprocessing
import os
import re
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from numba.core.codegen import get_host_cpu_features

import lesc_core as lesc
from benchmarks.baseline import baseline_seconds, seconds

TARGETS = {"theta5": 3, "theta1": 8, "theta2": 8, "theta5_connected": 8, "footprint": 8}
TARGETS |= {"theta3": 30, "theta4": 20, "spread": 8}
WEATHER_TARGETS = {"theta3": 25, "theta4": 15}
RUNS = 3


def workload(steps=3312, shape=(134, 143)):
    values = lesc.simulate_matern(steps, shape, correlation_range=30, memory=0.7).values
    y, x = ((np.arange(n) + 0.5) / n - 0.5 for n in shape)
    values[:, np.hypot(y[:, None], x) >= 0.4055] = np.nan
    return values


def weather_workload():
    """Simulated, on the grid of ERA5 over Europe and as costly as 30 of its Junes and Julys.

    Rough weather passes in days. A slow part is strong on half of the cells, as it is at sea.
    """

    def rough(steps, reach, memory, seed):
        options = {"correlation_range": reach, "smoothness": 0.7, "memory": memory, "seed": seed}
        return lesc.simulate_matern(steps, (109, 145), **options).values

    depth = rough(20, 25, 0, 2)[0]
    strength = np.where(depth > np.median(depth), 2.4, 0.4).astype(np.float32)
    values = rough(1830, 55, 0.75, 0) + strength * rough(1830, 85, 0.97, 1)
    coords = {"lat": 35 + 0.25 * np.arange(109), "lon": -11 + 0.25 * np.arange(145)}
    return xr.DataArray(values, coords, ("time", "lat", "lon"), "simulated")


def as_field(values, spherical=False):
    if spherical == "summers":
        days = xr.date_range("1701", periods=366 * len(values) // 92)
        times = days[np.isin(days.month, (6, 7, 8))][: len(values)]
        return xr.DataArray(values, {"time": times}, ("time", "y", "x"))
    if spherical == "curvilinear":
        y, x = np.indices(values.shape[1:])
        coords = {"lat": 42 + 0.072 * y + 1e-4 * x**2, "lon": 0.105 * x + 1e-4 * y**2}
        coords = {name: (("y", "x"), degrees) for name, degrees in coords.items()}
        return xr.DataArray(values, coords, ("time", "y", "x"))
    if not spherical:
        return xr.DataArray(values, dims=("time", "y", "x"))
    lat, lon = 42 + 0.072 * np.arange(values.shape[1]), 0.105 * np.arange(values.shape[2])
    return xr.DataArray(values, {"lat": lat, "lon": lon}, ("time", "lat", "lon"))


def opened(path):
    return lesc.open_field(path).load()


def memory_bytes(kind):
    return 1024 * int(re.search(rf"{kind}:\s+(\d+)", Path("/proc/self/status").read_text())[1])


def sort_seconds(values):
    valid = np.isfinite(values[0])

    def sort():
        np.sort(np.ascontiguousarray(values[:, valid].T), axis=1)

    return np.median([seconds(sort) for _ in range(3 if values.nbytes < 1e9 else 1)])


def run_map(path, name, spherical, options, again):
    make = lesc.spread if name == "spread" else partial(lesc.estimate_map, coefficient=name)
    make(as_field(workload(920 if spherical == "summers" else 200, (12, 12)), spherical), **options)
    idle = memory_bytes("VmRSS")
    Path("/proc/self/clear_refs").write_text("5")
    field = as_field(np.load(path), spherical) if path.suffix == ".npy" else opened(path)
    spent = seconds(lambda: make(field, **options))
    memory = (memory_bytes("VmHWM") - idle) / field.nbytes
    later = [seconds(lambda: make(field, **options))] if again else []
    sort = sort_seconds(field.values)
    return spent, spent / sort, memory, *(one / sort for one in later)


def in_new_process(path, name, spherical=False, again=False, **options):
    """Seconds, sorts, peak memory (input included) over the input's; the sorts of a map `again`."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return np.array(pool.apply(run_map, (path, name, spherical, options, again)))


def growth_of(small, large, name, spherical=False, **options):
    """Table cells: how time grows, as a median and in each run, and how memory does."""
    # Each large run stands between two small ones, which evens out the machine's drift.
    after, ratios = in_new_process(small, name, spherical, **options), []
    for _ in range(RUNS):
        before, big = after, in_new_process(large, name, spherical, **options)
        after = in_new_process(small, name, spherical, **options)
        ratios.append(big / ((before + after) / 2))
    time_grows, _, memory_grows = np.median(ratios, axis=0)
    each = ", ".join(f"{ratio[0]:.1f}" for ratio in ratios)
    return f"{time_grows:.1f}×", each, f"{10 * memory_grows:.1f}×"


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*cells):
    print()
    print_row(*cells)
    print_row(*["---"] * len(cells))


def maps(path, names):
    baseline = baseline_seconds(np.load(path))
    print_header(
        *["map", "seconds", "sorts", "each run", "made again", "target", "lat-lon / plane"],
        *["peak memory / input", "baseline"],
    )
    for name in names:
        runs = np.array(
            [
                [in_new_process(path, name, sphere, again=True) for sphere in (False, True)]
                for _ in range(RUNS)
            ]
        )
        spent, sorts, memory, again = np.median(runs[:, 0], axis=0)
        each = ", ".join(f"{one:.1f}" for one in runs[:, 0, 1])
        on_sphere = np.median(runs[:, 1, 0] / runs[:, 0, 0])
        print_row(
            *[name, f"{spent:.1f}", f"{sorts:.1f}", each, f"{again:.1f}", TARGETS[name]],
            *[f"{on_sphere:.2f}", f"{memory:.1f}", f"{baseline[name]:,.0f} s"],
        )


def weather(path, names, file=None):
    print_header("field", "map", "seconds", "sorts", "each run", "target", "one sort")
    weather_workload().to_netcdf(simulated := path.with_name("simulated weather.nc"))
    for name in [name for name in WEATHER_TARGETS if name in names]:
        for own in [simulated, file] if file else [simulated]:
            runs = np.array([in_new_process(own, name, spherical=True) for _ in range(RUNS)])
            spent, sorts, _ = np.median(runs, axis=0)
            each = ", ".join(f"{one:.1f}" for one in runs[:, 1])
            print_row(
                *[own.stem, name, f"{spent:.1f}", f"{sorts:.1f}", each, WEATHER_TARGETS[name]],
                f"{np.median(runs[:, 0] / runs[:, 1]):.2f} s",
            )


def interactive(path, names):
    print_header("action", "plane", "lat-lon", "target")
    levels, sites = [], []
    for spherical in (False, True):
        study = lesc.Study(as_field(np.load(path), spherical))
        study.map(lesc.Method("theta2"))
        changes = [lesc.Method("theta2", level=p, confidence=p - 0.05) for p in (0.9, 0.95, 0.995)]
        levels.append(max(seconds(study.map, method) for method in changes))
        spent = []
        for cell in [(60, 60), (67, 71), (30, 50), (100, 90), (67, 20)]:
            start = time.perf_counter()
            for name in set(names) - {"spread"}:
                study.site(lesc.Method(name, seed=1), cell)
            spent.append(time.perf_counter() - start)
        sites.append(max(spent[1:]))
    print_row("a new level and confidence", *(f"{s:.3f} s" for s in levels), "0.1 s")
    print_row(
        "another site, every coefficient with intervals", *(f"{s:.2f} s" for s in sites), "0.5 s"
    )


def reach(path, names):
    """Ten times the cells with events of the same size, for the maps that look far afield."""
    print_header("map", "time grows", "each run", "memory grows", "target")
    paths = path.with_name("narrow.npy"), path.with_name("wide.npy")
    for own, shape in zip(paths, [(50, 60), (158, 190)], strict=True):
        np.save(own, lesc.simulate_matern(1000, shape, correlation_range=6).values)
    for name, grid in [("theta3", False), ("theta4", False), ("theta1", "curvilinear")]:
        if name in names:
            print_row(f"{name}, {grid}" if grid else name, *growth_of(*paths, name, grid), "15×")


def growth(path, names):
    print_header("ten times the", "map", "time grows", "each run", "memory grows", "target")
    large = path.with_name("large.npy")
    for what, size in {"steps": (33120, (134, 143)), "cells": (3312, (424, 452))}.items():
        np.save(large, workload(*size))
        for name in names:
            print_row(what, name, *growth_of(path, large, name), "12×")


def start_again_without_avx512():
    """NumPy reads its switch on import. Numba keeps these kernels beside the others."""
    switches = {
        "NUMBA_CPU_FEATURES": re.sub(r"\+(avx512|avx10|evex)", r"-\1", get_host_cpu_features()),
        "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR",
    }
    arguments = [argument for argument in sys.orig_argv if argument != "--no-avx512"]
    os.execve(sys.executable, [sys.executable, *arguments[1:]], os.environ | switches)


def main():
    parts = {part.__name__: part for part in (maps, weather, interactive, reach, growth)}
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--only", default=",".join(TARGETS), help="maps, with commas")
    parser.add_argument("--file", type=Path, help="a real field, for `weather`")
    parser.add_argument("--no-avx512", action="store_true", help="in Numba and in NumPy")
    options = parser.parse_args()
    parts["weather"] = partial(weather, file=options.file)
    if options.no_avx512:
        start_again_without_avx512()
    in_numpy = "X86_V4" in np.show_config("dicts")["SIMD Extensions"].get("found", [])
    in_numba = "+avx512f" in os.environ.get("NUMBA_CPU_FEATURES", get_host_cpu_features())
    print(f"AVX-512 in NumPy: {in_numpy}; in Numba: {in_numba}")
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "workload.npy"), workload())
        for name in options.parts:
            parts[name](path, options.only.split(","))


if __name__ == "__main__":
    main()
