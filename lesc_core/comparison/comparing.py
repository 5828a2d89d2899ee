"""The ratio of two fields' θ and the difference of their β."""

from collections.abc import Sequence
from functools import cached_property, partial, reduce
from typing import Any, Unpack

import numpy as np
import xarray as xr

from .._keywords import CompareKeywords
from ..cache import Cache
from ..errors import DataError, OptionError
from ..estimate import as_given
from ..excursions.threshold_map import same_units
from ..excursions.thresholds import default_levels, sign_of
from ..execution.progress import Progress, part, reporting
from ..geometry.grid import Cell
from ..inference.bootstrap import mean_block_length
from ..method import Method
from ..options import spelled_out
from ..results import PROVENANCE, Fit, map_result
from ..study import Study
from . import cautions, same_thresholds, variables
from .common_grid import on_common_domain
from .overall import over_the_map
from .pairing import pair_up
from .shift import Shift, threshold_shift
from .units import conversion_between

PER_SIDE = (
    *PROVENANCE,
    "lesc_notes",
    "lesc_subject",
    "variable",
    "variable_long_name",
    "block_length",
)
THRESHOLDS_FROM = ("own", "a")

Fits = tuple[Fit, Fit]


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
        new_a, self._new_b = (
            partial(Study, field, cache, scheduler, timeline=timelines[side] if timelines else None)
            for side, field in enumerate(fields)
        )
        self.a, self.b = new_a(), self._new_b()
        self.paired = timelines is not None
        self.notes = [*grid_notes, *time_notes]
        self._conversion = conversion_between(self.a.field, self.b.field)
        self._mixed = cautions.mixed_sources(*given)
        self._source_notes = cautions.source_notes(given[0], given[1], self._mixed)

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
        windows = {side.record.window for side in sides}
        if self.paired and (method.block_length == "auto" or len(windows) > 1):
            lengths = [mean_block_length(side.sets(method), method) for side in sides]
            method = method.replace(block_length=max(lengths))
        return method

    def curves(
        self,
        method: Method,
        cell: Cell,
        levels: Sequence[float] | None = None,
        thresholds_from: str | None = "own",
    ) -> tuple[xr.Dataset, xr.Dataset]:
        """Both scaling lines at a cell; see `Study.curve`. Along A's thresholds, levels are A's."""
        from_a = self._takes_thresholds_from_a(thresholds_from, method)
        method = self.shared_method(method)
        first = self.a.curve(method, cell, levels)
        if not from_a:
            return first, self.b.curve(method, cell, levels)
        if method.block_length == "auto":
            method = method.replace(block_length=mean_block_length(self.b.sets(method), method))
        try:
            return first, self._b_at_a.curve(method, cell, levels)
        except same_thresholds.NoEventsError:
            return first, first.where(False)

    def map(
        self,
        method: Method,
        progress: Progress | bool | None = None,
        thresholds_from: str | None = "own",
    ) -> xr.Dataset:
        """Each side's map with the suffix _a or _b, and their differences; see `compare`."""
        from_a = self._takes_thresholds_from_a(thresholds_from, method)
        asked, method = method, self.shared_method(method)
        with reporting(progress) as report:
            shift = self._shift(method, part(report, 0, 0.1))
            if from_a and shift:
                same_thresholds.check_events(shift, method.level)
            share = 0.25 if from_a else 0.45
            own = sized = (
                self.a.fit(method, part(report, 0.1, 0.1 + share)),
                self.b.fit(method, part(report, 0.1 + share, 0.1 + 2 * share)),
            )
            if from_a and shift:
                sized = own[0], self._fit_at_a(shift, own, method, part(report, 0.6, 1))
        sides = {
            suffix: map_result(fit, study.field, asked, study.subject)
            for suffix, fit, study in zip("ab", own, (self.a, self.b), strict=True)
        }
        if from_a:
            with np.errstate(invalid="ignore"):  # The slope of an infinite replicate is not used.
                at_a = map_result(sized[1], self.b.field, asked, self.b.subject)
            sides["b"] = same_thresholds.with_own_beta(at_a, sides["b"])
        maps, means = self._differences(sized, own, method)
        result = xr.Dataset(maps, sides["a"].coords)
        result.attrs = {k: v for k, v in sides["a"].attrs.items() if k not in PER_SIDE}
        for suffix, side in sides.items():
            result.update({f"{name}_{suffix}": side.variables[name] for name in side.data_vars})
            result.attrs |= {f"{k}_{suffix}": v for k, v in side.attrs.items() if k in PER_SIDE}
        result.update(means)
        notes = list(self.notes)
        if method.fit_levels != asked.fit_levels:
            notes.append("Both are fitted on the levels that the shorter record supports.")
        if shift:
            result.update(variables.of_shift(shift, _freedom(own, method), self.a.field, method))
            notes += [*self._source_notes, *cautions.shift_notes(shift)]
        elif self._conversion is None:
            notes.append("The units differ, so the thresholds are not compared.")
        return result.assign_attrs(
            title=f"Comparison of local excursion-set coefficient {method.coefficient}",
            paired=str(self.paired).lower(),
            thresholds_from="a" if from_a else "own",
            mixed_sources=self._mixed,
            lesc_notes="\n".join(notes),
        )

    def is_ready(self, method: Method, thresholds_from: str | None = "own") -> bool:
        """Whether `map` would find its fits in the cache, so far as can be told at once."""
        # Along A's thresholds, each level also needs a plug-in value of its own.
        return thresholds_from != "a" and self.a.is_ready(method) and self.b.is_ready(method)

    def _takes_thresholds_from_a(self, choice: str | None, method: Method) -> bool:
        if choice not in (None, *THRESHOLDS_FROM):
            raise OptionError(
                f"thresholds_from must be 'own' or 'a', not {choice!r}; to take them from B, "
                "swap the sides."
            )
        if choice != "a":
            return False
        same_thresholds.check_options(method)
        if self._is_ranked:
            raise OptionError(
                "A joint field holds ranks within its own record, so A's thresholds mean nothing "
                "to B; let each side keep its own."
            )
        if self._conversion is None:
            first, second = (side.field.attrs["units"] for side in (self.a, self.b))
            raise DataError(
                f"A is in {first} and B in {second}, so A's thresholds cannot serve B; convert "
                "one of them to the other's units, or let each side keep its own thresholds."
            )
        return True

    @property
    def _is_ranked(self) -> bool:
        return any("lesc_joint" in side.field.attrs for side in (self.a, self.b))

    def _shift(self, method: Method, progress: Progress) -> Shift | None:
        # A sample conditioned on a site has no quantiles of its own.
        if self._conversion is None or self._is_ranked or method.threshold_levels:
            return None
        return threshold_shift(self.a, self.b, method, self._conversion, self.paired, progress)

    @cached_property
    def _b_at_a(self) -> Study:
        assert self._conversion is not None
        return same_thresholds.BorrowingStudy(self.a, self.b, self._conversion)

    def _fit_at_a(self, shift: Shift, own: Fits, method: Method, progress: Progress) -> Fit:
        assert self._conversion is not None
        if method.block_length == "auto":
            method = method.replace(block_length=own[1].block_length)
        try:
            line = self._b_at_a.fit(method, part(progress, 0, 0.8))
        except same_thresholds.NoEventsError:
            line = same_thresholds.without_events(own[0], self._conversion, method)
        fit = line = line.only(np.intersect1d(own[0].sites["cell"], own[1].sites["cell"]))
        if (trust := same_thresholds.trust_in_plug_in(shift)).any():
            thresholds = self._conversion.threshold_for_b(shift.threshold, sign_of(method))
            study = self._new_b(threshold_map=thresholds)
            plug_in = study.fit(method.replace(fit_levels=None), part(progress, 0.8, 1))
            fit = same_thresholds.anchored(line, plug_in, trust, method)
        if method.n_boot and method.interval == "calibrated":
            of_a = method.replace(block_length=own[0].block_length)
            doubt = same_thresholds.threshold_doubt(self.a, own[0], line, of_a, self.paired)
            fit = same_thresholds.with_doubt(fit, doubt)
        return same_thresholds.where_b_has_events(fit, shift)

    def _differences(
        self, sized: Fits, own: Fits, method: Method
    ) -> tuple[variables.Variables, variables.Variables]:
        """The maps of the two differences, and their means over the map."""
        cells = reduce(np.intersect1d, (fit.sites["cell"] for fit in (*sized, *own)))
        areas = self.a.grid.cell_area.reshape(-1)[cells]
        maps: variables.Variables = {}
        means: variables.Variables = {}
        for name, of_fit, fits in (
            ("theta_ratio", Fit.log_theta, sized),
            ("beta_difference", Fit.beta, own),
        ):
            first, second = (of_fit(fit.only(cells), method) for fit in fits)
            change = second.minus(first, self.paired)
            maps |= variables.at_sites(name, change, cells, self.a.field, method)
            means |= variables.overall(name, over_the_map(change, areas), method)
        return maps, means


