"""Everything that decides an answer, in the same form from a command line or a link."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from . import notation
from .errors import OptionError, SiteError
from .geometry.geography import cities_called
from .method import Method
from .options import Options, finite, option, several, whole
from .overlays.given import split_name
from .preparing.partner import Partner
from .reading import Selection
from .study import Study

WAYS = "--lon and --lat, --city, --x and --y, or --cell"
LONGEST_NAME = 30  # Of a comparison's side, for it to stand in sentences.


@dataclass(frozen=True)
class AnalysisSpec:
    """Everything that decides one analysis.

    Parameters
    ----------
    dataset
        Its name or id.
    selection
        What is read, and how it is prepared.
    method
        What is estimated.
    """

    dataset: str
    selection: Selection = field(default_factory=Selection)
    method: Method = field(default_factory=Method)

    def to_text(self) -> dict[str, str]:
        """The dataset and every option that differs from its default."""
        return {"dataset": self.dataset} | self.selection.to_text() | self.method.to_text()

    @classmethod
    def from_text(cls, values: Mapping[str, str]) -> AnalysisSpec:
        options = dict(values)
        if not (dataset := options.pop("dataset", "")):
            raise OptionError("The analysis names no dataset; add one.")
        selected = {name: options.pop(name) for name in Selection.names() if name in options}
        return cls(dataset, Selection.from_mapping(selected), Method.from_mapping(options))


def _cell(value: Any) -> tuple[int, int]:
    row, column = several(whole(0))(value)
    return row, column


@dataclass(frozen=True)
class SiteOptions(Options):
    """One way to name a site, or none."""

    lon: float | None = option(
        None,
        lambda value: finite(notation.degrees(value, "EW")),
        "a number, or such as 3.7° W",
        "Degrees east; negative for west.",
    )
    lat: float | None = option(
        None,
        lambda value: finite(notation.degrees(value, "NS")),
        "a number, or such as 40.4° N",
        "Degrees north; negative for south.",
    )
    city: str | None = option(None, str, "a name", "A city, such as Toulouse or 'Paris, France'.")
    x: float | None = option(None, finite, "a number", "Position on the grid's own x axis.")
    y: float | None = option(None, finite, "a number", "Position on the grid's own y axis.")
    cell: tuple[int, int] | None = option(
        None, _cell, "a row and a column, such as 12,30", "Row and column, counted from 0."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if set(self.changed()) not in (set(), {"lon", "lat"}, {"city"}, {"x", "y"}, {"cell"}):
            raise OptionError(f"The site is incomplete or given twice; give one of {WAYS}.")

    def locate(self, study: Study) -> tuple[tuple[int, int], str | None]:
        """The site's cell, and its name if it has one."""
        if self.city is None:
            return study.locate(**self.changed()), None
        if not (cities := cities_called(self.city)):
            raise SiteError(f"No listed city is called {self.city!r}; give --lon and --lat.")
        refusals = []
        for city in cities:
            try:
                return study.locate(lon=city.lon, lat=city.lat), city.label
            except SiteError as error:
                refusals.append(f"{city.label}: {error}")
        raise SiteError(refusals[0])


@dataclass(frozen=True)
class Input:
    """A dataset's `files` as a command names them, and the map or column `name` within them.

    A server knows it by `id` and `title`, and may read it with `presets`.
    """

    files: tuple[str, ...] = ()
    name: str = ""
    id: str = ""
    title: str = ""
    presets: Selection = field(default_factory=Selection)

    @classmethod
    def from_text(cls, text: str) -> Input:
        """From FILE[:NAME]."""
        path, name = split_name(text)
        return cls((path,), name or "")

    def __str__(self) -> str:
        return ":".join(filter(None, [*self.files[:1], self.name]))

    @property
    def key(self) -> str | tuple[str, ...]:
        """What a `Reader` is asked for."""
        return self.id or self.files


@dataclass(frozen=True)
class SecondSide:
    """What the data are compared with. `names` are those given to the sides, or empty."""

    data: Input
    selection: Selection = field(default_factory=Selection)
    names: tuple[str, str] = ("", "")
    paired: bool | None = None

    @property
    def called(self) -> tuple[str, str]:
        """The names that are short enough to stand in sentences, or else the sides' letters."""
        a, b = (name.strip() if len(name) <= LONGEST_NAME else "" for name in self.names)
        return a or "A", b or "B"


@dataclass(frozen=True)
class ModelInputs:
    """Many models, with one of the `selections` for each side that they have: a run to hold against
    the data, or a past and a future. The files of the `unsorted` say whose they are, and each of
    the `named` has an input for each side."""

    selections: tuple[Selection, ...]
    unsorted: tuple[Input, ...] = ()
    named: tuple[tuple[str, tuple[Input, ...]], ...] = ()
    paired: bool | None = None

    @property
    def inputs(self) -> list[Input]:
        return [*self.unsorted, *(side for _, sides in self.named for side in sides)]


@dataclass(frozen=True)
class Spec:
    """`options` are the question's own, and `title` is what figures call the data.

    With a second variable, from `joint_data` or else from `data`, the method's tail is the first
    variable's. A `region` is a file, countries or a box.
    """

    data: Input
    selection: Selection = field(default_factory=Selection)
    method: Method = field(default_factory=Method)
    options: Options | None = None
    site: SiteOptions = field(default_factory=SiteOptions)
    title: str = ""
    threshold_map: Input | None = None
    partner: Partner = field(default_factory=Partner)
    joint_data: Input | None = None
    covariates: tuple[Input, ...] = ()
    region: Input | str | tuple[str, ...] | None = None
    weights: Input | None = None
    second: SecondSide | None = None
    definition: str = ""  # The one that was named, whose options are set already.
    models: ModelInputs | None = None

    @property
    def is_joint(self) -> bool:
        return bool(self.partner.joint_variable or self.joint_data)

    @property
    def files(self) -> list[str]:
        """Every file that is read."""
        maps = self.threshold_map, self.region, self.weights, *self.covariates
        inputs = self.data, self.joint_data, self.second and self.second.data, *maps
        inputs += tuple(self.models.inputs if self.models else ())
        return [file for one in inputs if isinstance(one, Input) for file in one.files]

    def check(self) -> None:
        """Refuse inputs that do not go together."""
        if self.is_joint and (self.method.thresholds or self.threshold_map):
            raise OptionError("Joint extremes are set by a level, not by thresholds; drop those.")
        if self.models and self.is_joint:
            raise OptionError("Many models are compared in one variable; remove the second.")
        if (self.second or self.models) and self.threshold_map:
            raise OptionError("A threshold map belongs to one grid; remove it to compare.")
