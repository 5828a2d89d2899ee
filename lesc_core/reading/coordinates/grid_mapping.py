"""CF's attributes for a projection, where pyproj's own would misplace the grid."""

import warnings
from typing import Any

import numpy as np
import pyproj


def cf_grid_mapping(crs: pyproj.CRS) -> dict[str, Any]:
    """A Lambert cone with one parallel in CF's terms; any other projection as pyproj gives it.

    pyproj keeps the angles in the system's own unit (grads for SAFRAN's) and drops the scale
    factor, which CF can only express as the two parallels where the scale is true.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # crs_wkt keeps what CF parameters cannot
        attrs, conversion = crs.to_cf(), crs.coordinate_operation
    if conversion is None or conversion.method_name != "Lambert Conic Conformal (1SP)":
        return attrs
    from scipy.optimize import brentq

    assert crs.prime_meridian is not None
    latitude, longitude, scale, *_ = (
        float(p.value) * float(p.unit_conversion_factor) for p in conversion.params
    )
    meridian = crs.prime_meridian.longitude * float(crs.prime_meridian.unit_conversion_factor)
    origin = float(np.degrees(latitude))
    cone = pyproj.Proj(
        proj="lcc",
        lat_0=origin,
        lat_1=origin,
        k_0=scale,
        a=attrs["semi_major_axis"],
        b=attrs["semi_minor_axis"],
    )

    def excess(lat: float) -> float:
        return cone.get_factors(0, lat).parallel_scale - 1

    ends = max(origin - 40, -89.9), min(origin + 40, 89.9)
    parallels = [brentq(excess, origin, end) for end in ends] if scale < 1 - 1e-9 else origin
    # Given the name "NTF (Paris)", a reader would add the meridian of Paris a second time.
    for key in {"horizontal_datum_name", "geographic_crs_name"} & attrs.keys():
        attrs[key] = attrs[key].removesuffix(f" ({crs.prime_meridian.name})")
    return attrs | {
        "standard_parallel": parallels,
        "latitude_of_projection_origin": origin,
        "longitude_of_central_meridian": float(np.degrees(longitude + meridian)),
        "longitude_of_prime_meridian": 0.0,
        "prime_meridian_name": "Greenwich",
    }
