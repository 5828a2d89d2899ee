"""Turning pieces made block by block in time into pieces of whole series, band by band."""

import pickle
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import IO

import numpy as np
import pyarrow as pa

from ..errors import LimitError

IN_MEMORY_BYTES = 64 * 2**20

Piece = bytes


def packed(*arrays: np.ndarray) -> Piece:
    raw = pickle.dumps(arrays, protocol=5)
    return len(raw).to_bytes(8) + pa.compress(raw, "zstd", asbytes=True)


def unpacked(piece: Piece) -> tuple[np.ndarray, ...]:
    return pickle.loads(pa.decompress(memoryview(piece)[8:], int.from_bytes(piece[:8]), "zstd"))


class Shuffle:
    """Takes one piece for each band at a time, and gives each band's pieces in the order taken."""

    def __init__(self, n_bands: int, file: IO[bytes]) -> None:
        self._file = file
        self._starts = [np.zeros(n_bands + 1, np.int64)]

    def add(self, pieces: Sequence[Piece]) -> None:
        try:
            self._file.writelines(pieces)
            self._file.flush()
        except OSError as error:
            raise LimitError(
                f"The temporary folder cannot hold this analysis ({error.strerror}); set TMPDIR "
                "to a folder with about as much room as the field takes."
            ) from None
        self._starts.append(self._starts[-1][-1] + np.cumsum([0, *map(len, pieces)]))

    def of_band(self, band: int) -> list[Piece]:
        pieces = []
        for starts in self._starts[1:]:
            self._file.seek(starts[band])
            pieces.append(self._file.read(starts[band + 1] - starts[band]))
        return pieces


@contextmanager
def shuffling(n_bands: int) -> Iterator[Shuffle]:
    """A `Shuffle` for one thread. Once large it moves to a file that no other process can open."""
    file = tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES)  # noqa: SIM115
    try:
        yield Shuffle(n_bands, file)
    finally:
        with suppress(OSError):  # On a full disk closing fails too, and would hide the message.
            file.close()
