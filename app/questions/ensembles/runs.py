"""What the futures of several models agree on."""

from dataclasses import dataclass, replace
from typing import Self

import lesc_core as lesc
from lesc_core.execution.progress import Progress
from lesc_core.options import option

from ...plots import ensembles as pictures
from ...plots.dots import Dots
from ...plots.maps import Layer
from ...plots.projection import projection_of
from ...wording import agreement, titles
from ...wording.story import Story, Table
from ..answer import Question
from ..comparison import PIXELS, ComparisonOptions
from ..loader import Opened
from .answer import EnsembleAnswer

HELP = """Hold each model's future against its own past, and say what the models agree on.

FILES are files, folders, patterns or zips, which are sorted into models, members and experiments by
their attributes and names. All are analysed on one grid and domain. A flag under Data applies to
all; with -a at its end to the pasts, and with -b to the futures.

\b
  lesc compare-runs cmip6/ --years-a 1985-2014 --years-b 2071-2100 -o shape.html
  lesc compare-runs --run One a0.nc a1.nc --run Two b0.nc b1.nc --thresholds-from a -o future.html
"""


@dataclass(frozen=True)
class RunsOptions(ComparisonOptions):
    scenario: str | None = option(
        None, str, "an experiment, such as ssp585", "The future, if the files hold several."
    )


@dataclass(frozen=True, eq=False)
class RunsAnswer(EnsembleAnswer):
    question = Question(
        "compare-runs", "Models' futures", HELP, "lesc.compare_runs", "", RunsOptions
    )
    side_names = ("past", "future")

    @classmethod
    def ask(cls, opened: Opened, progress: Progress) -> Self:
        assert opened.models is not None
        keywords = cls.keywords(opened, progress)
        keywords["thresholds_from"] = vars(opened.spec.options)["thresholds_from"]
        return cls.of(opened, lesc.compare_runs(opened.models.openers, **keywords))

    def made_ready(self) -> Self:
        projection_of(self.georeference).overview(PIXELS)
        return self

    def story(self) -> Story:
        return agreement.story(self.result, self.events)

    def layers(self) -> list[Layer]:
        return [self.layer(name) for name in agreement.changes_in(self.result)[:2]]

    def layer(self, change: str | None = None) -> Layer:
        """The median map of one of `agreement.CHANGES`; by default, of the question's own."""
        layer = pictures.median_layer(self.result, self._held(change), self.coordinates)
        return replace(layer, domain=self.domain)

    def chart(self, change: str | None = None) -> Dots:
        return pictures.change_dots(self.result, self._held(change))

    def tables(self) -> list[Table]:
        return [Table(agreement.rows(self.result))]

    def caption(self) -> str:
        return (
            "Comparing runs is an extension of the paper. A map is the median over the models, "
            "each counting once, and a range of models is no confidence interval."
        )

    @property
    def scenario(self) -> str:
        """The futures' experiment, if the files state it."""
        found = self.models.scenarios if self.models else ()
        return (vars(self.spec.options)["scenario"] or "".join(found)).lower()

    @property
    def analysed(self) -> str:
        scenario = "" if self.scenario == "future" else self.scenario
        parts = titles.title(self.result), agreement.periods(self.result), scenario
        return ", ".join(filter(None, parts))

    def _held(self, change: str | None) -> str:
        changes = agreement.changes_in(self.result)
        return change if change in changes else changes[0]
