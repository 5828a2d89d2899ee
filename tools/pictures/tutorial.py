"""The page as the README shows it, and what the tutorial's steps give."""

import json
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.browser.driver import Server, Tab, launch
from tests.docs.pages import ROOT, commands

SETTINGS = """[[datasets]]
id = "era5"
path = {path}
title = "ERA5"
credit = "Contains modified Copernicus Climate Change Service information 2026"
land = true
detrend = "linear"
"""


def take_screenshots(era5: Path, folder: Path) -> None:
    (folder / "lesc.toml").write_text(SETTINGS.format(path=json.dumps(str(era5))), "utf-8")
    server = Server(folder / "server", "--config", folder / "lesc.toml")
    try:
        with sync_playwright() as playwright:
            tab = Tab(launch(playwright.chromium))
            tab.open(server.link(dataset="era5", coefficient="footprint", site="8.68,50.11"))
            _shoot(tab, folder / "dashboard.png")
            tab.open(server.link(dataset="simulated-wide", coefficient="footprint"))
            _shoot(tab, folder / "tutorial-maps.png")
            tab.go("Events", "events")
            _shoot(tab, folder / "tutorial-events.png")
    finally:
        server.stop()


def _shoot(tab: Tab, path: Path) -> None:
    tab.page.mouse.move(0, 0)
    tab.page.get_by_text("Measuring the spread").wait_for(state="hidden")
    tab.page.wait_for_timeout(2000)  # for the cards to fade in
    tab.settle().page.screenshot(path=path)


def draw_figure(folder: Path) -> None:
    for arguments in commands(ROOT / "docs" / "tutorial.md"):
        arguments = [word.replace("paris.pdf", "tutorial-figure.png") for word in arguments]
        subprocess.run([sys.executable, "-m", "lesc_app.cli", *arguments], cwd=folder, check=True)
