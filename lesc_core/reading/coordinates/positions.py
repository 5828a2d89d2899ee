"""The georeference of a standardised field, and helpers for points on the sphere."""

import numpy as np
import pyproj
import xarray as xr

from ...errors import ReadError
from ...geometry.georeference import EARTH_RADIUS_KM, Georeference
from .axes import coordinate_with_role, text_attribute
from .crs import METRES, declared_systems, is_rotated_pole, to_lon_lat, unit_of


def georeference_of(field: xr.DataArray) -> Georeference:
    """Where the cells of a standardised field lie. Its last two dimensions are y and x.

    Parameters
    ----------
    field
        As from `standardise`.

    Returns
    -------
    Georeference
        The kind of grid, its axes, and each cell's longitude and latitude if known.
    """
    y_dim, x_dim = field.dims[-2:]
    x, y = axis_values(field[x_dim]), axis_values(field[y_dim])
    units = text_attribute(field[x_dim].attrs, "units")
    crs = next(declared_systems(field["crs"].attrs), None) if "crs" in field.coords else None
    if crs is not None:
        if crs.is_projected:
            scale = crs_units_per(units, crs)
            x, y = x * scale, y * scale
        else:
            x = np.unwrap(x, period=360)
        lon, lat = to_lon_lat(crs, x, y)
        if not np.isfinite(lon).any():
            raise ReadError("The grid lies outside its projection; check crs and xy_units.")
        kind = "rotated" if is_rotated_pole(crs) else "projected"
        return Georeference(kind, x, y, *fill_positions(lon, lat), crs)  # type: ignore[arg-type]

    if (axes := geographic_axes(field)) is not None:
        lon, lat = np.meshgrid(*axes)
        return Georeference("geographic", *axes, wrapped(lon), lat, pyproj.CRS("EPSG:4326"))
    if (mesh := lon_lat_mesh(field)) is not None:
        lon, lat = fill_positions(*(coordinate.values for coordinate in mesh))
        if np.ptp(lon, axis=0).max() < 1e-5 and np.ptp(lat, axis=1).max() < 1e-5:
            x, y = np.unwrap(lon[0], period=360), lat[:, 0]
            if is_monotonic(x) and is_monotonic(y):
                return Georeference("geographic", x, y, wrapped(lon), lat, pyproj.CRS("EPSG:4326"))
        rows, columns = (np.arange(size, dtype=float) for size in lon.shape)
        return Georeference("curvilinear", columns, rows, wrapped(lon), lat)
    if (unit := unit_of(units)) in METRES:
        return Georeference("plain", x * METRES[unit] / 1000, y * METRES[unit] / 1000)
    unnamed = (
        "cells" if (np.abs(np.r_[np.diff(x[:2]), np.diff(y[:2])]) == 1).all() else "axis units"
    )
    return Georeference("plain", x, y, units=units if units not in ("", "1") else unnamed)


def axis_values(axis: xr.DataArray) -> np.ndarray:
    """An axis in float64, without the noise of single precision; indices if it holds labels."""
    if axis.dtype == np.float32:
        return axis.values.astype(str).astype(float)
    return axis.values.astype(float) if axis.dtype.kind in "fiu" else np.arange(float(axis.size))


def crs_units_per(units: str, crs: pyproj.CRS) -> float:
    unit = unit_of(units)
    return METRES[unit] / crs.axis_info[0].unit_conversion_factor if unit in METRES else 1.0


def geographic_axes(field: xr.DataArray) -> tuple[np.ndarray, np.ndarray] | None:
    """Unwrapped longitudes and latitudes, if they are the field's axes."""
    lon = coordinate_with_role(field, "lon", {field.dims[-1]})
    lat = coordinate_with_role(field, "lat", {field.dims[-2]})
    if lon is None or lat is None:
        return None
    return np.unwrap(axis_values(field[lon]), period=360), axis_values(field[lat]).clip(-90, 90)


