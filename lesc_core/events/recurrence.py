"""In how many years an extreme comes, and how large a year's largest patch is."""

from typing import Any, Unpack

import numpy as np
import scipy
import xarray as xr

from .._keywords import YearlyKeywords
from .._parameters import documented
from ..cache import Cache
from ..estimate import study_and_method
from ..excursions.digest import array_digest
from ..excursions.quantiles import places_of
from ..execution.progress import Progress, part, silent
from ..geometry.grid import Cell
from ..method import EXTREMES, Method
from ..options import spelled_out
from ..results import about, on_grid
from ..study import Study
from .binomial import chances
from .coverage import Coverage, over_region
from .growth import growth_of
from .yearly import WholeYears

MIN_YEARS = 3
# Each size's quantile among the years, and the fewest years that hold it.
SIZES = {
    "typical_patch": (0.5, MIN_YEARS, "largest patch of a typical year"),
    "one_in_ten_patch": (0.9, 10, "largest patch that one year in ten exceeds"),
}


@spelled_out(Method, only=(*EXTREMES, "confidence"))
def how_often(
    field: xr.DataArray,
    level: float = 0.99,
    region: Any = None,
    *,
    site: tuple[float, float] | None = None,
    thresholds: Any = None,
    cache: Cache | None = None,
    progress: Progress | bool | None = None,
    scheduler: Any = None,
    **options: Unpack[YearlyKeywords],
) -> xr.Dataset:
    """The years with an event at each cell, and the largest patch of a typical and a bad year.

    Parameters
    ----------
    field
        Dated values on a grid, such as `open_field` gives.
    region
        As in `exposure`. Patches are measured within it.
    site
        A longitude and latitude (x and y on a grid without them), for `site_event`.

    Returns
    -------
    xarray.Dataset
        Maps of `years_with_event` among `years_observed`, and their ratio `yearly_chance`.
        `typical_patch` and `one_in_ten_patch` are the median and the 0.9-quantile of
        `largest_patch` (year). All three have `_lower` and `_upper`.

    Notes
    -----
    This is an extension of the paper. Only whole years count, and at a cell only those in which
    it has data on half of the steps. A level is a share of steps, and no return period: extremes
    come in runs, so they fall in fewer years than their number suggests.

    The chance has Clopper and Pearson's interval, and each size lies between two of the years.
    Both take years as independent. Nothing is extrapolated: a bound that the record is too short
    to give is NaN, as is `one_in_ten_patch` under ten years. The attribute `trend` says whether
    the largest patch or the mean share is rising or falling, by the test of `trend`.

    Examples
    --------
    >>> import lesc_core as lesc
    >>> found = lesc.how_often(lesc.sample_france("wide"), level=0.99)
    >>> bool(found.typical_patch_lower < found.typical_patch < found.one_in_ten_patch)
    True
    """
    asked = study_and_method(field, "theta5", thresholds, cache, scheduler, options, level)
    return over_region(how_often_of, field, asked, [region], site, progress)


@documented
def how_often_of(
    study: Study,
    method: Method,
    coverage: Coverage,
    cell: Cell | None = None,
    progress: Progress = silent,
) -> xr.Dataset:
    """`how_often` of a study, on its standard form of the field. Weights are not used.

    Returns
    -------
    xarray.Dataset
        As from `how_often`.
    """
    years = WholeYears.of(study, method, coverage, part(progress, 0, 0.8))
    years.require(years.year.size, MIN_YEARS, "A count of years")
    found = years.series(years.measured)
    what = f"years {array_digest(np.stack([years.steps, years.of_step]))}"
    counts = years.extremes.kept(what, years.counts, part(progress, 0.8, 1))
    cells = np.flatnonzero(coverage.cells & (counts["observed"].values > 0))
    count, total = (counts[name].values.ravel()[cells] for name in ("with_event", "observed"))
    maps = {
        "years_with_event": (1.0 * count, "number of years with a step beyond the threshold"),
        "years_observed": (1.0 * total, "number of whole years with data"),
        **chances("yearly_chance", count, total, method.confidence),
    }
    for name, (values, long_name) in maps.items():
        found[name] = on_grid(values, cells, study.field, **about(long_name))
    patches = found["largest_patch"]
    for name, (quantile, least, text) in SIZES.items():
        sizes = quantile_with_bounds(patches.values, quantile, method.confidence)
        for end, size in zip(("", "_lower", "_upper"), sizes, strict=True):
            named = {"long_name": f"{end[1:]} bound of {name}" if end else text}
            found[name + end] = (), size if patches.size >= least else np.nan, patches.attrs | named
    found = years.finished(found, "How often extremes come", cell)
    return found.assign_attrs(trend=_direction(found, method.confidence))


def quantile_with_bounds(
    values: np.ndarray, quantile: float, confidence: float
) -> tuple[float, float, float]:
    """A sample quantile and the order statistics that enclose the true one; NaN if none does."""
    ordered, tail = np.sort(values), (1 - confidence) / 2
    # The chance that the true quantile lies below each value.
    below = scipy.special.bdtr(np.arange(ordered.size), ordered.size, quantile)
    lower, upper = ordered[below <= tail], ordered[below >= 1 - tail]
    return (
        float(ordered[places_of(ordered.size, quantile)]),
        lower[-1] if lower.size else np.nan,
        upper[0] if upper.size else np.nan,
    )


def _direction(found: xr.Dataset, confidence: float) -> str:
    for name in ("largest_patch", "mean_share"):
        growth = growth_of(found["year"].values, found[name].values, confidence)
        if growth.lower > 1 or growth.upper < 1:
            return "rising" if growth.lower > 1 else "falling"
    return "none"
