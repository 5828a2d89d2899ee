"""The plain functions: a field in, a Dataset out, on the caller's own coordinates."""

import logging
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, Unpack

import numpy as np
import xarray as xr

from ._keywords import EstimateKeywords
from .cache import Cache
from .errors import SiteError
from .execution.progress import Progress
from .flags import Flag
from .geometry.grid import Cell
from .method import Method
from .options import spelled_out
from .reading import standardise
from .results import placed
from .study import Study, checked_cell


@spelled_out(Method)
def estimate_map(
    field: xr.DataArray,
    coefficient: str = "theta5",
    *,
    thresholds: Any = None,
    cache: Cache | None = None,
    progress: Progress | bool | None = None,
    scheduler: Any = None,
    **options: Unpack[EstimateKeywords],
) -> xr.Dataset:
    """θ and β, with intervals, at every cell of a field.

    At each site, log θ is regressed on log(−log(1 − p)) over the fit levels p. The line gives θ
    at `level`, and β is minus its slope.

    Returns
    -------
    xarray.Dataset
        `theta` and `beta` with their bounds, the values behind the fit, and `flags`, on the
        field's own coordinates.

    Notes
    -----
    `theta_limit` is the largest size that the domain holds. For the footprint it is the radius of a
    disc as large as the site's unbroken part of the domain, such as its island; for θ₁ to θ₃, the
    distance to the farthest cell; for θ₄, the radius of a disc as large as the domain; for θ₅ and
    θ₅ᶜ, that radius or the site's largest finite `theta_empirical`, if that is more. `theta` and
    its bounds stop at the limit. θ₅ and θ₅ᶜ can truly be larger, and `interval="percentile"` is the
    paper's line, so these are stored as fitted. Sentences and maps cut every estimate to the limit.

    A footprint whose patches mostly meet the edge of the data is a lower bound: it reads "at
    least", and is rounded down. `at_coast` is 1 where they meet a coast instead. The land up to a
    coast is measured whole, so that is no lower bound, but it leaves out the sea and any land
    across it. A missing cell lies across a coast if the atlas has sea within one cell of it and
    over three quarters of the domain is land, or the reverse for data of the sea. Borders, lakes
    and gaps count as the edge.

    A Dask-backed field is read piece by piece, on the cluster if one is named and otherwise on
    local threads, with the same results as in memory. Workers need the same LESC, and the file
    under the same path. What is too large to hold goes to files in `TMPDIR`: up to about the
    field's size in the calling process, and on each worker the compressed sets that it reads.

    A map with over 256 MiB of replicates (168,000 cells by default) keeps only their covariance,
    which gives the same calibrated intervals to single precision. Percentile intervals, the spread
    and comparisons need the replicates themselves, which then go to `TMPDIR` too.

    `LESC_THREADS` sets the number of threads, by default all cores within the CPU quota. Results do
    not depend on it.

    References
    ----------
    Cotsakis, Di Bernardino and Opitz, Assessing the size of spatial extreme events using local
    coefficients based on excursion sets, arXiv:2310.09075.

    Examples
    --------
    >>> import lesc_core as lesc
    >>> maps = lesc.estimate_map(lesc.simulate_matern(1000, (16, 16)), "theta5", level=0.99)
    >>> maps.theta.shape
    (16, 16)
    """
    study, method = study_and_method(field, coefficient, thresholds, cache, scheduler, options)
    return as_given(with_advice(study.map(method, progress), study, method), field, study.field)


