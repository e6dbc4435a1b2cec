// A server process knows the widgets' files only once it has run the app. Until then it answers
// "not found", and the page would stay blank. So run the app on each connection, and load again.
{
  const CONNECTIONS = 6 // that a browser opens to one host
  const MOST_TRIES = 5
  const tries = Number(sessionStorage.fdrsegWakes ?? 0)
  sessionStorage.fdrsegWakes = 0
  const isLost = (entry) => entry.responseStatus === 404 && entry.name.includes("/static/extensions/")
  new PerformanceObserver(async (list, observer) => {
    if (tries < MOST_TRIES && list.getEntries().some(isLost)) {
      observer.disconnect()
      const wake = () => fetch(location.pathname, {cache: "no-store"})
      await Promise.allSettled(Array.from({length: CONNECTIONS}, wake))
      sessionStorage.fdrsegWakes = tries + 1
      location.reload()
    }
  }).observe({type: "resource", buffered: true})
}
