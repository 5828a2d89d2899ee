"""Whether the values of two fields can be set against each other, and how."""

import re
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ..excursions.threshold_map import same_units
from ..preparing.periods import DAY, step_seconds
from ..reading.coordinates.axes import text_attribute
from ..reading.quantities import RAIN, plain_units, quantity_of
from ..reading.selection import recorded_selection

# Kelvins are scale × value + offset.
TEMPERATURES = {
    r"(deg(rees?)?|°)?(k|kelvins?)": (1.0, 0.0),
    r"(deg(rees?)?|°)?(c|celsius)": (1.0, 273.15),
    r"(deg(rees?)?|°)?(f|fahrenheit)": (5 / 9, 273.15 - 32 * 5 / 9),
}
SECONDS = {"s": 1.0, "h": 3600.0, "d": DAY}
# Single precision holds a temperature in kelvins to a few hundred-thousandths, and any value to
# about a ten-millionth of itself.
ROUNDING, RELATIVE_ROUNDING = 1e-4, 1e-6


@dataclass(frozen=True)
class Conversion:
    """A value of B is `scale` × value + `offset` in the units of A."""

    scale: float = 1.0
    offset: float = 0.0

    def to_a(self, values: np.ndarray) -> np.ndarray:
        return self.scale * np.asarray(values, float) + self.offset

    def from_a(self, values: np.ndarray) -> np.ndarray:
        return (np.asarray(values, float) - self.offset) / self.scale

    def threshold_for_b(self, thresholds: np.ndarray, sign: int) -> np.ndarray:
        """A's thresholds in B's units. A value that equals one must not exceed it by rounding."""
        if self == Conversion():
            return thresholds
        converted = self.from_a(thresholds)
        return converted + sign * self._rounding(converted)

    def beyond_rounding(self, change: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
        """A change of A's thresholds, with 0 where the conversion alone may have made it."""
        if self == Conversion():
            return change
        return np.where(np.abs(change) <= self._rounding(thresholds), 0, change)

    def _rounding(self, values: np.ndarray) -> np.ndarray | float:
        return ROUNDING if self.offset else RELATIVE_ROUNDING * np.abs(values)


def conversion_between(a: xr.DataArray, b: xr.DataArray) -> Conversion | None:
    """From B's units to A's; None if they differ, and are not both of temperature or of rain."""
    if same_units(a, b) or _spelling(a) == _spelling(b):
        return Conversion()
    for to_base in (_to_kelvins, _to_millimetres_a_day):
        if (first := to_base(a)) and (second := to_base(b)):
            return Conversion(second[0] / first[0], (second[1] - first[1]) / first[0])
    return None


def quantity_in(field: xr.DataArray) -> str:
    """Such as "temperature", if the names of the field say so, whatever its units; else empty."""
    names = (text_attribute(field.attrs, key) for key in ("long_name", "standard_name"))
    return quantity_of(str(field.name or ""), " ".join([str(field.name or ""), *names]), "")


def _to_kelvins(field: xr.DataArray) -> tuple[float, float] | None:
    spelling = _spelling(field).replace(" ", "")
    return next((to for name, to in TEMPERATURES.items() if re.fullmatch(name, spelling)), None)


def _to_millimetres_a_day(field: xr.DataArray) -> tuple[float, float] | None:
    if not (rain := RAIN.fullmatch(plain_units(_spelling(field)))):
        return None
    depth, per = rain.groups()
    # Metres may be a height and metres a second a speed, and a depth may lie on the ground.
    if (depth == "m" or not per) and quantity_in(field) != "precipitation":
        return None
    # A daily sum of rates, or a daily mean of depths, is no longer in its stated unit.
    if (daily := recorded_selection(field.attrs).get("daily")) and (daily == "sum") == bool(per):
        return None
    seconds = SECONDS[per[0]] if per else step_seconds(field)
    if not seconds or seconds > DAY:
        return None
    return (1000 if depth == "m" else 1) * DAY / seconds, 0.0


def _spelling(field: xr.DataArray) -> str:
    """One form for mm/day, mm d-1 and mm day**-1."""
    text = str(field.attrs.get("units", "")).lower().replace("**", "").replace("^", "")
    text = text.translate(str.maketrans("⁻¹²", "-12"))
    text = re.sub(r"/\s*([a-z]+)(\d?)", lambda part: f" {part[1]}-{part[2] or 1}", text)
    return " ".join(re.sub(r"days?", "d", re.sub(r"[_.*]", " ", text)).split())
