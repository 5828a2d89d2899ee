"""Smoothed maps as Datasets, computed once for all levels and confidences."""

import json
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import Any, Unpack

import numpy as np
import xarray as xr

from .._keywords import SmoothKeywords
from .._parameters import documented
from ..cache import Cache
from ..errors import OptionError, SiteError
from ..estimate import as_given, labelled_array, study_and_method, with_advice
from ..excursions.digest import array_digest
from ..execution.blas import single_threaded_blas
from ..execution.progress import Progress, part, reporting, silent
from ..geometry.grid import Cell
from ..inference.intervals import Estimate
from ..method import Method
from ..options import spelled_out
from ..results import Fit, map_result
from ..study import Study
from .covariates import Covariates, aligned
from .options import SMOOTHABLE, Smoothing
from .surfaces import Smoothed, smooth

# Raise this when any cached number would change.
ALGORITHM_VERSION = 2
DEFAULT = Smoothing()


@spelled_out(Method, Smoothing)
def smooth_map(
    field: xr.DataArray,
    coefficient: str = "theta2",
    *,
    covariates: Covariates | None = None,
    thresholds: Any = None,
    cache: Cache | None = None,
    progress: Progress | bool | None = None,
    **options: Unpack[SmoothKeywords],
) -> xr.Dataset:
    """A map like `estimate_map`'s, from one quantile regression over all sites.

    The α-quantile of an event's log range is a(site) + b(site) · log(−log(1 − p)) plus a linear
    effect of each covariate, where a and b are penalised splines and β = −b.

    Parameters
    ----------
    coefficient
        theta1 or theta2.

    Returns
    -------
    xarray.Dataset
        The variables of `estimate_map`, and each covariate's `effect`.

    Notes
    -----
    a and b are tensor products of cubic B-splines, with penalties on their second differences. They
    run along the grid's rows and columns, and close round a global grid. They smooth across a
    narrow sea, and do not join over a pole. `theta_empirical` stays unsmoothed, and `lack_of_fit`
    is empty.

    To choose the penalties, the record is cut into four long blocks per fold. Either penalty moves
    by factors of ten, between 10⁻⁹ and 10, while the loss on held-out blocks falls. The attribute
    `penalties` has the choice; 10⁻⁹ means that the data have sharper features than the knots (at
    most 24) allow.

    Ranges of 0 and ∞ stay, as values well beyond all others, because dropping them as the paper
    does moves the quantile. A site's level is left out only if its own quantile is 0 or ∞, or its
    threshold repeats the one below; a note counts those events.

    An `effect` is the change in log θ per unit of a covariate, the same at all sites and levels:
    0.01 a year is about 1% a year. Maps of θ include each map's effect, and hold each series at its
    mean. Up to eight covariates are taken. A labelled map is matched by position, and cut and
    coarsened as the field was. A labelled series is matched by date, with one value per step, day,
    month or year. Plain arrays need the field's shape. Gaps are refused, and so is a covariate that
    is constant or repeats the others.

    The splines can mimic any smooth map, so a map's effect rests on its detail between knots.
    Warming against fixed thresholds makes later events larger, so detrend the field before asking
    whether their shape has changed. Effects are not corrected for noisy thresholds.

    Events take roughly 30 bytes each in memory. Those of a Dask-backed field go to a file in
    `TMPDIR`, at 8 bytes each, or twice that for calibrated intervals. The fit runs on local
    threads.

    References
    ----------
    Cotsakis, Di Bernardino and Opitz, Assessing the size of spatial extreme events using local
    coefficients based on excursion sets, arXiv:2310.09075, section 5.1.2.

    Examples
    --------
    >>> import lesc_core as lesc
    >>> field = lesc.simulate_matern(500, (16, 16), correlation_range=5)
    >>> maps = lesc.smooth_map(field, "theta2", knots=3, n_boot=20)
    >>> bool((maps.theta_lower < maps.theta_upper).all())
    True
    """
    rest: dict[str, Any] = dict(options)
    own = {name: rest.pop(name) for name in Smoothing.names() if name in rest}
    for name in rest.keys() - set(Method.names()):
        if close := get_close_matches(name, Smoothing.names(), n=1, cutoff=0.8):
            raise OptionError(f"There is no option {name!r}; use {close[0]}.")
    study, method = study_and_method(field, coefficient, thresholds, cache, None, rest)
    if isinstance(covariates, Mapping):
        covariates = {name: _labelled(a, field, study.field) for name, a in covariates.items()}
    result = smooth_study(study, method, Smoothing(**own), covariates, progress)
    return as_given(with_advice(result, study, method), field, study.field)


