"""The nested excursion sets of a field at all fit levels, in one byte per cell and step."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from itertools import accumulate
from typing import Any, Self

import numpy as np
import pyarrow as pa

from ..errors import DataError
from ..execution.lanes import (
    as_bits,
    as_mask,
    first_bits,
    load_over,
    popcount,
    spread,
    store,
    where,
)
from ..execution.parallel import kernel, run_all, run_each, slices
from ..execution.progress import Progress, silent
from ..execution.spool import Spool, Stretch
from ..geometry import Grid
from ..method import Method
from .cube import Cube, Region
from .domain import Domain
from .thresholds import Thresholds, sign_of
from .transposing import transpose

MISSING = -1
TASK_CELLS = 2**15
FRAME = 2**16


class NoEventsError(DataError):
    """No cell is in any of the sets."""


@dataclass(frozen=True, eq=False)
class Block:
    """The depths of the kept time steps `steps`; compressed when the field is not in memory.

    Each `FRAME` of them is compressed alone, from `offsets[frame]` on, so that a site or a step
    of a large grid is read without the rest.
    """

    steps: slice
    shape: tuple[int, ...]
    stored: np.ndarray | bytes | Stretch
    offsets: tuple[int, ...] = ()

    @classmethod
    def of(cls, steps: slice, depth: np.ndarray, compress: bool) -> Self:
        if not compress:
            return cls(steps, depth.shape, depth)
        flat, codec = np.ascontiguousarray(depth).reshape(-1), pa.Codec("zstd")
        frames = [codec.compress(flat[own], asbytes=True) for own in slices(flat.size, FRAME)]
        return cls(steps, depth.shape, b"".join(frames), (0, *accumulate(map(len, frames))))

    def kept_in(self, spool: Spool) -> Self:
        """The same block, whose bytes go to `spool` if it is compressed."""
        if isinstance(self.stored, bytes):
            return replace(self, stored=spool.add(self.stored))
        return self

    @property
    def nbytes(self) -> int:
        return len(self.stored) if isinstance(self.stored, bytes) else self.stored.nbytes

    def depth(self, needed: np.ndarray | None = None) -> np.ndarray:
        """As (step, y, x). Steps that are not `needed` may be 0 throughout."""
        if isinstance(self.stored, np.ndarray):
            return self.stored
        if needed is None or 2 * needed.sum() > needed.size:
            return self.between(0, self.shape[0])
        depth = np.zeros(self.shape, np.int8)
        edges = np.flatnonzero(np.diff(needed, prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2):
            depth[start:stop] = self.between(start, stop)
        return depth

    def between(self, start: int, stop: int) -> np.ndarray:
        """`depth()[start:stop]`."""
        if isinstance(self.stored, np.ndarray):
            return self.stored[start:stop]
        n_cells, stop = math.prod(self.shape[1:]), min(stop, self.shape[0])
        return self._unpacked(start * n_cells, stop * n_cells).reshape(-1, *self.shape[1:])

    def around(self, first: int, last: int) -> tuple[np.ndarray, int]:
        """Depths (step, cell) that hold the cells `first` to `last`, and the cell they start at."""
        n_cells = math.prod(self.shape[1:])
        if isinstance(self.stored, np.ndarray) or 2 * (last - first + FRAME) > n_cells:
            return np.ascontiguousarray(self.depth()).reshape(-1, n_cells), 0
        starts = range(0, math.prod(self.shape), n_cells)
        return np.stack([self._unpacked(at + first, at + last + 1) for at in starts]), first

    def _unpacked(self, start: int, stop: int) -> np.ndarray:
        """Of the flattened depths. Frames of zstd that follow each other unpack as one."""
        first, last = start // FRAME, -(-stop // FRAME)
        size = min(last * FRAME, math.prod(self.shape)) - first * FRAME
        frames = self.stored[self.offsets[first] : self.offsets[last]]
        return np.frombuffer(pa.decompress(frames, size, "zstd"), np.int8)[start % FRAME :][
            : stop - start
        ]


@dataclass(frozen=True, eq=False)
class ExcursionSets:
    """A cell's *depth* on a step is the number of thresholds it exceeds, or −1 if missing.

    The excursion set of level index `l` is therefore `depth > l`. `thresholds` (level, y, x) are
    in the data's units. `levels` are the `nominal_levels` of the record's own quantiles, or
    `known_levels` that the caller vouches for, or else only describe thresholds from elsewhere.
    `halved` are the same sets if each half of the record uses its own quantiles. `window` counts
    the steps that each value spans.

    Under a calendar window `thresholds` are means over the calendar days, so only depths tell what
    is extreme. A least duration thins the sets, and leaves `levels` and `rates` as they were.
    """

    grid: Grid
    domain: np.ndarray
    levels: np.ndarray
    nominal_levels: bool
    known_levels: bool
    thresholds: np.ndarray
    steps: np.ndarray
    times: np.ndarray
    blocks: list[Block]
    notes: tuple[str, ...]
    halved: ExcursionSets | None = None
    _derived: dict[Hashable, tuple[Hashable, np.ndarray]] = field(default_factory=dict, repr=False)
    window: int = 1
    rates_before_duration: np.ndarray | None = None

    @property
    def n_steps(self) -> int:
        return self.steps.size

    @property
    def cells(self) -> np.ndarray:
        """Row-major indices of the domain's cells."""
        return np.flatnonzero(self.domain)

    @property
    def has_one_given_threshold(self) -> bool:
        return self.levels.size == 1 and self.halved is None

    @property
    def compressed(self) -> bool:
        return not isinstance(self.blocks[0].stored, np.ndarray)

    @property
    def nbytes(self) -> int:
        derived = sum(array.nbytes for _, array in list(self._derived.values()))
        own = self.thresholds.nbytes + derived + sum(block.nbytes for block in self.blocks)
        return own + (self.halved.nbytes if self.halved else 0)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_derived": {}}

    def depth(self, start: int, stop: int) -> np.ndarray:
        """Depths (step, y, x) of the kept steps from `start` to before `stop`."""
        pieces = [
            block.between(max(start - block.steps.start, 0), stop - block.steps.start)
            for block in self.blocks
            if max(start, block.steps.start) < min(stop, block.steps.stop)
        ]
        return np.concatenate([np.empty((0, *self.grid.shape), np.int8), *pieces])

    def series(self, cells: np.ndarray, progress: Progress = silent) -> np.ndarray:
        """Depths (cell, step) of the cells with these row-major indices."""
        cells = np.array(cells, np.intp, ndmin=1)
        series = np.empty((cells.size, self.n_steps), np.int8)

        ends = (int(cells.min()), int(cells.max())) if cells.size else (0, 0)

        def gather(block: Block) -> None:
            depth, first = block.around(*ends)
            transpose(depth, cells - first if first else cells, series, block.steps.start)

        # A few cells of a block in memory take less time than handing out the task.
        together = 1 if self.compressed else TASK_CELLS // max(cells.size, 1)
        tasks = [self.blocks[some] for some in slices(len(self.blocks), together)]
        run_all(lambda blocks: list(map(gather, blocks)), tasks, progress, "Finding events")
        return series

    def on_steps(self, steps: np.ndarray) -> np.ndarray:
        """Depths (cell of the domain, step) on these rising steps alone."""
        cells = self.cells
        series = np.empty((cells.size, steps.size), np.int8)
        for block in self.blocks:
            first, last = np.searchsorted(steps, [block.steps.start, block.steps.stop]).tolist()
            if first < last:
                depth = block.depth()[steps[first:last] - block.steps.start]
                transpose(np.ascontiguousarray(depth).reshape(len(depth), -1), cells, series, first)
        return series

    def exceeding_area(self, level_index: int) -> np.ndarray:
        """The area of the excursion set on each step."""

        def of_block(block: Block) -> np.ndarray:
            return np.array([self.grid.cell_area[d > level_index].sum() for d in block.depth()])

        return self.derived(
            ("area", level_index), lambda: np.concatenate(run_all(of_block, self.blocks))
        )

    def rates(self) -> np.ndarray:
        """The share (level, y, x) of a cell's steps with data that lie beyond each threshold."""
        if self.rates_before_duration is not None:
            return self.rates_before_duration
        return self.derived("rates", self.event_shares)

    def event_shares(self) -> np.ndarray:
        """The share (level, y, x) of a cell's steps with data on which it is in each set."""
        each = run_each(lambda block: _counts(block.depth(), 1 + self.levels.size), self.blocks)
        counts = reduce(np.add, each)
        return counts[1:] / counts[0].clip(1)

    def derived(
        self, name: Hashable, compute: Callable[[], np.ndarray], variant: Hashable = None
    ) -> np.ndarray:
        """An array computed from the sets once, and kept until another `variant` is asked for."""
        kept = self._derived.get(name)
        if kept is None or kept[0] != variant:
            kept = self._derived[name] = variant, compute()
        return kept[1]


