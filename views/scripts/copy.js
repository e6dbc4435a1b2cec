// The copying must happen inside the click, so the server cannot do it.
function copy(text) {
  if (navigator.clipboard) return navigator.clipboard.writeText(text)
  // That interface exists only on localhost and HTTPS.
  const area = document.body.appendChild(document.createElement("textarea"))
  area.value = text
  area.select()
  document.execCommand("copy")
  area.remove()
}

export function render({model}) {
  const box = document.createElement("div")
  box.append(model.get_child("button"))
  box.addEventListener("click", () => copy(model.text))
  return box
}
