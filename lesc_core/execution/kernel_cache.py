"""Numba's cache of compiled kernels, keyed on all their sources and proof against damage.

A kernel's machine code holds that of the kernels which it calls, but Numba watches only its own
file. These classes build on Numba's private ones, which is why its version has an upper bound.
"""

import hashlib
import pickle
import re
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching
from numba.core.runtime import rtsys

_HOLDS_KERNELS = re.compile(rb"^(@\w*kernel\b|(from|import) numba\b)", re.MULTILINE)


def kernel_sources() -> list[Path]:
    """The library's files that hold kernels, or the parts and options that they are built with."""
    sources = sorted(Path(__file__).parents[1].rglob("*.py"), key=Path.as_posix)
    return [path for path in sources if _HOLDS_KERNELS.search(path.read_bytes())]


@cache
def kernels_digest() -> str:
    """Changes whenever any of the `kernel_sources` does."""
    return hashlib.sha256(b"".join(path.read_bytes() for path in kernel_sources())).hexdigest()


class KernelCache(caching.FunctionCache):
    """One kernel's cache."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # Its own stamp serves a plug-in, whose file is not among the library's.
        stamp = self._impl.locator.get_source_stamp(), kernels_digest()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba would first import its whole compiler, which takes longer than a small map.
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


class _ForgivingFiles(caching.IndexDataCacheFile):
    """Numba's files as they are, but what cannot be read counts as not compiled yet."""

    def save(self, key: Any, data: Any) -> None:
        with suppress(OSError):  # A full disk costs only the time to compile again.
            super().save(key, data)

    # Unpickling a damaged file can raise anything.
    def _load_index(self) -> dict[Any, str]:
        with suppress(Exception):
            return super()._load_index()
        return {}

    def _load_data(self, name: str) -> Any:
        with suppress(Exception):
            return super()._load_data(name)
        return None


class _CheckedFiles(_ForgivingFiles):
    """Each file of code has a checksum, and says which sources and arguments it was made for."""

    def save(self, key: Any, data: Any) -> None:
        payload = self._dump((self._source_stamp, key, data))
        super().save(key, (zlib.crc32(payload), payload))

    def load(self, key: Any) -> Any:
        match super().load(key):
            case int(checksum), bytes(payload) if checksum == zlib.crc32(payload):
                # Numba writes the index first, so a kill can leave it pointing at older code.
                stamp, own_key, data = pickle.loads(payload)
                return data if (stamp, own_key) == (self._source_stamp, key) else None
        return None


def forgive_damage() -> None:
    """From now on, have other libraries' kernels compiled again too if their files are damaged."""
    vars(caching)["IndexDataCacheFile"] = _ForgivingFiles
