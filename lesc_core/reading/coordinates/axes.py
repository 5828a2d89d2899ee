"""Which dimension of an array is which, from CF attributes first and usual names second."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import xarray as xr

from ...errors import OptionError, ReadError
from ..notes import Notes, listing
from ..selection import Selection

_STANDARD_NAMES = {
    "longitude": "lon",
    "latitude": "lat",
    "grid_longitude": "x",
    "grid_latitude": "y",
    "projection_x_coordinate": "x",
    "projection_y_coordinate": "y",
    "time": "time",
    "forecast_reference_time": "time",
    "forecast_period": "lead",
    "realization": "member",
}
_NAMES = {
    "lon": r"(nav_|x|t|g\d_|grid_?|geo)?(lon|long|longitude|lng)s?(_?(\d+|dg|deg|rho|[muv]))?",
    "lat": r"(nav_|x|t|g\d_|grid_?|geo)?(lat|latitude)s?(_?(\d+|dg|deg|rho|[muv]))?",
    "x": r"n?[xi]c?|rlon|lambx|x_?(coord(inate)?|dim|\d+)|xi_\w+|east(ings?)?|west_east\w*"
    r"|col(umn)?s?|projection_x_coordinate",
    "y": r"n?[yj]c?|rlat|lamby|y_?(coord(inate)?|dim|\d+)|eta_\w+|north(ings?)?|south_north\w*"
    r"|rows?|projection_y_coordinate",
    "time": r"t|(valid_?|date_?|x|ocean_|initial_)?times?(_?(\d+|counter|stamp|step))?|dates?"
    r"|days?|years?|months?|datum|fecha|jour|temps|zeit",
    "lead": r"step|lead_?(time)?|forecast_(period|hour)",
    "member": r"number|realizations?|realisations?|ens(emble)?(_?members?)?|members?(_id)?|runs?",
    "level": r"z|p?lev(el)?s?(_?\d+)?|\w+_levels?|height\w*|depth\w*|altitude|pressure"
    r"|isobaric\w*|bottom_top\w*|soil_layers\w*",
    "points": r"stations?(_?(id|name))?|sites?|points?|locations?|values|n?_?(cells?|nodes?|faces?)"
    r"|ncol|nod2|rgrid|n?mesh\w*|obs",
}


@dataclass(frozen=True)
class DimensionRoles:
    """Dimension names; `others` maps each remaining dimension to its role."""

    time: str | None
    y: str
    x: str
    others: dict[str, str | None]


def role_of_name(name: Hashable) -> str | None:
    text = re.sub(r"[\s-]+", "_", str(name).strip().lower())
    return next((role for role, names in _NAMES.items() if re.fullmatch(names, text)), None)


def text_attribute(attrs: Mapping[Any, Any], key: str) -> str:
    value = attrs.get(key)
    return value.strip() if isinstance(value, str) else ""


def is_rotated(name: Hashable, attrs: Mapping[Any, Any]) -> bool:
    return (
        str(name).lower() in ("rlon", "rlat", "grid_longitude", "grid_latitude")
        or text_attribute(attrs, "standard_name").startswith("grid_l")
        or "rotated" in text_attribute(attrs, "long_name").lower()
    )


def role_of(name: Hashable, variable: xr.Variable | xr.DataArray) -> str | None:
    """One of the keys of `_NAMES`, or None."""
    attrs = variable.attrs
    units, axis = text_attribute(attrs, "units"), text_attribute(attrs, "axis").upper()
    role = _STANDARD_NAMES.get(text_attribute(attrs, "standard_name"))
    for key, angle, way in (("longitude", "lon", "east"), ("latitude", "lat", "north")):
        described = text_attribute(attrs, "long_name").lower() == key
        is_cf_unit = re.fullmatch(f"degrees?(_{way}|_?{way[0].upper()})", units)
        if role is None and (is_cf_unit or described):
            role = angle
    if role is None and (variable.dtype.kind == "M" or " since " in units or _is_cftime(variable)):
        role = "time"
    role = role or role_of_name(name) or {"X": "x", "Y": "y", "T": "time", "Z": "level"}.get(axis)
    if role in ("lon", "lat") and variable.ndim == 1 and is_rotated(name, attrs):
        return "x" if role == "lon" else "y"
    return role or ("level" if "positive" in attrs or units in ("hPa", "Pa", "millibars") else None)


def _is_cftime(variable: xr.Variable | xr.DataArray) -> bool:
    if variable.dtype != object or variable.ndim != 1 or not variable.size:
        return False
    return hasattr(variable.values[0], "timetuple")


def coordinate_with_role(array: xr.DataArray, role: str, dims: set[Hashable]) -> str | None:
    """The name of a numeric coordinate that has this role and exactly these dimensions."""
    for name, coordinate in array.coords.items():
        fits = set(coordinate.dims) == dims and coordinate.dtype.kind in "fiu"
        if fits and role_of(name, coordinate) == role:
            return str(name)
    return None


def dimension_role(array: xr.DataArray, dim: Hashable) -> str | None:
    if dim == "expver":
        return "expver"
    own = role_of(dim, array[dim]) if dim in array.coords else role_of_name(dim)
    along = [role_of(name, c) for name, c in array.coords.items() if c.dims == (dim,)]
    if "lon" in along and "lat" in along:
        return "points"
    role = own or next(filter(None, along), None)
    return {"lon": "x", "lat": "y"}.get(role or "", role)


def find_axes(array: xr.DataArray, selection: Selection, notes: Notes) -> DimensionRoles:
    roles = {str(dim): dimension_role(array, dim) for dim in array.dims}
    chosen = {"x": selection.x_axis, "y": selection.y_axis, "time": selection.time_axis}
    spelling = {dim.casefold(): dim for dim in roles} | {dim: dim for dim in roles}
    for role, dim in chosen.items():
        dim = chosen[role] = dim and spelling.get(dim, spelling.get(dim.casefold(), dim))
        if dim is not None and (dim not in roles or list(chosen.values()).count(dim) > 1):
            raise OptionError(
                f"{role}_axis {dim!r} is not a free dimension of the data; use {listing(roles)}."
            )

    def longest(*wanted: str) -> str | None:
        free = [dim for dim in roles if roles[dim] in wanted and dim not in chosen.values()]
        return max(free, key=lambda dim: array.sizes[dim], default=None)

    for role in chosen:
        chosen[role] = chosen[role] or longest(role)
    unknown = [dim for dim in roles if roles[dim] is None and dim not in chosen.values()]
    unknown.sort(key=lambda dim: array.sizes[dim] > 1)
    mapped = [c.dims for n, c in array.coords.items() if c.ndim > 1 and role_of(n, c) == "lat"]
    for role in ("x", "y"):
        if chosen[role] is None:
            spatial = [dim for dim in unknown if not mapped or dim in mapped[0]]
            if not spatial or "points" in roles.values():
                raise ReadError(_not_a_grid(array, roles))
            chosen[role] = spatial[-1]
            unknown.remove(spatial[-1])
            if not mapped:
                notes.add(f"Took {spatial[-1]!r} as the {role} axis; {role}_axis overrides this.")
    chosen["time"] = chosen["time"] or longest("lead")
    if chosen["time"] is None and unknown:
        chosen["time"] = max(unknown, key=lambda dim: array.sizes[dim])
        notes.add(f"Took {chosen['time']!r} as the time axis; time_axis overrides this.")
    others = {dim: role for dim, role in roles.items() if dim not in chosen.values()}
    return DimensionRoles(chosen["time"], str(chosen["y"]), str(chosen["x"]), others)


NOT_A_GRID_ADVICE = (
    "excursion sets need cells with neighbours, so use a gridded record, or interpolate onto a "
    "regular grid and read the footprint, since filling the gaps between stations can double θ₅"
)


def _not_a_grid(array: xr.DataArray, roles: Mapping[str, str | None]) -> str:
    name = "The array" if array.name is None else repr(array.name)
    if "points" in roles.values():
        return f"{name} is given at stations or on an unstructured mesh; {NOT_A_GRID_ADVICE}."
    return (
        f"{name} has the dimensions ({listing(roles)}), not time and two of space; "
        "give a gridded field, or name its axes with x_axis and y_axis."
    )


Axes = DimensionRoles  # Its name in an earlier release.
