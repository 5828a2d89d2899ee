// A React widget writes each value that it has drawn back to its model. If the server has sent a
// newer one meanwhile, the old one would return to the server as the user's choice.
{
  let sent = new WeakMap()
  for (const input of ["pointerdown", "click", "keydown", "input"])
    addEventListener(input, () => (sent = new WeakMap()), true)

  const models = Bokeh.Panel.ReactiveESM.prototype
  const watch = models.watch
  models.watch = function (view, name, callback, isState) {
    if (isState && name === "value" && !Object.hasOwn(this.data, "setv")) ignoreEchoes(this.data)
    watch.call(this, view, name, callback, isState)
  }

  function ignoreEchoes(data) {
    const setv = data.setv
    data.setv = function (changes, options) {
      const isTheServers = options?.sync === false
      if ("value" in changes) {
        if (isTheServers) sent.set(this, [...(sent.get(this) ?? []), changes.value])
        else if (sent.get(this)?.includes(changes.value)) return
      }
      return setv.call(this, changes, options)
    }
  }
}
