"""What the answers about each year's largest patch share."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lesc_core.geometry.runs import label_components

from ...plots import colours, layers
from ...plots.maps import Bars, Layer
from ...wording import dates, durations, recurrence
from ...wording.exposure import region_name
from ...wording.story import Story, Table
from ..events.record import RegionAnswer
from ..exposure import CALM, ELSEWHERE, EXTREME, EXTREME_ELSEWHERE

OTHER_PATCHES = "#f0a670"


class YearlyAnswer(RegionAnswer):
    """Years are given by their place along the result's `year`, which members repeat."""

    def site_story(self) -> Story | None:
        return recurrence.site_story(self.result, self.place)

    def tables(self) -> list[Table]:
        return [Table(recurrence.year_rows(self.result, self.peak_dates, 5))]

    def layer(self, year: int) -> Layer:
        """The step of a year's largest patch."""
        step, size = (
            self.result[name].values[year] for name in ("largest_patch_step", "largest_patch")
        )
        sets, inside = self.record.sets, self.coverage.cells
        depth = sets.depth(step, step + 1)[0]
        is_extreme = depth > self.record.level
        patches = label_components((is_extreme & inside).view(np.int8), sets.grid.wraps)
        areas = np.bincount(patches.ravel(), sets.grid.cell_area.ravel() * (patches > 0).ravel())
        classes = np.where(inside, is_extreme, 3 + is_extreme)
        classes[(patches == areas.argmax()) & (patches > 0)] = 2
        named = {"not extreme": CALM, "extreme": OTHER_PATCHES, "the largest patch": EXTREME}
        if (sets.domain & ~inside).any():
            named |= {"elsewhere": ELSEWHERE, "extreme elsewhere": EXTREME_ELSEWHERE}
        name, area = self.year_names[year], durations.area_text(size, self.result)
        return layers.plain_layer(
            np.where(depth < 0, np.nan, classes),
            colours.classes(named),
            f"The largest patch of {name}" if size else f"No event in {name}",
            f"{area}, on {self.record.when(step)}, among {self.events}" if size else "",
            self.coordinates,
        )

    def bars(self, name: str) -> tuple[Bars, float]:
        """A bar for each year of "largest_patch" or "mean_share", and the scale of its heights."""
        values, found = self.result[name].values, self.result
        if name == "mean_share":
            title, scale, units = "Mean extreme share", 100.0, "% of the region"
            amounts = map(recurrence.percent_text, values)
            texts = [f"{year}: {text}" for year, text in zip(self.year_names, amounts, strict=True)]
        else:
            powers = {1e-6: "million ", 1e-3: "thousand ", 1.0: ""}
            scale = next(one for one in powers if values.max() * one >= 2 or one == 1)
            title, units = "Each year's largest patch", powers[scale] + durations.area_unit(found)
            texts = [
                f"{date}: {durations.area_text(size, found)}" if size else f"{year}: no event"
                for year, date, size in zip(self.year_names, self.peak_dates, values, strict=True)
            ]
        return Bars(title, found["year"].values, scale * values, units, labels=texts), scale

    def year_frame(self) -> pd.DataFrame:
        """One row for each whole year."""
        found = self.result
        columns: dict[str, Any] = {"year": found["year"].values}
        if "year_member" in found.coords:
            columns["member"] = found["year_member"].values
        columns |= {str(name): one.values for name, one in found.items() if one.dims == ("year",)}
        days = pd.Series(dates.as_column(found["largest_patch_date"]))
        columns["largest_patch_date"] = days.where(columns["largest_patch"] > 0)
        return self._named(pd.DataFrame(columns).drop(columns="largest_patch_step"))

    @cached_property
    def year_names(self) -> list[str]:
        """Distinct texts, such as "2003" or "2003, member r2"."""
        years = zip(self.result["year"].values, self._members, strict=True)
        return [f"{year}{member}" for year, member in years]

    @cached_property
    def peak_dates(self) -> list[str]:
        times = zip(self.result["largest_patch_date"].values, self._members, strict=True)
        return [dates.when(time, step=self.step) + member for time, member in times]

    @property
    def worst_year(self) -> int:
        return int(self.result["largest_patch"].values.argmax())

    @property
    def _members(self) -> list[str]:
        if "year_member" not in self.result.coords:
            return [""] * self.result.sizes["year"]
        return [f", member {member}" for member in self.result["year_member"].values]

    def _named(self, rows: pd.DataFrame) -> pd.DataFrame:
        """With the result's single numbers and what they are of, in every row."""
        found = self.result
        about = {"area_units": found["largest_patch"].attrs["units"], "region": region_name(found)}
        return rows.assign(**self.whole_map, **about, confidence=self.method.confidence)
