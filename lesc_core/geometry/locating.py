"""The cells in which many points lie, as row-major indices; −1 is beyond the grid."""

import numpy as np
from scipy.spatial import KDTree

from .grid import Grid, cell_bounds
from .sphere import unit_vectors


def cells_on_axes(
    axes: tuple[np.ndarray, np.ndarray], x: np.ndarray, y: np.ndarray, angular: bool
) -> np.ndarray:
    """For points on a grid's own x and y `axes`, of which x is a longitude if `angular`."""
    x_bounds, y_bounds = cell_bounds(
        np.unwrap(axes[0], period=360) if angular else axes[0], axes[1]
    )
    if angular:
        x = (x - x_bounds.min()) % 360 + x_bounds.min()
    column, row = _between(x_bounds, x), _between(y_bounds, y)
    return np.where((column < 0) | (row < 0), -1, row * axes[0].size + column)


def cells_at(grid: Grid, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """For longitudes and latitudes, on a grid that has them."""
    where = grid.georeference
    assert where.lon is not None and where.lat is not None
    if where.kind == "geographic":
        return cells_on_axes((where.x, where.y), lon, lat, angular=True)
    # A ring of cells round the grid catches the points beyond it, except where the globe closes.
    ring = [(1, 1), (0, 0) if grid.wraps else (1, 1)]
    centres = unit_vectors(where.lon, where.lat)
    centres = np.pad(centres, [(0, 0), *ring], "reflect", reflect_type="odd")
    owners = np.pad(np.arange(where.lon.size).reshape(grid.shape), ring, constant_values=-1)
    reach = sum(np.linalg.norm(np.diff(centres, axis=axis), axis=0).max() for axis in (1, 2))
    tree = KDTree(centres.reshape(3, -1).T)
    nearest = tree.query(unit_vectors(lon, lat).T, distance_upper_bound=reach)[1]
    return np.append(owners, -1)[nearest]


def _between(bounds: np.ndarray, values: np.ndarray) -> np.ndarray:
    sign = 1 if bounds[-1] > bounds[0] else -1
    index = (np.searchsorted(sign * bounds, sign * values) - 1).clip(0, bounds.size - 2)
    return np.where((values >= bounds.min()) & (values <= bounds.max()), index, -1)
