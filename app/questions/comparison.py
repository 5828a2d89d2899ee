"""How the extremes of two datasets, or of two periods of one, differ."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from lesc_core import Comparison, Method
from lesc_core.execution.progress import Progress
from lesc_core.options import Options, one_of, option, year_span

from ..plots import comparison as maps
from ..plots.maps import Cell, Layer
from ..plots.projection import projection_of
from ..plots.scaling import Series
from ..wording import comparisons, labels, titles, units
from ..wording.story import KeyFigure, Story, Table
from . import places
from .answer import Call, Question
from .loader import Opened
from .size.answer import SizeAnswer
from .size.site import Site, at_cell

HELP = """Compare two datasets, or two periods of one: the ratio of θ (B / A) and difference of β.

Both are analysed on their common domain and the coarser grid, smoothed and rounded alike. A
flag under Data applies to both sides; with -a or -b at its end it applies to one, as in --var-a
or --years-b. Two different quantities are compared only if both variables are named.
If only one side of one record is given years, the other gets the longest period left.

\b
  lesc compare observed.nc model.nc --var-a tx --var-b tasmax -o model_error.nc
  lesc compare tasmax.nc --years-a 1961-1990 --years-b 1991-2020 -o change.html
  lesc compare historical.nc future.nc --thresholds-from a -o future.html
