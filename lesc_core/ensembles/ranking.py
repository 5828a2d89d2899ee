"""Which models get the size of extremes right."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
import xarray as xr

from .._keywords import CompareKeywords
from ..cache import Cache
from ..execution.progress import Progress, reporting
from ..method import Method
from ..options import spelled_out
from ..reading.notes import WARNING, listing
from .ensemble import Ensemble, named_models
from .outlines import FieldSource, StudyOutline
from .ranks import nearer, ranks_of
from .stacking import ENDS, WHOLE_MAP, stacked, with_note

BIAS = {f"threshold_change_median{end}": f"threshold_bias{end}" for end in ENDS}
MEANINGS = {
    "rank": "rank by the distance of theta_ratio_overall from 1, in logarithms",
    "rank_lower": "best rank that the record allows",
    "rank_upper": "worst rank that the record allows",
    "pattern_error": "area-weighted standard deviation of log theta_ratio",
    "pattern_noise": "what sampling alone gives of pattern_error",
    "tied": "1 if the record does not tell the two models apart",
}


@spelled_out(Method)
def rank_models(
    observed: FieldSource,
    models: Mapping[str, FieldSource],
    coefficient: str = "theta5",
    *,
    paired: bool | None = None,
    cache: Cache | None = None,
    progress: Progress | bool | None = None,
    scheduler: Any = None,
    **options: Unpack[CompareKeywords],
) -> xr.Dataset:
    """Rank models by how near the size of their extremes is to that of the observations.

    Parameters
    ----------
    observed
        The reference, which is fitted once.
    models
        By name: each model's field, its files, or a function that opens it. The last two are read
        when their turn comes, so that one model is in memory at a time.
    paired
        As in `compare`, for every model.
    cache
        Keeps each model's fit as soon as it is made. One more model then costs one more fit,
        unless it changes the common grid, domain, rounding or levels.
    scheduler
        Address or Client of a Dask cluster, which then fits each model in turn.

    Returns
    -------
    xarray.Dataset
        Along `model`, as `compare` gives them for the model (B) against the observations (A):
        `theta_ratio_overall`, `beta_difference_overall`, with θ₅ `footprint_ratio_overall`, and
        the maps `theta_ratio`. `threshold_bias` is the median shift of the threshold, in the
        observations' units. All but the maps have `_lower` and `_upper`, and so has `rank`.
        `tied` (model, other_model) is 1 where the record does not tell two models apart.
        `pattern_error` is the standard deviation of the log ratio over the map, and
        `pattern_noise` what sampling alone gives of it.

    Notes
    -----
    - All sides share the coarsest grid, one domain, one rounding and one set of levels. One model
      alone gives the numbers of `compare`. The attribute `coarse_model` names a model that alone
      makes the grid much coarser.
    - `rank` 1 has the smallest absolute log ratio. Two models are told apart at `confidence`, by
      replicates in which the observations are resampled once for all. `rank_lower` counts the
      models that are shown to be nearer, and `rank_upper` those that are not shown to be farther.
    - A model is left out if it cannot be read, or lacks the variable, the time step, or over half
      of the period or region that the others have. The attribute `left_out` has the reasons, as
      JSON. It is an error if that leaves fewer than two.

    Examples
    --------
    >>> import lesc_core as lesc
    >>> observed, near, wide = (
    ...     lesc.simulate_matern(1000, (16, 16), correlation_range=r, seed=seed)
    ...     for seed, r in enumerate((3, 3, 6))
    ... )
    >>> ranked = lesc.rank_models(observed, {"wide": wide, "near": near}, n_boot=50)
    >>> ranked["rank"].to_series().to_dict()
    {'wide': 2.0, 'near': 1.0}
    """
    method = Method.from_mapping({**options, "coefficient": coefficient})
    named = named_models(models, "{'name': field}")
    ensemble = Ensemble(
        {name: [one] for name, one in named.items()}, observed, paired, cache, scheduler
    )
    with reporting(progress) as report:
        ensemble.compare(method, "own", report)
    result = stacked(ensemble, [*WHOLE_MAP, *BIAS, "theta_ratio"], method)
    result = result.rename({old: new for old, new in BIAS.items() if old in result})
    found = list(ensemble.results.values())
    is_nearer = nearer(found, method.confidence)
    values = ranks_of(np.log(result["theta_ratio_overall"].values), is_nearer)
    values["pattern_error"], values["pattern_noise"] = np.transpose([one.pattern for one in found])
    values["tied"] = (~(is_nearer | is_nearer.T)).astype(np.int8)
    for name, own in values.items():
        attrs = {"long_name": MEANINGS[name], "units": "1"}
        result[name] = ("model", "other_model")[: own.ndim], own, attrs
    result.coords["other_model"] = "other_model", result["model"].values, result["model"].attrs
    if others := [
        name for name, one in ensemble.results.items() if _differs_in_time(*one.outlines)
    ]:
        result = with_note(
            result,
            f"{WARNING}The years or months of {listing(others)} are not the observations', so a "
            "change of climate or season would pass for an error; select the same on all sides.",
        )
    return result.assign_attrs(title=f"Models ranked by coefficient {method.coefficient}")


def _differs_in_time(observed: StudyOutline, model: StudyOutline) -> bool:
    if not (observed.years and model.years):
        return False
    shared = len(observed.years & model.years) / len(observed.years | model.years)
    return shared <= 0.5 or observed.subject.months != model.subject.months
