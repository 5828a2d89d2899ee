import numpy as np
import panel_material_ui as pmui
import pytest
from bokeh import models
from bokeh.document import Document
from bokeh.model import util

from lesc_app.plots import map_plot, scaling_plot, timeline
from lesc_app.views.patches import model_walk
from lesc_app.views.widgets import parts
from lesc_app.views.widgets.live_plot import LivePlot


def drawn(overlay):
    return LivePlot("plot", overlay).get_root(Document())


def added_to_a_default():
    plot = models.Plot()
    plot.center.append(models.Grid())
    return plot


@pytest.mark.parametrize(
    "build",
    [
        lambda: drawn(map_plot.map_overlay(map_plot.blank())),
        lambda: drawn(scaling_plot.scaling_plot([])),
        lambda: drawn(timeline.timeline_plot(np.ones(2), "ab")),
        lambda: parts.card(parts.text("a"), pmui.Select(options=["a"])).get_root(Document()),
        added_to_a_default,
    ],
)
def test_the_quick_walk_finds_what_bokehs_own_finds(build, monkeypatch):
    assert util.visit_immediate_value_references is model_walk.visit_references
    root = build()
    found = root.references()
    monkeypatch.setattr(util, "visit_immediate_value_references", model_walk.BOKEHS_OWN)
    assert found == root.references()
    assert len(found) > 3
