"""The outlines of cells, of which a georeference gives only the centres."""

import numpy as np

from lesc_core.geometry.georeference import Georeference
from lesc_core.reading.coordinates.positions import lon_lat_of, unit_vectors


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


def padded_vectors(georeference: Georeference) -> np.ndarray:
    """The centres in space, where no pole or date line gets in the way, with a ring around them."""
    assert georeference.lon is not None and georeference.lat is not None
    vectors = padded(padded(unit_vectors(georeference.lon, georeference.lat), 0), 1)
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def corners(georeference: Georeference) -> tuple[np.ndarray, np.ndarray]:
    """Longitudes and latitudes of the cells' corners, of shape (y + 1, x + 1)."""
    around = padded_vectors(georeference)
    return lon_lat_of(around[1:, 1:] + around[:-1, 1:] + around[1:, :-1] + around[:-1, :-1])
