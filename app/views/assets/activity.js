function save({ name, mime, base64 }) {
  const bytes = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0))
  const href = URL.createObjectURL(new Blob([bytes], { type: mime }))
  Object.assign(document.createElement("a"), { href, download: name }).click()
  setTimeout(() => URL.revokeObjectURL(href), 60_000)
}

// Mirrors the visit's state onto the document: its address, what is stale, and the progress card.
export function render({ model, view }) {
  const card = document.createElement("div")
  card.className = "activity"
  card.innerHTML = `<div><span role="status"></span><progress max="1" aria-label="Progress"></progress></div><button></button>`
  const [stage, bar, button] = ["span", "progress", "button"].map((tag) => card.querySelector(tag))
  const root = document.documentElement
  let stale = []
  let isLost = false

  function update() {
    const { query, running, pending, fraction, text } = model.status
    if (isLost) return showLoss()
    if (query === undefined) return
    if (location.search !== `?${query}`) history.replaceState(null, "", `?${query}`)
    for (const job of stale) root.style.removeProperty(`--stale-${job}`)
    for (const job of (stale = pending)) root.style.setProperty(`--stale-${job}`, 0.5)
    root.dataset.lesc = running ? "busy" : pending.length ? "cancelled" : "idle"
    card.classList.toggle("shown", pending.length > 0)
    stage.textContent = text
    bar.hidden = !running
    if (fraction > 0) bar.value = fraction
    else bar.removeAttribute("value")
    button.textContent = running ? "Cancel" : "Resume"
  }

  function showLoss() {
    root.dataset.lesc = "lost"
    card.classList.add("shown")
    stage.textContent = "The connection to the server is lost. Reloading keeps this view."
    bar.hidden = true
    button.textContent = "Reload"
  }

  for (const [event, lost] of [["connection_lost", true], ["client_reconnected", false]]) {
    view.model.document.on_event(event, () => {
      isLost = lost
      update()
    })
  }
  button.onclick = () =>
    isLost ? location.reload() : model.send_msg(model.status.running ? "cancel" : "resume")
  // Only the browser knows whether there is room for the sidebar beside the screen.
  const narrow = matchMedia("(max-width: 760px)")
  const placeSidebar = () => (view.root.model.data.sidebar_open = !model.bare && !narrow.matches)
  narrow.onchange = placeSidebar
  model.on("bare", placeSidebar)
  placeSidebar()
  model.on("msg:custom", save)
  model.on("status", update)
  update()
  return card
}
