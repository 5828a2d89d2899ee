"""Browsers that click at once, for `benchmarks.server crowd`. A lost click says how far it got."""

import http.client
import json
import time
from contextlib import closing
from dataclasses import dataclass, field
from urllib.parse import urlsplit

import numpy as np
from playwright.sync_api import TimeoutError as BrowserTimeout
from scipy.ndimage import binary_erosion

from benchmarks.watching import sampling
from lesc_app.plots.projection import projection_of
from lesc_app.wording import labels

CLICK_EVERY_SECONDS = 4  # For each browser.
LOST_AFTER_SECONDS = 15
# Notes each stage of a click, from the press of the button until the page is idle on another site.
FOLLOW_CLICKS = """
const site = () => new URLSearchParams(location.search).get("site")
const note = (stage) => window.trail && (trail[stage] ??= (performance.now() - trail.start) / 1000)
window.WebSocket = class extends WebSocket {
  constructor(...given) {
    super(...given)
    this.addEventListener("close", () => note("closed"))
  }
  send(part) {
    if (/"(tap|doubletap|pressup)"/.test(part)) note("sent")
    super.send(part)
  }
}
addEventListener("pointerdown", ({ timeStamp }) => {
  const before = site()
  window.trail = { start: timeStamp }
  const timer = setInterval(() => {
    if (site() === before) return
    note("moved")
    if (document.documentElement.dataset.lesc !== "idle") return
    note("done")
    clearInterval(timer)
  }, 20)
}, true)
"""
WAITS = {
    "start": "the browser to see the press",
    "sent": "the map to send the click",
    "moved": "the server to take the new site",
    "done": "the site's numbers",
}


@dataclass
class Run:
    trails: list = field(default_factory=list)
    lost: list = field(default_factory=list)
    checks: list = field(default_factory=list)
    answers: list = field(default_factory=list)

    @property
    def seconds(self):
        return [trail["done"] for trail in self.trails]


def health(server):
    """The seconds that the health route takes, and the number of jobs that it reports."""
    start = time.perf_counter()
    with closing(http.client.HTTPConnection(urlsplit(server.url).netloc, timeout=120)) as link:
        link.request("GET", "/health")
        jobs = json.load(link.getresponse())["jobs"]
    return time.perf_counter() - start, jobs


def explore(server, tabs, methods, study, rounds, rng):
    """Each tab clicks random cells, in turn."""
    where, projection = study.grid.georeference, projection_of(study.grid.georeference)
    # Cells well inside the domain, so that a click a pixel off still lands on data.
    inside = np.argwhere(binary_erosion(study.domain, iterations=5))
    run, clicked = Run(), {}

    def collect(tab, method):
        try:
            trail = tab.page.wait_for_function(
                "window.trail?.done && trail", polling=50, timeout=1000 * LOST_AFTER_SECONDS
            )
        except BrowserTimeout:
            run.lost.append(what_is_awaited(server, tab))
        else:
            run.trails.append(trail.json_value())
            text = tab.text("site-numbers") + tab.text("site-rarer")
            run.answers.append((method, clicked[tab], tab.link["site"], text))

    with sampling(lambda: health(server)) as run.checks:
        for _ in range(rounds):
            for tab, method in zip(tabs, methods, strict=True):
                due = time.monotonic() + CLICK_EVERY_SECONDS / len(tabs)
                if tab in clicked:
                    collect(tab, method)
                # A click on the site itself would change nothing, and look lost.
                away = np.abs(inside - _cell_of(study, tab.link["site"])).max(axis=1) > 2
                clicked[tab] = cell = tuple(rng.choice(inside[away]))
                tab.page.evaluate("window.trail = null")
                tab.click_map("theta", *projection.project(where.lon[cell], where.lat[cell]))
                time.sleep(max(due - time.monotonic(), 0))
        for tab, method in zip(tabs, methods, strict=True):
            collect(tab, method)
    return run


def what_is_awaited(server, tab):
    trail = tab.page.evaluate("window.trail") or {}
    stage = next((words for name, words in WAITS.items() if name not in trail), "the benchmark")
    state = tab.page.evaluate("document.documentElement.dataset.lesc")
    messages = tab.page.get_by_role("alert").all_inner_texts()
    return (
        f"After {LOST_AFTER_SECONDS} s a click still waited for {stage}. The page was {state}, "
        f"with the messages {messages}; the server had {health(server)[1]} jobs. "
        f"Seconds to each stage: {_stages(trail)}."
    )


def slowest_click(run):
    return f"The slowest click, in seconds: {_stages(max(run.trails, key=lambda t: t['done']))}."


def _stages(trail):
    return ", ".join(f"{name} {seconds:.2f}" for name, seconds in trail.items() if name != "start")


def wrong_answers(study, run):
    """How many clicks got another cell, or other numbers than the library's."""
    wrong = 0
    for method, clicked, position, text in run.answers:
        cell = _cell_of(study, position)
        intervals = (labels.format_interval(study.site(method, cell), n) for n in ("theta", "beta"))
        is_elsewhere = np.abs(np.subtract(clicked, cell)).max() > 1
        wrong += bool(is_elsewhere or any(interval not in text for interval in intervals))
    return wrong


def _cell_of(study, position):
    return study.locate(*map(float, position.split(",")))
