// Bokeh lays the whole page out again for every widget that appears or changes size, hidden screens
// included. Here such requests wait for the next frame, and a hidden part is laid out only once.
{
  const views = Bokeh.require("models/layouts/layout_dom").LayoutDOMView.prototype
  const wanted = new Set()

  function layOut(root) {
    const request = wanted.has("invalidate_layout") ? "invalidate_layout" : "compute_layout"
    wanted.clear()
    root[request]()
  }

  function putOff(root, request) {
    if (!wanted.size) requestAnimationFrame(() => layOut(root))
    wanted.add(request)
  }

  for (const request of ["invalidate_layout", "compute_layout"]) {
    const passUp = views[request]
    views[request] = function () {
      if (this.parent === this.root) putOff(this.root, request)
      else passUp.call(this)
    }
  }
  Bokeh.Panel.ReactComponent.prototype.default_view.prototype._on_mounted = function () {
    putOff(this.root, "invalidate_layout")
    this.mounted = true
  }

  const children = Object.getOwnPropertyDescriptor(views, "layoutable_views").get
  const matters = (view) => view.model.visible || view.is_displayed || !view.has_finished()
  Object.defineProperty(views, "layoutable_views", {
    get() {
      return children.call(this).filter(matters)
    },
  })
}
