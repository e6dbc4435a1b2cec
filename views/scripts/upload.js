// Sends a chosen or dropped file in chunks, each of which says where it belongs.
const CHUNK = 4 << 20

export function render({model}) {
  let latest = 0
  async function send(file) {
    const about = {number: (latest = Math.max(latest + 1, Date.now())), name: file.name, size: file.size}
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

  const input = Object.assign(document.createElement("input"), {type: "file", hidden: true})
  input.addEventListener("change", () => {
    if (input.files.length) send(input.files[0])
    input.value = "" // so that the same file can be chosen again
  })
  const target = document.createElement("div")
  target.append(model.get_child("button"))
  target.addEventListener("click", () => input.click())
  target.addEventListener("dragover", (event) => event.preventDefault())
  target.addEventListener("drop", (event) => {
    event.preventDefault()
    if (event.dataTransfer.files.length) send(event.dataTransfer.files[0])
  })
  const box = document.createElement("div")
  box.append(target, input)
  return box
}
