"""The files that a tab can open: the samples, those under a served folder, and its upload."""

from itertools import islice
from pathlib import Path
from typing import Any

import fdrseg_core as fs
from fdrseg_core.io.reading import recordings_under
from fdrseg_core.plots.scene_builder import SceneBuilder
from fdrseg_core.samples import SAMPLES
from fdrseg_core.workflow.source import SimulatedOrigin
from views.loading import File, Loaded, as_recorded
from views.upload import Uploads
from views.workspace import Workspace

_MOST_OFFERED = 2000


class FileCatalog:
    def __init__(self, workspace: Workspace, root: Path | None) -> None:
        self._workspace = workspace
        self.served = _served(root) if root else {}
        self.samples = {
            sample.title: File(fs.sample_path(name), name, fs.ReadOptions(**sample.options))
            for name, sample in SAMPLES.items()
        }
        self.uploaded: File | None = None
        self.uploads = Uploads(workspace.session, self._receive, self._refuse)
        workspace.param.watch(self._note_options, "opened")

    @property
    def files(self) -> dict[str, File]:
        """By the label that the menu shows."""
        upload = {f"Uploaded: {self.uploaded.name}": self.uploaded} if self.uploaded else {}
        return {**upload, **self.served, **self.samples}

    def label_of_shown(self) -> str | None:
        path = self._workspace.opened and self._workspace.opened.path
        return next((label for label, file in self.files.items() if file.path == path), None)

    def _receive(self, path: Path, name: str) -> None:
        self.uploads.discard(keep=(path, *([self.uploaded.path] if self.uploaded else [])))
        if name.lower().endswith(".json"):
            self._repeat(path)
        else:
            self._workspace.open(File(path, name))

    def _repeat(self, path: Path) -> None:
        """Repeat a record if its data is at hand, and else ask for that."""
        workspace, offered = self._workspace, list(self.files.values())
        shown = (workspace.source, workspace.recording, workspace.opened)
        own = [file for file in (workspace.opened, self.uploaded) if file]

        def work() -> Loaded | fs.Record:
            record, (source, recording, opened) = fs.Record.load(path), shown
            if isinstance(record.origin, SimulatedOrigin):
                return Loaded(SceneBuilder(fs.Source.simulated(record.origin)), record=record)
            for file in [*own, *(file for file in offered if file.name == record.name)]:
                if file.is_that_of(record):
                    return as_recorded(file, record)
            if source and not record.data_difference(source):  # saved in another form
                return Loaded(SceneBuilder(source), recording, opened, record)
            return record

        def deliver(found: Loaded | fs.Record) -> None:
            if isinstance(found, Loaded):
                workspace.adopt(found)
            else:
                workspace.awaited = found

        workspace.load(work, deliver)

    def _refuse(self, reason: str) -> None:
        def fail() -> None:
            raise fs.InputError(reason)

        self._workspace.load(fail, lambda _: None)

    def _note_options(self, _event: Any) -> None:
        """An upload joins the menu once it has been read, with the options that it was read by."""
        file = self._workspace.opened
        known = [each.path for each in (*self.served.values(), *self.samples.values())]
        if file and file.path not in known:
            self.uploaded = file


def _served(root: Path) -> dict[str, File]:
    if root.is_file():
        return {root.name: File(root, root.name)}
    paths = islice(recordings_under(root), _MOST_OFFERED)
    return {path.relative_to(root).as_posix(): File(path, path.name) for path in paths}
