"""A fingerprint of a field's content, whatever its name, chunking or place on disk."""

import hashlib

import numpy as np
from numpy.typing import ArrayLike

from ..execution.progress import Progress
from ..geometry.georeference import Georeference
from .cube import Cube, Region


def content_digest(
    cube: Cube, where: Georeference, extras: list[np.ndarray | None], progress: Progress
) -> str:
    digest = hashlib.sha256(f"{cube.values.shape} {cube.dtype} {where.kind} {where.units}".encode())
    digest.update(where.crs.to_wkt().encode() if where.crs else b"")
    for array in [where.x, where.y, where.lon, where.lat, *extras]:
        digest.update(b"none" if array is None else array_digest(array).encode())
    for steps in cube.apply(_step_digests, cube.time_blocks(), progress, "Recognising the data"):
        digest.update(steps)
    return digest.hexdigest()


def array_digest(array: ArrayLike) -> str:
    values = np.ascontiguousarray(array, np.float64)
    return hashlib.sha256(str(values.shape).encode() + values.tobytes()).hexdigest()


def _step_digests(values: np.ndarray, region: Region) -> bytes:
    return b"".join(hashlib.sha256(step).digest() for step in np.ascontiguousarray(values))
