// What panel-material-ui offers to the pointer alone is given to the keyboard here.
{
  const OPENING_KEYS = ["Enter", " ", "ArrowDown", "ArrowUp"]
  let explained = null

  function explain(icon) {
    for (const [target, type] of [[explained, "mouseout"], [icon, "mouseover"]])
      target?.dispatchEvent(new MouseEvent(type, { bubbles: true }))
    explained = icon
  }

  // A Select opens on a click.
  document.addEventListener("keydown", (event) => {
    const [target] = event.composedPath()
    explain(null)
    if (OPENING_KEYS.includes(event.key) && target.matches?.(".MuiSelect-select")) target.click()
  }, true)
  document.addEventListener("pointerdown", () => explain(null), true)

  // A field's help opens when its icon is pointed at; also when Tab reaches the field.
  document.addEventListener("keyup", (event) => {
    const [field] = event.composedPath()
    const widget = field.getRootNode()
    if (event.key !== "Tab" || !field.closest?.(".MuiFormControl-root, .MuiFormControlLabel-root")) return
    explain(widget.querySelector("label .MuiSvgIcon-root"))
    const view = Bokeh.index.query_one((view) => view.el === widget.host)
    field.ariaDescription = view?.model.data?.description ?? null
  }, true)
}
