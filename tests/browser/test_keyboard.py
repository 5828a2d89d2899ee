import pytest
from playwright.sync_api import expect

from tests.app.views.fields import PARIS
from tests.browser.reference import assert_site_shown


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

    for fold in ("Smoothing", "Advanced", "Data"):
        tab.control("button", fold).press("Enter")
    tab.page.locator("label:has-text('Years') svg").hover()
    expect(tab.page.get_by_role("tooltip").first).to_contain_text("A winter counts")
    # Those of the other screens are held to this in test_layout.py, which opens them all.
    controls = tab.controls("body")
    assert len(controls) > 40 and [one for one in controls if not one[1].startswith('"')] == []
