import lesc_core as lesc
from lesc_app.wording import sentences
from tests.app.views.fields import PARIS, heat


def turn(tab, key, step):
    tab.page.keyboard.press(key)
    return tab.settle(**{"present.step": step}).text("slide-text")


def test_the_six_steps_by_keyboard(app, open_tab):
    field = heat()
    site = lesc.estimate_site(field, lon=PARIS[0], lat=PARIS[1])
    _, reach, rarer, *_ = sentences.site_sentences(site)
    tab = open_tab(app.link(site="2.5,49")).go("Present", "present")
    tab.page.get_by_role("combobox").first.wait_for(state="hidden")
    date, extent = tab.text("slide-map-title").split("\n")[::2]
    assert date in tab.text("slide-text") and f"\n{extent.split()[0]}\n" in tab.text("slide-text")
    size = "element => parseFloat(getComputedStyle(element).fontSize)"
    assert tab.pane("slide-text").locator("p:not([class])").first.evaluate(size) >= 24

    assert "(inner circle)" in turn(tab, "ArrowRight", "size")
    assert len(tab.source("slide-map-outlines")["xs"]) >= 2
    assert reach in turn(tab, "PageDown", "map")
    assert rarer in turn(tab, "ArrowRight", "rarer")
    assert tab.source("slide-line-points")["y"] == site.theta_empirical.values.tolist()
    years = int(lesc.exposure(field).years_reached.sel(reached=0.25))
    assert f"{years} of 12 years" in turn(tab, "ArrowRight", "region")

    halves = [field.sel(time=slice(*years)) for years in (("2001", "2006"), ("2007", "2012"))]
    ratio = float(lesc.compare(*halves).theta_ratio.median())
    assert f"in 2007–2012 is {ratio:.2f} times" in turn(tab, "ArrowRight", "comparison")
    assert f"is {ratio:.2f} times" in open_tab(app.link(**tab.link)).text("slide-text")
    assert "of 12 years" in turn(tab, "ArrowLeft", "region")

    tab.page.keyboard.press("Escape")
    tab.settle(screen=None)
    tab.control("combobox", "Dataset").wait_for()
