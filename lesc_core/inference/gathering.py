"""The fits of a whole map, filled in as their batches finish, in bounded memory."""

from collections.abc import Callable, Iterable
from typing import Self

import numpy as np

from ..execution.parallel import run_all, slices
from ..execution.spool import let_go, on_disk
from ..method import Method
from .scaling import SiteFits

# More replicates than this are not held in memory.
HELD_BYTES = 256 * 2**20
SITES_AT_ONCE = 2**14


class Gathered:
    """`sites` has a row for each of the rising `cells`, in whatever order the batches come."""

    def __init__(self, cells: np.ndarray) -> None:
        self.sites: SiteFits = {}
        self._cells, self._is_done = cells, np.zeros(cells.size, bool)
        self._n_held, self._is_on_disk = 0, False

    @classmethod
    def of(cls, cells: np.ndarray, batches: Iterable[SiteFits]) -> Self:
        gathered = cls(cells)
        for batch in batches:
            gathered.add(batch)
        return gathered

    def add(self, batch: SiteFits) -> None:
        self.sites = self.sites or {name: self._room_for(own) for name, own in batch.items()}
        places = self._cells.searchsorted(batch["cell"])
        for name, values in batch.items():
            self.sites[name][places] = values
        self._is_done[places] = True
        self._n_held += places.size
        if self._n_held >= SITES_AT_ONCE:
            self._n_held = 0
            _let_all_go(self.sites)

    def so_far(self) -> SiteFits:
        """The sites that are done; of a large map, those before the first that is not."""
        n_first = int(np.append(self._is_done, False).argmin())
        is_large = self._is_on_disk or n_first > SITES_AT_ONCE
        done = slice(n_first) if is_large else self._is_done
        return {name: values[done] for name, values in self.sites.items()}

    def _room_for(self, values: np.ndarray) -> np.ndarray:
        shape = (self._cells.size, *values.shape[1:])
        if values.ndim < 3 or self._cells.size * values[0].nbytes <= HELD_BYTES:
            return np.empty(shape, values.dtype)
        self._is_on_disk = True
        return on_disk(shape, values.dtype)


def is_condensed(n_cells: int, method: Method) -> bool:
    """Whether a map has too many replicates to hold, and its intervals can do without them."""
    return method.interval == "calibrated" and 8 * method.n_boot * n_cells > HELD_BYTES


def in_batches(function: Callable[[SiteFits], SiteFits], sites: SiteFits) -> SiteFits:
    """`function(sites)`, if it treats each site alone; its copies of replicates then stay small."""

    def of_batch(batch: slice) -> SiteFits:
        found = function({name: values[batch] for name, values in sites.items()})
        _let_all_go(sites)
        return found

    return joined(run_all(of_batch, slices(sites["cell"].size, SITES_AT_ONCE) or [slice(0)]))


def joined(batches: list[SiteFits]) -> SiteFits:
    """The fits of all batches, in their order, as one."""
    if len(batches) == 1:
        return dict(batches[0])
    return {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}


def _let_all_go(sites: SiteFits) -> None:
    for values in sites.values():
        let_go(values)
