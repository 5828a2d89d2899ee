import asyncio
import dataclasses
import gc
import weakref
from urllib.parse import parse_qsl

import numpy as np
import panel as pn
import pytest
from bokeh.document import Document

import lesc_core as lesc
from lesc_app.views import build_page
from lesc_app.views.frame.page import SCREENS, Dashboard
from lesc_app.views.frame.real_data import Fetches
from lesc_app.views.frame.sidebar import Sidebar
from lesc_app.views.screens.maps import map_layer
from lesc_app.views.session.link import Inputs, View, read_link
from lesc_app.views.session.state import State
from lesc_app.views.session.updates import UNEXPECTED, Updates
from lesc_core.coefficients import base
from lesc_core.reading import Selection
from lesc_core.smoothing import Smoothing
from tests.app.views.fields import PARIS, SEA


async def settled(state):
    """Let the jobs and the drawing that they cause run out."""
    for _ in range(3):
        await state.updates.settled()
        await asyncio.sleep(0)
    return state


async def opened(workspace, **query):
    state = State(workspace.visit(query=query), SCREENS)
    state.updates.begin()
    state.compute()
    return await settled(state)


def test_no_two_options_share_a_name_in_links():
    groups = Selection, lesc.Method, Inputs, Smoothing, View
    names = ["v", "dataset", *(name for group in groups for name in group.names())]
    assert len(names) == len(set(names))


def test_a_link_restores_every_choice_even_against_presets(workspace):
    query = {"dataset": "iris-e1", "country": "Côte d'Ivoire,Chad", "member": "007", "level": "0.9"}
    query |= {"pins": "1,2,3,4", "smooth": "true", "knots": "5", "events.date": "3 & 4"}
    state = State(workspace.visit(query=query), SCREENS)
    assert (state.notice, state.selection.member, state.selection.detrend) == ("", "007", "cubic")
    state.selection = state.selection.replace(detrend=None)
    link, faults = read_link(workspace.visit(query=dict(parse_qsl(state.query))), SCREENS)
    assert faults == []
    assert vars(link) == {name: getattr(state, name) for name in vars(link)}


@pytest.mark.parametrize(
    "query, fault",
    [
        ({"v": "2"}, "version '2'"),
        ({"dataset": "../heat.nc"}, "no dataset"),
        ({"screen": "cinema"}, "no screen 'cinema'"),
        ({"coefficient": "theta9"}, "no coefficient 'theta9'"),
        ({"zoom": "1,2,0,nan"}, "zoom must be"),
        ({"theta_limits": "5,5"}, "two rising numbers"),
        ({"pins": "1,2,3"}, "pins must be"),
        ({"months": "1", "season": "JJA"}, "one or the other"),
    ],
)
def test_a_bad_link_says_what_is_wrong(workspace, query, fault):
    link, faults = read_link(workspace.visit(query=query), SCREENS)
    assert len(faults) == 1 and fault in faults[0]
    assert (link.entry, link.method, link.view) == (workspace.default, lesc.Method(), View())


def test_only_the_last_of_quick_changes_is_shown(workspace):
    async def scenario():
        state = await opened(workspace, site="2.5,49")
        state.change(coefficient="theta2")
        await asyncio.sleep(0)
        state.choose_dataset(state.datasets[1])
        await asyncio.sleep(0)
        state.change(coefficient="theta5", level=0.9)
        return await settled(state)

    state = asyncio.run(scenario())
    field = lesc.open_field(state.datasets[1].paths)
    np.testing.assert_array_equal(state.result.theta, lesc.estimate_map(field, level=0.9).theta)
    assert state.site.result.theta == state.result.theta.sel(lon=PARIS[0], lat=PARIS[1])


def test_a_site_that_is_not_in_the_data_is_replaced_and_reported(workspace):
    state = asyncio.run(opened(workspace, site="{},{}".format(*SEA)))
    assert "site is not in the data" in state.notice
    assert state.study.domain[state.site.cell]


def test_a_long_map_is_shown_as_it_fills_in(workspace, monkeypatch):
    layers = []

    async def scenario():
        state = await opened(workspace)
        finished = state.result

        async def in_two_parts(study, method, progress, partial):
            partial(finished.assign(theta=finished.theta.where(finished.lat > 47)))
            await asyncio.sleep(0.01)
            return finished

        monkeypatch.setattr(state.visit, "map", in_two_parts)
        state.compute()
        await asyncio.sleep(0)
        state.on(lambda: layers.append(map_layer(state, "theta")), "result")
        await settled(state)

    asyncio.run(scenario())
    first, last = layers
    assert "Filling in" in first.subtitle and "Filling in" not in last.subtitle
    assert 0 < np.isfinite(first.values).sum() < np.isfinite(last.values).sum()
    assert first.domain is None, "cells that are still to come must not look like failed fits"


