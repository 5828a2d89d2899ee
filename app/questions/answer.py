"""What a question declares, and what its answer offers to every screen, file and slide."""

import json
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from importlib.metadata import version
from inspect import signature
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr

import lesc_core as lesc
from lesc_core import Method, OptionError, Selection
from lesc_core.execution.progress import Progress
from lesc_core.geometry.georeference import Georeference
from lesc_core.notation import degree_span
from lesc_core.opening import Suggestion
from lesc_core.options import Options, as_text, year_span
from lesc_core.reading.notes import notes_of
from lesc_core.results import PAPER
from lesc_core.spec import Input, Spec

from ..plots.colours import Limits
from ..plots.dots import Dots
from ..plots.maps import Bars, Cell, Layer
from ..plots.scaling import Series
from ..wording import durations, labels, titles
from ..wording.story import Story, Table
from . import places
from .loader import Opened

EXPORT_FORMAT_VERSION = 1
NO_RASTER = ("netcdf", "csv", "png", "pdf", "html")


@dataclass(frozen=True)
class Question:
    """All from which a question's command, link parameters, downloads and recipe follow.

    Parameters
    ----------
    command, label, help
        Its name in `QUESTIONS`, what the page calls it, and the command's help with examples.
    function
        The library's function that gives the same result. Its signature says which options of
        `Method` the question uses, with what defaults, and whether it takes a region and weights.
    main_map
        The result's variable that has a value on each cell of the domain.
    options
        Its own group of options.
    formats
        Those of `exports.FORMATS` that it has, if not all.
    is_quick
        Whether it takes about a second, and so need not queue behind maps.
    """

    command: str
    label: str
    help: str
    function: str
    main_map: str = ""
    options: type[Options] | None = None
    formats: tuple[str, ...] = ("netcdf", "geotiff", "csv", "png", "pdf", "html")
    is_quick: bool = False

    @cached_property
    def _keywords(self) -> dict[str, Any]:
        parameters = signature(getattr(lesc, self.function.removeprefix("lesc."))).parameters
        return {name: one.default for name, one in parameters.items()}

    @property
    def method(self) -> list[str]:
        return [name for name in Method.names() if name in self._keywords]

    @property
    def inputs(self) -> list[str]:
        return [name for name in ("region", "weights") if name in self._keywords]

    @property
    def defaults(self) -> dict[str, Any]:
        """Those that are not the defaults of `Method`."""
        return Method(**{name: self._keywords[name] for name in self.method}).changed()


@dataclass(frozen=True)
class Call:
    """One step of a recipe: a command, and the function that leaves the same in `name`.

    `flags` and `keywords` are what each takes besides the spec's inputs and the method.
    """

    command: str
    function: str
    flags: Mapping[str, Any]
    keywords: Mapping[str, Any]
    name: str = "result"


