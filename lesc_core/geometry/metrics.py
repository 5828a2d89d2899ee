"""From cell positions to a Grid: on the plane, on the sphere, or on a curvilinear mesh."""

import numpy as np

from ..errors import DataError
from .georeference import Georeference
from .grid import Axes, Grid, cell_bounds
from .sphere import EARTH_RADIUS_KM, cos_latitude, distance_km, unit_vectors

MAX_SCALE_ERROR = 0.02


def grid_of(georeference: Georeference, domain: np.ndarray | None = None) -> Grid:
    """The geometry of a field; a projection's scale is judged on the cells of `domain`."""
    x, y, lon, lat = georeference.x, georeference.y, georeference.lon, georeference.lat
    if x.size * y.size < 2:
        raise DataError("The field has a single cell, so there is no reach to measure; use a map.")
    if lon is None or lat is None:
        return _plane(georeference, x, y)
    if georeference.kind in ("geographic", "rotated"):
        return _sphere(georeference, x, y)
    if not (np.isfinite(lon).all() and np.isfinite(lat).all()):
        raise DataError(
            "Some cells have no longitude or latitude; cut the field to a box that has them all."
        )
    if georeference.kind == "projected" and georeference.crs is not None:
        km_per_unit = georeference.crs.axis_info[0].unit_conversion_factor / 1000
        plane = _plane(georeference, x * km_per_unit, y * km_per_unit)
        if _scale_error(plane, unit_vectors(lon, lat), domain) <= MAX_SCALE_ERROR:
            return plane
    if np.ptp(lon, axis=0).max() < 1e-9 and np.ptp(lat, axis=1).max() < 1e-9:
        return _sphere(georeference, np.unwrap(lon[0], period=360), lat[:, 0])
    return _mesh(georeference, unit_vectors(lon, lat))


def _scale_error(plane: Grid, vectors: np.ndarray, domain: np.ndarray | None) -> float:
    inside = np.ones(plane.shape, bool) if domain is None else domain
    worst = 0.0
    for here, beside in [
        (np.s_[..., :-1], np.s_[..., 1:]),
        (np.s_[..., :-1, :], np.s_[..., 1:, :]),
    ]:
        flat = np.linalg.norm(plane.points[here] - plane.points[beside], axis=0)
        error = np.abs(flat / distance_km(vectors[here], vectors[beside]) - 1)
        worst = max(worst, error[inside[here] | inside[beside]].max(initial=0))
    return worst


def _evened(axis: np.ndarray) -> np.ndarray:
    """Undo the rounding of an even axis stored in single precision, so equal distances tie."""
    even = np.linspace(axis[0], axis[-1], axis.size)
    step = np.ptp(axis) / max(axis.size - 1, 1)
    return even if np.abs(axis - even).max() < 1e-3 * step else axis


def _plane(georeference: Georeference, x: np.ndarray, y: np.ndarray) -> Grid:
    x, y = _evened(x), _evened(y)
    width, height = np.meshgrid(*(np.abs(np.diff(bounds)) for bounds in cell_bounds(x, y)))
    return Grid(
        georeference,
        points=np.stack([*np.meshgrid(x - x[0], y - y[0]), np.ones_like(width)]),
        cell_area=width * height,
        edge_to_next_column=height,
        edge_to_next_row=width,
        axes=Axes(
            rows=np.stack([y - y[0], np.ones_like(y), np.ones_like(y)]),
            columns=np.stack([x - x[0], np.ones_like(x)]),
            row_degrees=np.zeros_like(y),
            column_degrees=np.zeros_like(x),
        ),
        spherical=False,
        wraps=False,
    )


def _sphere(georeference: Georeference, lon: np.ndarray, lat: np.ndarray) -> Grid:
    lon, lat = _evened(lon), _evened(lat)
    lon_bounds, lat_bounds = cell_bounds(lon, lat)
    lat_bounds = lat_bounds.clip(-90, 90)
    width = np.radians(np.abs(np.diff(lon_bounds))) * EARTH_RADIUS_KM
    height = np.radians(np.abs(np.diff(lat_bounds))) * EARTH_RADIUS_KM
    band = np.abs(np.diff(np.sin(np.radians(lat_bounds)))) * EARTH_RADIUS_KM
    half_lon, half_lat, diameter = np.radians(lon) / 2, np.radians(lat) / 2, 2 * EARTH_RADIUS_KM
    seam = 360 - np.ptp(lon_bounds)
    return Grid(
        georeference,
        points=EARTH_RADIUS_KM * unit_vectors(*np.meshgrid(lon, lat)),
        cell_area=np.outer(band, width),
        edge_to_next_column=np.outer(height, np.ones_like(width)),
        edge_to_next_row=np.outer(cos_latitude(lat_bounds[1:]), width),
        axes=Axes(
            rows=np.stack([diameter * np.sin(half_lat), np.cos(half_lat), cos_latitude(lat)]),
            columns=np.stack([diameter * np.sin(half_lon), np.cos(half_lon)]),
            row_degrees=lat.copy(),
            column_degrees=lon.copy(),
        ),
        spherical=True,
        wraps=bool(lon.size > 2 and seam < 0.5 * np.ptp(lon_bounds) / lon.size),
    )


def _mesh(georeference: Georeference, vectors: np.ndarray) -> Grid:
    if min(vectors.shape[1:]) < 2:
        raise DataError("A curvilinear grid needs at least two rows and columns; use a larger box.")
    padded = np.pad(vectors, [(0, 0), (1, 1), (1, 1)], mode="reflect", reflect_type="odd")
    corners = padded[:, :-1, :-1] + padded[:, :-1, 1:] + padded[:, 1:, :-1] + padded[:, 1:, 1:]
    corners /= np.linalg.norm(corners, axis=0)
    diagonals = corners[:, 1:, 1:] - corners[:, :-1, :-1], corners[:, 1:, :-1] - corners[:, :-1, 1:]
    area = np.linalg.norm(np.cross(*diagonals, axis=0), axis=0) / 2 * EARTH_RADIUS_KM**2
    seam = distance_km(vectors[..., -1], vectors[..., 0]).mean()
    step = distance_km(vectors[..., -1], vectors[..., -2]).mean()
    return Grid(
        georeference,
        points=EARTH_RADIUS_KM * vectors,
        cell_area=area,
        edge_to_next_column=distance_km(corners[:, :-1, 1:], corners[:, 1:, 1:]),
        edge_to_next_row=distance_km(corners[:, 1:, :-1], corners[:, 1:, 1:]),
        axes=None,
        spherical=True,
        wraps=bool(vectors.shape[2] > 3 and seam < 1.5 * step),
    )
