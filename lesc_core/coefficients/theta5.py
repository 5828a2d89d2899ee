"""θ₅ = 8/π · Σ area / Σ perimeter of the whole excursion set, over the site's events."""

from dataclasses import dataclass

import numpy as np

from ..excursions.sets import Block
from ..execution.parallel import kernel, run_all
from ..execution.progress import Progress
from .base import Coefficient, Estimator, Request

# 2 turns a disc's area over perimeter into its radius; 4/π undoes the staircase of cell edges.
RADIUS_FACTOR = 8 / np.pi


@dataclass(frozen=True, kw_only=True)
class AreaPerimeterRatio(Coefficient):
    def estimator(self, request: Request, progress: Progress) -> Estimator:
        sets, grid = request.sets, request.sets.grid
        metrics = grid.cell_area, grid.edge_to_next_column, grid.edge_to_next_row, grid.wraps

        def measure(block: Block) -> np.ndarray:
            return _areas_and_perimeters(*metrics, block.depth(), request.n_levels)

        pairs = sets.derived(
            "areas and perimeters",
            lambda: np.concatenate(run_all(measure, sets.blocks, progress, "Measuring events")),
        )
        # As whole numbers whose sums stay below 2⁵³, terms add up the same in any order.
        weights = np.column_stack([request.counts, np.ones(sets.n_steps)]).astype(np.int16)
        unit = pairs.max(axis=0).clip(1e-200) * weights.sum(axis=0).max() / 2**52
        terms, factor = np.round(pairs / unit), RADIUS_FACTOR * unit[:, 0] / unit[:, 1]

        def estimate(sites: slice) -> tuple[np.ndarray, np.ndarray]:
            found = request.blank(sites)
            _ratios_by_changes(request.series[sites], terms, weights, factor, *found)
            return found

        return estimate


THETA5 = AreaPerimeterRatio(
    name="theta5",
    symbol="θ₅",
    title="Regional patch radius",
    meaning="The radius of all extreme patches in the region, from their area and outline.",
    uses_alpha=False,
    is_smooth=True,
    extension=False,
    bytes_per_event=0,
)


@kernel
def _areas_and_perimeters(
    area: np.ndarray,
    edge_to_next_column: np.ndarray,
    edge_to_next_row: np.ndarray,
    wraps: bool,
    depths: np.ndarray,
    n_levels: int,
) -> np.ndarray:
    """Σ area and Σ perimeter of the set `depths` > level, as (step, level, 2).

    An edge is perimeter at the levels between its two cells' depths. The first four arguments are
    the grid's.
    """
    n_steps, n_rows, n_cols = depths.shape
    totals = np.zeros((n_steps, n_levels, 2))
    for step in range(n_steps):
        depth, total = depths[step], totals[step]
        for row in range(n_rows):
            below, highest = min(row + 1, n_rows - 1), np.int8(0)
            for col in range(n_cols):
                highest = max(highest, depth[row, col], depth[below, col])
            if highest == 0:
                continue
            for col in range(n_cols):
                here = depth[row, col]
                if here < 0:
                    continue
                if here > 0:
                    total[here - 1, 0] += area[row, col]
                beside = depth[row, col + 1 if col + 1 < n_cols else 0 if wraps else col]
                if beside != here and beside >= 0:
                    for level in range(min(here, beside), max(here, beside)):
                        total[level, 1] += edge_to_next_column[row, col]
                beside = depth[below, col]
                if beside != here and beside >= 0:
                    for level in range(min(here, beside), max(here, beside)):
                        total[level, 1] += edge_to_next_row[row, col]
        for level in range(n_levels - 2, -1, -1):
            total[level, 0] += total[level + 1, 0]
    return totals


@kernel
def _ratios_by_changes(
    series: np.ndarray,
    terms: np.ndarray,
    weights: np.ndarray,
    factor: np.ndarray,
    estimates: np.ndarray,
    replicates: np.ndarray,
) -> None:
    """factor · Σ w · area / Σ w · perimeter, over each site's events at each level.

    `series` (site, step) holds depths, `terms` (step, level, 2) the two totals, and `weights` w for
    each replicate and, last, the sample. Neighbours share most events, so each site's sums are the
    last one's, updated.
    """
    n_levels, n_boot = replicates.shape[1:]
    areas, perimeters = np.zeros((n_levels, n_boot + 1)), np.zeros((n_levels, n_boot + 1))
    before, changed = np.zeros(series.shape[1], np.int8), np.empty(series.shape[1], np.uint32)
    steps, signs = np.zeros((n_levels, before.size + 3), np.uint32), np.empty(before.size)
    n_steps = np.empty(n_levels, np.int64)
    for site in range(series.shape[0]):
        depths, n_changed = np.maximum(series[site], np.int8(0)), np.uintp(0)
        for step in range(depths.size):
            changed[n_changed] = step
            n_changed += np.uintp(depths[step] != before[step])
        n_steps[:] = 0
        for step in changed[:n_changed]:
            old, new = before[step], depths[step]
            signs[step] = 1.0 if new > old else -1.0
            for level in range(np.uintp(min(old, new)), np.uintp(max(old, new))):
                steps[level, n_steps[level]] = step
                n_steps[level] += 1
        before = depths
        _add_changes(steps, n_steps, signs, terms, weights, areas, perimeters)
        for level in range(n_levels):
            estimates[site, level] = factor[level] * areas[level, -1] / perimeters[level, -1]
            for boot in range(n_boot):
                ratio = areas[level, boot] / perimeters[level, boot]
                replicates[site, level, boot] = factor[level] * ratio


@kernel
def _add_changes(
    steps: np.ndarray,
    n_steps: np.ndarray,
    signs: np.ndarray,
    terms: np.ndarray,
    weights: np.ndarray,
    areas: np.ndarray,
    perimeters: np.ndarray,
) -> None:
    """Add sign · w · term for each level's first `n_steps`, four at a time to spare stores."""
    four = np.empty((4, 2))
    for level in range(n_steps.size):
        for first in range(0, n_steps[level], 4):
            for k in range(4):
                step = steps[level, first + k]
                sign = signs[step] if first + k < n_steps[level] else 0.0
                four[k, 0], four[k, 1] = sign * terms[step, level, 0], sign * terms[step, level, 1]
            s0, s1 = steps[level, first], steps[level, first + 1]
            s2, s3 = steps[level, first + 2], steps[level, first + 3]
            a0, a1, a2, a3 = four[0, 0], four[1, 0], four[2, 0], four[3, 0]
            p0, p1, p2, p3 = four[0, 1], four[1, 1], four[2, 1], four[3, 1]
            for boot in range(weights.shape[1]):
                w0, w1 = weights[s0, boot], weights[s1, boot]
                w2, w3 = weights[s2, boot], weights[s3, boot]
                areas[level, boot] += (w0 * a0 + w1 * a1) + (w2 * a2 + w3 * a3)
                perimeters[level, boot] += (w0 * p0 + w1 * p1) + (w2 * p2 + w3 * p3)