def _freedom(fits: Fits, method: Method) -> np.ndarray | None:
    """For Student's interval of the shift: that of a typical site, on the side that has less."""
    if method.interval != "calibrated":
        return None
    fewest = min(np.median(fit.sites["degrees_of_freedom"]) for fit in fits)
    return np.array([fewest]).clip(1, 1e6)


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
    thresholds_from: str | None = "own",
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
    thresholds_from
        "own" gives each side its own thresholds, which asks whether the shape of extremes
        differs. "a" measures both beyond A's thresholds at `level`, which asks what becomes of
        A's extremes; β stays that of each side's own thresholds. Temperatures are converted.
    **options
        Those of `Method`.

    Returns
    -------
    xarray.Dataset
        Each side's map with the suffix _a or _b, `theta_ratio` and `beta_difference`, and the
        whole map's `theta_ratio_overall` and `beta_difference_overall`, all with `_lower`,
        `_upper` and `_p_value`. Where the units agree, also `threshold_change` (B's own threshold
        minus A's) and `frequency_ratio` (how much more often B passes A's threshold).

    Notes
    -----
    - Grid. The finer field is averaged by area onto the coarser grid before any threshold is taken,
      and a coarse cell is kept if at least half of it is covered. Records of different length are
      both fitted on the levels that the shorter one supports.
    - Pairing. By default the sides are resampled together if the step-to-step changes of their area
      means correlate above 0.5. Dates need only overlap: each side keeps all its steps.
    - The whole map. `theta_ratio_overall` is the area-weighted geometric mean of the ratios, and
      `beta_difference_overall` the mean difference. Each replicate is averaged as a whole, which
      keeps the dependence between sites. A site's `…_significant` is 1 where its interval excludes
      no difference, under the chosen `significance`.
    - A's thresholds. A's map is the same under both questions. B's line is fitted through A's
      thresholds and read at A's `level`. Where B passes that threshold more often than A, θ leans
      on the plug-in value of those events, wholly so from about 14 times as often at the level
      0.99. B's interval includes the doubt about A's threshold. Fixed thresholds, a reference
      period and joint fields go with "own" only.
    - The shift. `threshold_change` is in A's units, measured from `level_threshold_a`, and
      `frequency_ratio` is `frequency_b` over `frequency_a`. Their medians over the map end in
      `_median`, with bounds from replicates that take both thresholds anew. Kelvins, °C and °F are
      converted; other unequal units leave the shift out, and are an error with "a".

    The attribute `lesc_notes` records each of these decisions.

    References
    ----------
    Cotsakis, Di Bernardino and Opitz, Assessing the size of spatial extreme events using local
    coefficients based on excursion sets, arXiv:2310.09075.

    Examples
    --------
    >>> import lesc_core as lesc
    >>> small, large = (lesc.simulate_matern(1000, (20, 20), correlation_range=r) for r in (3, 6))
    >>> bool(lesc.compare(small, large).theta_ratio_overall_lower > 1.5)
    True
    >>> warmer = lesc.compare(small, small + 1, thresholds_from="a")
    >>> round(float(warmer.threshold_change.median()), 2), bool(warmer.theta_ratio_overall > 1)
    (1.0, True)
    """
    method = Method.from_mapping({**options, "coefficient": coefficient})
    comparison = Comparison(field_a, field_b, paired, cache, scheduler)
    result = comparison.map(method, progress, thresholds_from)
    return as_given(result, comparison._grid_owner, comparison.a.field)
