"""An upload button that writes each chunk to disk as it comes."""

import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

import panel_material_ui as mui

from fdrseg_core import ReadError
from fdrseg_core.io.limits import MOST_UPLOAD_BYTES, check_size
from views.session import Session


class Uploads:
    """A tab's uploads. They live in a folder of their own, under names of our choosing."""

    def __init__(
        self, session: Session, receive: Callable[[Path, str], None], refuse: Callable[[str], None]
    ) -> None:
        self._receive, self._refuse = receive, refuse
        self._folder: Path | None = None
        self._numbers = count()
        self._arriving: Path | None = None
        self.button = mui.FileInput(
            label="Open a file…",
            uploaded_label="Open a file…",
            description="A recording (ABF, HEKA, WinEDR, MATLAB, CSV, …), or a saved JSON record.",
            max_file_size=MOST_UPLOAD_BYTES,
            chunk_size=4 << 20,
            size="small",
            variant="outlined",
            sizing_mode="stretch_width",
            margin=(4, 6),
        )
        # The widget's own handler joins the chunks in quadratic time, on the event loop.
        self.button._process_chunk = self._store
        session.on_close(self.discard)

    def discard(self, keep: tuple[Path, ...] = ()) -> None:
        """Delete the uploads that are no longer needed."""
        if self._folder and not keep:
            shutil.rmtree(self._folder, ignore_errors=True)
            self._folder = None
        for path in set(self._folder.iterdir() if self._folder else ()) - set(keep):
            with suppress(OSError):  # Windows cannot delete a file that is still being read
                path.unlink()

    def _store(self, message: dict[str, Any]) -> None:
        self._folder = self._folder or Path(tempfile.mkdtemp(prefix="fdrseg-"))
        if message["chunk"] <= 1:
            self._arriving = self._folder / str(next(self._numbers))
        if (path := self._arriving) is None:
            return
        try:
            with path.open("ab") as file:
                file.write(bytes(message["data"]))
            check_size(path.stat().st_size, MOST_UPLOAD_BYTES, "The upload")
        except (OSError, ReadError) as error:
            self._arriving = None
            self._refuse(f"{message['name']} could not be stored. {error}")
            return
        if message["chunk"] >= message["total_chunks"]:
            self._arriving = None
            self._receive(path, str(message["name"]))
