"""Files as people have them, turned into one canonical (time, y, x) DataArray."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .limits import ReadLimits
from .lock import NETCDF_LOCK
from .selection import Selection

if TYPE_CHECKING:
    from .description import Description, describe
    from .opening import list_maps, open_field, open_map, prepare
    from .positions import georeference_of
    from .standard import standardise
    from .suggestions import Suggestion, suggest

__all__ = [
    "NETCDF_LOCK",
    "Description",
    "ReadLimits",
    "Selection",
    "Suggestion",
    "describe",
    "georeference_of",
    "list_maps",
    "open_field",
    "open_map",
    "prepare",
    "standardise",
    "suggest",
]

# These need xarray, which the command line's help should not wait for.
_MODULES = {
    "Description": "description",
    "Suggestion": "suggestions",
    "describe": "description",
    "georeference_of": "positions",
    "list_maps": "opening",
    "open_field": "opening",
    "open_map": "opening",
    "prepare": "opening",
    "standardise": "standard",
    "suggest": "suggestions",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)
