import panel_material_ui as pmui
import pytest
from bokeh import models
from bokeh.document import Document
from bokeh.model import util

from lesc_app.plots.maps import MapFigure, Viewport
from lesc_app.plots.scaling import ScalingFigure
from lesc_app.plots.timeline import TimelineFigure
from lesc_app.views.patches import model_walk
from lesc_app.views.widgets import parts


def added_to_a_default():
    plot = models.Plot()
    plot.center.append(models.Grid())
    return plot


@pytest.mark.parametrize(
    "build",
    [
        lambda: MapFigure(Viewport(), "map").plot,
        lambda: ScalingFigure("lines").plot,
        lambda: TimelineFigure("steps").plot,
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
