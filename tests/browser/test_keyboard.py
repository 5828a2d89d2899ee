import pytest
from playwright.sync_api import expect

from lesc_app.views.frame.screens import SCREENS
from tests.app.views.fields import PARIS
from tests.browser.driver import VIEWS
from tests.browser.reference import assert_site_shown

ROLES = "button", "combobox", "textbox", "switch", "checkbox", "tab"


def tab_to(tab, control):
    for _ in range(40):
        if control.evaluate("(e) => e.matches(':focus')"):
            return
        tab.page.keyboard.press("Tab")
    pytest.fail("Tab never reaches the control")


def test_an_analysis_and_its_help_without_a_pointer(app, open_tab, reference):
    tab = open_tab(app.link(site="1.5,43.5"))
    keys = tab.page.keyboard
    tab_to(tab, tab.control("combobox", "Measure"))
    help = tab.page.get_by_role("tooltip").filter(has_text="How an event's size is measured")
    expect(help).to_be_visible()
    keys.press("Enter")
    expect(help).to_be_hidden()
    tab.page.get_by_role("listbox").wait_for()
    for key in ("ArrowDown", "ArrowUp", "ArrowDown", "Enter"):
        keys.press(key)
    tab.settle(coefficient="theta1")

    tab_to(tab, level := tab.control("textbox", "Level"))
    assert "Quantile level" in level.get_attribute("aria-description")
    keys.type("0.9\n")
    tab_to(tab, tab.control("combobox", "Find a city"))
    keys.type("paris\n")
    expect(tab.pane("site-numbers")).to_contain_text("Near Paris")
    assert_site_shown(tab.settle(level="0.9"), reference.site(PARIS, "theta1", level=0.9))

    tab.control("tab", "Maps").focus()
    keys.press("ArrowRight")
    keys.press("Enter")
    tab.settle(screen="site")
    tab_to(tab, tab.control("button", "Pin this site"))
    expect(tab.page.get_by_role("tooltip").filter(has_text="A pinned site")).to_be_visible()
    keys.press("Enter")
    tab.settle(pins="2.5,49.0")


def test_every_control_of_every_screen_has_a_name(app, open_tab):
    tab = open_tab(app.url)
    for fold in ("Smoothing", "Advanced", "Data"):
        tab.control("button", fold).press("Enter")
    tab.page.locator("label:has-text('Years') svg").hover()
    expect(tab.page.get_by_role("tooltip").first).to_contain_text("A winter counts")
    for screen, listing in SCREENS.items():
        label = listing.view if listing.view in VIEWS else listing.tab
        lines = tab.go(label, screen).page.locator("body").aria_snapshot().splitlines()
        entries = [line.strip(" -'") for line in lines]
        controls = [e for e in entries if e.split(" ")[0].rstrip(":") in ROLES]
        assert len(controls) > (8 if screen == "present" else 40)
        assert [c for c in controls if not c.partition(" ")[2].startswith('"')] == [], screen
