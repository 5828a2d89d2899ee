"""Asking a service politely and stubbornly: paced, timed out, retried, and never led elsewhere."""

import random
import re
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from importlib.metadata import version
from pathlib import Path
from typing import BinaryIO, TypeVar
from urllib.parse import urljoin, urlsplit

import requests

from ..execution.progress import Progress
from .options import Connection
from .orders import BadAnswer

T = TypeVar("T")

CONNECT_SECONDS = 20.0
POLL_SECONDS = 0.1
LONGEST_BACK_OFF = 60.0
LONGEST_RETRY_AFTER = 900.0
# An answer that trickles in more slowly than this would never time out by itself.
LEAST_BYTES_A_SECOND = 10_000
# The answer to an order may be this much larger than twice its expected size.
SPARE_BYTES = 200_000_000

# When each origin may next be asked, by any fetch of this process.
_next_turn: dict[str, float] = {}
_lock = threading.Lock()


class Unreachable(BadAnswer):
    """No connection was made."""


class Refused(BadAnswer):
    """An answer that asking again would not change."""


class Missing(BadAnswer):
    """The service says that it has no such data."""


# A fault of these kinds is seldom gone a moment later.
MOST_ATTEMPTS: dict[type, int] = {Refused: 1, Missing: 2, Unreachable: 3}


class Client:
    """It follows a redirect only within the origin asked, unless `roaming`."""

    def __init__(self, connection: Connection, roaming: bool = False) -> None:
        self._connection = connection
        self._roaming = roaming
        self._has_connected = False

    def get(
        self, url: str, size: int, draft: Path, read: Callable[[Path], T], progress: Progress
    ) -> T:
        """What `read` makes of the answer, which is about `size` bytes and is saved at `draft`.

        `read` raises `BadAnswer` to have it asked for again. The last such fault is raised.
        """
        origin, attempt, stage = _origin(url), 0, ""
        while True:
            attempt += 1
            self._wait_for_turn(origin, stage, progress)
            try:
                self._download(url, size, draft, progress)
                return read(draft)
            except BadAnswer as fault:
                most = MOST_ATTEMPTS.get(type(fault), attempt + 1)
                if isinstance(fault, Unreachable) and self._has_connected:
                    most = attempt + 1  # There is a network, so the service may be restarting.
                if attempt >= min(most, self._connection.attempts):
                    raise
                back_off = min(self._connection.pause * 2 ** min(attempt, 20), LONGEST_BACK_OFF)
                delay = _hold(origin, back_off * random.uniform(1, 1.25))
                stage = f"{fault}; trying again in {delay:.0f} s"

    def _wait_for_turn(self, origin: str, stage: str, progress: Progress) -> None:
        while True:
            with _lock:
                if (left := _next_turn.get(origin, 0) - time.monotonic()) <= 0:
                    _next_turn[origin] = time.monotonic() + self._connection.pause
                    return
            progress(0.0, stage)
            time.sleep(min(left, POLL_SECONDS))

    def _download(self, url: str, size: int, draft: Path, progress: Progress) -> None:
        """A thread waits on the network, so that `progress` can cancel at any moment.

        Closing the file is what stops a thread that was left behind.
        """
        done: Future[None] = Future()

        def receive() -> None:
            try:
                self._receive(url, file, 2 * size + SPARE_BYTES)
                done.set_result(None)
            except Exception as error:
                done.set_exception(error)

        started = time.monotonic()
        with draft.open("wb") as file:
            progress(0.0, "")
            threading.Thread(target=receive, name="lesc-download", daemon=True).start()
            while not wait([done], POLL_SECONDS).done:
                progress(min(file.tell() / size, 1), "")
                allowed = 2 * self._connection.timeout + file.tell() / LEAST_BYTES_A_SECOND
                if time.monotonic() - started > allowed:
                    raise BadAnswer("the answer came too slowly")
            done.result()

    def _receive(self, url: str, file: BinaryIO, most_bytes: int) -> None:
        timeout = self._connection.timeout
        try:
            with (
                _Session(self._roaming) as session,
                session.get(
                    url, stream=True, timeout=(min(timeout, CONNECT_SECONDS), timeout)
                ) as response,
            ):
                self._has_connected |= response.status_code != 407
                _check_status(response)
                for chunk in response.iter_content(1 << 16):
                    file.write(chunk)
                    if file.tell() > most_bytes:
                        raise Refused("the answer was far larger than the data asked for")
        except (requests.RequestException, ValueError) as error:
            raise _fault_of(error, timeout) from None


