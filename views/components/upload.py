"""An upload button that writes each chunk to disk as it comes.

Panel's own widgets hold the file in memory, join its chunks in quadratic time, and ignore an empty
file.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import param
from panel.custom import Child, JSComponent

from fdrseg_core import ReadError
from fdrseg_core.io.limits import MOST_UPLOAD_BYTES, check_size
from views.components.widgets import button
from views.scripts import script

_LABEL = "Open a file…"


class FilePicker(JSComponent):
    button = Child()
    limit = param.Integer(MOST_UPLOAD_BYTES)

    _esm = script("upload.js")


class Uploads:
    """A tab's uploads. `place` gives each a path of our choosing, if there is room for it."""

    def __init__(
        self,
        place: Callable[[int], Path],
        receive: Callable[[Path, str], None],
        refuse: Callable[[str], None],
    ) -> None:
        self._place, self._receive, self._refuse = place, receive, refuse
        self._path: Path | None = None
        self._number = -1  # of the latest upload
        self._missing: int | None = None  # its bytes that are yet to come
        self._button = button(
            _LABEL,
            lambda: None,
            "A recording (ABF, HEKA, WinEDR, MATLAB, CSV, …), or a saved JSON record.",
            sizing_mode="stretch_width",
            margin=0,
        )
        self.picker = FilePicker(
            button=self._button, sizing_mode="stretch_width", margin=(2, 6, 6, 6)
        )
        self.picker.on_msg(lambda event: self.store(event.data))

    def store(self, chunk: dict[str, Any]) -> None:
        """Take one message of upload.js."""
        number, size, name = int(chunk["number"]), int(chunk["size"]), str(chunk["name"])
        if number > self._number:
            self._number, self._size, self._missing, self._path = number, size, size, None
        if number < self._number or self._missing is None:
            return
        try:
            path = self._write(chunk)
            self._missing = self._missing - len(chunk["data"])
        except (OSError, ReadError) as error:
            self._missing, self._button.label = None, _LABEL
            self._refuse(f"{name} could not be stored. {error}")
            return
        if self._missing > 0:
            self._button.label = f"Uploading… {1 - self._missing / size:.0%}"
        else:
            self._missing, self._button.label = None, _LABEL
            self._receive(path, name)

    def _write(self, chunk: dict[str, Any]) -> Path:
        if "error" in chunk:
            raise ReadError(f"The browser could not read it: {chunk['error']}")
        offset, data = int(chunk["offset"]), chunk.get("data", b"")
        check_size(self._size, MOST_UPLOAD_BYTES, "The upload")
        if not 0 <= offset <= self._size - len(data):
            raise ReadError("It is not of the size that the browser gave.")
        if self._path is None:
            self._path = self._place(self._size)
            self._path.touch()
        with self._path.open("r+b") as file:
            file.truncate(self._size)  # so that the store counts its full size at once
            file.seek(offset)
            file.write(data)
        return self._path
