// A React widget reads its values when it renders, but listens only once it is mounted. Panel drops
// what the server changes in between, so a new listener (`isState`) is given the current value.
{
  const models = Bokeh.Panel.ReactiveESM.prototype
  const watch = models.watch
  models.watch = function (view, name, callback, isState) {
    watch.call(this, view, name, callback, isState)
    if (isState && name in this.data.properties && !this.events.includes(name)) callback()
  }
}
