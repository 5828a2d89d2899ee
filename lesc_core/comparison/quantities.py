"""Whether two fields hold the same quantity."""

import re

import xarray as xr

from ..errors import DataError
from ..preparing.margins import joint_variables
from ..reading.coordinates.axes import text_attribute
from ..reading.quantities import quantity_of
from ..reading.selection import recorded_selection
from .units import conversion_between, quantity_in

# A temperature's statistic over the day: its short names, and the words that describe it.
STATISTICS = {
    "maximum": (r"tasmax(adjust)?|mx2t|tx|tmax|tsup_h(_q)?", r"\bmax(imum)?\b"),
    "minimum": (r"tasmin(adjust)?|mn2t|tn|tmin|tinf_h(_q)?", r"\bmin(imum)?\b"),
    "mean": (r"tg|tmean", r"daily mean|time: mean"),
}


def check_quantities(a: xr.DataArray, b: xr.DataArray, requested: bool | None) -> bool:
    """Whether the two hold different quantities, which is an error unless it is `requested`.

    None counts as a request if each side's variable was chosen by name when it was opened.
    """
    if not _differ(a, b):
        return False
    if requested is None:
        requested = all("variable" in recorded_selection(field.attrs) for field in (a, b))
    if not requested:
        raise DataError(
            f"{_both_named(a, b)}; choose the same one on both sides, or name each side's "
            "variable to compare them all the same"
            f"{'' if 'lesc_selection' in a.attrs else ' (different_quantities=True)'}."
        )
    return True


def quantities_note(a: xr.DataArray, b: xr.DataArray, names: tuple[str, str]) -> str:
    """For two that `check_quantities` found different."""
    return f"{_both_named(a, b, *names)}."


def _both_named(a: xr.DataArray, b: xr.DataArray, first: str = "A", second: str = "B") -> str:
    held = f"{first} holds “{_long_name(a)}” and {second} “{_long_name(b)}”"
    return f"{held}, which are different quantities"


def _differ(a: xr.DataArray, b: xr.DataArray) -> bool:
    """True only on evidence: a field that says nothing of itself may hold anything."""
    if any(joint := [joint_variables(field.attrs) for field in (a, b)]):
        first, second = (
            sorted(quantity_of(one.name, one.long_name, one.units) for one in own) for own in joint
        )
        return first != second and "" not in first + second
    ours, theirs = quantity_in(a), quantity_in(b)
    if ours and theirs:
        statistics = {_statistic(a), _statistic(b)} - {""}
        return ours != theirs or (ours == "temperature" and len(statistics) > 1)
    names = {text_attribute(field.attrs, "standard_name") for field in (a, b)}
    if len(names - {""}) > 1:
        return True
    is_named_alike = (len(names) == 1 and "" not in names) or a.name == b.name
    return not is_named_alike and conversion_between(a, b) is None


def _statistic(field: xr.DataArray) -> str:
    # What follows a comma describes a running window, which is no part of the quantity.
    words = f"{_long_name(field).partition(',')[0]} {text_attribute(field.attrs, 'cell_methods')}"
    for statistic, (names, description) in STATISTICS.items():
        if re.fullmatch(names, str(field.name).lower()) or re.search(description, words.lower()):
            return statistic
    return ""


def _long_name(field: xr.DataArray) -> str:
    return " ".join((text_attribute(field.attrs, "long_name") or str(field.name or "")).split())
