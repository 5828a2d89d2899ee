import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from lesc_core.errors import AmbiguousInputError, OptionError
from lesc_core.reading import describe, open_field
from tests.core.reading.samples import assert_same, field, rain, table, write_bands

FIELD, LATER, RAIN = field(6), field(6, start="2015-06-01"), rain(6)
DAYS = FIELD.indexes["time"]


def choices(paths, **selection):
    with pytest.raises(AmbiguousInputError) as caught:
        open_field(paths, **selection)
    assert caught.value.option == "subset"
    return caught.value.choices


def variables(paths):
    return [variable["name"] for variable in describe(paths).variables]


def run(data, **attrs):
    return data.to_dataset().assign_attrs(attrs)


def test_models_and_then_scenarios_are_asked_for(write, tmp_path):
    for offset, model in enumerate(("CESM2", "CESM2-WACCM")):
        write(run(FIELD + offset, source_id=model, experiment_id="historical"))
        for warming, scenario in enumerate(("ssp126", "ssp585")):
            write(run(LATER + offset + 4 * warming, source_id=model, experiment_id=scenario))
    model = choices(tmp_path)[1]
    both = choices(tmp_path, subset=model)[-1]
    assert both == "CESM2-WACCM,historical,ssp585"
    assert_same(open_field(tmp_path, subset=both), xr.concat([FIELD + 1, LATER + 5], "time"))
    pooled = open_field(tmp_path, subset="all,historical")
    assert_same(pooled, xr.concat([FIELD, FIELD + 1], "time"))
    with pytest.raises(OptionError, match="'MIROC'"):
        open_field(tmp_path, subset="MIROC")


@pytest.mark.parametrize(
    ("first", "second", "labels"),
    [
        (run(FIELD, driving_model_id="A"), run(LATER, driving_model_id="B"), ("A", "B")),
        (run(FIELD, frequency="day"), run(LATER, frequency="mon"), ("day", "mon")),
        (FIELD.assign_coords(plev=850), LATER.assign_coords(plev=500), ("850", "500")),
        (
            FIELD.assign_attrs(cell_methods="time: maximum"),
            LATER.assign_attrs(cell_methods="time: minimum"),
            ("maximum", "minimum"),
        ),
    ],
)
def test_what_differs_is_not_joined_even_end_to_end(first, second, labels, write):
    paths = [write(first), write(second)]
    assert choices(paths) == labels
    assert_same(open_field(paths, subset=labels[1]), LATER)
    assert len(open_field(paths, subset="all")) == 12


@pytest.mark.parametrize(
    ("names", "labels"),
    [
        (("tmmn_2001.nc", "tmmx_2001.nc"), ("tmmn", "tmmx")),
        (("dry/tas.nc", "wet/tas.nc"), ("dry", "wet")),
        (("run_r1_v2.csv", "run_r2_v2.csv"), ("r1", "r2")),
    ],
)
def test_files_that_only_their_names_tell_apart(names, labels, tmp_path):
    for name, data in zip(names, (FIELD, FIELD + 1), strict=True):
        (path := tmp_path / name).parent.mkdir(exist_ok=True)
        data.to_netcdf(path) if path.suffix == ".nc" else table(data).to_csv(path)
    assert choices(tmp_path) == labels
    assert_same(open_field(tmp_path, subset=labels[1]), FIELD + 1)


def test_models_are_known_by_cmips_names_alone(write):
    past = write(FIELD, "tas_day_CanESM5_historical_r1i1p1f1_gn_2001.nc")
    own, other = (write(LATER, f"tas_day_{m}_ssp585_r1i1p1f1_gn.nc") for m in ("CanESM5", "MIROC6"))
    assert choices([past, other]) == ("CanESM5", "MIROC6")
    assert len(open_field([past, own])) == 12


