"""A real `lesc serve` under load, on loopback, with the simulated sample at the paper's size.

    python -m benchmarks.server crowd    ten browsers while a θ₄ map computes; then cancelling
    python -m benchmarks.server visits   memory after many visits
    python -m benchmarks.server upload   memory while the largest upload arrives

The browsers share the machine with the server, so their own drawing is in every time.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import sync_playwright

from benchmarks.crowd import FOLLOW_CLICKS, explore, health, slowest_click, wrong_answers
from benchmarks.watching import sampling
from lesc_core import Method, Study
from lesc_core.simulation import sample_france
from tests.browser.driver import Server, Tab, launch

SESSION_LINGER_SECONDS = 15
# Three times a server's usual limit, so that the θ₄ map outlasts a run of clicks.
HEAVY_REPLICATES = 6000


def resident(server):
    return psutil.Process(server.process.pid).memory_info().rss / 1e6


def p95(seconds):
    return f"{1000 * np.quantile(seconds, 0.95):.0f} ms"


def print_table(header, *rows):
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|")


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
    tabs = [Tab(browser) for _ in methods]
    for tab, method in zip(tabs, methods, strict=True):
        tab.page.add_init_script(FOLLOW_CLICKS)
        tab.open(server.link(**method.to_text()))
    runs = {}

    def measure(name, count, rounds):
        runs[name] = run = explore(server, tabs[:count], methods[:count], study, rounds, rng)
        times = f"{name}: median {np.median(run.seconds):.2f} s, p95 {p95(run.seconds)}."
        print(times, slowest_click(run), *run.lost, file=sys.stderr, flush=True)
        return run

    measure("1 browser", 1, 3)
    measure(f"{len(tabs)} browsers", len(tabs), options.rounds)

    slow = Tab(browser)
    slow.page.goto(server.link(coefficient="theta4", n_boot=HEAVY_REPLICATES))
    for number in range(1, options.runs + 1):
        slow.control("button", "Cancel").wait_for()
        run = measure(f"the same during a θ₄ map, run {number}", len(tabs), options.rounds)
        assert all(jobs for _, jobs in run.checks), "the θ₄ map ended before the browsers did"
        cancelled = seconds_until_idle(server, lambda: slow.press("Cancel"))
        slow.press("Resume")
    time.sleep(3)
    left = seconds_until_idle(server, slow.close)

    wrong = {name: wrong_answers(study, run) for name, run in runs.items()}
    lost = [why for run in runs.values() for why in run.lost]
    print_table(
        ["load", "clicks", "click median", "click p95", "health p95", "lost", "wrong answers"],
        *(
            [
                name,
                len(run.seconds) + len(run.lost),
                f"{1000 * np.median(run.seconds):.0f} ms",
                p95(run.seconds),
                p95([seconds for seconds, _ in run.checks]),
                len(run.lost),
                wrong[name],
            ]
            for name, run in runs.items()
        ),
    )
    faults = [fault for tab in [*tabs, slow] for fault in tab.faults]
    print(
        f"\nThe cores are free {cancelled} after Cancel, and {left} after the last viewer leaves."
    )
    print(f"Browser errors: {len(faults)}.", *faults[:3], *lost, sep="\n")
    return not (faults or lost or any(wrong.values()))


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
    parser.add_argument("--runs", type=int, default=6, help="of the crowd during a θ₄ map")
    parser.add_argument("--folder", type=Path, help="keeps the server's cache for another time")
    parser.add_argument("--visits", type=int, default=100)
    parser.add_argument("--gigabytes", type=float, default=2)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        limit = {"LESC_MAX_REPLICATES": str(HEAVY_REPLICATES)}
        server = Server(options.folder or Path(folder), env=limit)
        try:
            correct = parts[options.part](server, launch(playwright.chromium), options)
        finally:
            server.stop()
            if has_errors := "Traceback" in server.log:
                print(server.log)
    raise SystemExit(has_errors or not correct)


if __name__ == "__main__":
    main()
