"""Real data on the page: from a place, a hazard and years to a map, and on to the future."""

from .banners import Banners
from .dialog import GetRealData
from .fetches import Fetches

__all__ = ["Banners", "Fetches", "GetRealData"]
