"""From a source's name, a region and a period to one CF file, by way of a public service."""

from .._moved import lazy_names

__getattr__, __dir__, __all__ = lazy_names(__name__, __file__)
