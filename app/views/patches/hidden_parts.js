// Bokeh hides a part by a rule that any `display` in layout.css overrides. This one outweighs them.
{
  const views = Bokeh.require("models/ui/ui_element").UIElementView.prototype
  const apply = views._apply_visible
  views._apply_visible = function () {
    apply.call(this)
    if (!this.model.visible) this.display.replace(":host(:not(#shown)) { display: none !important; }")
  }
}
