"""The command treats both sides alike, and says so in few words."""

import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import lesc_core as lesc
from tests.app.grids import dataset_on

PERIODS = "--years-a 2001-2002 --years-b 2003-2004"


def test_two_periods_lose_one_trend_and_the_recipe_says_so(run):
    data = dataset_on()
    data["tasmax"].values += np.linspace(0, 8, 1461)[:, None, None]
    data.to_netcdf("warming.nc")
    run(f"compare warming.nc {PERIODS} --detrend linear --n-boot 20 -o out.nc -o out.html")
    whole = lesc.open_field("warming.nc", detrend="linear")
    expected = lesc.compare(whole[:730], whole[730:], n_boot=0)
    found = xr.load_dataset("out.nc")
    np.testing.assert_allclose(found.threshold_change, expected.threshold_change, atol=1e-4)
    assert "trend_years=(2001, 2004)" in Path("out.html").read_text("utf-8")


def test_the_verdict_with_its_caution_is_three_sentences_before_its_details(run):
    said = run("compare data.nc --years-a 2001-2003 --years-b 2002-2004 -o out.nc").stdout
    verdict, caution, details = said.splitlines()[1:4]
    assert len(re.findall(r"\.(?: |$)", f"{verdict} {caution}")) == 3 and "footprint" in verdict
    assert caution.startswith("The two periods overlap: 730 days (67% of the shorter)")
    assert details.startswith("Details: The data still allow")


def test_different_quantities_need_both_names_and_are_both_named(run):
    rain = dataset_on(seed=1).rename(tasmax="pr")
    rain["pr"].attrs = {"units": "mm/day", "long_name": "Daily rain"}
    rain.to_netcdf("rain.nc")
    refused = run("compare data.nc rain.nc -o out.nc", status=2)
    assert "different quantities" in refused.stderr and not Path("out.nc").exists()
    said = run("compare data.nc rain.nc --var-a tasmax --var-b pr --n-boot 20 -o out.nc").stdout
    assert "Daily rain (rain.nc) against maximum temperature (data.nc): " in said


@pytest.mark.parametrize("kind", ["geographic", "projected", "rotated"])
def test_one_record_on_grids_half_a_cell_apart(run, kind):
    data = dataset_on(kind)
    dims = data["tasmax"].dims[1:]
    for start, name in enumerate(["a.nc", "b.nc"]):
        part = data.isel(dict.fromkeys(dims, slice(start, None)))
        part.coarsen(dict.fromkeys(dims, 2), "trim").mean(keep_attrs=True).to_netcdf(name)
    said = run("compare a.nc b.nc --n-boot 40 -o out.nc").stdout
    assert "\nNo difference shown in the size of each side's own extremes. " in said
    assert xr.load_dataset("out.nc").theta_ratio_overall == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(
    "flags, chosen, both",
    [
        ("--years-a 2001-2002", "Side B is 2003–2004", PERIODS),
        (
            "--years 2002-2004 --years-b 2004",
            "Side A is 2002–2003",
            "--years-a 2002-2003 --years-b 2004",
        ),
    ],
)
def test_one_period_is_compared_with_the_years_that_it_leaves(run, flags, chosen, both):
    alone = run(f"compare data.nc {flags} --n-boot 0 -o alone.nc")
    assert chosen in alone.stderr
    assert alone.stdout == run(f"compare data.nc {both} --n-boot 0 -o both.nc").stdout


def test_a_period_that_leaves_no_years_is_refused_unless_the_sides_differ_otherwise(run):
    flags = "compare data.nc --years-a 2001-2004 --n-boot 0 -o out.nc"
    assert "leaves no years" in run(flags, status=2).stderr
    assert "Side B is" not in run(f"{flags} --season-b JJA").stderr
