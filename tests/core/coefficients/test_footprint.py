"""The footprint on real data, its flag, and the event that stands for it."""

import numpy as np
import pytest
import xarray as xr
from scipy import ndimage

import lesc_core as lesc
from lesc_core.events import typical_event


@pytest.fixture(scope="module")
def europe(shared_data):
    return lesc.Study(lesc.open_field(shared_data / "real/era5_europe_tasmax_JunJul_1991-2020.nc"))


@pytest.mark.parametrize(
    ("lat", "lon", "radius", "area"), [(51.5, -0.25, 384.4, 464_097), (43.5, 5.5, 56.5, 10_034)]
)
def test_era5_gives_the_values_of_a_separate_brute_force_program(europe, lat, lon, radius, area):
    method, cell = lesc.Method("footprint", n_boot=0), europe.locate(lon=lon, lat=lat)
    assert europe.site(method, cell).theta_empirical[-1] == pytest.approx(radius, abs=0.05)
    event = typical_event(europe.sets(method), cell)
    assert event.area == pytest.approx(area, abs=1)
    assert event.steps.size == 18
    assert europe.grid.cell_area[event.patch].sum() == pytest.approx(event.area)


@pytest.mark.parametrize("alpha", [0.3, 0.5])
def test_sites_are_flagged_where_too_many_patches_meet_the_edge_of_the_data(alpha):
    values = lesc.simulate_matern(300, (14, 15), correlation_range=1.5, seed=4).values
    values[:, 5:7, 6:8] = np.nan
    study, method = lesc.Study(xr.DataArray(values)), lesc.Method("footprint", alpha=alpha)
    maps, sets = study.map(method), study.sets(method)
    edge = ndimage.binary_dilation(np.isnan(values[0]), border_value=True)
    cut_off = np.zeros(values.shape, bool)
    for step, exceeds in enumerate(values > maps.threshold.values[-1]):
        labels = ndimage.label(exceeds)[0]
        cut_off[step] = exceeds & np.isin(labels, labels[edge])
    expected = cut_off.sum(axis=0) > (1 - alpha) * maps.n_events.values[-1]
    assert 0.2 < expected.mean() < 0.9
    np.testing.assert_array_equal(maps["flags"] & lesc.Flag.DOMAIN_LIMITED > 0, expected)

    for cell in [(0, 0), (4, 6), (3, 3), (10, 10)]:
        event = typical_event(sets, cell, alpha=alpha)
        assert event.area == pytest.approx(np.pi * maps.theta_empirical.values[-1][cell] ** 2)
        assert event.is_cut_off == cut_off[event.step][cell]
        assert typical_event(sets, cell, area=1e6).area == event.areas.max()
    assert typical_event(sets, (5, 6)) is None
