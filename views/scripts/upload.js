// Sends the chosen or dropped files in chunks, each of which says where it belongs.
const CHUNK = 4 << 20

export function render({model}) {
  let latest = 0
  async function sendAll([...files]) {
    const batch = (latest = Math.max(latest + 1, Date.now()))
    for (const [index, file] of files.entries()) {
      if (batch === latest) await send(file, {number: batch, index, count: files.length})
    }
  }
  async function send(file, place) {
    const about = {...place, name: file.name, size: file.size}
    if (file.size > model.limit) return model.send_msg({...about, offset: 0})
    try {
      // An empty file still sends one chunk. Sending stops if another file is chosen.
      for (let offset = 0; offset < Math.max(file.size, 1) && about.number === latest; offset += CHUNK) {
        const data = await file.slice(offset, offset + CHUNK).arrayBuffer()
        model.send_msg({...about, offset, data})
      }
    } catch (error) {
      model.send_msg({...about, error: error.message})
    }
  }

  const input = Object.assign(document.createElement("input"), {type: "file", hidden: true, multiple: true})
  input.addEventListener("change", () => {
    if (input.files.length) sendAll(input.files)
    input.value = "" // so that the same file can be chosen again
  })
  const target = document.createElement("div")
  target.append(model.get_child("button"))
  target.addEventListener("click", () => input.click())
  target.addEventListener("dragover", (event) => event.preventDefault())
  target.addEventListener("drop", (event) => {
    event.preventDefault()
    if (event.dataTransfer.files.length) sendAll(event.dataTransfer.files)
  })
  const box = document.createElement("div")
  box.append(target, input)
  return box
}
