"""One real event, with every measure drawn on it."""

from pathlib import Path

import numpy as np
import pyproj
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Patch

import lesc_core as lesc
from lesc_core.coefficients.theta4 import confidence_region
from lesc_core.geometry import geography

CITY, LON, LAT = "Paris", 2.35, 48.85
LAND, OTHERS, OWN, CORE = "#e9ecef", "#fbd9a5", "#f39c55", "#7a2c8f"
NEAR, MOSTLY, FAR, INK = "#0072b2", "#00845c", "#b3123b", "#22303a"


def draw_measures(era5: Path, folder: Path) -> None:
    study, method = lesc.Study(lesc.open_field(era5, land=True)), lesc.Method()
    grid, sets, cell = study.grid, study.sets(method), study.locate(lon=LON, lat=LAT)
    typical = lesc.events.site_footprint(study, method, cell)
    assert typical.event is not None
    day = lesc.events.snapshot(sets, typical.event.step, cell)
    hot, has_data = day.depth == len(sets.levels), day.depth >= 0
    core = confidence_region(sets, cell, len(sets.levels) - 1)
    perimeter = lesc.ExcursionSet(grid, hot, has_data & ~hot).perimeter()

    def patch_radius(cells: np.ndarray) -> float:
        return 8 / np.pi * grid.cell_area[cells].sum() / perimeter[cells].sum()

    # In this projection, distances from the site are true.
    where = grid.georeference
    project = pyproj.Proj(proj="aeqd", lon_0=where.lon[cell], lat_0=where.lat[cell], units="km")
    x, y = project(where.lon, where.lat)
    figure = Figure(figsize=(11, 6.2), dpi=130)
    axes = figure.add_axes((0.01, 0.02, 0.58, 0.9))
    kinds = np.select([core, day.component, hot, has_data], [3, 2, 1, 0], np.nan)
    colours = ListedColormap([LAND, OTHERS, OWN, CORE])
    axes.pcolormesh(x, y, kinds, cmap=colours, vmin=-0.5, vmax=3.5)
    axes.plot(*project(*geography.borders()), color="#7d8790", linewidth=0.4)
    axes.plot(0, 0, "o", color="black", markeredgecolor="white", markersize=6)
    distance = grid.distances_from(cell)
    mostly = _mostly_extreme(distance[has_data], hot[has_data], grid.cell_area[has_data])
    nearest = np.where(has_data & ~hot, distance, np.inf).argmin()
    farthest = np.where(day.component, distance, 0).argmax()
    _circle(axes, "θ₁", np.array([x.flat[nearest], y.flat[nearest]]), NEAR)
    _circle(axes, "θ₂", np.array([x.flat[farthest], y.flat[farthest]]), FAR)
    _circle(axes, "θ₃", mostly * np.array([0.8, -0.6]), MOSTLY)
    reach = 1.15 * day.outer
    for row, (symbol, cells) in enumerate([("θ₅", hot), ("θ₅ᶜ", day.component)]):
        left, height = -1.1 * reach, (-0.82 - 0.09 * row) * reach
        axes.plot(
            [left, left + patch_radius(cells)],
            [height] * 2,
            color=INK,
            linewidth=4,
            solid_capstyle="butt",
        )
        axes.text(
            left + patch_radius(cells) + 15, height, symbol, va="center", size=12, weight="bold"
        )
    axes.set(
        xlim=(-1.15 * reach, 1.15 * reach),
        ylim=(-reach, reach),
        xticks=[],
        yticks=[],
        aspect="equal",
    )
    axes.spines[:].set_color("#c5ccd3")

    core_radius = np.sqrt(grid.cell_area[core].sum() / np.pi)
    legend = [
        (
            Patch(color=OWN),
            f"Footprint: {round(typical.event.area, -4):,.0f} km²\nthe area of the site's patch",
        ),
        (Patch(color=OTHERS), "Other extreme patches"),
        (Patch(fill=False, color=NEAR, lw=2), f"θ₁: {day.inner:.0f} km\nto the nearest calm cell"),
        (
            Patch(fill=False, color=FAR, lw=2),
            f"θ₂: {day.outer:.0f} km\nto the patch's farthest cell",
        ),
        (
            Patch(fill=False, color=MOSTLY, lw=2),
            f"θ₃: {mostly:.0f} km\nuntil under half of the land is extreme",
        ),
        (
            Patch(color=CORE),
            f"θ₄: {core_radius:.0f} km, as a disc's radius\nthe core, all hit in half the events",
        ),
        (
            Patch(color=INK),
            f"θ₅: {patch_radius(hot):.0f} km\nfrom area over perimeter, of all patches",
        ),
        (
            Patch(color=INK),
            f"θ₅ᶜ: {patch_radius(day.component):.0f} km\nthe same, of the site's own patch",
        ),
    ]
    figure.legend(
        *zip(*legend, strict=True),
        loc="center left",
        bbox_to_anchor=(0.6, 0.47),
        frameon=False,
        fontsize=12,
        labelspacing=1.1,
    )
    date = typical.time.astype("datetime64[D]").item()
    title = f"{date.day} {date:%B %Y}, seen from {CITY}: land in its hottest 1% of June–July days"
    figure.text(0.015, 0.945, title, size=14, weight="bold", color=INK)
    figure.savefig(folder / "measures.png")


def _mostly_extreme(distance: np.ndarray, is_hot: np.ndarray, area: np.ndarray) -> float:
    """The smallest radius within which under half of the area is extreme."""
    order = np.argsort(distance)
    share = np.cumsum((area * is_hot)[order]) / np.cumsum(area[order])
    return float(distance[order][np.argmax(share < 0.5)])


def _circle(axes: Axes, symbol: str, through: np.ndarray, colour: str) -> None:
    radius = float(np.hypot(*through))
    axes.add_patch(Circle((0, 0), radius, fill=False, color=colour, linewidth=2, zorder=3))
    direction = through / radius
    axes.plot(*np.outer(direction, [0, radius]), color=colour, linewidth=1)
    box = {"boxstyle": "round,pad=0.15", "color": "white", "alpha": 0.85}
    axes.text(
        *(radius + 40) * direction,
        symbol,
        color=colour,
        size=12,
        weight="bold",
        ha="center",
        va="center",
        bbox=box,
    )
