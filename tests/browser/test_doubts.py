import xarray as xr
from playwright.sync_api import expect

from tests.app.views.fields import heat


def test_a_question_is_answered_and_a_doubt_stands_beside_the_map(app, open_tab, tmp_path):
    field = heat(seed=9)[:300]
    field[::20, 4:9, 4:9] = field[::20, 12:] = 45
    xr.concat([field, field[:5] - 1], "time").to_netcdf(path := tmp_path / "twice.nc")
    tab = open_tab(app.link(n_boot=0))
    tab.upload(path)
    expect(tab.pane("problem")).to_contain_text("Duplicate times")
    tab.press("first")
    assert "One value, 45, fills the top" in tab.settle(duplicates="first").text("doubt")

    tab.press("Data settings")
    tab.settle(screen="data").type("Missing values", "45")
    tab.choose("Accumulation", "Values as they are")
    tab.type("Subset of the files", "twice")
    tab.settle(missing_values="45.0", accumulation="none", subset="twice")
    expect(tab.pane("doubt")).to_have_count(0)
    assert "Kept the first copy" in tab.text("understood")
