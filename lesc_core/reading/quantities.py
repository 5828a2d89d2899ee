"""What a variable measures, from its names and its units."""

import re

# Each quantity's short names, the words of its long names, and its units without punctuation.
_QUANTITIES = {
    "temperature": (
        r"tas(max|min)?(adjust)?|t2m|m[xn]2t|t[xng]|tm(ax|in|ean)|sst|tos|t(sup|inf)_h(_q)?",
        r"temperature",
        r"k|kelvins?|degk|(deg(rees?)?|°)?(c|f|celsius|fahrenheit)",
    ),
    "precipitation": (
        r"pr(adjust|tot|cp|ate)?|tp|rr|precip|preliq(_q)?",
        r"precipitation|rain(fall)?",
        r"(mm|m|kgm-?2|in(ch(es)?)?)((per)?(s|sec|second|h|hr|hour|d|day|month)(-1)?)?",
    ),
    "wind": (r"sfcwind(max)?|si10|fg10|i10fg", r"wind speed|gusts?", r"ms(-1)?|kmh(-1)?|knots?|kt"),
}
# High values of these are not the hazard that the rest of their name suggests.
_OTHER = r"dew|brightness|range|tendency|deviation|variance|error|deficit|minus|index|number"
# Amounts that fall or flow, in whatever unit.
_AMOUNTS = (
    r"precip(itations?|itacion)?|rain(fall|n?c)?|snowfall|run ?off|discharge|streamflow|pluie"
    r"|niederschlag\w*|lluvia|pr(cp|sn|enei)|ppt|apcp"
)
# A depth of water, and the time in which it falls if the unit is a rate.
RAIN = re.compile(r"(mm|kgm-?2|m)(?:(?:per)?(s|sec|second|h|hr|hour|d|day)(?:-1)?)?")


def quantity_of(name: str, description: str, units: str) -> str:
    """A key of the known quantities, if the names say so and the units do not contradict it."""
    words = description.lower().replace("_", " ")
    if re.search(rf"\b({_OTHER})", words):
        return ""
    for quantity, (names, long_names, own_units) in _QUANTITIES.items():
        is_named = re.fullmatch(names, name.lower()) or re.search(rf"\b({long_names})\b", words)
        if is_named and (not units or re.fullmatch(own_units, plain_units(units))):
            return quantity
    return ""


def plain_units(units: str) -> str:
    """Such as "kgm-2s-1" for "kg m**-2 s**-1", and "mmday" for "mm/day"."""
    return re.sub(r"[\s_*^./]", "", units.lower())


def is_amount(name: str, description: str, units: str) -> bool:
    """Whether the names are those of rain, snowfall or runoff, which cannot be below 0."""
    if quantity := quantity_of(name, description, units):
        return quantity == "precipitation"
    words = f"{name} {description}".lower().replace("_", " ")
    return bool(re.search(rf"\b({_AMOUNTS})\b", words)) and not re.search(rf"\b({_OTHER})", words)
