export function render({ model }) {
  const head = document.createElement("button")
  const text = (tag, textContent) => Object.assign(document.createElement(tag), { textContent })

  function update() {
    head.ariaExpanded = model.open
    head.replaceChildren(text("b", model.title), ...model.changes.map((one) => text("span", one)))
  }

  head.onclick = () => (model.open = !model.open)
  model.on(["open", "changes"], update)
  update()
  return head
}
