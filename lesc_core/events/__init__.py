"""Excursion sets in; single events out, which show what the coefficients summarise."""

from .footprint import SiteFootprint, site_footprint
from .single import (
    BREAK_FACTOR,
    CELLS_PER_BLOCK,
    Episode,
    Snapshot,
    coexceedance,
    episodes,
    snapshot,
    timeline,
)
from .typical import TypicalEvent, typical_event

__all__ = [
    "BREAK_FACTOR",
    "CELLS_PER_BLOCK",
    "Episode",
    "SiteFootprint",
    "Snapshot",
    "TypicalEvent",
    "coexceedance",
    "episodes",
    "site_footprint",
    "snapshot",
    "timeline",
    "typical_event",
]
