"""Runs `lesc serve` and uses its page as a person would. The Feel benchmark shares this."""

import os
import re
import shutil
import subprocess
import sys
import threading
from pathlib import Path
from urllib.parse import parse_qsl, urlencode, urlsplit

CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PATIENCE_SECONDS = 180
VIEWS = {"Spread": "Maps", "Bounds": "Maps", "Diagnostics": "Data", "Theory": "Learn"}
VIEWS |= {"Rank models": "Compare", "Many futures": "Compare"}
VIEWS |= {"Trend": "Region", "How often": "Region"}
ROLES = "button", "combobox", "textbox", "switch", "checkbox", "tab"
IS_SETTLED = """(wanted) => {
  const query = new URLSearchParams(location.search)
  const isIdle = document.documentElement.dataset.lesc === "idle"
  return isIdle && document.fonts.status === "loaded" && Object.entries(wanted).every(
    ([name, value]) => value === true ? query.has(name) : query.get(name) === value)
}"""
FOLLOW = "(query) => { history.pushState(null, '', query); dispatchEvent(new Event('popstate')) }"
SOURCE = """(name) => Object.fromEntries(
  Object.entries(Bokeh.documents[0].get_model_by_name(name).data).map(([key, column]) =>
    [key, Array.from(column, (item) => ArrayBuffer.isView(item) ? Array.from(item) : item)]))"""
# A map is laid out a frame or two after its screen is shown.
SCREEN_POINT = """async ([name, x, y]) => {
  for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame)
  const view = Bokeh.index.find_one(Bokeh.documents[0].get_model_by_name(name))
  view.el.scrollIntoView({block: "nearest"})
  const box = view.el.getBoundingClientRect()
  return [box.left + view.frame.x_scale.compute(x), box.top + view.frame.y_scale.compute(y)]
}"""
VIEW = """(name) => {
  const {x_range, y_range} = Bokeh.documents[0].get_model_by_name(name)
  return [x_range.start, y_range.start, x_range.end, y_range.end]
}"""
COLOUR_CODE = """([name, x, y]) => {
  const data = Bokeh.documents[0].get_model_by_name(`${name}-image`).data
  const [rows, columns] = data.image[0].shape
  const row = Math.floor((y - data.y[0]) / data.dh[0] * rows)
  return data.image[0][row * columns + Math.floor((x - data.x[0]) / data.dw[0] * columns)]
}"""
DATA_AREA = """(name) => {
  const find = (name) => Bokeh.documents[0].get_model_by_name(name)
  const [plot, { x, y, dw, dh }] = [find(name), find(`${name}-image`).data]
  const shown = (from, size, { start, end }) =>
    (Math.min(from[0] + size[0], end) - Math.max(from[0], start)) / (end - start)
  const share = shown(x, dw, plot.x_range) * shown(y, dh, plot.y_range)
  return share * plot.inner_width * plot.inner_height
}"""
ILLEGIBLE = Path(__file__).with_name("legibility.js").read_text("utf-8")


