"""Local excursion-set coefficients: how far extremes reach, and how that changes with rarity.

The public names are listed in __init__.pyi. Each is loaded on first use, so that the command
line's help does not wait for xarray and Numba.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