@documented
def smooth_study(
    study: Study,
    method: Method,
    smoothing: Smoothing = DEFAULT,
    covariates: Covariates | None = None,
    progress: Progress | bool | None = None,
) -> xr.Dataset:
    """`smooth_map` of a study's field. The fit is kept in the study's cache.

    Returns
    -------
    xarray.Dataset
        As from `smooth_map`.
    """
    terms = aligned(covariates, study.field, smoothing.trend)
    with reporting(progress) as report:
        smoothed = _smoothed(study, method, smoothing, terms, report)
    result = map_result(smoothed.fit, study.field, method, study.subject)
    result.attrs["lesc_smoothing"] = json.dumps(smoothing.to_text(defaults=True))
    result.attrs["penalties"] = smoothed.penalties.copy()
    result.attrs["history"] += ", smoothed by additive quantile regression"
    return result.assign(_effects(smoothed, list(terms), method)) if terms else result


@documented
def smooth_curve(
    study: Study,
    method: Method,
    cell: Cell,
    smoothing: Smoothing = DEFAULT,
    covariates: Covariates | None = None,
    levels: Sequence[float] | None = None,
) -> xr.Dataset:
    """A site's smoothed scaling line and its band, in the form of `Study.curve`.

    Parameters
    ----------
    levels
        Where to evaluate the line; by default a little past the fit.

    Returns
    -------
    xarray.Dataset
        `theta` and its bounds along `level`.
    """
    index = int(np.ravel_multi_index(study.locate(cell=cell), study.grid.shape))
    terms = aligned(covariates, study.field, smoothing.trend)
    fit = _smoothed(study, method, smoothing, terms, silent).fit
    if index not in fit.sites["cell"]:
        raise SiteError("The site has no threshold; choose a cell that has one.")
    if levels is None:
        levels = study.curve(method.replace(n_boot=0), cell)["level"].values.tolist()
    return fit.only(index).curve(levels, method)


def _smoothed(
    study: Study,
    method: Method,
    smoothing: Smoothing,
    covariates: dict[str, np.ndarray],
    progress: Progress,
) -> Smoothed:
    if method.coefficient not in SMOOTHABLE:
        raise OptionError(
            f"{method.coefficient} is not a quantile of event ranges, so it cannot be smoothed; "
            f"use {' or '.join(SMOOTHABLE)}."
        )

    def compute() -> xr.Dataset:
        plain = study.fit(method.replace(n_boot=0), part(progress, 0, 0.1))
        sets = study.sets(method, part(progress, 0.1, 0.1))
        with single_threaded_blas():
            found = smooth(sets, plain, method, smoothing, covariates, part(progress, 0.1, 1))
        return found.fit.to_dataset().assign(
            penalties=("surface", found.penalties),
            effects=("covariate", found.effects),
            effect_shifts=(("covariate", "replicate"), found.effect_shifts),
        )

    digests = [array_digest(values) for values in covariates.values()]
    fit_key = study.key(method, part(progress, 0, 0))
    key = f"smooth {ALGORITHM_VERSION} {fit_key} {smoothing.to_text(defaults=True)} {digests}"
    stored = study.cache.get_or_compute(key, compute, progress)
    progress(1.0, "Done")
    extras = Smoothed._fields[1:]
    return Smoothed(Fit.from_dataset(stored.drop_vars(extras)), *(stored[n].values for n in extras))


def _effects(smoothed: Smoothed, names: list[str], method: Method) -> dict[str, xr.DataArray]:
    freedom = smoothed.fit.sites["degrees_of_freedom"]
    typical = np.full(len(names), np.median(freedom[np.isfinite(freedom)]).clip(1))
    estimate = Estimate(
        smoothed.effects,
        smoothed.effect_shifts,
        typical if method.interval == "calibrated" else None,
    )
    lower, upper = estimate.bounds(method.confidence)
    described = {
        "effect": (smoothed.effects.copy(), "change in log theta per unit of the covariate"),
        "effect_lower": (lower, "lower bound of effect"),
        "effect_upper": (upper, "upper bound of effect"),
    }
    return {
        name: xr.DataArray(values, {"covariate": names}, attrs={"long_name": long_name})
        for name, (values, long_name) in described.items()
    }


def _labelled(array: Any, field: xr.DataArray, standard: xr.DataArray) -> Any:
    """A plain array follows the caller's own order of axes and labels."""
    if isinstance(array, np.ndarray | list | tuple):
        spatial = [dim for dim in field.dims if dim in standard.dims[1:]]
        others = [dim for dim in field.dims if dim not in spatial and field.sizes[dim] > 1]
        return labelled_array(array, field, spatial if np.ndim(array) == 2 else others)
    return array
