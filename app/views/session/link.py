"""The page's address, which holds the whole view."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

from lesc_core import LescError, Method, definition_named, notation, registered_coefficients
from lesc_core.options import Options, as_text, choice, finite, option, several, switch
from lesc_core.preparing.partner import Partner
from lesc_core.reading import Selection
from lesc_core.smoothing import Smoothing
from lesc_core.spec import AnalysisSpec

from ...questions import QUESTIONS, answer_class

if TYPE_CHECKING:
    from ...server.catalogue import Entry
    from ...server.visit import Visit

LINK_VERSION = "1"
MAX_PINS = 5
QUANTITIES = ("estimate", "lower", "upper", "width")


def _numbers(count: int) -> Callable[[Any], tuple[float, ...]]:
    def convert(value: Any) -> tuple[float, ...]:
        if len(numbers := several(finite)(value)) != count:
            raise ValueError(value)
        return numbers

    return convert


def _limits(value: Any) -> tuple[float, ...]:
    low, high = _numbers(2)(value)
    if not -1e12 < low < high < 1e12 or high - low < 1e-9:
        raise ValueError(value)
    return low, high


def _zoom(value: Any) -> tuple[float, ...]:
    zoom = _numbers(4)(value)
    if not all(1e-9 < side < 1e12 for side in zoom[2:]):
        raise ValueError(value)
    return zoom


def _pins(value: Any) -> tuple[float, ...]:
    if len(numbers := several(finite)(value)) % 2 or len(numbers) > 2 * MAX_PINS:
        raise ValueError(value)
    return numbers


@dataclass(frozen=True)
class View(Options):
    """How results are looked at. A position is longitude and latitude, or x and y without them."""

    screen: str = option("maps", str, "a screen's name", "The open screen.")
    theme: str | None = choice(None, ("default", "dark"), "Light or dark; if unset, the system's.")
    site: tuple[float, float] | None = option(
        None,
        lambda value: _numbers(2)(notation.position(value)),
        "two numbers, such as 2.35, 48.85, or such as 48.85° N, 2.35° E",
        "The site's position.",
    )
    pins: tuple[float, ...] | None = option(
        None, _pins, f"the positions of up to {MAX_PINS} sites", "Pinned sites."
    )
    zoom: tuple[float, ...] | None = option(
        None, _zoom, "a position, a width and a height", "The middle and size of the maps' view."
    )
    show_theta: str = choice("estimate", QUANTITIES, "What the θ map shows.")
    show_beta: str = choice("estimate", QUANTITIES, "What the β map shows.")
    theta_limits: tuple[float, float] | None = option(
        None, _limits, "two rising numbers, such as 100, 400", "Locked colour limits of θ."
    )
    beta_limits: tuple[float, float] | None = option(
        None, _limits, "two rising numbers, such as -1, 1", "Locked colour limits of β."
    )
    joint: bool = switch("Map what is extreme with the site.")
    outline: bool = switch("Outline an event as large as the site's footprint.", default=True)
    export: str = choice("map", tuple(QUESTIONS), "The answer that Export offers.")


@dataclass(frozen=True)
class Inputs(Partner):
    """Choices that the library takes as arrays or as another function; maps are `dataset:name`."""

    smooth: bool = switch("Smooth the maps in space.", phrase="on")
    covariates: tuple[str, ...] | None = option(
        None,
        several(str),
        "a list of maps",
        "Maps that help to explain the smoothed range.",
        phrase=lambda maps: "with " + ", ".join(map_source(one)[1] for one in maps),
    )
    threshold_map: str | None = option(
        None,
        str,
        "a map's name",
        "A map of thresholds in the data's units, one for each cell.",
        phrase=lambda source: f"thresholds from {map_source(source)[1]}",
    )
    joint_dataset: str | None = option(
        None,
        str,
        "a dataset's id",
        "The dataset of the second variable, on the same grid.",
        phrase="with another dataset",
    )
    first_tail: str = choice("upper", ("upper", "lower"), "The first variable's tail, when joint.")

    @property
    def is_joint(self) -> bool:
        return bool(self.joint_variable or self.joint_dataset)

    @property
    def joint(self) -> dict[str, Any]:
        """The options of joint extremes that are set, if they are asked for."""
        changed = self.changed() if self.is_joint else {}
        return {name: changed[name] for name in changed if name.startswith(("joint_", "first_"))}


def map_source(text: str) -> tuple[str, str]:
    """The dataset and the name of a map in `Inputs`."""
    dataset, _, name = text.partition(":")
    return dataset, name


@dataclass(frozen=True)
class Link:
    """Everything that decides what the page shows. `extras` are named `screen.option`."""

    entry: Entry
    selection: Selection
    method: Method
    inputs: Inputs = field(default_factory=Inputs)
    smoothing: Smoothing = field(default_factory=Smoothing)
    view: View = field(default_factory=View)
    extras: Mapping[str, str] = field(default_factory=dict)

    def to_query(self) -> dict[str, str]:
        query = {
            "v": LINK_VERSION,
            **AnalysisSpec(self.entry.id, self.selection, self.method).to_text(),
        }
        for group in (self.inputs, self.smoothing, self.view):
            query |= group.to_text()
        return query | dict(self.extras)


class ListedScreen(Protocol):
    def load_options(self) -> type[Options] | None: ...


def read_link(visit: Visit, screens: Mapping[str, ListedScreen]) -> tuple[Link, list[str]]:
    """As much of the visit's link as is usable, and a sentence on each part that is not."""
    query = {name: text for name, text in visit.query.items() if not name.startswith("bokeh-")}
    entry, faults = visit.default, []
    default = Link(entry, entry.selection, entry.method)
    if (version := query.pop("v", None)) not in (None, LINK_VERSION):
        return default, [
            f"It has version {version!r} and this LESC reads version {LINK_VERSION}; "
            "open it with the LESC that made it."
        ]
    try:
        entry = visit.dataset(query.pop("dataset", entry.id))
        if name := query.pop("definition", ""):  # It stands for the options that the page writes.
            options = definition_named(name).options
            query = {k: as_text(v) for k, v in options.items() if v is not None} | query
    except LescError as error:
        faults.append(str(error))
    is_of_missing_data = bool(faults)
    # The page's own links are complete; one typed by hand adds to the dataset's presets.
    link = Link(
        entry,
        read_options(Selection() if version else entry.selection, query, faults),
        read_options(Method() if version else entry.method, query, faults),
        read_options(Inputs(), query, faults),
        read_options(Smoothing(), query, faults),
        read_options(View(), query, faults),
        _read_extras(screens, query, faults),
    )
    faults += [f"There is no setting {name!r}." for name in query]
    if link.view.screen not in screens:
        faults.append(f"There is no screen {link.view.screen!r}; use {', '.join(screens)}.")
        link = dataclasses.replace(link, view=link.view.replace(screen=View().screen))
    if (name := link.method.coefficient) not in (known := registered_coefficients()):
        faults.append(f"There is no coefficient {name!r}; use {', '.join(known)}.")
        link = dataclasses.replace(link, method=link.method.replace(coefficient="theta5"))
    return default if is_of_missing_data else link, faults


def _read_extras(
    screens: Mapping[str, ListedScreen], query: dict[str, str], faults: list[str]
) -> dict[str, str]:
    """The parameters of every screen, open or not, and of questions that have no screen."""
    extras: dict[str, str] = {}
    for owner in dict.fromkeys(name.rpartition(".")[0] for name in query):
        if owner in screens:
            group = screens[owner].load_options()
        else:
            group = answer_class(owner).question.options if owner in QUESTIONS else None
        if group:
            options = read_options(group(), query, faults, f"{owner}.")
            extras |= {f"{owner}.{name}": text for name, text in options.to_text().items()}
    return extras


def read_options[Group: Options](
    base: Group, query: dict[str, str], faults: list[str], prefix: str = ""
) -> Group:
    """Take the group's parameters out of `query`; an unusable one is reported and skipped."""
    given = {name: query.pop(prefix + name) for name in base.names() if prefix + name in query}
    try:
        return base.replace(**given)
    except LescError:
        for name, text in given.items():
            try:
                base = base.replace(**{name: text})
            except LescError as error:
                faults.append(str(error))
        return base
