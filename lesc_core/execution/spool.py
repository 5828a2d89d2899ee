"""What is too large to hold goes to temporary files, which no other process can open."""

import math
import mmap
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.typing import DTypeLike

from ..errors import LimitError

IN_MEMORY_BYTES = 64 * 2**20
ZEROS_BYTES = 2**22

pickled_as: ContextVar[Callable[[Any], tuple[Any, ...]]] = ContextVar("pickled_as")
"""If set, gives the `__reduce__` of a large spool, in place of all its bytes."""


class Spool:
    """Bytes that are only added to, and move to a file once large. Threads may share it."""

    def __init__(self, contents: bytes = b"") -> None:
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES)  # noqa: SIM115
        self._lock = threading.Lock()
        self.size = 0
        self.close = weakref.finalize(self, _close, self._file)
        self.add(contents)

    def __reduce__(self) -> tuple[Any, ...]:
        if self.size > IN_MEMORY_BYTES and (reduce := pickled_as.get(None)):
            return reduce(self)
        return Spool, (self.read(0, self.size),)

    def add(self, *pieces: bytes) -> Stretch:
        """Write these one after the other, and say where they are."""
        with self._lock, _naming_a_full_disk():
            start = self._file.seek(self.size)
            for piece in pieces:
                self._file.write(piece)
            self._file.flush()
            self.size = self._file.tell()
            return Stretch(self, start, self.size)

    def read(self, start: int, stop: int) -> bytes:
        with self._lock:
            self._file.seek(start)
            return self._file.read(stop - start)


@dataclass(frozen=True, eq=False)
class Stretch:
    """A part of a spool. It is sliced as bytes are, and only then read."""

    spool: Spool
    start: int
    stop: int

    def __len__(self) -> int:
        return self.stop - self.start

    def __getitem__(self, part: slice) -> bytes:
        start, stop, _ = part.indices(len(self))
        return self.spool.read(self.start + start, self.start + max(start, stop))

    @property
    def nbytes(self) -> int:
        """The memory that it takes."""
        return len(self) if self.spool.size <= IN_MEMORY_BYTES else 0


def on_disk(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """Zeros in a file. What is touched of them stays in memory until `let_go`, or room is short."""
    size = math.prod(shape) * np.dtype(dtype).itemsize + 1
    with _naming_a_full_disk(), tempfile.TemporaryFile() as file:
        # Written now: a full disk is an error here, but would kill the process through the map.
        for start in range(0, size, ZEROS_BYTES):
            file.write(bytes(min(ZEROS_BYTES, size - start)))
        file.flush()
        return np.ndarray(shape, dtype, mmap.mmap(file.fileno(), size))


def let_go(array: np.ndarray) -> None:
    """If the array is `on_disk`, give its memory back. Its values stay."""
    owner: Any = array
    while isinstance(owner, np.ndarray):
        owner = owner.base
    if isinstance(owner, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
        owner.madvise(mmap.MADV_DONTNEED)


def _close(file: IO[bytes]) -> None:
    with suppress(OSError):  # On a full disk closing fails too, and would hide the message.
        file.close()


@contextmanager
def _naming_a_full_disk() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise LimitError(
            f"The temporary folder cannot hold this analysis ({error.strerror}); set TMPDIR "
            "to a folder with about as much room as the field takes."
        ) from None
