"""Tell a file's data from its helper variables, and give the data all its coordinates."""

import re
from collections.abc import Hashable, Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np
import xarray as xr

from ..errors import OptionError
from .coordinates.axes import dimension_role, role_of, text_attribute
from .coordinates.dates import date_part
from .dating import stated_date
from .notes import Notes, listing

_HELPER = re.compile(
    r"(.*_)?(bnds?|bounds?|vertices|mask|lsm|flags?|qc|weights?|gw|area|areacell[ao])"
    r"|(land|sea|lake|landsea|land_sea)_?mask|mask_.*|sftlf|vertices_.*|bounds_.*"
    r"|(.*_)?(qa|qc|qf|qflags?|quality|reliability)(_.*)?",
    re.IGNORECASE,
)
_MASK = re.compile(r".*mask.*|lsm|sftlf|land.*|.*area_fraction", re.IGNORECASE)
# Columns that a table gets from coordinates and row numbers.
_LABEL = re.compile(
    r"(\w+_)?id|index|unnamed.*|spatial_ref|crs|band|surface|height\w*|altitude|elevation|rotated_\w+"
)
# What most people come for, the likeliest first.
_FAVOURITES = (
    r"tasmax\w*|tmax|tx|mx2t|tsup_h(_q)?",
    r"tas(adjust)?|t2m?|2t|tg|tmean|air|t_q|temp\w*",
    r"t|tasmin\w*|tmin|tn",
    r"pr|tp|rr|prcp|precip\w*|preliq(_q)?|rain\w*|ppt",
)
_OTHER_VARIABLES = re.compile(
    r"tmm[xn]|tavg|tdmean|vpd?(max|min)?|srad|rsds|(sfc)?wind|rh|hurs|[pa]et|swe|dayl"
)
# The global attributes by which files of one variable can be different things.
FACETS = {
    "models": ("source_id", "cmip6_source_id", "model_id", "model", "gcm"),
    "driving models": ("driving_source_id", "driving_model_id"),
    "experiments": ("experiment_id", "driving_experiment_id", "scenario"),
    "frequencies": ("frequency",),
}
_CRS_KEYS = {"grid_mapping_name", "crs_wkt", "spatial_ref"}
_INHERITED = re.compile(r"lesc_(simulated|notes)$|(?i:crs|proj4|epsg|pyproj)")
_CREDIT_KEYS = ("lesc_credit", "attribution", "license", "licence")


def fields_of(dataset: xr.Dataset, notes: Notes) -> dict[str, xr.DataArray]:
    """The numeric variables that are not coordinates or bounds, each with its coordinates."""
    bounds = {
        text_attribute(variable.attrs, key)
        for variable in dataset.variables.values()
        for key in ("bounds", "climatology")
    }
    for name, variable in dataset.variables.items():
        if variable.size == variable.ndim == 1 and _CRS_KEYS & variable.attrs.keys():
            dataset = dataset.drop_vars([name]).assign({name: ((), 0, variable.attrs)})
    listed = {name for variable in dataset.variables.values() for name in _listed(variable)}
    coordinates = [
        name
        for name, variable in dataset.variables.items()
        if name in listed or _is_coordinate(name, variable)
    ]
    dataset = _with_centred_times(dataset.set_coords(coordinates), notes)
    fields = {
        str(name): _with_own_coordinates(dataset, name)
        for name, variable in dataset.data_vars.items()
        if variable.dtype.kind in "fiub" and variable.ndim >= 2 and name not in bounds
    }
    return _without_helper_arrays(fields)


