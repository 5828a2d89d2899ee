import gc
import weakref

import holoviews as hv
import numpy as np
from bokeh.document import Document

from lesc_app.plots import timeline
from lesc_app.views.widgets.live_plot import LivePlot

SHARE = np.array([0.1, 0.5, 0.2])


def test_a_new_frame_sends_what_holoviews_would_draw_and_only_what_changed():
    pane, document = LivePlot("line", timeline.timeline_plot(np.zeros(0), [])), Document()
    document.add_root(root := pane.get_root(document))
    figure, before = document.get_model_by_name("line"), root.references()
    pane.draw(bars := timeline.timeline_plot(SHARE, "abc"))
    changed = []
    document.on_change(lambda event: changed.append(event.model.name))
    pane.draw(frame := timeline.with_cursor(bars, SHARE, 1))
    assert changed == ["line-rule", "line-cursor"]
    assert root.references() == before

    plain = hv.render(frame, backend="bokeh")
    assert (figure.y_range.end, figure.x_range.end) == (plain.y_range.end, plain.x_range.end)
    for ours, theirs in zip(figure.renderers, plain.renderers, strict=True):
        assert type(ours.glyph) is type(theirs.glyph)
        for name, column in ours.data_source.data.items():
            np.testing.assert_array_equal(column, theirs.data_source.data[name])


def test_a_released_plot_is_not_kept_alive_by_its_stream():
    pane = LivePlot("line", timeline.timeline_plot(SHARE, "abc"))
    plot = weakref.ref(pane._render())
    gc.collect()
    assert plot() is not None
    pane.release()
    gc.collect()
    assert plot() is None
