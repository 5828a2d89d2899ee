"""Turning pieces made block by block in time into pieces of whole series, band by band."""

import pickle
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from .parallel import kernel
from .spool import Spool

CODECS = ("zstd", "lz4")

Piece = bytes


def packed(*arrays: np.ndarray, quickly: bool = False) -> Piece:
    """Measured values hardly shrink, so they are better packed `quickly`."""
    raw = pickle.dumps(arrays, protocol=5)
    return bytes([quickly]) + len(raw).to_bytes(7) + pa.compress(raw, CODECS[quickly], asbytes=True)


def unpacked(piece: Piece) -> tuple[np.ndarray, ...]:
    size, codec = int.from_bytes(piece[1:8]), CODECS[piece[0]]
    return pickle.loads(pa.decompress(memoryview(piece)[8:], size, codec))


class Shuffle:
    """Takes one piece for each band at a time, and gives each band's pieces in the order taken."""

    def __init__(self) -> None:
        self._spool = Spool()
        self._starts: list[np.ndarray] = []

    def add(self, pieces: Sequence[Piece]) -> None:
        self._starts.append(self._spool.add(*pieces).start + np.cumsum([0, *map(len, pieces)]))

    def of_band(self, band: int) -> list[Piece]:
        return [self._spool.read(*starts[band : band + 2]) for starts in self._starts]

    def close(self) -> None:
        self._spool.close()


@kernel
def append_each(
    source: np.ndarray, sizes: np.ndarray, cursors: np.ndarray, out: np.ndarray
) -> None:
    """Copy each site's next `sizes` items of `source` to `out` at its cursor, and move that on."""
    start = 0
    for site in range(sizes.size):
        own, target = source[start : start + sizes[site]], out[cursors[site] :]
        for index in range(own.size):
            target[index] = own[index]
        start, cursors[site] = start + own.size, cursors[site] + own.size
