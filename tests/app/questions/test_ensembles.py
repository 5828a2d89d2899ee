"""The page, the command, each export and the recipe give one answer about many models."""

import asyncio
import io
import shutil
from contextlib import closing
from pathlib import Path

import lxml.html
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from pypdf import PdfReader

from lesc_app.exports import FORMATS, command_line
from lesc_app.server.settings import Settings
from lesc_app.server.workspace import Workspace
from lesc_app.views.screens.compare.data import comparison
from lesc_app.views.screens.compare.models_data import ensemble, open_comparison
from lesc_core.execution.progress import silent
from tests.app.questions.asking import (
    id_of,
    lesc,
    on_page,
    opened,
    repeat_command,
    repeat_python,
    settled,
    text_of,
)
from tests.core.ensembles.small import climate

QUICK = "--n-boot 20 --level 0.95"
HOSTILE = "=<b>$x$</b>"


def name_of(model, experiment):
    return f"tasmax_day_{model}_{experiment}_r1i1p1f1_gn_20010101-20040105.nc"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Observations, two models with a past and a future, and a third far away."""
    folder, place = tmp_path_factory.mktemp("models"), {"lon": -6, "size": 9}
    climate(0, **place).to_netcdf(folder / "a.nc")
    for seed, (model, reach) in enumerate({"Near": 3, "Wide": 6, "Far": 3}.items(), 1):
        place["lon"] = 60 if model == "Far" else -6
        climate(seed, reach, **place).to_netcdf(folder / name_of(model, "historical"))
        future = climate(10 + seed, reach, start="2081", **place) + seed
        future.to_netcdf(folder / name_of(model, "ssp585"))
    return folder


@pytest.fixture(scope="module")
def workspace(files, tmp_path_factory):
    with closing(Workspace(Settings(state_dir=tmp_path_factory.mktemp("state")), [files])) as one:
        yield one


@pytest.mark.parametrize(
    ("name", "measure", "headline"),
    [
        ("rank", "footprint", "Near comes nearest to the observed size."),
        ("compare-runs", "theta5", "In both models, today's extremes come "),
    ],
)
def test_every_way_to_ask_gives_the_same_figures(workspace, name, measure, headline):
    folder = next(one for one in workspace.entries("") if "models' files" in one.title)
    link = {"compare.models": folder.id, "compare.thresholds_from": "a", "compare.paired": "false"}
    link |= {"coefficient": measure, "level": "0.95", "compare.years_a": "1991-1993"}
    answer, shown = on_page(workspace, name, name, **link)
    story, formats = answer.story(), answer.question.formats
    assert story.headline.startswith(headline) and story.headline[:-1] in shown
    assert "Far is left out: It covers none of the region" in shown

    data = [FORMATS[key].suffix for key in formats if key in ("netcdf", "geotiff", "csv")]
    assert story.headline in repeat_command(answer, " ".join(f"-o again{end}" for end in data))
    rows, written = pd.read_csv("again.csv"), xr.load_dataset("again.nc")
    column = "area_ratio_overall" if name == "rank" else "frequency_ratio_median"
    leading = rows[column][0] if name == "rank" else rows[column].median()
    assert rows.model.tolist() == ["Near", "Wide"]
    assert float(story.figures[0].value[:-1]) == pytest.approx(leading, rel=0.05)
    script = repeat_python(answer)["result"]
    for variable, values in answer.result.items():
        np.testing.assert_array_equal(written[variable], values, variable)
        np.testing.assert_array_equal(script[variable], values, variable)
    if "geotiff" in formats:
        with rasterio.open("again.tif") as image:
            band = image.read(1 + image.descriptions.index("frequency_ratio_ensemble"))
        np.testing.assert_allclose(band[::-1], written.frequency_ratio_ensemble, rtol=1e-6)

    report = text_of(FORMATS["html"].write(answer).decode().partition("<body>")[2])
    assert story.headline in report and " ".join(answer.tables()[0].rows[1]) in report
    (page,) = PdfReader(io.BytesIO(FORMATS["pdf"].write(answer))).pages
    assert "".join(story.headline.split()) in "".join(page.extract_text().split())


def test_a_model_whose_past_and_future_are_separate_datasets(workspace):
    ids = [
        id_of(workspace, name_of(m, e)) for m in ("Near", "Wide") for e in ("historical", "ssp585")
    ]
    answer, _ = on_page(workspace, "compare-runs", **{"compare.models": ",".join(ids)})
    assert answer.names == ["Near", "Wide"] and "2081–2084 against 1991–1994" in answer.analysed
    assert name_of("Wide", "ssp585") in command_line(answer)


@pytest.mark.parametrize("view", ["rank", "compare-runs"])
def test_a_row_opens_that_model_out_of_a_folder(workspace, view):
    folder = next(one for one in workspace.entries("") if "models' files" in one.title)

    async def pick():
        state = await opened(workspace, screen=view, level="0.95", **{"compare.models": folder.id})
        answer = await ensemble(view, state, silent)
        open_comparison(state, answer, "Wide")
        pair = await comparison(await settled(state), silent)
        assert (state.view.screen, state.notice) == ("compare", "")
        state.updates.close()
        return answer.result.sel(model="Wide"), pair.result

    row, pair = asyncio.run(pick())
    assert row.theta_ratio_overall == pair.theta_ratio_overall


def test_users_names_stay_text():
    runs = [
        f"--run '{name}' {name_of(m, 'historical')} {name_of(m, 'ssp585')}"
        for name, m in ((HOSTILE, "Near"), ("2", "Wide"))
    ]
    printed = lesc(f"compare-runs {' '.join(runs)} {QUICK} -o r.csv -o r.html -o r.nc")
    assert HOSTILE in printed
    assert pd.read_csv("r.csv", dtype=str).model.tolist() == [f"'{HOSTILE}", "2"]
    assert xr.load_dataset("r.nc").model.values.tolist() == [HOSTILE, "2"]
    report = Path("r.html").read_text("utf-8")
    assert "<b>$x$" not in report and HOSTILE in text_of(report.partition("<body>")[2])
    exec(lxml.html.fromstring(report).get_element_by_id("python").text, names := {})
    xr.testing.assert_equal(
        names["result"].theta_ratio_overall, xr.load_dataset("r.nc").theta_ratio_overall
    )


def test_a_model_that_lacks_the_variable_or_the_period_is_left_out():
    climate(5, lon=-6).rename("pr").to_netcdf("rain.nc")
    shutil.copy(name_of("Near", "ssp585"), "late.nc")
    models = "'tasmax_*Near*' 'tasmax_*Wide*' rain.nc --model Late late.nc"
    printed = lesc(f"rank a.nc {models} --var tasmax --years 1991-1993 {QUICK}")
    assert "Warning: rain is left out" in printed and "Warning: Late is left out" in printed
    assert "2 models are left out." in printed and "Near comes nearest" in printed


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("rank a.nc", "--model NAME FILE"),
        ("rank a.nc nowhere.nc", "check the path"),
        ("rank a.nc '*Near*' '*Far*'", "An ensemble needs two"),
        ("rank a.nc '*Near*' --model Near a.nc", "give each its own name"),
        ("compare-runs '*historical*'", "no future run"),
        ("compare-runs '*_day_*' --scenario ssp245", "choose ssp585"),
    ],
)
def test_bad_input_gets_one_sentence_and_no_file(tmp_path, line, remedy):
    printed = lesc(f"{line} -o out.csv", status=2)
    assert remedy in printed and printed.count("\n") == 1
    assert not (tmp_path / "out.csv").exists()
