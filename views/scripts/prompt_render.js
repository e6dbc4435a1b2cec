// React renders a change that comes in a "change" event at once, effects and all, and one that
// comes in a message some time later. So the server's changes are applied inside such an event.
export function render({view}) {
  const doc = view.model.document
  const apply = Object.getPrototypeOf(doc).apply_json_patch
  doc.apply_json_patch = (...patch) => {
    const target = new EventTarget()
    target.addEventListener("change", () => apply.apply(doc, patch))
    target.dispatchEvent(new Event("change"))
  }
}
