"""The least duration: a cell stays in a set only within a long enough run of steps beyond it."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..errors import DataError
from ..execution.parallel import run_all
from ..execution.progress import Progress, part
from ..execution.spool import Spool
from .sets import Block, ExcursionSets, NoEventsError

STAGE = "Finding runs"


def lasting_sets(
    sets: ExcursionSets, follows: np.ndarray, duration: int, progress: Progress
) -> ExcursionSets:
    """The sets without their shorter runs. `follows` tells which steps follow the one before."""
    if duration > (longest := np.bincount(np.cumsum(~follows)).max()):
        raise DataError(
            f"min_duration is {duration:,}, but the record never has more than {longest:,} time "
            "steps without a break; choose a shorter one."
        )
    whole = _thinned(sets, follows, duration, part(progress, 0, 0.5))
    if not any(block.depth().max() > 0 for block in whole.blocks):
        raise NoEventsError(
            f"No cell stays beyond its threshold for {duration:,} time steps running; choose a "
            "shorter min_duration or a milder level."
        )
    halved = sets.halved and _thinned(sets.halved, follows, duration, part(progress, 0.5, 1))
    return replace(whole, halved=halved)


def lasting(values: np.ndarray, follows: np.ndarray, duration: int, floor: float = 0) -> np.ndarray:
    """For each step of `values` (step, …), the most that is held through some run of `duration`
    consecutive steps that includes it; `floor` if there is no such run."""
    held = np.full((len(values) + duration - 1, *values.shape[1:]), floor, values.dtype)
    if len(values) >= duration:
        stretch = np.cumsum(~follows)
        lowest = _sliding(np.minimum, values, duration)
        held[duration - 1 : len(values)] = lowest
        held[duration - 1 : len(values)][stretch[duration - 1 :] != stretch[: len(lowest)]] = floor
    return _sliding(np.maximum, held, duration)


def _sliding(extreme: np.ufunc, values: np.ndarray, width: int) -> np.ndarray:
    """The minimum or maximum of each `width` rows, by doubling the rows covered."""
    covered = 1
    while covered < width:
        shift = min(covered, width - covered)
        values, covered = extreme(values[:-shift], values[shift:]), covered + shift
    return values


def _thinned(
    sets: ExcursionSets, follows: np.ndarray, duration: int, progress: Progress
) -> ExcursionSets:
    def of_block(block: Block) -> Block:
        start, stop = max(block.steps.start - duration + 1, 0), block.steps.stop + duration - 1
        depth, first = sets.depth(start, stop), block.steps.start - start
        own = slice(first, first + block.shape[0])
        held = lasting(depth, follows[start:stop], duration)[own]
        # Beside a gap a step is calm, and the gap itself stays missing.
        kept = np.minimum(np.maximum(held, np.zeros_like(held[0])), depth[own])
        return Block.of(block.steps, kept, sets.compressed)

    rates = sets.rates()
    blocks = run_all(of_block, sets.blocks, progress, STAGE, partial(Block.kept_in, spool=Spool()))
    return replace(sets, blocks=blocks, halved=None, _derived={}, rates_before_duration=rates)
