"""Two fields on one grid and domain, and the differences between their coefficients."""

from .comparing import Comparison, compare

__all__ = ["Comparison", "compare"]
