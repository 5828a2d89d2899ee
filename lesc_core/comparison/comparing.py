"""The ratio of two fields' θ and the difference of their β."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, Self, Unpack

import numpy as np
import xarray as xr

from .._keywords import CompareKeywords
from ..cache import Cache
from ..errors import DataError, OptionError
from ..estimate import as_given
from ..excursions.record import is_timed
from ..excursions.threshold_map import same_units
from ..execution.progress import Progress, part, reporting
from ..geometry.grid import Cell
from ..inference.bootstrap import mean_block_length
from ..method import Method
from ..options import spelled_out
from ..results import PROVENANCE, map_result
from ..study import Study
from . import allowance, calendars, cautions, same_thresholds, twins, variables
from .common_grid import CommonGrid, common_grid
from .fits import Fits, fit_at, key_at
from .levels import SharedLevels, check_own_events, shared_levels
from .overall import over_the_map
from .pairing import pair_up
from .quantities import check_quantities, quantities_note
from .rounding import Rounded, precision_of, rounded_alike
from .same_thresholds import StudyAtThresholdsOfA, are_asked_for
from .samples import sampled_series, spread_cells
from .shift import Shift, kept_shift, plain_shift
from .timed_shift import timed_shift
from .units import conversion_between

PER_SIDE = (
    *PROVENANCE,
    "lesc_notes",
    "lesc_subject",
    "variable",
    "variable_long_name",
    "block_length",
)
# Neighbours share their patches, so about so many sites give the footprint of the whole map.
FOOTPRINT_SITES = 300


class Comparison:
    """Two fields as the studies `a` and `b`: on the coarser grid and their common domain, and
    smoothed and rounded alike. `notes` tell what was done to them.

    Parameters
    ----------
    field_a, field_b
        The two fields.
    paired
        Whether they share their weather and are resampled together. If it is None the data
        decide, and `notes` tell how.
    cache, scheduler
        As in `estimate_map`.
    different_quantities
        As in `compare`.
    names
        What notes call the two sides. A result keeps them as `lesc_name_a` and `lesc_name_b`, for
        its plots and cautions.
    """

    def __init__(
        self,
        field_a: xr.DataArray,
        field_b: xr.DataArray,
        paired: bool | None = None,
        cache: Cache | None = None,
        scheduler: Any = None,
        different_quantities: bool | None = None,
        names: tuple[str, str] = ("A", "B"),
    ) -> None:
        for name, value in (("paired", paired), ("different_quantities", different_quantities)):
            if value not in (None, True, False):
                raise OptionError(f"{name} must be True, False or None, not {value!r}.")
        given_names = names if isinstance(names, tuple | list) else ()
        if len(given_names) != 2 or not all(isinstance(n, str) and n.strip() for n in given_names):
            raise OptionError(f"names must be two texts, one for each side, not {names!r}.")
        # A note is one line.
        self.names = " ".join(names[0].split()), " ".join(names[1].split())
        self._cache, self._scheduler = cache, scheduler
        a, b = given = [self._surveyed(field) for field in (field_a, field_b)]
        self._has_two_quantities = check_quantities(a.field, b.field, different_quantities)
        samples = [sampled_series(side) for side in given]
        grid, rounded = self._treated_alike(given, samples)
        self._grid_owner = field_a if grid.owner is a.field else field_b
        mixed, period_cautions = cautions.of_sources(a, b, samples)
        self._mixed = "" if self._has_two_quantities else mixed
        self._source_notes = cautions.source_notes(a, b, self._mixed)
        self._conversion = conversion_between(a.field, b.field)
        self._is_regridded = not grid.nested
        self._unsmoothed = samples if self._is_regridded else []

        apart = [self._surveyed(field) for field in rounded.fields]
        timelines, time_notes = pair_up(apart[0], apart[1], paired)
        self.paired = timelines is not None
        self._timelines = timelines
        self.a, self.b = (self._study(side, field) for side, field in enumerate(rounded.fields))
        self.a.record, self.b.record = (side.record for side in apart)  # Each is surveyed once.
        self._unrounded = [
            self._study(*side) for side in enumerate(grid.fields) if rounded.has_ties
        ]
        self._twin_gap = 0.0
        if timelines:
            self._twin_gap = twins.gap_between(self._samples, timelines, self._conversion)
        is_treated = self._is_regridded or bool(rounded.notes)
        self._is_approximate = is_treated or bool(self._twin_gap)
        self._are_untouched_twins = self._is_approximate and not is_treated
        self._shift_gap = self._twin_gap
        if self._twin_gap and is_treated:  # A fine side's threshold is known beyond the steps.
            stored = map(precision_of, (a.field, b.field), samples, strict=True)
            self._shift_gap *= all(map(allowance.is_coarse, stored))
        named = [quantities_note(a.field, b.field, self.names)] if self._has_two_quantities else []
        self.notes = [*named, *grid.notes, *rounded.notes, *time_notes, *period_cautions]

    def shared_method(self, method: Method) -> Method:
        """The method as both sides use it: on the same fit levels and, if paired, block length."""
        sides = self.a, self.b
        if method.thresholds and not same_units(self.a.field, self.b.field):
            raise OptionError(
                "The datasets have different units, so one threshold cannot serve both; "
                "use quantiles, or convert one dataset."
            )
        method = self._levels(method).method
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
        if from_a and (twin := self._held_out_for(method)):
            return twin.curves(method, cell, levels, thresholds_from)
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
        if from_a and (twin := self._held_out_for(method)):
            return twin.map(method, progress, thresholds_from)
        check_own_events(self._unsmoothed, method, self.names)
        asked, levels, method = method, self._levels(method), self.shared_method(method)
        is_approximate = self._is_approximate or levels.has_unlike_ties
        with reporting(progress) as report:
            shift = self._shift(method, part(report, 0, 0.1))
            if from_a and shift:
                same_thresholds.check_events(shift, method.level)
            beyond_a, end = shift if from_a else None, 0.8 if _has_footprint(method) else 1
            fits = self._fits(method, beyond_a, None, part(report, 0.1, end))
            footprint = self._footprint(method, beyond_a, is_approximate, part(report, end, 1))
        sides = {
            suffix: map_result(fit, study.field, asked, study.subject)
            for suffix, fit, study in zip("ab", (fits.a, fits.b), (self.a, self.b), strict=True)
        }
        if from_a:
            with np.errstate(invalid="ignore"):  # The slope of an infinite replicate is not used.
                at_a = map_result(fits.b_sized, self.b.field, asked, self.b.subject)
            sides["b"] = same_thresholds.with_own_beta(at_a, sides["b"])
        maps, means = self._differences(fits, method, is_approximate)
        result = xr.Dataset(maps, sides["a"].coords)
        result.attrs = {k: v for k, v in sides["a"].attrs.items() if k not in PER_SIDE}
        for suffix, side in sides.items():
            result.update({f"{name}_{suffix}": side.variables[name] for name in side.data_vars})
            result.attrs |= {f"{k}_{suffix}": v for k, v in side.attrs.items() if k in PER_SIDE}
        for suffix, name in zip("ab", self.names, strict=True):
            result.attrs |= {f"lesc_name_{suffix}": name} if name != suffix.upper() else {}
        result.update(means)
        notes = [*self.notes, *levels.notes]
        if is_approximate:
            notes.append(allowance.note(self._margin_scale))
        if shift:
            result.update(variables.of_shift(shift, fits.freedom(method), self.a.field, method))
            notes += [*self._source_notes, *cautions.shift_notes(shift, self.names)]
        elif self._conversion is None:
            notes.append("The units differ, so the thresholds are not compared.")
        result.update(footprint)
        return result.assign_attrs(
            title=f"Comparison of local excursion-set coefficient {method.coefficient}",
            paired=str(self.paired).lower(),
            thresholds_from="a" if from_a else "own",
            mixed_sources=self._mixed,
            different_quantities=str(self._has_two_quantities).lower(),
            lesc_notes="\n".join(notes),
        )

    def is_ready(self, method: Method, thresholds_from: str | None = "own") -> bool:
        """Whether `map` would find its fits in the cache, so far as can be told at once."""
        # Along A's thresholds, each level also needs a plug-in value of its own.
        has_fits = all(side.is_ready(method, replicates=True) for side in (self.a, self.b))
        if thresholds_from == "a" or not has_fits:
            return False
        key = key_at(self.b, method.replace(coefficient="footprint"), self._footprint_cells)
        return not _has_footprint(method) or key in self.b.cache

    def _surveyed(self, field: xr.DataArray) -> Study:
        """A study that is looked at, and never fitted."""
        return Study(field, scheduler=self._scheduler)

    def _treated_alike(
        self, given: Sequence[Study], samples: Sequence[np.ndarray]
    ) -> tuple[CommonGrid, Rounded]:
        grid = common_grid(given, self.names)
        precisions = list(map(precision_of, (side.field for side in given), samples, strict=True))
        return grid, rounded_alike(grid.fields, precisions, grid.noise, self.names)

    def _study(self, side: int, field: xr.DataArray, thresholds: np.ndarray | None = None) -> Study:
        timeline = self._timelines[side] if self._timelines else None
        return Study(field, self._cache, self._scheduler, thresholds, timeline)

    def _levels(self, method: Method) -> SharedLevels:
        return shared_levels((self.a, self.b), self._samples, method)

    @cached_property
    def _samples(self) -> list[np.ndarray]:
        return [sampled_series(side, self.a.domain & self.b.domain) for side in (self.a, self.b)]

    @cached_property
    def _margin_scale(self) -> float:
        fields = self.a.field, self.b.field
        return allowance.scale_for(map(precision_of, fields, self._samples, strict=True))

    def _takes_thresholds_from_a(self, choice: str | None, method: Method) -> bool:
        if not are_asked_for(choice, method):
            return False
        if self._is_ranked:
            raise OptionError(
                "A joint field holds ranks within its own record, so A's thresholds mean nothing "
                "to B; let each side keep its own."
            )
        if self._conversion is None:
            (a, b), units = self.names, [side.field.attrs["units"] for side in (self.a, self.b)]
            raise DataError(
                f"{a} is in {units[0]} and {b} in {units[1]}, so one threshold cannot serve both; "
                "convert one to the other's units, or let each side keep its own thresholds."
            )
        return True

    def _held_out_for(self, method: Method) -> Self | None:
        """The comparison that serves for A's calendar thresholds, if that is another one."""
        if not method.calendar_window or isinstance(self.a.record, calendars.HeldOutRecord):
            return None
        calendars.check_seasons(self.a.record, self.b.record, method)
        return self._held_out

    @cached_property
    def _held_out(self) -> Self:
        twin = copy(self)
        twin.a, twin.b = calendars.held_out(self.a), calendars.held_out(self.b)
        twin.notes = [*self.notes, calendars.NOTE]
        vars(twin).pop("_b_at_a", None)
        return twin

    @property
    def _is_ranked(self) -> bool:
        return any("lesc_joint" in side.field.attrs for side in (self.a, self.b))

    def _shift(self, method: Method, progress: Progress) -> Shift | None:
        # A sample conditioned on a site has no quantiles of its own.
        if self._conversion is None or self._is_ranked or method.threshold_levels:
            return None
        options = method, self._conversion, self.paired
        measure = timed_shift if is_timed(method) else plain_shift
        shift = kept_shift(measure, self.a, self.b, *options, progress)
        if self._unrounded:  # Between two rounded sides, the change would be a whole step or none.
            a, b = self._unrounded
            fine = kept_shift(measure, a, b, *options, part(progress, 1, 1))
            shift = replace(shift, change=fine.change, change_shifts=fine.change_shifts)
        change = self._conversion.beyond_rounding(shift.change, shift.threshold)
        shift = replace(shift, change=change)
        if self._is_approximate:
            treatment = self._is_regridded, self._shift_gap, not self._are_untouched_twins
            return allowance.widened_shift(shift, self.b.subject.n_steps, *treatment)
        return shift

    @cached_property
    def _b_at_a(self) -> StudyAtThresholdsOfA:
        assert self._conversion is not None
        are_twins = self._is_regridded and bool(self._twin_gap)
        return StudyAtThresholdsOfA(self.a, self.b, self._conversion, are_twins)

    def _fits(
        self, method: Method, beyond_a: Shift | None, cells: np.ndarray | None, progress: Progress
    ) -> Fits:
        """At these cells or else all. With `beyond_a`, B's sizes are those at A's thresholds."""
        share = 0.28 if beyond_a else 0.5
        a = fit_at(self.a, method, cells, part(progress, 0, share))
        b = fit_at(self.b, method, cells, part(progress, share, 2 * share))
        if beyond_a is None:
            return Fits(a, b, b)
        own, rest = Fits(a, b, b), part(progress, 2 * share, 1)
        return Fits(a, b, self._b_at_a.sized(own, method, beyond_a, self.paired, cells, rest))

    @cached_property
    def _footprint_cells(self) -> np.ndarray:
        return spread_cells(self.a.domain & self.b.domain, FOOTPRINT_SITES)

    def _footprint(
        self, method: Method, beyond_a: Shift | None, is_approximate: bool, progress: Progress
    ) -> variables.Variables:
        """The footprints' ratio for the whole map, which stands beside that of θ₅."""
        if not _has_footprint(method):
            return {}
        method = method.replace(coefficient="footprint")
        fits = self._fits(method, beyond_a, self._footprint_cells, progress)
        first, second = fits.log_thetas(method)
        mean = over_the_map(second.minus(first, self.paired), self._areas(fits))
        if is_approximate:
            mean = allowance.widened(mean, "theta_ratio", None, self._margin_scale)
        return variables.overall("footprint_ratio", mean, method)

    def _differences(
        self, fits: Fits, method: Method, is_approximate: bool
    ) -> tuple[variables.Variables, variables.Variables]:
        """The maps of the two differences, and their means over the map."""
        maps: variables.Variables = {}
        means: variables.Variables = {}
        for name, of in (("theta_ratio", fits.log_thetas), ("beta_difference", fits.betas)):
            first, second = of(method)
            change = second.minus(first, self.paired)
            mean = over_the_map(change, self._areas(fits))
            if is_approximate:
                may_swap = self.paired and not self._are_untouched_twins
                of_a, scale = first if may_swap else None, self._margin_scale
                change = allowance.widened(change, name, of_a, scale)
                mean = allowance.widened(mean, name, None, scale)
            maps |= variables.at_sites(name, change, fits.cells, self.a.field, method)
            means |= variables.overall(name, mean, method)
        return maps, means

    def _areas(self, fits: Fits) -> np.ndarray:
        return self.a.grid.cell_area.reshape(-1)[fits.cells]


