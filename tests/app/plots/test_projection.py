import time
from concurrent.futures import ThreadPoolExecutor

import datashader
import numpy as np
import pyproj
import pytest
from scipy.spatial import cKDTree

from lesc_app.plots.maps import crosses, dot_lattice, hatch_lines, region_edge
from lesc_app.plots.projection import Projection
from lesc_core.geometry.georeference import Georeference


def geographic(x, y):
    lon, lat = np.meshgrid((x + 180) % 360 - 180, y)
    return Georeference("geographic", x, y, lon, lat, pyproj.CRS(4326))


def mapped(kind, crs, x, y):
    to_true = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
    lon, lat = to_true.transform(*np.meshgrid(x, y))
    if kind == "curvilinear":
        return Georeference(
            kind, np.arange(len(x), dtype=float), np.arange(len(y), dtype=float), lon, lat
        )
    return Georeference(kind, x, y, lon, lat, pyproj.CRS(crs))


GRIDS = {
    "north row first": geographic(np.arange(-10, 25.0), np.arange(62, 35.0, -1)),
    "across the date line": geographic(np.arange(160, 205.0, 1.5), np.arange(-50, -20.0, 1.5)),
    "global from 0 to 360": geographic(np.arange(0, 360.0, 10), np.arange(-85, 90.0, 10)),
    "global westwards": geographic(np.arange(175, -180.0, -10), np.arange(-85, 90.0, 10)),
    "polar cap": geographic(np.arange(0, 360.0, 10), np.arange(60, 81.0, 2)),
    "projected": mapped("projected", 27572, np.arange(1e5, 11e5, 5e4), np.arange(17e5, 26e5, 5e4)),
    "curvilinear": mapped(
        "curvilinear", 3413, np.arange(-2e6, 2e6, 2e5), np.arange(-3e6, 1e6, 2e5)
    ),
    "plain": Georeference("plain", np.arange(20.0) * 3, np.arange(12.0)[::-1], units=""),
}


@pytest.fixture(params=GRIDS, scope="module")
def grid(request):
    return GRIDS[request.param], Projection(GRIDS[request.param])


def test_every_cell_is_drawn_at_its_own_position_and_nowhere_else(grid):
    where, projection = grid
    true = np.meshgrid(where.x, where.y) if where.lon is None else (where.lon, where.lat)
    x, y = (axis.ravel() for axis in projection.project(*true))
    raster = projection.overview(700)
    away_from_seam = np.abs(true[0]).ravel() != 180
    found = np.array([raster.cell_at(*point) for point in zip(x, y, strict=True)])
    assert (found == np.arange(x.size))[away_from_seam].all()

    rows, columns = np.nonzero(raster.cells >= 0)
    pixels = raster.box[:2] + (np.column_stack([columns, rows]) + 0.5) * raster.pixel
    centres = np.column_stack([projection.x.ravel(), projection.y.ravel()])
    # A cell on the date line is drawn at both edges of a world map.
    is_world = where.lat is not None and np.ptp(where.lat) > 150
    twice = np.flatnonzero(~away_from_seam) if is_world else np.empty(0, int)
    cells = np.r_[np.arange(x.size), twice]
    _, nearest = cKDTree(np.r_[centres, centres[twice] * [-1, 1]]).query(pixels[::7], k=12)
    assert (cells[nearest] == raster.cells[rows, columns][::7, None]).any(axis=1).all()


def test_a_close_view_shows_the_same_cells_and_survives_a_link(grid):
    _, projection = grid
    cell = projection.x.shape[0] // 2, projection.x.shape[1] // 3
    x, y = projection.x[cell], projection.y[cell]
    for share in (0.1, 1e-7):
        half = share * (projection.extent[2] - projection.extent[0])
        raster = projection.around((x - half, y - half, x + half, y + half), 300)
        assert raster.cell_at(x, y) == np.ravel_multi_index(cell, projection.x.shape)
    half = 0.1 * (projection.extent[2] - projection.extent[0])
    view = x - half, y - half / 2, x + half, y + half / 2
    assert projection.view_of(projection.zoom_of(view)) == pytest.approx(view, abs=1e-4 * half)


@pytest.mark.parametrize("name", ["north row first", "global from 0 to 360"])
def test_latitude_longitude_grids_are_drawn_with_equal_areas(name):
    where = GRIDS[name]
    cells = Projection(where).overview(2400).cells
    pixels = np.bincount(cells[cells >= 0]).reshape(where.lat.shape).sum(axis=1)[1:-1]
    area = np.cos(np.radians(where.y))[1:-1]
    assert pixels / pixels.sum() == pytest.approx(area / area.sum(), rel=0.05)


@pytest.mark.parametrize(
    "name, coast", [("projected", (-4.77, 48.33)), ("across the date line", (178.55, -37.69))]
)
def test_borders_pass_through_known_capes(name, coast):
    projection = Projection(GRIDS[name])
    x, y = projection.project(*map(np.array, coast))
    assert np.nanmin(np.hypot(projection.borders[0] - x, projection.borders[1] - y)) < 15_000


def test_patterns_and_outlines_cover_their_cells_only():
    projection = Projection(GRIDS["plain"])
    raster = projection.overview(600)
    mask = np.random.default_rng(0).random(projection.x.shape) < 0.3
    lines, dots = hatch_lines(mask, raster), dot_lattice(mask, raster)
    middles = (lines["x0"] + lines["x1"]) / 2 + 0.01, (lines["y0"] + lines["y1"]) / 2 + 0.01
    for x, y in (middles, (dots["x"], dots["y"])):
        assert mask.ravel()[[raster.cell_at(*point) for point in zip(x, y, strict=True)]].all()
    dotted = {raster.cell_at(*point) for point in zip(dots["x"], dots["y"], strict=True)}
    assert dotted == set(np.flatnonzero(mask))
    arms = crosses(mask, raster)
    for axis in "xy":
        np.testing.assert_allclose(
            (arms[f"{axis}0"] + arms[f"{axis}1"]) / 2, np.tile(dots[axis], 2), atol=1e-4
        )

    block = np.zeros_like(mask)
    block[2:5, 4:6] = True
    x, y = region_edge(block, projection)
    assert np.nansum(np.hypot(np.diff(x), np.diff(y))) == pytest.approx(2 * (3 * 1 + 2 * 3))
    assert (np.nanmin(x), np.nanmax(x)) == (10.5, 16.5)


def test_cropping_a_large_mesh_changes_no_pixel(grid, monkeypatch):
    _, projection = grid
    left, bottom, right, top = projection.extent
    view = np.array([left, bottom] * 2) + np.array([0.3, 0.55, 0.5, 0.7]) * (
        [right - left, top - bottom] * 2
    )
    whole = projection.rasterise(tuple(view), 200)
    monkeypatch.setattr("lesc_app.plots.projection.LARGE_MESH", 0)
    np.testing.assert_array_equal(projection.rasterise(tuple(view), 200).cells, whole.cells)


def test_threads_that_draw_at_once_take_turns_in_datashader(monkeypatch):
    projection, quadmesh = Projection(GRIDS["plain"]), datashader.Canvas.quadmesh
    inside, crowds = [], []

    def counted(*arguments):
        inside.append(None)
        time.sleep(0.02)
        crowds.append(len(inside))
        inside.pop()
        return quadmesh(*arguments)

    monkeypatch.setattr(datashader.Canvas, "quadmesh", counted)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(projection.rasterise, [projection.extent] * 4, [100] * 4))
    assert crowds == [1] * 4
