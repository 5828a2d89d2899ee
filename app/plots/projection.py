"""A grid laid flat for the screen, and which of its cells each pixel shows."""

import threading
from dataclasses import dataclass
from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pyproj
import shapely
import xarray as xr

from lesc_core.geometry import geography
from lesc_core.geometry.georeference import Georeference

Box = tuple[float, float, float, float]
"""Left, bottom, right and top, in map coordinates."""

# Beyond this angle from its centre, a domain is drawn on a world map.
WIDEST_REGION = np.radians(75)
# Land and borders are drawn up to this many degrees of latitude beyond the data.
SURROUNDINGS = 30.0
LAND_DETAIL = 2500
# More than NEAR domain widths away, lines keep one point in each square of FAR_DETAIL widths.
NEAR, FAR_DETAIL = 0.25, 0.02
LARGE_MESH = 100_000
CITY_PIXELS = 300


@dataclass(frozen=True, eq=False)
class Raster:
    """The flat index of the cell at each pixel of `box`, bottom row first; -1 off the grid."""

    cells: np.ndarray
    box: Box

    @property
    def pixel(self) -> tuple[float, float]:
        left, bottom, right, top = self.box
        return (right - left) / self.cells.shape[1], (top - bottom) / self.cells.shape[0]

    def sample(self, values: np.ndarray) -> np.ndarray:
        """The image of a (y, x) array; pixels off the grid are zero."""
        return np.append(values.ravel(), values.dtype.type(0))[self.cells]

    def cells_at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The flat index of the cell that is drawn at each point; -1 off the grid."""
        (width, height), (rows, columns) = self.pixel, self.cells.shape
        row, column = np.floor([(y - self.box[1]) / height, (x - self.box[0]) / width])
        inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        found = np.full(len(x), -1)
        found[inside] = self.cells[row[inside].astype(int), column[inside].astype(int)]
        return found

    def cell_at(self, x: float, y: float) -> int | None:
        (index,) = self.cells_at(np.array([x]), np.array([y]))
        return int(index) if index >= 0 else None


def compile_rasteriser() -> None:
    """Draw a small grid, which compiles Datashader's kernels, or loads them."""
    axis = np.arange(3.0)
    Projection(Georeference("plain", axis, axis)).overview(2)