def find_chromium():
    names = ("chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


def launch(chromium, *flags):
    return chromium.launch(executable_path=find_chromium(), args=[*CHROMIUM_FLAGS, *flags])


class Server:
    """A `lesc serve` process on a free loopback port, with its state and log in `folder`.

    `checkout` is another copy of the project, with its own .venv, to run in place of this one.
    """

    def __init__(self, folder, *arguments, env=None, checkout=None):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.log_path = folder, folder / "server.log"
        python = checkout / ".venv" / "bin" / "python" if checkout else sys.executable
        command = [python, "-m", "lesc_app.cli", "serve", "--port", "0"]
        with self.log_path.open("w") as log:
            self.process = subprocess.Popen(
                [*command, *map(str, arguments)],
                env=os.environ | {"LESC_STATE_DIR": str(folder / "state")} | (env or {}),
                cwd=checkout,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
            )
        deadline = threading.Timer(PATIENCE_SECONDS, self.process.kill)
        deadline.start()
        announcement = re.search(r"http\S+", self.process.stdout.readline())
        deadline.cancel()
        if announcement is None:
            self.stop()
            raise RuntimeError(f"The server did not start:\n{self.log}")
        self.url = announcement.group()

    @property
    def log(self):
        return self.log_path.read_text()

    def link(self, **parameters):
        return f"{self.url}?{urlencode(parameters)}" if parameters else self.url

    def stop(self):
        self.process.terminate()
        try:
            self.process.wait(20)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        self.process.stdout.close()


class Tab:
    """A browser tab. `faults` collects console errors and requests that leave this machine."""

    def __init__(self, browser, width=1440, height=900, **device):
        self.context = browser.new_context(viewport={"width": width, "height": height}, **device)
        self.context.set_default_timeout(PATIENCE_SECONDS * 1000 / 3)
        self.page = self.context.new_page()
        self.faults = []
        self.page.on("console", lambda m: m.type == "error" and self.faults.append(m.text))
        self.page.on("pageerror", lambda error: self.faults.append(error.stack or str(error)))
        self.page.on("request", self._check_request)
        self.page.on("websocket", self._check_request)

    def _check_request(self, request):
        address = urlsplit(request.url)
        if address.scheme not in ("data", "blob") and address.hostname != "127.0.0.1":
            self.faults.append(f"Outside request: {request.url}")

    def open(self, url):
        self.page.goto(url, wait_until="commit")
        return self.settle()

    def follow(self, **link):
        """Go to another view as Back does, which is far quicker than loading it."""
        self.page.evaluate(FOLLOW, "?" + urlencode(link))
        return self.settle()

    def settle(self, **link):
        """Wait until no work is left and the address has these values (True: any, None: none)."""
        self.page.wait_for_function(IS_SETTLED, arg=link)
        return self

    @property
    def link(self):
        return dict(parse_qsl(urlsplit(self.page.evaluate("location.href")).query))

    def pane(self, name):
        """The content of the visible text pane with this class."""
        return self.page.locator(f".{name} > div:visible").first

    def text(self, name):
        return self.pane(name).inner_text()

    def unfolded(self, name):
        """A pane's text with its details, which stay open."""
        for summary in self.pane(name).locator("details:not([open]) > summary").all():
            summary.click()
        return self.text(name)

    def resize(self, width, height):
        self.page.set_viewport_size({"width": width, "height": height})
        return self

    def illegible(self, must_fit=False):
        """Each text that is clipped, covered or overflowing; with `must_fit`, or needs a scroll."""
        return self.page.evaluate(ILLEGIBLE, {"mustFit": must_fit})

    def controls(self, within):
        """Each control of a part of the page as a screen reader has it: its role and its name."""
        lines = self.page.locator(within).aria_snapshot().splitlines()
        entries = (line.strip(" -'").partition(" ") for line in lines)
        return [(role, name) for role, _, name in entries if role.rstrip(":") in ROLES]

    def data_area(self, map_name):
        """The pixels of the box around the data that a map shows."""
        return self.page.evaluate(DATA_AREA, map_name)

    def rows(self, name):
        """The cells of the table in a pane."""
        rows = self.pane(name).locator("tbody tr")
        rows.first.wait_for()
        return rows.evaluate_all("(rows) => rows.map((r) => [...r.cells].map((c) => c.innerText))")

    def control(self, role, label):
        name = re.compile(rf"^\s*{re.escape(label)}")
        found = self.page.get_by_role(role, name=name)
        if role == "menuitem":  # Material 0.17 calls the items of a Select options.
            found = found.or_(self.page.get_by_role("option", name=name))
        return found.first

    def choose(self, label, option):
        self.control("combobox", label).click()
        self.control("menuitem", option).click()
        self.page.locator(".MuiPopover-root").wait_for(state="detached")

    def type(self, label, text, role="textbox"):
        field = self.control(role, label)
        field.fill(text)
        field.press("Enter")

    def press(self, label, role="button"):
        self.control(role, label).click()

    def go(self, label, screen):
        """Open a screen by its tab, its view within a tab, or its button in the header."""
        if label in VIEWS:
            self.press(VIEWS[label], "tab")
        self.press(label, "button" if label in ("Export", "Present") else "tab")
        return self.settle(screen=None if screen == "maps" else screen)

    def upload(self, *paths):
        self.page.get_by_label("Upload your data").set_input_files(list(paths))

    def download(self, label):
        with self.page.expect_download() as started:
            self.press(label)
        return started.value

    def source(self, name):
        """The columns of the named Bokeh data source, as the browser holds them."""
        return self.page.evaluate(SOURCE, name)

    def view(self, map_name):
        return self.page.evaluate(VIEW, map_name)

    def point(self, map_name, x, y):
        """Where in the window a map draws these map coordinates."""
        return self.page.evaluate(SCREEN_POINT, [map_name, float(x), float(y)])

    def colour_code(self, map_name, x, y):
        return self.page.evaluate(COLOUR_CODE, [map_name, float(x), float(y)])

    def click_map(self, map_name, x, y):
        self.page.mouse.click(*self.point(map_name, x, y))

    def hover_map(self, map_name, x, y):
        """Point at a place and return what the map then says about it."""
        self.page.mouse.move(0, 0)
        says = "(name) => Bokeh.documents[0].get_model_by_name(name).data.text[0]"
        self.page.wait_for_function(f"(name) => !({says})(name)", arg=f"{map_name}-readout")
        self.page.mouse.move(*self.point(map_name, x, y))
        return self.page.wait_for_function(says, arg=f"{map_name}-readout").json_value()

    def close(self):
        self.context.close()