def build_sets(
    cube: Cube,
    times: np.ndarray,
    grid: Grid,
    domain: Domain,
    thresholds: Thresholds,
    method: Method,
    progress: Progress,
) -> ExcursionSets:
    sign = sign_of(method)
    variants = [(thresholds.values[None], np.zeros(domain.steps.size, np.intp))]
    if thresholds.of_halves is not None and thresholds.half is not None:
        variants.append((thresholds.of_halves, thresholds.half))
    of_block = partial(
        _blocks, variants=variants, steps=domain.steps, sign=sign, compress=cube.lazy
    )
    spool = Spool()

    def keep(found: tuple[list[Block], np.ndarray]) -> tuple[list[Block], np.ndarray]:
        return [block.kept_in(spool) for block in found[0]], found[1]

    built = cube.apply(of_block, cube.time_blocks(), progress, "Excursion sets", keep)
    exceedances = np.sum([counts for _, counts in built], axis=0)
    kept = [blocks for blocks, _ in built if blocks[0].shape[0]]
    if exceedances[0] == 0:
        raise NoEventsError(why_no_event(method, thresholds))
    inside = ~np.isnan(thresholds.values[0])
    observed = 1 - exceedances / domain.n_present[inside].sum()
    sets = ExcursionSets(
        grid=grid,
        domain=inside,
        levels=observed if thresholds.levels is None else thresholds.levels,
        nominal_levels=thresholds.levels is not None and not method.reference_period,
        known_levels=method.threshold_levels is not None,
        thresholds=sign * thresholds.values,
        steps=domain.steps,
        times=times[domain.steps],
        blocks=[blocks[0] for blocks in kept],
        notes=domain.notes + thresholds.notes,
    )
    if len(variants) == 1:
        return sets
    return replace(sets, halved=replace(sets, blocks=[blocks[1] for blocks in kept], _derived={}))


