"""Bokeh misses a resize that comes while it lays out, as when text beside the plot grows."""

from bokeh import models

WATCH = """
const view = Bokeh.index.find_one(cb_obj)
if (!view || view.size_watcher) return
view.size_watcher = new ResizeObserver(() => {
  const {width, height} = view.layout.bbox
  const gap = Math.abs(width - view.el.offsetWidth) + Math.abs(height - view.el.offsetHeight)
  if (view.el.offsetHeight > 0 && gap > 2) view.compute_layout()
})
view.size_watcher.observe(view.el)
"""


def follow_size(plot: models.Plot) -> None:
    plot.js_on_change("inner_height", models.CustomJS(code=WATCH))
