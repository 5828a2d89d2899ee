import asyncio
import re
import shutil
from contextlib import closing
from html import escape

import numpy as np

import lesc_core as lesc
from lesc_app.exports import file_name
from lesc_app.plots.scaling import axis_labels
from lesc_app.server.settings import Settings
from lesc_app.server.workspace import Workspace
from lesc_app.views.frame.page import SCREENS
from lesc_app.views.screens.compare import text
from lesc_app.views.screens.compare.data import comparison
from lesc_app.views.session.state import State
from lesc_app.wording import comparisons
from lesc_core.execution.progress import silent
from tests.app.views.fields import heat, write_fields


def compared(folder, *files, **query):
    """What the Compare screen gets for this link; the last of the files is side B."""

    async def ask(workspace):
        ids = {entry.title: entry.id for entry in workspace.visit().datasets()}
        sides = {"dataset": ids[files[0]], "compare.dataset": ids[files[-1]]}
        state = State(workspace.visit(query={"n_boot": "0"} | sides | query), SCREENS)
        await state.updates.settled()
        try:
            return await comparison(state, silent)
        finally:
            state.updates.close()

    paths = [folder / name for name in files]
    with closing(Workspace(Settings(state_dir=folder / "state"), paths)) as workspace:
        return asyncio.run(ask(workspace))


def test_the_halves_lose_one_trend(tmp_path):
    field = heat()
    (field + np.linspace(0, 6, len(field))[:, None, None]).to_netcdf(tmp_path / "warming.nc")
    answer = compared(tmp_path, "warming.nc", detrend="linear")
    whole = lesc.open_field(tmp_path / "warming.nc", detrend="linear")
    expected = lesc.compare(whole[:552], whole[552:], n_boot=0)
    np.testing.assert_allclose(answer.result.threshold_change, expected.threshold_change, atol=1e-4)
    assert answer.names == ("2001–2006", "2007–2012")


def test_another_quantity_is_compared_once_its_variable_is_chosen(tmp_path):
    heat().to_netcdf(tmp_path / "heat.nc")
    rain = heat(2).rename("pr").assign_attrs(units="mm/day", long_name="Simulated rain")
    rain.to_netcdf(tmp_path / "rain.nc")
    assert "different quantities" in str(compared(tmp_path, "heat.nc", "rain.nc"))
    answer = compared(tmp_path, "heat.nc", "rain.nc", **{"compare.variable": "pr"})
    assert answer.story().headline.startswith("Simulated rain (rain.nc) against simulated daily")


def test_sides_are_named_by_their_data_or_by_the_user(tmp_path):
    heat().to_netcdf(tmp_path / "heat.nc")
    typed = {"compare.years_a": "1961–2004", "compare.years_b": "2005-2050", "country": "France"}
    answer = compared(tmp_path, "heat.nc", **typed)
    assert answer.names == ("2001–2004", "2005–2012")
    told = [text.verdict(answer), answer.story().text, answer.analysed, file_name(answer, "csv")]
    told += [layer.title for layer in answer.screen_layers()]
    assert not [one for one in told if "1961" in one or "2050" in one]
    assert "-france-2001-2004-vs-2005-2012-" in file_name(answer, "csv")

    names = {"compare.name_a": "The <early> years of it all", "compare.name_b": "Late"}
    answer = compared(tmp_path, "heat.nc", **typed, **names, **{"compare.thresholds_from": "a"})
    story = answer.story()
    assert story.title == "What becomes of the extremes of The <early> years of it all?"
    assert not re.search(r"\b[AB]\b", " ".join([story.title, story.headline, *story.details]))
    _, second, ratio, _ = answer.screen_layers()
    assert second.title == "2005–2012 · Late" and "larger in Late" in ratio.subtitle
    assert "thresholds of The <early> years of it all" in second.subtitle
    assert "2001–2004 · The &lt;early&gt; years" in text.verdict(answer)
    answer = answer.at((8, 12))
    read = [text.verdict(answer), text.site_numbers(answer), *answer.notes, answer.analysed]
    read += [str(table.rows) for table in answer.tables()]
    read += [f"{layer.title} {layer.subtitle}" for layer in answer.screen_layers()]
    read += axis_labels(answer.chart(), answer.step)
    assert not [one for one in read if re.search(r"\b[AB]\b", one)]
    assert "<early>" not in text.site_numbers(answer) + text.how_compared(answer, False)
    assert "-the-early-years-of-it-all-vs-late-" in file_name(answer, "csv")


def test_joint_extremes_are_compared_as_such(tmp_path):
    path = write_fields(tmp_path) / "heat.nc"
    answer = compared(tmp_path, "heat.nc", joint_variable="wind", first_tail="lower")
    sides = [
        lesc.joint_field(
            *(lesc.open_field(path, name, years=years) for name in ("tasmax", "wind")),
            ("lower", "upper"),
        )
        for years in ("2001-2006", "2007-2012")
    ]
    expected = lesc.compare(*sides, n_boot=0)
    np.testing.assert_array_equal(answer.result.theta_ratio, expected.theta_ratio)
    assert escape(comparisons.verdict(expected).size) in text.verdict(answer)


def test_observations_against_a_model_on_a_rotated_grid(tmp_path, shared_data):
    names = "iberia_eobs_DJF_1983-2002.nc", "iberia_cordex_hist_DJF_1983-2002_native.nc"
    for name in names:
        shutil.copy(shared_data / "real" / name, tmp_path)
    answer = compared(tmp_path, *names, n_boot="30")
    expected = lesc.compare(*(lesc.open_field(tmp_path / name) for name in names), n_boot=30)
    np.testing.assert_array_equal(answer.result.theta_ratio_lower, expected.theta_ratio_lower)
    assert escape("such as a model's bias") in text.verdict(answer)
