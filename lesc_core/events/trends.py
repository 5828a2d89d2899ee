"""Whether extremes grow over the years, and whether the trend in the mean accounts for it."""

from typing import Any, Unpack

import numpy as np
import xarray as xr

from .._keywords import YearlyKeywords
from .._parameters import documented
from ..cache import Cache
from ..errors import DataError
from ..estimate import study_and_method
from ..excursions.digest import array_digest
from ..excursions.sets import ExcursionSets
from ..execution.progress import Progress, part, silent
from ..geometry.grid import Cell
from ..method import EXTREMES, Method
from ..options import spelled_out
from ..results import about, on_grid
from ..study import Study
from .coverage import Coverage, over_region
from .detrending import detrended, linear_trends
from .growth import MIN_YEARS, growth_of
from .levels import Extremes
from .yearly import WholeYears, measure_steps, variables

MEASURES = ("largest_patch", "mean_share")


@spelled_out(Method, only=(*EXTREMES, "confidence"))
def trend(
    field: xr.DataArray,
    level: float = 0.9,
    region: Any = None,
    *,
    site: tuple[float, float] | None = None,
    thresholds: Any = None,
    cache: Cache | None = None,
    progress: Progress | bool | None = None,
    scheduler: Any = None,
    **options: Unpack[YearlyKeywords],
) -> xr.Dataset:
    """Each year's largest patch and mean share, and their growth with and without the mean trend.

    Parameters
    ----------
    field
        Dated values on a grid, with at least 15 whole years.
    region
        As in `exposure`. Patches are measured within it.
    site
        A longitude and latitude (x and y on a grid without them), for `site_event`.

    Returns
    -------
    xarray.Dataset
        Along `year`: `largest_patch`, an area, with its `_date`, and `mean_share`. Each NAME has
        the factor `NAME_per_decade` with `_lower`, `_upper` and `_p_value`, and the line
        `NAME_fit` with `_lower` and `_upper`. `NAME_detrended` has the same, after each cell's
        linear trend is removed. `mean_change` maps that trend, and `mean_change_overall` is its
        mean over the region.

    Notes
    -----
    This is an extension of the paper. The factor is the exponential of ten times the Theil–Sen
    slope of the logarithm. Its interval and p-value are those of Kendall's test, allowing for
    memory between years. A bound of 0 or ∞ means that the record sets none.

    Years are those of `exposure`, without the incomplete ones. A year without an event counts as
    half the smallest other year, and two such years have no slope between them. With events in
    under five years the factors are NaN. Members of an ensemble have years of their own, whose
    logarithms are averaged for the fit.

    Each cell's trend is the least-squares line through the whole years. It is subtracted, or for
    rain divided out, as by `detrend`. Quantiles are then taken again, and fixed thresholds stay.
    A joint field holds ranks, so its detrended variables are NaN; detrend its two variables.

    Examples
    --------
    >>> import lesc_core as lesc
    >>> field = lesc.sample_france("wide")
    >>> found = lesc.trend(field + 0.1 * field.time.dt.year)
    >>> bool(found.mean_share_detrended_per_decade < found.mean_share_per_decade_lower)
    True
    """
    asked = study_and_method(field, "theta5", thresholds, cache, scheduler, options, level)
    return over_region(trend_of, field, asked, [region], site, progress)


@documented
def trend_of(
    study: Study,
    method: Method,
    coverage: Coverage,
    cell: Cell | None = None,
    progress: Progress = silent,
) -> xr.Dataset:
    """`trend` of a study, on its standard form of the field. Weights are not used.

    Returns
    -------
    xarray.Dataset
        As from `trend`.
    """
    field, years = study.field, WholeYears.of(study, method, coverage, part(progress, 0, 0.45))
    years.require(np.unique(years.year).size, MIN_YEARS, "A trend")
    found, cells = years.series(years.measured), np.flatnonzero(coverage.cells)
    found["region"] = on_grid(np.ones(cells.size), cells, field, long_name="1 within the region")
    if "lesc_joint" in field.attrs:
        steady = found[list(MEASURES)] * np.nan
    else:
        without = _without_trends(years.extremes, coverage.cells, part(progress, 0.45, 1))
        steady = years.series(without)
        found = found.assign(_mean_change(study, without["slope"].values.ravel()[cells], cells))
    for name in MEASURES:
        attrs = found[name].attrs
        long_name = f"{attrs['long_name']}, without each cell's linear trend"
        found[f"{name}_detrended"] = "year", steady[name].values, attrs | {"long_name": long_name}
        for series in (found[name], found[f"{name}_detrended"]):
            found = found.assign(_growth(series, method.confidence))
    return years.finished(found, "Trend of extremes", cell)


def _without_trends(extremes: Extremes, region: np.ndarray, progress: Progress) -> xr.Dataset:
    """`measure_steps` of the detrended field, and each cell's `slope`."""
    study, method = extremes.study, extremes.method
    if method.fit_levels:  # The page shares sets of several levels, of which one is needed here.
        method = method.replace(fit_levels=None)

    def compute(own_sets: ExcursionSets, own_level: int, progress: Progress) -> xr.Dataset:
        trends = linear_trends(study, part(progress, 0, 0.2))
        steady = Extremes(detrended(study, trends), method)
        try:
            sets = steady.sets(part(progress, 0.2, 0.9))[0]
            level = own_level if extremes.is_fixed else 0
        except DataError:  # No value is beyond a fixed threshold any more.
            sets, level = own_sets, own_sets.levels.size
        found = measure_steps(region, sets, level, part(progress, 0.9, 1))
        return found.assign(slope=(("y", "x"), trends.slope))

    # The years and the quantity decide what is removed, and the study's key names neither.
    quantity = f"{study.field.name} {study.subject.variable} {study.subject.units}"
    what = f"detrended {array_digest(region)} {study.subject.first_month} {quantity}"
    return extremes.kept(what, compute, progress)


def _mean_change(study: Study, slopes: np.ndarray, cells: np.ndarray) -> dict[str, Any]:
    text = "change of the mean in ten years, by each cell's linear trend"
    units = study.field.attrs.get("units")
    overall = np.average(slopes, weights=study.grid.cell_area.ravel()[cells])
    return {
        "mean_change": on_grid(slopes, cells, study.field, **about(text, units)),
        "mean_change_overall": ((), overall, about(f"{text}, over the region", units)),
    }


def _growth(series: xr.DataArray, confidence: float) -> dict[str, tuple]:
    growth = growth_of(series["year"].values, series.values, confidence)
    rate, fit, units = f"{series.name}_per_decade", f"{series.name}_fit", series.attrs["units"]
    bound = f"bound of the {100 * confidence:g}% interval of"
    return variables(
        {
            rate: (growth.per_decade, f"factor by which {series.name} grows in ten years", "1"),
            f"{rate}_lower": (growth.lower, f"lower {bound} {rate}", "1"),
            f"{rate}_upper": (growth.upper, f"upper {bound} {rate}", "1"),
            f"{rate}_p_value": (growth.p_value, f"p-value of no trend in {series.name}", "1"),
            fit: (growth.line[0], f"fitted line of {series.name}", units),
            f"{fit}_lower": (growth.line[1], f"lower {bound} {fit}", units),
            f"{fit}_upper": (growth.line[2], f"upper {bound} {fit}", units),
        }
    )
