"""Fitting the process to where it runs: a pipe's encoding, a container's cores, and signals."""

import codecs
import gc
import io
import os
import signal
import sys
import threading
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from lesc_core.execution.cgroups import cpu_limit

SIGNS = {
    **{"−": "-", "–": "-", "—": "-", "×": "x", "·": "-", "±": "+/-", "°": " deg ", "→": "->"},
    **{"≤": "<=", "≥": ">=", "≈": "~", "∞": "inf", "√": "sqrt", "©": "(c)"},
    **{"‘": "'", "’": "'", "“": '"', "”": '"'},
}
THREAD_SETTINGS = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")


def spell_out_symbols() -> None:
    """Write θ₅ as theta5 where the encoding lacks it, as that of a pipe on Windows does."""
    codecs.register_error("lesc-spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="lesc-spell")


def share_cores() -> None:
    """Keep the libraries' own threads within the CPU quota. They read this when imported."""
    if "numpy" not in sys.modules and (cores := cpu_limit()) and cores < (os.cpu_count() or 1):
        for name in THREAD_SETTINGS:
            os.environ.setdefault(name, str(cores))


@contextmanager
def importing_for_good() -> Iterator[None]:
    """Spare what a new process imports from garbage collection, now and at its exit.

    None of it is garbage, and searching it again and again takes a tenth of a short command.
    """
    if "numpy" in sys.modules or not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def unwinding_when_stopped() -> Iterator[None]:
    """Let `kill`, a batch queue or a closed terminal end the work as Ctrl-C does.

    Unfinished files are then removed on the way out. A second signal ends the process at once.
    """

    def stop(number: int, frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        raise SystemExit(128 + number)

    def stop_again(ignored: Any) -> None:
        """Python drops an exit that is raised in a callback, as Numba's compiler has many."""
        if isinstance(code := getattr(ignored.exc_value, "code", None), int) and code - 128 in ours:
            signal.signal(code - 128, stop)
            threading.Timer(0.05, os.kill, (os.getpid(), code - 128)).start()
        else:
            report(ignored)

    known = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    is_main = threading.current_thread() is threading.main_thread()
    ours = [number for number in known if is_main and signal.getsignal(number) is signal.SIG_DFL]
    for number in ours:
        signal.signal(number, stop)
    report, sys.unraisablehook = sys.unraisablehook, stop_again
    try:
        yield
    finally:
        sys.unraisablehook = report
        for number in ours:
            signal.signal(number, signal.SIG_DFL)


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    parts = unicodedata.normalize("NFKD", error.object[error.start : error.end])
    return "".join(map(_spelled, parts)), error.end


def _spelled(character: str) -> str:
    name = unicodedata.name(character, "")
    if name.startswith("GREEK") and " LETTER " in name:
        return name.split()[-1].lower()
    if unicodedata.combining(character):
        return ""
    return SIGNS.get(character) or character.encode("ascii", "backslashreplace").decode()
