"""Local excursion-set coefficients: how far extremes reach, and how that changes with rarity.

Public are the names in __init__.pyi, and the `__all__` of the modules that it lists. All other
modules are internal. Each name is loaded on first use, so that the command line's help does not
wait for xarray and Numba.
"""

from ._moved import lazy_names
from .execution.folders import provide_kernel_cache as _provide_kernel_cache

_provide_kernel_cache()

__getattr__, __dir__, __all__ = lazy_names(__name__, __file__)
