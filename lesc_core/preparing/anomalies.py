"""Remove each cell's trend and seasonal cycle by least squares, keeping its mean."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..errors import DataError
from ..reading.coordinates.axes import text_attribute
from ..reading.coordinates.times import days_in_year, seconds_of
from ..reading.notes import Notes
from ..reading.quantities import is_amount, quantity_of
from ..reading.selection import TREND_DEGREES, Selection
from .periods import DAY, require_dates, step_seconds

HARMONICS = 3
# Values below 0, as a share of all that is above, up to which they are noise: in a known amount,
# which regridding may overshoot, and in an unknown quantity.
_OVERSHOOT, _ROUNDING = 0.05, 1e-4
# The share of zeros beyond which an unknown quantity is like rain, and beyond which any is.
_DRY_SHARE, _CLIPPED_SHARE = 0.01, 0.4
LEAST_SCALE = 0.1


class _Signs(NamedTuple):
    """Totals of a cell or a field that tell an amount, such as rain, from a temperature."""

    present: Any
    zeros: Any
    negatives: Any
    sum_below: Any
    sum_above: Any
    sum_of_squares: Any


def remove_anomalies(
    field: xr.DataArray, selection: Selection, notes: Notes, scheduler: str | None
) -> xr.DataArray:
    """The Dask-backed field without what `detrend` and `deseasonalise` name.

    Rain and other amounts are divided by the fit, so that dry steps stay tied at 0; from anything
    else it is subtracted. Fitting takes one pass over the chunks now; a lazy fit would be repeated
    for every piece that is asked for later.
    """
    import dask.array as da

    terms = _terms(field, selection, notes)
    n_steps, n_terms = terms.shape
    if n_terms == 1:
        return field
    if n_steps < 2 * n_terms:
        raise DataError(f"{n_steps} time steps are too few to fit a trend or cycle; give more.")
    values = field.data
    rows = da.from_array(terms, chunks=(values.chunks[0], -1))
    sums = da.blockwise(
        _sums, "tkyx", values, "tyx", rows, "tj", adjust_chunks={"t": 1}, concatenate=True,
        new_axes={"k": n_terms * (n_terms + 1) + len(_Signs._fields)}, meta=np.empty((0,) * 4),
    ).sum(axis=0)  # fmt: skip
    fits = sums.map_blocks(_solve, n_terms, chunks=(n_terms + 1, *sums.chunks[1:]), dtype=float)
    fit, signs = da.compute(fits, sums[-len(_Signs._fields) :], scheduler=scheduler)
    totals = _Signs(*signs.sum(axis=(1, 2)))
    # Were every cell constant, this would be the sum of squares.
    steady = float((signs[0] * fit[-1] ** 2).sum())
    divides, reason = _treatment(field, totals, steady, selection)
    notes.add(
        f"The values were divided by the fit, {reason}."
        if divides
        else f"The fit was subtracted, {reason}."
    )
    notes.count("Zeros kept as they are, by dividing by the fit", divides * totals.zeros)
    notes.count("Values just below 0 that were taken as 0", divides * totals.negatives)
    adjusted = da.blockwise(
        _adjust, "tyx", values, "tyx", rows, "tj", da.from_array(fit, fits.chunks), "kyx",
        divides=divides, concatenate=True, meta=np.empty((0,) * 3, values.dtype),
    )  # fmt: skip
    return field.copy(data=adjusted)


def is_divided_by_fit(field: xr.DataArray, sample: np.ndarray) -> bool:
    """Whether `remove_anomalies` would divide the field, judged by a `sample` (time, cell)."""
    sums = _sums(sample[:, None], np.ones((len(sample), 1)))[0, :, 0]
    steady = float((sums[1] ** 2 / sums[0].clip(1)).sum())
    return _treatment(field, _Signs(*sums[2:].sum(axis=1)), steady, Selection())[0]


def _treatment(
    field: xr.DataArray, signs: _Signs, steady: float, selection: Selection
) -> tuple[bool, str]:
    """Whether to divide by the fit, and why. The quantity decides, unless the values belie it."""
    keys = "long_name", "standard_name", "description"
    name, description = (
        str(field.name or ""),
        " ".join(text_attribute(field.attrs, k) for k in keys),
    )
    units = selection.units or text_attribute(field.attrs, "units")
    if is_amount(name, description, units):
        if signs.sum_below <= _OVERSHOOT * signs.sum_above:
            return True, "as is usual for rain and other amounts"
        return False, "as the values are too often negative to be amounts, and so may be anomalies"
    is_signed = signs.sum_below > _ROUNDING * signs.sum_above
    dry_share = 0 if is_signed else (signs.zeros + signs.negatives) / max(signs.present, 1)
    if quantity := quantity_of(name, description, units):
        if dry_share > _CLIPPED_SHARE:
            return True, "as they are cut off at 0 and so are amounts, like degree days"
        return False, f"as is usual for {quantity}"
    # Drizzle leaves no zeros, but still a spread that is larger than the mean.
    is_showery = not is_signed and signs.sum_of_squares > 2 * steady
    if dry_share > _DRY_SHARE or is_showery:
        return True, "as the quantity is not known and its values are like those of rain"
    return False, "as the quantity is not known and its values are unlike those of rain"


def _terms(field: xr.DataArray, selection: Selection, notes: Notes) -> np.ndarray:
    """A constant and an orthonormal basis of what is to be removed, of shape (time, terms)."""
    time = seconds_of(field["time"])
    columns = []
    if selection.detrend:
        scaled = 2 * (time - time.min()) / (np.ptp(time) or 1) - 1
        columns += [scaled**power for power in range(1, TREND_DEGREES[selection.detrend] + 1)]
        notes.add(f"Removed each cell's {selection.detrend} trend, keeping its mean.")
    if selection.deseasonalise:
        require_dates(field, "deseasonalise")
        columns += _seasonal_terms(field, time, notes)
    constant = np.ones((time.size, 1))
    if not columns:
        return constant
    centred = np.column_stack(columns)
    basis, weights, _ = np.linalg.svd(centred - centred.mean(axis=0), full_matrices=False)
    return np.hstack([constant, basis[:, weights > 1e-6 * np.sqrt(time.size)] * np.sqrt(time.size)])


def _seasonal_terms(field: xr.DataArray, time: np.ndarray, notes: Notes) -> list[np.ndarray]:
    months = field["time"].dt.month.values
    if (step_seconds(field) or 0) >= 28 * DAY:
        notes.add("Removed each cell's mean of each calendar month, keeping its overall mean.")
        return [(months == month).astype(float) for month in np.unique(months)]
    angle = 2 * np.pi * time / (DAY * days_in_year(field["time"]))
    # A single season has no room for three waves: they would fit its weather.
    harmonics = min(HARMONICS, (np.unique(months).size + 2) // 3)
    notes.add(
        f"Removed each cell's seasonal cycle (annual harmonics: {harmonics}), keeping its mean."
    )
    return [wave(k * angle) for k in range(1, harmonics + 1) for wave in (np.sin, np.cos)]


def _sums(values: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """Each cell's normal equations, then its `_Signs`."""
    flat = values.reshape(len(values), -1)
    valid = ~np.isnan(flat)
    products = (terms[:, :, None] * terms[:, None, :]).reshape(len(terms), -1)
    known = np.where(valid, flat, 0)
    parts = [products.T @ valid, terms.T @ known]
    below = -np.minimum(known, 0).sum(axis=0, dtype=float)
    parts += _Signs(
        present=parts[0][0],
        zeros=(flat == 0).sum(axis=0),
        negatives=(flat < 0).sum(axis=0),
        sum_below=below,
        sum_above=parts[1][0] + below,
        sum_of_squares=np.einsum("tc,tc->c", known, known, dtype=float),
    )
    return np.vstack(parts).reshape(1, -1, *values.shape[1:])


