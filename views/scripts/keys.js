// The page's shortcuts. A key that is typed into a control belongs to that control.
const OWNERS = "input:not([type=checkbox], [type=file]), textarea, [role=listbox], [role=menu], [role=option]"

export function render({model, el}) {
  let byKeyboard = false // whether the focus was moved by Tab
  addEventListener("pointerup", (event) => {
    byKeyboard = false
    // A click on a plot takes the focus away, or the last slider would keep the arrow keys.
    if (event.composedPath().some((node) => node.classList?.contains("bk-Figure"))) {
      let focused = document.activeElement
      while (focused?.shadowRoot?.activeElement) focused = focused.shadowRoot.activeElement
      focused?.blur()
    }
  }, true)
  addEventListener("keydown", (event) => {
    byKeyboard ||= event.key === "Tab"
    const target = event.composedPath()[0]
    const isCommand = event.ctrlKey || event.metaKey
    const letter = event.key?.length === 1 ? event.key.toLowerCase() : event.key
    const key = (isCommand ? (event.shiftKey ? "Ctrl+Shift+" : "Ctrl+") : "") + letter
    const isSteering = /^(Arrow|Page)/.test(key)
    const isOwned = target.type === "range" ? isSteering
      : target.closest?.(OWNERS) || (byKeyboard && isSteering && target.closest?.("[role=tab], [role=combobox]"))
    if (isOwned || event.altKey || !model.wanted.includes(key) || !el.checkVisibility()) return
    event.preventDefault()
    event.stopPropagation()
    if (!event.repeat || /^(ArrowLeft|ArrowRight|Page)/.test(key)) model.send_msg({key})
  }, true)
}
