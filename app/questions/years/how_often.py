"""In how many years an extreme comes, and how large a typical and a bad year's patch is."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lesc_core.events import how_often_of

from ...plots import colours
from ...plots.maps import Bars, Cell, Layer, YearLine
from ...wording import labels, recurrence
from ...wording.story import Story
from .. import places
from ..answer import Question
from .yearly import YearlyAnswer

HELP = """Count the years with an extreme, and size the largest patch of a typical and a bad year.

A level is a share of time steps, not a return period, and nothing is extrapolated beyond the
record. A CSV file has one row for each cell of the region.

\b
  lesc how-often tasmax.nc --city Paris
  lesc how-often tasmax.nc --thresholds 35 --region France -o years.tif -o years.html
"""


class HowOftenAnswer(YearlyAnswer):
    question = Question(
        "how-often", "How often", HELP, "lesc.how_often", "yearly_chance", is_quick=True
    )
    statistic = staticmethod(how_often_of)

    def story(self) -> Story:
        return recurrence.story(self.result)

    def story_at_site(self) -> Story:
        """`story`, with the site's count in the place of the median's."""
        story = self.story()
        if self.cell is None:
            return story
        name = labels.in_mid_sentence(self.place or places.name_of(self.georeference, self.cell))
        if not (site := recurrence.site_story(self.result, f"the site ({name})")):
            return story
        figures, details = (*site.figures, *story.figures[1:]), (story.headline, *story.details)
        return replace(story, headline=site.headline, figures=figures, details=details)

    def layers(self) -> list[Layer]:
        count, total = (self.result[name].values for name in ("years_with_event", "years_observed"))

        def hover(cell: Cell) -> str:
            years = f"{count[cell]:.0f} of {total[cell]:.0f} years"
            return "" if np.isnan(total[cell]) else f"{self.coordinates(cell)}\n{years}"

        chance = 100 * self.result["yearly_chance"].values
        scale = colours.sequential(chance, units="% of years", colours=colours.BLUES)
        subtitle = f"Years with any of {self.events}"
        return [Layer(chance, scale, "How often it came", subtitle, hover=hover)]

    def chart(self) -> Bars:
        bars, scale = self.bars("largest_patch")
        span = np.array([bars.years.min() - 0.5, bars.years.max() + 0.5])
        lines = [
            YearLine(year, span, np.full(2, scale * size), dashed=name != "typical_patch")
            for name, year in recurrence.SIZES.items()
            if np.isfinite(size := float(self.result[name]))
        ]
        return replace(bars, lines=lines)

    def frame(self) -> pd.DataFrame:
        return self._named(super().frame())
