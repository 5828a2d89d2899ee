import numpy as np
import xarray as xr
from playwright.sync_api import expect

import lesc_core as lesc
from lesc_app.plots.projection import projection_of
from lesc_app.wording import comparisons, labels
from tests.app.views.fields import TOULOUSE, heat


def figures(result, name):
    figure = labels.figure if name.endswith(("_a", "_b")) else comparisons.difference_figure
    return ("×\n" if name == "theta_ratio" else "\n").join(figure(result, name))


def assert_verdict(tab, result):
    said, shown = comparisons.verdict(result), tab.text("comparison-summary")
    assert shown.startswith(said.headline)
    assert said.size in shown and said.details[0] not in shown
    folded = tab.pane("comparison-summary").locator("details").text_content()
    assert all(sentence in shown + folded for sentence in [*said.shift, *said.details])


def assert_site(tab, site):
    names = [("theta_a", "beta_a"), ("theta_b", "beta_b"), ("theta_ratio", "beta_difference")]
    expected = [[figures(site, name) for name in pair] for pair in names]
    tab.pane("comparison-site").get_by_text(expected[2][0].split("\n")[1]).first.wait_for()
    assert [row[1:] for row in tab.rows("comparison-site")] == expected


def test_two_datasets(app, open_tab):
    pair = lesc.Comparison(heat(), heat(3, 9.0))
    expected, cell = pair.map(lesc.Method()), pair.a.locate(*TOULOUSE)
    projection = projection_of(pair.a.grid.georeference)
    place, site = (projection.x[cell], projection.y[cell]), expected.isel(lat=cell[0], lon=cell[1])
    tab = open_tab(app.link(screen="compare"))
    tab.choose("Compare with", "wider.nc")
    tab.settle(**{"compare.dataset": True})
    assert_verdict(tab, expected)
    assert expected.theta_ratio.median() > 1.3
    expect(tab.pane("side-a-legend")).to_be_in_viewport()
    assert pair.notes and all(note in tab.text("comparison-notes") for note in pair.notes)

    tab.click_map("ratio", *place)
    tab.settle(site="1.5,43.5")
    assert_site(tab, site)
    assert labels.format_estimate(site, "theta_ratio") in tab.hover_map("ratio", *place)
    assert labels.format_estimate(site, "beta_difference") in tab.hover_map("difference", *place)
    observed = np.concatenate([site.theta_empirical_a, site.theta_empirical_b])
    np.testing.assert_allclose(tab.source("both-lines-points")["y"], observed)
    assert len(set(tab.source("both-lines-lines")["colour"])) == 2

    bars = [tab.pane(f"side-{side}-legend").get_by_role("img") for side in "ab"]
    assert bars[0].get_attribute("aria-label") == bars[1].get_attribute("aria-label")
    assert tab.colour_code("side-b", *place) > tab.colour_code("side-a", *place)
    # Marks go on the fewer kind of places, so that they never bury a map.
    assert expected.beta_difference_significant.mean() < 0.2
    assert "No difference shown" in tab.text("difference-title")
    x0, y0, x1, y1 = map(tab.source("difference-hatches").get, ("x0", "y0", "x1", "y1"))
    assert x0 and (np.equal(x0, x1) | np.equal(y0, y1)).all(), "crosses, and no slanting hatches"

    whole = tab.view("side-a")
    tab.page.mouse.move(*tab.point("side-a", *place))
    tab.page.mouse.wheel(0, -300)
    tab.settle(zoom=True)
    assert tab.view("difference") == tab.view("side-a") != whole

    downloaded = xr.load_dataset(tab.download("NetCDF").path())
    np.testing.assert_array_equal(downloaded.theta_ratio_lower, expected.theta_ratio_lower)

    tab.press("What becomes of A's extremes?")
    tab.settle(**{"compare.thresholds_from": "a"})
    at_a = pair.map(lesc.Method(), thresholds_from="a")
    site = at_a.isel(lat=cell[0], lon=cell[1])
    assert_verdict(tab, at_a)
    assert "How often" in tab.text("difference-title")
    times = labels.format_number(site.frequency_ratio, 2)
    assert f"{times} times as often" in tab.hover_map("difference", *place)
    assert "--thresholds-from a" in " ".join(tab.text("comparison-notes").split())
    assert_site(tab, site)


def test_two_periods_their_bounds_and_a_refusal(app, open_tab):
    periods = [heat().sel(time=slice(*years)) for years in (("2001", "2006"), ("2007", "2012"))]
    tab = open_tab(app.link(screen="compare", site="1.5,43.5", significance="fdr"))
    expected = lesc.compare(*periods, significance="fdr")
    assert "A: 2001–2006 against B: 2007–2012" in tab.text("comparison-summary")
    assert_verdict(tab, expected)
    assert_site(tab, expected.sel(lon=1.5, lat=43.5))

    tab.press("More options")
    tab.choose("Quantity", "Upper bound")
    tab.choose("A and B show", "Index β")
    tab.settle(**{"compare.show": "upper", "compare.sides": "beta"})
    assert "Upper bound. β of θ₅" in tab.text("side-a-title")

    tab.type("Years of B", "1900-1910")
    tab.settle(**{"compare.years_b": "1900,1910"})
    assert "cannot be compared" in tab.text("comparison-summary")
    assert not tab.source("ratio-image")["image"]
    tab.type("Years of B", "2007-2012")
    tab.type("Years of A", "2001-2006")
    tab.settle(**{"compare.years_a": "2001,2006"})
    assert_site(tab, expected.sel(lon=1.5, lat=43.5))


def test_side_b_is_asked_for_its_own_scenario(app, open_tab, tmp_path):
    runs = {"ssp126": heat(4) + 1, "ssp585": heat(5) + 4}
    for name, field in runs.items():
        field.attrs = heat().attrs
        field.to_dataset().assign_attrs(experiment_id=name).to_netcdf(tmp_path / f"{name}.nc")
    tab = open_tab(app.link(n_boot=20))
    tab.upload(*(tmp_path / f"{name}.nc" for name in runs))
    tab.press("ssp126")
    scenarios = tab.settle(subset="ssp126").link["dataset"]
    tab.go("Compare", "compare")
    tab.press("More options")
    tab.type("Data settings of B", "subset=ssp585")
    tab.settle(**{"compare.reading": "subset=ssp585"})
    assert_verdict(
        tab, lesc.compare(*(lesc.open_field(tmp_path / f"{n}.nc") for n in runs), n_boot=20)
    )
    assert "--subset-b ssp585" in " ".join(tab.text("comparison-notes").split())

    # The upload keeps its owner's answer, and would not ask again.
    tab.go("Data", "data").type("Subset of the files", "")
    tab.settle(subset=None)
    tab.follow(screen="compare", n_boot=20, **{"compare.dataset": scenarios})
    assert "Side B: The files hold 2 experiments" in tab.text("comparison-summary")
    tab.press("ssp585")
    tab.settle(**{"compare.reading": "subset=ssp585"})
    expected = lesc.compare(heat(), runs["ssp585"], n_boot=20)
    assert comparisons.verdict(expected).size in tab.text("comparison-summary")
