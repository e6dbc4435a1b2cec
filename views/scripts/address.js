// Writes the query into the address. Unlike Panel's Location, it adds no step to the browser's
// history for each move of a slider.
export function render({model}) {
  const show = () => {
    if (model.search === null) return
    const query = new URLSearchParams(model.search), theme = new URLSearchParams(location.search).get("theme")
    if (theme) query.set("theme", theme)
    history.replaceState(null, "", `${query}` ? `?${query}` : location.pathname)
  }
  model.on("search", show)
  show()
}
