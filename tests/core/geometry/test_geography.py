import numpy as np
import pytest

from lesc_core.errors import OptionError
from lesc_core.geometry import geography


def test_land_on_both_sides_of_the_date_line_and_at_the_pole():
    lon, lat = [2, 362, -30, 179, -179, 181, 0, 0], [47, 47, 40, 67, 67, 67, -85, 88]
    assert geography.land_mask(lon, lat).tolist() == [1, 1, 0, 1, 1, 1, 1, 0]


def test_countries_by_name_or_code():
    for name in ("United Kingdom", "uk", "GB", "gbr"):
        assert geography.country_mask(name, [-1.5, 2], [53, 47]).tolist() == [True, False]
    assert not geography.country_mask("South Africa", 28.2, -29.6), "Lesotho is a hole"
    assert all(geography.country(name).is_valid for name in geography.country_names())
    with pytest.raises(OptionError, match="did you mean Germany"):
        geography.country("Germny")


def test_borders_do_not_streak_across_the_map():
    lon, lat = geography.borders()
    assert np.isnan(lon).sum() > 1000
    assert np.nanmax(np.hypot(np.diff(lon), np.diff(lat))) < 10


def test_cities_are_found_whatever_the_spelling():
    assert geography.find_cities("paris")[0].label == "Paris, France"
    assert geography.find_cities("SAINT ETIENNE")[0].name == "Saint-Étienne"
    assert geography.find_cities("toul", limit=1)[0].name == "Toulouse"
    assert geography.find_cities("London, CA")[0].country == "Canada"
    assert geography.find_cities(" ") == geography.find_cities("qqq") == []


def test_the_nearest_city():
    assert geography.nearest_city(361.44, 43.6).name == "Toulouse"
    assert geography.nearest_city(-30, 50, within_km=100) is None