def lon_lat_mesh(field: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray] | None:
    """The field's own two-dimensional longitude and latitude, if it has them."""
    dims = field.dims[-2:]
    lon, lat = (coordinate_with_role(field, role, set(dims)) for role in ("lon", "lat"))
    if lon is None or lat is None:
        return None
    return field[lon].transpose(*dims), field[lat].transpose(*dims)


def is_monotonic(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool((steps > 0).all() or (steps < 0).all())


def wrapped(lon: np.ndarray) -> np.ndarray:
    """Longitudes from -180 to 180."""
    return np.where(np.abs(lon) > 180, (lon + 180) % 360 - 180, lon)


def spans_the_globe(lon: np.ndarray) -> bool:
    """Whether an unwrapped longitude axis closes on itself."""
    return lon.size > 2 and bool(abs(np.ptp(lon) * lon.size / (lon.size - 1) - 360) < 90 / lon.size)


def unit_vectors(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    lon, lat = np.radians(lon, dtype=float), np.radians(lat, dtype=float)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def lon_lat_of(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def kilometres_between(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Great-circle distances between unit vectors."""
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(np.linalg.norm(a - b, axis=-1) / 2, 1))


def known_positions(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    return (np.abs(lon) <= 720) & (np.abs(lat) <= 90.001)


def neighbour_distances(lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Kilometres to the next cell along y and along x; NaN where a position is unknown."""
    points = unit_vectors(np.where(known_positions(lon, lat), lon, np.nan), lat)
    along_y, along_x = (points[1:], points[:-1]), (points[:, 1:], points[:, :-1])
    return kilometres_between(*along_y), kilometres_between(*along_x)


def usual_distance(*distances: np.ndarray) -> float:
    """The median of those that are known and not 0; 0 if there is none."""
    apart = np.concatenate([each[each > 0] for each in distances])
    return float(np.median(apart)) if apart.size else 0.0


def rounding_of(*coordinates: np.ndarray) -> float:
    """How far rounding to one decimal, or else to two, may have moved these numbers."""
    coarse = all(np.nanmax(np.abs(c - np.round(c, 1)), initial=0) < 1e-4 for c in coordinates)
    return 0.051 if coarse else 0.0051


def placeholders(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """The cells at a stand-in such as (0, 0): one that repeats, and lies far from a neighbour."""
    distances = neighbour_distances(lon, lat)
    if not (usual := usual_distance(*distances)):
        return np.full(lon.shape, lon.size > 1)
    repeated, far = lon == lat, np.zeros(lon.shape, bool)
    for axis, distance in enumerate(distances):
        for side in (slice(1, None), slice(-1)):
            cells = (slice(None),) * axis + (side,)
            repeated[cells] |= distance == 0
            far[cells] |= distance > 5 * usual
    points = lon + 1j * lat
    return np.isin(points, points[repeated & far & (np.abs(lat) != 90)])


def fill_positions(lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Place unknown cells on a cubic surface through the others, moved to meet the nearest."""
    lon, lat = np.array(lon, dtype=float, order="C"), np.array(lat, dtype=float, order="C")
    known = known_positions(lon, lat)
    if known.all():
        return lon, lat
    if known.sum() < 3:
        raise ReadError("The longitudes and latitudes are all missing; repair them, or give crs.")
    from scipy.ndimage import distance_transform_edt

    rows, columns = np.meshgrid(*(np.linspace(-1, 1, n) for n in lon.shape), indexing="ij")
    degree = 3 if known.sum() >= 30 else 1
    powers = [(i, j) for i in range(degree + 1) for j in range(degree + 1 - i)]
    terms = np.stack([rows**i * columns**j for i, j in powers], axis=-1)
    surface = np.linalg.lstsq(terms[known], unit_vectors(lon[known], lat[known]))[0]
    indices = distance_transform_edt(~known, return_distances=False, return_indices=True)
    nearest = tuple(index[~known] for index in indices)
    onward = (terms[~known] - terms[nearest]) @ surface
    lon[~known], lat[~known] = lon_lat_of(unit_vectors(lon[nearest], lat[nearest]) + onward)
    return lon, lat
