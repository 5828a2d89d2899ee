import html
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

import lesc_core as lesc
from lesc_app.cli import COMMANDS
from lesc_app.wording import comparisons, labels
from lesc_core.opening import fields
from tests.app.grids import dataset_on

NUMBERS = ["theta", "theta_lower", "theta_upper", "beta", "beta_lower", "beta_upper"]


def strict_json(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def assert_same(path, expected, names=(*NUMBERS, "flags")):
    written = xr.load_dataset(path)
    assert np.isfinite(expected[names[0]]).any()
    for name in names:
        np.testing.assert_array_equal(written[name], expected[name])


def test_map_passes_on_data_and_method_flags(run):
    outcome = run(
        "map data.nc --var tasmax --box -6,39,0,44 --years 2001-2003 --deseasonalise "
        "--coefficient theta2 --level 0.95 --tail lower --n-boot 30 --seed 4 -o out.nc"
    )
    field = lesc.open_field("data.nc", box=(-6, 39, 0, 44), years=(2001, 2003), deseasonalise=True)
    expected = lesc.estimate_map(field, "theta2", level=0.95, tail="lower", n_boot=30, seed=4)
    assert_same("out.nc", expected)
    assert "the coldest 5% of days (54 days in 3 years)" in outcome.stdout


def test_site_json_has_the_librarys_numbers(run):
    printed = strict_json(run("site data.nc --lon -3.7 --lat 40.4 --json").stdout)
    expected = lesc.estimate_site(lesc.open_field("data.nc"), lon=-3.7, lat=40.4)
    for name in [*NUMBERS, "n_events", "threshold", "row", "col"]:
        assert printed[name] == expected[name].values.tolist()
    assert (printed["lon"], printed["lat"], printed["units"]) == (-3.5, 40.5, "km")


def test_site_text_by_city(run):
    expected = lesc.estimate_site(lesc.open_field("data.nc"), lon=-3.7, lat=40.4)
    text = run("site data.nc --city madrid").stdout
    assert text.startswith("At Madrid, Spain, events are the hottest 1% of days: maximum temp")
    assert labels.format_estimate(expected, "theta") in text and "40.50° N, 3.50° W" in text


def test_of_two_cities_with_one_name_the_one_in_the_data_is_taken(run):
    assert run("site data.nc --city Valencia").stdout.startswith("At Valencia, Spain")
    assert "Tokyo, Japan: " in run("site data.nc --city Tokyo", status=2).stderr


def test_json_tells_infinite_from_missing(run):
    data = dataset_on()
    data["tasmax"] = data.tasmax.copy(data=0 * data.tasmax.values + data.tasmax.values[:, 8:9, 8:9])
    data.to_netcdf("flat.nc")
    printed = strict_json(run("site flat.nc --cell 6,6 --coefficient theta1 --json").stdout)
    assert float(printed["theta"]) == np.inf and printed["beta"] is None
    assert "no_fit" in printed["flag_names"]


def test_inspect(run):
    printed = strict_json(run("inspect data.nc --json").stdout)
    assert (printed["variable"], printed["shape"], printed["n_steps"]) == ("tasmax", [12, 16], 1461)
    assert printed["domain_cells"] == 12 * 16 - 12
    dataset_on().assign_coords(time=pd.date_range("2001", periods=1461, freq="6h")).to_netcdf(
        "6h.nc"
    )
    assert "(--daily max)" in run("inspect 6h.nc").stdout


def test_several_files_chunks_and_a_cache_change_no_number(run, folder):
    data = xr.load_dataset("data.nc")
    data.isel(time=slice(700, None)).to_netcdf("late.nc")
    data.isel(time=slice(700)).to_netcdf("early.nc")
    run("map late.nc early.nc --chunks 200 --cache kept -o out.nc")
    assert_same("out.nc", lesc.estimate_map(data.tasmax))
    stored = {path: path.stat().st_ino for path in (folder / "kept").rglob("*.*")}
    run("map late.nc early.nc --chunks 200 --cache kept --level 0.9 -o out.nc")
    assert_same("out.nc", lesc.estimate_map(data.tasmax, level=0.9))
    assert stored and stored == {
        path: path.stat().st_ino for path in (folder / "kept").rglob("*.*")
    }


def test_a_scheduler_does_the_work(run):
    distributed = pytest.importorskip("distributed")
    settings = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "n_workers": 1}
    with distributed.LocalCluster(dashboard_address=None, **settings) as cluster:
        run(f"map data.nc --scheduler {cluster.scheduler_address} -o out.nc")
        assert cluster.workers[0].state.executed_count > 0
    assert_same("out.nc", lesc.estimate_map(lesc.open_field("data.nc")))


def test_threshold_map(run):
    field = lesc.open_field("data.nc")
    limits = (field.mean("time") + 8).assign_attrs(units="degC").rename("limit")
    limits.to_netcdf("limits.nc")
    run("map data.nc --threshold-map limits.nc:limit -o out.nc")
    assert_same("out.nc", lesc.estimate_map(field, thresholds=limits))


def test_simulate_writes_what_the_library_simulates(run):
    run("simulate --steps 400 --shape 9,11 --memory 0.5 --seed 3 -o sim.nc")
    np.testing.assert_array_equal(
        lesc.open_field("sim.nc"), lesc.simulate_matern(400, (9, 11), memory=0.5, seed=3)
    )
    assert "The data are simulated." in run("map sim.nc -o out.nc").stdout