class Projection:
    """The data's own projection if it has one, else an equal-area one that suits the domain."""

    def __init__(self, georeference: Georeference) -> None:
        lon, lat = georeference.lon, georeference.lat
        self.x, self.y = np.meshgrid(georeference.x, georeference.y)
        self.land: tuple[np.ndarray, ...] = (np.empty(0, np.float32),) * 2
        self.borders: tuple[np.ndarray, ...] = self.land
        self.crs: pyproj.CRS | None = None
        self.units = georeference.units
        # Position, flat cell index and name of the cities on the grid, the largest first.
        self.cities: tuple[np.ndarray, ...] = (np.empty(0, int),) * 4
        self._transformer: pyproj.Transformer | None = None
        self._columns = np.arange(self.x.shape[1])
        self._is_on_seam = False
        self._overviews: dict[int, Raster] = {}
        is_world = False
        if lon is not None and lat is not None:
            centre_lon, centre_lat, radius = _centre(lon, lat)
            own = georeference.crs if georeference.kind == "projected" else None
            if is_world := own is None and radius > WIDEST_REGION:
                centre_lon = 0.0 if _goes_round(lon) else centre_lon
            name = "eqearth" if is_world else f"laea +lat_0={centre_lat}"
            self.crs = crs = own or pyproj.CRS(f"+proj={name} +lon_0={centre_lon} +ellps=WGS84")
            self._transformer = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
            east = (lon - centre_lon + 180) % 360 - 180
            if own is None:
                self.x, self.y = self.project(centre_lon + east * (1 - 1e-9), lat)
            if is_world and _goes_round(lon):
                self._columns = _from_seam(east[len(east) // 2])
                self._is_on_seam = np.allclose(np.abs(east[:, self._columns[0]]), 180)
        self._mesh = self._build_mesh(is_world)
        self.extent = _extent(self._mesh["x"].values, self._mesh["y"].values)
        if lon is not None and lat is not None:
            self._add_basemap(centre_lon, east, lat)

    def project(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Map coordinates of true positions; a plain grid's x and y stay as they are."""
        if self._transformer is None:
            return np.asarray(lon, float), np.asarray(lat, float)
        x, y = map(np.asarray, self._transformer.transform(lon, lat))
        return np.where(np.isfinite(x), x, np.nan), np.where(np.isfinite(y), y, np.nan)

    def unproject(self, x: Any, y: Any) -> tuple[Any, Any]:
        """The reverse of `project`."""
        if self._transformer is None:
            return x, y
        return self._transformer.transform(x, y, direction="INVERSE")

    def path(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Like `project`, for a line: it is broken where it crosses a world map's edge."""
        x, y = self.project(lon, lat)
        jumps = 1 + np.flatnonzero(np.abs(np.diff(x)) > (self.extent[2] - self.extent[0]) / 3)
        return np.insert(x, jumps, np.nan), np.insert(y, jumps, np.nan)

    def corners(self) -> tuple[np.ndarray, np.ndarray]:
        """Map coordinates of the cells' corners, of shape (y + 1, x + 1)."""
        return _corners(self.x), _corners(self.y)

    def frame(self, mask: np.ndarray) -> Box:
        """The box around the cells of `mask`, with a margin."""
        if not mask.any():
            return self.extent
        x, y = self.x[mask], self.y[mask]
        if self._is_on_seam:
            x = np.r_[x, -self.x[mask[:, self._columns[0]], self._columns[0]]]
        left, bottom, right, top = self.extent
        margin = 0.01 * max(np.ptp(x), np.ptp(y))
        dx, dy = margin + (right - left) / mask.shape[1], margin + (top - bottom) / mask.shape[0]
        return float(x.min() - dx), float(y.min() - dy), float(x.max() + dx), float(y.max() + dy)

    def zoom_of(self, view: Box) -> tuple[float, ...] | None:
        """A view's true middle and its size, which still hold when the grid is cropped."""
        x, y = self.unproject((view[0] + view[2]) / 2, (view[1] + view[3]) / 2)
        zoom = tuple(float(f"{n:.7g}") for n in (x, y, view[2] - view[0], view[3] - view[1]))
        return (
            zoom
            if np.isfinite(zoom).all() and 1e-9 < min(zoom[2:]) <= max(zoom[2:]) < 1e12
            else None
        )

    def view_of(self, zoom: tuple[float, ...]) -> Box | None:
        """The reverse of `zoom_of`; None if that view misses the grid."""
        x, y = map(float, self.project(np.array(zoom[0]), np.array(zoom[1])))
        view = x - zoom[2] / 2, y - zoom[3] / 2, x + zoom[2] / 2, y + zoom[3] / 2
        overlap = np.minimum(view[2:], self.extent[2:]) - np.maximum(view[:2], self.extent[:2])
        return view if (overlap > 0).all() else None

    def around(self, view: Box, pixels: int) -> Raster:
        """The raster of a square around `view`, which a frame of another shape can also use."""
        x, y = (view[0] + view[2]) / 2, (view[1] + view[3]) / 2
        whole = max(self.extent[2] - self.extent[0], self.extent[3] - self.extent[1])
        if (half := 0.6 * max(view[2] - view[0], view[3] - view[1])) > whole / 2:
            return self.overview(pixels)
        # Closer than a cell there is nothing to add, and pixel positions would overflow.
        half = max(half, whole / max(self.x.shape))
        return self.rasterise((x - half, y - half, x + half, y + half), pixels)

    def overview(self, pixels: int) -> Raster:
        """The whole grid's raster, kept for every visitor."""
        if pixels not in self._overviews:
            self._overviews[pixels] = self.rasterise(self.extent, pixels)
        return self._overviews[pixels]

    def rasterise(self, view: Box, pixels: int) -> Raster:
        """Rasterise the cells' indices in `view`, with `pixels` along its longer side.

        Indices rather than values, so that one raster serves every map of the grid, and a click or
        hover finds exactly the cell that is drawn there.
        """
        pixel = max(view[2] - view[0], view[3] - view[1]) / pixels
        left, bottom = np.maximum(view[:2], self.extent[:2])
        right, top = np.minimum(view[2:], self.extent[2:])
        if right <= left or top <= bottom:
            return Raster(np.full((1, 1), -1), view)
        width, height = (
            max(2, int(np.ceil(side / pixel))) for side in (right - left, top - bottom)
        )
        right, top = left + width * pixel, bottom + height * pixel
        # Datashader rounds corners down to whole pixels; half a pixel makes that the nearest.
        half = pixel / 2
        # Slow to import, and a command that draws nothing needs only the geometry.
        from .rasteriser import cells_at_pixels

        mesh = self._mesh_near((left, bottom, right, top))
        ends = (left - half, right - half), (bottom - half, top - half)
        cells = cells_at_pixels(mesh, width, height, *ends)
        return Raster(cells, (float(left), float(bottom), float(right), float(top)))

    def _mesh_near(self, box: Box) -> xr.Dataset:
        """The rows and columns of a large mesh that can show in `box`."""
        x, y = self._mesh["x"].values, self._mesh["y"].values
        if x.size < LARGE_MESH:
            return self._mesh
        inside = (x >= box[0]) & (y >= box[1]) & (x <= box[2]) & (y <= box[3])
        if not inside.any():
            return self._mesh
        rows, columns = (np.flatnonzero(inside.any(axis)) for axis in (1, 0))
        near = [slice(max(index[0] - 3, 0), index[-1] + 4) for index in (rows, columns)]
        # A copy is contiguous, like the whole mesh, so Numba compiles nothing new.
        return self._mesh.isel(row=near[0], column=near[1]).copy(deep=True)

    def _build_mesh(self, is_world: bool) -> xr.Dataset:
        x, y = self.x[:, self._columns], self.y[:, self._columns]
        cells = np.arange(x.size, dtype=float).reshape(x.shape)[:, self._columns]
        if self._is_on_seam:  # cells on the date line belong to both edges of the map
            x, y, cells = np.c_[x, -x[:, 0]], np.c_[y, y[:, 0]], np.c_[cells, cells[:, 0]]
        if is_world:
            cells[_at_seam(x)] = np.nan
        for axis in np.flatnonzero(np.array(x.shape) == 1):
            x, y, cells = _thickened(x, y, cells, int(axis))
        dims = ("row", "column")
        x, y, cells = map(np.ascontiguousarray, (x, y, cells))
        return xr.Dataset({"cell": (dims, cells)}, {"x": (dims, x), "y": (dims, y)})

    def _add_basemap(self, centre_lon: float, east: np.ndarray, lat: np.ndarray) -> None:
        margin = min(SURROUNDINGS, 1.5 * max(np.ptp(east), np.ptp(lat)))
        window = (
            centre_lon + max(east.min() - 2 * margin, -179.999),
            max(lat.min() - margin, -90),
            centre_lon + min(east.max() + 2 * margin, 179.999),
            min(lat.max() + margin, 90),
        )
        tolerance = max(np.ptp(east), np.ptp(lat)) / LAND_DETAIL
        shapes = _clipped(shapely.get_parts(geography.land()), window, tolerance)
        self.land = self._joined(shapely.get_exterior_ring(shapely.segmentize(shapes, 1.0)))
        self.borders = self._joined(_clipped(_border_lines(), window, tolerance))
        self.cities = self._cities_within(window)

    def _cities_within(self, window: Box) -> tuple[np.ndarray, ...]:
        lon, lat, names = _city_columns()
        west, south, east, north = window
        near = ((lon - west) % 360 <= east - west) & (south <= lat) & (lat <= north)
        x, y = self.project(lon[near], lat[near])
        cells = self.overview(CITY_PIXELS).cells_at(x, y)
        return tuple(column[cells >= 0] for column in (x, y, cells, names[near]))

    def _joined(self, lines: np.ndarray) -> tuple[np.ndarray, ...]:
        points, line = shapely.get_coordinates(lines, return_index=True)
        projected = np.column_stack(self.project(points[:, 0], points[:, 1]))
        # Every point costs the browser time in every map, and most lie far from the data.
        low, high = np.reshape(self.extent, (2, 2))
        size = (high - low).max()
        beyond = np.maximum(low - projected, projected - high).max(axis=1) / size
        squares = np.floor(projected / (size * FAR_DETAIL))
        is_end = (np.diff(line, prepend=-1) != 0) | (np.diff(line, append=-1) != 0)
        moves = np.diff(squares, axis=0, prepend=np.nan).any(axis=1)
        kept = is_end | moves | ~(beyond > NEAR)
        starts = 1 + np.flatnonzero(np.diff(line[kept]))
        return tuple(np.insert(a, starts, np.nan).astype(np.float32) for a in projected[kept].T)


_projections: WeakKeyDictionary[Georeference, Projection] = WeakKeyDictionary()
_lock = threading.Lock()


def projection_of(georeference: Georeference) -> Projection:
    """The grid's projection, made once and kept as long as the grid lives."""
    if (known := _projections.get(georeference)) is not None:
        return known
    projection = Projection(georeference)
    with _lock:
        return _projections.setdefault(georeference, projection)


def _centre(lon: np.ndarray, lat: np.ndarray) -> tuple[float, float, float]:
    """Longitude and latitude of the middle of the cells, and the angle to the farthest one."""
    lon, lat = np.radians(lon).ravel(), np.radians(lat).ravel()
    points = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    x, y, z = mean = points @ np.cos(lat)
    radius = np.arccos(np.clip((mean @ points).min() / (np.linalg.norm(mean) or 1), -1, 1))
    centre_lat = np.degrees(np.arctan2(z, np.hypot(x, y)))
    centre_lon = np.degrees(np.arctan2(y, x)) if abs(centre_lat) < 88 else 0.0
    return round(float(centre_lon), 2), round(float(centre_lat), 2), float(radius)


def _goes_round(lon: np.ndarray) -> bool:
    row = np.unwrap(lon[len(lon) // 2], period=360)
    return bool(np.ptp(row) + 1.5 * np.abs(np.diff(row)).max(initial=0) >= 360)


def _from_seam(east: np.ndarray) -> np.ndarray:
    """The columns of a global grid, rolled so that they start at the map's edge."""
    seam = np.argmax(np.abs(east - np.roll(east, 1)))
    return np.roll(np.arange(len(east)), -seam)


def _at_seam(x: np.ndarray) -> np.ndarray:
    """Cells with a neighbour on the far side of a world map, across which they would smear."""
    split = np.zeros(x.shape, bool)
    for row_step, column_step in ((0, 1), (1, 0), (1, 1), (1, -1)):
        padded = np.pad(x, 1, mode="edge")
        for sign in (1, -1):
            other = np.roll(padded, (sign * row_step, sign * column_step), (0, 1))[1:-1, 1:-1]
            split |= np.abs(x - other) > np.ptp(x) / 3
    return split


def _thickened(
    x: np.ndarray, y: np.ndarray, cells: np.ndarray, axis: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A single row or column as two halves, since cell corners are inferred from neighbours."""
    quarter = (max(np.ptp(x), np.ptp(y)) / max(x.size - 1, 1) or 1.0) / 4
    dx, dy = (quarter, 0.0) if axis else (0.0, quarter)
    x, y = np.concatenate([x - dx, x + dx], axis), np.concatenate([y - dy, y + dy], axis)
    return x, y, np.concatenate([cells, cells], axis)


def _corners(centres: np.ndarray) -> np.ndarray:
    beyond = np.pad(centres, 1, mode="reflect", reflect_type="odd")
    return (beyond[1:, 1:] + beyond[1:, :-1] + beyond[:-1, 1:] + beyond[:-1, :-1]) / 4


def _extent(x: np.ndarray, y: np.ndarray) -> Box:
    x, y = _corners(x), _corners(y)
    return float(np.nanmin(x)), float(np.nanmin(y)), float(np.nanmax(x)), float(np.nanmax(y))


@cache
def _city_columns() -> tuple[np.ndarray, ...]:
    rows = [(city.lon, city.lat, city.name) for city in geography.cities()]
    lon, lat, names = zip(*rows, strict=True)
    return np.array(lon), np.array(lat), np.array(names, object)


@cache
def _border_lines() -> np.ndarray:
    points = np.column_stack(geography.borders())
    gaps = np.isnan(points[:, 0])
    _, line = np.unique(np.cumsum(gaps)[~gaps], return_inverse=True)
    return shapely.linestrings(points[~gaps], indices=line)


def _clipped(shapes: np.ndarray, window: Box, tolerance: float) -> np.ndarray:
    """The shapes within a window of longitudes that may reach beyond ±180°."""
    parts = []
    for shift in (-360, 0, 360):
        west, south, east, north = window
        inside = shapely.get_parts(
            shapely.clip_by_rect(shapes, west - shift, south, east - shift, north)
        )
        parts.append(shapely.transform(inside, lambda points, by=shift: points + np.array([by, 0])))
    return shapely.simplify(np.concatenate(parts), tolerance, preserve_topology=False)
