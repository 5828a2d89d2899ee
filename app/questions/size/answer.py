"""The maps of θ and β, and optionally one site of them."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

import lesc_core as lesc
from lesc_core.execution.progress import Progress, part
from lesc_core.smoothing import Smoothing, smooth_study

from ...plots.comparison import one_side
from ...plots.layers import domain_of, result_layer, scale_of
from ...plots.maps import Layer
from ...plots.scaling import Series
from ...wording import footprints, labels, measures, sentences, trends
from ...wording.story import Rows, Story, Table
from ..answer import Answer, Call, Question
from ..loader import Opened
from .context import SizeContext, context_of
from .site import Site, chosen_site, estimate_rows, level_rows

HELP = """Map the size θ of extreme events and its scaling index β, with intervals.

Several files are joined along time.

\b
  lesc map tasmax.nc -o reach.nc
  lesc map tasmax_*.nc --season JJA --country Spain --coefficient theta2 -o a.tif -o a.pdf
  lesc map tasmax.nc --coefficient theta2 --smooth --covariate orog.nc -o smooth.nc
"""


def size_map(opened: Opened, progress: Progress) -> xr.Dataset:
    """Smoothed if the spec's options are those of `Smoothing`."""
    if isinstance(options := opened.spec.options, Smoothing):
        return smooth_study(opened.study, opened.method, options, opened.covariates, progress)
    return opened.study.map(opened.method, progress)


@dataclass(frozen=True, eq=False)
class SizeAnswer(Answer):
    question = Question("map", "Size of extremes", HELP, "lesc.estimate_map", "theta")

    site: Site | None = None
    context: SizeContext = field(default_factory=SizeContext)

    @classmethod
    def ask(cls, opened: Opened, progress: Progress) -> Self:
        result = size_map(opened, part(progress, 0, 0.7))
        site = opened.cell and chosen_site(opened, result, part(progress, 0.7, 0.75))
        context = context_of(opened.study, opened.method, None, part(progress, 0.75, 1))
        advice = opened.study.advice(opened.method)
        return cls.of(opened, result, site=site, advice=advice, context=context)

    def story(self) -> Story:
        story, context = sentences.map_story(self.result, self.step), self.context
        return replace(
            story,
            details=(
                trends.covariate_sentence(self.result),
                *story.details,
                context.spread_sentence(),
            ),
            cautions=(context.grid_caution(self.method), *story.cautions),
        )

    def site_story(self) -> Story | None:
        if (site := self.site) is None:
            return None
        spread = self.context.spread_sentence(site.cell)
        lead, *rest = footprints.site_paragraphs(
            site.result, site.footprint, self.step, self.place, spread
        )
        return Story(
            self.story().title, lead, sentences.site_figures(site.result, site.footprint), rest
        )

    def layers(self) -> list[Layer]:
        # One threshold gives no β, so the second map says how well θ is known.
        second = ("beta", "estimate") if labels.has_fit(self.result) else ("theta", "width")
        maps = []
        for name, quantity in (("theta", "estimate"), second):
            scale = scale_of(self.result, name, (quantity,), self.limits.get(name))
            maps.append(result_layer(self.result, name, quantity, scale, str, self.step))
        return maps

    def chart(self) -> list[Series] | None:
        site = self.site
        return (
            [Series("", site.result, site.curve)] if site and labels.has_fit(site.result) else None
        )

    def caption(self) -> str:
        method, coefficient = self.method, self.coefficient
        alpha = f" α = {method.alpha:g}." if coefficient.uses_alpha else ""
        said = [f"{labels.measure_label(coefficient.name)}: {coefficient.meaning}{alpha}"]
        if coefficient.extension:
            said.append("This coefficient is an extension, not one of the paper's five.")
        if labels.has_fit(self.result):
            said.append("β is positive where ground as rare as the site shrinks.")
        if "lesc_smoothing" in self.result.attrs:
            said.append("The maps are smoothed by additive quantile regression.")
        if method.n_boot:
            said.append(
                f"Intervals: {labels.percent(method.confidence)}, from {method.n_boot} replicates "
                "of a block bootstrap over time."
            )
        return " ".join(said)

    def tables(self) -> list[Table]:
        rows: Rows = [("Over the map", "10% of places below", "Median", "10% above", "Places")]
        for label, (name, values) in self.summarised().items():
            if (known := values.values[values.notnull().values]).size:
                deciles = np.quantile(known, (0.1, 0.5, 0.9), method="inverted_cdf")
                texts = [labels.with_units(labels.format_value(v, name), values) for v in deciles]
                rows.append((label, *texts, f"{known.size:,}"))
        return [Table(rows)]

    def summarised(self) -> dict[str, tuple[str, xr.DataArray]]:
        """The maps whose deciles are listed, by label: each one's name, and what is shown."""
        size = self.coefficient.title if labels.is_area(self.result) else self.coefficient.symbol
        return {
            self.of_side(label, side): (name, labels.sizes_shown(self.result, name + side))
            for name, label in (("theta", size), ("beta", "β"))
            for side in self.sides
        }

    def site_tables(self) -> list[Table]:
        assert self.site is not None
        tables = []
        for side in self.sides:
            site, title = one_side(self.site.result, side), self.of_side("Estimates", side)
            tables += [Table(estimate_rows(site, self.site.footprint), False, title)]
            tables += [Table(level_rows(site))]
        return tables

    def dataset(self) -> xr.Dataset:
        return measures.with_areas(self.result)

    def frame(self) -> pd.DataFrame:
        table = super().frame()
        for side in self.sides:
            flags = table[f"flags{side}"]
            names = {value: lesc.Flag(int(value)).name or "" for value in flags.unique()}
            table[f"flag_names{side}"] = flags.map(names).str.lower().str.replace("|", " ")
        table = table.assign(
            units=self.result[self.question.main_map].attrs.get("units", ""),
            coefficient=self.method.coefficient,
            events=self.events,
            variable=self.joined("variable"),
            dataset=self.dataset_name,
            confidence=self.method.confidence,
            format_version=None,
            analysed=self.analysed,
        )
        if labels.is_area(self.result):
            area = self.maps[f"area{self.sides[0]}"]
            table = table.assign(area_units=area.attrs["units"], theta_is=measures.RADIUS)
        return table

    def calls(self) -> list[Call]:
        if "lesc_smoothing" in self.result.attrs:
            options = Smoothing.from_mapping(self.recorded("lesc_smoothing")).changed()
            return [Call("map", "lesc.smooth_map", {"smooth": True} | options, options)]
        cell = {"cell": self.cell}
        site = [Call("site", "lesc.estimate_site", cell, cell, "site")] if self.cell else []
        return [Call("map", self.question.function, {}, {}), *site]

    @property
    def coefficient(self) -> lesc.Coefficient:
        return lesc.coefficient_named(self.method.coefficient)

    @property
    def topic(self) -> str:
        return self.method.coefficient

    @property
    def domain(self) -> np.ndarray:
        return domain_of(one_side(self.result, self.sides[0]))

    @property
    def events(self) -> str:
        return labels.events_label(self.result, self.step)

    @property
    def events_with_frequency(self) -> str:
        return labels.events_with_frequency(self.result, self.step)