@spelled_out(Method)
def estimate_site(
    field: xr.DataArray,
    coefficient: str = "theta5",
    *,
    lon: float | None = None,
    lat: float | None = None,
    x: float | None = None,
    y: float | None = None,
    cell: Cell | None = None,
    thresholds: Any = None,
    cache: Cache | None = None,
    progress: Progress | bool | None = None,
    scheduler: Any = None,
    **options: Unpack[EstimateKeywords],
) -> xr.Dataset:
    """The values of `estimate_map` at one site, without computing the others.

    Parameters
    ----------
    lon, lat
        The site, in degrees.
    x, y
        Or the site on the grid's own axes.
    cell
        Or its two indices into the array as it was given.

    Returns
    -------
    xarray.Dataset
        The map's variables at that cell.

    References
    ----------
    Cotsakis, Di Bernardino and Opitz, Assessing the size of spatial extreme events using local
    coefficients based on excursion sets, arXiv:2310.09075.

    Examples
    --------
    >>> import lesc_core as lesc
    >>> site = lesc.estimate_site(lesc.simulate_matern(1000, (16, 16)), "theta2", cell=(8, 8))
    >>> bool(site.theta_lower < site.theta < site.theta_upper)
    True
    """
    study, method = study_and_method(field, coefficient, thresholds, cache, scheduler, options)
    rows, cols = (as_given(index, field, study.field)["index"] for index in _indices(study.field))
    if cell is not None:
        given = checked_cell(cell, rows.shape)
        if np.isnan(rows[given] + cols[given]):
            raise SiteError(f"The cell {given} repeats another one of the grid; give that one.")
        cell = int(rows[given]), int(cols[given])
    found = study.locate(lon, lat, x, y, cell)
    row, col = np.argwhere((rows.values == found[0]) & (cols.values == found[1]))[0]
    site = placed(study.site(method, found, progress), row=row, col=col)
    return with_advice(site, study, method)


def with_advice(result: xr.Dataset, study: Study, method: Method) -> xr.Dataset:
    """Record and log what `suggest` says, unless the field would have to be read again for it."""
    if study.record.cube.lazy or not (advice := study.advice(method)):
        return result
    for suggestion in advice:
        _log_once(str(suggestion))
    return result.assign_attrs(lesc_advice="\n".join(map(str, advice)))


@lru_cache
def _log_once(advice: str) -> None:
    logging.getLogger("lesc.advice").warning("Suggestion: %s", advice)


def study_and_method(
    field: xr.DataArray,
    coefficient: str,
    thresholds: Any,
    cache: Cache | None,
    scheduler: Any,
    options: Mapping[str, Any],
    level: float = Method.level,
) -> tuple[Study, Method]:
    is_map = np.ndim(thresholds) >= 2
    given = {"coefficient": coefficient, "thresholds": None if is_map else thresholds}
    method = Method.from_mapping({"level": level, **options, **given})
    standard = standardise(field)
    if is_map and not isinstance(thresholds, xr.DataArray):
        thresholds = labelled_array(thresholds, field, spatial_dims(field, standard), "fit_level")
    return Study(standard, cache, scheduler, thresholds if is_map else None), method


def labelled_array(values: Any, field: xr.DataArray, dims: Sequence[Any], stack: str = "") -> Any:
    """A plain array that has the shape of these axes of the caller's field, with their labels.

    Any axes before them become one, if that `stack` is named. Another shape stays as it is.
    """
    shape = tuple(field.sizes.get(dim, 0) for dim in dims)
    if np.shape(values)[-len(dims) if stack else 0 :] != shape:
        return values
    labels = {dim: field[dim].variable for dim in dims if dim in field.indexes}
    if stack:
        values, dims = np.reshape(values, (-1, *shape)), (stack, *dims)
    return xr.DataArray(values, labels, dims)


def as_given(result: xr.Dataset, field: xr.DataArray, standard: xr.DataArray) -> xr.Dataset:
    """Put maps of the standard form back in the caller's order of axes and labels."""
    dims = spatial_dims(field, standard)
    if moved := other_labels(result, field, dims):
        fills = {
            name: Flag.OUTSIDE_DOMAIN if str(name).startswith("flags") else 0
            for name, values in result.data_vars.items()
            if values.dtype.kind == "i"
        }
        result = result.reindex(moved, fill_value=fills)
    return result.transpose(..., *dims)


def other_labels(result: xr.Dataset, field: xr.DataArray, dims: Sequence[Any]) -> dict[Any, Any]:
    """The field's labels on those of these axes where the result has other ones."""
    shared = (dim for dim in dims if dim in field.indexes and dim in result.indexes)
    return {dim: field[dim].values for dim in shared if not np.array_equal(field[dim], result[dim])}


def spatial_dims(field: xr.DataArray, standard: xr.DataArray) -> tuple[Any, ...]:
    dims = tuple(dim for dim in field.dims if dim in standard.dims[1:])
    return dims if len(dims) == 2 else standard.dims[1:]


def _indices(standard: xr.DataArray) -> list[xr.Dataset]:
    dims = standard.dims[1:]
    labels = {dim: standard[dim].values for dim in dims if dim in standard.indexes}
    return [
        xr.Dataset({"index": (dims, index)}, labels) for index in np.indices(standard.shape[1:])
    ]
