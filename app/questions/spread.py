"""How much wider an event is on a site's rare days, by one fixed outline."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from lesc_core.events import spread_of
from lesc_core.events.spread_days import SpreadDay, spread_days
from lesc_core.events.spreading import SpreadOptions
from lesc_core.execution.progress import Progress

from ..plots import spread as maps
from ..plots.layers import at_cell, domain_of
from ..plots.maps import Layer
from ..plots.projection import projection_of
from ..wording import durations, labels, spreads
from ..wording.story import Rows, Story, Table
from .answer import Answer, Question
from .loader import Opened

HELP = """Map how much more ground is extreme on each place's rarest days, by one fixed outline.

β follows the ground that is as rare as the site, which often shrinks. The spread keeps the
threshold of --outline-level and changes only the days. Two --thresholds can stand for the levels.

\b
  lesc spread tasmax.nc --city Marseille -o spread.nc -o spread.html
  lesc spread tasmax.nc --thresholds 30,35 -o spread.png
"""


@dataclass(frozen=True, eq=False)
class SpreadAnswer(Answer):
    question = Question("spread", "Spread", HELP, "lesc.spread", "ratio", SpreadOptions)

    days: tuple[SpreadDay, SpreadDay] | None = None

    @classmethod
    def ask(cls, opened: Opened, progress: Progress) -> Self:
        asked = opened.study, opened.method, vars(opened.spec.options)["outline_level"]
        result = spread_of(*asked, progress=progress)
        return cls.of(opened, result, days=opened.cell and spread_days(*asked, opened.cell))

    @property
    def site(self) -> xr.Dataset:
        assert self.cell is not None
        return at_cell(self.result, self.cell)

    def story(self) -> Story:
        return spreads.map_story(self.result)

    def site_story(self) -> Story | None:
        return spreads.site_story(self.site, self.place) if self.cell else None

    def layers(self) -> list[Layer]:
        whole = [maps.ratio_layer(self.result, self.coordinates)]
        return [*whole, maps.area_layer(self.result, self.coordinates), *self.day_layers()]

    def day_layers(self) -> list[Layer]:
        return maps.day_layers(self.result, self.days, projection_of(self.georeference))

    def caption(self) -> str:
        return (
            "The spread, an extension of the paper, holds one outline and changes the days: it is "
            "the area of a place's own patch on its rare days over that on its usual ones."
        )

    def tables(self) -> list[Table]:
        mild, rare = spreads.level_names(self.result)
        rows: Rows = [("Over the map", "10% of places below", "Median", "10% above", "Places")]
        named = {"usual_area": f"Patch on {mild.steps}", "area": f"Patch on {rare.steps}"}
        for name, label in (named | {"ratio": "Spread"}).items():
            if (known := self.result[name].values[self.result[name].notnull()]).size:
                deciles = np.quantile(known, (0.1, 0.5, 0.9), method="inverted_cdf")
                texts = [
                    f"{one:.2f}×" if name == "ratio" else durations.area_text(one, self.result)
                    for one in deciles
                ]
                rows.append((label, *texts, f"{known.size:,}"))
        return [Table(rows)]

    def site_tables(self) -> list[Table]:
        return [Table(spreads.site_rows(self.site))]

    def frame(self) -> pd.DataFrame:
        attrs = self.result.attrs
        settings = {name: attrs[name] for name in ("level", "outline_level", "confidence")}
        return super().frame().assign(area_units=self.result["area"].attrs["units"], **settings)

    @property
    def domain(self) -> np.ndarray:
        return domain_of(self.result)

    @property
    def events(self) -> str:
        mild, rare = spreads.level_names(self.result)
        return f"{mild.ground} on {rare.steps}{labels.timing(self.method)}"