def _has_footprint(method: Method) -> bool:
    """θ₅ follows a field's roughness as well as its reach, so it is not given alone."""
    return method.coefficient == "theta5"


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
    different_quantities: bool | None = None,
    **options: Unpack[CompareKeywords],
) -> xr.Dataset:
    """Maps of two datasets, or two periods of one, with θ_b / θ_a and β_b − β_a.

    Parameters
    ----------
    field_a, field_b
        The two fields. Both are analysed on the coarser grid, and on the cells that they share.
    paired
        Whether the two share their weather and are resampled together. By default the data
        decide.
    thresholds_from
        "own" gives each side its own thresholds, which asks whether the shape of extremes
        differs. "a" measures both beyond A's thresholds at `level`, which asks what becomes of
        A's extremes; β stays that of each side's own thresholds.
    different_quantities
        Whether the two may hold different quantities, such as temperature and rain, or daily maxima
        and minima. By default they may if `open_field` was given the name of each one's variable.

    Returns
    -------
    xarray.Dataset
        Each side's map with the suffix _a or _b, `theta_ratio` and `beta_difference`, and the
        whole map's `theta_ratio_overall` and `beta_difference_overall`, all with `_lower`,
        `_upper` and `_p_value`. Where the units agree, also `threshold_change` (B's own threshold
        minus A's) and `frequency_ratio` (how much more often B passes A's threshold). With θ₅, also
        `footprint_ratio_overall`, a ratio of radii from about 300 sites spread over the map.

    Notes
    -----
    - Grid. If the coarser cells are blocks of the finer ones, the finer field is averaged onto
      them. Otherwise each field is averaged by area onto the other's grid, and then over 3 × 3
      cells of the coarser, so that both are smoothed alike. A coarse cell is kept if at least half
      of it is covered.
    - Rounding. If one side is stored in coarser steps, such as whole degrees, the other is rounded
      alike. After this, on grids that do not nest, and between sides that are nearly equal,
      intervals allow for a further 3% in θ, or 6% if the steps are coarse.
    - Levels. Both are fitted on the levels that the shorter record supports, without those at which
      only one side's thresholds lie among many equal values, such as dry days.
    - Periods. To remove a trend from two periods of one record, open both with the same
      `trend_years`. The command and the page do so themselves.
    - Pairing. By default the sides are resampled together if the step-to-step changes of their area
      means correlate above 0.5. Dates need only overlap: each side keeps all its steps.
    - The whole map. `theta_ratio_overall` is the area-weighted geometric mean of the ratios, and
      `beta_difference_overall` the mean difference. Each replicate is averaged as a whole, which
      keeps the dependence between sites. A site's `…_significant` is 1 where its interval excludes
      no difference, under the chosen `significance`.
    - A's thresholds. A's map is the same under both questions. B's line is fitted through A's
      thresholds and read at A's `level`. Where B passes that threshold more often than A, θ leans
      on the plug-in value of those events, wholly so from about 14 times as often at the level
      0.99. B's interval includes the error of A's threshold. Fixed thresholds, a reference
      period and joint fields go with "own" only.
    - Calendar thresholds. With "a", and for `frequency_ratio`, each year of either side is held
      against the other years of A, and thresholds are reported as means over the calendar days.
      With a least duration, frequencies are those of the steps in long enough runs.
    - The shift. `threshold_change` is in A's units, measured from `level_threshold_a`, and
      `frequency_ratio` is `frequency_b` over `frequency_a`. Their medians over the map end in
      `_median`, with bounds from replicates that take both thresholds anew. Kelvins, °C and °F are
      converted, and so are rain's units, such as mm/day and kg m-2 s-1. Other unequal units leave
      the shift out, and are an error with "a".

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
    comparison = Comparison(field_a, field_b, paired, cache, scheduler, different_quantities)
    result = comparison.map(method, progress, thresholds_from)
    return as_given(result, comparison._grid_owner, comparison.a.field)