"""
LETTERS = ("A", "B")
PIXELS = 720


@dataclass(frozen=True)
class ComparisonOptions(Options):
    thresholds_from: str = option(
        "own",
        lambda value: one_of(*comparisons.questions())(str(value).lower()),
        "'own' or 'a'",
        "Each side's own thresholds compare the shape of extremes; A's show what becomes of them.",
    )


@dataclass(frozen=True, eq=False)
class ComparisonAnswer(SizeAnswer):
    question = Question("compare", "Comparison", HELP, "lesc.compare", "theta_a", ComparisonOptions)
    sides = maps.SIDES

    comparison: Comparison | None = None

    @classmethod
    def ask(cls, opened: Opened, progress: Progress) -> Self:
        assert opened.comparison is not None
        result = opened.comparison.map(opened.method, progress, **vars(opened.spec.options))
        answer = cls.of(opened, result, comparison=opened.comparison)
        return answer.at(opened.cell) if opened.cell else answer

    @classmethod
    def workload(cls, opened: Opened) -> tuple[bool, Method]:
        assert opened.comparison is not None
        method, thresholds_from = opened.method, vars(opened.spec.options)["thresholds_from"]
        is_ready = opened.comparison.is_ready(method, thresholds_from)
        if thresholds_from == "a" and not method.thresholds:
            # A warmer B has far more events at A's thresholds than at its own.
            levels = np.linspace(0.4, 0.8, len(method.fit_levels or range(10)))
            method = method.replace(fit_levels=levels)
        # A difference needs all replicates, as percentiles do.
        return is_ready, method.replace(interval="percentile")

    def made_ready(self) -> Self:
        projection_of(self.georeference).overview(PIXELS)
        return self

    def at(self, cell: Cell) -> Self:
        """The same comparison with its site at this cell of the common grid."""
        assert self.comparison is not None
        first = second = None
        if labels.has_fit(self.result):
            first, second = self.comparison.curves(self.method, cell, None, self.thresholds_from)
        result, name = (
            at_cell(self.result, self.georeference, cell),
            places.name_of(self.georeference, cell),
        )
        return replace(self, cell=cell, site=Site(cell, name, result, first, curve_b=second))

    def story(self, names: tuple[str, str] | None = None) -> Story:
        names = names or self.short_names
        result, title = self.result, self._title(names)
        said, figures = comparisons.verdict(result, names, self.step), []
        for name, measure in (("theta", self.topic), ("footprint", "footprint")):
            if np.isfinite(result.get(f"{name}_ratio_overall", np.nan)):
                ratio, interval = comparisons.difference_figure(result, f"{name}_ratio_overall")
                label = f"{labels.measure_label(measure)}, {names[1]} against {names[0]}"
                figures += [KeyFigure(f"{ratio}×", label, labels.interval_label(result, interval))]
        told = figures, [said.evidence], [said.caution], said.more
        return Story(title, f"{said.headline}.", *told, heading=said.headline)

    def site_story(self, names: tuple[str, str] | None = None) -> Story | None:
        if self.site is None:
            return None
        names = names or self.short_names
        headline, *details = comparisons.comparison_sentences(self.site.result, names, self.step)
        return Story(self._title(names), headline, details=details)

    def layers(self) -> list[Layer]:
        return self.screen_layers()

    def screen_layers(
        self, name: str = "theta", quantity: str = "estimate", change: str | None = None
    ) -> list[Layer]:
        """A and B's "theta" or "beta", the ratio of θ, and a second kind of `change`."""
        result, step, place, names = self.result, self.step, self.coordinates, self.given_names
        headings, limits = self.headings, self.limits.get(name)
        return [
            *maps.side_layers(result, name, quantity, headings, step, place, limits, names[0]),
            maps.difference_layer(result, "theta_ratio", quantity, names, place),
            maps.change_layer(result, change, quantity, names, step, place),
        ]

    def chart(self, names: tuple[str, str] | None = None) -> list[Series] | None:
        if (site := self.site) is None or not (names or labels.has_fit(site.result)):
            return None
        return maps.both_series(site.result, names or self.names, (site.curve, site.curve_b))

    def tables(self) -> list[Table]:
        return [Table(comparisons.whole_map_rows(self.result, self.short_names)), *super().tables()]

    def summarised(self) -> dict[str, tuple[str, xr.DataArray]]:
        result, size = self.result, labels.in_mid_sentence(labels.measure_label(self.topic))
        shown = {
            f"Ratio of the {size}": (
                "theta_ratio",
                comparisons.ratios_shown(result, "theta_ratio"),
                "",
            ),
            "Difference in β": ("beta_difference", result["beta_difference"].values, ""),
        }
        if "frequency_ratio" in result:
            shift = units.shown(result["threshold_change"], titles.subject_in(result, "_a"), True)
            often = "frequency_ratio", result["frequency_ratio"].values, ""
            shown["Shift of the threshold"] = "threshold_change", *shift
            shown[comparisons.frequency_label(self.short_names[0])] = often
        return super().summarised() | {
            label: (name, xr.DataArray(values, attrs={"units": unit}))
            for label, (name, values, unit) in shown.items()
        }

    def frame(self) -> pd.DataFrame:
        return super().frame().assign(thresholds_from=self.thresholds_from, **self.whole_map)

    def calls(self) -> list[Call]:
        own = ComparisonOptions(self.thresholds_from).changed()
        paired = self.result.attrs["paired"] == "true"
        flags = own | {"paired" if paired else "independent": True}
        return [Call("compare", self.question.function, flags, {"paired": paired} | own)]

    @property
    def thresholds_from(self) -> str:
        return self.result.attrs.get("thresholds_from", "own")

    @property
    def names(self) -> tuple[str, str]:
        """Those that were given, or else what tells the sides apart as they were analysed."""
        if (second := self.spec.second) is None:
            return LETTERS
        if all(second.names):
            return second.names
        sources = [
            one.title or "".join(Path(name).name for name in one.files[:1])
            for one in (self.spec.data, second.data)
        ]
        chosen = zip((self.spec.selection, second.selection), self._years, strict=True)
        a, b = labels.side_names(
            sources, [one.replace(years=years or None, trend_years=None) for one, years in chosen]
        )
        return second.names[0] or a, second.names[1] or b

    @property
    def given_names(self) -> tuple[str, str]:
        """What the user calls the sides, or else their letters."""
        return self.spec.second.called if self.spec.second else LETTERS

    @property
    def short_names(self) -> tuple[str, str]:
        """What sentences call the sides; `analysed` says which is which."""
        short = comparisons.in_sentences(self.names)
        return self.given_names if short == LETTERS else short

    @property
    def names_with_years(self) -> tuple[str, str]:
        """With each side's years, where those differ and its name does not say them."""
        spans = [year_span(years) if years else "" for years in self._years]
        if not all(spans) or spans[0] == spans[1]:
            return self.names
        a, b = (
            name if name.startswith(span) else f"{span} · {name}"
            for span, name in zip(spans, self.names, strict=True)
        )
        return a, b

    @property
    def name_parts(self) -> list[str]:
        what, _, region = super().name_parts
        sides = (Path(name).stem if name in self.spec.files else name for name in self.names)
        return [what, region, next(sides), "vs", next(sides)]

    @property
    def analysed(self) -> str:
        names = self.names
        if self.short_names != names:
            names = self._with_letters(names, ", ")
        named = zip(names, self.sides, strict=True)
        return " · ".join(f"{name}: {titles.title(self.result, side)}" for name, side in named)

    @property
    def dataset_name(self) -> str:
        source, both = self.joined("lesc_source"), " and ".join(self.names)
        is_one = source and source == self.result.attrs.get("lesc_source_a")
        return self._labelled(self.spec.title or (f"{source}: {both}" if is_one else both))

    @property
    def events(self) -> str:
        return comparisons.compared_events(self.result, self.short_names, self.step)

    events_with_frequency = events

    def of_side(self, label: str, side: str) -> str:
        return f"{label}, {self.names[self.sides.index(side)]}"

    @property
    def _years(self) -> list[tuple]:
        """Each side's first and last year with data; empty without dates."""
        years = (titles.subject_in(self.result, side).years for side in self.sides)
        return [one[:1] + one[-1:] for one in years]

    def _title(self, names: tuple[str, str]) -> str:
        return comparisons.questions(names[0])[self.thresholds_from]

    @property
    def headings(self) -> tuple[str, str]:
        return self._with_letters(self.names_with_years, ": ")

    def _with_letters(self, names: tuple[str, str], joint: str) -> tuple[str, str]:
        """A side that sentences call by its letter has that before its name."""
        a, b = (
            f"{letter}{joint}{name}" if called == letter else name
            for letter, called, name in zip(LETTERS, self.given_names, names, strict=True)
        )
        return a, b