def _solve(sums: np.ndarray, n_terms: int) -> np.ndarray:
    """Each cell's coefficients, then its mean."""
    cells = sums.reshape(len(sums), -1).T
    gram = cells[:, : n_terms**2].reshape(-1, n_terms, n_terms)
    moments = cells[:, n_terms**2 : n_terms**2 + n_terms]
    # The tiny ridge keeps cells with few or no values solvable.
    fit = np.linalg.solve(gram + 1e-9 * np.eye(n_terms), moments[:, :, None])[:, :, 0]
    mean = moments[:, 0] / np.maximum(cells[:, 0], 1)
    return np.vstack([fit.T, mean]).reshape(-1, *sums.shape[1:])


def _adjust(values: np.ndarray, terms: np.ndarray, fit: np.ndarray, divides: bool) -> np.ndarray:
    mean = fit[-1]
    drift = np.tensordot(terms, fit[:-1], axes=1) - mean
    # Rounding errors must not give a constant cell highs and lows.
    drift[np.abs(drift) <= 1e-9 * np.abs(mean)] = 0
    if divides:
        scale = np.maximum(1 + drift / np.where(mean > 0, mean, 1), LEAST_SCALE)
        return (np.maximum(values, 0) / scale).astype(values.dtype)
    return (values - drift).astype(values.dtype)
