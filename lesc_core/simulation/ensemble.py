"""An invented ensemble: five models of the sample's French summers, each with a past and a future.

They are written as CMIP6 would hold them: on their own grids, calendars and units.
"""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy
import xarray as xr

from ..errors import OptionError
from ..execution.blas import single_threaded_blas
from ..execution.drafts import appearing_whole, failing_as
from ..execution.progress import Progress, reporting
from ..geometry.geography import country_mask, land_mask
from ..reading.formats.netcdf_paths import write_netcdf
from .climate import KM_PER_DEGREE, KM_PER_DEGREE_EAST, summer_climate
from .gaussian import add_memory

PERIODS = {"historical": range(1981, 2006), "ssp585": range(2076, 2101)}


class InventedModel(NamedTuple):
    """`reach` multiplies the sample's ranges, and `growth` those of the past. `bias` and `warming`
    are in °C, and the grid's `step` and `offset` in degrees."""

    reach: float
    growth: float
    bias: float
    warming: float
    step: float
    offset: float
    calendar: str = "standard"
    units: str = "K"


MODELS = {
    "Sim-Alder": InventedModel(1.0, 1.25, 0.6, 4.2, 0.3, 0.0),
    "Sim-Birch": InventedModel(0.3, 1.1, -1.4, 3.4, 0.3, 0.15, "noleap"),
    "Sim-Cedar": InventedModel(3.5, 1.0, 1.8, 5.6, 0.32, 0.05, "360_day"),
    "Sim-Elm": InventedModel(1.05, 0.85, -0.5, 4.8, 0.28, 0.1, units="degC"),
    "Sim-Fir": InventedModel(0.55, 1.3, 0.2, 3.8, 0.3, 0.0, "noleap"),
}
FILES = {
    f"tasmax_day_{model}_{experiment}_r1i1p1f1_gn_{years[0]}-{years[-1]}.nc": (model, experiment)
    for model in MODELS
    for experiment, years in PERIODS.items()
}


def write_ensemble(
    folder: str | os.PathLike[str], *, progress: Progress | bool | None = None
) -> list[Path]:
    """Write five simulated models' historical and future summers over France, as ten files.

    Parameters
    ----------
    folder
        Where they go. It is made if need be.
    progress
        True for a bar, or `callback(fraction, stage)`, which may raise `Cancelled`.

    Returns
    -------
    list of pathlib.Path
        The files, which are labelled as simulated.

    Notes
    -----
    Each has the weather of `sample_france("wide")`, which stands for the observations, with its
    ranges multiplied: by 1 in Sim-Alder, 1.05 in Sim-Elm, 0.55 in Sim-Fir, 0.3 in Sim-Birch and 3.5
    in Sim-Cedar. Their futures are 3.4 to 5.6 °C warmer, and more so inland and to the south.
    """
    paths = [Path(folder).expanduser() / name for name in FILES]
    with reporting(progress) as report, single_threaded_blas():
        for index, path in enumerate(paths):
            report(index / len(paths), "Simulating")
            dataset = _run(*FILES[path.name], np.random.default_rng([1, index]))
            with failing_as(_unwritable):
                path.parent.mkdir(parents=True, exist_ok=True)
                with appearing_whole(path) as draft:
                    write_netcdf(dataset, draft, {"tasmax": {"zlib": True, "complevel": 1}})
    return paths


def _unwritable(cause: str) -> OptionError:
    return OptionError(
        f"The ensemble cannot be written ({cause}); choose a folder that is writable and has room."
    )


def _run(name: str, experiment: str, rng: np.random.Generator) -> xr.Dataset:
    from . import france  # It loads slowly, and most programs never simulate.

    model, is_future = MODELS[name], experiment != "historical"
    x, y = (np.arange(a + model.offset, b, model.step) for a, b in ((-5.1, 8.5), (42.1, 51.3)))
    lon, lat = np.meshgrid(x, y)
    inside = country_mask(["France"], lon, lat)
    sampling = model.step * KM_PER_DEGREE, model.step * KM_PER_DEGREE_EAST
    from_sea = scipy.ndimage.distance_transform_edt(land_mask(lon, lat), sampling=sampling)
    mean, deviation = summer_climate(lon, lat, from_sea)
    warming = model.warming * (1.1 - 0.04 * (lat - 46.5) - 0.3 * np.exp(-from_sea / 80))
    mean += model.bias + is_future * warming + 273.15 * (model.units == "K")

    years, weather = PERIODS[experiment], france.WEATHER["france-wide"]
    days = xr.date_range(
        str(years[0]), str(years[-1] + 1), calendar=model.calendar, use_cftime=True
    )
    days = days[np.isin(days.month, (6, 7, 8))]
    range_km = france.blend(weather.range_km, france.BROKEN_TERRAIN.at(lon, lat))
    range_km *= model.reach * (model.growth if is_future else 1)
    gaussian = france.gaussian_days(
        rng, len(days), KM_PER_DEGREE * y, KM_PER_DEGREE_EAST * x, range_km
    )
    exponential = -scipy.special.log_ndtr(add_memory(rng.standard_normal(len(days)), france.MEMORY))
    weight = france.blend(weather.weight, france.WESTERN_PLAINS.at(lon, lat))[inside]
    anomaly = france.standard_normal_mix(gaussian[:, inside], exponential[:, None], weight)
    values = np.full(gaussian.shape, np.nan, np.float32)
    values[:, inside] = mean[inside] + deviation[inside] * anomaly
    attrs = {"long_name": "simulated daily maximum temperature", "units": model.units}
    return xr.Dataset(
        {"tasmax": (("time", "lat", "lon"), values, attrs)},
        {
            "time": days,
            "lat": ("lat", y, {"units": "degrees_north"}),
            "lon": ("lon", x, {"units": "degrees_east"}),
        },
        {
            "source_id": name,
            "experiment_id": experiment,
            "frequency": "day",
            "lesc_simulated": "true",
            "lesc_credit": "Simulated data, not a climate model",
        },
    )
