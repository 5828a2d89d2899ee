import numpy as np
import pytest

import lesc_core as lesc


def test_the_exposure_of_france(shared_data):
    found = lesc.exposure(lesc.open_field(shared_data / "real/era5_france*"))
    assert float(found.share.max()) == pytest.approx(0.8851, abs=5e-5)
    assert found.share.idxmax() == np.datetime64("2019-07-23")
    assert (found.n_years, *found.years_reached.sel(reached=[0.25, 0.5])) == (30, 8, 3)


def test_the_heat_of_late_july_2019_is_one_event(shared_data):
    field = lesc.open_field(shared_data / "real/era5_europe*")
    study = lesc.Study(field)
    catalogue = lesc.events.catalogue_of(study, lesc.Method())
    largest = catalogue.table.iloc[0]
    assert [str(date.date()) for date in largest[["start", "peak_date", "end"]]] == [
        "2019-07-21",
        "2019-07-25",
        "2019-07-31",
    ]
    paris, london, oslo = (2.35, 48.85), (-0.13, 51.51), (10.75, 59.91)
    assert all(catalogue.swept(0)[study.locate(*city)] for city in (paris, london, oslo))
