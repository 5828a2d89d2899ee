"""Where a field's cells lie: what the readers find out and the geometry builds on."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pyproj

EARTH_RADIUS_KM = 6371.0


@dataclass(frozen=True, eq=False)
class Georeference:
    """The positions of the cell centres of a (time, y, x) field.

    `x` and `y` are strictly monotonic float64 axes, in either direction:

    - geographic, rotated: degrees of (rotated) longitude, unwrapped, and latitude
    - projected: the units of `crs`, whatever the file used
    - plain: the axes' own values, or indices; `units` names their unit, if any
    - curvilinear: indices

    `lon` and `lat` are true degrees of shape (y, x); only a plain grid lacks them. `crs` is the
    system of `x` and `y`; plain and curvilinear grids have none. A plain grid whose axes are
    lengths has them in km.
    """

    kind: Literal["plain", "projected", "geographic", "rotated", "curvilinear"]
    x: np.ndarray
    y: np.ndarray
    lon: np.ndarray | None = None
    lat: np.ndarray | None = None
    crs: pyproj.CRS | None = None
    units: str = "km"
