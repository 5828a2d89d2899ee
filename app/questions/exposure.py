"""How much of a region is extreme at once, and in how many years that happened."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from lesc_core.errors import OptionError
from lesc_core.events import exposure_of
from lesc_core.events.shares import ExposureOptions
from lesc_core.execution.progress import Progress

from ..plots import colours, layers
from ..plots.maps import Bars, Layer
from ..wording import dates, exposure
from ..wording.story import Rows, Story, Table
from .answer import NO_RASTER, Question
from .events.record import RegionAnswer
from .loader import Opened

HELP = """Say how much of a region is extreme at once, and in how many years that happened.

The region does not change the domain; without one it is the domain. --separator, --decimal
and --encoding also apply to a table of weights. A CSV file has the share on each step.

\b
  lesc exposure tasmax.nc --region France -o exposure.nc -o exposure.html
  lesc exposure tasmax.nc --region basin.geojson --weights towns.csv:people -o days.csv
"""
CALM, EXTREME = "#a9c3d6", colours.SERIES[0]
ELSEWHERE, EXTREME_ELSEWHERE = "#dfe8ef", "#f6cdb3"


@dataclass(frozen=True, eq=False, kw_only=True)
class ExposureAnswer(RegionAnswer):
    question = Question(
        *("exposure", "Exposure of a region", HELP, "lesc.exposure", "weight"),
        options=ExposureOptions,
        formats=NO_RASTER,
        is_quick=True,
    )

    statistic = staticmethod(exposure_of)

    share: float  # The one that the story is about.

    @classmethod
    def ask(cls, opened: Opened, progress: Progress, **more: Any) -> Self:
        shares = vars(opened.spec.options)["shares"]
        return super().ask(opened, progress, share=min(shares, key=lambda one: abs(one - 0.25)))

    def story(self) -> Story:
        return exposure.story(self.result, self.share)

    def site_story(self) -> Story | None:
        sentence = exposure.site_sentence(self.result, self.place)
        return Story("How much is extreme with the site?", sentence) if sentence else None

    def layers(self) -> list[Layer]:
        return [replace(self.layer(self.worst_step), outlines=self.outlines())]

    def layer(self, step: int) -> Layer:
        """What is extreme on one time step, within the region and elsewhere."""
        record, counted = self.record, self.coverage.weight > 0
        depth = record.sets.depth(step, step + 1)[0]
        where = "in the region" if self.coverage.weights_name == "area" else "with weight"
        named = {f"not extreme, {where}": CALM, f"extreme, {where}": EXTREME}
        if (record.sets.domain & ~counted).any():
            named |= {"elsewhere": ELSEWHERE, "extreme elsewhere": EXTREME_ELSEWHERE}
        share, when = float(self.result["share"][step]), record.when(step)
        amount = "No data for" if np.isnan(share) else f"Extreme: {exposure.share_text(share)} of"
        return layers.plain_layer(
            np.where(depth < 0, np.nan, (depth > record.level) + 2 * ~counted),
            colours.classes(named),
            when[:1].upper() + when[1:],
            f"{amount} {exposure.whole_name(self.result)}",
            self.coordinates,
        )

    def chart(self) -> Bars | None:
        if "yearly_peak" not in self.result:
            return None
        years, peaks = self.result["year"].values, 100 * self.result["yearly_peak"].values
        return Bars("Each year's peak", years, peaks, "% at once", 100 * self.share)

    def tables(self) -> list[Table]:
        times, shares = self.result["time"].values, self.result["share"].values
        worst: Rows = [(f"Worst {self.step}", "Share")]
        for step in self.worst_steps(10):
            worst.append((dates.when(times[step], step=self.step), f"{shares[step]:.1%}"))
        return [Table(exposure.year_rows(self.result)), Table(worst)]

    def frame(self) -> pd.DataFrame:
        """One row for each time step."""
        found, names = self.result, ("member", "share", "observed", "site_event")
        columns = {name: found[name].values for name in names if name in found.variables}
        rows = pd.DataFrame({"time": dates.as_column(found["time"])} | columns)
        return self._named(rows.assign(outside_share=found.attrs["outside_share"]))

    def year_frame(self) -> pd.DataFrame:
        """One row for each year."""
        if "year" not in (found := self.result).coords:
            raise OptionError(
                "The data have no dates, and so no years; download the shares instead."
            )
        peaks = dates.as_column(found["yearly_peak_date"])
        rows = pd.DataFrame({"year": found["year"], "peak_date": peaks})
        if "year_member" in found.coords:
            rows["member"] = found["year_member"].values
        return self._named(rows.assign(peak_share=found["yearly_peak"].values))

    @property
    def name_parts(self) -> list[str]:
        weights = self.result.attrs["weights"]
        return [*super().name_parts, "" if weights == "area" else weights]

    @property
    def worst_step(self) -> int:
        return int(self.result["share"].fillna(0).values.argmax())

    def worst_steps(self, count: int) -> list[int]:
        """The steps of the largest shares, the largest first."""
        shares = self.result["share"].fillna(0).values
        return np.argsort(-shares, kind="stable")[: min(count, np.count_nonzero(shares))].tolist()

    def _named(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(
            region=exposure.region_name(self.result), weights=self.result.attrs["weights"]
        )
