// The button on a map makes its card fill the window; it, Escape and Back undo that. Unlike the
// browser's own full screen, this works on every phone and leaves menus on top.
if (window.filledCard === undefined) {
  window.filledCard = null

  const fill = (card, name) => {
    delete window.filledCard?.dataset.filled
    window.filledCard = card
    if (card) card.dataset.filled = name
  }

  document.addEventListener("click", (event) => {
    const path = event.composedPath()
    const button = path.find((element) => element.matches?.("button.fill-screen"))
    const card = button && path.find((element) => element.matches?.(".card"))
    if (card) fill(card === window.filledCard ? null : card, button.dataset.map)
  })
  // Ahead of others who listen for Escape, such as the presentation, but not of an open menu.
  window.addEventListener("keydown", (event) => {
    const isInMenu = event.composedPath().some((element) => element.matches?.(".MuiPopover-root"))
    if (event.key !== "Escape" || !window.filledCard?.offsetHeight || isInMenu) return
    event.stopPropagation()
    fill(null)
  }, true)
  window.addEventListener("popstate", () => fill(null))
}
