"""Putting a caller's map of thresholds on the field's grid."""

import numpy as np
import xarray as xr

from ..errors import OptionError

_CELSIUS = {"degc", "degreec", "degreesc", "celsius", "degreecelsius", "degreescelsius", "°c", "c"}


def aligned_thresholds(thresholds: xr.DataArray | np.ndarray, field: xr.DataArray) -> np.ndarray:
    """One map (y, x), or a stack of them, as values (level, y, x); matched by label if labelled."""
    dims, shape = field.dims[1:], field.shape[1:]
    if isinstance(thresholds, xr.DataArray):
        if not same_units(thresholds, field):
            raise OptionError(
                f"The thresholds are in {thresholds.attrs['units']} and the field in "
                f"{field.attrs['units']}; convert one of them."
            )
        if not set(dims) <= set(thresholds.dims):
            raise OptionError(
                f"The threshold map has the axes {thresholds.dims} and the field {dims}; "
                "put the map on the field's grid."
            )
        for dim in dims:
            if dim in thresholds.indexes and dim in field.indexes:
                thresholds = _on_labels(thresholds, field[dim])
        thresholds = thresholds.transpose(..., *dims)
    values = np.asarray(thresholds, float)
    if values.ndim > 3 or values.shape[-2:] != shape:
        raise OptionError(
            f"The threshold map has shape {values.shape} and the field's maps {shape}; "
            "give one map, or a stack of maps, on the field's grid."
        )
    return values.reshape(-1, *shape)


def _on_labels(thresholds: xr.DataArray, axis: xr.DataArray) -> xr.DataArray:
    step = np.abs(np.diff(axis.values)).min(initial=np.inf)
    try:
        ordered = thresholds.sortby(axis.name)
        return ordered.sel({axis.name: axis.values}, method="nearest", tolerance=step / 100)
    except KeyError:
        raise OptionError(
            f"The threshold map lacks some of the field's {axis.name} positions; "
            "put the map on the field's grid."
        ) from None


def same_units(first: xr.DataArray, second: xr.DataArray) -> bool:
    """False only if both state their units and these differ."""
    return len({_unit(first), _unit(second)} - {""}) < 2


def _unit(array: xr.DataArray) -> str:
    text = str(array.attrs.get("units", "")).lower().replace("_", "").replace(" ", "")
    return "c" if text in _CELSIUS else {"kelvin": "k"}.get(text, text)
