import json

import numpy as np
import pytest

import lesc_core as lesc
from tests.app.grids import dataset_on


def test_a_site_in_kelvins_on_a_coast(run):
    data = dataset_on()
    data["tasmax"] = (data.tasmax + 273.15).assign_attrs(units="K")
    data.assign_coords(lon=data.lon.copy(data=data.lon.values + 4)).to_netcdf("coast.nc")
    line = "site coast.nc --lon -1 --lat 41.5 --years 2003-2010 --n-boot 20"
    printed = json.loads(run(f"{line} --json").stdout)
    field = lesc.open_field("coast.nc", years="2003-2004")
    radius = lesc.estimate_site(field, "footprint", lon=-1, lat=41.5, n_boot=20).theta
    assert printed["footprint"]["area"] == pytest.approx(np.pi * float(radius) ** 2)
    assert printed["threshold_units"] == "K" and "2003–2004, land and sea" in printed["title"]

    outcome = run(line)
    assert "Threshold (°C)" in outcome.stdout and " °C (" in outcome.stdout.replace("\n", " ")
    assert "consider land only. (--land)" in outcome.stderr
    assert "Suggestion" not in run(f"{line} --land").stderr + run(f"{line} --quiet").stderr
