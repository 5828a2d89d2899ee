"""The positions of cells in; distances, areas, edges and the bundled atlas out."""

from .grid import Grid
from .metrics import EARTH_RADIUS_KM, grid_of

__all__ = ["EARTH_RADIUS_KM", "Grid", "grid_of"]
