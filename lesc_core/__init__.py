"""Local excursion-set coefficients: how far extremes reach, and how that changes with rarity."""

from .errors import Cancelled, LescError
from .method import Method

__all__ = ["Cancelled", "LescError", "Method"]
