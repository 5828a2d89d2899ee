import numpy as np
import pyproj
import pytest
import xarray as xr

import lesc_core as lesc
from lesc_core.errors import AmbiguousInputError, OptionError, ReadError
from lesc_core.reading import georeference_of, standardise
from tests.core.reading.samples import assert_same, field, projected, with_mapping

LAMBERT = {
    "grid_mapping_name": "lambert_conformal_conic",
    "standard_parallel": [49.0, 46.0],
    "latitude_of_projection_origin": 47.5,
    "longitude_of_central_meridian": 13.33,
}
LAMBERT_PROJ = "+proj=lcc +lat_1=49 +lat_2=46 +lat_0=47.5 +lon_0=13.33 +x_0=4e5 +y_0=4e5"
POLE = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 39.25,
    "grid_north_pole_longitude": -162.0,
}


def in_km(data, **attrs):
    return data.assign_coords({dim: (dim, data[dim].values / 1000, attrs) for dim in "xy"})


@pytest.mark.parametrize(("unit", "origin"), [("m", 4e5), ("km", 400.0), ("km", 4e5)])
def test_cf_projection_in_metres_or_kilometres(unit, origin, reopen):
    data = projected(LAMBERT_PROJ, 220_000, 340_000)
    bare = data.drop_vars(["lon", "lat"])
    bare = in_km(bare, units="km") if unit == "km" else bare
    found = reopen(with_mapping(bare, **LAMBERT, false_easting=origin, false_northing=origin))
    assert_same(found, data)
    np.testing.assert_allclose(georeference_of(found).x, data.x)


def test_an_unstated_unit_is_found_from_the_positions(reopen):
    found = reopen(with_mapping(in_km(projected()), epsg=27572))
    assert georeference_of(found).kind == "projected"
    assert_same(found, projected())
    assert "in km" in found.attrs["lesc_notes"]


@pytest.mark.parametrize("mesh", [True, False])
@pytest.mark.parametrize("name", ["lambert_conformal_conic_1SP", "lambert_conformal_conic"])
def test_the_faulty_mapping_of_drias(name, mesh, reopen):
    faulty = {
        "grid_mapping_name": name,
        "latitude_of_projection_origin": 52.0,
        "standard_parallel": 52.0,
    }
    found = reopen(with_mapping(projected(mesh=mesh), **faulty, epsg="27572"))
    assert georeference_of(found).crs.to_epsg() == 27572
    assert_same(found, projected())


def test_projected_axes_beside_their_dimensions_with_a_global_code(reopen):
    data = projected(mesh=False).swap_dims(x="i", y="j").to_dataset().assign_attrs(EPSG=27572)
    assert_same(reopen(data), projected())


def test_an_unknown_axis_unit_is_asked_about(reopen):
    data = with_mapping(in_km(projected(mesh=False), units="rad"), epsg=27572)
    with pytest.raises(AmbiguousInputError, match="'rad', not a length"):
        reopen(data)
    assert_same(reopen(data, xy_units="km"), projected())


def test_the_cf_parameters_of_the_safran_projection_stand_without_its_wkt(reopen):
    attrs = reopen(projected(), crs="EPSG:27572").crs.attrs
    parameters = {
        key: value for key, value in attrs.items() if not key.endswith(("wkt", "crs_name"))
    }
    assert_same(
        reopen(with_mapping(projected(mesh=False), **parameters)), projected(), degrees=0.001
    )


def test_a_projection_that_contradicts_the_positions_loses(reopen):
    found = reopen(with_mapping(projected(), epsg=2154))
    assert georeference_of(found).kind == "curvilinear"
    assert "does not fit" in found.attrs["lesc_notes"]
    assert_same(found, projected())


@pytest.mark.parametrize("names", [("rlat", "rlon"), ("y", "x"), ("lat", "lon")])
def test_rotated_pole(names, reopen):
    data = field(lat=[-10, 0, 10], lon=[-5, 0, 5]).rename(
        dict(zip(("lat", "lon"), names, strict=True))
    )
    where = georeference_of(reopen(with_mapping(data, **POLE)))
    assert where.kind == "rotated"
    # The rotated origin is 90° from the pole, on the opposite meridian.
    np.testing.assert_allclose(where.lon[:, 1], 18)
    np.testing.assert_allclose(where.lat[:, 1], [40.75, 50.75, 60.75])
    assert where.lon[1, 0] < 18 < where.lon[1, 2]


