"""Where a domain ends at a coast, and not at the edge of the data.

A patch that meets the edge may go on unseen. One that meets a coast has been measured whole, as an
area of land (or of sea, where the data are the sea's).
"""

import numpy as np
import scipy

from .country_cover import country_cover, on_land
from .grid import Grid

# A domain is the land's or the sea's if less than this share of its cells lie on the other.
MIXED = 0.25


def framed(values: np.ndarray, wraps: bool, fill: int) -> np.ndarray:
    """Maps (..., y, x) with a ring of cells round them; a global grid gets only the two rows."""
    return np.pad(values, _ring(values, wraps), constant_values=fill)


def beyond_coast(grid: Grid, domain: np.ndarray) -> np.ndarray:
    """The `framed` mask of the cells that border the `domain` (y, x) from across a coast.

    Masks and the atlas differ in detail, so a coast within one cell counts. Lakes count as land.
    """
    lon, lat, inside = grid.georeference.lon, grid.georeference.lat, framed(domain, grid.wraps, 0)
    if lon is None or lat is None or domain.all():
        return np.zeros_like(inside)
    sea_share = country_cover(lon[domain], lat[domain]).sea_share
    if MIXED <= sea_share <= 1 - MIXED:
        return np.zeros_like(inside)
    # A grid cropped to an island has its coast on the ring, so positions are carried on to there.
    lon, lat = (np.pad(a, _ring(a, grid.wraps), "reflect", reflect_type="odd") for a in (lon, lat))
    square = np.ones((3, 3), bool)
    bordering, near = (scipy.ndimage.binary_dilation(inside, square, n) & ~inside for n in (1, 2))
    across = np.zeros_like(inside)
    across[near] = on_land(lon[near], lat[near]) == (sea_share > MIXED)
    return scipy.ndimage.binary_dilation(across, square) & bordering


def _ring(values: np.ndarray, wraps: bool) -> list[tuple[int, int]]:
    return [(0, 0)] * (values.ndim - 2) + [(1, 1), (0, 0) if wraps else (1, 1)]
