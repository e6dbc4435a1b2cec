"""An upload button that writes each chunk to disk as it comes.

Panel's own hold the file in memory, join its chunks in quadratic time, and pass over an empty one.
"""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import param
from panel.custom import Child, JSComponent

from fdrseg_core import ReadError
from fdrseg_core.io.limits import MOST_UPLOAD_BYTES, check_size
from views.session import Session
from views.widgets import button, script

_LABEL = "Open a file…"


class FilePicker(JSComponent):
    button = Child()
    limit = param.Integer(MOST_UPLOAD_BYTES)

    _esm = script("upload.js")


class Uploads:
    """A tab's uploads. They live in a folder of their own, under names of our choosing."""

    def __init__(
        self, session: Session, receive: Callable[[Path, str], None], refuse: Callable[[str], None]
    ) -> None:
        self._receive, self._refuse = receive, refuse
        self._folder: TemporaryDirectory[str] | None = None  # it also goes when the server exits
        self._number = -1  # of the latest upload
        self._missing: int | None = None  # its bytes that are yet to come
        self._button = button(
            _LABEL,
            lambda: None,
            "A recording (ABF, HEKA, WinEDR, MATLAB, CSV, …), or a saved JSON record.",
            sizing_mode="stretch_width",
            margin=0,
        )
        self.picker = FilePicker(button=self._button, sizing_mode="stretch_width", margin=(4, 6))
        self.picker.on_msg(lambda event: self.store(event.data))
        session.on_close(self._remove_folder)

    def discard(self, keep: tuple[Path, ...]) -> None:
        """Delete the uploads that are no longer needed."""
        for path in set(Path(self._folder.name).iterdir() if self._folder else ()) - set(keep):
            with suppress(OSError):  # Windows cannot delete a file that is still being read
                path.unlink()

    def store(self, chunk: dict[str, Any]) -> None:
        """Take one message of upload.js."""
        number, size, name = int(chunk["number"]), int(chunk["size"]), str(chunk["name"])
        if number > self._number:
            self._number, self._missing = number, size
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
        check_size(max(chunk["size"], offset + len(data)), MOST_UPLOAD_BYTES, "The upload")
        if self._folder is None:
            self._folder = TemporaryDirectory(prefix="fdrseg-", ignore_cleanup_errors=True)
        path = Path(self._folder.name, str(self._number))
        path.touch()
        with path.open("r+b") as file:
            file.seek(offset)
            file.write(data)
        return path

    def _remove_folder(self) -> None:
        if self._folder:
            self._folder.cleanup()