def why_no_event(method: Method, thresholds: Thresholds) -> str:
    beyond = "above" if method.tail == "upper" else "below"
    if thresholds.levels is None or method.threshold_levels:
        return f"No value lies {beyond} the threshold; check its units or give a milder one."
    if method.tail == "lower" and not np.nan_to_num(thresholds.values[0]).any():
        return (
            "The lowest values are all 0, as on dry days, so none is more extreme than another; "
            "for dry spells, take sums over time, such as running=30 with running_stat=sum."
        )
    return (
        f"No value lies {beyond} its cell's threshold: the field is constant in time, or its most "
        "extreme values all tie; choose another variable, the other tail or lower fit levels."
    )


def _blocks(
    values: np.ndarray,
    region: Region,
    variants: list[tuple[np.ndarray, np.ndarray]],
    steps: np.ndarray,
    sign: int,
    compress: bool,
) -> tuple[list[Block], np.ndarray]:
    """A block for each variant (thresholds, and which apply on each step); the first's counts."""
    kept = slice(*np.searchsorted(steps, [region[0].start, region[0].stop]).tolist())
    flat = np.ascontiguousarray(values).reshape(len(values), -1)
    shape = (kept.stop - kept.start, *values.shape[1:])
    blocks, counts = [], []
    for thresholds, which in variants:
        limits = np.ascontiguousarray(thresholds, flat.dtype).reshape(*thresholds.shape[:2], -1)
        own_steps = steps[kept] - region[0].start
        depth, exceedances = _depths(flat, own_steps, limits, which[kept], flat.dtype.type(sign))
        blocks.append(Block.of(kept, depth.reshape(shape), compress))
        counts.append(exceedances)
    return blocks, counts[0]


@kernel
def _depths(
    values: np.ndarray, steps: np.ndarray, thresholds: np.ndarray, which: np.ndarray, sign: float
) -> tuple[np.ndarray, np.ndarray]:
    """depth = #{level: sign · value > threshold}, or MISSING; and each level's exceedances.

    Of `values` (step, cell) only `steps` are read. `which` picks each step's variant of
    `thresholds` (variant, level, cell).
    """
    n_levels, n_cells = thresholds.shape[1:]
    room, exceedances = np.empty(steps.size * n_cells + 32, np.int8), np.zeros(n_levels, np.int64)
    for step in range(steps.size):
        row, limits = values[steps[step]], thresholds[which[step]]
        for cell in range(0, n_cells, 32):
            value, lowest = load_over(row, cell, 32) * sign, load_over(limits, (0, cell), 32)
            present = as_bits((value - value == 0) & (lowest == lowest)) & first_bits(
                n_cells - cell
            )
            own, exceeds = where(as_mask(present, 32), 0, spread(np.int8(MISSING), 32)), present
            for level in range(n_levels):
                exceeds &= as_bits(value > load_over(limits, (level, cell), 32))
                if not exceeds:
                    break
                own = where(as_mask(exceeds, 32), own + 1, own)
                exceedances[level] += popcount(exceeds)
            store(room, step * n_cells + cell, own)
    depth = room[: steps.size * n_cells].reshape(steps.size, n_cells)
    return depth, exceedances


def _counts(depth: np.ndarray, n_depths: int) -> np.ndarray:
    """How many steps of each cell have at least the depth 0, 1, …, as (depth, y, x)."""
    counts = np.zeros((n_depths, *depth.shape[1:]), np.int32)
    # Bytes are summed many at a time, and hold the count of so many steps.
    for steps in slices(len(depth), 255):
        for least, own in enumerate(counts):
            own += (depth[steps] >= least).view(np.uint8).sum(axis=0, dtype=np.uint8)
    return counts
