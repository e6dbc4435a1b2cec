// Lines of plain text. Unlike an HTML pane, a change does not lay the whole page out again.
export function render({model}) {
  const box = document.createElement("div")
  Object.assign(box.style, model.look)
  const part = (text) => !model.greyed.includes(text) ? text :
    Object.assign(document.createElement("span"), {textContent: text, style: "opacity: 0.45"})
  const show = () => {
    box.replaceChildren(...model.lines.map((line) => {
      const row = Object.assign(document.createElement("div"), {style: "overflow: inherit; text-overflow: ellipsis"})
      row.append(...line.split(/( · )/).map(part))
      return row
    }))
    box.hidden = model.lines.length === 0
  }
  model.on("lines", show)
  model.on("greyed", show)
  show()
  return box
}
