"""The ratio of two fields' θ and the difference of their β."""

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
import xarray as xr

from .._keywords import CompareKeywords
from ..cache import Cache
from ..errors import OptionError
from ..estimate import as_given
from ..excursions.threshold_map import same_units
from ..excursions.thresholds import default_levels
from ..execution.progress import Progress, part, reporting
from ..geometry.grid import Cell
from ..inference.bootstrap import mean_block_length
from ..inference.significance import false_discovery_control
from ..method import Method
from ..options import spelled_out
from ..results import PROVENANCE, Fit, map_result, on_grid, yes_no
from ..study import Study
from .common_grid import on_common_domain
from .pairing import pair_up

PER_SIDE = (
    *PROVENANCE,
    "lesc_notes",
    "lesc_subject",
    "variable",
    "variable_long_name",
    "block_length",
)


class Comparison:
    """Two fields as the studies `a` and `b`, on the coarser grid and their common domain.

    Parameters
    ----------
    field_a, field_b
        The two fields.
    paired
        Whether they share their weather and are resampled together. If it is None the data
        decide, and `notes` tell how.
    cache, scheduler
        As in `estimate_map`.
    """

    def __init__(
        self,
        field_a: xr.DataArray,
        field_b: xr.DataArray,
        paired: bool | None = None,
        cache: Cache | None = None,
        scheduler: Any = None,
    ) -> None:
        if paired not in (None, True, False):
            raise OptionError(f"paired must be True, False or None, not {paired!r}.")
        given = [Study(field, scheduler=scheduler) for field in (field_a, field_b)]
        fields, coarse, grid_notes = on_common_domain(*given)
        self._grid_owner = field_a if coarse is given[0].field else field_b
        a, b = (Study(field, scheduler=scheduler) for field in fields)
        timelines, time_notes = pair_up(a, b, paired)
        self.a, self.b = (
            Study(field, cache, scheduler, timeline=timelines[side] if timelines else None)
            for side, field in enumerate(fields)
        )
        self.paired = timelines is not None
        self.notes = [*grid_notes, *time_notes]

    def shared_method(self, method: Method) -> Method:
        """The method as both sides use it: on the same fit levels and, if paired, block length."""
        sides = self.a, self.b
        if method.thresholds and not same_units(self.a.field, self.b.field):
            raise OptionError(
                "The datasets have different units, so one threshold cannot serve both; "
                "use quantiles, or convert one dataset."
            )
        if not (method.fit_levels or method.thresholds):
            own = [default_levels(side.record.quantile_steps(method).size)[0] for side in sides]
            if not np.array_equal(own[0], own[1]):
                method = method.replace(fit_levels=min(own, key=max))
        if self.paired and method.block_length == "auto":
            lengths = [mean_block_length(side.sets(method), method) for side in sides]
            method = method.replace(block_length=max(lengths))
        return method

    def curves(
        self, method: Method, cell: Cell, levels: Sequence[float] | None = None
    ) -> tuple[xr.Dataset, xr.Dataset]:
        """Both scaling lines at a cell; see `Study.curve`."""
        method = self.shared_method(method)
        return self.a.curve(method, cell, levels), self.b.curve(method, cell, levels)

    def map(self, method: Method, progress: Progress | bool | None = None) -> xr.Dataset:
        """Each side's map with the suffix _a or _b, `theta_ratio` and `beta_difference`."""
        asked, method = method, self.shared_method(method)
        with reporting(progress) as report:
            fits = (
                self.a.fit(method, part(report, 0, 0.5)),
                self.b.fit(method, part(report, 0.5, 1)),
            )
        sides = {
            suffix: map_result(fit, study.field, asked, study.subject)
            for suffix, fit, study in zip("ab", fits, (self.a, self.b), strict=True)
        }
        result = xr.Dataset(self._differences(*fits, method), sides["a"].coords)
        result.attrs = {k: v for k, v in sides["a"].attrs.items() if k not in PER_SIDE}
        for suffix, side in sides.items():
            result.update({f"{name}_{suffix}": side.variables[name] for name in side.data_vars})
            result.attrs |= {f"{k}_{suffix}": v for k, v in side.attrs.items() if k in PER_SIDE}
        notes = list(self.notes)
        if method.fit_levels != asked.fit_levels:
            notes.append("Both are fitted on the levels that the shorter record supports.")
        return result.assign_attrs(
            title=f"Comparison of local excursion-set coefficient {method.coefficient}",
            paired=str(self.paired).lower(),
            lesc_notes="\n".join(notes),
        )

    def _differences(self, a: Fit, b: Fit, method: Method) -> dict[str, xr.Variable]:
        cells = np.intersect1d(a.sites["cell"], b.sites["cell"])
        a, b = a.only(cells), b.only(cells)
        quantities = [
            ("theta_ratio", "theta of b over theta of a", np.exp, Fit.log_theta),
            ("beta_difference", "beta of b minus beta of a", np.positive, Fit.beta),
        ]
        variables = {}
        for name, meaning, shown, of_fit in quantities:
            change = of_fit(b, method).minus(of_fit(a, method), self.paired)
            lower, upper = change.bounds(method.confidence)
            p_value = change.p_value(two_sided=True)
            significant = (lower > 0) | (upper < 0)
            if method.significance == "fdr":
                significant &= false_discovery_control(p_value, 1 - method.confidence)
            with np.errstate(over="ignore"):
                described = {
                    "": (shown(change.value), meaning),
                    "_lower": (shown(lower), f"lower bound of {name}"),
                    "_upper": (shown(upper), f"upper bound of {name}"),
                    "_p_value": (p_value, f"two-sided p-value of no difference ({name})"),
                }
            for suffix, (values, long_name) in described.items():
                variables[name + suffix] = on_grid(values, cells, self.a.field)
                variables[name + suffix].attrs |= {"long_name": long_name, "units": "1"}
            marks = on_grid(significant.astype(np.int8), cells, self.a.field)
            marks.attrs |= yes_no(f"{name} is significant ({method.significance})", "no yes")
            variables[f"{name}_significant"] = marks
        return variables


