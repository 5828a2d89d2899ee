"""What is compared with the page's dataset, and the comparison's results."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import xarray as xr

from lesc_core import LescError, Selection
from lesc_core.errors import OptionError, SiteError
from lesc_core.execution.progress import Progress, part
from lesc_core.options import Options, boolean, one_of, option, year_range

from ...exports.analysis import Analysis, at_cell
from ...plots import comparison as maps
from ...plots.maps import Cell, Layer
from ...plots.projection import projection_of
from ...wording import labels
from ..session import places
from ..session.state import State

if TYPE_CHECKING:
    from lesc_core import Comparison

    from ...server.catalogue import Entry

PIXELS = 520
YEARS = "a range of years, such as 1991-2020"
PARTNERS = {"simulated-wide": "simulated-narrow", "iris-a1b": "iris-e1"}
PARTNERS |= {second: first for first, second in PARTNERS.items()}
# Preparation that must be alike on both sides. The region follows from the common domain.
SHARED_PREPARATION = ("months", "season", "detrend", "deseasonalise")


@dataclass(frozen=True)
class CompareOptions(Options):
    dataset: str | None = option(
        None,
        str,
        "a dataset's id",
        "Side B. Side A is the dataset in the sidebar, whose season and detrending apply to both. "
        "Choose the same dataset to compare two periods.",
    )
    variable: str | None = option(
        None, str, "a variable's name", "B's variable; by default the one with A's name."
    )
    years_a: tuple[int, int] | None = option(None, year_range, YEARS, "A's years, as 1961-1990.")
    years_b: tuple[int, int] | None = option(None, year_range, YEARS, "B's years, as 1991-2020.")
    paired: bool | None = option(
        None,
        boolean,
        "true or false",
        "Data that share their weather (two reanalyses) are resampled together, and free-running "
        "models apart. Automatic decides from the data.",
    )
    sides: str = option(
        "theta", one_of("theta", "beta"), "theta or beta", "What the maps of A and B show."
    )
    show: str = option(
        "estimate",
        one_of(*maps.BOUNDS),
        "lower, estimate or upper",
        "Map the estimates, or one end of their intervals.",
    )

    @property
    def data(self) -> tuple:
        """The options that decide the numbers."""
        return self.dataset, self.variable, self.years_a, self.years_b, self.paired


@dataclass(frozen=True, eq=False)
class Compared:
    comparison: "Comparison"
    result: xr.Dataset
    entries: tuple["Entry", "Entry"]
    names: tuple[str, str]
    step: str

    @property
    def source(self) -> str:
        """The datasets and their credits, each once."""
        titles = [entry.title for entry in self.entries if entry.title not in self.names]
        credits = [
            entry.credit or self.result.attrs.get(f"lesc_credit{side}", "")
            for entry, side in zip(self.entries, maps.SIDES, strict=True)
        ]
        return " · ".join(filter(None, dict.fromkeys(titles + credits)))

    def cell_near(self, position: tuple[float, ...] | None) -> tuple[Cell, bool]:
        """The common grid's cell at `position` and True, or else another cell and False."""
        try:
            if position is not None:
                return places.locate(self.comparison.a, position), True
        except SiteError:
            pass
        return places.first_site(self.comparison.a), False

    def analysis(self, cell: Cell) -> Analysis:
        method, georeference = labels.method_of(self.result), self.comparison.a.grid.georeference
        curves: tuple[xr.Dataset | None, ...] = None, None
        if labels.has_fit(self.result):
            curves = self.comparison.curves(method, cell)
        return Analysis(
            self.result,
            georeference,
            self.step,
            site=at_cell(self.result, georeference, cell),
            curve=curves[0],
            curve_b=curves[1],
            files=self.entries[0].names,
            files_b=self.entries[1].names,
            names=self.names,
        )

    def layers(self, sides: str, show: str, limits: tuple[float, float] | None) -> list[Layer]:
        """A, B, the ratio of θ and the difference in β."""
        place = partial(places.coordinates_of, self.comparison.a.grid.georeference)
        titles = f"A: {self.names[0]}", f"B: {self.names[1]}"
        return [
            *maps.side_layers(self.result, sides, show, titles, self.step, place, limits),
            *(maps.difference_layer(self.result, n, show, ("A", "B"), place) for n in maps.NEUTRAL),
        ]


def second_id(state: State, options: CompareOptions) -> str:
    partner = PARTNERS.get(state.entry.id)
    listed = any(entry.id == partner for entry in state.datasets)
    return options.dataset or (partner if partner and listed else state.entry.id)


async def compare(
    state: State, options: CompareOptions, progress: Progress
) -> Compared | LescError:
    """The comparison, or why there is none; that concerns one screen and not the whole page."""
    try:
        return await _compare(state, options, progress)
    except LescError as error:
        return error.with_traceback(None)


async def _compare(state: State, options: CompareOptions, progress: Progress) -> Compared:
    visit, method, step = state.visit, state.method, state.step
    if state.inputs.threshold_map:
        raise OptionError(
            "A threshold map belongs to one grid; remove it under Advanced to compare."
        )
    entries = state.entry, visit.dataset(second_id(state, options))
    progress(0, "Reading both sides")
    selections = await _selections(state, entries[1], options)
    studies = [
        await visit.open(entry.id, selection, part(progress, 0, 0.1))
        for entry, selection in zip(entries, selections, strict=True)
    ]
    progress(0.1, "Finding the common domain")
    comparison = await visit.compare(studies[0], studies[1], options.paired)

    def work(progress: Progress) -> xr.Dataset:
        projection_of(comparison.a.grid.georeference).overview(PIXELS)
        return comparison.map(method, progress)

    sides = comparison.a, comparison.b
    result = await visit.run(
        work,
        key=("compare", comparison, method),
        quick=all(side.is_ready(method) for side in sides),
        check=(comparison.a.field.shape, method),
        progress=part(progress, 0.1, 1),
    )
    names = labels.side_names([entry.title for entry in entries], selections)
    return Compared(comparison, result, entries, names, step)


async def _selections(
    state: State, second: "Entry", options: CompareOptions
) -> tuple[Selection, Selection]:
    own, variable = state.selection, str(state.study.field.name)
    years = options.years_a, options.years_b
    if second.id == state.entry.id:
        other = own.replace(variable=options.variable or own.variable)
        if years == (None, None) and options.variable in (None, variable):
            years = _halves(state.study.field)
    else:
        shared = {
            name: value for name, value in own.changed().items() if name in SHARED_PREPARATION
        }
        if own.kept_months:
            shared = {"months": None, "season": None} | shared
        other = second.selection.replace(**shared)
        found = await state.visit.describe(second.id)
        if options.variable or any(each["name"] == variable for each in found.variables):
            other = other.replace(variable=options.variable or variable)
        if found.sub_daily and own.daily:
            other = other.replace(daily=own.daily)
    return own.replace(years=years[0] or own.years), other.replace(years=years[1] or other.years)


def _halves(field: xr.DataArray) -> tuple[tuple[int, int], tuple[int, int]]:
    years = field["time"].dt.year.values if hasattr(field["time"], "dt") else [0]
    first, last = int(min(years)), int(max(years))
    if first == last:
        raise OptionError("This dataset has no two periods to compare; choose a second dataset.")
    middle = (first + last - 1) // 2
    return (first, middle), (middle + 1, last)
