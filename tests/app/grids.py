"""One simulated field laid on each kind of grid, for the command line's and exports' tests."""

import numpy as np
import pandas as pd
import pyproj
import xarray as xr

import lesc_core as lesc

SHAPE = (12, 16)
KINDS = ["geographic", "global", "uneven", "projected", "rotated", "curvilinear", "plain"]
LON = {"standard_name": "longitude", "units": "degrees_east"}
LAT = {"standard_name": "latitude", "units": "degrees_north"}
ROTATED = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_longitude": -162.0,
    "grid_north_pole_latitude": 39.25,
}


def dataset_on(kind="geographic", seed=0, correlation_range=3):
    """Four years of `tasmax`, with one corner missing."""
    values = lesc.simulate_matern(
        1461, SHAPE, correlation_range=correlation_range, seed=seed
    ).values
    values = 20 + 5 * values
    values[:, :3, :4] = np.nan
    rows, columns = (np.arange(size, dtype=float) for size in SHAPE)
    attrs = {"units": "degC", "long_name": "Maximum temperature"}
    dims, mapping = ("y", "x"), None
    if kind in ("geographic", "global", "uneven"):
        lat = {"geographic": 44 - 0.5 * rows, "global": 15 * rows - 82.5}
        lon = 22.5 * columns if kind == "global" else 0.5 * columns - 7
        dims = "lat", "lon"
        coords = {"lat": ("lat", lat.get(kind, 38 + rows**1.3 / 4), LAT), "lon": ("lon", lon, LON)}
    elif kind == "projected":
        mapping = pyproj.CRS("EPSG:2154").to_cf()
        coords = {
            name: (name, axis, {"standard_name": f"projection_{name}_coordinate", "units": "m"})
            for name, axis in (("x", 5e5 + 2e4 * columns), ("y", 6.4e6 + 2e4 * rows))
        }
    elif kind == "rotated":
        mapping, dims = ROTATED, ("rlat", "rlon")
        coords = {
            "rlat": (
                "rlat",
                0.44 * rows - 9,
                {"standard_name": "grid_latitude", "units": "degrees"},
            ),
            "rlon": (
                "rlon",
                0.44 * columns - 19,
                {"standard_name": "grid_longitude", "units": "degrees"},
            ),
        }
    elif kind == "curvilinear":
        across, up = np.meshgrid(columns, rows)
        lon = (177 + 0.5 * across - 0.15 * up + 180) % 360 - 180
        coords = {"lon": (dims, lon, LON), "lat": (dims, -20 + 0.5 * up + 0.01 * across**2, LAT)}
    else:
        coords = {}
    coords["time"] = pd.date_range("2001-01-01", periods=len(values))
    dataset = xr.Dataset({"tasmax": (("time", *dims), values, attrs)}, coords)
    if mapping:
        dataset["crs"] = (), np.int32(0), mapping
        dataset["tasmax"].attrs["grid_mapping"] = "crs"
    return dataset
