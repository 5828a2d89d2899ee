"""How quickly the page answers, measured inside Chromium with results cached.

python -m benchmarks.feel FILE [--side 1000] [--repeats 7]
python -m benchmarks.feel FILE --beside CHECKOUT

FILE is a record on a latitude-longitude grid; the targets are set for ERA5 over Europe. Each time
runs from the browser's own input event (or the start of navigation) to the frame after the answer.
With --beside, only the page is timed, in turns with that of another checkout that has a .venv.
"""

import argparse
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import numpy as np
import psutil
import xarray as xr
from playwright.sync_api import Browser, sync_playwright
from scipy import ndimage

from tests.browser.driver import Server, Tab, launch

Times = dict[str, list[float]]
TARGETS = {
    "First map, first visitor": 4.0,
    "First map, later visitors": 4.0,
    "Click to the site's numbers": 0.5,
    "New level": 0.5,
    "Next day": 0.25,
}
# Beside another checkout: each kind of load, its link, and how many there are.
LOADS = (
    ("First map, first visitor", {}, 1),
    ("First map, later visitors", {}, 5),
    ("First map, a link to another level and site", {"level": 0.95, "site": "2.35,48.85"}, 3),
    ("First map, dark, first visitor", {"theme": "dark"}, 1),
    ("First map, dark, later visitors", {"theme": "dark"}, 3),
)
# A new window keeps a core busy with Chromium's own start-up, which is not the page's time.
WINDOW_SECONDS = 2
# `answer()` fingerprints what the action is to change; the clock stops a frame after it does.
STOPWATCH = """
window.started = 0
for (const type of ["pointerup", "keydown", "wheel"])
  addEventListener(type, () => { window.started = performance.now() }, true)
window.time = (answer) => {
  const before = answer()
  return new Promise((resolve, reject) => {
    setTimeout(() => reject(new Error("No answer in two minutes")), 120_000)
    const check = () => {
      const now = answer()
      const isBusy = document.documentElement?.dataset.lesc === "busy"
      if (!now || now === before || isBusy) return requestAnimationFrame(check)
      requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - window.started)))
    }
    check()
  })
}
window.image = () => {
  const models = [...(window.Bokeh?.documents?.[0]?._all_models.values() ?? [])]
  const isMap = (m) => m.data?.image?.length && (m.name ?? "theta-image") === "theta-image"
  return models.find(isMap)?.data.image[0]
}
window.address = () => location.search
window.firstMap = time(() => window.Bokeh?.documents?.[0]?.is_idle && image())
"""


@contextmanager
def timed_tab(browser: Browser) -> Iterator[Tab]:
    """A tab with an empty browser cache."""
    with closing(Tab(browser)) as tab:
        tab.page.add_init_script(STOPWATCH)
        time.sleep(WINDOW_SECONDS)
        yield tab
        if tab.faults:
            raise RuntimeError(f"The page misbehaved: {tab.faults}")


def first_map(tab: Tab, url: str) -> float:
    tab.page.goto(url, wait_until="commit")
    return tab.page.evaluate("window.firstMap") / 1000


def seconds(tab: Tab, answer: str, action: Callable[[], None]) -> float:
    tab.page.wait_for_timeout(500)
    tab.page.evaluate(f"void (window.pending = time({answer}))")
    action()
    return tab.page.evaluate("window.pending") / 1000


def new_levels(tab: Tab, repeats: int) -> list[float]:
    levels = np.linspace(0.9, 0.98, repeats).round(4)
    return [seconds(tab, "image", lambda p=p: tab.type("Level", str(p))) for p in levels]


def visits(browser: Browser, url: str, repeats: int) -> Times:
    loads = []
    for _ in range(1 + min(repeats, 3)):
        with timed_tab(browser) as tab:
            loads.append(first_map(tab, url))
    return {"First map, first visitor": loads[:1], "First map, later visitors": loads[1:]}


def actions(tab: Tab, repeats: int) -> Times:
    left, bottom, right, top = tab.view("theta")
    places = [
        (left + share * (right - left), bottom + share * (top - bottom))
        for share in np.linspace(0.42, 0.58, repeats)
    ]
    clicks = [seconds(tab, "address", lambda p=p: tab.click_map("theta", *p)) for p in places]
    levels = new_levels(tab, repeats)
    tab.go("Events", "events")
    days = [seconds(tab, "address", lambda: tab.press("Next")) for _ in range(repeats)]
    return {"Click to the site's numbers": clicks, "New level": levels, "Next day": days}


