"""Depths on the events of a few sites, as one bit for each cell, event and level."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..excursions.transposing import transpose
from ..execution.lanes import (
    aligned_zeros,
    as_bits,
    load,
    load_over,
    prefetch,
    spread,
    store,
    where,
)
from ..execution.parallel import kernel

Columns = tuple[np.ndarray, int, int]
"""Depths (step, cell), and where some of their cells start and stop."""


@dataclass(frozen=True, eq=False)
class Events:
    """The `steps` on which one of a few sites has an event. Neighbours share most of theirs.

    The deepest come first, so that level l needs only the first `counts[l]`. As bits, those lie in
    the words `words[l]` to `words[l + 1]`; a last stretch of words marks missing values.
    """

    steps: np.ndarray
    counts: np.ndarray
    words: np.ndarray

    @classmethod
    def of(
        cls, series: np.ndarray, n_levels: int, levels: slice = slice(None), multiple: int = 1
    ) -> Events:
        """Those of depths (site, step) at these `levels`, each with a `multiple` of words."""
        deepest = series.max(axis=0)
        counts = np.zeros(n_levels, np.int64)
        counts[levels] = (deepest > np.arange(n_levels)[levels, None]).sum(axis=1)
        steps = np.argsort(-deepest, kind="stable")[: counts.max()].astype(np.uint32)
        sizes = -(-np.append(counts, steps.size) // (64 * multiple)) * multiple
        return cls(steps, counts, np.cumsum([0, *sizes]))

    @cached_property
    def in_time(self) -> np.ndarray:
        """The indices that put the steps in rising order."""
        return np.argsort(self.steps).astype(np.uint32)

    def bits(self, parts: Iterable[Columns], n_cells: int, width: int) -> np.ndarray:
        """The `parts`, one after the other, and a last cell of zeros, as (stretch, cell, word).

        A stretch has `width` words.
        """
        shape, first = (self.words[-1] // width, n_cells + 1, width), 0
        bits = aligned_zeros(shape, np.uint64)
        for table, start, stop in parts:
            own = self.steps, self.counts, self.words
            _pack(table, start, stop, *own, bits.view(np.uint8), first - start)
            first += stop - start
        return bits


@kernel
def _pack(
    depths: np.ndarray,
    first: int,
    last: int,
    steps: np.ndarray,
    counts: np.ndarray,
    words: np.ndarray,
    bits: np.ndarray,
    shift: int,
) -> None:
    """Bytes of `bits` (stretch, cell + `shift`, byte) = [depth > level], then [depth < 0].

    Eight steps of 64 cells give a byte for each cell, and those are then turned.
    """
    width, n_levels = bits.shape[2], counts.size
    rows, turned = (
        np.zeros((steps.size + 64, 64), np.int8),
        np.empty((steps.size // 8 + 8, 64), np.uint8),
    )
    for cell in range(first, last, 64):
        own_cells, signs = np.arange(min(64, last - cell)), spread(np.int8(0), 64)
        for event in range(steps.size):  # A loop of its own lets the reads from memory overlap.
            own = load_over(depths, (steps[event], cell), 64)
            store(rows, (event, 0), own)
            signs |= own
        for level in range(n_levels + (as_bits(signs < 0) != 0)):
            n_bytes = ((counts[level] if level < n_levels else steps.size) + 63) // 64 * 8
            for byte in range(n_bytes):
                if level == 0 and cell + 64 < last:
                    for event in range(8 * byte, min(8 * byte + 8, steps.size)):
                        prefetch(depths, (steps[event], min(cell + 127, last - 1)))
                found = spread(np.uint8(0), 64)
                if level < n_levels:
                    for bit in range(8):
                        exceeds = load(rows, (8 * byte + bit, 0), 64) > level
                        found |= where(exceeds, spread(np.uint8(1 << bit), 64), 0)
                else:
                    for bit in range(8):
                        is_missing = load(rows, (8 * byte + bit, 0), 64) < 0
                        found |= where(is_missing, spread(np.uint8(1 << bit), 64), 0)
                store(turned, (byte, 0), found)
            for byte in range(0, n_bytes, width):
                stretch, start = divmod(8 * words[level] + byte, width)
                part = turned[byte : min(byte + width, n_bytes)]
                transpose(part, own_cells, bits[stretch, shift + cell :], start)
