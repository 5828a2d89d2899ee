"""What is compared with the page's dataset, and the comparison's results."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import xarray as xr

from lesc_core import LescError, Selection
from lesc_core.comparison.periods import two_periods
from lesc_core.errors import AmbiguousInputError, OptionError, SiteError
from lesc_core.execution.progress import Progress, part
from lesc_core.options import choice, one_of, option, period, several, switch
from lesc_core.spec import LONGEST_NAME, SecondSide, SiteOptions

from ....plots import comparison as maps
from ....questions import places
from ....questions.comparison import ComparisonAnswer, ComparisonOptions
from ....wording.agreement import CHANGES
from ...session.specs import input_of
from ...session.state import State

if TYPE_CHECKING:
    from ....server.catalogue import Entry

NAME = f"a name of at most {LONGEST_NAME} characters"
PARTNERS = {"simulated-wide": "simulated-narrow", "iris-a1b": "iris-e1"}
PARTNERS |= {second: first for first, second in PARTNERS.items()}


def settings_in(text: str | None) -> dict[str, str]:
    """The options of `Selection` in a text such as "subset=ssp585; member=r2"."""
    pairs = (setting.split("=", 1) for setting in (text or "").split(";") if setting.strip())
    return {name.strip(): value.strip() for name, value in pairs}


def settings_text(settings: Mapping[str, str]) -> str:
    return "; ".join(f"{name}={value}" for name, value in settings.items())


def _name(text: object) -> str:
    if not 0 < len(name := " ".join(str(text).split())) <= LONGEST_NAME:
        raise ValueError(text)
    return name


def _settings(text: object) -> str:
    Selection.from_mapping(settings := settings_in(str(text)))
    return settings_text(settings)


@dataclass(frozen=True)
class CompareOptions(ComparisonOptions):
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
    years_a: tuple[int, int] | None = period("A's years, as 1961–1990.")
    years_b: tuple[int, int] | None = period(
        "B's years, as 1991–2020. Of one dataset, by default those A leaves."
    )
    paired: bool | None = switch(
        "Data that share their weather (two reanalyses) are resampled together, and free-running "
        "models apart. Automatic decides from the data.",
        default=None,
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
    change: str | None = choice(
        None,
        ("beta_difference", *maps.SHIFTS),
        "What the map beside the ratio of sizes shows; by default, what suits the question.",
    )
    name_a: str | None = option(None, _name, NAME, "What sentences, slides and files call A.")
    name_b: str | None = option(None, _name, NAME, "What sentences, slides and files call B.")
    reading: str | None = option(
        None,
        _settings,
        "data settings, such as subset=ssp585; member=r2",
        "Data settings for B alone, such as its scenario among the files: subset=ssp585.",
    )
    many: str | None = choice(
        None, ("rank", "compare-runs"), "The view of many models that was last open, for Present."
    )
    models: tuple[str, ...] | None = option(
        None,
        several(str),
        "datasets' ids",
        "Their files are sorted into models, members and experiments by attributes and names. "
        "The sidebar's season and detrending apply to all.",
    )
    scenario: str | None = option(
        None, str, "an experiment, such as ssp585", "The models' future, if they have several."
    )
    median: str | None = choice(
        None, tuple(CHANGES), "The change that the models' map and dots show."
    )

    @property
    def data(self) -> tuple:
        """The options that decide the numbers and their words."""
        sides = self.dataset, self.variable, self.reading, self.years_a, self.years_b
        return *sides, self.paired, self.thresholds_from, self.name_a, self.name_b


def second_id(state: State, options: CompareOptions) -> str:
    partner = PARTNERS.get(state.entry.id)
    listed = any(entry.id == partner for entry in state.datasets)
    return options.dataset or (partner if partner and listed else state.entry.id)


async def comparison(state: State, progress: Progress) -> ComparisonAnswer | LescError:
    """The comparison that the link asks for, without a site, or why there is none."""
    options, partner = state.screen_options("compare", CompareOptions()), state.inputs.joint_dataset
    try:
        other = input_of(state.visit, second_id(state, options))
        if partner and other.id != state.entry.id:
            raise OptionError(
                f"The second variable comes from {state.visit.dataset(partner).title}, which "
                "belongs to A alone; compare two periods of A, or two datasets that each hold both."
            )
        progress(0, "Reading both sides")
        first = await state.visit.open(state.entry.id, state.selection, part(progress, 0, 0.05))
        chosen = await _selections(state, first.field, state.visit.dataset(other.id), options)
    except LescError as error:
        return error.with_traceback(None)
    names = options.name_a or "", options.name_b or ""
    own = {
        "selection": chosen[0],
        "second": SecondSide(other, chosen[1], names, options.paired),
        "options": ComparisonOptions(options.thresholds_from),
        "site": SiteOptions(),
        "title": "",
    }
    return await state.ask(ComparisonAnswer, progress, own.copy)


async def comparison_at_site(state: State, progress: Progress) -> ComparisonAnswer | LescError:
    outcome = await comparison(state, progress)
    return outcome if isinstance(outcome, LescError) else (await at_site(state, outcome))[0]


async def at_site(state: State, answer: ComparisonAnswer) -> tuple[ComparisonAnswer, bool]:
    """With the sidebar's site and True; or, if only one side has data there, another and False."""
    assert answer.comparison is not None
    study, position = answer.comparison.a, state.view.site

    def work(progress: Progress) -> tuple[ComparisonAnswer, bool]:
        with suppress(SiteError):
            return answer.at(places.locate(study, position or places.first_position(study))), True
        return answer.at(places.first_site(study)), False

    return await state.visit.run(work, quick=True)


async def _selections(
    state: State, field: xr.DataArray, second: Entry, options: CompareOptions
) -> tuple[Selection, Selection]:
    own, variable = state.selection, str(field.name)
    years, settings = (options.years_a, options.years_b), settings_in(options.reading)
    if second.id == state.entry.id:
        other = own.replace(variable=options.variable or own.variable)
        if None in years and options.variable in (None, variable) and not settings:
            years = two_periods(field, *years)
    else:
        other = second.selection.replace(
            **_like_the_first(own, state.entry.selection, second.selection)
        )
        other = other.replace(variable=options.variable or other.variable)
        if not second.simulated:  # A sample has one daily variable, and need not be read for this.
            found = await state.visit.describe(second.id, second.selection.replace(**settings))
            offered = tuple(each["name"] for each in found.variables)
            if not options.variable and variable in offered:
                other = other.replace(variable=variable)
            elif own.variable and offered and not (options.variable or "variable" in settings):
                question = (
                    f"Side B has no variable {variable!r}; choose the one to compare it with."
                )
                raise AmbiguousInputError(question, "variable", offered)
            if found.sub_daily and own.daily:
                other = other.replace(daily=own.daily)
    other = other.replace(**settings)
    if (options.variable or "variable" in settings) and other.variable != variable:
        own = own.replace(variable=variable)  # With both named, they may be different quantities.
    return own.replace(years=years[0] or own.years), other.replace(years=years[1] or other.years)


def _like_the_first(own: Selection, presets: Selection, theirs: Selection) -> dict[str, Any]:
    """What B takes from A: all that must be alike, and each change to a preset that both have."""
    shared = presets.changed().items() & theirs.changed().items()
    changed = {
        name: value for name, value in own.carried_to("joint").items() if name in dict(shared)
    }
    return changed | own.carried_to("compared")
