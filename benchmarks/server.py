"""A real `lesc serve` under load, on loopback, with the simulated sample at the paper's size.

    python -m benchmarks.server crowd    ten browsers while a θ₄ map computes; then cancelling
    python -m benchmarks.server visits   memory after many visits
    python -m benchmarks.server upload   memory while the largest upload arrives

The browsers share the machine with the server, so their own drawing is in every time.
"""

import argparse
import http.client
import json
import tempfile
import time
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import psutil
from playwright.sync_api import sync_playwright
from scipy.ndimage import binary_erosion

from benchmarks.watching import sampling
from lesc_app.plots.projection import projection_of
from lesc_app.wording import labels
from lesc_core import Method, Study
from lesc_core.simulation import sample_france
from tests.browser.driver import Server, Tab, launch

CLICK_EVERY_SECONDS = 4  # For each browser.
SESSION_LINGER_SECONDS = 40
# From the press of the button until the page is idle on another site.
TIME_NEXT_CLICK = """() => {
  const site = () => new URLSearchParams(location.search).get("site"), before = site()
  window.clickSeconds = null
  addEventListener("pointerdown", (press) => {
    const timer = setInterval(() => {
      if (site() === before || document.documentElement.dataset.lesc !== "idle") return
      window.clickSeconds = (performance.now() - press.timeStamp) / 1000
      clearInterval(timer)
    }, 20)
  }, {once: true, capture: true})
}"""


def connect(server):
    return closing(http.client.HTTPConnection(urlsplit(server.url).netloc, timeout=120))


def health(server):
    """The seconds that the health route takes, and the number of jobs that it reports."""
    start = time.perf_counter()
    with connect(server) as connection:
        connection.request("GET", "/health")
        jobs = json.load(connection.getresponse())["jobs"]
    return time.perf_counter() - start, jobs


def resident(server):
    return psutil.Process(server.process.pid).memory_info().rss / 1e6


def p95(seconds):
    return f"{1000 * np.quantile(seconds, 0.95):.0f} ms"


def print_table(header, *rows):
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|")


def explore(server, tabs, methods, study, rounds, rng):
    """Each tab clicks random cells. Gives the clicks' and health's times, and the wrong answers."""
    where, projection = study.grid.georeference, projection_of(study.grid.georeference)
    # Cells well inside the domain, so that a click a pixel off still lands on data.
    inside = np.argwhere(binary_erosion(study.domain, iterations=5))
    cells = rng.permutation(inside)[: rounds * len(tabs)].reshape(rounds, len(tabs), 2)
    clicks, seen = [], []

    def collect(tab, method):
        clicks.append(tab.page.wait_for_function("window.clickSeconds", polling=50).json_value())
        seen.append((method, tab.link["site"], tab.text("site-numbers")))

    with sampling(lambda: health(server)) as checks:
        for round_number, targets in enumerate(cells):
            for tab, method, (row, col) in zip(tabs, methods, targets, strict=True):
                due = time.monotonic() + CLICK_EVERY_SECONDS / len(tabs)
                if round_number:
                    collect(tab, method)
                tab.page.evaluate(TIME_NEXT_CLICK)
                tab.click_map(
                    "theta", *projection.project(where.lon[row, col], where.lat[row, col])
                )
                time.sleep(max(due - time.monotonic(), 0))
        for tab, method in zip(tabs, methods, strict=True):
            collect(tab, method)

    wrong = 0
    for (method, position, text), clicked in zip(seen, cells.reshape(-1, 2), strict=True):
        cell = study.locate(*map(float, position.split(",")))
        numbers = labels.format_interval(study.site(method, cell), "theta")
        wrong += numbers not in text or np.abs(clicked - cell).max() > 1
    return clicks, checks, int(wrong)


def seconds_until_idle(server, stop_the_job):
    """Until no job is left and the server uses under a quarter of a core."""
    process = psutil.Process(server.process.pid)
    assert health(server)[1], "the long map had already ended"
    start = time.perf_counter()
    stop_the_job()
    while health(server)[1] or process.cpu_percent(0.1) > 25:
        assert time.perf_counter() - start < 60, "the job never stopped"
    return f"{time.perf_counter() - start:.1f} s"


