"""Whether extremes grow over the years, and whether the mean warming explains it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lesc_core.events import trend_of

from ...plots import colours, layers
from ...plots.maps import Bars, Layer, YearLine
from ...wording import labels, titles, trends, units
from ...wording.story import Story, Table
from ..answer import NO_RASTER, Question
from .yearly import YearlyAnswer

HELP = """Say whether extremes grow over the years, and whether the mean warming explains it.

It follows each year's largest patch and mean extreme share within the region, and needs 15 whole
years. Leave --detrend out: the growth is given with and without each cell's linear trend.
A CSV file has one row for each year.

\b
  lesc trend tasmax.nc --mask land_mask -o trend.html
  lesc trend tasmax.nc --level 0.95 --region France -o years.csv
"""


class TrendAnswer(YearlyAnswer):
    question = Question(
        "trend", "Trend", HELP, "lesc.trend", "region", formats=NO_RASTER, is_quick=True
    )
    statistic = staticmethod(trend_of)

    def story(self) -> Story:
        return trends.story(self.result)

    def layers(self) -> list[Layer]:
        maps = [replace(self.layer(self.worst_year), outlines=self.outlines())]
        if "mean_change" not in self.result or trends.is_detrended(self.result):
            return maps
        subject = titles.subject_in(self.result)
        values, unit = units.shown(self.result["mean_change"].values, subject, difference=True)
        shades = colours.BROWN_TEAL if subject.quantity == "precipitation" else colours.BLUE_RED
        scale = colours.diverging(values, units=f"{unit} per decade".strip(), colours=shades)
        title, subtitle = trends.mean_trend(self.result).capitalize(), "Each place's linear trend"
        return [*maps, layers.plain_layer(values, scale, title, subtitle, self.coordinates)]

    def chart(self) -> tuple[Bars, ...]:
        return tuple(map(self.fitted_bars, trends.MEASURES))

    def fitted_bars(self, name: str) -> Bars:
        """One of the measures, with its line in its band, and the line of the detrended field."""
        (bars, scale), found = self.bars(name), self.result
        years, firsts = np.unique(bars.years, return_index=True)
        fit, lower, upper, steady = (
            scale * found[name + end].values[firsts]
            for end in ("_fit", "_fit_lower", "_fit_upper", "_detrended_fit")
        )
        lines = []
        if figure := trends.key_figure(found, name):
            band = lower, upper, f"{labels.percent(self.method.confidence)} interval"
            lines.append(YearLine(figure.value, years, fit, band))
        if figure := trends.key_figure(found, name, detrended=True):
            label = f"{labels.in_mid_sentence(figure.label)}: {figure.value}"
            lines.append(YearLine(label, years, steady, dashed=True))
        return replace(bars, lines=lines)

    def caption(self) -> str:
        return (
            "Lines are Theil–Sen fits to the logarithms, with intervals that allow for memory "
            "between years. Dashed lines are fitted after each cell's linear trend is removed."
        )

    def tables(self) -> list[Table]:
        return [Table(trends.rate_rows(self.result)), *super().tables()]

    def frame(self) -> pd.DataFrame:
        return self.year_frame()
