"""What a visitor waits for around the kernels: the server's start, and a long map on the page.

    python -m benchmarks.waits start        a server that has run before, on the simulated sample
    python -m benchmarks.waits map FILE     θ₃ of a file: in the library, on the page, and there
                                            beside four busy programs

Each figure is a median, and each run takes its floor anew. Run `lesc compile` first.
"""

import argparse
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing, contextmanager, suppress
from http.client import HTTPConnection
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import sync_playwright

from benchmarks.baseline import seconds
from benchmarks.speed import print_header, print_row
from lesc_core import Method, Study, coefficient_named, open_field
from tests.browser.driver import IS_SETTLED, Server, Tab, launch

IMPORTS = "import panel, panel_material_ui, geoviews, datashader, xarray"
BUSY_PROGRAMS = 4
REST_SECONDS = 5


@contextmanager
def running(*arguments):
    """A Python process in this one's session, so that Linux shares the cores thread by thread."""
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL) as process:
        try:
            yield psutil.Process(process.pid)
        finally:
            process.terminate()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_for_answer(server, port):
    while server.status() != psutil.STATUS_ZOMBIE:
        with suppress(ConnectionError), closing(HTTPConnection("127.0.0.1", port)) as link:
            link.request("GET", "/")
            return link.getresponse().read()
        time.sleep(0.02)
    raise SystemExit("The server did not start.")


def settle(tab, **link):
    """`Tab.settle` looks at every frame, which keeps a waiting browser drawing."""
    tab.page.wait_for_function(IS_SETTLED, arg=link, polling=50, timeout=600_000)


def memory_at_rest(server):
    """Resident gigabytes, once it and its children have been idle for a while."""

    def total(measure):
        return sum(map(measure, [server, *server.children(recursive=True)]))

    before = -np.inf
    while (now := total(lambda one: sum(one.cpu_times()[:4]))) - before > 0.05 * REST_SECONDS:
        before = now
        time.sleep(REST_SECONDS)
    return total(lambda one: one.memory_info().rss) / 1e9


def one_start(browser, folder):
    floor = seconds(lambda: subprocess.run([sys.executable, "-c", IMPORTS], check=True))
    port = free_port()
    flags = [f"--port={port}", f"--state-dir={folder}", "--log-level=warning"]
    with closing(Tab(browser)) as tab:
        began = time.perf_counter()
        with running("-m", "lesc_app.cli", "serve", *flags) as server:
            wait_for_answer(server, port)
            answer = time.perf_counter() - began
            tab.page.goto(f"http://127.0.0.1:{port}/", wait_until="commit")
            settle(tab)
            return floor, answer, time.perf_counter() - began, memory_at_rest(server)


def start(browser, folder, options):
    one_start(browser, folder)
    runs = [one_start(browser, folder) for _ in range(options.runs)]
    floor, answer, first_map, memory = np.transpose(runs)
    return [
        ("importing the page's libraries, s", floor, ""),
        ("the address answers, s", answer, 2),
        ("the first map, s", first_map, ""),
        ("the first map ÷ importing", first_map / floor, 2.5),
        ("memory at rest, with children, GB", memory, 1.2),
    ]


def on_the_page(tab, busy_programs):
    """From choosing θ₃ to its finished map."""
    with ExitStack() as stack:
        for _ in range(busy_programs):
            stack.enter_context(running("-c", "while True: pass"))
        tab.press("Measure", "combobox")
        (item := tab.control("menuitem", coefficient_named("theta3").title)).hover()
        began = time.perf_counter()
        item.click()
        settle(tab, coefficient="theta3")
        return time.perf_counter() - began


def long_map(browser, folder, options):
    field, method = open_field(options.file), Method("theta3")
    Study(field[:200]).map(method)  # Loads the kernels.
    with closing(Tab(browser)) as tab:
        server = Server(folder, options.file)
        try:

            def page(seed, busy_programs):
                tab.open(server.link(seed=seed))  # A new seed, so that no map is cached.
                memory_at_rest(psutil.Process(server.process.pid))
                return on_the_page(tab, busy_programs)

            def library(seed):
                study = Study(field)
                study.sets(method)  # The page has them too, from its first map.
                return seconds(study.map, method.replace(seed=seed))

            runs = [
                (library(seed), page(seed, 0), page(seed + 1, options.busy))
                for seed in range(1, 2 * options.runs, 2)
            ]
        finally:
            server.stop()
    own, alone, beside = np.transpose(runs)
    return [
        ("θ₃ in the library, s", own, ""),
        ("on the page, s", alone, ""),
        ("on the page ÷ in the library", alone / own, 1.3),
        (f"beside {options.busy} busy programs, s", beside, ""),
        ("beside them ÷ alone", beside / alone, 6),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=3)
    parts = parser.add_subparsers(required=True)
    parts.add_parser("start").set_defaults(part=start)
    (of_map := parts.add_parser("map")).set_defaults(part=long_map)
    of_map.add_argument("file", type=Path)
    of_map.add_argument("--busy", type=int, default=BUSY_PROGRAMS)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        rows = options.part(launch(playwright.chromium), Path(folder), options)
    print_header("wait", "median", "each run", "target")
    for name, each, target in rows:
        print_row(name, f"{np.median(each):.2f}", ", ".join(f"{one:.2f}" for one in each), target)


if __name__ == "__main__":
    main()
