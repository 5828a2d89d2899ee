"""A new installation's first start: the first map, and the first opening of every screen.

    python -m benchmarks.cold_start [--runs 3] [--no-baseline] [--pause SECONDS]

Nothing is compiled or stored beforehand. The baseline is a plain `pip install`; `make run` and
the image go on to `lesc compile`. Each run has a new state folder, so no result is cached.
With --pause the visitor stays on the first map for so long before going on.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.baseline import seconds
from benchmarks.speed import print_header, print_row
from lesc_app.views.frame.screens import SCREENS
from tests.browser.driver import VIEWS, Server, Tab, launch

TARGET_SECONDS = {"first map": 15}


def first_start(browser, folder, kernels, pause=0):
    """Seconds from the command to the first map, and from the click to each finished screen."""
    with closing(Tab(browser)) as tab:
        tab.context.set_default_timeout(600_000)  # The ensemble is simulated on first use.
        start = time.perf_counter()
        server = Server(folder, env={"NUMBA_CACHE_DIR": str(kernels)})
        try:
            tab.open(server.url)
            spent = {"first map": time.perf_counter() - start}
            tab.page.wait_for_timeout(1000 * pause)
            for name, listing in list(SCREENS.items())[1:]:
                label = listing.view if listing.view in VIEWS else listing.tab
                spent[label] = seconds(tab.go, label, name)
                print(f"{label}: {spent[label]:.1f} s", file=sys.stderr)
        finally:
            server.stop()
    return spent


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--no-baseline", action="store_true")
    parser.add_argument("--pause", type=float, default=0, help="seconds on the first map")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        folder, browser, plain = Path(name), launch(playwright.chromium), {}
        if not options.no_baseline:
            plain = first_start(browser, folder / "plain", folder / "none")
        command = [sys.executable, "-m", "lesc_app.cli", "compile", "--quiet"]
        env = os.environ | {"NUMBA_CACHE_DIR": str(folder / "kernels")}
        print(
            f"lesc compile: {seconds(lambda: subprocess.run(command, env=env, check=True)):.0f} s"
        )
        runs = [
            first_start(browser, folder / f"run{run}", folder / "kernels", options.pause)
            for run in range(options.runs)
        ]
    print_header("seconds until", "after `lesc compile`", "each run", "target", "without it")
    for what in runs[0]:
        each = [run[what] for run in runs]
        print_row(
            *[what, f"{np.median(each):.1f}", ", ".join(f"{one:.1f}" for one in each)],
            *[TARGET_SECONDS.get(what, 3), f"{plain[what]:.1f}" if plain else ""],
        )


if __name__ == "__main__":
    main()