def test_rasters_of_several_variables_with_their_side_files(tmp_path):
    for step, day in enumerate(DAYS):
        stage = "stable" if step < 3 else "provisional"
        for name, data in (("QA", FIELD * 0), ("rain", RAIN), ("tmax", FIELD)):
            path = write_bands(tmp_path / f"x_{name}_{stage}_{day:%Y%m%d}.tif", data[[step]])
    shutil.copy(write_bands(tmp_path / "dem.tif", RAIN[:1] + 1), f"{path}.ovr")
    pd.DataFrame({"File": ["a", "b"], "Min": [1, 2], "Max": [3, 4]}).to_csv(tmp_path / "stats.csv")
    assert variables(tmp_path) == ["tmax", "rain"]
    assert_same(open_field(tmp_path, mask="dem"), FIELD)
    assert_same(open_field(str(tmp_path / "*"), "rain"), RAIN)


@pytest.mark.parametrize("stamp", ["{day:%Y-%m-%d}", "{step}"])
def test_series_of_rasters_with_unknown_names(stamp, tmp_path):
    for step, day in enumerate(DAYS):
        for name, data in (("EVI", RAIN), ("NDVI", FIELD)):
            write_bands(tmp_path / f"{name}_{stamp.format(day=day, step=step)}.tif", data[[step]])
    assert choices(tmp_path) == ("EVI", "NDVI")
    np.testing.assert_array_equal(open_field(tmp_path, subset="ndvi"), FIELD[:, ::-1])


def test_variables_among_the_bands(tmp_path):
    mixed = xr.concat([RAIN, FIELD], "time").sortby("time")
    titles = [f"{day:%Y%m%d}_{name}" for day in DAYS for name in ("prcp", "tmax")]
    stack = write_bands(tmp_path / "stack.tif", mixed, titles)
    for step, day in enumerate(DAYS):
        write_bands(tmp_path / f"days/{day:%Y%m%d}.tif", mixed[2 * step :][:2], ["prcp", "tmax"])
    for path in (stack, tmp_path / "days"):
        assert variables(path) == ["tmax", "prcp"]
        assert_same(open_field(path), FIELD)
        assert_same(open_field(path, "prcp"), RAIN)


def test_tables_of_several_things(tmp_path):
    table(FIELD).to_csv(tmp_path / "a.csv")
    table(RAIN).to_csv(tmp_path / "b.csv")
    table(FIELD[0].drop_vars("time").rename("height")).to_csv(tmp_path / "cells.csv")
    assert_same(open_field(tmp_path), FIELD)
    assert_same(open_field(tmp_path, "pr"), RAIN)
    long = pd.concat(table(a.rename("value")).assign(variable=a.name) for a in (RAIN, FIELD))
    long.to_csv(path := tmp_path / "long.csv")
    assert_same(open_field(path, "pr"), RAIN)
    pd.concat([table(FIELD).assign(model="A"), table(LATER).assign(model="B")]).to_csv(path)
    assert describe(path).questions[0].choices == ["A", "B"]


def test_one_record_under_changing_names_is_joined(write, tmp_path):
    write(run(FIELD, source_id="A", experiment_id="historical", history="one"), "final.nc")
    write(run(LATER, source_id="A", experiment_id="rcp85", history="two"), "early.nc")
    assert_same(open_field(tmp_path), xr.concat([FIELD, LATER], "time"))
    for titles in (["Jan", "Feb", "Mar"], ["b1", "b2", "b3"], ["Band 1", "Band 2", "Band 3"]):
        assert len(open_field(write_bands(tmp_path / "a.tif", FIELD[:3], titles))) == 3


def test_helper_arrays_are_not_offered(write):
    helpers = {
        "clock": (("time", "parts"), np.ones((6, 3))),
        "TFLAG": (("time", "n", "two"), np.ones((6, 40, 2))),
        "palette": (("rgb", "shade"), np.ones((3, 256))),
    }
    found = describe(write(FIELD.rename("v").to_dataset().assign(helpers)))
    assert ([variable["name"] for variable in found.variables], found.maps) == (["v"], [])