class _Session(requests.Session):
    """Takes proxies and certificates from the environment, as every `requests` session does."""

    def __init__(self, roaming: bool) -> None:
        super().__init__()
        self._roaming = roaming
        self.max_redirects = 5
        self.headers["User-Agent"] = f"lesc/{version('lesc')}"

    def get_redirect_target(self, resp: requests.Response) -> str | None:
        target = super().get_redirect_target(resp)
        if target and not self._roaming:
            here, there = _origin(resp.url), _origin(urljoin(resp.url, target))
            if there not in (here, here.replace("http://", "https://")):
                resp.close()
                raise Refused(f"it redirected to another host, {there[:80]}, which is never asked")
        return target


def _origin(url: str) -> str:
    parts = urlsplit(url.lower())
    usual_port = ":443" if parts.scheme == "https" else ":80"
    return f"{parts.scheme}://{parts.netloc.removesuffix(usual_port)}"


def _hold(origin: str, seconds: float) -> float:
    """Let nobody ask the origin for this long. Gives the whole wait, which may be longer."""
    with _lock:
        now = time.monotonic()
        _next_turn[origin] = max(_next_turn.get(origin, 0), now + seconds)
        return _next_turn[origin] - now


def _check_status(response: requests.Response) -> None:
    if (status := response.status_code) == 200:
        return
    cause = f"status {status} {response.reason or ''}"[:60].strip()
    if status in (400, 404, 410):
        raise Missing(cause)
    if status == 407:
        raise Unreachable("the proxy wants a login")
    delay = _retry_after(response.headers.get("Retry-After", "").strip())
    if delay > LONGEST_RETRY_AFTER:
        raise Refused(f"{cause}, and it asks for a wait of {delay / 60:,.0f} minutes")
    _hold(_origin(response.url), delay)
    raise BadAnswer(cause)


def _retry_after(text: str) -> float:
    """The header's seconds, or those until its date."""
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", text):
        return float(text)
    try:
        date = parsedate_to_datetime(text)
    except ValueError:
        return 0.0
    return (date.replace(tzinfo=date.tzinfo or UTC) - datetime.now(UTC)).total_seconds()


def _fault_of(error: Exception, timeout: float) -> BadAnswer:
    """In our own words, because the library's may hold a proxy's password."""
    kinds, text = requests.exceptions, str(error)
    if isinstance(error, kinds.ProxyError | kinds.InvalidProxyURL | kinds.InvalidSchema):
        return Unreachable("the proxy could not be used")
    if "CERTIFICATE_VERIFY_FAILED" in text:
        return Unreachable(
            "its certificate is not trusted; REQUESTS_CA_BUNDLE names those that are"
        )
    # Only a failure to connect is wrapped in urllib3's MaxRetryError, which has a reason.
    if isinstance(error, kinds.ConnectionError) and hasattr(error.args[0], "reason"):
        return Unreachable("its name is unknown" if "NameResolution" in text else "no connection")
    if isinstance(error, kinds.Timeout) or "timed out" in text:
        return BadAnswer(f"it was silent for {timeout:g} s")
    if isinstance(error, kinds.TooManyRedirects | ValueError):
        return Refused("its address or a redirect leads nowhere")
    return BadAnswer("the answer was cut short")
