"""What the futures of several models agree on."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np
import xarray as xr

from .._keywords import CompareKeywords
from ..cache import Cache
from ..comparison.cautions import bias_warning
from ..comparison.units import conversion_between
from ..errors import OptionError
from ..execution.progress import Progress, reporting
from ..method import Method
from ..options import spelled_out
from ..reading.notes import WARNING
from ..results import yes_no
from .ensemble import Ensemble, named_models
from .outlines import FieldSource
from .stacking import ENDS, WHOLE_MAP, stacked, with_note

EXAMPLE = "{'name': (past, future)}"
# The maps of change, with the value that means none.
NEUTRAL = {"theta_ratio": 1, "beta_difference": 0, "threshold_change": 0, "frequency_ratio": 1}
MEDIANS = [
    f"{name}_median{end}" for name in ("threshold_change", "frequency_ratio") for end in ENDS
]
# The models agree on a sign that at least this share of them has.
AGREEMENT = 0.8


@spelled_out(Method)
def compare_runs(
    runs: Mapping[str, Sequence[FieldSource]],
    coefficient: str = "theta5",
    *,
    paired: bool | None = None,
    cache: Cache | None = None,
    progress: Progress | bool | None = None,
    scheduler: Any = None,
    thresholds_from: str | None = "own",
    **options: Unpack[CompareKeywords],
) -> xr.Dataset:
    """Hold each model's future against its own past, and say where the models agree.

    Parameters
    ----------
    runs
        By the model's name, its past and its future. Each is a field, its files, or a function
        that opens it. The last two are read when their turn comes.
    paired, thresholds_from
        As in `compare`, whose side A is each model's past.
    cache, progress, scheduler
        As in `rank_models`.

    Returns
    -------
    xarray.Dataset
        Along `model`, what `compare` gives for the whole map, with intervals:
        `theta_ratio_overall`, `beta_difference_overall`, `threshold_change_median`,
        `frequency_ratio_median` and, with θ₅, `footprint_ratio_overall`. Also each model's maps
        `theta_ratio`, `beta_difference`, `threshold_change` and `frequency_ratio`. Of each such
        NAME, the map `NAME_ensemble` is the median over the models, between `NAME_ensemble_min`
        and `NAME_ensemble_max`. `NAME_agreement` is the share of the models with the commonest
        sign, and `NAME_disagrees` is 1 where that is under 80%.

    Notes
    -----
    - Each model counts once, however many members it has. The range is that of the models, and no
      confidence interval. A cell has a median if at least half of the models have a value there.
    - All runs share one grid, domain, rounding and set of levels, and models are left out, as in
      `rank_models`. One model alone gives the numbers of `compare`.
    - Changes of the threshold are in the units of the first model's past.

    Examples
    --------
    >>> import lesc_core as lesc
    >>> pasts = [lesc.simulate_matern(1000, (12, 12), correlation_range=3, seed=s) for s in (0, 1)]
    >>> runs = {"mild": (pasts[0], pasts[0] + 0.5), "hot": (pasts[1], pasts[1] + 1)}
    >>> change = lesc.compare_runs(runs, thresholds_from="a", n_boot=20)
    >>> round(float(change.threshold_change_ensemble.mean()), 2)
    0.75
    """
    method = Method.from_mapping({**options, "coefficient": coefficient})
    named = named_models(runs, EXAMPLE)
    for name, run in named.items():
        if not isinstance(run, tuple | list) or len(run) != 2:
            raise OptionError(f"The run of {name} is no past and future; give runs as {EXAMPLE}.")
    ensemble = Ensemble(named, None, paired, cache, scheduler)
    with reporting(progress) as report:
        ensemble.compare(method, thresholds_from, report)
    result = stacked(ensemble, [*WHOLE_MAP, *MEDIANS, *NEUTRAL, "frequency_b"], method)
    result = _in_one_unit(result, ensemble)
    for name in (name for name in NEUTRAL if name in result):
        result.update(_across_models(name, result[name]))
    for name, one in ensemble.results.items():
        if mixed := one.result.attrs["mixed_sources"]:
            plain = f"{name}: {bias_warning(mixed)}"
            result = with_note(result, WARNING + plain)
    if any(len(set(result[f"years_{side}"].values)) > 1 for side in "ab"):
        note = "The models' periods differ, which adds to their range; select the same years."
        result = with_note(result, WARNING + note)
    return result.assign_attrs(
        title=f"Change of coefficient {method.coefficient} in several models"
    )


def _in_one_unit(result: xr.Dataset, ensemble: Ensemble) -> xr.Dataset:
    """A model whose units cannot be converted to the first's has no change of the threshold."""
    pasts = [one.outlines[0].field for one in ensemble.results.values()]
    conversions = [conversion_between(pasts[0], past) for past in pasts]
    scales = xr.DataArray([one.scale if one else np.nan for one in conversions], dims="model")
    for name in (name for name in list(result) if str(name).startswith("threshold_change")):
        result[name] = result[name].copy(data=(result[name] * scales).values)
    return result


def _across_models(name: str, maps: xr.DataArray) -> dict[str, xr.Variable]:
    values, neutral = maps.values.astype(float), NEUTRAL[name]
    has_median = 2 * (~np.isnan(values)).sum(axis=0) >= len(values)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # Cells without data.
        median = np.nanmedian(values, axis=0)
        if name == "theta_ratio":
            median = np.exp(np.nanmedian(np.log(values), axis=0))
    signs = np.sign(np.round(values - neutral, 6))
    agreement = np.max([(signs == sign).mean(axis=0) for sign in (-1, 0, 1)], axis=0)
    found = {
        "ensemble": (median, f"median over the models of {name}"),
        "ensemble_min": (np.fmin.reduce(values), f"least over the models of {name}"),
        "ensemble_max": (np.fmax.reduce(values), f"greatest over the models of {name}"),
        "agreement": (agreement, f"share of the models with the commonest sign of {name}"),
    }
    variables = {
        f"{name}_{end}": xr.Variable(
            maps.dims[1:], np.where(has_median, own, np.nan), maps.attrs | {"long_name": meaning}
        )
        for end, (own, meaning) in found.items()
    }
    variables[f"{name}_agreement"].attrs["units"] = "1"
    marks = (has_median & (agreement < AGREEMENT - 1e-9)).astype(np.int8)
    meaning = f"under {AGREEMENT:.0%} of the models agree on the sign of {name}"
    attrs = maps.attrs | {"units": "1"} | yes_no(meaning, "no yes")
    return variables | {f"{name}_disagrees": xr.Variable(maps.dims[1:], marks, attrs)}
