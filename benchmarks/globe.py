"""The footprint of 1000 simulated days on the 0.25° globe (4.2 GB): the command, and the page.

    python -m benchmarks.globe FOLDER [--only command,page] [--runs 3] [--coefficient footprint]

FOLDER keeps the globe and the server's cache for another time. The command's baseline is a tenth of
the globe's rows. The page's times are measured inside Chromium, as in `benchmarks.feel`.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import dask.array as da
import numpy as np
import psutil
import xarray as xr
from playwright.sync_api import sync_playwright

from benchmarks import feel
from benchmarks.speed import print_header, print_row
from benchmarks.watching import sampling
from lesc_core.simulation import simulate_matern
from tests.browser.driver import IS_SETTLED, Server, Tab, launch

STEPS, ROWS, COLUMNS = 1000, 721, 1440
TENTH = slice(324, 396)
# A field on 1° cells is interpolated, and white noise makes its outlines ragged.
FINER, ROUGHNESS = 4, 0.03
FIRST_MAP_SECONDS = 3600


def write_globe(folder: Path) -> None:
    shape = ROWS // FINER + 1, COLUMNS // FINER
    coarse = simulate_matern(STEPS, shape, correlation_range=10, memory=0.7).values
    coarse = np.pad(coarse, ((0, 0), (0, 1), (0, 1)), "wrap")

    def refined(values: np.ndarray, block_id: tuple[int, ...]) -> np.ndarray:
        for axis, size in ((1, ROWS), (2, COLUMNS)):
            before, part = np.divmod(np.arange(size), FINER)
            low, high = values.take(before, axis), values.take(before + 1, axis)
            weight = np.expand_dims(np.float32(part / FINER), (0, 3 - axis))
            values = (1 - weight) * low + weight * high
        noise = np.random.default_rng(block_id).standard_normal(values.shape, np.float32)
        return values + ROUGHNESS * noise

    pieces = da.from_array(coarse, (10, -1, -1), name=False)
    values = pieces.map_blocks(refined, chunks=(10, ROWS, COLUMNS), meta=coarse[:0])
    axes = {
        "time": xr.date_range("2000-01-01", periods=STEPS),
        "lat": np.linspace(90, -90, ROWS),
        "lon": np.arange(COLUMNS) * 360 / COLUMNS,
    }
    globe = xr.DataArray(values, axes, name="simulated", attrs={"lesc_simulated": "true"})
    globe.to_netcdf(folder / "globe.nc")
    with xr.open_dataarray(folder / "globe.nc") as written:
        written[:, TENTH].to_netcdf(folder / "tenth.nc")


def run_command(data: Path, coefficient: str) -> tuple[float, float, float]:
    """Seconds, seconds of processor time, and the peak memory in GB (on Linux)."""
    with tempfile.TemporaryDirectory() as folder:
        flags = "--coefficient", coefficient, "--chunks", "auto", "--quiet", "-o", f"{folder}/a.nc"
        start = time.perf_counter()
        with subprocess.Popen([sys.executable, "-m", "lesc_app.cli", "map", data, *flags]) as child:
            _, status, used = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"The map of {data} failed.")
    return time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss * 1024 / 1e9


def time_command(folder: Path, coefficient: str, runs: int) -> None:
    run_command(folder / "tenth.nc", coefficient)  # Compiles the kernels.
    print_header(coefficient, "seconds", "processor seconds", "peak memory")
    for name, label in (("tenth", "a tenth of the rows"), ("globe", "the globe")):
        measures = [run_command(folder / f"{name}.nc", coefficient) for _ in range(runs)]
        seconds, processor, peak = np.median(measures, axis=0)
        print_row(label, f"{seconds:.0f}", f"{processor:.0f}", f"{peak:.2f} GB")


def page_actions(tab: Tab, repeats: int) -> feel.Times:
    left, bottom, right, top = tab.view("theta")
    places = [
        (left + share * (right - left), bottom + share * (top - bottom))
        for share in np.linspace(0.35, 0.65, repeats)
    ]
    clicks = [feel.seconds(tab, "address", lambda p=p: tab.click_map("theta", *p)) for p in places]
    levels = feel.new_levels(tab, repeats)
    tab.page.mouse.move(*tab.point("theta", *places[-1]))
    tab.page.mouse.wheel(0, -300)
    tab.settle(zoom=True)
    zooms = [feel.seconds(tab, "image", lambda: tab.page.mouse.wheel(0, -120)) for _ in places]
    return {"a click": clicks, "a new level": levels, "a zoom, to sharp cells": zooms}


def time_page(folder: Path, coefficient: str, repeats: int) -> None:
    settings = folder / "lesc.toml"
    settings.write_text(
        f'[[datasets]]\nid = "globe"\npath = "globe.nc"\ncoefficient = "{coefficient}"\n'
    )
    start, server = time.perf_counter(), Server(folder / "server", "--config", settings)
    try:
        memory = psutil.Process(server.process.pid).memory_info
        with (
            sampling(lambda: memory().rss) as sizes,
            sync_playwright() as playwright,
            feel.timed_tab(launch(playwright.chromium)) as tab,
        ):
            tab.page.add_init_script("window.firstMap.catch(() => {})")  # It is not timed here.
            tab.page.goto(server.link(dataset="globe"), wait_until="commit")
            tab.page.wait_for_function(IS_SETTLED, arg={}, timeout=1000 * FIRST_MAP_SECONDS)
            times = {"from the command to the map and its site": [time.perf_counter() - start]}
            times |= page_actions(tab, repeats)
            tab.page.screenshot(path=folder / "page.png")
    finally:
        server.stop()
    print_header("on the page", "seconds: median (slowest)")
    for action, seconds in times.items():
        print_row(action, feel.summary(seconds))
    print(f"\nThe server's memory peaked at {max(sizes) / 1e9:.2f} GB.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="command,page", help="with commas")
    parser.add_argument("--runs", type=int, default=3, help="of the command")
    parser.add_argument("--repeats", type=int, default=5, help="of each action on the page")
    parser.add_argument("--coefficient", default="footprint")
    options = parser.parse_args()
    (folder := options.folder.resolve()).mkdir(parents=True, exist_ok=True)
    if not (folder / "tenth.nc").exists():
        write_globe(folder)
    if "command" in options.only:
        time_command(folder, options.coefficient, options.runs)
    if "page" in options.only:
        time_page(folder, options.coefficient, options.repeats)


if __name__ == "__main__":
    main()
