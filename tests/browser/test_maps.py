"""The maps themselves: the cell under the pointer, the scale bar, and filling the screen."""

import numpy as np
import pytest
from playwright.sync_api import expect

import lesc_core as lesc
from lesc_app.plots.projection import projection_of
from lesc_app.questions import places
from tests.app.grids import dataset_on
from tests.browser.reference import assert_colour, numbers

SCALE_BAR = """(name) => {
  const plot = Bokeh.documents[0].get_model_by_name(name)
  const bar = plot.center.find((part) => part.type === "ScaleBar")
  return [bar.range.end / (plot.x_range.end - plot.x_range.start), bar.label]
}"""
COVERS = """(name) => {
  const find = (name) => Bokeh.documents[0].get_model_by_name(name)
  const [{ start, end }, { x, dw }] = [find(name).x_range, find(`${name}-image`).data]
  return x[0] <= start && end <= x[0] + dw[0] && dw[0] < 1.5 * (end - start)
}"""
FILLS = """([name, width]) =>
  Bokeh.documents[0].get_model_by_name(name).inner_width > 0.9 * width"""


def test_hover_and_click_hit_the_drawn_cell_on_every_kind_of_grid(serve, open_tab, tmp_path):
    kinds = "plain", "global", "rotated", "curvilinear"
    for kind in kinds:
        dataset_on(kind).isel(time=slice(500)).to_netcdf(tmp_path / f"{kind}.nc")
    server = serve(*(tmp_path / f"{kind}.nc" for kind in kinds))
    tab = open_tab(server.link(coefficient="theta2", n_boot=0))
    for kind in kinds:
        if kind != kinds[0]:
            before = tab.link.get("dataset")
            tab.choose("Dataset", kind)
            tab.page.wait_for_function("(old) => !location.search.includes(old)", arg=before or "#")
            tab.settle(dataset=True)
        study = lesc.Study(lesc.open_field(tmp_path / f"{kind}.nc"))
        theta, where = study.map(lesc.Method("theta2", n_boot=0)).theta, study.grid.georeference
        projection = projection_of(where)
        # On the globe these lie either side of 0°, and on the curvilinear grid of the date line.
        for cell, towards in (((8, 0), (7, 1)), ((4, 15), (5, 14))):
            # Well off the centre, yet inside the cell.
            point = [0.65 * at[cell] + 0.35 * at[towards] for at in (projection.x, projection.y)]
            if kind == "global":
                point[0] = projection.x[cell]
            place, value = tab.hover_map("theta", *point).splitlines()[:2]
            assert place == places.coordinates_of(where, cell), kind
            assert numbers(value) == pytest.approx([float(theta[cell])], rel=0.05), kind
            assert_colour(tab, "theta", point, theta[cell])
            tab.click_map("beta", *point)
            expect(tab.pane("site-numbers")).to_contain_text(place)
            marker = tab.settle().source("theta-markers")
            assert (marker["x"], marker["y"]) == ([projection.x[cell]], [projection.y[cell]])
    assert "Traceback" not in server.log and "WARNING" not in server.log, server.log


def test_a_map_has_landmarks_and_fills_the_screen(app, open_tab):
    tab = open_tab(app.url)
    assert "Paris" in [text.strip("• ") for text in tab.source("theta-cities")["text"]]
    length, label = tab.page.evaluate(SCALE_BAR, "beta")
    assert (length, label) == (pytest.approx(0.001, rel=0.01), "@{value} km")

    small = tab.view("beta")
    tab.pane("beta-legend").get_by_role("button").click()
    tab.page.wait_for_function(FILLS, arg=["beta", 1440])
    (left, bottom, right, top), corner = tab.view("beta"), tab.point("beta", *small[:2])
    across, up = np.subtract(tab.point("beta", small[0] + 1e5, small[1] + 1e5), corner)
    assert across == pytest.approx(-up, rel=0.01)
    tab.click_map("beta", (left + right) / 2, (bottom + top) / 2)
    tab.settle(site=True)
    tab.page.keyboard.press("Escape")
    tab.page.wait_for_function(f"(argument) => !({FILLS})(argument)", arg=["beta", 1440])
    assert tab.view("beta")[:3:2] == pytest.approx(small[:3:2], rel=0.2)


@pytest.mark.parametrize("screen, name", [("maps", "theta"), ("site", "site-map")])
def test_a_map_stays_still_however_long_the_sites_text_is(app, open_tab, screen, name):
    tab = open_tab(app.link(screen=screen))
    corner = tab.view(name)[:2]
    before = tab.point(name, *corner)
    text = tab.pane("site-numbers" if screen == "maps" else "coefficients")
    text.evaluate("(text) => text.append('and more '.repeat(60))")
    tab.page.wait_for_timeout(300)
    assert tab.point(name, *corner) == pytest.approx(before, abs=0.5)


def test_the_fonts_come_before_any_text_that_they_would_move(app, open_tab):
    page = open_tab().page
    page.route_web_socket("**/ws*", lambda socket: None)  # So nothing is drawn.
    page.goto(app.url)
    loaded = "[...document.fonts].filter((f) => f.family == 'Roboto' && f.status == 'loaded')"
    page.wait_for_function(f"() => new Set({loaded}.map((f) => f.weight)).size == 2")
    assert not page.locator(".dataset").count()


def test_a_zoom_of_another_shape_is_coloured_to_the_frames_sides(app, open_tab):
    tab = open_tab(app.link(zoom="2.5,46.5,20000,200000"))
    tab.page.wait_for_function(COVERS, arg="theta")
    left, bottom, right, top = tab.view("theta")
    assert right - left > top - bottom, "the frame is wider than tall, and the link a tenth as wide"
