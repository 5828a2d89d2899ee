// A page that has lost its server asks until it answers, and then loads its own address again.
// The address holds the whole view, so this works after a restart too.
const RETURNS = "lesc-returns"
const MOST_RETURNS = 3
const WITHIN_MS = 60_000

// A view that breaks the connection by itself must not be loaded for ever.
function recentReturns() {
  const times = JSON.parse(sessionStorage.getItem(RETURNS) ?? "[]")
  return times.filter((time) => Date.now() - time < WITHIN_MS)
}

async function whoAmI() {
  const answer = await fetch("whoami", { cache: "no-store", signal: AbortSignal.timeout(10_000) })
  if (!answer.ok) throw new Error("A proxy answered in the server's place.")
  return (await answer.json()).user
}

async function comeBack(onGivingUp) {
  for (let pause = 500; ; pause = Math.min(1.5 * pause, 3000)) {
    const user = await whoAmI().catch(() => undefined)
    if (user === null) {
      // Not a reload, which a provider would answer by logging in again without a word.
      const query = new URLSearchParams({ ended: 1, next: `./${location.search}` })
      return location.replace(`login?${query}`)
    }
    if (user !== undefined) break
    await new Promise((resolve) => setTimeout(resolve, pause))
  }
  if (recentReturns().length >= MOST_RETURNS) return onGivingUp()
  sessionStorage.setItem(RETURNS, JSON.stringify([...recentReturns(), Date.now()]))
  location.reload()
}

// After sleep or a change of network, a browser learns that the connection is dead only by using it.
function probeOnWaking(send) {
  addEventListener("online", send)
  document.addEventListener("visibilitychange", () => document.hidden || send())
  addEventListener("pageshow", ({ persisted }) => persisted && location.reload())
}

