"""The units in which values are shown: °C for kelvins, and millimetres for rain.

Stored results, and thresholds that users give, keep the file's own units.
"""

import re

import numpy as np
from numpy.typing import ArrayLike

from lesc_core import Subject
from lesc_core.options import finite, several
from lesc_core.reading.quantities import RAIN, plain_units

SIGNS = {
    **dict.fromkeys(
        ["degc", "deg_c", "degree_c", "degrees_c", "celsius", "degree_celsius", "degrees_celsius"],
        "°C",
    ),
    **dict.fromkeys(["degf", "deg_f", "fahrenheit"], "°F"),
    **dict.fromkeys(["1", "unknown", "none"], ""),
    **dict.fromkeys(["m_s-1", "m_s**-1"], "m/s"),
}
ZERO_CELSIUS = 273.15
# No weather is this cold, so smaller kelvins are anomalies or differences.
LOWEST_KELVIN = 100
MILLIMETRES = {"mm": 1, "kgm-2": 1, "kgm2": 1, "m": 1000}
PER_DAY = {"s": 86400, "h": 24, "d": 1}


def sign(units: str) -> str:
    return SIGNS.get(units.lower().replace(" ", "_"), units)


def shown(values: ArrayLike, subject: Subject, difference: bool = False) -> tuple[np.ndarray, str]:
    """Values in the file's units as people read them, and their unit, such as 34.2 and "°C".

    A `difference` has no zero point to move.
    """
    values, units, chosen = np.asarray(values, float), plain_units(subject.units), subject.selection
    is_daily_sum = chosen.get("daily") == "sum"
    is_running_sum = chosen.get("running_stat") == "sum" and subject.window > 1
    if re.fullmatch(r"k|kelvins?|deg(rees?)?k", units) and not (is_daily_sum or is_running_sum):
        is_absolute = not difference and (values > LOWEST_KELVIN).any()
        return values - ZERO_CELSIUS if is_absolute else values, "°C"
    if subject.quantity == "precipitation" and (rain := RAIN.fullmatch(units)):
        depth = values * MILLIMETRES[rain[1]]
        if not rain[2]:
            return depth, "mm"
        # A sum of rates is a depth only if each rate lasted a day.
        if not is_daily_sum and (not is_running_sum or subject.step == "days"):
            return depth * PER_DAY[rain[2][0]], "mm" if is_running_sum else "mm a day"
    return values, sign(subject.units)


def as_in_file(text: str, subject: Subject) -> str:
    """Values that end with their shown unit, such as "30, 35 °C", in the file's own units.

    Any other text comes back as it is.
    """
    # Far enough from zero for kelvins to be absolute.
    (low, high), unit = shown([1000, 2000], subject)
    if not (unit and text.endswith(unit)):
        return text
    try:
        given = several(finite)(re.sub(r"(?<=\d),(?=\d{3}\b)", "", text.replace(unit, "")))
    except ValueError:
        return text
    scale = (high - low) / 1000
    zero = round(low - 1000 * scale, 6)
    return ",".join(f"{(value - zero) / scale:.10g}" for value in given)
