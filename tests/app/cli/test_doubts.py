import warnings

import numpy as np
import xarray as xr

import lesc_core as lesc
from tests.app.grids import dataset_on


def test_a_doubt_shows_even_when_quiet_and_above_the_reports_maps(run, folder):
    data = dataset_on().tasmax
    data.clip(max=data.quantile(0.95).item()).to_netcdf("capped.nc")
    outcome = run("map capped.nc --n-boot 0 --quiet -o report.html")
    assert outcome.stderr.startswith("Warning: One value")
    report = (folder / "report.html").read_text("utf-8")
    assert report.index("fills the top 5%") < report.index("<figure>")
    assert "\nWarning: One value" in run("inspect capped.nc").stdout


def test_the_flags_that_answer_the_readers_questions(run):
    data = dataset_on().tasmax
    data.to_netcdf("run_a.nc")
    xr.concat([data + 1, data[:2]], "time").to_netcdf("run_b.nc")
    assert "(--subset)" in run("map run_a.nc run_b.nc -o out.nc", status=2).stderr
    flags = "--subset b --duplicates first --accumulation none"
    run(f"map run_a.nc run_b.nc {flags} --n-boot 0 -o out.nc")
    expected = lesc.estimate_map(data + 1, n_boot=0)
    np.testing.assert_array_equal(xr.load_dataset("out.nc").threshold, expected.threshold)


def test_no_command_lets_a_librarys_warning_through(run, monkeypatch):
    describe = lesc.reading.describe

    def noisy(*arguments, **options):
        warnings.warn("deprecated", FutureWarning, stacklevel=1)
        return describe(*arguments, **options)

    monkeypatch.setattr(lesc.reading, "describe", noisy)
    with warnings.catch_warnings(record=True, action="always") as caught:
        run("inspect data.nc --headers-only")
    assert caught == []
