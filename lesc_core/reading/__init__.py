"""Files as people have them in, one (time, y, x) field out."""

from .._moved import lazy_names

__getattr__, __dir__, __all__ = lazy_names(__name__, __file__)
