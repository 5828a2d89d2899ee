"""Small awkward records on every kind of grid, and their excursion sets worked out plainly."""

import warnings

import numpy as np
import pyproj
import xarray as xr
from scipy import ndimage

from tests.core.fields import on_mesh, on_plane, on_sphere, with_holes

KINDS = ("plane", "sphere", "globe", "mesh", "projected", "rotated")
SHAPE = (9, 12)


def on_grid(values, kind):
    rows, columns = (np.arange(float(size)) for size in values.shape[1:])
    if kind == "plane":
        return on_plane(values, 2 * columns, rows**1.2)
    if kind == "sphere":
        return on_sphere(values, columns - 3, 51 - rows)
    if kind == "globe":
        return on_sphere(values, columns * 360 / columns.size, np.linspace(-80, 80, rows.size))
    if kind == "mesh":
        i, j = np.meshgrid(columns, rows)
        return on_mesh(values, i - 3 + 0.2 * j, 43 + 0.9 * j + 0.01 * i**2)
    if kind == "projected":
        axes = {"y": 6.2e6 + 1e5 * rows, "x": 1e5 + 1e5 * columns}
        coords = {name: (name, axis, {"units": "m"}) for name, axis in axes.items()}
        mapping = pyproj.CRS(2154).to_cf()
    else:
        coords = {"rlat": rows - 7, "rlon": columns - 15}
        mapping = {
            "grid_mapping_name": "rotated_latitude_longitude",
            "grid_north_pole_latitude": 39.25,
            "grid_north_pole_longitude": -162.0,
        }
    field = xr.DataArray(values, coords, ("time", *coords), "heat", {"grid_mapping": "crs"})
    return field.assign_coords(crs=((), 0, mapping))


def record(seed, kind="sphere"):
    """Two members of four short seasons, with a day left out, masked cells, gaps and ties."""
    rng = np.random.default_rng(seed)
    seasons = [xr.date_range(f"{year}-06-01", periods=16) for year in range(2001, 2005)]
    time = np.delete(np.concatenate(seasons), rng.integers(64))
    noise = rng.standard_normal((2 * time.size, *SHAPE))
    values = with_holes(ndimage.gaussian_filter(noise, 1, mode="wrap").round(2), seed)
    members = np.repeat(["a", "b"], time.size)
    return on_grid(values, kind).assign_coords(time=np.tile(time, 2), member=("time", members))


def plain_sets(field, level, tail="upper"):
    """The steps with data; on each, which cells exceed, which are known, and whether it follows."""
    field = field[np.isfinite(field.values).any(axis=(1, 2))]
    values = field.values * (1 if tail == "upper" else -1)
    known = np.isfinite(values)
    known &= known.mean(axis=0) >= 0.5
    with warnings.catch_warnings(action="ignore"):
        thresholds = np.nanquantile(values, level - 1e-12, axis=0, method="inverted_cdf")
    member = field.member.values
    follows = (np.diff(field.time) == np.timedelta64(1, "D")) & (member[1:] == member[:-1])
    return field, known & (values > thresholds), known, np.append(False, follows)
