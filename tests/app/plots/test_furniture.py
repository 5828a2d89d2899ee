import numpy as np
import pyproj
import pytest

from lesc_app.plots import furniture
from lesc_app.plots.projection import Projection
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
