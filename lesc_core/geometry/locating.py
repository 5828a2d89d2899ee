"""From places to a grid's rows and columns, and back."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pyproj
import scipy

from .georeference import EARTH_RADIUS_KM, Georeference
from .grid import cell_bounds
from .sphere import unit_vectors

# A curvilinear grid's rows and columns are continued this far beyond it, in radians.
_REACH = 100 / EARTH_RADIUS_KM


@dataclass(frozen=True, eq=False)
class CellLayout:
    """Where a grid's cells lie. Unlike a `Georeference`, it suits a billion cells.

    `kind`, `x`, `y` and `crs` are those of a `Georeference`. Only a curvilinear grid has `centres`,
    as unit vectors (3, y, x). A *place* is a longitude and latitude, or x and y on a plain grid.
    Cell (i, j) spans the fractional rows i to i + 1 and the fractional columns j to j + 1.
    """

    kind: str
    x: np.ndarray
    y: np.ndarray
    crs: pyproj.CRS | None = None
    centres: np.ndarray | None = None

    @classmethod
    def of(cls, where: Georeference) -> Self:
        if where.kind == "curvilinear" and where.lon is not None and where.lat is not None:
            return cls(where.kind, where.x, where.y, None, unit_vectors(where.lon, where.lat))
        return cls(where.kind, where.x, where.y, None if where.kind == "geographic" else where.crs)

    @property
    def shape(self) -> tuple[int, int]:
        return self.y.size, self.x.size

    @property
    def is_on_earth(self) -> bool:
        return self.kind != "plain"

    @property
    def is_angular(self) -> bool:
        return self.kind in ("geographic", "rotated")

    @cached_property
    def borders(self) -> tuple[np.ndarray, np.ndarray]:
        """Those of the columns and of the rows, on the grid's own axes."""
        x, y = cell_bounds(self.x, self.y)
        return x, y.clip(-90, 90) if self.is_angular else y

    @cached_property
    def wraps(self) -> bool:
        """Whether the last column lies beside the first."""
        if self.centres is None:
            return self.is_angular and np.ptp(self.borders[0]) * (1 + 0.5 / self.x.size) > 360
        seam, step = (
            np.linalg.norm(self.centres[..., -1] - self.centres[..., other], axis=0).mean()
            for other in (0, -2)
        )
        return bool(self.x.size > 3 and seam < 1.5 * step)

    def has_axes_of(self, other: Self) -> bool:
        """Whether both grids' rows and columns run along the same lines."""
        if self.kind != other.kind or self.kind == "curvilinear":
            return False
        return self.crs is None or self.crs.equals(other.crs, ignore_axis_order=True)

    def places(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The places at these fractional rows and columns, which are broadcast together."""
        if self.centres is not None:
            at = np.stack(np.broadcast_arrays(rows, columns)) + 0.5
            u, v, w = (scipy.ndimage.map_coordinates(part, at, order=1) for part in self._ringed)
            return np.degrees(np.arctan2(v, u)), np.degrees(np.arctan2(w, np.hypot(u, v)))
        x, y = np.broadcast_arrays(*self._on_axes(rows, columns))
        return (x, y) if self.crs is None else self._to_degrees.transform(x, y)

    def corners(self) -> tuple[np.ndarray, np.ndarray]:
        """The places of the cells' corners, of shape (y + 1, x + 1)."""
        return self.places(np.arange(self.y.size + 1.0)[:, None], np.arange(self.x.size + 1.0))

    def indices(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The fractional rows and columns of places, continued beyond the grid while finite."""
        if self.centres is not None:
            return self._indices_on_mesh(unit_vectors(x, y))
        if self.crs is not None:
            x, y = self._to_degrees.transform(x, y, direction="INVERSE")
        return self._indices_on_axes(x, y)

    def evened(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fractional rows and columns on scales that are even where the cells' sizes are not."""
        found = []
        for index, own, wraps in zip(
            (rows, columns), self.borders[::-1], (False, self.wraps), strict=True
        ):
            steps = np.arange(own.size)
            offsets = (own - own[0]) / (own[-1] - own[0]) * steps[-1] - steps
            found.append(index + np.interp(index % steps[-1] if wraps else index, steps, offsets))
        return found[0], found[1]

    def cells(self, x: np.ndarray, y: np.ndarray, on_own_axes: bool = False) -> np.ndarray:
        """The row-major cell of each place, or −1 beyond the grid.

        A place on a border goes to the west or north, in whichever order the axes are stored.
        """
        if self.centres is not None and not on_own_axes:
            ring = [(1, 1), (0, 0) if self.wraps else (1, 1)]
            owners = np.arange(self.x.size * self.y.size).reshape(self.shape)
            ringed = np.append(np.pad(owners, ring, constant_values=-1), -1)
            return ringed[self._nearest(unit_vectors(x, y))]
        rows, columns = self._indices_on_axes(x, y) if on_own_axes else self.indices(x, y)
        inside = np.ones(rows.shape, bool)
        for index, own, side in zip((columns, rows), self.borders, (-1e-9, 1e-9), strict=True):
            inside &= (index > -1e-9) & (index < own.size - 1 + 1e-9)
            index += side * np.sign(own[-1] - own[0])
            np.floor(index.clip(0, own.size - 2, out=index), out=index)
        return np.where(inside, rows * self.x.size + columns, -1).astype(np.int64)

    def areas(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Those between these fractional rows and columns: in km², or a plain grid's own unit."""
        if self.is_angular or not self.is_on_earth:
            x, y = self._on_axes(rows, columns)
            if self.is_angular:
                x, y = EARTH_RADIUS_KM * np.radians(x), EARTH_RADIUS_KM * np.sin(np.radians(y))
            return np.abs(np.outer(np.diff(y), np.diff(x)))
        with np.errstate(invalid="ignore"):
            at = EARTH_RADIUS_KM * unit_vectors(*self.places(rows[:, None], columns))
        diagonals = at[:, 1:, 1:] - at[:, :-1, :-1], at[:, 1:, :-1] - at[:, :-1, 1:]
        return np.nan_to_num(np.linalg.norm(np.cross(*diagonals, axis=0), axis=0) / 2)

    @cached_property
    def _to_degrees(self) -> pyproj.Transformer:
        return pyproj.Transformer.from_crs(self.crs, "EPSG:4326", always_xy=True)

    def _on_axes(self, rows: np.ndarray, columns: np.ndarray) -> list[np.ndarray]:
        pairs = zip((columns, rows), self.borders, strict=True)
        return [np.interp(index, np.arange(own.size), own) for index, own in pairs]

    def _indices_on_axes(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        columns, rows = self.borders
        with np.errstate(invalid="ignore"):
            if self.is_angular:
                x = x - 360 * np.rint((x - (columns[0] + columns[-1]) / 2) / 360)
            return _fractional_index(rows, y), _fractional_index(columns, x)

    @cached_property
    def _ringed(self) -> np.ndarray:
        """The centres with a ring of cells round them, which catches the places beyond."""
        assert self.centres is not None
        return np.pad(self.centres, [(0, 0), (1, 1), (1, 1)], "reflect", reflect_type="odd")

    @cached_property
    def _searched(self) -> tuple[np.ndarray, scipy.spatial.KDTree, float]:
        centres = self._ringed[..., 1:-1] if self.wraps else self._ringed
        reach = sum(np.linalg.norm(np.diff(centres, axis=axis), axis=0).max() for axis in (1, 2))
        return centres, scipy.spatial.KDTree(centres.reshape(3, -1).T), reach + _REACH

    def _nearest(self, vectors: np.ndarray) -> np.ndarray:
        _, tree, reach = self._searched
        points = np.nan_to_num(np.moveaxis(vectors, 0, -1), nan=9)
        return tree.query(points, distance_upper_bound=reach)[1]

    def _indices_on_mesh(self, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The nearest centre's, plus the offset from it in terms of the steps to its neighbours."""
        centres, tree, _ = self._searched
        nearest = self._nearest(vectors)
        row, column = np.divmod(nearest.clip(max=tree.n - 1), centres.shape[2])
        up, along = (step[:, row, column] for step in self._steps)
        offset = np.where(nearest < tree.n, vectors - centres[:, row, column], np.nan)
        normal = np.cross(up, along, axis=0)
        with np.errstate(all="ignore"):
            normal /= (normal**2).sum(axis=0)
            rows = row - 0.5 + (np.cross(offset, along, axis=0) * normal).sum(axis=0)
            columns = column - 0.5 + (np.cross(up, offset, axis=0) * normal).sum(axis=0)
        return rows, columns + self.wraps

    @cached_property
    def _steps(self) -> tuple[np.ndarray, ...]:
        return np.gradient(self._searched[0], axis=(1, 2))


def _fractional_index(borders: np.ndarray, values: np.ndarray) -> np.ndarray:
    step = (borders[-1] - borders[0]) / (borders.size - 1)
    even = (values - borders[0]) / step
    own = (borders - borders[0]) / step
    if np.abs(own - np.arange(own.size)).max() < 1e-10:
        return even
    return even + np.interp(even, own, np.arange(own.size) - own)
