import numpy as np
import pyproj
import pytest
from matplotlib.figure import Figure

from lesc_app.plots import furniture
from lesc_app.plots.colours import classes
from lesc_app.plots.maps import Layer
from lesc_app.plots.print_panels import draw_map
from lesc_app.plots.projection import Projection
from lesc_app.plots.scaling import rarity, tick_shares
from lesc_app.wording.labels import percent
from lesc_core.geometry.georeference import Georeference


def geographic(lon, lat):
    return Georeference("geographic", lon, lat, *np.meshgrid(lon, lat), pyproj.CRS("EPSG:4326"))


def test_the_scale_is_true_where_a_map_unit_is_not_a_metre():
    crs = pyproj.CRS("EPSG:3857")
    to_degrees = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform
    x, y = np.linspace(1e6, 1.2e6, 9), np.linspace(8.3e6, 8.5e6, 9)
    lon, lat = to_degrees(*np.meshgrid(x, y))
    projection = Projection(Georeference("projected", x, y, lon, lat, crs))
    scale = furniture.scale_in(projection, projection.extent)
    assert scale.length == pytest.approx(np.cos(np.radians(lat[4, 4])) / 1000, rel=0.002)
    assert scale.caption == "km"


def test_a_world_maps_scale_says_where_it_holds():
    world = Projection(geographic(np.arange(0, 360.0, 20), np.arange(-80, 81.0, 20)))
    assert furniture.scale_in(world, world.extent).caption == "km across the centre"
    assert furniture.scale_in(world, (9e7, 9e7, 1e8, 1e8)) is None


def test_the_largest_cities_on_the_domain_are_named_where_they_lie():
    grid = geographic(np.arange(-5, 10.0, 0.5), np.arange(42, 53.0, 0.5))
    projection = Projection(grid)
    everywhere = furniture.cities_in(projection, projection.extent)
    southern = furniture.cities_in(projection, projection.extent, grid.lat < 50)
    assert (everywhere[0][2], southern[0][2]) == ("London", "Paris")
    assert projection.unproject(*southern[0][:2]) == pytest.approx((2.35, 48.85), abs=0.02)
    assert 3 <= len(everywhere) <= furniture.MOST_CITIES


@pytest.mark.parametrize("west", range(-10, 20, 6))
def test_no_name_runs_past_a_small_printed_map(west):
    projection = Projection(geographic(np.arange(west, west + 12.0), np.arange(38, 56.0)))
    figure = Figure(figsize=(1.4, 3))
    layer = Layer(np.zeros(projection.x.shape), classes({"all": "#ffffff"}))
    draw_map(axes := figure.add_axes((0, 0, 1, 1)), layer, projection, projection.extent, None)
    figure.draw_without_rendering()
    frame, boxes = axes.get_window_extent(), [text.get_window_extent() for text in axes.texts]
    assert len(boxes) > 3 and all(frame.x0 < box.x0 and box.x1 < frame.x1 for box in boxes)
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


@pytest.mark.parametrize("level", [0.05, 0.5, 0.99, 0.999999])
def test_the_labels_of_rarity_lie_apart_at_any_level(level):
    ends = rarity(np.array([max(1 - level, 0.15), min(1 - level, 0.0009)]))
    shares = tick_shares(*ends, letters=27)
    figure = Figure(figsize=(27 * 0.6 * 10 / 72, 1))
    axes = figure.add_axes((0, 0, 1, 1), xlim=ends)
    axes.set_xticks(rarity(np.array(shares)), list(map(percent, shares)), size=10)
    boxes = [label.get_window_extent() for label in axes.get_xticklabels()]
    assert 0.01 in shares and len(shares) >= 3
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
