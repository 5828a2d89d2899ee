"""Keep other libraries' warnings from the user, who gets notes and errors in their place."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

_lock = threading.Lock()
_silence = ExitStack()
_depth = 0


@contextmanager
def quietly() -> Iterator[None]:
    """The filters belong to the process, so the last thread to leave restores them."""
    global _depth
    with _lock:
        if not _depth:
            _silence.enter_context(warnings.catch_warnings(action="ignore"))
        _depth += 1
    try:
        yield
    finally:
        with _lock:
            _depth -= 1
            if not _depth:
                _silence.close()
