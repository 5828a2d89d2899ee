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
// The browser may pass on the start of such a swipe before it takes it, which would move the map too.
{
  const gestures = Bokeh.require("core/ui_gestures").UIGestures.prototype
  const move = gestures._pointer_move
  gestures._pointer_move = function (event) {
    const start = this.pointers.get(event.pointerId)?.init
    if (event.pointerType === "touch" && start && this.phase === "started" && this.pointers.size === 1) {
      const isUpright = Math.abs(event.clientY - start.clientY) > Math.abs(event.clientX - start.clientX)
      if (isUpright && getComputedStyle(this.hit_area).touchAction === "pan-y") return
    }
    move.call(this, event)
  }
}
