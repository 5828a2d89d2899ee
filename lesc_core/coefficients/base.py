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
from .site_events import count_entries, events_per_level

Estimator = Callable[[slice], tuple[np.ndarray, np.ndarray]]
"""For a slice of the sites: estimates (site, level) and replicates (site, level, replicate)."""


@dataclass(frozen=True, eq=False)
class SiteRequest:
    """The sites at which a coefficient is wanted, and how time is resampled.

    `cells` are row-major indices, `series` (site, step) their depths, and `counts`
    (step, replicate) says how often each replicate holds each step. `measured` holds the sites'
    `Coefficient.event_values`, where those were made ahead.
    """

    sets: ExcursionSets
    cells: np.ndarray
    series: np.ndarray
    alpha: float
    counts: np.ndarray
    measured: np.ndarray | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "series", np.ascontiguousarray(self.series))

    @property
    def n_levels(self) -> int:
        return self.sets.levels.size

    @cached_property
    def levels_needed(self) -> np.ndarray:
        """For each step, the number of levels at which one of the sites has an event."""
        return self.series.max(axis=0)

    @cached_property
    def n_events(self) -> np.ndarray:
        """The count of each site's events at each level, as (site, level)."""
        return events_per_level(self.series, self.n_levels)

    @cached_property
    def n_entries(self) -> np.ndarray:
        """The sum of each site's `n_events`, which on few steps is far quicker than they are."""
        return count_entries(self.series, 0, self.series.shape[1])

    def blank(self, sites: slice) -> tuple[np.ndarray, np.ndarray]:
        """Estimates and replicates to fill in; NaN stands for no event."""
        shape = (len(self.cells[sites]), self.n_levels)
        return np.full(shape, np.nan), np.full((*shape, self.counts.shape[1]), np.nan, np.float32)


@dataclass(frozen=True, kw_only=True)
class Coefficient(ABC):
    """A local excursion-set coefficient: a distance computed from a site's events.

    Parameters
    ----------
    name, symbol
        What programs and what people call it.
    title, meaning
        Its plain name, and one line for newcomers.
    question, use, caveat
        What it answers, when to choose it, and what it does not say. The first two are by default
        the title and the meaning.
    claim
        What a value says of a site's events, with the fields {size}, {extreme} (such as "unusually
        hot"), {alpha} and {kept}, which is 1 − α.
    is_area
        Its values are the radii of discs, and people are shown those discs' areas.
    from_site, is_regional
        Whether it is a distance from the site, and so drawn as a circle; and whether it sums over
        the whole domain.
    uses_alpha
        Whether `alpha` changes it.
    extension
        True unless the paper defines it.
    version
        Raise it when the values change, to retire cached results.
    sites_per_task, bytes_per_event
        The size of a batch, and the memory held for each event and level of the sites requested.
    is_smooth, on_lattice
        For calibrated intervals: whether it is a ratio of sums over events, and whether it is a
        distance between two cell centres.
    sites_per_band
        If it `works_in_bands`, how many sites in memory are measured together; by default 4096.

    References
    ----------
    Cotsakis, Di Bernardino and Opitz, Assessing the size of spatial extreme events using local
    coefficients based on excursion sets, arXiv:2310.09075.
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
    is_smooth: bool = False
    on_lattice: bool = False
    sites_per_band: int | None = None
    question: str = ""
    use: str = ""
    caveat: str = ""
    claim: str = ""
    is_area: bool = False
    from_site: bool = False
    is_regional: bool = False

    def works_in_bands(self, grid: Grid) -> bool:
        """Whether a band of rows costs little more than its share of the whole map."""
        return False

    def in_order(self, cells: np.ndarray, grid: Grid) -> np.ndarray:
        """The cells in the order that makes the best batches."""
        return cells

    def arranged(self, sets: ExcursionSets, progress: Progress) -> ExcursionSets:
        """A chunked field's sets in another form, if all bands of sites read that one instead."""
        return sets

    def event_values(self, request: SiteRequest, progress: Progress) -> np.ndarray | None:
        """The values of the one `measure_events` that `estimator` makes, if it makes one.

        A chunked field is then measured once for all sites, and not again for each band of them.
        """
        return None

    def cut_off(self, request: SiteRequest) -> np.ndarray:
        """The sites whose value the edge of the data limits, however small that value is."""
        return np.zeros(request.cells.size, bool)

    def clear_of_edge(self, request: SiteRequest) -> np.ndarray:
        """The sites that would not be `cut_off` if coasts did not count as an edge."""
        return np.zeros(request.cells.size, bool)

    def limit(self, sets: ExcursionSets, cells: np.ndarray) -> np.ndarray:
        """The largest value that the domain can show at each of these cells."""
        return np.full(cells.size, np.inf)

    @abstractmethod
    def estimator(self, request: SiteRequest, progress: Progress) -> Estimator:
        """Do the work that the sites share; the function returned is called from many threads."""


_registry: dict[str, Coefficient] = {}


def register_coefficient(coefficient: Coefficient) -> Coefficient:
    """Give a coefficient maps, intervals, β and a place in the command line and dashboard.

    Parameters
    ----------
    coefficient
        With a name that is not taken.

    Returns
    -------
    Coefficient
        The same one.
    """
    if not re.fullmatch(r"[a-z][a-z0-9_]*", coefficient.name):
        raise OptionError(
            f"A coefficient's name has small letters, digits and _, unlike {coefficient.name!r}."
        )
    try:
        coefficient.claim.format(size="", extreme="", alpha="", kept="")
    except AttributeError, LookupError, ValueError:
        raise OptionError(
            f"The claim of {coefficient.name!r} may hold only {{size}}, {{extreme}}, {{alpha}} and "
            "{kept}; write other braces twice."
        ) from None
    if coefficient.is_area and coefficient.from_site:
        raise OptionError(f"{coefficient.name!r} is an area or a distance from the site, not both.")
    if _registry.setdefault(coefficient.name, coefficient) != coefficient:
        raise OptionError(f"A coefficient named {coefficient.name!r} exists; choose another name.")
    return coefficient


@cache
def _load_plugins() -> None:
    for plugin in entry_points(group="lesc.coefficients"):
        register_coefficient(plugin.load())


def registered_coefficients() -> dict[str, Coefficient]:
    """Every coefficient by name, with those of installed plug-ins.

    Returns
    -------
    dict
        A copy of the registry.
    """
    _load_plugins()
    return dict(_registry)


def coefficient_named(name: str) -> Coefficient:
    """One of the registered coefficients.

    Parameters
    ----------
    name
        Such as "theta5".

    Returns
    -------
    Coefficient
        An unknown name raises `OptionError`.
    """
    known = registered_coefficients()
    if name not in known:
        raise OptionError(f"There is no coefficient {name!r}; choose from {', '.join(known)}.")
    return known[name]


Request = SiteRequest  # Its name in an earlier release.
