"""Which models get the size of extremes right."""

from dataclasses import dataclass
from typing import Self

import lesc_core as lesc
from lesc_core.execution.progress import Progress

from ...plots import ensembles as pictures
from ...plots.dots import Dots
from ...plots.maps import Layer
from ...wording import ensembles, ranks, titles
from ...wording.story import Story, Table
from ..answer import NO_RASTER, Question
from ..loader import Opened
from .answer import EnsembleAnswer

HELP = """Rank models by how near the size of their extremes is to the observed.

Each MODEL is a file, folder, pattern or zip. Files are sorted into models by their attributes and
names, and each model's historical run is taken. All are analysed on one grid and domain. A flag
under Data applies to all; with -a at its end to the observations, and with -b to the models.

\b
  lesc rank observed.nc cmip6/ --season JJA --years 1985-2014 -o ranks.html
  lesc rank observed.nc --model Coarse a.nc --model Fine b.nc --var-a tx -o ranks.csv
"""


@dataclass(frozen=True, eq=False)
class RankAnswer(EnsembleAnswer):
    question = Question("rank", "Ranks of models", HELP, "lesc.rank_models", formats=NO_RASTER)
    side_names = ("observations", "models")

    @classmethod
    def ask(cls, opened: Opened, progress: Progress) -> Self:
        assert opened.models is not None
        models = {name: sides[0] for name, sides in opened.models.openers.items()}
        keywords = cls.keywords(opened, progress)
        return cls.of(opened, lesc.rank_models(opened.study.field, models, **keywords))

    def story(self) -> Story:
        return ranks.story(self.result, self.events)

    def layers(self) -> list[Layer]:
        return []

    def chart(self) -> Dots:
        return pictures.rank_dots(self.result)

    def tables(self) -> list[Table]:
        return [Table(ranks.rows(self.result))]

    def caption(self) -> str:
        return (
            "Ranking models is an extension of the paper. A model's size is the geometric mean "
            "over the map of its ratio to the observations. A range of ranks means a tie."
        )

    @property
    def analysed(self) -> str:
        observed, own = (ensembles.years_of(self.result, side) for side in "ab")
        return titles.title(self.result, "_a") + (
            f"; models {own}" if own not in ("", observed) else ""
        )