def test_a_rotated_grid_without_its_pole_is_not_taken_for_true_degrees(reopen):
    data = field().rename(lat="rlat", lon="rlon")
    with pytest.raises(AmbiguousInputError, match="pole is not given"):
        reopen(data)
    assert georeference_of(reopen(data, crs="none")).kind == "plain"


def test_gaussian_latitudes_are_kept(reopen):
    lat = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(8)[0]))
    data = field(lat=lat, lon=np.arange(0, 360, 22.5))
    found = reopen(data)
    assert_same(found, data)
    assert lesc.Study(found).grid.wraps


def test_curvilinear_distances_match_great_circles(reopen):
    data = projected(LAMBERT_PROJ, step=30_000, lat=range(9), lon=range(11)).drop_vars(["x", "y"])
    study = lesc.Study(reopen(data.rename(y="j", x="i").transpose("i", "time", "j")))
    assert study.grid.georeference.kind == "curvilinear"
    lon, lat = data.lon.values, data.lat.values
    site = np.full_like(lon, lon[2, 3]), np.full_like(lat, lat[2, 3])
    expected = pyproj.Geod(a=6371, f=0).inv(*site, lon, lat)[2]
    np.testing.assert_allclose(study.grid.distances_from((2, 3)), expected, rtol=0.01)


def test_wrf_layout(reopen):
    data = projected().drop_vars(["x", "y"])
    dims = ("Time", "south_north", "west_east")
    times = data.time.dt.strftime("%Y-%m-%d_%H:%M:%S").values.astype("S19")
    wrf = xr.Dataset({"T2": (dims, data.values), "Times": ("Time", times)})
    for name, values in (("XLONG", data.lon), ("XLAT", data.lat)):
        wrf[name] = (dims, np.broadcast_to(values, data.shape).copy())
    wrf["Times"].encoding["dtype"] = "S1"
    assert_same(reopen(wrf), data)
    wrf["XLAT"][-1] += 1
    with pytest.raises(ReadError, match="grid moves"):
        reopen(wrf)


def test_cells_without_a_position_are_placed(reopen):
    data = projected(lat=range(8), lon=range(8)).drop_vars(["x", "y"])
    holed = data.assign_coords(lon=data.lon.where(data.lon > data.lon[0, 1]))
    found = reopen(holed)
    assert_same(found, data, degrees=1e-4)
    assert f"neighbours: {int(holed.lon.isnull().sum())}." in found.attrs["lesc_notes"]


def test_a_regular_grid_given_as_a_mesh_is_geographic():
    data = field()
    lon, lat = np.meshgrid(data.lon, data.lat)
    mesh = {"lon": (("y", "x"), lon), "lat": (("y", "x"), lat)}
    where = georeference_of(standardise(xr.DataArray(data.values, mesh, ("time", "y", "x"))))
    assert where.kind == "geographic"
    np.testing.assert_array_equal(where.x, data.lon)


def test_no_georeference_and_its_overrides(reopen):
    data = projected(mesh=False)
    found = reopen(data)
    where = georeference_of(found)
    assert (where.kind, where.units, where.x[1] - where.x[0]) == ("plain", "km", 8)
    assert "no georeference" in found.attrs["lesc_notes"]
    assert georeference_of(reopen(data, xy_units="cells")).units == "cells"
    assert_same(reopen(data, crs="EPSG:27572"), projected())
    assert_same(reopen(in_km(data), crs=27572, xy_units="km"), projected())
    with pytest.raises(OptionError, match="EPSG code"):
        reopen(data, crs="Lambert")


@pytest.mark.parametrize("dim", ["station", "ncells", "k"])
def test_stations_and_meshes_are_refused_with_advice(dim, reopen):
    points = {"lon": (dim, [1.0, 2.5, 3.1]), "lat": (dim, [40.0, 47.2, 43.3])}
    data = xr.DataArray(np.zeros((4, 3)), points, ("time", dim), name="tas")
    for variant in (data, data.expand_dims(k2=2)):
        with pytest.raises(ReadError, match=r"stations.*interpolate onto a regular grid"):
            reopen(variant)
