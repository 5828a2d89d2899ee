"""The folder of finished pieces, from which an interrupted fetch goes on."""

import hashlib
import re
import time
import zipfile
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..execution.drafts import appearing_whole
from .orders import Order, Piece

PIECE_VERSION = 2
# Providers revise their files, so an old piece should not be joined to new ones.
KEPT_SECONDS = 14 * 86400
DRAFT_SECONDS = 3600


class Pieces:
    """Pieces of one origin. Several fetches may share the folder, and remove each other's."""

    def __init__(self, folder: Path, origin: str) -> None:
        self.folder = folder
        self._origin = origin

    def has(self, order: Order) -> bool:
        return self._path(order).exists()

    def load(self, order: Order) -> Piece | None:
        try:
            with self._path(order).open("rb") as file, np.load(file) as stored:
                return Piece(**{k: v if v.ndim else v.item() for k, v in stored.items()})
        except OSError, ValueError, EOFError, TypeError, zipfile.BadZipFile, zlib.error:
            return None

    def save(self, order: Order, piece: Piece) -> None:
        with appearing_whole(self._path(order)) as draft, draft.open("wb") as file:
            np.savez_compressed(file, **vars(piece))

    def discard(self, orders: Iterable[Order]) -> None:
        for order in orders:
            self._path(order).unlink(missing_ok=True)

    def _path(self, order: Order) -> Path:
        asked = (PIECE_VERSION, self._origin, order.path, order.variable, order.months)
        digest = hashlib.sha256(repr(asked).encode() + order.y.tobytes() + order.x.tobytes())
        return self.folder / f"{digest.hexdigest()[:32]}.npz"


def sweep(folder: Path, most_bytes: float = np.inf) -> None:
    """Remove old pieces, what killed runs left half-written, and the oldest beyond a size."""
    found = []
    for path in folder.glob("*"):
        if re.fullmatch(r"[0-9a-f]{32}\.npz|\.lesc-[0-9a-f]{12}\.part", path.name):
            with suppress(OSError):
                found.append((time.time() - path.stat().st_mtime, path.stat().st_size, path))
    total = 0
    for age, size, path in sorted(found):
        total += size
        is_piece = path.suffix == ".npz"
        if (age > KEPT_SECONDS or total > most_bytes) if is_piece else age > DRAFT_SECONDS:
            path.unlink(missing_ok=True)
