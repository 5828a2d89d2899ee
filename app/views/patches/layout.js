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

  for (const request of ["invalidate_layout", "compute_layout"]) {
    const passUp = views[request]
    views[request] = function () {
      if (this.parent !== this.root) return passUp.call(this)
      if (!wanted.size) requestAnimationFrame(() => layOut(this.root))
      wanted.add(request)
    }
  }

  const children = Object.getOwnPropertyDescriptor(views, "layoutable_views").get
  const matters = (view) => view.model.visible || view.is_displayed || !view.has_finished()
  Object.defineProperty(views, "layoutable_views", {
    get() {
      return children.call(this).filter(matters)
    },
  })
}
