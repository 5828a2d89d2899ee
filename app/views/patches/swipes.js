// A plot that pans takes every swipe, so a phone's screen of maps could hardly be scrolled. Swipes
// up and down are left to the page, unless the map fills the screen (see fill_screen.css).
{
  const views = Bokeh.require("models/plots/plot_canvas").PlotView.prototype
  const update = views._update_touch_action
  views._update_touch_action = function () {
    update.call(this)
    if (this.model.toolbar.tools.some((tool) => tool.active && tool.type === "PanTool"))
      this.canvas.touch_action.replace(".bk-events { touch-action: var(--page-swipes, pan-y); }")
  }
}
