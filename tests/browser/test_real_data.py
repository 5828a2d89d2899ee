"""From the opening page to a map of fetched data, and on to the future."""

from playwright.sync_api import expect

from tests.browser.reference import Reference, assert_site_shown


def test_from_the_opening_page_to_fetched_data_and_its_future(
    serve, open_tab, service, data_folder
):
    server = serve(data_folder / "heat.nc", "--mirror", service.origin, "--fetch-pause", "0")
    tab = open_tab(server.url)
    tab.press("Get real data")
    expect(tab.pane("fetch-plan")).to_contain_text("1991–2020, June–August")
    tab.type("Place", "<b>Swizerland", "combobox")
    expect(tab.pane("fetch-plan")).to_contain_text("'<b>Swizerland'; did you mean Switzerland?")
    tab.type("Place", "-2, 47, 4, 51", "combobox")
    tab.type("Years", "2001-2005")
    expect(tab.pane("fetch-plan")).to_contain_text("460 days of 8 × 12 cells, about 177 kB")
    expect(tab.pane("fetch-plan")).to_contain_text("too coarse")
    assert not service.asked

    tab.control("combobox", "Place").fill("-2, 47, 4, 52")  # Typed, but never entered.
    service.faults = [None, "page", None, (503, {}), None, "silence"]
    tab.press("Fetch and map")
    expect(tab.page.get_by_text("Fetching 2002 (4 of 10)")).to_be_visible()
    tab.press("Cancel")
    expect(tab.pane("notice")).to_contain_text("The fetch is stopped")
    tab.press("Go on")
    expect(tab.pane("dataset")).to_contain_text("NOAA PSL")
    tab.settle()
    assert (len(service.asked), len(set(service.asked))) == (13, 10)
    expect(tab.pane("notice")).to_contain_text("too coarse")
    (path,) = (server.folder / "state" / "uploads").glob("*/files/*.nc")
    assert Reference(path).field.shape == (460, 10, 12)
    site = tuple(map(float, tab.link["site"].split(",")))
    assert_site_shown(tab, Reference(path).site(site))

    tab.choose("Emissions", "Very high")
    tab.press("Compare past and future")
    tab.settle(**{"screen": "compare", "compare.thresholds_from": "a"})
    assert "ssp585" in service.asked[-1] and "_2100_" in service.asked[-1]
    expect(tab.pane("notice")).to_contain_text("cells of 100 km or more")
    expect(tab.pane("comparison-summary")).to_contain_text("2096–2100")
    assert "bias" not in tab.text("comparison-summary")
    assert "Traceback" not in server.log, server.log
