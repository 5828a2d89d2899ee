"""A chunked field's events, measured a block of steps at a time and regrouped by band of sites."""

from dataclasses import replace

import numpy as np

from ..coefficients import Coefficient, SiteRequest
from ..coefficients.site_events import count_entries
from ..excursions.sets import Block, ExcursionSets
from ..execution.progress import Progress
from ..execution.shuffle import Piece, append_each, packed, unpacked

Regrouped = tuple[np.ndarray, np.ndarray | None]
"""A band's `SiteRequest.series` and `SiteRequest.measured`."""


def pieces_of_block(
    sets: ExcursionSets,
    block: Block,
    coefficient: Coefficient,
    bands: list[np.ndarray],
    alpha: float,
    progress: Progress,
) -> list[Piece]:
    """For each band of cells, its depths on the block's steps and any values of its events."""
    alone = Block(slice(0, block.shape[0]), block.shape, block.depth())
    own = {"steps": sets.steps[block.steps], "times": sets.times[block.steps]}
    sets = replace(sets, blocks=[alone], halved=None, _derived={}, **own)  # type: ignore[arg-type]
    cells, cuts = np.concatenate(bands), np.cumsum([band.size for band in bands[:-1]])
    series = sets.series(cells)
    request = SiteRequest(sets, cells, series, alpha, np.empty((sets.n_steps, 0), np.int32))
    arrays = [np.split(series, cuts)]
    if (values := coefficient.event_values(request, progress)) is not None:
        arrays.append(np.split(values, request.n_entries.cumsum()[cuts - 1]))
    return [packed(*of_band) for of_band in zip(*arrays, strict=True)]


def regrouped(pieces: list[Piece]) -> Regrouped:
    """Join one band's pieces from all blocks."""
    blocks = [unpacked(piece) for piece in pieces]
    series = np.hstack([block[0] for block in blocks])
    if len(blocks[0]) == 1:
        return series, None
    sizes, like = _sizes(series), blocks[0][1]
    values = np.empty((sizes.sum(), *like.shape[1:]), like.dtype)
    row_bytes = like.itemsize * int(np.prod(like.shape[1:]))
    cursors = row_bytes * (sizes.cumsum() - sizes)
    while blocks:
        depths, own = blocks.pop(0)
        append_each(_as_bytes(own), row_bytes * _sizes(depths), cursors, _as_bytes(values))
    return series, values


def _sizes(series: np.ndarray) -> np.ndarray:
    return count_entries(series, 0, series.shape[1])


def _as_bytes(values: np.ndarray) -> np.ndarray:
    return values.reshape(-1).view(np.uint8)
