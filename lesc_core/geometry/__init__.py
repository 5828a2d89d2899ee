"""Distances, areas and edges of each kind of grid."""

from .grid import Grid
from .metrics import EARTH_RADIUS_KM, grid_of

__all__ = ["EARTH_RADIUS_KM", "Grid", "grid_of"]
