"""Time and memory of whole maps at the paper's size, beside a NumPy/SciPy baseline.

    python -m benchmarks.speed [maps] [interactive] [growth] [--only theta5,theta1]

The workload is 3312 steps on 134 × 143 cells, about 9,900 in the domain: Matérn range 30, AR(1)
0.7. Each map runs in a new process, with kernels compiled and nothing cached. The unit is one
sort of every cell's series, timed just after each map, since a shared machine's speed drifts.
Memory is read from Linux's /proc.
"""

import argparse
import multiprocessing
import re
import tempfile
import time
from pathlib import Path

import numpy as np
import xarray as xr

import lesc_core as lesc
from benchmarks.baseline import baseline_seconds, seconds

TARGETS = {"theta5": 3, "theta1": 8, "theta2": 8, "theta3": 120, "theta4": 120}
ESTIMATE_TARGET = 30
ALL_PAIRS = ("theta3", "theta4")
REPEAT_SECONDS = 14


def workload(steps=3312, shape=(134, 143)):
    values = lesc.simulate_matern(steps, shape, correlation_range=30, memory=0.7).values
    y, x = ((np.arange(n) + 0.5) / n - 0.5 for n in shape)
    values[:, np.hypot(y[:, None], x) >= 0.4055] = np.nan
    return values


def as_field(values, spherical=False):
    if not spherical:
        return xr.DataArray(values, dims=("time", "y", "x"))
    lat, lon = 42 + 0.072 * np.arange(values.shape[1]), 0.105 * np.arange(values.shape[2])
    return xr.DataArray(values, {"lat": lat, "lon": lon}, ("time", "lat", "lon"))


def memory_bytes(kind):
    return 1024 * int(re.search(rf"{kind}:\s+(\d+)", Path("/proc/self/status").read_text())[1])


def sort_seconds(values):
    valid = np.isfinite(values[0])

    def sort():
        np.sort(np.ascontiguousarray(values[:, valid].T), axis=1)

    return np.median([seconds(sort) for _ in range(3 if values.nbytes < 1e9 else 1)])


def run_map(path, name, spherical, options):
    lesc.estimate_map(as_field(workload(200, (12, 12)), spherical), name, **options)
    idle = memory_bytes("VmRSS")
    Path("/proc/self/clear_refs").write_text("5")
    field = as_field(np.load(path), spherical)
    spent = seconds(lambda: lesc.estimate_map(field, name, **options))
    memory = (memory_bytes("VmHWM") - idle) / field.nbytes
    return spent, spent / sort_seconds(field.values), memory


def in_new_process(path, name, spherical=False, **options):
    """Seconds, sorts, and peak memory (input included) over the input's."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return np.array(pool.apply(run_map, (path, name, spherical, options)))


def measured(path, name, **options):
    """The same as medians, if the map is quick."""
    runs, start = [], time.monotonic()
    while len(runs) < 3 and time.monotonic() - start < REPEAT_SECONDS:
        runs.append(in_new_process(path, name, **options))
    return np.median(runs, axis=0)


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*cells):
    print()
    print_row(*cells)
    print_row(*["---"] * len(cells))


def maps(path, names):
    baseline = baseline_seconds(np.load(path))
    print_header(
        *["map", "seconds", "sorts", "target", "lat-lon / plane", "peak memory / input"],
        *["percentile intervals", "baseline (percentile)"],
    )

    def cells(name, target, **options):
        spent, sorts, memory = measured(path, name, **options)
        on_sphere = measured(path, name, spherical=True, **options)[1] / sorts
        return f"{spent:.1f}", f"{sorts:.1f}", target, f"{on_sphere:.2f}", f"{memory:.1f}"

    for name in names:
        percentile = f"{measured(path, name, interval='percentile')[0]:.1f} s"
        plain = f"{baseline[name]:.0f} s" + " (sampled, scaled)" * (name != "theta5")
        print_row(name, *cells(name, TARGETS[name]), percentile, plain)
        if name in ALL_PAIRS:
            print_row(f"{name}, estimates only", *cells(name, ESTIMATE_TARGET, n_boot=0), "", "")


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
            for name in names:
                study.site(lesc.Method(name, seed=1), cell)
            spent.append(time.perf_counter() - start)
        sites.append(max(spent[1:]))
    print_row("a new level and confidence", *(f"{s:.3f} s" for s in levels), "0.1 s")
    print_row("another site, all five with intervals", *(f"{s:.2f} s" for s in sites), "0.5 s")


def growth(path, names):
    """θ₃ and θ₄ relate all pairs of cells, so they run for steps alone."""
    print_header("ten times the", "map", "time grows", "each run", "memory grows", "target")
    large = path.with_name("large.npy")
    for what, size in {"steps": (33120, (134, 143)), "cells": (3312, (424, 452))}.items():
        np.save(large, workload(*size))
        for name in sorted(names):
            if name in ALL_PAIRS and what == "cells":
                continue
            # Each large run stands between two small ones, which evens out the machine's drift.
            small, ratios = in_new_process(path, name), []
            for _ in range(1 if name in ALL_PAIRS else 3):
                big, before, small = in_new_process(large, name), small, in_new_process(path, name)
                ratios.append(big / ((before + small) / 2))
            time_grows, _, memory_grows = np.median(ratios, axis=0)
            each = ", ".join(f"{ratio[0]:.1f}" for ratio in ratios)
            print_row(what, name, f"{time_grows:.1f}×", each, f"{10 * memory_grows:.1f}×", "12×")


def main():
    parts = {part.__name__: part for part in (maps, interactive, growth)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--only", default=",".join(TARGETS), help="coefficients, with commas")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "workload.npy"), workload())
        for name in options.parts:
            parts[name](path, options.only.split(","))


if __name__ == "__main__":
    main()
