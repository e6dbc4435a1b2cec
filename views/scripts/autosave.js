// Holds the tab's secret through a reload, and reloads once a lost server answers again.
const NAME = `fdrseg ${location.pathname.replace(/app$/, "")}`

function stored(secret) {
  try {
    return secret ? sessionStorage.setItem(NAME, secret) : sessionStorage.getItem(NAME)
  } catch {
    return null // storage is switched off, so each load starts afresh
  }
}

async function reconnect() {
  const banner = Object.assign(document.createElement("div"), {
    role: "alert",
    textContent: "The connection to the server is lost. The page will return to your work when it is back.",
  })
  banner.style.cssText = `position: fixed; inset: 0; z-index: 9999; padding-top: 30vh; color: white;
    background: #000a; text-align: center; font: 18px system-ui, sans-serif`
  await new Promise((done) => setTimeout(done, 300)) // the page may only be leaving
  document.body.append(banner)
  for (let wait = 500; ; wait = Math.min(1.5 * wait, 5000)) {
    const answer = await fetch("favicon.ico", {cache: "no-store"}).catch(() => null)
    if (answer && answer.status < 500) return location.reload()
    await new Promise((done) => setTimeout(done, wait))
  }
}

export function render({model, view}) {
  model.on("secret", () => stored(model.secret))
  model.previous_secret ??= stored() ?? ""
  let lost = null
  view.model.document.on_event("connection_lost", () => (lost ??= reconnect()))
}
