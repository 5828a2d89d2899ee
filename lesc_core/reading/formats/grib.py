"""GRIB 1 and 2 through cfgrib, which is told to write no index beside the file."""

from collections import Counter
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import xarray as xr

from ...errors import ReadError
from .failures import require
from .limits import ReadLimits
from .stored import Stored, lazy_dataset

_VARIABLE_KEYS = ("paramId", "typeOfLevel", "stepType", "dataType")
_PLACE_KEYS = ("level", "number", "dataDate", "dataTime", "stepRange", "verifyingMonth")
_GRID_KEYS = (
    "gridType",
    "Nx",
    "Ny",
    "latitudeOfFirstGridPointInDegrees",
    "longitudeOfFirstGridPointInDegrees",
    "iDirectionIncrementInDegrees",
)


def open_grib(path: Path, name: str, limits: ReadLimits) -> list[xr.Dataset]:
    """One Dataset for each set of variables that share their axes."""
    cfgrib = require("cfgrib", "grib")
    _check_messages(path, name, limits)
    # cfgrib passes over the file once for each variable, unless it can keep an index somewhere.
    with TemporaryDirectory(prefix="lesc-") as folder:
        index = str(Path(folder, "{short_hash}.idx"))
        options = {"indexpath": index, "errors": "raise", "cache_geo_coords": False}
        opened = cfgrib.open_datasets(
            str(path), options, decode_times=False, decode_timedelta=False, cache=False
        )
    datasets = []
    for dataset in opened:
        variables = {
            str(key): Stored(tuple(map(str, v.dims)), v.shape, v.dtype, v.attrs, partial(_read, v))
            for key, v in dataset.variables.items()
        }
        level = next(iter(dataset.values())).attrs.get("GRIB_typeOfLevel", "")
        datasets.append(
            lazy_dataset(variables, dataset.attrs | {"lesc_group": level}, name, limits)
        )
    return datasets


def _read(variable: xr.Variable, index: tuple[slice, ...]) -> np.ndarray:
    return variable[index].values


def _check_messages(path: Path, name: str, limits: ReadLimits) -> None:
    """cfgrib would keep the first of two messages for one time, and the first of two grids."""
    eccodes = require("eccodes", "grib")
    places: Counter[tuple[Any, ...]] = Counter()
    grids: dict[tuple[Any, ...], set[tuple[Any, ...]]] = {}

    def values(message: int, keys: tuple[str, ...]) -> tuple[Any, ...]:
        defined = (key for key in keys if eccodes.codes_is_defined(message, key))
        return tuple(eccodes.codes_get_string(message, key) for key in defined)

    with path.open("rb") as file:
        while (message := eccodes.codes_grib_new_from_file(file)) is not None:
            try:
                limits.check_grid(eccodes.codes_get(message, "numberOfPoints"))
                variable = values(message, _VARIABLE_KEYS)
                places[variable, values(message, _PLACE_KEYS)] += 1
                grids.setdefault(variable, set()).add(values(message, _GRID_KEYS))
            finally:
                eccodes.codes_release(message)
    if any(len(found) > 1 for found in grids.values()):
        raise ReadError(f"The grids within {name} differ; split it by grid, with grib_copy.")
    if repeats := places.total() - len(places):
        raise ReadError(f"Duplicate times ({repeats:,}) in {name}; give each time step once.")
