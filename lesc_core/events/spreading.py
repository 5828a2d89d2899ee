"""How much ground passes one mild threshold, on a site's ordinary extreme days and its rarest."""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import xarray as xr

from .._keywords import SpreadKeywords
from ..cache import Cache
from ..coefficients.limits import coast_of
from ..coefficients.outlined import OUTLINED_AREA
from ..coefficients.patches import share_at_edge
from ..errors import OptionError, SiteError
from ..estimate import as_given, study_and_method
from ..excursions.sets import ExcursionSets
from ..execution.progress import Progress, part, reporting, silent
from ..flags import Flag
from ..geometry.grid import Cell
from ..inference.bootstrap import mean_block_length
from ..inference.gathering import Gathered, in_batches
from ..inference.scaling import SiteFits
from ..inference.spreads import SpreadFitter, spread_estimates
from ..method import EXTREMES, RESAMPLING, Method
from ..options import Options, option, probability, spelled_out
from ..results import about, mean_of_days, on_grid, spatial_coordinates, yes_no
from ..study import Study
from .levels import Extremes

# Raise this when a cached number would change.
SPREAD_VERSION = 3
OUTLINE_LEVEL = 0.9
SETS_WORK, EDGE_WORK = 0.4, 0.1


@dataclass(frozen=True)
class SpreadOptions(Options):
    outline_level: float = option(
        OUTLINE_LEVEL,
        probability,
        "between 0 and 1, such as 0.9",
        "The milder level at which patches are outlined, on rare days and usual ones alike.",
    )


@spelled_out(Method, only=(*EXTREMES, *RESAMPLING, "alpha", "interval"))
def spread(
    field: xr.DataArray,
    level: float = 0.99,
    outline_level: float = OUTLINE_LEVEL,
    *,
    thresholds: Any = None,
    cache: Cache | None = None,
    progress: Progress | bool | None = None,
    scheduler: Any = None,
    **options: Unpack[SpreadKeywords],
) -> xr.Dataset:
    """How much more ground is extreme around each cell on its rarest days, by one fixed outline.

    β holds each level against its own threshold, so it follows the ground that is as rare as the
    site. The spread keeps the threshold of `outline_level`, and changes only the days. It is not
    in the paper.

    Parameters
    ----------
    level
        The site's rare days are its events at this level.
    outline_level
        Patches are outlined at this level, which must not be above `level`.
    thresholds
        Two numbers or maps in place of the two levels: the milder one outlines the patches.

    Returns
    -------
    xarray.Dataset
        `area`, the α-quantile of the area of the site's patch on its rare days; `usual_area`, the
        same on all its days beyond `outline_level`; and their `ratio`. Each has `_lower` and
        `_upper`, from one resampling. They are NaN for a single event. Beside them stand
        `threshold` and `outline_threshold`; the rare days' `n_events`, `n_episodes` and
        `cut_off_share` (of patches that meet the data's edge), each with a twin that begins with
        `usual_`; and a map's `flags` and `at_coast`, without the bits that concern a line.

    Examples
    --------
    >>> import lesc_core as lesc
    >>> found = lesc.spread(lesc.simulate_matern(1000, (16, 16), correlation_range=4))
    >>> bool(found.ratio.median() > 1)
    True
    """
    study, method = study_and_method(field, "theta5", thresholds, cache, scheduler, options, level)
    with reporting(progress) as report:
        return as_given(spread_of(study, method, outline_level, None, report), field, study.field)


def spread_of(
    study: Study,
    method: Method,
    outline_level: float = OUTLINE_LEVEL,
    cell: Cell | None = None,
    progress: Progress = silent,
) -> xr.Dataset:
    """`spread` of a study, on its standard form of the field.

    Parameters
    ----------
    study, method
        The field, and what counts as extreme. The coefficient and the fit levels are not used.
    outline_level
        As in `spread`.
    cell
        A row and a column, to compute that site alone.
    progress
        Called with the share done.

    Returns
    -------
    xarray.Dataset
        As from `spread`; for a `cell`, the map's values there.
    """
    extremes = outlined(study, method, outline_level)
    method = extremes.method
    if cell is None:
        key = f"spread {SPREAD_VERSION} {study.key(method, part(progress, 0, 0))}"
        stored = study.cache.get_or_compute(
            key, lambda: _measured(extremes, None, progress), progress
        )
    else:
        stored = _measured(extremes, study.locate(cell=cell), progress)
    sites = {str(name): stored.variables[name].values for name in stored.data_vars}
    described, variables = _descriptions(study, method), {}
    for name, values in _values(sites, method).items():
        outside, attrs = Flag.OUTSIDE_DOMAIN if name == "flags" else 0, described[name]
        if cell is None:
            variables[name] = on_grid(values, sites["cell"], study.field, outside, **attrs)
        else:
            variables[name] = xr.Variable((), values[0], attrs)
    attrs = extremes.provenance("Spread", stored) | {"confidence": method.confidence}
    progress(1.0, "Done")
    return xr.Dataset(variables, spatial_coordinates(study.field) if cell is None else {}, attrs)


