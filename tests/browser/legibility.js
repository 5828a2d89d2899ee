// Finds the text that a reader cannot see whole, in the page and all its shadow trees.
// Each fault is a line such as `clipped by .card: "the text"`.
async ({ mustFit }) => {
  const SLACK = 1.5
  const frames = async (count) => { while (count--) await new Promise(requestAnimationFrame) }
  await document.fonts.ready
  await frames(4)
  // The drawer slides when the window becomes narrow or wide.
  const root = Bokeh.index.roots[0].shadow_el
  const ends = (animation) => animation instanceof CSSTransition && animation.finished
  await Promise.allSettled(root.getAnimations().map(ends))
  await frames(2)

  const parentOf = (node) => node.assignedSlot ?? node.parentElement ?? node.parentNode?.host
  const ancestors = (node) => (node = parentOf(node)) ? [node, ...ancestors(node)] : []
  const nameOf = (element) => `.${[...element.classList].filter((name) => !/^(bk-|css-)/.test(name)).join(".") || element.localName}`
  const shared = (a, b) => Math.min(
    Math.min(a.right, b.right) - Math.max(a.left, b.left), Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top))
  const beyond = (a, b) => ({
    x: Math.max(b.left - a.left, a.right - b.right) > SLACK, y: Math.max(b.top - a.top, a.bottom - b.bottom) > SLACK })
  const isShown = (element) => element.checkVisibility({ opacityProperty: true, visibilityProperty: true })

  const [texts, plots] = [[], []]
  function collect(node) {
    if (node.nodeType === Node.TEXT_NODE && node.data.trim()) texts.push(node)
    // A closed list shortens its choice, which it shows whole when it is opened.
    if (node.matches?.("style, script, svg, legend, .MuiSelect-select, .MuiIcon-root")) return
    if (node.matches?.(".bk-panel-models-layout-Column") && getComputedStyle(node).display === "none") return
    if (node.matches?.(".MuiDrawer-paper") && node.getBoundingClientRect().right < 1) return
    if (node.matches?.(".bk-Figure") && isShown(node)) plots.push(node)
    const isFolded = node.matches?.("details:not([open])")
    const children = isFolded ? [node.firstElementChild] : (node.shadowRoot ?? node).childNodes
    for (const child of children) collect(child)
  }
  collect(document.body)

  function topmost(x, y) {
    let found = document.elementFromPoint(x, y)
    for (let inner; (inner = found?.shadowRoot?.elementFromPoint(x, y)) && inner !== found; ) found = inner
    return found
  }

  const [faults, lines] = [new Set(), []]
  const report = (what, text) => faults.add(`${what}: "${text.data.trim().slice(0, 60)}"`)
  for (const text of texts) {
    const around = ancestors(text)
    if (!isShown(around[0])) continue
    const range = new Range()
    range.selectNode(text)
    for (const { left, right, top, height } of range.getClientRects()) {
      if (right - left < 1) continue
      // A line's box is taller than its letters.
      const line = { left, right, top: top + 0.2 * height, bottom: top + 0.85 * height }
      let [scrolls, isInSight, isInLayout] = [{ x: false, y: false }, true, true]
      for (const element of around.slice(0, -2)) {
        const style = getComputedStyle(element)
        if (["contents", "inline"].includes(style.display)) continue
        const out = beyond(line, element.getBoundingClientRect())
        const isPage = element.matches(".main-scroll")
        for (const [axis, overflow] of [["x", style.overflowX], ["y", style.overflowY]]) {
          const isScroller = ["auto", "scroll"].includes(overflow)
          if (isScroller && out[axis]) [isInSight, isInLayout] = [false, isInLayout && isPage]
          if (scrolls[axis]) continue
          if (isScroller) {
            scrolls[axis] = true
            if (out[axis] && isPage && (axis === "x" || mustFit)) report("beyond the window", text)
          } else if (out[axis] && overflow !== "visible") report(`clipped by ${nameOf(element)}`, text)
          else if (out[axis] && element.matches(".card, .banner, button, .bk-panel-models-markup-HTML"))
            report(`spills out of ${nameOf(element)}`, text)
        }
        if (style.position === "fixed") break
      }
      if (isInSight && Object.values(beyond(line, new DOMRect(0, 0, innerWidth, innerHeight))).includes(true))
        report("beyond the window", text)
      else if (isInSight && getComputedStyle(around[0]).pointerEvents !== "none")
        for (const x of [left + 1, (left + right) / 2, right - 1]) {
          const over = topmost(x, (line.top + line.bottom) / 2)
          const isOpaque = (one) => !around.includes(one) && /^rgb\(|^color/.test(getComputedStyle(one).backgroundColor)
          const cover = over && [over, ...ancestors(over)].find(isOpaque)
          if (cover && !ancestors(cover).includes(around[0])) report(`covered by ${nameOf(cover)}`, text)
        }
      if (isInLayout && around.some((one) => one.matches(".main-scroll"))) lines.push({ line, text, around })
    }
  }
  // Below the window nothing can be pointed at, so there positions are compared.
  const plotBoxes = plots.map((plot) => [plot, plot.getBoundingClientRect()])
  for (const [index, { line, text, around }] of lines.entries()) {
    if (around.some((one) => one.matches(".alerts"))) continue
    for (const other of lines.slice(0, index))
      if (other.text !== text && shared(line, other.line) > SLACK && !other.around.some((one) => one.matches(".alerts")))
        report(`overlaps "${other.text.data.trim().slice(0, 30)}"`, text)
    if (plotBoxes.some(([plot, box]) => !around.includes(plot) && shared(line, box) > SLACK)) report("lies on a plot", text)
  }
  // The labels of axes are painted on a canvas, centred on the frame.
  const ruler = new OffscreenCanvas(1, 1).getContext("2d")
  for (const view of Bokeh.index.query((one) => plots.includes(one.el)))
    for (const [side, centre, room] of [["below", "hcenter", "offsetWidth"], ["left", "vcenter", "offsetHeight"]])
      for (const axis of view.model[side].filter((one) => typeof one.axis_label === "string")) {
        ruler.font = `${axis.axis_label_text_font_size} ${axis.axis_label_text_font}`
        const [half, at] = [ruler.measureText(axis.axis_label).width / 2, view.frame.bbox[centre]]
        if (half - Math.min(at, view.el[room] - at) > SLACK) report("clipped by its plot", { data: axis.axis_label })
      }
  for (const view of Bokeh.index.query((one) => plots.includes(one.el)))
    for (const axis of view.model.below.filter((one) => one.major_label_overrides?.size)) {
      ruler.font = `${axis.major_label_text_font_size} ${axis.major_label_text_font}`
      const ticks = [...axis.major_label_overrides]
        .map(([at, data]) => ({ data, at: view.frame.x_scale.compute(+at), half: ruler.measureText(data).width / 2 }))
        .filter(({ at }) => view.frame.bbox.left <= at && at <= view.frame.bbox.right)
      for (const [index, tick] of ticks.entries())
        for (const other of ticks.slice(0, index))
          if (Math.abs(tick.at - other.at) < tick.half + other.half) report(`runs into "${other.data}"`, tick)
    }
  return [...faults]
}
