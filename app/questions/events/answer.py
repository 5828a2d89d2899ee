"""The catalogue of outbreaks: patches that are followed through time."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from lesc_core.events import Catalogue, catalogue_of
from lesc_core.events.catalogue import CatalogueOptions, events_reaching
from lesc_core.execution.progress import Progress

from ...plots import colours, layers
from ...plots.events import ORDINARY
from ...plots.maps import Layer, Outline, region_edge
from ...plots.projection import projection_of
from ...wording import dates, durations, labels, titles
from ...wording.story import Story, Table
from ..answer import Question
from ..loader import Opened
from .record import RecordAnswer

HELP = """Follow patches of extremes through time, and list these outbreaks, the largest first.

A region or a site keeps the outbreaks that reach it.

\b
  lesc events tasmax.nc -o events.csv -o events.html
  lesc events tasmax.nc --level 0.95 --region France --running 3 --running-stat min
"""
MOST_CLASSES = 8


@dataclass(frozen=True, eq=False, kw_only=True)
class EventsAnswer(RecordAnswer):
    """`table` has the rows of the `catalogue` that were asked for; an event is a row's label."""

    question = Question(
        *("events", "Catalogue of outbreaks", HELP, "lesc.event_catalogue"),
        options=CatalogueOptions,
        formats=("csv", "png", "pdf", "html"),
        is_quick=True,
    )

    catalogue: Catalogue
    table: pd.DataFrame

    @classmethod
    def ask(cls, opened: Opened, progress: Progress) -> Self:
        study, overlap = opened.study, vars(opened.spec.options)["overlap"]
        catalogue = catalogue_of(study, opened.method, overlap, progress)
        table = events_reaching(catalogue, opened.coverage, opened.cell)
        about = xr.Dataset(attrs=table.attrs)
        return cls.of(opened, about, study=study, catalogue=catalogue, table=table)

    def story(self) -> Story:
        filters = {"the region": self.spec.region, "the site": self.cell}
        reaching = " and ".join(name for name, given in filters.items() if given)
        table = self.table.sort_index()
        return durations.catalogue_story(table, len(self.large), self.result, reaching)

    def layers(self) -> list[Layer]:
        """The largest outbreak at its peak, and the area that it swept."""
        if self.table.empty:
            return [self.record.threshold_layer()]
        event = int(self.table.index.min())
        peak = int(self.catalogue.spans[event, 1])
        outlines = [self.outline(event, peak, "the largest outbreak")]
        at_peak = replace(self.record.frame(peak, None).layer, outlines=outlines)
        return [at_peak, self.swept_layer(event)]

    def tables(self) -> list[Table]:
        rows = [(str(event + 1), *cells) for event, *cells in self.rows(10)]
        return [Table([("Rank", *self.headings.values()), *rows])]

    def frame(self) -> pd.DataFrame:
        """One row for each event; `event` is its rank in the whole catalogue."""
        table = self.table
        rows = table.assign(**{n: dates.as_column(table[n]) for n in ("start", "end", "peak_date")})
        rows.insert(0, "event", table.index + 1)
        return rows.assign(
            area_units=durations.area_unit(self.result),
            value_units=titles.subject_in(self.result).units,
            overlap=table.attrs["overlap"],
        )

    @property
    def large(self) -> pd.DataFrame:
        """The rows that are worth a look. Most others are a few cells on one step."""
        whole = self.study.grid.cell_area[self.study.domain].sum()
        return self.table[self.table["peak_area"] >= durations.LARGE_SHARE * whole * (1 - 1e-6)]

    @property
    def headings(self) -> dict[str, str]:
        """Those of `rows`, by the table's columns."""
        unit = durations.area_unit(self.result)
        value = "Lowest" if self.method.tail == "lower" else "Highest"
        return {
            "start": "When",
            "steps": self.step.capitalize(),
            "peak_area": f"Peak {unit}",
            "swept_area": f"Swept {unit}",
            "extreme_value": "Joint rank" if "lesc_joint" in self.result.attrs else value,
            "cut_off": "Cut off by",
        }

    def rows(self, count: int) -> list[tuple]:
        """The first events, each followed by its cells of text."""
        subject = titles.subject_in(self.result)
        return [
            (
                event.Index,
                dates.when(event.start, event.end, self.step),
                str(event.steps),
                durations.area_number(event.peak_area),
                durations.area_number(event.swept_area),
                labels.value_text(event.extreme_value, subject),
                durations.cut_label(event),
            )
            for event in self.table[:count].itertuples()
        ]

    def span(self, event: int) -> tuple[int, int]:
        first, _, last = self.catalogue.spans[event].tolist()
        return first, last

    def outline(self, event: int, step: int, label: str) -> Outline:
        cells = self.catalogue.on_step(event, step)
        return Outline(*region_edge(cells, projection_of(self.georeference)), label)

    def swept_layer(self, event: int) -> Layer:
        counts = self.catalogue.swept(event)
        most = int(counts.max())
        shades = np.linspace(0.3, 1, most) * (colours.SHADES - 1)
        ramp = [colours.BLUES[int(shade)] for shade in shades]
        scale = colours.Scale((ORDINARY, *ramp), -0.5, most + 0.5, self.step)
        if most <= MOST_CLASSES:
            names = (dates.duration(n, self.step) for n in range(1, most + 1))
            scale = colours.classes({"not reached": ORDINARY} | dict(zip(names, ramp, strict=True)))
        area = durations.area_text(self.catalogue.table["swept_area"].iloc[event], self.result)
        return layers.plain_layer(
            np.where(self.study.domain, counts, np.nan),
            scale,
            f"Swept by the outbreak of {self.record.when(*self.span(event))}",
            f"{area} in all; darker places were in it for longer",
            self.coordinates,
        )
