"""How long an extreme lasts at each site."""

from functools import partial
from typing import Any, Unpack

import numpy as np
import scipy
import xarray as xr

from .._keywords import SpellKeywords
from .._parameters import documented
from ..cache import Cache
from ..estimate import as_given, study_and_method
from ..excursions.sets import ExcursionSets
from ..execution.parallel import slices
from ..execution.progress import Progress, reporting, silent
from ..inference.bootstrap import mean_block_length, resampling_counts
from ..method import EXTREMES, RESAMPLING, Method
from ..options import spelled_out
from ..results import about, on_grid, spatial_coordinates
from ..study import Study
from .binomial import binomial_bounds
from .levels import Extremes

BAND_VALUES = 2**25


@spelled_out(Method, only=(*EXTREMES, *RESAMPLING))
def mean_spell(
    field: xr.DataArray,
    level: float = 0.99,
    *,
    thresholds: Any = None,
    cache: Cache | None = None,
    progress: Progress | bool | None = None,
    scheduler: Any = None,
    **options: Unpack[SpellKeywords],
) -> xr.Dataset:
    """The mean length of a run of extreme time steps, at every cell.

    It is 1 / P(calm at t + 1 | extreme at t), over the pairs of steps with no break between them.
    The interval is the exact binomial one of that probability, for a number of pairs that is
    reduced where the block bootstrap finds more variance than independent pairs would have.

    Returns
    -------
    xarray.Dataset
        `spell` in time steps, `spell_lower`, `spell_upper`, and `n_spells` that were seen to end.

    References
    ----------
    Korn and Graubard (1998), Confidence intervals for proportions with small expected number of
    positive counts estimated from survey data, Survey Methodology 24.
    """
    study, method = study_and_method(field, "theta5", thresholds, cache, scheduler, options, level)
    with reporting(progress) as report:
        return as_given(spells_of(study, method, report), field, study.field)


@documented
def spells_of(study: Study, method: Method, progress: Progress = silent) -> xr.Dataset:
    """`mean_spell` of a study, on its standard form of the field.

    Returns
    -------
    xarray.Dataset
        As from `mean_spell`.
    """
    extremes = Extremes(study, method)
    what = f"spells {method.n_boot} {method.block_length} {method.seed}"
    counted = extremes.kept(what, partial(_count, extremes), progress)
    pairs, ends, inflation = (counted[name].values for name in ("pairs", "ends", "inflation"))
    lower, upper = binomial_bounds(ends / inflation, pairs / inflation, method.confidence)
    bound = f"bound of the {100 * method.confidence:g}% interval of the mean spell"
    with np.errstate(all="ignore"):
        maps = {
            "spell": (pairs / ends, "mean spell in time steps"),
            "spell_lower": (1 / upper, f"lower {bound}"),
            "spell_upper": (1 / lower, f"upper {bound}"),
            "n_spells": (ends, "number of spells that were seen to end"),
        }
    variables = {
        name: on_grid(values, counted["cell"].values, study.field, **about(long_name))
        for name, (values, long_name) in maps.items()
    }
    attrs = extremes.provenance("Mean spell", counted) | {"confidence": method.confidence}
    return xr.Dataset(variables, spatial_coordinates(study.field), attrs)


def _count(extremes: Extremes, sets: ExcursionSets, level: int, progress: Progress) -> xr.Dataset:
    """Each site's pairs that begin extreme, those that end calm, and their design effect."""
    method, cells, joined = extremes.method, sets.cells, extremes.follows[1:]
    block_length = mean_block_length(sets, method)
    counts = resampling_counts(sets.n_steps, method.n_boot, block_length, method.seed)[:-1]
    bands = []
    for band in slices(cells.size, BAND_VALUES // sets.n_steps):
        progress(band.start / cells.size, "Measuring spells")
        series = sets.series(cells[band])
        begun = (series[:, :-1] > level) & (series[:, 1:] >= 0) & joined
        site, step = np.nonzero(begun)
        ended = series[site, step + 1] <= level
        pairs, ends = (np.bincount(own, minlength=len(begun)) for own in (site, site[ended]))
        rate = ends / pairs.clip(1)
        # The ratio is linearised, so that a replicate without events does no harm.
        residuals = scipy.sparse.csr_array((ended - rate[site], (site, step)), begun.shape) @ counts
        inflation = np.full(len(begun), np.nan)
        if method.n_boot:
            binomial = (pairs * rate * (1 - rate)).clip(1e-12)
            inflation = (residuals.var(axis=1, ddof=1) / binomial).clip(1)
        bands.append((pairs.astype(np.int32), ends.astype(np.int32), inflation))
    columns = zip(("pairs", "ends", "inflation"), zip(*bands, strict=True), strict=True)
    found = {name: ("site", np.concatenate(pieces)) for name, pieces in columns}
    return xr.Dataset(found | {"cell": ("site", cells)})