def test_a_registered_coefficient_gets_its_place(workspace, monkeypatch):
    names = {
        "name": "mine",
        "title": "My <reach>",
        "symbol": "μ",
        "extension": True,
        "question": "",
    }
    plug_in = dataclasses.replace(lesc.coefficient_named("theta5"), **names)
    monkeypatch.setitem(base._registry, "mine", plug_in)

    async def scenario():
        state = await opened(workspace, coefficient="mine")
        widgets = Sidebar(state, Fetches(state)).layout.select()
        return state, next(w for w in widgets if getattr(w, "label", "") == "Measure")

    state, select = asyncio.run(scenario())
    assert select.options["My <reach> (μ), extension"] == select.value == "mine"
    layer = map_layer(state, "theta")
    assert (layer.title, layer.subtitle[0]) == ("My <reach>", "μ")


def test_a_bug_in_one_view_is_reported_and_the_others_still_draw(caplog):
    errors, drawn = [], []

    async def scenario():
        updates = Updates(lambda job, error: errors.append(str(error)))
        updates.subscribe(lambda: 1 / 0, tuple, lambda: True)
        updates.subscribe(lambda: drawn.append(True), tuple, lambda: True)
        updates.begin()
        await asyncio.sleep(0)

    asyncio.run(scenario())
    assert (errors, drawn) == ([UNEXPECTED], [True])
    assert "ZeroDivisionError" in caplog.text


@pytest.mark.parametrize("read, expected", [(lambda: ["a doubt"], []), (object, [UNEXPECTED])])
def test_drawing_ends_whatever_a_view_reads(read, expected):
    errors = []

    async def scenario():
        updates = Updates(lambda job, error: errors.append(str(error)))
        updates.subscribe(lambda: None, lambda: (read(),), lambda: True)
        updates.begin()
        await asyncio.sleep(0)

    asyncio.run(scenario())
    assert errors == expected


def test_a_closed_visit_leaves_nothing_behind(workspace):
    async def scenario():
        visit = workspace.visit()
        page = build_page(visit)
        root = page.get_root(Document())
        state = next(o for o in gc.get_objects() if type(o) is Dashboard and o.page is page).state
        for screen in ("spread", "bounds", "diagnostics", "export"):
            state.change(screen=screen)
            await settled(state)
        assert state.result is not None and not state.notice
        visit.close()
        page._cleanup(root)
        pn.state._views.pop(root.ref["id"])
        return [weakref.ref(part) for part in (page, state, state.result)]

    references = asyncio.run(scenario())
    gc.collect()
    assert [reference() for reference in references] == [None] * 3


@pytest.mark.parametrize(
    "query",
    [
        {"thresholds": "30"},
        {"thresholds": "27,29,31,60"},
        {"thresholds": "60"},
        {"n_boot": "0", "level": "0.5"},
        {"fit_levels": "0.9", "tail": "lower"},
        {"coefficient": "theta3", "alpha": "0.01", "n_boot": "10"},
        {"coefficient": "theta2", "smooth": "true", "knots": "3", "penalty": "1", "n_boot": "10"},
        {"crs": "none", "n_boot": "10"},
        {"variable": "absent"},
    ],
    ids=str,
)
def test_every_screen_draws_unusual_results(workspace, query, caplog):
    async def scenario():
        query.update(joint="true", pins="2.5,49", **{"present.step": "rarer"})
        dashboard = Dashboard(workspace.visit(query=query))
        state = dashboard.state
        state.updates.begin()
        state.compute()
        for screen in (
            "maps",
            "site",
            "spread",
            "bounds",
            "diagnostics",
            "data",
            "export",
            "present",
        ):
            state.change(screen=screen)
            await settled(state)
        return state

    state = asyncio.run(scenario())
    assert [record.exc_text for record in caplog.records if record.exc_info] == []
    assert (state.result is None) == (state.problem is not None)
    assert (state.problem is not None) == (
        "absent" in query.values() or query.get("thresholds") == "60"
    )
    assert state.notice == ""
