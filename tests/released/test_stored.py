"""What users stored with a release opens whole, and is still written with the same content."""

import asyncio
import json
import shutil
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

import lesc_core as lesc
from lesc_app import wording
from lesc_app.server.settings import load_settings
from lesc_app.server.workspace import Workspace
from lesc_core.reading import open_map
from tests.released import usage
from tests.released.record import USER

# Numbers of a release that were wrong: {(commit, interval): variables}. All others are compared.
CORRECTED = {
    # Too narrow under long memory, and too wide for quantiles on short records.
    ("9a74eff", "calibrated"): [
        *("theta_lower", "theta_upper", "beta_lower", "beta_upper", "beta_p_value", "shrinks"),
    ],
}
# Sentences may improve.
PROSE = {"sentence", "notes", "events", "dataset", "suggestions"}


@pytest.fixture(scope="module")
def today(release, tmp_path_factory):
    """The release's exports, written again by this commit."""
    shutil.copy(release / "field.nc", folder := tmp_path_factory.mktemp("today"))
    usage.write_exports(folder)
    return folder


def assert_holds(new, old):
    for name, variable in old.variables.items():
        if variable.dtype.kind in "fi":
            assert new[name].dims == variable.dims
            np.testing.assert_allclose(new[name], variable, rtol=1e-5, atol=1e-7, err_msg=name)


@pytest.mark.parametrize("interval", ["percentile", "calibrated"])
def test_each_coefficient_gives_its_numbers(release, interval):
    recorded = xr.load_dataset(release / f"numbers-{interval}.nc")
    for name in recorded["coefficient"].values.tolist():
        old = recorded.sel(coefficient=name, drop=True)
        old = old.drop_vars(CORRECTED.get((release.name, interval), []))
        assert_holds(usage.numbers(release / "field.nc", name, interval), old)


def test_the_settings_and_the_upload_open(release):
    settings = load_settings(release / "lesc.toml", {}, {})
    settings.check_exposure()
    assert (settings.prefix, settings.quota) == ("/lesc", 10 * 2**30)
    with closing(Workspace(settings)) as workspace:
        visit = workspace.visit(USER)
        assert visit.dataset("simulated").method.level == 0.98
        (upload,) = (entry for entry in visit.datasets() if entry.kind == "upload")
        assert (upload.title, upload.owner, upload.shared) == ("été 2000.nc", USER, False)
        study = asyncio.run(visit.open(upload.id))
    np.testing.assert_array_equal(study.field, xr.load_dataset(release / "field.nc")["tas"])


@pytest.mark.parametrize("name", ["map.nc", "smoothed.nc", "comparison.nc"])
def test_a_netcdf_export_opens_and_keeps_its_variables(release, today, name):
    old, new = (xr.load_dataset(folder / name) for folder in (release, today))
    assert_holds(new, old)
    assert old.attrs.keys() - new.attrs.keys() == set()
    assert wording.method_of(old) == wording.method_of(new)
    say = wording.comparison_sentence if name == "comparison.nc" else wording.map_sentence
    assert "imulated" in say(old)
    shown = "theta_ratio" if name == "comparison.nc" else "theta"
    read = open_map(release / name, shown, lesc.open_field(release / "field.nc"))
    np.testing.assert_allclose(read, old[shown], rtol=1e-6)


@pytest.mark.parametrize("name", ["map.csv", "comparison.csv"])
def test_a_table_keeps_its_columns(release, today, name):
    old, new = (pd.read_csv(folder / name, encoding="utf-8-sig") for folder in (release, today))
    assert set(old) - set(new) == set()
    data = [column for column in old if column not in PROSE]
    pd.testing.assert_frame_equal(new[data], old[data])


@pytest.mark.parametrize("name", ["map.tif", "comparison.tif"])
def test_a_geotiff_keeps_its_bands_in_their_order(release, today, name):
    with rasterio.open(release / name) as old, rasterio.open(today / name) as new:
        assert new.descriptions[: old.count] == old.descriptions
        assert (new.crs, new.transform) == (old.crs, old.transform)
        assert old.tags().keys() - new.tags().keys() == set()
        np.testing.assert_allclose(new.read()[: old.count], old.read(), rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("name", usage.PRINTED)
def test_json_keeps_its_keys_and_values(release, today, name):
    def compare(new, old):
        if isinstance(old, dict):
            assert old.keys() - new.keys() == set()
            for key in old.keys() - PROSE:
                compare(new[key], old[key])
        elif isinstance(old, list):
            for pair in zip(new, old, strict=True):
                compare(*pair)
        else:
            assert new == (pytest.approx(old, rel=1e-5) if isinstance(old, float) else old)

    compare(*(json.loads((folder / name).read_text("utf-8")) for folder in (today, release)))
