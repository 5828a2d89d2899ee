"""The sample: simulated summers over mainland France, with known differences between regions.

A day's rank at a site is that of `a · E + log Φ(W)`. W is a Gaussian field whose range varies over
the country, and sets the size of events. E is one exponential variable for the whole day, and its
weight `a` decides how they scale: events shrink as a Gaussian field's do up to about the level
1 / (1 + a), and keep their size beyond it.
"""

from typing import NamedTuple

import numpy as np
import pyproj
import scipy
import xarray as xr

from ..execution.blas import single_threaded_blas
from ..execution.parallel import run_all, slices
from ..execution.progress import Progress, part
from ..geometry.geography import country_mask, land_mask
from .climate import Feature, summer_climate
from .gaussian import add_memory

# The grid of Météo-France's SAFRAN reanalysis, and the paper's years.
CRS = "EPSG:27572"
CELL_KM = 8
X = 1000.0 * (60 + CELL_KM * np.arange(143))
Y = 1000.0 * (1617 + CELL_KM * np.arange(134))
YEARS = range(1970, 2006)

MEMORY = 0.65
# W is drawn at every third cell and interpolated: its shortest range is many cells long.
STRIDE = 3

BROKEN_TERRAIN = Feature([(0.5, 42.4), (4.5, 43.6), (6.6, 44.6), (7.0, 46.0)], 210)
WESTERN_PLAINS = Feature([(-0.6, 44.6), (-0.3, 46.3), (0.8, 47.0)], 170)


class Weather(NamedTuple):
    """Each pair is the value far from a feature, then on it."""

    range_km: tuple[float, float]  # BROKEN_TERRAIN
    weight: tuple[float, float]  # WESTERN_PLAINS


WEATHER = {
    "france-wide": Weather(range_km=(520, 120), weight=(0.012, 0.6)),
    "france-narrow": Weather(range_km=(210, 90), weight=(0.001, 0.005)),
}


@single_threaded_blas()
def summers(kind: str, seed: int, progress: Progress) -> xr.DataArray:
    """Daily maximum temperatures (time, y, x) from June to August."""
    progress(0.0, "Simulating")
    crs = pyproj.CRS(CRS)
    to_degrees = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    lon, lat = to_degrees.transform(*np.meshgrid(X, Y))
    parts, _ = scipy.ndimage.label(country_mask(["France"], lon, lat))
    mainland = parts == np.bincount(parts[parts > 0]).argmax()
    km_from_sea = scipy.ndimage.distance_transform_edt(land_mask(lon, lat), sampling=CELL_KM)
    mean, deviation = (values[mainland] for values in summer_climate(lon, lat, km_from_sea))

    weather = WEATHER[kind]
    days = np.concatenate([np.arange(f"{y}-06", f"{y}-09", dtype="datetime64[D]") for y in YEARS])
    rng = np.random.default_rng([seed, list(WEATHER).index(kind)])
    rows, columns = (np.r_[0 : size - 2 : STRIDE, size - 1] for size in mainland.shape)
    nodes = np.ix_(rows, columns)
    range_km = blend(weather.range_km, BROKEN_TERRAIN.at(lon[nodes], lat[nodes]))
    coarse = gaussian_days(rng, len(days), CELL_KM * rows, CELL_KM * columns, range_km)
    exponential = -scipy.special.log_ndtr(add_memory(rng.standard_normal(len(days)), MEMORY))
    weight = blend(weather.weight, WESTERN_PLAINS.at(lon[mainland], lat[mainland]))

    along_y, along_x = _interpolation(rows), _interpolation(columns)
    values = np.full((len(days), *mainland.shape), np.nan, np.float32)

    def fill(steps: slice) -> None:
        gaussian = (along_y @ coarse[steps] @ along_x.T)[:, mainland]
        anomaly = standard_normal_mix(gaussian, exponential[steps, None], weight)
        values[steps, mainland] = mean + deviation * anomaly

    run_all(fill, slices(len(days), 46), part(progress, 0.3, 1), "Simulating")
    return _labelled(values, days, crs)


def standard_normal_mix(
    gaussian: np.ndarray, exponential: np.ndarray, weight: np.ndarray
) -> np.ndarray:
    """`weight · exponential + log Φ(gaussian)`, taken from its skewed Laplace law to N(0, 1)."""
    mix = weight * exponential + np.log(scipy.special.ndtr(gaussian.astype(float)))
    high = mix > 0
    tail = np.where(high, weight, 1) * np.exp(np.where(high, -mix / weight, mix)) / (1 + weight)
    return np.where(high, -1, 1) * scipy.special.ndtri(tail)


def blend(ends: tuple[float, float], share: np.ndarray) -> np.ndarray:
    return ends[0] ** (1 - share) * ends[1] ** share


def gaussian_days(
    rng: np.random.Generator, steps: int, y: np.ndarray, x: np.ndarray, range_km: np.ndarray
) -> np.ndarray:
    """Matérn fields (ν = 3/2) whose range varies in space, after Paciorek and Schervish (2006)."""
    points = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    ranges = range_km.reshape(-1, 1)
    mean_square = (ranges**2 + ranges.T**2) / 2
    scaled = scipy.spatial.distance.cdist(points, points) * np.sqrt(3 / mean_square)
    covariance = ranges * ranges.T / mean_square * (1 + scaled) * np.exp(-scaled)
    root = scipy.linalg.cholesky(covariance.T, overwrite_a=True, check_finite=False).astype(
        np.float32
    )
    fields = rng.standard_normal((steps, len(points)), np.float32) @ root
    return add_memory(fields, MEMORY).reshape(steps, len(y), len(x))


def _interpolation(nodes: np.ndarray) -> np.ndarray:
    """The matrix that takes values at `nodes` to every index up to the last of them."""
    spline = scipy.interpolate.CubicSpline(nodes, np.eye(len(nodes)))
    return spline(np.arange(nodes[-1] + 1)).astype(np.float32)


def _labelled(values: np.ndarray, days: np.ndarray, crs: pyproj.CRS) -> xr.DataArray:
    def axis(name: str, metres: np.ndarray) -> tuple[str, np.ndarray, dict[str, str]]:
        return name, metres.copy(), {"standard_name": f"projection_{name}_coordinate", "units": "m"}

    return xr.DataArray(
        values,
        dims=("time", "y", "x"),
        coords={
            "time": days.astype("datetime64[ns]"),
            "y": axis("y", Y),
            "x": axis("x", X),
            "crs": ((), 0, {"crs_wkt": crs.to_wkt()}),
        },
        name="tasmax",
        attrs={
            "long_name": "simulated daily maximum temperature",
            "units": "°C",
            "grid_mapping": "crs",
        },
    )
