"""Points of the Earth as unit vectors."""

import numpy as np
from numpy.typing import ArrayLike

from .georeference import EARTH_RADIUS_KM


def cos_latitude(lat: ArrayLike) -> np.ndarray:
    """The cosine, exactly 0 at the poles so that all cells of a pole row coincide."""
    return np.where(np.abs(lat) == 90, 0.0, np.cos(np.radians(lat)))


def unit_vectors(lon: ArrayLike, lat: ArrayLike) -> np.ndarray:
    """Cartesian components, on a new first axis, of positions in degrees."""
    lon, lat = np.broadcast_arrays(np.radians(np.asarray(lon, float)), np.asarray(lat, float))
    ring = cos_latitude(lat)
    return np.stack([ring * np.cos(lon), ring * np.sin(lon), np.sin(np.radians(lat))])


def arc_km(chord_km: ArrayLike) -> np.ndarray:
    """Great-circle distance from straight-line distance; ∞ stays ∞."""
    half = np.asarray(chord_km) / (2 * EARTH_RADIUS_KM)
    return np.where(np.isinf(half), np.inf, 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(half, 1)))


def distance_km(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Great-circle distance between unit vectors."""
    return arc_km(EARTH_RADIUS_KM * np.linalg.norm(first - second, axis=0))
