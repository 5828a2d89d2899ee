"""Compare's views of many models, on the server that the other tests share."""

import numpy as np
from playwright.sync_api import expect

import lesc_core as lesc
from lesc_app.wording import agreement, ranks
from tests.app.views.fields import heat

MODELS = {"heat": heat(), "wider": heat(3, 9.0)}
QUICK = {"n_boot": 20, "level": 0.95}


def add_model(tab, name):
    tab.control("combobox", "Models").click()
    tab.page.get_by_role("option", name=name).or_(tab.control("menuitem", name)).first.click()
    tab.page.keyboard.press("Escape")
    tab.page.locator(".MuiPopover-root").wait_for(state="detached")


def rows_of(tab, name):
    rows = tab.page.locator(f".{name} tbody tr")
    return [tuple(row.locator("td").all_inner_texts()) for row in rows.all()]


def test_models_are_ranked_and_a_row_opens_its_comparison(app, open_tab):
    expected = lesc.rank_models(heat(), MODELS, **QUICK)
    tab = open_tab(app.link(screen="rank", **QUICK))
    expect(tab.pane("rank-summary")).to_contain_text("files under Models")
    add_model(tab, "wider.nc")
    expect(tab.pane("rank-summary")).to_contain_text("One model is no ensemble")
    add_model(tab, "heat.nc")
    expect(tab.pane("rank-summary")).to_contain_text("heat comes nearest")
    tab.settle()
    assert rows_of(tab, "rank-table") == ranks.rows(expected)[1:]
    dots = tab.source("rank-dots-dots")
    np.testing.assert_allclose(np.exp(dots["x"]), expected.theta_ratio_overall)

    tab.page.locator(".rank-table").get_by_role("button", name="wider").click()
    tab.settle(screen="compare")
    expect(tab.pane("comparison-summary")).to_contain_text("wider.nc")
    tab.page.go_back()
    tab.settle(screen="rank")
    expect(tab.pane("rank-summary")).to_contain_text("heat comes nearest")


def test_what_the_runs_agree_on_is_shown_and_presented(app, open_tab):
    periods = {"compare.years_a": "2001-2006", "compare.years_b": "2007-2012"}
    runs = {
        name: [lesc.prepare(field, years=years) for years in periods.values()]
        for name, field in MODELS.items()
    }
    expected = lesc.compare_runs(runs, **QUICK)
    sentence = agreement.finding(expected, "theta_ratio").removesuffix(".")
    tab = open_tab(
        app.link(screen="compare-runs", **periods, **QUICK, **{"present.step": "comparison"})
    )
    add_model(tab, "wider.nc")
    expect(tab.pane("compare-runs-summary")).to_contain_text(sentence)
    tab.settle()
    assert rows_of(tab, "compare-runs-table") == agreement.rows(expected)[1:]
    expect(tab.pane("ensemble-map-legend")).to_contain_text("models disagree")
    tab.choose("Show", "Threshold")
    expect(tab.pane("ensemble-map-title")).to_contain_text("How far does the threshold move?")

    tab.go("Present", "present")
    expect(tab.pane("slide-text")).to_contain_text(sentence)
