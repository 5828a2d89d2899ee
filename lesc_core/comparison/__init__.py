"""Two fields in; their maps on one grid and domain, and the differences, out."""

from .comparing import Comparison, compare

__all__ = ["Comparison", "compare"]
