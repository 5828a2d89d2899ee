"""Calls in a child process, because a damaged file can crash or hang the library that reads it."""

import logging
import multiprocessing
import pickle
import socket
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from lesc_core.errors import ReadError

from .forker import Forker, answer

log = logging.getLogger("lesc.reading")

POLL_SECONDS = 0.1
CAN_FORK = sys.platform != "win32"
# Children fork from a clean process that has done the imports, never from the threaded server.
FORKER = Forker()


def get_ready() -> None:
    """Start the readers' process, for a file that is about to be read. It takes 300 MB."""
    if CAN_FORK:
        with suppress(OSError):  # The first read tries again, and says what is wrong.
            FORKER.start()


def isolated[T](
    call: Callable[[], T], scratch: Path, seconds: float, poll: Callable[[], None]
) -> T:
    """The result of the picklable `call`. An exception from `poll` kills the child at once.

    The call must not use the network: macOS can crash a forked child that looks up its proxies.
    """
    deadline = time.monotonic() + seconds

    def wait_for(connection: socket.socket) -> None:
        while not _is_readable(connection):
            poll()
            if time.monotonic() > deadline:
                raise ReadError(
                    f"Reading took more than {seconds:g} s; check that the file is whole, "
                    "select less of it, or raise the server's max_read_seconds."
                )

    with ExitStack() as stack:
        try:
            ours, theirs = map(stack.enter_context, socket.socketpair())
            start = FORKER.child if CAN_FORK else _spawned
            stack.enter_context(start(theirs))
            wait_for(ours)
            if not ours.recv(1):
                raise ConnectionError("it ended at once")
        except OSError as failure:
            log.error("no reader could be started: %s", failure)
            raise ReadError(
                "The server could not start its reader; try again, or tell whoever runs it."
            ) from None
        try:
            ours.sendall(pickle.dumps((call, scratch)))
            wait_for(ours)
            result, error = pickle.load(stack.enter_context(ours.makefile("rb")))
        except EOFError, ConnectionError, pickle.UnpicklingError:
            log.warning("a reader ended without an answer")
            raise ReadError(
                "The reader crashed on this file, which is probably damaged or too large; "
                "download or export it again."
            ) from None
    if error is not None:
        raise error
    return result


@contextmanager
def _spawned(connection: socket.socket) -> Iterator[None]:
    child = multiprocessing.get_context("spawn").Process(
        target=answer, args=(connection,), daemon=True
    )
    with connection:
        child.start()
    try:
        yield
    finally:
        child.kill()
        child.join()


def _is_readable(connection: socket.socket) -> bool:
    """Not by `select.select`, which fails on descriptors above 1,023."""
    connection.settimeout(POLL_SECONDS)
    try:
        connection.recv(1, socket.MSG_PEEK)
    except TimeoutError:
        return False
    finally:
        connection.settimeout(None)
    return True
