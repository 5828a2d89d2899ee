import json

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from playwright.sync_api import expect

import lesc_core as lesc
from lesc_app.plots.projection import projection_of
from lesc_app.wording.durations import area_number
from tests.app.views.fields import PARIS
from tests.core.overlays.files import saved


@pytest.fixture(scope="module")
def heat(data_folder):
    return lesc.open_field(data_folder / "heat.nc")


def day(time):
    return str(pd.Timestamp(time).date())


def listed(tab, name):
    rows = tab.page.locator(f".{name} tbody tr")
    return rows.evaluate_all("(rows) => rows.map((r) => [...r.cells].map((c) => c.innerText))")


def test_spells_and_joint_extremes(app, open_tab, data_folder):
    window = {"running": 3, "running_stat": "min"}
    heat, wind = (lesc.open_field(data_folder / "heat.nc", v, **window) for v in ("tasmax", "wind"))
    tab = open_tab(app.link(screen="site", site="2.5,49", n_boot=20, level=0.9, **window))
    spell = lesc.mean_spell(heat, 0.9, n_boot=20).sel(lon=PARIS[0], lat=PARIS[1])
    said = tab.text("spell")
    assert (
        f"3-day spells in June–August come in runs of {float(spell.spell):.1f} days on average"
        in said
    )
    assert f"{float(spell.spell_lower):.1f} to {float(spell.spell_upper):.1f}" in said
    tab.page.get_by_label("Map the mean spell").click()
    tab.settle(**{"site.spells": "true"})
    assert "Mean spell" in tab.text("site-map-title")

    tab.go("Maps", "maps")
    tab.choose("Extremes", "Low values")
    tab.settle(tail="lower")
    tab.press("Data")
    tab.choose("Extreme at the same time", "Simulated wind")
    tab.settle(joint_variable="wind", first_tail="lower", tail=None)
    expect(tab.control("combobox", "Extremes")).to_contain_text("Low values")
    joint = lesc.joint_field(heat, wind, ("lower", "upper"))
    site = lesc.estimate_site(joint, lon=PARIS[0], lat=PARIS[1], level=0.9, n_boot=0)
    cold, windy = site.joint_thresholds
    expect(tab.page.get_by_text(f"at most {cold:.1f} °C").first).to_contain_text(
        f"at least {windy:.1f} m/s"
    )
    assert "as by chance" in tab.unfolded("site-numbers")
    tab.choose("Extreme at the same time", "Nothing else")
    tab.settle(joint_variable=None, first_tail=None, tail="lower")


def test_the_catalogue_sorts_filters_plays_and_downloads(app, open_tab, heat):
    table = lesc.event_catalogue(heat, 0.9, site=PARIS)
    tab = open_tab(app.link(screen="events", site="2.5,49", level=0.9))
    largest = lesc.event_catalogue(heat, 0.9).peak_area[:200]
    assert [row[2] for row in listed(tab, "catalogue")] == list(map(area_number, largest))
    tab.choose("Reaching", "The site")
    tab.settle(**{"events.reaching": "site"})
    tab.press("Days")
    tab.settle(**{"events.sort": "steps"})
    table = table.sort_values("steps", ascending=False, kind="stable")
    rows = listed(tab, "catalogue")
    assert [int(row[1]) for row in rows] == list(table.steps)
    assert [bool(row[5]) for row in rows] == list(table.cut_off)

    longest = table.iloc[0]
    assert longest.steps > 1
    tab.press(rows[0][0])
    tab.settle(**{"events.event": str(table.index[0] + 1), "events.date": day(longest.end)})
    tab.control("button", "Play").wait_for()
    assert f"{area_number(longest.swept_area)} km² in all" in tab.text("thresholds-title")
    assert f"covered {area_number(longest.peak_area)} km²" in tab.text("event-story")
    written = pd.read_csv(tab.download("CSV").path())
    np.testing.assert_allclose(written.swept_area, table.swept_area)