@spelled_out(Method)
def compare(
    field_a: xr.DataArray,
    field_b: xr.DataArray,
    coefficient: str = "theta5",
    *,
    paired: bool | None = None,
    cache: Cache | None = None,
    progress: Progress | bool | None = None,
    scheduler: Any = None,
    **options: Unpack[CompareKeywords],
) -> xr.Dataset:
    """Maps of two datasets, or two periods of one, with θ_b / θ_a and β_b − β_a.

    Parameters
    ----------
    field_a, field_b
        The two fields. Both are analysed on the coarser grid, and on the cells that they share.
    coefficient
        One of `registered_coefficients()`.
    paired
        Whether the two share their weather and are resampled together. By default the data
        decide.
    cache
        Keeps fits, so that another level or confidence is not computed again.
    progress
        True for a bar, or `callback(fraction, stage)`, which may raise `Cancelled`.
    scheduler
        Address or Client of a Dask cluster, which then reads a chunked field.
    **options
        Those of `Method`.

    Returns
    -------
    xarray.Dataset
        Each side's map with the suffix _a or _b, `theta_ratio` and `beta_difference`.

    References
    ----------
    Cotsakis, Di Bernardino and Opitz, Assessing the size of spatial extreme events using local
    coefficients based on excursion sets, arXiv:2310.09075.

    Examples
    --------
    >>> import lesc_core as lesc
    >>> small, large = (lesc.simulate_matern(1000, (20, 20), correlation_range=r) for r in (3, 6))
    >>> bool(lesc.compare(small, large).theta_ratio.median() > 1.5)
    True
    """
    method = Method.from_mapping({**options, "coefficient": coefficient})
    comparison = Comparison(field_a, field_b, paired, cache, scheduler)
    return as_given(comparison.map(method, progress), comparison._grid_owner, comparison.a.field)
