"""The real routes around a one-line page, in a process of their own that starts in seconds.

Run as a module with settings as JSON, it prints its address and serves.
"""

import asyncio
import html
import json
import re
import subprocess
import sys
import time
from pathlib import Path

import requests

ROOT = Path(__file__).resolve().parents[3]
PASSWORDS = {"ada": "first secret", "bob": "second secret"}


class Server:
    def __init__(self, **settings):
        self.settings = settings
        self.state = Path(settings["state_dir"])
        self.start()

    def start(self):
        command = [sys.executable, "-m", __name__, json.dumps(self.settings, default=str)]
        self.process = subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True)
        self.url = self.process.stdout.readline().strip()
        assert self.url, "the server did not start"

    def kill(self):
        self.process.kill()
        self.process.communicate()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.kill()

    def client(self, user=None):
        session = requests.Session()
        session.trust_env = False
        if user:
            form = {"username": user, "password": PASSWORDS[user]}
            answer = session.post(f"{self.url}login", form, allow_redirects=False)
            assert answer.status_code == 302
        return session

    def upload(self, client, *files):
        return client.put(f"{self.url}upload", files=[("file", file) for file in files])

    def scratch_bytes(self):
        return sum(path.stat().st_size for path in self.state.glob("scratch/*/files/*"))


def wait_for(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)


def shown(response):
    return json.loads(html.unescape(re.search(r"<title>(.*)</title>", response.text)[1]))


def page(visit):
    """Its title lists what the visit may see. With ?work it waits on a job that never ends."""
    import panel as pn

    def endless(progress):
        while True:
            progress(0.5, "Working")
            time.sleep(0.01)

    async def work():
        await visit.run(endless, key="endless")

    assert "bug" not in visit.query
    if "work" in visit.query:
        pn.state.execute(work)
    uploads = [entry.id for entry in visit.datasets() if entry.kind == "upload"]
    title = json.dumps({"user": visit.user, "uploads": uploads, **visit.query})
    pn.pane.Str("page").server_doc(pn.state.curdoc, title)


async def main(settings):
    from tornado.netutil import bind_sockets

    from lesc_app.server.settings import Settings
    from lesc_app.server.web import WebApplication
    from lesc_app.server.workspace import Workspace

    settings = Settings.from_mapping(settings)
    sockets = bind_sockets(0, "127.0.0.1")
    WebApplication(Workspace(settings), page).accept(sockets)
    print(f"http://127.0.0.1:{sockets[0].getsockname()[1]}{settings.prefix}/", flush=True)
    await asyncio.sleep(600)


if __name__ == "__main__":
    asyncio.run(main(json.loads(sys.argv[1])))
