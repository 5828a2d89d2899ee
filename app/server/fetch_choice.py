"""The answers of the page's "Get real data" form, and the download that they stand for.

Each answer is a number or a word from a closed list, so no visitor's text reaches an address.
"""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from lesc_core.errors import OptionError
from lesc_core.fetching import SOURCES, Plan, Request
from lesc_core.fetching.sources import HISTORICAL, LAST_HISTORICAL_YEAR, MODELS, NEX, SCENARIOS
from lesc_core.geometry import geography
from lesc_core.method import Method
from lesc_core.options import Options, choice, option, period, year_span

# West, south, east and north.
REGIONS = {
    "Western Europe": (-10, 36, 19, 59),
    "Europe": (-11, 35, 35, 66),
    "Mediterranean": (-10, 30, 40, 46),
    "Middle East": (34, 12, 62, 40),
    "South Asia": (66, 6, 93, 32),
    "Southeast Asia": (93, 5, 112, 27),
    "East Asia": (103, 21, 143, 44),
    "West Africa": (-18, 4, 16, 20),
    "East Africa": (28, -12, 52, 15),
    "Southern Africa": (11, -35, 41, -14),
    "Eastern North America": (-98, 25, -66, 50),
    "Western North America": (-125, 28, -98, 53),
    "Southern South America": (-74, -43, -47, -20),
}
SEASONS = {
    "DJF": "December–February",
    "MAM": "March–May",
    "JJA": "June–August",
    "SON": "September–November",
    "all": "Whole year",
}
TROPIC = 23.5
CLIMATE_YEARS = 30


@dataclass(frozen=True)
class HazardData:
    """What to fetch for a hazard: `sources` by service, and the northern and southern `seasons`."""

    sources: dict[str, str]
    tail: str
    seasons: tuple[str, str]


HAZARDS = {
    "heat": HazardData(
        {"cpc": "cpc-tmax", "nex": "nex-tasmax", "safran": "safran"}, "upper", ("JJA", "DJF")
    ),
    "cold": HazardData(
        {"cpc": "cpc-tmin", "nex": "nex-tasmin", "safran": "safran"}, "lower", ("DJF", "JJA")
    ),
    "rain": HazardData({"cpc": "cpc-precip", "nex": "nex-pr"}, "upper", ("all", "all")),
}


def place_names() -> list[str]:
    return [*REGIONS, *geography.country_names()]


def _place(value: Any) -> str:
    text = str.strip(value)
    if re.fullmatch(r"[-+\d.,\s]+", text):
        return ",".join(f"{side:g}" for side in Request.from_mapping({"box": text}).box or ())
    if not text:
        raise OptionError("The place is empty; choose a region or a country.")
    regions = {name.casefold(): name for name in REGIONS}
    return regions.get(text.casefold()) or geography.country_name(text[:80])


@dataclass(frozen=True)
class FetchChoice(Options):
    """A place, a hazard, years and a provider: one dataset to fetch."""

    place: str = option(
        "Western Europe",
        _place,
        "a region, a country, or west,south,east,north in degrees",
        "A region or a country, or a box as west, south, east, north in degrees.",
    )
    hazard: str = choice("heat", tuple(HAZARDS), "Which extremes to map.")
    years: tuple[int, int] = period(
        "Thirty years suit the rarest 1% of days. A winter counts in the year of its January.",
        default=(1991, 2020),
    )
    season: str | None = choice(None, tuple(SEASONS), "Extremes are ranked within this season.")
    service: str = choice("cpc", ("cpc", "safran", "nex"), "Who provides the data.")
    model: str = choice(MODELS[0], MODELS, "The climate model whose past and future are compared.")
    scenario: str = choice("ssp245", SCENARIOS, "The emissions that the model's future assumes.")

    @property
    def plan(self) -> Plan:
        return _plan(self)

    @property
    def usual_season(self) -> str:
        """The hemisphere's summer for heat and winter for cold; "all" for rain and the tropics."""
        service = "cpc" if self.service == NEX.name else self.service
        middle = FetchChoice(self.place, season="all", service=service).plan.area.latitude
        return "all" if abs(middle) < TROPIC else HAZARDS[self.hazard].seasons[middle < 0]

    @property
    def method(self) -> Method:
        return Method(tail=HAZARDS[self.hazard].tail)

    @property
    def title(self) -> str:
        period = year_span(self.years)
        if self.season not in (None, "all"):
            period = f"{self.season} {period}"
        what = f"{self.hazard}, {self.place}, {period}"
        if self.service == NEX.name:
            return f"{self.model} {self.scenario}: {what}"
        return f"{what[0].upper()}{what[1:]} ({SOURCES[self._source].service.title})"

    @property
    def file_name(self) -> str:
        run = [self.model, self.scenario] if self.service == NEX.name else []
        words = [self._source, *run, self.place, self.season or "", "{}-{}".format(*self.years)]
        return re.sub(r"[^\w.-]+", "_", " ".join(words)) + ".nc"

    def normalised(self) -> FetchChoice:
        """A copy that equals any other choice of the same data.

        Its season is named, and for observations the model and scenario are at their defaults.
        """
        run = self if self.service == NEX.name else FetchChoice
        season = self.season or self.usual_season
        return self.replace(season=season, model=run.model, scenario=run.scenario)

    def past_and_future(self) -> tuple[FetchChoice, FetchChoice]:
        """The ends of the model's historical run and of its scenario, each of up to 30 years."""
        more = min(self.years[1] - self.years[0], CLIMATE_YEARS - 1)
        model, end = self.replace(service=NEX.name), NEX.last_year or 0
        past = LAST_HISTORICAL_YEAR - more, LAST_HISTORICAL_YEAR
        return model.replace(scenario=HISTORICAL, years=past), model.replace(
            years=(end - more, end)
        )

    def all_pasts_and_futures(self) -> list[FetchChoice]:
        """`past_and_future` of each model in turn."""
        return [run for model in MODELS for run in self.replace(model=model).past_and_future()]

    @property
    def _source(self) -> str:
        if (source := HAZARDS[self.hazard].sources.get(self.service)) is None:
            raise OptionError(f"This provider has no {self.hazard} here; choose another one.")
        return source


@lru_cache(maxsize=32)
def _plan(choice: FetchChoice) -> Plan:
    season = choice.season or choice.usual_season
    options: dict[str, Any] = {"years": choice.years, "season": None if season == "all" else season}
    if choice.place in geography.country_names():
        options["country"] = [choice.place]
    else:
        options["box"] = REGIONS.get(choice.place, choice.place)
    if choice.service == NEX.name:
        options |= {"model": choice.model, "scenario": choice.scenario}
    return Plan(choice._source, Request(**options))
