"""How much of a region is extreme at once, and in how many years that happened."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack

import numpy as np
import xarray as xr

from .._keywords import YearlyKeywords
from .._parameters import documented
from ..cache import Cache
from ..estimate import study_and_method
from ..excursions.digest import array_digest
from ..excursions.sets import Block, ExcursionSets
from ..execution.parallel import kernel, run_all
from ..execution.progress import Progress, silent
from ..geometry.grid import Cell
from ..method import EXTREMES, Method
from ..options import Options, finite, option, several, spelled_out
from ..results import about, on_grid, spatial_coordinates
from ..study import Study
from .coverage import Coverage, over_region, region_attributes
from .levels import Extremes
from .years import by_year

SHARES = (0.1, 0.25, 0.5, 0.75)
SITE_QUANTILES = (0.1, 0.25, 0.5, 0.75, 0.9)


def shares_to_reach(value: Any) -> tuple[float, ...]:
    shares = tuple(sorted(set(several(finite)(value))))
    if not 0 < shares[0] <= shares[-1] <= 1:
        raise ValueError(value)
    return shares


@dataclass(frozen=True)
class ExposureOptions(Options):
    shares: tuple[float, ...] = option(
        SHARES,
        shares_to_reach,
        "above 0 and at most 1, such as 0.25,0.5",
        "Count the years in which these shares of the region were extreme at once.",
    )


@spelled_out(Method, only=(*EXTREMES, "confidence"))
def exposure(
    field: xr.DataArray,
    region: Any = None,
    weights: Any = None,
    level: float = 0.99,
    *,
    shares: Any = SHARES,
    site: tuple[float, float] | None = None,
    thresholds: Any = None,
    cache: Cache | None = None,
    progress: Progress | bool | None = None,
    scheduler: Any = None,
    **options: Unpack[YearlyKeywords],
) -> xr.Dataset:
    """The share of a region that is beyond its thresholds on each step, and each year's peak.

    Parameters
    ----------
    region
        One or more countries, a box (west, south, east, north), polygons (a GeoJSON mapping,
        shapely's, a GeoDataFrame), a mask, or a file of polygons or of a mask. By default it is
        the domain, which it never changes.
    weights
        A map of amounts or of a density, such as people, or a table of points with `lon`, `lat`
        and a value; or a file of either. By default they are the cells' areas.
    shares
        The shares, above 0 and up to 1, for which the years that reached them are counted.
    site
        A longitude and latitude (x and y on a grid without them), for `site_event` and the
        quantiles `site_share` of the share over that site's events.

    Returns
    -------
    xarray.Dataset
        `share` (time) is of the part of the region that has data on that step, and the attribute
        `outside_share` says how much of the weight lies outside the domain. Dated fields also get
        `yearly_peak` (year), `years_reached` (reached), and `yearly_chance` with its binomial
        bounds. `weight` is the map of weights.

    Notes
    -----
    Countries include their overseas parts. A cell is in a polygon if its centre is. A map of
    weights on another grid is shared among the cells by area, and points without values count
    once each. "FILE:NAME" picks a file's layer, district or column.

    `yearly_chance` is the share of years that reached each of `shares`, with Clopper and Pearson's
    interval. Nothing is extrapolated past the record. If the yearly peaks have a trend (Kendall's
    test, 5%), the attribute `trend` says so.

    Examples
    --------
    >>> import lesc_core as lesc
    >>> found = lesc.exposure(lesc.simulate_matern(500, (16, 16)), region=(0, 0, 7, 7))
    >>> float(found.share.mean().round(6))
    0.01
    """
    asked = study_and_method(field, "theta5", thresholds, cache, scheduler, options, level)
    statistic = partial(exposure_of, shares=shares)
    return over_region(statistic, field, asked, [region, weights], site, progress)


@documented
def exposure_of(
    study: Study,
    method: Method,
    coverage: Coverage,
    shares: Any = SHARES,
    cell: Cell | None = None,
    progress: Progress = silent,
) -> xr.Dataset:
    """`exposure` of a study, on its standard form of the field.

    Parameters
    ----------
    shares
        As in `exposure`.

    Returns
    -------
    xarray.Dataset
        As from `exposure`.
    """
    shares = ExposureOptions(shares).shares
    extremes, field, weight = Extremes(study, method), study.field, coverage.weight
    sums = extremes.kept(f"exposure {array_digest(weight)}", partial(_sums, weight), progress)
    beyond, observed = sums["beyond"].values, sums["observed"].values
    with np.errstate(invalid="ignore"):
        share = beyond / observed
    along = {"time": field["time"].variable[extremes.steps]}
    if "member" in field.coords:
        along["member"] = field["member"].variable[extremes.steps]
    found = xr.Dataset(
        {
            "share": ("time", share, about("share of the region beyond its thresholds")),
            "observed": (
                "time",
                (observed / weight.sum()).clip(max=1),
                about("share of the region's weight within the domain that has data"),
            ),
            "weight": on_grid(weight[coverage.cells], np.flatnonzero(coverage.cells), field),
        },
        along | spatial_coordinates(field),
    )
    found["weight"].attrs["long_name"] = f"weight of each cell: {coverage.weights_name}"
    notes = list(coverage.notes)
    if patchy := int((found["observed"] < 0.5).sum()):
        notes.append(f"Time steps on which under half of the region has data: {patchy:,}.")
    yearly, more = by_year(found["share"], field, extremes.steps, shares, method.confidence)
    found = found.assign(yearly.data_vars)
    if cell is not None:
        found = found.assign(_at_site(extremes, cell, share))
    return found.assign_attrs(
        extremes.provenance("Exposure of a region", sums, *notes, *more),
        **yearly.attrs,
        confidence=method.confidence,
        **region_attributes(coverage),
    )


def _sums(weight: np.ndarray, sets: ExcursionSets, level: int, progress: Progress) -> xr.Dataset:
    cells = np.flatnonzero(weight)
    weights = weight.ravel()[cells]

    def of_block(block: Block) -> np.ndarray:
        return _weigh(block.depth().reshape(block.shape[0], -1), level, cells, weights)

    sums = np.concatenate(run_all(of_block, sets.blocks, progress, "Measuring the region"))
    return xr.Dataset({"beyond": ("step", sums[:, 0]), "observed": ("step", sums[:, 1])})


def _at_site(extremes: Extremes, cell: Cell, share: np.ndarray) -> xr.Dataset:
    is_event, _ = extremes.at_cell(cell)
    known = share[is_event & ~np.isnan(share)]
    quantiles = np.quantile(known if known.size else np.nan, SITE_QUANTILES, method="inverted_cdf")
    return xr.Dataset(
        {
            "site_event": ("time", is_event, {"long_name": "the site is beyond its threshold"}),
            "site_share": ("quantile", quantiles, about("share over the site's events")),
        },
        {"quantile": ("quantile", list(SITE_QUANTILES), about("quantile level"))},
    )


@kernel
def _weigh(depth: np.ndarray, level: int, cells: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each step of `depth` (step, cell): Σ `weights` of `cells` beyond `level`, and known."""
    sums = np.empty((depth.shape[0], 2))
    for step in range(depth.shape[0]):
        depths, beyond, observed = depth[step], 0.0, 0.0
        for index in range(cells.size):
            own = depths[np.uintp(cells[index])]
            beyond += weights[index] * (own > level)
            observed += weights[index] * (own >= 0)
        sums[step, 0], sums[step, 1] = beyond, observed
    return sums