def crowd(server, browser, options):
    study, rng = Study(sample_france("wide")), np.random.default_rng(0)
    methods = [
        Method(("theta5", "theta2")[i % 2], round(0.99 - i / 200, 3))
        for i in range(options.browsers)
    ]
    tabs = [Tab(browser).open(server.link(**method.to_text())) for method in methods]
    alone = explore(server, tabs[:1], methods[:1], study, 5, rng)
    quiet = explore(server, tabs, methods, study, options.rounds, rng)

    slow = Tab(browser)
    slow.page.goto(server.link(coefficient="theta4", n_boot=2000))
    slow.control("button", "Cancel").wait_for()
    busy = explore(server, tabs, methods, study, options.rounds, rng)
    assert all(jobs for _, jobs in busy[1]), "the θ₄ map ended before the browsers did"

    cancelled = seconds_until_idle(server, lambda: slow.press("Cancel"))
    slow.press("Resume")
    time.sleep(3)
    left = seconds_until_idle(server, slow.close)

    runs = {"1 browser": alone, f"{len(tabs)} browsers": quiet, "the same during a θ₄ map": busy}
    print_table(
        ["load", "clicks", "click p95", "health p95", "wrong answers"],
        *(
            [name, len(clicks), p95(clicks), p95([seconds for seconds, _ in checks]), wrong]
            for name, (clicks, checks, wrong) in runs.items()
        ),
    )
    faults = [fault for tab in [*tabs, slow] for fault in tab.faults]
    print(
        f"\nThe cores are free {cancelled} after Cancel, and {left} after the last viewer leaves."
    )
    print(f"Browser errors: {len(faults)}.", *faults[:3])
    return not faults and not any(wrong for *_, wrong in runs.values())


def visits(server, browser, options):
    tab, rows = Tab(browser), []
    for done, total in ((0, 10), (10, options.visits)):
        for visit in range(done, total):
            tab.open(server.link(screen=("maps", "site", "bounds")[visit % 3]))
        tab.page.goto("about:blank")
        time.sleep(SESSION_LINGER_SECONDS)
        rows.append((total, resident(server)))
    print_table(
        ["visits opened and closed", "resident memory", "growth"],
        *([n, f"{size:.0f} MB", f"{size / rows[0][1] - 1:+.1%}"] for n, size in rows),
    )
    print(f"\nBrowser errors: {len(tab.faults)}.", *tab.faults[:3])
    return not tab.faults


def upload(server, browser, options):
    tab = Tab(browser).open(server.url)
    path, size = server.folder / "large.nc", int(options.gigabytes * 1e9)
    with path.open("wb") as file:
        file.truncate(size)
    before, start = resident(server), time.perf_counter()
    with sampling(lambda: (resident(server), health(server)[0])) as samples:
        tab.upload(path)
        tab.page.get_by_text("Uploaded large.nc").wait_for(timeout=600_000)
    seconds = time.perf_counter() - start
    memory, checks = zip(*samples, strict=True)
    print_table(
        ["upload", "time", "memory before", "extra at the peak", "health p95"],
        [
            f"{size / 1e9:g} GB",
            f"{seconds:.0f} s",
            f"{before:.0f} MB",
            f"{max(memory) - before:.0f} MB",
            p95(checks),
        ],
    )
    stored = (server.folder / "state" / "uploads").glob("*/files/*")
    return [file.stat().st_size for file in stored] == [size]


def main():
    parts = {part.__name__: part for part in (crowd, visits, upload)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=parts)
    parser.add_argument("--browsers", type=int, default=10)
    parser.add_argument("--rounds", type=int, default=8, help="clicks for each browser")
    parser.add_argument("--visits", type=int, default=100)
    parser.add_argument("--gigabytes", type=float, default=2)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        server = Server(Path(folder))
        try:
            correct = parts[options.part](server, launch(playwright.chromium), options)
        finally:
            server.stop()
            if has_errors := "Traceback" in server.log:
                print(server.log)
    raise SystemExit(has_errors or not correct)


if __name__ == "__main__":
    main()