def test_a_region_is_chosen_drawn_uploaded_and_presented(app, open_tab, heat, tmp_path):
    def claim(found, share=0.25):
        return f"{int(found.years_reached.sel(reached=share))} of 12 years"

    tab = open_tab(app.link(screen="region", n_boot=0, **{"region.countries": "France"}))
    france = lesc.exposure(heat, "France")
    assert f"In {claim(france)}, a quarter or more of France" in tab.text("region-answer")
    assert f"{france.outside_share:.0%} of the area of France lies" in tab.text("region-answer")
    np.testing.assert_allclose(tab.source("years-peaks")["top"], 100 * france.yearly_peak)
    worst = listed(tab, "worst-steps")
    assert worst[0][1] == f"{float(france.share.max()):.1%}"
    tab.press(worst[1][0])
    tab.settle(**{"region.date": True})
    assert worst[1][0] in tab.text("region-map-title")

    projection = projection_of(lesc.Study(heat).grid.georeference)
    tab.press("Draw a box")
    tab.control("button", "Now drag").wait_for()
    corners = [
        tab.point("region-map", *projection.project(*at)) for at in ((0.2, 45.2), (4.2, 49.2))
    ]
    tab.page.mouse.move(*corners[0])
    tab.page.mouse.down()
    tab.page.mouse.move(*corners[1], steps=4)
    tab.page.mouse.up()
    tab.settle(**{"region.box": True, "region.countries": None, "zoom": None})
    box = [float(side) for side in tab.link["region.box"].split(",")]
    np.testing.assert_allclose(box, (0.2, 45.2, 4.2, 49.2), atol=0.2)
    assert claim(lesc.exposure(heat, box)) in tab.text("region-answer")

    name = "<img src=x>*Loire*"
    zone = {"type": "Feature", "properties": {"name": name}}
    zone["geometry"] = shapely.box(-1, 44, 5, 50).__geo_interface__
    (tmp_path / "zone.geojson").write_text(json.dumps(zone))
    (tmp_path / "towns.csv").write_text("lon,lat,people,debt\n2,47,5,-1\n4,45,7,1\n")
    tab.page.get_by_label("Upload an outline").set_input_files(tmp_path / "zone.geojson")
    tab.settle(**{"region.outline": True, "region.box": None})
    assert f"How much of {name} is" in tab.text("region-answer")
    tab.page.get_by_label("Upload weights").set_input_files(tmp_path / "towns.csv")
    tab.settle(**{"region.weights": True})
    weighted = lesc.exposure(heat, zone, tmp_path / "towns.csv")
    assert f"of the people in {name}" in tab.text("region-answer")
    written = xr.load_dataset(tab.download("NetCDF").path(), engine="netcdf4")
    np.testing.assert_array_equal(written.share, weighted.share)
    assert "--region zone.geojson --weights towns.csv" in written.lesc_command

    link = tab.link
    tab.follow(**link | {"screen": "present", "present.step": "region"})
    assert claim(weighted) in tab.text("slide-text") and name in tab.text("slide-text")
    tab.follow(**link | {"region.weights": f"{link['region.weights']}:debt"})
    assert "towns.csv has negative weights" in tab.text("problem")


def test_a_layer_and_a_district_are_picked(app, open_tab, tmp_path):
    path, halves = tmp_path / "admin.gpkg", [shapely.box(-1, 44, 2, 50), shapely.box(2, 44, 5, 50)]
    saved(path, halves, None, "halves", name=["West", "<i>East"])
    saved(path, halves * 100, None, "many", name=[f"Canton {n}" for n in range(200)])
    tab = open_tab(app.link(screen="region", n_boot=0))
    tab.page.get_by_label("Upload an outline").set_input_files(path)
    upload = tab.settle(**{"region.outline": True}).link["region.outline"]
    tab.choose("Layer of the outline", "halves")
    tab.settle(**{"region.outline": f"{upload}:halves"})
    tab.choose("District", "<i>East")
    tab.settle(**{"region.outline": f"{upload}:halves/<i>East"})
    assert "How much of <i>East is" in tab.text("region-answer")
    tab.choose("Layer of the outline", "many")
    tab.settle(**{"region.outline": f"{upload}:many"})
    tab.control("combobox", "District").fill("ton 177")
    tab.press("Canton 177", "option")
    tab.settle(**{"region.outline": f"{upload}:many/Canton 177"})
    tab.page.reload()
    expect(tab.settle().control("combobox", "District")).to_have_value("Canton 177")
    assert "How much of Canton 177 is" in tab.text("region-answer")
