"""The paper's method in vectorised NumPy and SciPy, as the yardstick of the speed benchmark.

Thresholds, sets, θ₅ and the spread run in full. The others would take from minutes to hours, so
they run on a sample of the steps and sites, and their time is scaled up.
"""

import time

import numpy as np
from scipy import ndimage
from scipy.spatial import ConvexHull
from scipy.spatial.distance import cdist

from lesc_core.excursions.thresholds import default_levels
from lesc_core.inference.bootstrap import resampling_counts

SAMPLED_STEPS, SAMPLED_SITES = 100, 4


def theta5(exceeds, valid, counts):
    calm = valid & ~exceeds
    edges = sum(
        (a[:, 1:] & b[:, :-1]).sum(axis=(1, 2)) + (a[:, :, 1:] & b[:, :, :-1]).sum(axis=(1, 2))
        for a, b in [(exceeds, calm), (calm, exceeds)]
    )
    terms = np.hstack([counts * exceeds.sum(axis=(1, 2))[:, None], counts * edges[:, None]])
    area, perimeter = np.split(exceeds[:, valid].T.astype("f4") @ terms.astype("f4"), 2, axis=1)
    return 8 / np.pi * area / perimeter


def nearest_calm(exceeds, valid):
    return ndimage.distance_transform_edt(exceeds | ~valid)


def farthest_connected(exceeds, valid):
    labels, found = ndimage.label(exceeds)[0], np.zeros(exceeds.shape)
    for where in ndimage.value_indices(labels, ignore_value=0).values():
        cells = np.transpose(where)
        corners = (
            cells[ConvexHull(cells, qhull_options="QJ").vertices] if len(cells) > 50 else cells
        )
        found[where] = cdist(cells, corners).max(axis=1)
    return found


def patch_areas(exceeds, valid):
    labels = ndimage.label(exceeds)[0]
    return np.bincount(labels.ravel())[labels]


def patch_areas_and_edges(exceeds, valid):
    labels, calm = ndimage.label(exceeds)[0], (valid & ~exceeds).astype(int)
    edges = ndimage.correlate(calm, [[0, 1, 0], [1, 0, 1], [0, 1, 0]], mode="constant")
    return [np.bincount(labels.ravel(), weights)[labels] for weights in (None, edges.ravel())]


MEASURES = {
    "theta1": nearest_calm,
    "theta2": farthest_connected,
    "footprint": patch_areas,
    "theta5_connected": patch_areas_and_edges,
}


def weighted_medians(values, counts):
    order = np.argsort(values)
    cumulative = counts[order].cumsum(axis=0)
    return values[order][(cumulative >= cumulative[-1] / 2).argmax(axis=0)]


def theta3(events, distance, counts, area):
    """One value per column of `counts`, from the site's `events` (event, cell)."""
    order = np.argsort(distance)
    share = (counts.T @ (events * area)[:, order]).cumsum(axis=1, dtype=float)
    share /= np.outer(counts.sum(axis=0), area[order].cumsum(dtype=float))
    below = (share < 0.5) & (np.diff(distance[order], append=np.inf) > 1e-9)
    return np.where(below.any(axis=1), distance[order][below.argmax(axis=1)], np.inf)


def theta4(events, distance, counts, area):
    """As `theta3`; every replicate grows its region in its own order."""
    nearest = np.argsort(distance, kind="stable")
    by_cell = np.ascontiguousarray(events.T[nearest])
    sizes = []
    for weights, shared in zip(counts.T, counts.T @ by_cell.T.astype("f4"), strict=True):
        # No region holds a cell that exceeds in under half of the events.
        able = np.flatnonzero(shared >= weights.sum() / 2)
        order = able[np.argsort(-shared[able], kind="stable")]
        whole = np.logical_and.accumulate(by_cell[order], axis=0) @ weights
        sizes.append(area[nearest[order]] @ (whole >= weights.sum() / 2))
    return np.sqrt(np.array(sizes) / np.pi)


def spread(values, valid, counts):
    series = np.ascontiguousarray(values[:, valid].T)
    thresholds = np.full((2, *valid.shape), np.nan, "f4")
    thresholds[:, valid] = np.quantile(series, [0.9, 0.99], axis=1, method="inverted_cdf")
    areas = np.array([patch_areas(step > thresholds[0], valid)[valid] for step in values]).T
    return [
        [weighted_medians(area[own > limit], counts[own > limit]) for limit in limits]
        for own, area, limits in zip(series, areas, thresholds[:, valid].T, strict=True)
    ]


def seconds(work, *arguments):
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def baseline_seconds(values):
    """The time of each whole map with percentile intervals, less the trivial line fits."""
    valid, rng = np.isfinite(values[0]), np.random.default_rng(0)
    cells, area = np.argwhere(valid), np.ones(valid.sum(), "f4")
    start = time.perf_counter()
    counts = resampling_counts(len(values), 200, 10, 0).astype("f4")
    levels = default_levels(len(values))[0]
    series = np.sort(np.ascontiguousarray(values[:, valid].T), axis=1)
    thresholds = np.full((levels.size, *valid.shape), np.nan, "f4")
    thresholds[:, valid] = series[:, np.ceil(levels * len(values)).astype(int) - 1].T
    sets = [values > threshold for threshold in thresholds]
    total = dict.fromkeys([*MEASURES, "theta3", "theta4", "theta5"], time.perf_counter() - start)
    for exceeds in sets:
        total["theta5"] += seconds(theta5, exceeds, valid, counts)
        for step in exceeds[rng.choice(len(values), SAMPLED_STEPS)]:
            for name, measure in MEASURES.items():
                if step.any():
                    total[name] += seconds(measure, step, valid) * len(values) / SAMPLED_STEPS
        for cell in cells[rng.choice(len(cells), SAMPLED_SITES)]:
            own = exceeds[:, cell[0], cell[1]]
            site = exceeds[own][:, valid], np.hypot(*(cells - cell).T), counts[own], area
            medians = seconds(weighted_medians, rng.random(own.sum()), counts[own])
            parts = dict.fromkeys(["theta1", "theta2", "footprint"], medians)
            parts["theta5_connected"] = seconds(np.dot, np.ones((2, own.sum()), "f4"), counts[own])
            parts |= {"theta3": seconds(theta3, *site), "theta4": seconds(theta4, *site)}
            for name, spent in parts.items():
                total[name] += spent * len(cells) / SAMPLED_SITES
    return total | {"spread": seconds(spread, values, valid, counts)}
