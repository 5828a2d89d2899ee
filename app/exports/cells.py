"""The outlines of cells, of which a georeference gives only the centres."""

import numpy as np

from lesc_core.georeference import Georeference


def padded(centres: np.ndarray, axis: int = 0) -> np.ndarray:
    """The centres, with one more extrapolated at each end."""
    if centres.shape[axis] == 1:
        return np.concatenate([centres - 1, centres, centres + 1], axis)
    width = [(int(each == axis),) * 2 for each in range(centres.ndim)]
    return np.pad(centres.astype(float), width, mode="reflect", reflect_type="odd")


def edges(centres: np.ndarray) -> np.ndarray:
    """The n + 1 edges of an axis, halfway between its centres."""
    extended = padded(centres)
    return (extended[1:] + extended[:-1]) / 2


def unit_vectors(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    lon, lat = np.radians(lon), np.radians(lat)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def padded_vectors(georeference: Georeference) -> np.ndarray:
    """The centres in space, where no pole or date line gets in the way, with a ring around them."""
    assert georeference.lon is not None and georeference.lat is not None
    vectors = padded(padded(unit_vectors(georeference.lon, georeference.lat), 0), 1)
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def corners(georeference: Georeference) -> tuple[np.ndarray, np.ndarray]:
    """Longitudes and latitudes of the cells' corners, of shape (y + 1, x + 1)."""
    around = padded_vectors(georeference)
    x, y, z = np.moveaxis(
        around[1:, 1:] + around[:-1, 1:] + around[1:, :-1] + around[:-1, :-1], -1, 0
    )
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))