def test_smoothing_with_a_covariate(run):
    field = lesc.open_field("data.nc")
    height = field[0].drop_vars("time").copy(data=np.random.default_rng(0).random(field.shape[1:]))
    height.rename("height").to_netcdf("height.nc")
    run(
        "map data.nc --coefficient theta2 --smooth --knots 3 --penalty 1 --n-boot 10 "
        "--covariate height.nc -o out.nc"
    )
    expected = lesc.smooth_map(
        field, "theta2", covariates={"height": height}, knots=3, penalty=1, n_boot=10
    )
    assert_same("out.nc", expected, [*NUMBERS, "effect"])


def test_compare_two_files_with_a_flag_for_one_side(run):
    dataset_on(seed=1, correlation_range=1).rename(tasmax="tx").to_netcdf("model.nc")
    outcome = run("compare data.nc model.nc --var-b tx --season JJAS --independent -o out.nc")
    fields = [lesc.open_field(name, season="JJAS") for name in ("data.nc", "model.nc")]
    expected = lesc.compare(*fields, paired=False)
    assert_same("out.nc", expected, ["theta_ratio", "theta_ratio_lower", "beta_difference"])
    assert_same("out.nc", expected, ["theta_ratio_overall", "beta_difference_overall_p_value"])
    said = comparisons.comparison_sentences(expected, ("data.nc", "model.nc"), "days")
    assert [sentence for sentence in said if sentence not in outcome.stdout] == []


def test_compare_two_periods(run):
    outcome = run("compare data.nc --years-a 2001-2002 --years-b 2003-2004 -o out.nc")
    fields = [lesc.open_field("data.nc", years=years) for years in ("2001-2002", "2003-2004")]
    assert_same("out.nc", lesc.compare(*fields), ["theta_a", "theta_b", "theta_ratio_upper"])
    assert "in 2003–2004 is" in outcome.stdout


def test_compare_at_the_thresholds_of_a_writes_the_verdict_into_every_format(run):
    periods = "--years-a 2001-2002 --years-b 2003-2004"
    run(
        f"compare data.nc {periods} --thresholds-from a -o out.nc -o out.csv -o out.tif -o out.html"
    )
    fields = [lesc.open_field("data.nc", years=years) for years in ("2001-2002", "2003-2004")]
    expected = lesc.compare(*fields, thresholds_from="a")
    assert_same("out.nc", expected, ["theta_b", "threshold_change", "frequency_ratio"])
    overall = pytest.approx(float(expected.theta_ratio_overall_lower))
    row = pd.read_csv("out.csv", encoding="utf-8-sig").iloc[0]
    assert (row.thresholds_from, row.theta_ratio_overall_lower) == ("a", overall)
    with rasterio.open("out.tif") as image:
        assert float(image.tags()["theta_ratio_overall_lower"]) == overall
        assert "frequency_ratio" in image.descriptions
    report = html.unescape(Path("out.html").read_text("utf-8"))
    assert comparisons.verdict(expected, ("2001–2002", "2003–2004")).headline in report
    assert "--thresholds-from a" in report


def test_report_holds_the_sites_sentence(run, folder):
    sentence = strict_json(run("site data.nc --city Madrid --json").stdout)["sentence"]
    run("report data.nc --city Madrid --title Iberia -o report.html")
    page = (folder / "report.html").read_text(encoding="utf-8")
    missing = [one for one in sentence.split(". ") if one not in html.unescape(page)]
    assert missing == [] and "<h1>Iberia</h1>" in page


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(run, command):
    assert f"lesc {command}" in run(f"{command} --help").stdout
    assert COMMANDS[command][2] in run("--help").stdout


def test_help_lists_every_option_under_its_heading(run):
    text = run("map --help").stdout
    for heading, group in (("Method:", lesc.Method), ("Data:", lesc.Selection)):
        section = text.split(f"\n{heading}\n")[1].split("\n\n")[0]
        assert all(f"--{name.replace('_', '-')}" in section for name in group.names())


def test_help_imports_nothing_heavy_and_survives_a_legacy_encoding():
    legacy = os.environ | {"PYTHONIOENCODING": "cp1252"}
    script = "import sys, lesc_app.cli as c; c.main(['--help'], standalone_mode=False); "
    script += "assert not {'xarray', 'numba', 'panel'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", script], env=legacy, check=True, capture_output=True)


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_bar_while_the_output_stays_json(folder):
    import pty
    import termios

    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    command = [sys.executable, "-m", "lesc_app.cli", "site", "data.nc", "--cell", "6,6", "--json"]
    printed = subprocess.run(command, stdout=subprocess.PIPE, stderr=theirs, check=True).stdout
    os.close(theirs)
    assert b"%|" in os.read(ours, 4096) and strict_json(printed)["row"] == 6
    os.close(ours)


def test_data_too_large_to_load_is_read_in_chunks_with_a_note(run, monkeypatch):
    run("map data.nc --n-boot 10 -o whole.nc")
    size, opened, real = lesc.open_field("data.nc").nbytes, [], fields.open_source
    monkeypatch.setattr("lesc_app.cli.local_files.machine_memory", lambda: 8 * size - 8)
    monkeypatch.setattr(fields, "open_source", lambda *a, **k: opened.append(a) or real(*a, **k))
    assert "read in chunks" in run("map data.nc --n-boot 10 -o chunked.nc").stderr
    assert len(opened) == 1
    allowed = f"map data.nc --n-boot 10 --max-decoded-bytes {2 * size} -o loaded.nc"
    assert "read in chunks" not in run(allowed).stderr
    xr.testing.assert_allclose(*map(xr.load_dataset, ("whole.nc", "chunked.nc")))
