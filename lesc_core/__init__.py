"""Local excursion-set coefficients: how far extremes reach, and how that changes with rarity."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import (
    AmbiguousInputError,
    Cancelled,
    DataError,
    LescError,
    LimitError,
    OptionError,
    ReadError,
    SiteError,
)
from .flags import Flag
from .method import Method

if TYPE_CHECKING:
    from .cache import Cache as Cache
    from .coefficients import Coefficient as Coefficient
    from .coefficients import EventCoefficient as EventCoefficient
    from .coefficients import ExcursionSet as ExcursionSet
    from .coefficients import coefficient_named as coefficient_named
    from .coefficients import register_coefficient as register_coefficient
    from .coefficients import registered_coefficients as registered_coefficients
    from .comparison import Comparison as Comparison
    from .comparison import compare as compare
    from .estimate import estimate_map as estimate_map
    from .estimate import estimate_site as estimate_site
    from .fitting import memory_needed as memory_needed
    from .reading import ReadLimits as ReadLimits
    from .reading import Selection as Selection
    from .reading import describe as describe
    from .reading import open_field as open_field
    from .reading import prepare as prepare
    from .simulation import Simulation as Simulation
    from .simulation import gaussian_kinematic_curve as gaussian_kinematic_curve
    from .simulation import sample_france as sample_france
    from .simulation import simulate as simulate
    from .simulation import simulate_matern as simulate_matern
    from .simulation import simulate_regularly_varying as simulate_regularly_varying
    from .smoothing import Smoothing as Smoothing
    from .smoothing import smooth_map as smooth_map
    from .spec import AnalysisSpec as AnalysisSpec
    from .study import Study as Study

# Loaded on first use, so that the command line's help does not wait for xarray and Numba.
_NAMES_BY_MODULE = {
    "cache": ["Cache"],
    "coefficients": [
        "Coefficient",
        "EventCoefficient",
        "ExcursionSet",
        "coefficient_named",
        "register_coefficient",
        "registered_coefficients",
    ],
    "comparison": ["Comparison", "compare"],
    "estimate": ["estimate_map", "estimate_site"],
    "fitting": ["memory_needed"],
    "reading": ["ReadLimits", "Selection", "describe", "open_field", "prepare"],
    "simulation": [
        "Simulation",
        "gaussian_kinematic_curve",
        "sample_france",
        "simulate",
        "simulate_matern",
        "simulate_regularly_varying",
    ],
    "smoothing": ["Smoothing", "smooth_map"],
    "spec": ["AnalysisSpec"],
    "study": ["Study"],
}
_MODULES = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}

__all__ = [
    "AmbiguousInputError",
    "Cancelled",
    "DataError",
    "Flag",
    "LescError",
    "LimitError",
    "Method",
    "OptionError",
    "ReadError",
    "SiteError",
    *_MODULES,
]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted(__all__)
