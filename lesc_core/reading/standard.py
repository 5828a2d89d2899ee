"""The one form of a field that the rest of the library works on."""

import xarray as xr

from ..errors import DataError
from .coordinates.axes import text_attribute
from .joining import join, merge_expver
from .layers import split_layers
from .notes import Notes
from .quiet import quietly
from .selection import Selection


def standardise(array: xr.DataArray) -> xr.DataArray:
    """Any array with usable axes as a (time, y, x) field that `georeference_of` understands.

    Spatial names and labels are kept, and so is their order if it is monotonic. Values are not
    copied or computed, unless ensemble members have to be pooled. An array without coordinates is
    taken as (time, y, x).

    Parameters
    ----------
    array
        The values, with their axes in any order.

    Returns
    -------
    xarray.DataArray
        The field.
    """
    require_array(array)
    notes = Notes(text_attribute(array.attrs, "lesc_notes"))
    with quietly():
        layers = [merge_expver(layer, notes) for layer in split_layers(array, Selection(), notes)]
        field = layers[0] if len(layers) == 1 else join(layers, notes)
    if array.chunks is None and field.chunks is not None:
        field = field.compute(scheduler="synchronous")
    return field.assign_attrs(lesc_notes=str(notes))


def require_array(array: object) -> None:
    if not isinstance(array, xr.DataArray):
        raise DataError(
            f"A field must be an xarray.DataArray, not {type(array).__name__}; "
            "pick one variable, or use lesc.open_field."
        )
