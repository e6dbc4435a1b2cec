// The longest delay that setTimeout allows. It treats a longer one as zero.
const NEVER = 2 ** 31 - 1

export function render() {
  const {UIGestures} = Bokeh.require("core/ui_gestures")
  Object.assign(UIGestures, {press_threshold: NEVER, doubletap_threshold: 0})

  // The browser counts the clicks that follow each other quickly at one place.
  let isRepeat = false, startedOnButton = false
  addEventListener("mousedown", (event) => {
    const path = event.composedPath()
    if (event.detail <= 1) startedOnButton = path.some((node) => node.classList?.contains("once"))
    isRepeat = event.detail > 1
    // The first click may have moved another control under the pointer.
    if (isRepeat && startedOnButton) event.preventDefault()
  }, true)
  addEventListener("click", (event) => {
    if (event.detail > 1 && startedOnButton) {
      event.preventDefault()
      event.stopPropagation()
    }
  }, true)
  const tap = UIGestures.prototype.on_tap
  UIGestures.prototype.on_tap = function (event) {
    if (!isRepeat || event.pointerType !== "mouse") tap.call(this, event)
  }
}
