"""Small simulated fields, and writers for the formats that xarray lacks."""

import numpy as np
import pandas as pd
import pyproj
import xarray as xr
from scipy.ndimage import gaussian_filter

from lesc_core.reading import georeference_of


def field(steps=40, lat=None, lon=None, start="2001-06-01", freq="D", seed=0):
    """Smooth values in sixteenths, which every format stores exactly."""
    lat = np.arange(44, 46.5, 0.5) if lat is None else np.asarray(lat, float)
    lon = np.arange(-1, 2, 0.5) if lon is None else np.asarray(lon, float)
    noise = np.random.default_rng(seed).normal(size=(steps, lat.size, lon.size))
    values = np.round((20 + 15 * gaussian_filter(noise, (0, 1, 1))) * 16) / 16
    coords = {"time": pd.date_range(start, periods=steps, freq=freq), "lat": lat, "lon": lon}
    return xr.DataArray(values, coords, name="tas", attrs={"units": "degC"})


def rain(steps=40, **options):
    """Showers in sixteenths, with half of the values dry."""
    data = field(steps, **options)
    return (data - 20).clip(0).rename("pr").assign_attrs(units="mm")


def projected(crs="EPSG:27572", x0=820_000, y0=1_793_000, step=8000, mesh=True, **options):
    """A field on a projected grid in metres, with its true positions but no grid mapping."""
    data = field(**options).rename(lat="y", lon="x")
    x, y = x0 + step * np.arange(data.x.size), y0 + step * np.arange(data.y.size)
    data = data.assign_coords(x=("x", x, {"units": "m"}), y=("y", y, {"units": "m"}))
    transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    lon, lat = transformer.transform(*np.meshgrid(x, y))
    return data.assign_coords(lon=(("y", "x"), lon), lat=(("y", "x"), lat)) if mesh else data


def with_mapping(data, **attrs):
    return data.assign_attrs(grid_mapping="mapping").to_dataset().assign(mapping=((), 0, attrs))


def table(data):
    return data.to_dataframe().reset_index()


def assert_same(found, expected, degrees=1e-6):
    """The same values at the same times and places, whichever way the axes run."""
    where = georeference_of(found)
    rows = slice(None, None, 1 if where.lat[-1, 0] > where.lat[0, 0] else -1)
    columns = slice(None, None, 1 if where.x[-1] > where.x[0] else -1)
    np.testing.assert_array_equal(found.values[:, rows, columns], expected.values)
    np.testing.assert_array_equal(found.time.values, expected.time.values)
    for ours, theirs in ((where.lon, expected.lon), (where.lat, expected.lat)):
        theirs = theirs.broadcast_like(expected[0]).transpose(*expected.dims[1:]).values
        assert np.abs((ours[rows, columns] - theirs + 180) % 360 - 180).max() < degrees


def write_geotiff(path, data, crs="EPSG:4326", dates="tags", nodata=None):
    import rasterio

    y, x = (data[dim].values for dim in data.dims[1:])
    dx, dy = x[1] - x[0], y[1] - y[0]
    transform = rasterio.Affine(dx, 0, x[0] - dx / 2, 0, -dy, y[-1] + dy / 2)
    size = {"count": len(data), "height": y.size, "width": x.size, "dtype": data.dtype}
    with rasterio.open(
        path, "w", "GTiff", crs=crs, transform=transform, nodata=nodata, **size
    ) as out:
        out.write(data.values[:, ::-1])
        for band, time in enumerate(data.indexes["time"], 1):
            if dates == "tags":
                out.update_tags(band, DATE_TIME=time.isoformat(), UNIT="degC")
            elif dates == "descriptions":
                out.set_band_description(band, f"tas_{time:%Y.%m.%d}")
    return path


def write_bands(path, maps, titles=(), **tags):
    """A raster of some maps of a `field`, dated by nothing but `titles` and the file's `tags`."""
    import rasterio

    path.parent.mkdir(exist_ok=True, parents=True)
    with rasterio.open(write_geotiff(path, maps, dates=None), "r+") as raster:
        raster.update_tags(**tags)
        for band, title in enumerate(titles, 1):
            raster.set_band_description(band, title)
    return path


def write_grib(path, data, edition=2, mode="wb", lead_hours=0, **keys):
    import eccodes

    lat, lon = data.lat.values, data.lon.values
    grid = {
        "Ni": lon.size,
        "Nj": lat.size,
        "latitudeOfFirstGridPointInDegrees": lat[-1],
        "latitudeOfLastGridPointInDegrees": lat[0],
        "longitudeOfFirstGridPointInDegrees": lon[0] % 360,
        "longitudeOfLastGridPointInDegrees": lon[-1] % 360,
        "iDirectionIncrementInDegrees": lon[1] - lon[0],
        "jDirectionIncrementInDegrees": lat[1] - lat[0],
    }
    with path.open(mode) as file:
        for time, values in zip(data.indexes["time"], data.values, strict=True):
            start = time - pd.Timedelta(hours=lead_hours)
            when = {"dataDate": int(f"{start:%Y%m%d}"), "dataTime": start.hour * 100}
            message = eccodes.codes_grib_new_from_samples(f"regular_ll_sfc_grib{edition}")
            for key, value in (
                grid | when | {"step": lead_hours, "bitsPerValue": 16} | keys
            ).items():
                eccodes.codes_set(message, key, value)
            eccodes.codes_set_values(message, values[::-1].ravel())
            eccodes.codes_write(message, file)
            eccodes.codes_release(message)
    return path