def _without_helper_arrays(fields: dict[str, xr.DataArray]) -> dict[str, xr.DataArray]:
    """Beside a field, arrays that are no maps are dropped. A matrix of date parts dates it."""
    gridded = [array for array in fields.values() if _is_gridded(array)]
    if not gridded:
        return fields
    main = max(gridded, key=lambda array: (_has_known_axes(array), array.size))

    def is_map(array: xr.DataArray) -> bool:
        if _has_known_axes(main):
            return _has_known_axes(array)
        return _is_gridded(array) and (array.ndim > 2 or set(array.dims) == set(main.dims[-2:]))

    maps = {name: array for name, array in fields.items() if is_map(array)}
    for helper in (fields[name] for name in fields if name not in maps):
        along = [dim for dim in helper.dims if dim in main.dims]
        if helper.ndim == 2 and len(along) == 1 and helper.size <= 6 * main.sizes[along[0]]:
            columns = helper.transpose(..., along[0]).values
            if ((columns[0] > 1600) & (columns[0] < 2400)).all():
                names = ("year", "month", "day", "hour", "minute")
                parts = {name: (along, part) for name, part in zip(names, columns, strict=False)}
                maps |= {n: a.assign_coords(parts) for n, a in maps.items() if along[0] in a.dims}
    return maps


def _has_known_axes(array: xr.DataArray) -> bool:
    roles = {dimension_role(array, dim) for dim in array.dims}
    meshes = (role_of(name, c) == "lat" for name, c in array.coords.items() if c.ndim > 1)
    return {"x", "y"} <= roles or any(meshes)


def _with_centred_times(dataset: xr.Dataset, notes: Notes) -> xr.Dataset:
    """A January mean stamped 1 February would otherwise count as February."""
    for name, time in dataset.coords.items():
        bounds = dataset.variables.get(text_attribute(time.attrs, "bounds"))
        if bounds is None or time.ndim != 1 or bounds.shape != (time.size, 2):
            continue
        if " since " in text_attribute(time.attrs, "units") and bounds.dtype.kind in "fiu":
            start, end = bounds.values.T
            # The intervals of a running total all begin at its start.
            if (time.values == end).all() and (start < end).all() and len(set(start)) == start.size:
                notes.add("Times marked the end of each interval and were moved to its middle.")
                dataset = dataset.assign_coords({name: (time.dims, (start + end) / 2, time.attrs)})
    return dataset


def _listed(variable: xr.Variable | xr.DataArray) -> list[str]:
    text = " ".join(text_attribute(variable.attrs, key) for key in ("coordinates", "grid_mapping"))
    return text.replace(":", " ").split()


def _is_coordinate(name: Hashable, variable: xr.Variable) -> bool:
    if variable.ndim <= 1 and date_part(name):
        return True
    if variable.ndim == 0:
        named = str(name).lower() in ("crs", "projection")
        return named or bool(_CRS_KEYS & variable.attrs.keys()) or role_of(name, variable) == "time"
    role = role_of(name, variable)
    return (
        role is not None if variable.ndim == 1 else role in ("lon", "lat") or name == "valid_time"
    )


def _with_own_coordinates(dataset: xr.Dataset, name: Hashable) -> xr.DataArray:
    """Of several grid mappings, or pairs of longitude and latitude, keep the variable's own."""
    array = dataset[name]
    listed = set(_listed(array))
    meshes = {n for n, c in array.coords.items() if c.ndim > 1 and role_of(n, c) in ("lon", "lat")}
    mappings = {n for n, c in array.coords.items() if _CRS_KEYS & c.attrs.keys()}
    array = array.drop_vars(
        [n for kind in (meshes, mappings) if kind & listed for n in kind - listed]
    )
    attrs = {key: value for key, value in array.attrs.items() if key != "coordinates"}
    inherited, facets, member = stated_for_all(dataset.attrs)
    array.attrs = inherited | attrs
    date = stated_date(attrs) or stated_date(dataset.attrs)
    array.encoding = array.encoding | {"lesc_facets": facets, "lesc_date": date}
    if "member" not in array.coords and member:
        array = array.assign_coords(member=member)
    return array


def stated_for_all(attrs: Mapping[Any, Any]) -> tuple[dict[str, Any], dict[str, str], str]:
    """The attributes, the `FACETS` and the member that a file's own attributes give its fields."""

    def first(keys: tuple[str, ...]) -> str:
        return next(filter(None, (text_attribute(attrs, key) for key in keys)), "")

    inherited = {k: v for k, v in attrs.items() if _INHERITED.match(k)}
    if credit := first(_CREDIT_KEYS):
        inherited["lesc_credit"] = " ".join(credit.split())[:400]
    facets = {facet: first(keys) for facet, keys in FACETS.items()}
    return inherited, facets, text_attribute(attrs, "variant_label")


