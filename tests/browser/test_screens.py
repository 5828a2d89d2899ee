import numpy as np
import pyproj
import pytest
from playwright.sync_api import expect

import lesc_core as lesc
from lesc_app.plots.projection import Projection
from lesc_core.reading import georeference_of
from tests.app.views.fields import PARIS, TOULOUSE
from tests.browser.reference import assert_colour, colour_limits, numbers, shown


def test_site_screen_has_every_coefficient_a_true_circle_and_pins(app, open_tab, reference):
    tab = open_tab(
        app.link(screen="site", site="2.5,49", level=0.9, coefficient="theta2", outline="false")
    )
    rows = tab.rows("coefficients")
    names = sorted(lesc.registered_coefficients(), key=lambda name: name != "footprint")
    assert len(rows) == len(names) >= 6
    for (label, theta, beta), name in zip(rows, names, strict=True):
        site = reference.site(PARIS, name, level=0.9)
        assert numbers(theta) == shown(site, "theta")
        assert numbers(beta) == shown(site, "beta")
        assert ("extension" in label) == lesc.coefficient_named(name).extension
    lines = tab.source("all-lines-lines")
    for dash in ("solid", "dashed"):
        drawn = {
            colour
            for colour, kind in zip(lines["colour"], lines["dash"], strict=True)
            if kind == dash
        }
        assert len(drawn) == len(names)

    circle = tab.source("site-map-outlines")
    projection = Projection(georeference_of(reference.field))
    sphere = pyproj.Geod(a=6371, f=0)
    radius = float(reference.site(PARIS, "theta2", level=0.9).theta)
    for x, y in list(zip(circle["xs"][0], circle["ys"][0], strict=True))[:-1:20]:
        lon, lat = projection.zoom_of((x - 1, y - 1, x + 1, y + 1))[:2]
        assert sphere.inv(*PARIS, lon, lat)[2] == pytest.approx(radius, rel=1e-3)

    tab.press("Pin this site")
    tab.settle(pins="2.5,49.0").click_map("site-map", *reference.xy(TOULOUSE))
    rows = tab.settle(site="1.5,43.5").rows("pins")
    for (label, theta, *_), place, city in zip(
        rows, (PARIS, TOULOUSE), ("Paris", "Toulouse"), strict=True
    ):
        assert city in label
        assert numbers(theta) == shown(reference.site(place, "theta2", level=0.9), "theta")
    tab.press("Remove pin: Near Paris")
    assert len(tab.settle(pins=None).rows("pins")) == 1

    tab.press("Extreme together", "switch")
    tab.settle(joint="true")
    events = numbers(tab.text("site-map-title"))[0]
    hottest = reference.field >= np.sort(reference.field, axis=0)[-int(events)]
    here, beside = (hottest.sel(lon=lon, lat=43.5) for lon in (1.5, 2.5))
    chance = 100 * float(beside[here].mean())
    said = tab.hover_map("site-map", *reference.xy((2.5, 43.5))).splitlines()[1]
    assert numbers(said) == pytest.approx([chance], abs=0.01)
    assert "θ₄'s region" in tab.text("site-map-legend")


def test_bounds_share_a_scale_that_can_be_set_and_locked(app, open_tab, reference):
    tab = open_tab(app.link(screen="bounds"))
    site, point = reference.site(PARIS), reference.xy(PARIS)
    suffixes = {"lower": "_lower", "estimate": "", "upper": "_upper"}
    for name in ("theta", "beta"):
        assert len({tuple(colour_limits(tab, f"bounds-{name}-{b}")) for b in suffixes}) == 1
        for bound, suffix in suffixes.items():
            assert_colour(tab, f"bounds-{name}-{bound}", point, site[name + suffix])

    automatic = colour_limits(tab, "bounds-theta-lower")
    tab.press("Lock θ", "switch")
    tab.type("Colour limits of β", "-1, 2")
    tab.settle(theta_limits=True, beta_limits="-1.0,2.0").type("Level", "0.8")
    tab.settle(level="0.8").go("Maps", "maps")
    assert colour_limits(tab, "theta") == automatic
    assert colour_limits(tab, "beta") == [-1, 2]
    assert_colour(tab, "theta", point, reference.site(PARIS, level=0.8).theta)


def test_diagnostics_show_what_the_fit_rests_on(app, open_tab, reference):
    tab = open_tab(app.link(screen="diagnostics", site="2.5,49", block_length="auto"))
    site, point = reference.site(PARIS, block_length="auto"), reference.xy(PARIS)
    table = np.array([[numbers(cell)[0] for cell in row[1:]] for row in tab.rows("levels")])
    names = "threshold", "n_events", "n_episodes", "theta_empirical"
    assert pytest.approx(np.array([site[name] for name in names]), rel=1e-3) == table.T
    assert f"Blocks of {site.attrs['block_length']:.3g} time steps" in tab.text("levels")
    assert_colour(tab, "diagnostics-threshold", point, site.threshold[-1])
    assert_colour(tab, "diagnostics-episodes", point, site.n_episodes[-1])
    said = tab.hover_map("diagnostics-fit", *point).splitlines()[1]
    assert numbers(said) == pytest.approx([float(site.lack_of_fit)], rel=1e-3)


@pytest.mark.parametrize("width, height", [(1440, 900), (820, 1100)])
def test_the_main_screen_fits_its_window(app, open_tab, width, height):
    tab = open_tab(app.url, width=width, height=height)
    overflow = "(e) => [e.scrollWidth - e.clientWidth, e.scrollHeight - e.clientHeight]"
    sideways, down = tab.page.locator(".main-scroll").evaluate(overflow)
    assert sideways == 0
    if width == 1440:
        assert down == 0
        expect(tab.pane("scaling-legend")).to_be_in_viewport(ratio=1)
        assert tab.data_area("theta") + tab.data_area("beta") > 0.2 * width * height
    left, bottom, right, top = tab.view("beta")
    (x0, y0), (x1, y1) = tab.point("beta", left, top), tab.point("beta", right, bottom)
    assert min(x1 - x0, y1 - y0) > 400
    assert (x1 - x0) / (y1 - y0) == pytest.approx((right - left) / (top - bottom), rel=0.01)
