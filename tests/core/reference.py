"""The coefficients straight from their definitions: slow, plain, and sharing no code."""

from dataclasses import dataclass
from fractions import Fraction
from math import ceil, pi, sqrt

import numpy as np

RADIUS = 6371.0


@dataclass
class Space:
    """Distances between all cells, cell areas, and the length of the edge between neighbours."""

    distance: np.ndarray
    area: np.ndarray
    edges: dict


def borders(axis):
    middles = (axis[1:] + axis[:-1]) / 2
    return np.array([2 * axis[0] - middles[0], *middles, 2 * axis[-1] - middles[-1]])


def plane(x, y):
    xs, ys = (grid.ravel() for grid in np.meshgrid(x, y))
    widths, heights = np.abs(np.diff(borders(x))), np.abs(np.diff(borders(y)))
    return Space(
        np.hypot(xs[:, None] - xs, ys[:, None] - ys),
        np.outer(heights, widths).ravel(),
        edge_lengths(len(y), len(x), lambda i, j: heights[i], lambda i, j: widths[j], False),
    )


def great_circles(lon, lat):
    lon, lat = np.radians(lon).ravel(), np.radians(lat).ravel()
    across = np.cos(lat[:, None]) * np.cos(lat) * np.sin((lon[:, None] - lon) / 2) ** 2
    haversine = np.sin((lat[:, None] - lat) / 2) ** 2 + across
    return 2 * RADIUS * np.arcsin(np.sqrt(haversine.clip(0, 1)))


def sphere(lon, lat, wraps=False):
    widths = RADIUS * np.radians(np.abs(np.diff(borders(lon))))
    parallels = np.radians(borders(lat).clip(-90, 90))
    return Space(
        great_circles(*np.meshgrid(lon, lat)),
        RADIUS * np.outer(np.abs(np.diff(np.sin(parallels))), widths).ravel(),
        edge_lengths(
            len(lat),
            len(lon),
            lambda i, j: RADIUS * abs(parallels[i + 1] - parallels[i]),
            lambda i, j: widths[j] * np.cos(parallels[i + 1]),
            wraps,
        ),
    )


def edge_lengths(n_rows, n_cols, beside, below, wraps):
    edges = {cell: {} for cell in range(n_rows * n_cols)}
    for i in range(n_rows):
        for j in range(n_cols):
            cell = i * n_cols + j
            if j + 1 < n_cols or wraps:
                other = i * n_cols + (j + 1) % n_cols
                edges[cell][other] = edges[other][cell] = beside(i, j)
            if i + 1 < n_rows:
                edges[cell][cell + n_cols] = edges[cell + n_cols][cell] = below(i, j)
    return edges


def quantile(values, share):
    return sorted(values)[ceil(Fraction(str(share)) * len(values)) - 1]


def excursion_sets(values, level):
    """`exceeds` and `calm` (step, cell), and each cell's threshold."""
    values = values.reshape(len(values), -1).astype(float)
    values = values[np.isfinite(values).any(axis=1)]
    values[:, np.isnan(values).mean(axis=0) > 0.5] = np.nan
    known = [series[~np.isnan(series)] for series in values.T]
    thresholds = np.array([quantile(series, level) if len(series) else np.nan for series in known])
    return values > thresholds, values <= thresholds, thresholds


def component(space, exceeds, site):
    found, frontier = {site}, [site]
    while frontier:
        for other in space.edges[frontier.pop()]:
            if exceeds[other] and other not in found:
                found.add(other)
                frontier.append(other)
    return sorted(found)


def theta1(space, exceeds, calm, site, alpha, domain):
    return quantile([min(space.distance[site, now], default=np.inf) for now in calm], alpha)


def theta2(space, exceeds, calm, site, alpha, domain):
    ranges = [space.distance[site, component(space, now, site)].max() for now in exceeds]
    return quantile(ranges, alpha)


def theta3(space, exceeds, calm, site, alpha, domain):
    for radius in np.unique(space.distance[site, domain]):
        ball = space.area * (space.distance[site] <= radius * (1 + 1e-9) + 1e-9)
        if np.mean((exceeds @ ball) / ((exceeds | calm) @ ball)) < alpha - 1e-11:
            return radius
    return np.inf


def theta4(space, exceeds, calm, site, alpha, domain):
    counts = exceeds.sum(axis=0)
    nearness = np.round(space.distance[site] / space.distance.max(), 9)
    order = sorted(np.flatnonzero(domain), key=lambda cell: (-counts[cell], nearness[cell], cell))
    needed = (1 - Fraction(str(alpha))) * len(exceeds)
    sizes = [k for k in range(len(order) + 1) if (~calm[:, order[:k]].any(axis=1)).sum() >= needed]
    return sqrt(space.area[order[: max(sizes)]].sum() / pi)


def area_over_perimeter(space, regions, calm):
    area = sum(space.area[region].sum() for region in regions)
    perimeter = sum(
        length
        for region, now in zip(regions, calm, strict=True)
        for cell in region
        for other, length in space.edges[cell].items()
        if now[other]
    )
    return 8 / pi * area / perimeter if perimeter else np.inf


def theta5(space, exceeds, calm, site, alpha, domain):
    return area_over_perimeter(space, [np.flatnonzero(now) for now in exceeds], calm)


def theta5_connected(space, exceeds, calm, site, alpha, domain):
    return area_over_perimeter(space, [component(space, now, site) for now in exceeds], calm)


def footprint(space, exceeds, calm, site, alpha, domain):
    areas = [space.area[component(space, now, site)].sum() for now in exceeds]
    return sqrt(quantile(areas, alpha) / pi)


COEFFICIENTS = {
    f.__name__: f for f in (theta1, theta2, theta3, theta4, theta5, theta5_connected, footprint)
}


def theta(name, space, exceeds, calm, site, alpha=0.5, steps=None):
    """A coefficient on the whole record, or on the resample that holds `steps`."""
    domain = (exceeds | calm).any(axis=0)
    steps = np.arange(len(exceeds)) if steps is None else steps
    events = steps[exceeds[steps, site]]
    if len(events) == 0:
        return np.nan
    return COEFFICIENTS[name](space, exceeds[events], calm[events], site, alpha, domain)


def empirical_map(name, space, values, levels, alpha=0.5):
    found = []
    for level in levels:
        exceeds, calm, _ = excursion_sets(values, level)
        found.append([theta(name, space, exceeds, calm, s, alpha) for s in range(values[0].size)])
    return np.reshape(found, (len(levels), *values.shape[1:]))
