"""What a coefficient is, and the registry that makes it available everywhere."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.metadata import entry_points

import numpy as np

from ..errors import OptionError
from ..excursions.sets import ExcursionSets
from ..execution.progress import Progress
from ..geometry import Grid

Estimator = Callable[[slice], tuple[np.ndarray, np.ndarray]]
"""For a slice of the sites: estimates (site, level) and replicates (site, level, replicate)."""


@dataclass(frozen=True, eq=False)
class Request:
    """The sites at which a coefficient is wanted, and how time is resampled.

    `cells` are row-major indices, `series` (site, step) their depths, and `counts`
    (step, replicate) says how often each replicate holds each step.
    """

    sets: ExcursionSets
    cells: np.ndarray
    series: np.ndarray
    alpha: float
    counts: np.ndarray

    @property
    def n_levels(self) -> int:
        return self.sets.levels.size

    @cached_property
    def levels_needed(self) -> np.ndarray:
        """For each step, the number of levels at which one of the sites has an event."""
        return self.series.max(axis=0)

    def blank(self, sites: slice) -> tuple[np.ndarray, np.ndarray]:
        """Estimates and replicates to fill in; NaN stands for no event."""
        shape = (len(self.cells[sites]), self.n_levels)
        return np.full(shape, np.nan), np.full((*shape, self.counts.shape[1]), np.nan, np.float32)


@dataclass(frozen=True, kw_only=True)
class Coefficient(ABC):
    """A local excursion-set coefficient: a distance computed from a site's events.

    `title` is its plain name and `meaning` one line for newcomers. `extension` marks those that
    the paper does not define. Raise `version` when the values change, to retire cached results.
    `bytes_per_event` is what it holds for each event and level of the sites requested.
    """

    name: str
    title: str
    meaning: str
    symbol: str = "θ"
    uses_alpha: bool = True
    extension: bool = True
    version: int = 1
    sites_per_task: int = 128
    bytes_per_event: int = 16

    def works_in_bands(self, grid: Grid) -> bool:
        """Whether a band of rows costs little more than its share of the whole map."""
        return False

    @abstractmethod
    def estimator(self, request: Request, progress: Progress) -> Estimator:
        """Do the work that the sites share; the function returned is called from many threads."""


_registry: dict[str, Coefficient] = {}


def register_coefficient(coefficient: Coefficient) -> Coefficient:
    """Give a coefficient maps, intervals, β and a place in the command line and dashboard."""
    if not re.fullmatch(r"[a-z][a-z0-9_]*", coefficient.name):
        raise OptionError(
            f"A coefficient's name has small letters, digits and _, unlike {coefficient.name!r}."
        )
    if _registry.setdefault(coefficient.name, coefficient) != coefficient:
        raise OptionError(f"A coefficient named {coefficient.name!r} exists; choose another name.")
    return coefficient


@cache
def _load_plugins() -> None:
    for plugin in entry_points(group="lesc.coefficients"):
        register_coefficient(plugin.load())


def registered_coefficients() -> dict[str, Coefficient]:
    """Every coefficient by name, with those of installed plug-ins."""
    _load_plugins()
    return dict(_registry)


def coefficient_named(name: str) -> Coefficient:
    known = registered_coefficients()
    if name not in known:
        raise OptionError(f"There is no coefficient {name!r}; choose from {', '.join(known)}.")
    return known[name]
