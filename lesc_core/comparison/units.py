"""Whether the values of two fields can be set against each other, and how."""

import re
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ..excursions.threshold_map import same_units

# Kelvins are scale × value + offset.
TEMPERATURES = {
    r"(deg(rees?)?|°)?(k|kelvins?)": (1.0, 0.0),
    r"(deg(rees?)?|°)?(c|celsius)": (1.0, 273.15),
    r"(deg(rees?)?|°)?(f|fahrenheit)": (5 / 9, 273.15 - 32 * 5 / 9),
}
# Single precision holds a temperature in kelvins to a few hundred-thousandths.
ROUNDING = 1e-4


@dataclass(frozen=True)
class Conversion:
    """A value of B is `scale` × value + `offset` in the units of A."""

    scale: float = 1.0
    offset: float = 0.0

    def to_a(self, values: np.ndarray) -> np.ndarray:
        return self.scale * np.asarray(values, float) + self.offset

    def threshold_for_b(self, thresholds: np.ndarray, sign: int) -> np.ndarray:
        """A's thresholds in B's units. A value that equals one must not exceed it by rounding."""
        if self == Conversion():
            return thresholds
        return (np.asarray(thresholds, float) - self.offset) / self.scale + sign * ROUNDING


def conversion_between(a: xr.DataArray, b: xr.DataArray) -> Conversion | None:
    """None if the units differ and are not both temperatures."""
    if same_units(a, b) or _spelling(a) == _spelling(b):
        return Conversion()
    first, second = _temperature(a), _temperature(b)
    if first is None or second is None:
        return None
    return Conversion(second[0] / first[0], (second[1] - first[1]) / first[0])


def _temperature(field: xr.DataArray) -> tuple[float, float] | None:
    spelling = _spelling(field).replace(" ", "")
    return next((to for name, to in TEMPERATURES.items() if re.fullmatch(name, spelling)), None)


def _spelling(field: xr.DataArray) -> str:
    """One form for mm/day, mm d-1 and mm day**-1."""
    text = str(field.attrs.get("units", "")).lower().replace("**", "").replace("^", "")
    text = re.sub(r"/\s*([a-z]+)(\d?)", lambda part: f" {part[1]}-{part[2] or 1}", text)
    return " ".join(re.sub(r"days?", "d", re.sub(r"[_.*]", " ", text)).split())
