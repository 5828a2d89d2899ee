import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage

import lesc_core as lesc
from lesc_core.geometry import grid_of
from lesc_core.geometry.georeference import Georeference
from tests.core import reference
from tests.core.fields import on_mesh, on_sphere, smooth_noise


def projected(epsg, x, y):
    crs = pyproj.CRS.from_epsg(epsg)
    lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(*np.meshgrid(x, y))
    return Georeference("projected", x, y, lon, lat, crs)


def test_a_faithful_projection_is_a_plane_in_km():
    grid = grid_of(projected(27572, 6e5 + 8e3 * np.arange(6), 22e5 + 8e3 * np.arange(5)))
    assert grid.distances_from((0, 0))[3, 4] == pytest.approx(40, rel=1e-12)
    assert_allclose(grid.cell_area, 64)


def test_web_mercator_uses_true_distances_only_where_its_scale_is_off():
    where = projected(3857, 1e5 * np.arange(6), 1e5 * np.arange(70))
    expected = reference.great_circles(where.lon, where.lat)[-1]
    assert_allclose(grid_of(where).distances_from((69, 5)).ravel(), expected, atol=1e-6)
    assert not grid_of(where, domain=where.lat < 5).spherical


def test_a_global_grid_covers_the_sphere():
    lon, lat = np.arange(0.0, 360, 10), np.arange(90.0, -91, -10)
    grid = lesc.Study(on_sphere(smooth_noise(0, (5, 19, 36)), lon, lat)).grid
    assert grid.wraps
    assert grid.cell_area.sum() == pytest.approx(4 * np.pi * 6371**2)
    assert grid.nearest_cell(lon=-4, lat=0) == (9, 0)
    assert grid.nearest_cell(lon=-6, lat=0) == (9, 35)


@pytest.mark.parametrize("name", ["theta1", "theta2"])
def test_ranges_on_a_sheared_mesh_across_the_date_line(name):
    rows, cols = np.indices((12, 14))
    lon = (176 + 0.5 * cols + 0.2 * rows + 180) % 360 - 180
    lat = 50 + 0.3 * rows + 0.004 * cols**2
    values = smooth_noise(1, (40, 12, 14), 3)
    space = reference.plane(np.arange(14.0), np.arange(12.0))
    space.distance = reference.great_circles(lon, lat)
    found = lesc.estimate_map(on_mesh(values, lon, lat), name, fit_levels=[0.6], n_boot=0)
    assert_allclose(found.theta_empirical, reference.empirical_map(name, space, values, [0.6]))


def test_a_circle_lies_at_its_radius():
    grid = grid_of(projected(3857, 1e5 * np.arange(6), 8e6 + 1e5 * np.arange(6)))
    lon, lat = grid.circle((2, 3), 700)
    centre = grid.georeference.lon[2, 3], grid.georeference.lat[2, 3]
    distances = reference.great_circles(np.append(centre[0], lon), np.append(centre[1], lat))
    assert_allclose(distances[0, 1:], 700)
    assert grid.nearest_cell(*centre) == (2, 3)
    with pytest.raises(lesc.SiteError, match="outside the grid"):
        grid.nearest_cell(lon[0], lat[0])


def test_components_are_scipys():
    grid = grid_of(Georeference("plain", np.arange(40.0), np.arange(30.0)))
    for mask in np.random.default_rng(0).random((20, 30, 40)) < 0.55:
        assert (grid.components(mask) == ndimage.label(mask)[0]).all()
