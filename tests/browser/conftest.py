"""A served app and a browser tab that fails its test on console errors and outside requests."""

import os

import pytest

from lesc_app.server import kernels
from lesc_core.execution.progress import silent
from tests.app.views.fields import write_fields
from tests.browser.driver import PATIENCE_SECONDS, Server, Tab, find_chromium, launch
from tests.browser.reference import Reference


@pytest.fixture(scope="session", autouse=True)
def has_chromium():
    if find_chromium() is None:
        reason = "there is no Chromium on PATH, so the browser tests cannot run"
        (pytest.fail if os.environ.get("LESC_REQUIRE_BROWSER") == "1" else pytest.skip)(reason)


@pytest.fixture(scope="session", autouse=True)
def compiled_kernels(has_chromium):
    """Site and Diagnostics need nearly all of them, and compiling may outlast a test's patience."""
    if not kernels.are_compiled():
        kernels.compile_all(silent)


@pytest.fixture(scope="module")
def browser():
    """One for each file: Playwright holds the thread's event loop, which other tests need."""
    from playwright.sync_api import expect, sync_playwright

    with sync_playwright() as playwright:
        expect.set_options(timeout=PATIENCE_SECONDS * 1000 / 3)
        yield launch(playwright.chromium)


@pytest.fixture(scope="session")
def data_folder(tmp_path_factory):
    return write_fields(tmp_path_factory.mktemp("data"))


@pytest.fixture(scope="session")
def app(data_folder, tmp_path_factory):
    """One server for all tests that need nothing special. It opens on heat.nc."""
    # Nothing listens on port 1, so the online sample is as unreachable as without internet.
    env = {"LESC_ONLINE_SAMPLE_URL": "http://127.0.0.1:1/air_temperature.nc"}
    server = Server(tmp_path_factory.mktemp("app"), data_folder / "heat.nc", data_folder, env=env)
    yield server
    server.stop()
    assert "Traceback" not in server.log, server.log


@pytest.fixture
def serve(tmp_path):
    """Starts `lesc serve` with these arguments; servers of one test share their state folder."""
    servers = []

    def start(*arguments, env=None):
        servers.append(Server(tmp_path / "server", *arguments, env=env))
        return servers[-1]

    yield start
    for server in servers:
        server.stop()


@pytest.fixture
def open_tab(browser):
    """Makes a tab, and opens `url` in it if given."""
    tabs = []

    def open_url(url=None, **size):
        tabs.append(Tab(browser, **size))
        return tabs[-1].open(url) if url else tabs[-1]

    yield open_url
    faults = [fault for tab in tabs for fault in tab.faults]
    for tab in tabs:
        tab.close()
    assert not faults


@pytest.fixture(scope="session")
def reference(data_folder):
    """The library's view of heat.nc."""
    return Reference(data_folder / "heat.nc")