def is_mask(name: str, array: xr.DataArray) -> bool:
    return bool(
        _MASK.fullmatch(name) or _MASK.fullmatch(text_attribute(array.attrs, "standard_name"))
    )


def is_static(array: xr.DataArray) -> bool:
    """Whether it is one map: no dimension but y and x is longer than 1."""
    roles = [dimension_role(array, dim) for dim in array.dims if array.sizes[dim] > 1]
    return len(roles) == 2 and all(role in ("x", "y", None) for role in roles)


def data_names(fields: Mapping[str, xr.DataArray]) -> list[str]:
    """The variables that could be analysed, the default first."""
    ancillary = {
        name
        for array in fields.values()
        for key in ("ancillary_variables", "cell_measures")
        for name in text_attribute(array.attrs, key).split()
    }
    names = [
        name
        for name, array in fields.items()
        if not _HELPER.fullmatch(name.rpartition("/")[2])
        and name not in ancillary
        and not text_attribute(array.attrs, "standard_name").endswith("binary_mask")
        and not _holds_codes(array)
    ]
    gridded = [name for name in names if _is_gridded(fields[name])]
    changing = [name for name in gridded if not is_static(fields[name])]
    return sorted(changing or gridded or names, key=lambda name: _rank(name, fields[name]))


def _holds_codes(array: xr.DataArray) -> bool:
    """Classes are counted from 0 or 1 and have no unit; a quantity's few flags lie beyond it."""
    flags = np.ravel(array.attrs.get("flag_values", ()))
    unitless = text_attribute(array.attrs, "units").lower() in ("", "1", "-", "none", "flag")
    counted = flags.dtype.kind not in "fiu" or np.isin(flags, (0, 1)).any()
    is_flag = text_attribute(array.attrs, "standard_name").endswith("flag")
    return "flag_masks" in array.attrs or is_flag or bool(unitless and counted)


def is_known(word: str, helpers: bool = True) -> bool:
    """Whether a word of a file's name is that of a common variable, or of a helper."""
    is_helper = helpers and _HELPER.fullmatch(word)
    is_common = preference(word) < len(_FAVOURITES) or _OTHER_VARIABLES.fullmatch(word)
    return len(word) > 1 and bool(is_helper or is_common)


def _is_gridded(array: xr.DataArray) -> bool:
    roles = [dimension_role(array, dim) for dim in array.dims]
    return sum(role in ("x", "y", None) for role in roles) >= 2 and "points" not in roles


def preference(name: str) -> int:
    """How likely a name is to be what the user came for; the lower, the likelier."""
    name = re.sub(r"[\s-]", "_", name.lower())
    if _HELPER.fullmatch(name) or _LABEL.fullmatch(name):
        return len(_FAVOURITES) + 1
    matches = (i for i, names in enumerate(_FAVOURITES) if re.fullmatch(names, name))
    return next(matches, len(_FAVOURITES))


def _rank(name: str, array: xr.DataArray) -> tuple[bool, int]:
    roles = [dimension_role(array, dim) for dim in array.dims if array.sizes[dim] > 1]
    temperature = text_attribute(array.attrs, "standard_name") == "air_temperature"
    return "level" in roles, min(preference(name), 1) if temperature else preference(name)


def find_name(wanted: str, names: list[str], option: str = "variable") -> str:
    """The name as the file spells it: letter case matters only where it tells two apart."""
    plain = wanted.casefold().removesuffix("_q")  # older SIM2 files add _Q
    alike = [name for name in names if name.casefold().removesuffix("_q") == plain]
    if wanted in names or len(alike) == 1:
        return wanted if wanted in names else alike[0]
    if not names:
        raise OptionError(f"The data has no variable to serve as {option}; leave {option} out.")
    close = get_close_matches(wanted, names, n=3)
    known = listing(close + [name for name in names if name not in close])
    raise OptionError(f"There is no variable {wanted!r}; set {option} to one of {known}.")


def note_default(names: list[str], notes: Notes) -> None:
    if len(names) > 1:
        notes.add(f"Took the variable {names[0]!r}; variable picks another: {listing(names[1:])}.")
