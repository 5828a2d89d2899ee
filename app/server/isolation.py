"""Calls in a child process, because a damaged file can crash or hang the library that reads it."""

import logging
import multiprocessing
import os
import pickle
import select
import signal
import socket
import sys
import tempfile
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from lesc_core.errors import LescError, ReadError

log = logging.getLogger("lesc.reading")
T = TypeVar("T")

# Imported only on use, so that each child would spend a second on them. A missing one is skipped.
READERS_IMPORT = ("dask.array", "distributed", "h5py", "netCDF4", "scipy.stats")

if sys.platform == "win32":
    _CONTEXT = multiprocessing.get_context("spawn")
else:
    # Children fork from a clean process that has done the imports, never from the threaded server.
    _CONTEXT = multiprocessing.get_context("forkserver")
    _CONTEXT.set_forkserver_preload([f"{__package__}.sources", *READERS_IMPORT])


def isolated(call: Callable[[], T], scratch: Path, seconds: float, poll: Callable[[], None]) -> T:
    """The result of the picklable `call`. An exception from `poll` kills the child at once."""
    ours, theirs = socket.socketpair()
    child = _CONTEXT.Process(target=_answer, args=(call, theirs, scratch), daemon=True)
    with ours, ours.makefile("rb") as stream:
        with theirs:
            child.start()
        try:
            deadline = time.monotonic() + seconds
            while not select.select([ours], [], [], 0.1)[0]:
                poll()
                if time.monotonic() > deadline:
                    raise ReadError(
                        f"Reading took more than {seconds:g} s; check that the file is whole, "
                        "select less of it, or raise the server's max_read_seconds."
                    )
            result, error = pickle.load(stream)
        except (EOFError, ConnectionError, pickle.UnpicklingError):
            child.join(1)
            log.warning("the reader died with exit code %s", child.exitcode)
            raise ReadError(
                "The reader crashed on this file, which is probably damaged or too large; "
                "download or export it again."
            ) from None
        finally:
            child.kill()
            child.join()
    if error is not None:
        raise error
    return result


def _answer(call: Callable[[], Any], connection: socket.socket, scratch: Path) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # What a killed reader unpacked must land where its parent clears up.
    tempfile.tempdir = os.environ["TMPDIR"] = str(scratch)
    answer: tuple[Any, Exception | None]
    try:
        answer = call(), None
    except LescError as error:
        error.__cause__ = error.__context__ = None  # They may hold open files.
        answer = None, error
    except Exception as error:
        traceback.print_exc()
        problem = f"The reader failed on this file ({type(error).__name__}); export it again."
        answer = None, ReadError(problem)
    with connection.makefile("wb") as stream:
        pickle.dump(answer, stream, protocol=5)  # Streams large arrays without a copy.