@dataclass(frozen=True, eq=False)
class Answer(ABC):
    """A subclass gives `question`, `ask`, `story` and `layers`; all else has a default.

    `cell` is the site, if there is one, and `place` the name that it was given by. `advice` is
    preparation that would change the answer, and `limits` fix colour scales, by their variable.
    """

    question: ClassVar[Question]
    sides: ClassVar[tuple[str, ...]] = ("",)  # The suffixes of its variables and attributes.

    spec: Spec
    result: xr.Dataset
    georeference: Georeference
    step: str = "days"
    cell: Cell | None = None
    place: str | None = None
    advice: tuple[Suggestion, ...] = ()
    limits: Mapping[str, Limits | None] = field(default_factory=dict)

    @classmethod
    @abstractmethod
    def ask(cls, opened: Opened, progress: Progress) -> Self:
        """Compute the answer, and return it through `of`."""

    @abstractmethod
    def story(self) -> Story:
        """The whole answer in words, made from the result and never from what was typed."""

    @abstractmethod
    def layers(self) -> list[Layer]:
        """Its maps, the main one first."""

    @classmethod
    def of(cls, opened: Opened, result: xr.Dataset, **more: Any) -> Self:
        where, step = opened.study.grid.georeference, labels.step_name(opened.study.field)
        return cls(opened.spec, result, where, step, opened.cell, opened.place, **more)

    @classmethod
    def workload(cls, opened: Opened) -> tuple[bool, Method]:
        """For a server's queue and limits: whether it is quick, and a method that is as heavy."""
        return cls.question.is_quick, opened.method

    def made_ready(self) -> Self:
        """Do now, in a worker, whatever slow work drawing would otherwise do on the page."""
        return self

    def site_story(self) -> Story | None:
        return None

    def tables(self) -> list[Table]:
        """For the terminal and the report."""
        return []

    def site_tables(self) -> list[Table]:
        """For the report."""
        return []

    def chart(self) -> list[Series] | Bars | tuple[Bars, ...] | Dots | None:
        """What a figure has besides its maps: the site's sizes against rarity, or bars."""
        return None

    def caption(self) -> str:
        """What a figure's reader must know of the method."""
        return ""

    def dataset(self) -> xr.Dataset:
        """The numbers of a NetCDF or GeoTIFF file."""
        return self.result

    def frame(self) -> pd.DataFrame:
        """The rows of a CSV file: each cell of the domain, with its value in each map."""
        where, domain = self.georeference, self.domain
        rows, columns = np.nonzero(domain)
        table = pd.DataFrame({"row": rows, "col": columns})
        if where.lon is not None and where.lat is not None:
            table["lon"] = ((where.lon[domain] + 180) % 360 - 180).round(6)
            table["lat"] = where.lat[domain].round(6)
        if where.kind not in ("geographic", "curvilinear"):
            table["x"], table["y"] = where.x[columns], where.y[rows]
        return table.assign(**{name: one.values[domain] for name, one in self.maps.items()})

    def calls(self) -> list[Call]:
        """The steps that give the same numbers again."""
        own = self.spec.options.changed() if self.spec.options else {}
        flags, keywords = dict(own), dict(own)
        if self.cell is not None:
            flags["cell"] = self.cell
            if "region" in self.question.inputs:  # Such a result is no map, so the site is in it.
                keywords["site"] = places.position_of(self.georeference, self.cell)
        return [Call(self.question.command, self.question.function, flags, keywords)]

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(map(str, self.result[self.question.main_map].dims))

    @property
    def domain(self) -> np.ndarray:
        return self.result[self.question.main_map].notnull().values

    @property
    def maps(self) -> dict[str, xr.DataArray]:
        return {str(name): one for name, one in self.dataset().items() if one.dims == self.dims}

    @property
    def whole_map(self) -> dict[str, float]:
        """Its single numbers, for formats that hold only maps or rows."""
        numbers = self.dataset().drop_vars("crs", errors="ignore")
        return {str(name): float(one) for name, one in numbers.items() if not one.ndim}

    @property
    def method(self) -> Method:
        return labels.method_of(self.result)

    @property
    def topic(self) -> str:
        """What ends the names of its files."""
        return self.question.command

    @property
    def name_parts(self) -> list[str]:
        """What begins the names of its files: the data, the years and the region."""
        subject = titles.subject_in(self.result)
        is_named = titles.title(subject) not in self.heading or not subject.variable
        what = self.heading if is_named else titles.variable_name(subject)
        years = subject.years[:1] + subject.years[-1:]
        if labels.is_simulated(self.result) and "simulated" not in what[:40].lower():
            what = f"simulated {what}"
        return [what, year_span(years), _named(self.spec.region) or titles.region(subject)]

    @property
    def events(self) -> str:
        """Such as "the hottest 1% of June–July days"."""
        return durations.extremes_label(self.result)

    @property
    def analysed(self) -> str:
        """The variable, season, years, region and preparation."""
        return titles.title(self.result)

    @property
    def dataset_name(self) -> str:
        return self._labelled(self.spec.title or self.joined("lesc_source"))

    @property
    def heading(self) -> str:
        """The title that was given, unless that is only a file's name; else what was analysed."""
        name, sources = Path(self.spec.title).name, (*self.spec.files, self.joined("lesc_source"))
        text = "" if "." in name and name in sources else self.spec.title
        return self._labelled(text or titles.title(self.result) or self.dataset_name)

    @property
    def subheading(self) -> str:
        other = self.dataset_name if self.analysed in self.heading else self.analysed
        return " · ".join(filter(None, [other, self.events_with_frequency]))

    @property
    def events_with_frequency(self) -> str:
        return self.events

    @property
    def site_name(self) -> str:
        assert self.cell is not None
        return self.place or self.coordinates(self.cell)

    @property
    def credit(self) -> str:
        data = self.joined("lesc_credit") or self.joined("lesc_source")
        parts = [f"Data: {data.rstrip('.')}."] if data else []
        return " ".join([*parts, f"Method: {PAPER}. Computed with LESC {version('lesc')}."])

    @property
    def notes(self) -> list[str]:
        return notes_of(self.result.attrs)

    def coordinates(self, cell: Cell) -> str:
        return places.coordinates_of(self.georeference, cell)

    def of_side(self, label: str, side: str) -> str:
        """The label of one side's numbers."""
        return label

    def joined(self, attribute: str) -> str:
        """The distinct values of an attribute that each side of a comparison may have."""
        attrs = self.result.attrs
        values = (attrs.get(attribute + side) for side in ("_a", "_b"))
        return str(attrs.get(attribute) or "; ".join(dict.fromkeys(map(str, filter(None, values)))))

    def recorded(self, attribute: str) -> dict[str, str]:
        """The options in an attribute such as lesc_selection."""
        return json.loads(self.result.attrs.get(attribute) or "{}")

    def provenance(self) -> dict[str, str]:
        """The result's attributes as text, for formats that hold nothing else."""
        return {name: str(value) for name, value in self.result.attrs.items()} | {
            "title": self.heading,
            "lesc_analysed": self.analysed,
            "references": PAPER,
            "lesc_version": version("lesc"),
            "lesc_export_version": str(EXPORT_FORMAT_VERSION),
        }

    def _labelled(self, text: str) -> str:
        return labels.labelled(text or self.question.label, labels.is_simulated(self.result))


def _named(region: Input | str | tuple[str, ...] | None) -> str:
    """A spec's region in a few words: its district or file, its bounds, or its countries."""
    if isinstance(region, Input):
        return region.name or Path(region.files[0]).stem
    text = as_text(region or "")
    try:
        west, south, east, north = Selection().replace(box=text).box or ()
    except OptionError:
        return text
    return f"{degree_span(south, north, 'NS')} and {degree_span(west, east, 'EW')}"
