const NAMES = { tabs: "Screens", views: "Views of this screen", buttons: "Take it away" }
const STEPS = { ArrowLeft: -1, ArrowRight: 1 }

export function render({ model, view }) {
  const strip = document.createElement("div")
  const hasTabs = model.kind !== "buttons"
  strip.className = model.kind
  strip.role = hasTabs ? "tablist" : "group"
  strip.ariaLabel = NAMES[model.kind]

  function button({ name, label, icon }) {
    const button = document.createElement("button")
    if (icon) {
      button.innerHTML = `<svg viewBox="0 0 24 24" aria-hidden="true"><path d="${icon}"/></svg>`
      button.title = button.ariaLabel = label
    }
    button.append(Object.assign(document.createElement("span"), { textContent: label }))
    button.value = name
    if (hasTabs) button.role = "tab"
    button.onclick = () => model.send_msg(name)
    return button
  }

  function mark() {
    // Tab stops once in a row of tabs, and the arrow keys move along it.
    const stop = [...strip.children].find(({ value }) => value === model.active) ?? strip.firstChild
    for (const button of strip.children) {
      const isActive = button.value === model.active
      button.classList.toggle("active", isActive)
      button[hasTabs ? "ariaSelected" : "ariaCurrent"] = isActive
      if (hasTabs) button.tabIndex = button === stop ? 0 : -1
    }
  }

  function fill() {
    strip.replaceChildren(...model.items.map(button))
    mark()
  }

  strip.onkeydown = ({ key, target }) => {
    const all = [...strip.children]
    if (hasTabs && key in STEPS) all.at((all.indexOf(target) + STEPS[key]) % all.length).focus()
  }
  model.on("items", fill)
  model.on("active", () => {
    mark()
    // The screens share one scrolling box, and each opens at its top.
    view.root.el.shadowRoot.querySelector(".main-scroll")?.scrollTo(0, 0)
  })
  fill()
  return strip
}