def outlined(study: Study, method: Method, outline_level: float) -> Extremes:
    """The extremes whose sets have the outline as their first level and the rare days' as last."""
    outline_level = SpreadOptions(outline_level).outline_level
    extremes = Extremes(study, method.replace(coefficient="footprint"))
    if extremes.is_fixed:
        return extremes
    if outline_level > method.level:
        raise OptionError(
            f"outline_level {outline_level:g} is above level {method.level:g}, so the site would "
            "lie outside the outline on some of its days; give a lower outline_level or a higher "
            "level."
        )
    return Extremes(study, extremes.method.replace(fit_levels=(outline_level, method.level)))


def _measured(extremes: Extremes, cell: Cell | None, progress: Progress) -> xr.Dataset:
    """What `SpreadFitter` keeps of all sites or of one, with the shares that meet an edge."""
    study, method = extremes.study, extremes.method
    sets, _ = extremes.sets(part(progress, 0, SETS_WORK))
    if extremes.is_fixed and sets.levels.size < 2:
        raise OptionError(
            "The spread needs two thresholds, a mild one for the outline and a severe one for the "
            "days; give two, or none."
        )
    if cell is not None and not sets.domain[cell]:
        raise SiteError("The site has no threshold; choose a cell that has one.")
    cells = sets.cells if cell is None else np.array([np.ravel_multi_index(cell, sets.grid.shape)])
    fitter = SpreadFitter(sets, OUTLINED_AREA, method, mean_block_length(sets, method))
    batches = fitter.fit(cells, part(progress, SETS_WORK, 1 - EDGE_WORK), study.record.cube.cluster)
    sites = Gathered.of(cells, batches).sites
    sites["cut_off"] = _shares_cut_off(sets, sites["cell"])
    is_limited = (sites["cut_off"] > 1 - method.alpha).any(axis=1)
    sites["flags"] |= Flag.DOMAIN_LIMITED.where(is_limited)
    if is_limited.any() and coast_of(sets).any():
        inland = _shares_cut_off(sets, sites["cell"], coasts_count=False)
        sites["at_coast"][is_limited & (inland <= 1 - method.alpha).all(axis=1)] = 1
    dims = ("site", "end", "replicate")
    attrs = {
        "notes": "\n".join(sets.notes),
        "outline_level": float(sets.levels[0]),
        "level": float(sets.levels[-1]),
        "domain_area": float(sites["domain_area"][0]),
        "block_length": fitter.block_length,
    }
    return xr.Dataset({name: (dims[: v.ndim], v) for name, v in sites.items()}, attrs=attrs)


def _shares_cut_off(
    sets: ExcursionSets, cells: np.ndarray, coasts_count: bool = True
) -> np.ndarray:
    """(site, end): the share of the usual and of the rare days on which the patch meets an edge."""
    every = np.full(sets.n_steps, sets.levels.size, np.int8)
    needed = sets.series(cells)[0] if cells.size == 1 else every
    return np.column_stack(
        [share_at_edge(sets, cells, needed, end, 0, coasts_count) for end in (0, -1)]
    )


def _values(sites: SiteFits, method: Method) -> dict[str, np.ndarray]:
    """A result's variables, with the site on the first axis."""
    paired = {
        "thresholds": ("outline_threshold", "threshold"),
        "n_events": ("usual_n_events", "n_events"),
        "n_episodes": ("usual_n_episodes", "n_episodes"),
        "cut_off": ("usual_cut_off_share", "cut_off_share"),
    }
    values = in_batches(lambda own: spread_estimates(own, method), sites)
    for kept, names in paired.items():
        values.update(zip(names, sites[kept].T, strict=True))
    return values | {name: sites[name] for name in ("at_coast", "flags")}


def _descriptions(study: Study, method: Method) -> dict[str, dict[str, Any]]:
    """The CF attributes of each variable."""
    area = "1" if study.grid.units in ("", "cells") else f"{study.grid.units}2"
    own = study.field.attrs.get("units")
    rare, usual = "the site's rare time steps", "all the site's time steps beyond the outline"
    described: dict[str, tuple[str, str | None]] = {
        "area": (f"area of the outlined patch on {rare}", area),
        "usual_area": (f"area of the outlined patch on {usual}", area),
        "ratio": ("spread: area over usual_area", "1"),
    }
    interval = f"bound of the {100 * method.confidence:g}% {method.interval} interval of"
    for name, (_, units) in list(described.items()):
        for end in ("lower", "upper"):
            described[f"{name}_{end}"] = f"{end} {interval} {name}", units
    described["threshold"] = f"threshold of {rare}{mean_of_days(method)}", own
    described["outline_threshold"] = f"threshold of the outline{mean_of_days(method)}", own
    for prefix, steps in (("", rare), ("usual_", usual)):
        described[f"{prefix}n_events"] = f"number of {steps}", "1"
        described[f"{prefix}n_episodes"] = f"number of separate episodes in {steps}", "1"
        meets = "on which the patch meets the edge of the data"
        described[f"{prefix}cut_off_share"] = f"share of {steps} {meets}", "1"
    attrs = {name: about(*own) for name, own in described.items()}
    attrs["at_coast"] = yes_no("only a coast limits the patches", "no yes")
    return attrs | {"flags": {"long_name": "reasons for care", **Flag.cf_attributes()}}
