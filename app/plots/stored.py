"""A caller's result, fresh or from its file, in the form that the plots need."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from lesc_core.errors import DataError, ReadError
from lesc_core.estimate import other_labels
from lesc_core.geometry.georeference import Georeference
from lesc_core.reading import NETCDF_LOCK, georeference_of, standardise
from lesc_core.results import FORMAT_VERSION

Result = xr.Dataset | str | os.PathLike[str]
BY_LEVEL = ("theta_empirical", "exceedance_rate", "n_events", "threshold")


def opened(result: Result) -> xr.Dataset:
    """The result in memory, once it is known to be one of ours."""
    if isinstance(result, str | os.PathLike):
        result = _read(Path(result).expanduser())
    if not isinstance(result, xr.Dataset):
        raise DataError(
            f"A plot needs a whole result or its file, not a {type(result).__name__}; give what "
            "lesc.estimate_map, estimate_site or compare returned."
        )
    if "lesc_method" not in result.attrs or not main_variable(result):
        raise DataError(
            "This is not a result of LESC, or it has lost its attributes or variables; give what "
            "lesc.estimate_map, estimate_site or compare returned."
        )
    if result.attrs.get("lesc_format_version", 0) > FORMAT_VERSION:
        raise DataError("This result was written by a later release of LESC; upgrade to plot it.")
    with NETCDF_LOCK:
        return result.compute()


def spatial_dims(result: xr.Dataset) -> tuple[Any, ...]:
    return result[main_variable(result)].dims


def main_variable(result: xr.Dataset) -> str:
    """One that every cell of the domain has: the flags, or else the first map; empty if none."""
    maps = [] if "coefficient" in result.attrs else [n for n in result if result[n].ndim == 2]
    return next((str(name) for name in ("flags", "flags_a", *maps) if name in result), "")


def on_grid(result: xr.Dataset) -> tuple[xr.Dataset, Georeference]:
    """The maps as (y, x) in the library's order of cells, and where those cells lie."""
    if len(spatial_dims(result)) != 2:
        raise DataError(
            "This result is not a map; draw a site with plot_scaling, or use lesc.estimate_map."
        )
    # From a file, the grid mapping comes back as a variable.
    result = result.drop_dims("time", errors="ignore").set_coords(
        [name for name in ("crs",) if name in result]
    )
    cells = result[main_variable(result)].drop_encoding()
    cells = cells.copy(data=np.zeros(cells.shape)).drop_vars("time", errors="ignore")
    cells.attrs = {"grid_mapping": "crs"} if "crs" in cells.coords else {}
    for coordinate in cells.coords.values():
        coordinate.attrs.pop("bounds", None)
    field = standardise(cells.expand_dims(time=np.arange(2).astype("datetime64[D]")))
    dims = field.dims[1:]
    return result.sel(other_labels(result, field, dims)).transpose(..., *dims), georeference_of(
        field
    )


def _read(path: Path) -> xr.Dataset:
    try:
        if path.suffix.lower() == ".json":
            return _site_from(json.loads(path.read_text("utf-8")))
        with NETCDF_LOCK:
            return xr.load_dataset(path, engine="netcdf4")
    except FileNotFoundError:
        raise ReadError(f"There is no file {path}; check its name.") from None
    except OSError, ValueError, KeyError, TypeError:
        raise ReadError(
            f"{path.name} cannot be read as a result; give a NetCDF file that LESC wrote, or the "
            "JSON of lesc site."
        ) from None


def _site_from(document: dict[str, Any]) -> xr.Dataset:
    """What `lesc site --json` printed."""
    site = xr.Dataset(
        {name: ("fit_level", np.array(document[name], float)) for name in BY_LEVEL},
        {name: document[name] for name in ("row", "col", "lon", "lat") if name in document},
        {name: document[name] for name in ("coefficient", "level", "variable")},
    )
    for name in ("theta", "theta_lower", "theta_upper", "beta", "flags"):
        site[name] = np.array(document[name], float)
    for name in ("theta", "theta_lower", "theta_upper", "theta_empirical"):
        site[name].attrs["units"] = document["units"]
    site["threshold"].attrs["units"] = document["threshold_units"]
    return site.assign_attrs(
        lesc_method=json.dumps(document["method"]),
        lesc_selection=json.dumps(document["selection"]),
        lesc_simulated=str(document["simulated"]).lower(),
        lesc_format_version=document["format_version"],
    )
