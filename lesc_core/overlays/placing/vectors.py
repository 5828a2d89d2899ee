"""Where shapes and points fall on a study's grid."""

import numpy as np
import scipy
import shapely

from ...errors import DataError, OptionError
from ...execution.parallel import slices
from ...execution.progress import Progress
from ...geometry.polygons import Edges
from ..globe import are_degrees
from ..points import Points
from ..repairing import fibonacci_lattice
from ..shapes import Shape
from .study_grid import StudyGrid

SAMPLES = 40_000
# Smaller pieces of land than the largest so many are judged by one vertex.
_MOST_SAMPLED = 100
_POINTS_AT_ONCE = 2**16


class PlacedShape:
    """A shape in the coordinates of a study's grid."""

    def __init__(self, shape: Shape, target: StudyGrid, progress: Progress) -> None:
        if shape.needs_earth and not target.is_on_earth:
            raise OptionError(
                "Countries and projected outlines need a grid with a place on Earth; give its crs."
            )
        if target.is_on_earth and not are_degrees(shape.polygons):
            raise DataError(
                "The region's coordinates are not degrees; give its outline as longitude and "
                "latitude, or with its coordinate system (a shapefile's .prj file)."
            )
        self.shape = shape if target.is_on_earth else shape.on_plane or shape
        self.target, self.progress = target, progress
        self.edges = Edges.of(self.shape.polygons)

    def contains(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Which places lie in the shape; longitudes match whichever way round they are counted."""
        return self.edges.contains(x, y, self.target.is_on_earth, self.progress)

    def area_outside(self) -> tuple[float, float]:
        """The share of the area beyond the domain, and that in pieces of land wholly beyond it.

        They are measured on a Fibonacci lattice of equal areas, to about a thousandth.
        """
        edges, on_earth = self.edges, self.target.is_on_earth
        pieces = self._pieces()
        height = (edges.y0 + edges.y1) / 2
        if on_earth:  # the mean sine of the latitude along each edge
            height = np.sin(np.radians(height)) * np.sinc((edges.y1 - edges.y0) / 360)
        piece_of_edge = pieces[edges.polygon]
        areas = np.bincount(piece_of_edge, (edges.x0 - edges.x1) * height).clip(0)
        order = np.argsort(piece_of_edge, kind="stable")
        starts = np.searchsorted(piece_of_edge[order], np.arange(areas.size + 1))
        outside = self._is_outside(edges.x0[order[starts[:-1]]], edges.y0[order[starts[:-1]]]) * 1.0
        total = areas.sum() or 1
        for piece in np.argsort(-areas)[:_MOST_SAMPLED]:
            own = edges[order[starts[piece] : starts[piece + 1]]]
            west, south, east, north = own.bounds
            if on_earth:
                south, north = np.sin(np.radians([south, north]))
            frame = (east - west) * (north - south)
            filled = np.clip(areas[piece] / (frame or 1), 0.3, 1)
            count = int(SAMPLES * areas[piece] / total / filled) + 1
            x, y = fibonacci_lattice((west, south, east, north), count)
            y = np.degrees(np.arcsin(y)) if on_earth else y
            winding = own.winding(x, y, on_earth and east - west > 359, self.progress)[0]
            if (inside := winding > 0).any():
                outside[piece] = self._is_outside(x[inside], y[inside]).mean()
                areas[piece] /= winding[inside].mean()  # where polygons overlap
        areas /= areas.sum() or 1
        return float(areas @ outside), float(areas[outside == 1].sum())

    def _pieces(self) -> np.ndarray:
        """Each polygon's piece of land: districts whose bounds meet are taken to adjoin."""
        polygons = self.shape.polygons
        if self.shape.merged:
            return np.arange(polygons.size)
        # Polygons whose bounds are about the same are looked at once, however many they are.
        bounds = shapely.bounds(polygons)
        step = np.exp2(np.floor(np.log2((bounds[:, 2:] - bounds[:, :2]).max(axis=1) + 1e-9)) - 3)
        ends = np.floor(bounds[:, :2] / step[:, None]), np.ceil(bounds[:, 2:] / step[:, None])
        distinct, which = np.unique(np.hstack(ends) * step[:, None], axis=0, return_inverse=True)
        boxes = shapely.box(*distinct.T)
        pairs = shapely.STRtree(boxes).query(boxes)
        links = scipy.sparse.coo_array((np.ones(pairs.shape[1], bool), pairs), (boxes.size,) * 2)
        return scipy.sparse.csgraph.connected_components(links, directed=False)[1][which]

    def _is_outside(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return ~np.append(self.target.domain, False)[self.target.layout.cells(x, y)]


def point_totals(
    points: Points,
    target: StudyGrid,
    outline: PlacedShape | None,
    inside: np.ndarray | None,
    progress: Progress,
) -> tuple[np.ndarray, float]:
    """The sum of a region's points in each cell (y, x), and the sum of all its points.

    The region's cells are those `inside`. If it has an `outline` that decides, so that a town by
    the border counts for its own country wherever its cell's centre lies.
    """
    if points.in_degrees and not target.is_on_earth:
        raise OptionError(
            "The grid has no longitudes and latitudes; give its crs, or give points by x and y."
        )
    kind, values = target.grid.georeference.kind, points.values
    are_places = points.in_degrees or kind in ("plain", "geographic")
    if outline is not None and are_places:
        values, inside = values * outline.contains(points.x, points.y), None
    layout = target.layout if are_places else target.own_axes
    sums = np.zeros(target.domain.size + 1)
    for batch in slices(values.size, _POINTS_AT_ONCE):
        progress(batch.start / values.size, "Placing the weights")
        np.add.at(sums, layout.cells(points.x[batch], points.y[batch]), values[batch])
    if inside is not None:
        sums *= np.append(inside, False)
    return sums[:-1].reshape(target.domain.shape), float(sums.sum())