def measure_beside(
    browser: Browser, data: Path, folder: Path, repeats: int, other: Path
) -> list[Times]:
    """This checkout's times and the other's. Their loads alternate, to meet the same machine."""
    with ExitStack() as stack:
        servers: dict[Server, Times] = {}
        for name, checkout in (("this", None), ("other", other.resolve())):
            server = Server(folder / name, data.resolve(), checkout=checkout)
            stack.callback(server.stop)
            servers[server] = {}
        for kind, link, count in LOADS:
            for _ in range(min(count, repeats)):
                for server, times in servers.items():
                    with timed_tab(browser) as tab:
                        times.setdefault(kind, []).append(first_map(tab, server.link(**link)))
        for server, times in servers.items():
            with timed_tab(browser) as tab:
                times |= actions(tab.open(server.url), repeats)
        return list(servers.values())


def measure_lesc(browser: Browser, data: Path, folder: Path, repeats: int) -> Times:
    server = Server(folder, data)
    try:
        times = visits(browser, server.url, repeats)
        with timed_tab(browser) as tab:
            times |= actions(tab.open(server.url), repeats)
            tab.open(server.link(screen="export")).download("NetCDF").save_as(folder / "result.nc")
        return times
    finally:
        server.stop()


def measure_baseline(browser: Browser, result: Path, repeats: int) -> Times:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "benchmarks.feel_baseline", str(result), str(port)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            while process.poll() is None and not _listens(port):
                time.sleep(0.2)
            return visits(browser, f"http://127.0.0.1:{port}/", repeats)
        finally:
            process.terminate()


def _listens(port: int) -> bool:
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


def write_large_field(path: Path, side: int, steps: int = 100) -> None:
    """Simulated, and only as long as a fit needs: what is measured is the drawing."""
    random = np.random.default_rng(0)
    coarse = (random.standard_normal((side // 25, side // 25), np.float32) for _ in range(steps))
    values = np.stack([ndimage.zoom(one, side / len(one), order=1) for one in coarse])
    axes = {"lat": np.linspace(35, 62, side), "lon": np.linspace(-11, 25, side)}
    xr.DataArray(values, axes, ("time", "lat", "lon"), "noise").to_netcdf(path)


def measure_large_map(browser: Browser, folder: Path, side: int, repeats: int) -> Times:
    folder.mkdir(exist_ok=True)
    write_large_field(folder / "large.nc", side)
    settings = folder / "lesc.toml"
    settings.write_text('[[datasets]]\nid = "large"\npath = "large.nc"\nn_boot = 0\nlevel = 0.9\n')
    server = Server(folder, "--config", settings)
    try:
        with timed_tab(browser) as tab:
            left, bottom, right, top = tab.open(server.link(dataset="large")).view("theta")
            x, y = tab.point("theta", (left + right) / 2, (bottom + top) / 2)
            mouse = tab.page.mouse

            def drag(by: float) -> None:
                mouse.move(x, y)
                mouse.down()
                mouse.move(x + by, y + by, steps=4)
                mouse.up()

            mouse.move(x, y)
            mouse.wheel(0, -300)
            tab.settle(zoom=True)
            zooms = [seconds(tab, "image", lambda: mouse.wheel(0, -120)) for _ in range(repeats)]
            pans = [seconds(tab, "image", lambda i=i: drag(40 * (-1) ** i)) for i in range(repeats)]
        cells = f"{side * side:,} cells"
        return {f"Zoom, {cells}, to sharp cells": zooms, f"Pan, {cells}, to sharp cells": pans}
    finally:
        server.stop()


def summary(times: list[float] | None) -> str:
    if not times:
        return "–"
    return f"{statistics.median(times):.2f}" + f" ({max(times):.2f})" * (len(times) > 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", type=Path)
    parser.add_argument("--side", type=int, default=1000, help="cells a side of the large map")
    parser.add_argument("--repeats", type=int, default=7)
    parser.add_argument("--beside", type=Path, metavar="CHECKOUT", help="compare with this copy")
    parser.add_argument("--folder", type=Path, help="keeps the servers' caches for another time")
    options = parser.parse_args()
    psutil.cpu_times_percent()
    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        folder, browser = (options.folder or Path(name)).resolve(), launch(playwright.chromium)
        if options.beside:
            ours, other = measure_beside(
                browser, options.file, folder, options.repeats, options.beside
            )
        else:
            ours = measure_lesc(browser, options.file, folder / "lesc", options.repeats)
            other = measure_baseline(browser, folder / "lesc" / "result.nc", options.repeats)
            ours |= measure_large_map(browser, folder / "large", options.side, options.repeats)
    name = options.beside.name if options.beside else "Bare one-map GeoViews page"
    print(f"| Seconds: median (slowest) | LESC | Target | {name} |")
    print("|---|---|---|---|")
    for action, times in ours.items():
        target = TARGETS.get(action, "–")
        print(f"| {action} | {summary(times)} | {target} | {summary(other.get(action))} |")
    if stolen := getattr(psutil.cpu_times_percent(), "steal", 0):
        print(f"\nThe virtual machine's host withheld {stolen:.0f}% of the processor time.")


if __name__ == "__main__":
    main()
