"""Maps of θ₁ and θ₂ smoothed by additive quantile regression."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .options import SMOOTHABLE, Smoothing

if TYPE_CHECKING:
    from .covariates import open_covariate
    from .maps import smooth_curve, smooth_map, smooth_study

__all__ = [
    "SMOOTHABLE",
    "Smoothing",
    "open_covariate",
    "smooth_curve",
    "smooth_map",
    "smooth_study",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command line's help does not wait for xarray and Numba.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = ".covariates" if name == "open_covariate" else ".maps"
    return getattr(import_module(module, __name__), name)
