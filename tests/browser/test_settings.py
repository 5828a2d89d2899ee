import pandas as pd
import xarray as xr
from playwright.sync_api import expect

import lesc_core as lesc
from lesc_core.smoothing import smooth_map
from tests.app.views.fields import PARIS, heat
from tests.browser.reference import Reference, assert_colour, assert_site_shown, numbers, shown

AT_PARIS = {"lon": PARIS[0], "lat": PARIS[1]}
# The middle of an empty field is its label's help icon.
BESIDE_HELP = {"x": 20, "y": 15}


def test_preparation_and_thresholds_reach_the_library(app, open_tab, data_folder, reference):
    path = data_folder / "heat.nc"
    tab = open_tab(app.link(site="2.5,49"))
    tab.press("Advanced")
    expect(tab.control("textbox", "α")).to_be_disabled()
    expect(tab.page.get_by_text("θ₅ has no α")).to_be_visible()

    tab.type("Fixed thresholds", "30")
    site = reference.site(PARIS, thresholds=30)
    theta = tab.settle(thresholds="30.0").pane("site-numbers").locator(".theta")
    assert numbers(theta.inner_text()) == shown(site, "theta")
    assert "days above 30 °C" in tab.text("theta-title")

    tab.type("Fixed thresholds", "")
    tab.settle(thresholds=None).choose("Threshold map", "warning_level")
    site = reference.site(PARIS, thresholds=xr.load_dataset(path).warning_level)
    tab.settle(threshold_map=True)
    assert numbers(theta.inner_text()) == shown(site, "theta")

    tab.choose("Threshold map", "None")
    tab.settle(threshold_map=None).choose("Extremes", "Low values")
    tab.type("Reference period", "2001-2008")
    tab.choose("Interval", "Percentile")
    tab.choose("Variable", "Simulated wind")
    tab.press("Data")
    tab.choose("Remove trend", "linear")
    tab.press("Land only", "switch")
    tab.settle(land="true", detrend="linear", variable="wind", interval="percentile")
    method = {"tail": "lower", "reference_period": (2001, 2008), "interval": "percentile"}
    prepared = Reference(path, variable="wind", land=True, detrend="linear")
    assert_site_shown(tab, prepared.site(PARIS, **method))
    assert "calmest 1% of" in tab.text("site-numbers")


def test_smoothing_with_a_covariate(app, open_tab, data_folder, reference):
    options = {"knots": 3, "penalty": 1.0, "n_boot": 20}
    tab = open_tab(app.link(site="2.5,49", **options))
    tab.press("Smoothing")
    expect(tab.control("switch", "Smooth the maps (only for θ₁ and θ₂)")).to_be_disabled()
    tab.choose("Measure", "Farthest reach")
    tab.settle(coefficient="theta2").press("Smooth the maps", "switch")
    tab.settle(smooth="true").control("combobox", "Covariate maps").click(position=BESIDE_HELP)
    tab.press("elevation", "menuitem")
    tab.page.keyboard.press("Escape")
    tab.settle(covariates=True)

    covariates = {"elevation": xr.load_dataset(data_folder / "heat.nc").elevation}
    site = smooth_map(reference.field, "theta2", covariates=covariates, **options).sel(AT_PARIS)
    assert_site_shown(tab, site)
    assert_colour(tab, "theta", reference.xy(PARIS), site.theta)
    effect = tab.unfolded("site-numbers").split("elevation:")[1]
    assert numbers(effect) == shown(site.sel(covariate="elevation"), "effect")


def test_a_question_is_asked_and_a_suggestion_applied(app, open_tab, tmp_path):
    # Days 1 to 12 of every month read just as well with day and month swapped.
    days = pd.date_range("2001-01-01", "2007-12-31")
    days = days[days.day <= 12]
    field = heat()[: len(days), 2:8, 10:16].assign_coords(time=days)
    field = field + 20 * field.time.dt.month.isin([6, 7, 8])
    table = field.rename("tasmax").to_dataframe().reset_index()
    table.to_csv(path := tmp_path / "table.csv", index=False, date_format="%d/%m/%Y")
    tab = open_tab(app.link(site="2.5,49"))
    tab.upload(path)
    expect(tab.pane("problem")).to_contain_text("day")
    tab.press("dmy")
    assert "extremes fall in JJA" in tab.settle(date_order="dmy").text("suggestion")

    tab.press("JJA only")
    season = tab.settle(season=True).link["season"]
    expected = lesc.open_field(path, date_order="dmy", season=season)
    assert_site_shown(tab, lesc.estimate_site(expected, **AT_PARIS))
    understood = dict(tab.go("Data", "data").rows("understood"))
    assert f"{len(expected)} daily steps" in understood["Period"]
    assert understood["Grid"].startswith("6 × 6 cells")
    tab.type("Unit of the values", "furlongs")
    assert dict(tab.settle(units="furlongs").rows("understood"))["Units"] == "furlongs"


def test_markup_in_names_stays_text_and_an_upload_can_be_deleted(app, open_tab, tmp_path):
    markup = "<img src=x onerror=alert(1)>"
    field = heat(seed=5).assign_attrs(long_name=f"{markup} heat", units=f"<b>{markup}")
    field.rename("a<b>c").to_netcdf(path := tmp_path / f"{markup}.nc")
    tab = open_tab(app.url)
    tab.upload(path)
    expect(tab.pane("dataset")).to_contain_text(f"{markup} heat")
    assert markup in tab.settle().unfolded("site-numbers")
    assert markup in tab.go("Diagnostics", "diagnostics").text("levels")
    assert "a<b>c" in tab.go("Data", "data").text("understood")
    tab.go("Export", "export").type("Level", markup)
    expect(tab.pane("notice")).to_contain_text(markup)
    assert tab.page.locator("img[src=x]").count() == 0

    link = tab.link
    tab.press("Share", "switch")
    expect(tab.control("switch", "Share")).to_be_checked()
    tab.press("Delete")
    tab.press("Delete for good")
    expect(tab.pane("dataset")).to_contain_text("heat.nc")
    assert "no dataset" in tab.follow(**link).text("notice")


def test_land_and_sums_over_time_are_one_click_away(app, open_tab, tmp_path):
    field = heat().fillna(20.0)
    rain = field.copy(data=(field - field.median("time")).clip(0)).rename("pr")
    rain.assign_attrs(long_name="Simulated rain", units="mm").to_netcdf(path := tmp_path / "pr.nc")
    tab = open_tab(app.link(site="2.5,49", n_boot=20))
    tab.upload(path)
    expect(tab.pane("dataset")).to_contain_text("pr.nc")
    expect(tab.settle().pane("suggestion")).to_contain_text("of the cells are sea")
    tab.press("Land only")
    assert "event" in tab.settle(land="true").text("theta-legend")
    tab.press("Show an event", "switch")
    assert "event" not in tab.settle(outline="false").text("theta-legend")

    tab.follow(**tab.link, tail="lower")
    assert "sums over time" in tab.text("problem")
    tab.press("Use 30-day totals")
    tab.settle(running="30", running_stat="sum")
    assert "the driest 1% of 30-day spells" in tab.text("site-numbers")
