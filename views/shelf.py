"""The files that a tab can open: the samples, those under a served folder, and its upload."""

from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import fdrseg_core as fs
from fdrseg_core.io.reading import recordings_under
from fdrseg_core.samples import SAMPLES
from fdrseg_core.workflow.source import FileOrigin, SimulatedOrigin
from views.upload import Uploads
from views.workspace import File, Workspace

_MOST_OFFERED = 2000


class Shelf:
    def __init__(self, workspace: Workspace, root: Path | None) -> None:
        self._workspace = workspace
        self.served = _served(root) if root else {}
        self.samples = {
            sample.title: File(fs.sample_path(name), name, fs.ReadOptions(**sample.options))
            for name, sample in SAMPLES.items()
        }
        self.uploaded: File | None = None
        self.uploads = Uploads(workspace.session, self._receive, self._refuse)
        self._awaiting_data: fs.Record | None = None
        workspace.param.watch(self._note_upload, "opened")

    @property
    def files(self) -> dict[str, File]:
        """By the label that the menu shows."""
        upload = {f"Uploaded: {self.uploaded.name}": self.uploaded} if self.uploaded else {}
        return {**upload, **self.served, **self.samples}

    def label_of_shown(self) -> str | None:
        path = self._workspace.opened and self._workspace.opened.path
        return next((label for label, file in self.files.items() if file.path == path), None)

    def repeat(self, record: fs.Record) -> None:
        """Repeat a record on its own data if that is at hand, and else on what is open."""
        workspace, origin = self._workspace, record.origin
        if isinstance(origin, SimulatedOrigin):
            workspace.simulate(origin, record)
            return
        shown = workspace.source and workspace.source.origin
        same = isinstance(shown, FileOrigin) and origin and shown.sha256 == origin.sha256
        namesake = next((file for file in self.files.values() if file.name == record.name), None)
        if origin and (file := self._workspace.opened if same else namesake):
            self._open_as_recorded(file, origin, record)
        else:
            self._awaiting_data = record
            workspace.apply(record)

    def _open_as_recorded(self, file: File, origin: FileOrigin, record: fs.Record) -> None:
        choices = {"channel": origin.channel, "sweep": origin.sweep, "truth": origin.truth}
        self._workspace.open(replace(file, options=origin.options), record, **choices)

    def _receive(self, path: Path, name: str) -> None:
        workspace, record = self._workspace, self._awaiting_data
        self.uploads.discard(keep=(path, *([self.uploaded.path] if self.uploaded else [])))
        if name.lower().endswith(".json"):
            workspace.loader.submit(lambda: fs.Record.load(path), self.repeat)
        elif record and isinstance(record.origin, FileOrigin) and record.name == name:
            self._awaiting_data = None
            self._open_as_recorded(File(path, name), record.origin, record)
        else:
            workspace.open(File(path, name))

    def _refuse(self, reason: str) -> None:
        self._workspace.loader.error = reason

    def _note_upload(self, _event: Any) -> None:
        """An upload joins the menu once it has been read."""
        file = self._workspace.opened
        if file and all(file.path != known.path for known in self.files.values()):
            self.uploaded = file


def _served(root: Path) -> dict[str, File]:
    if root.is_file():
        return {root.name: File(root, root.name)}
    paths = islice(recordings_under(root), _MOST_OFFERED)
    return {path.relative_to(root).as_posix(): File(path, path.name) for path in paths}
