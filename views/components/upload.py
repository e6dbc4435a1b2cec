"""An upload button that writes each chunk to disk as it comes.

Panel's own widgets hold the file in memory, join its chunks in quadratic time, and ignore an empty
file.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import param
from panel.custom import Child, JSComponent

from fdrseg_core import ReadError
from fdrseg_core.io.limits import MOST_UPLOAD_BYTES, check_size
from views.components.widgets import button
from views.persistence.file import File
from views.scripts import script

_LABEL = "Open a file…"


class FilePicker(JSComponent):
    button = Child()
    limit = param.Integer(MOST_UPLOAD_BYTES)

    _esm = script("upload.js")


@dataclass
class _Upload:
    file: File
    size: int
    missing: int  # its bytes that are yet to come


class Uploads:
    """A tab's uploads. `place` gives each a path of our choosing, if there is room for it.

    `receive` gets the files that were chosen together, once all of them have come.
    """

    def __init__(
        self,
        place: Callable[[int], Path],
        receive: Callable[[list[File]], None],
        refuse: Callable[[str], None],
    ) -> None:
        self._place, self._receive, self._refuse = place, receive, refuse
        self._number = -1  # of the latest choice of files
        self._uploads: dict[int, _Upload] | None = None  # of that choice, until it has ended
        self._button = button(
            _LABEL,
            lambda: None,
            "A recording (ABF, HEKA, WinEDR, MATLAB, CSV, …), or a saved JSON record. Several"
            " recordings, with any manifest, make an experiment.",
            sizing_mode="stretch_width",
            margin=0,
        )
        self.picker = FilePicker(
            button=self._button, sizing_mode="stretch_width", margin=(2, 6, 6, 6)
        )
        self.picker.on_msg(lambda event: self.store(event.data))

    def store(self, chunk: dict[str, Any]) -> None:
        """Take one message of upload.js."""
        number, count = int(chunk["number"]), int(chunk.get("count", 1))
        if number > self._number:
            self._number, self._uploads = number, {}
        if number < self._number or (uploads := self._uploads) is None:
            return
        try:
            self._write(chunk, uploads)
        except (OSError, ReadError) as error:
            self._uploads, self._button.label = None, _LABEL
            self._refuse(f"{chunk['name']} could not be stored. {error}")
            return
        if len(uploads) < count or any(each.missing > 0 for each in uploads.values()):
            done = sum(1 - each.missing / (each.size or 1) for each in uploads.values())
            self._button.label = f"Uploading… {done / count:.0%}"
        else:
            self._uploads, self._button.label = None, _LABEL
            self._receive([uploads[index].file for index in sorted(uploads)])

    def _write(self, chunk: dict[str, Any], uploads: dict[int, _Upload]) -> None:
        if "error" in chunk:
            raise ReadError(f"The browser could not read it: {chunk['error']}")
        index, offset, data = (
            int(chunk.get("index", 0)),
            int(chunk["offset"]),
            chunk.get("data", b""),
        )
        size = uploads[index].size if index in uploads else int(chunk["size"])
        check_size(size, MOST_UPLOAD_BYTES, "The upload")
        if not 0 <= offset <= size - len(data):
            raise ReadError("It is not of the size that the browser gave.")
        if index not in uploads:
            uploads[index] = _Upload(File(self._place(size), str(chunk["name"])), size, size)
            uploads[index].file.path.touch()
        with uploads[index].file.path.open("r+b") as file:
            file.truncate(size)  # so that the store counts its full size at once
            file.seek(offset)
            file.write(data)
        uploads[index].missing -= len(data)
