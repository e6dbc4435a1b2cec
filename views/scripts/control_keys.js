// Keys that panel-material-ui's menus and sliders do not handle as other programs do.
const OPENERS = ["Enter", " ", "ArrowDown", "ArrowUp"]
const DIRECTIONS = {PageUp: 1, ArrowUp: 1, ArrowRight: 1, PageDown: -1, ArrowDown: -1, ArrowLeft: -1}

// The library's large step is 10, whatever the range, which would send β to an end of its slider.
function slide(slider, direction) {
  const [min, max, step, value] = [slider.min, slider.max, slider.step, slider.value].map(Number)
  const steps = Math.max(1, Math.min(Math.round((max - min) / step / 10), 10))
  const next = Math.min(Math.max(value + direction * steps * step, min), max)
  // React overlooks a value that is set through the element's own property.
  Object.getOwnPropertyDescriptor(HTMLInputElement.prototype, "value").set.call(slider, +next.toPrecision(12))
  slider.dispatchEvent(new Event("input", {bubbles: true}))
}

export function render() {
  let opener = null // a Space that opened a menu would choose an item when it is let go
  document.addEventListener("keyup", (event) => {
    if (event.key === opener) event.stopPropagation()
    opener = null
  }, true)
  // On the document, so that the page's shortcuts, which listen on the window, come first.
  document.addEventListener("keydown", (event) => {
    const target = event.composedPath()[0], direction = DIRECTIONS[event.key]
    if (event.ctrlKey || event.metaKey) return
    if (target.type === "range" && direction && (event.shiftKey || event.key.startsWith("Page"))) {
      slide(target, direction)
    } else if (target.role === "combobox" && OPENERS.includes(event.key)) {
      opener = event.key
      target.click()
    } else {
      return
    }
    event.preventDefault()
    event.stopPropagation()
  }, true)
}
