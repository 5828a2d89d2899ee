"""What only a browser can tell: that all text can be read, where messages lie, and the theme."""

import json

import pandas as pd
import pytest
from playwright.sync_api import expect

from lesc_app.views.frame.screens import SCREENS
from lesc_app.views.screens.presentation.slides import SLIDES
from tests.app.views.fields import heat, summers
from tests.browser.driver import VIEWS, Server

SIZES = (1920, 1080), (1280, 720), (390, 844)
TITLES = {
    "observed": "E-OBS gridded station observations over western Europe, ensemble mean, v29.0e",
    "model": "EURO-CORDEX KNMI-RACMO22E driven by ICHEC-EC-EARTH r12i1p1, bias-adjusted",
    "other": "EURO-CORDEX CLMcom-ETH-COSMO-crCLIM-v1-1 driven by MPI-M-MPI-ESM-LR r1i1p1",
}
# Enough years for every slide.
DAYS = [day for day in pd.date_range("2001", "2019") if day.month in (6, 7)]
VARIABLE = "Simulated bias-adjusted daily maximum near-surface air temperature"
CREDIT = "Simulated for a test, with a credit as long as those of real collections. " * 3
LINK = {
    "dataset": "observed",
    "compare.dataset": "model",
    "compare.models": "model,other",
    "compare.name_a": "Station observations, gridded",
    "region.countries": "France,Belgium,Luxembourg,Switzerland",
    "site": "4.5,45.5",
    "pins": "2.5,49,1.5,43.5,-0.5,45,3,50.5,7,48.5",
    "coefficient": "theta2",
    "detrend": "linear",
    "n_boot": 20,
}
FAULTS = {
    "clipped": "text.style = 'overflow: hidden; height: 30px'",
    "spills": "text.querySelector('h2').style.paddingLeft = '900px'",
    "overlaps": "text.querySelector('.sentence').style.margin = '-20px 0 0 -200px'",
    "covered": "text.insertAdjacentHTML('beforeend', "
    "'<div style=\"position: absolute; inset: 0; background: red\"></div>')",
}


@pytest.fixture(scope="module")
def wordy(tmp_path_factory):
    """A server whose datasets have long names."""
    folder, settings = tmp_path_factory.mktemp("wordy"), ""
    for seed, (id, title) in enumerate(TITLES.items()):
        field = (heat(seed, 5 + 4 * seed) + 2 * seed)[: len(DAYS)].assign_coords(time=DAYS)
        field.assign_attrs(units="degC", long_name=VARIABLE).to_netcdf(folder / f"{id}.nc")
        keys = {"id": id, "title": title, "credit": CREDIT, "path": f"{id}.nc"}
        settings += "[[datasets]]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in keys.items())
    summers(warming=6).to_netcdf(folder / "long.nc")
    settings += '[[datasets]]\nid = "long"\npath = "long.nc"\n'
    (folder / "lesc.toml").write_text(settings, "utf-8")
    server = Server(folder / "server", "--config", folder / "lesc.toml")
    yield server
    server.stop()
    assert "Traceback" not in server.log, server.log


def test_all_text_can_be_read_and_every_control_has_a_name(wordy, open_tab):
    tab, faults = open_tab(wordy.link(**LINK)), []

    def check(view, is_slide=False):
        assert not tab.pane("notice").count()
        controls = tab.controls(".main-scroll")
        assert controls
        faults.extend(f"{view}: a {role} has no name" for role, name in controls if name[:1] != '"')
        # Each view begins at the size at which the last one ended, which saves a layout.
        for width, height in SIZES[:: -1 if tab.page.viewport_size["width"] == 390 else 1]:
            found = tab.resize(width, height).illegible(must_fit=is_slide and width > height)
            faults.extend(f"{view} at {width}: {fault}" for fault in found)

    for screen, listing in SCREENS.items():
        tab.go(listing.view if listing.view in VIEWS else listing.tab, screen)
        if screen != "present":
            check(screen)
    for step in SLIDES:
        tab.follow(**LINK, **{"screen": "present", "present.step": step})
        check(step, is_slide=True)
    tab.follow(
        **LINK, **{"screen": "present", "present.step": "comparison", "compare.many": "rank"}
    )
    assert "observed size" in tab.text("slide-text")
    check("ranks", is_slide=True)
    assert not faults, "\n".join(faults)


def test_a_click_on_a_year_shows_its_patch_and_the_trends_texts_fit(wordy, open_tab):
    link = {"dataset": "long", "detrend": "", "level": 0.9, "n_boot": 0}
    tab = open_tab(wordy.link(**LINK | link, screen="trend"))
    assert "grew" in tab.text("trend-answer")
    tab.click_map("trend-patch", 2003, 0.1)
    tab.settle(**{"region.year": "2003"})
    assert "The largest patch of 2003" in tab.text("trend-map-title")
    assert not tab.resize(*SIZES[2]).illegible()
    tab.resize(*SIZES[1]).follow(**LINK | link, **{"screen": "present", "present.step": "trend"})
    assert "Yes" in tab.text("slide-text") and not tab.illegible(must_fit=True)


def test_the_check_finds_planted_faults_and_messages_are_in_sight(wordy, open_tab):
    tab = open_tab(wordy.link(**LINK), width=1280, height=720)
    card = tab.pane("site-numbers")
    whole = card.inner_html()
    for kind, plant in FAULTS.items():
        assert not tab.illegible()
        card.evaluate(f"(text) => {{ {plant} }}")
        assert any(fault.startswith(kind) for fault in tab.illegible()), kind
        card.evaluate("(text, whole) => { text.style = ''; text.innerHTML = whole }", whole)

    tab.follow(**LINK, level=0.05)
    tab.page.locator(".activity").last.evaluate("(card) => { card.style.visibility = 'visible' }")
    assert not tab.illegible(), "ticks lie apart at any level, and progress covers nothing"

    axis = "Bokeh.documents[0].get_model_by_name('scaling').below[0]"
    tab.page.evaluate(f"{axis}.setv({{axis_label: 'far too long '.repeat(9)}}, {{sync: false}})")
    tab.page.evaluate(f"{axis}.setv({{major_label_text_font_size: '40px'}}, {{sync: false}})")
    assert {"clipped by", "runs into"} <= {" ".join(fault.split()[:2]) for fault in tab.illegible()}

    tab.go("Site", "site").press("Pin this site")
    expect(tab.pane("dataset")).not_to_be_in_viewport()
    expect(tab.pane("notice")).to_be_in_viewport(ratio=1)
    tab.press("Dismiss")

    tab.resize(390, 844).press("Open drawer")
    tab.type("Level", "1.5")
    tab.pane("notice").click(trial=True)  # It fails if the drawer is on top.
    tab.follow(**LINK, years="1800-1801").pane("problem").click(trial=True)


def test_the_theme_is_the_systems_unless_the_link_has_one(app, open_tab):
    def assert_theme(name):
        expect(tab.page.locator(f".mui-{name}:has(.main-scroll)").first).to_be_visible()

    tab = open_tab(app.link(screen="learn"), color_scheme="dark")
    assert_theme("dark")
    tab.page.emulate_media(color_scheme="light")
    assert_theme("light")
    tab.page.emulate_media(color_scheme="dark")
    assert_theme("dark")
    assert "theme" not in tab.settle().link
    tab.press("Toggle theme")
    tab.settle(theme="default").page.reload()
    tab.settle(theme="default")
    assert_theme("light")
    tab.press("Toggle theme")
    tab.settle(theme=None)
    assert_theme("dark")
