"""The files that a tab can open: the samples, those under a served folder, and its uploads."""

from dataclasses import replace
from itertools import islice
from pathlib import Path

import fdrseg_core as fs
from fdrseg_core._runtime.samples import SAMPLES
from fdrseg_core.experiments.manifest import is_manifest
from fdrseg_core.io.reading import recordings_under
from fdrseg_core.plots.scene_builder import SceneBuilder
from fdrseg_core.workflow.source import FileOrigin, SimulatedOrigin
from views.components.upload import Uploads
from views.persistence.file import File
from views.state.experiment import ExperimentEditor
from views.state.experiment_files import names_others
from views.state.loading import Loaded, as_recorded, simulated
from views.state.workspace import Workspace

_MOST_OFFERED = 2000


class FileCatalog:
    def __init__(self, workspace: Workspace, root: Path | None) -> None:
        self._workspace = workspace
        self.served = _served(root) if root else {}
        workspace.served = list(self.served.values())
        self.samples = {
            each.title: File.of_sample(name) for name, each in SAMPLES.items() if each.title
        }
        offered = (self.served | self.samples).values()
        self.first = next(each for each in offered if not is_manifest(each.path))
        self.uploads = Uploads(workspace.saved.place_for_upload, self._receive, self._refuse)

    @property
    def files(self) -> dict[str, File]:
        """The files on offer, by their labels in the menu. An upload is listed once it is read."""
        offered = self.served | self.samples
        known = {file.path for file in offered.values()}
        own = {
            self._label(state.origin, state.file): state.file
            for state in self._workspace.saved.states.values()
            if isinstance(state.origin, FileOrigin) and state.file and state.file.path not in known
        }
        return own | offered

    def label_of_shown(self) -> str | None:
        if (opened := self._workspace.opened) is None:
            return None
        offered = (self.served | self.samples).items()
        own = self._label(self._workspace.source.origin, opened)
        return next((label for label, file in offered if file.path == opened.path), own)

    def _label(self, origin: FileOrigin, file: File) -> str:
        title = self._workspace.title_of(origin, file)
        kind = "Example" if file.is_sample else "Uploaded" if file.is_upload else "Earlier"
        return f"{kind}: {title}"

    def open(self, *files: File) -> None:
        """Open a recording or a record. Several files, or a manifest, make an experiment."""
        if len(files) > 1 or names_others(files[0]):
            offered = [*self.files.values(), *map(File.of_sample, SAMPLES)]
            ExperimentEditor(self._workspace).add_files(files, offered)
        elif files[0].name.lower().endswith(".json"):
            self._repeat(files[0].path)
        else:
            self._workspace.open(files[0])

    def _receive(self, files: list[File]) -> None:
        self._workspace.saved.discard_uploads(*(each.path for each in files))
        self.open(*files)

    def _repeat(self, path: Path) -> None:
        """Repeat a record's analysis if its recording can be found, or else ask for that file."""
        workspace, offered = self._workspace, list(self.files.values())
        shown = (workspace.source, workspace.recording, workspace.opened)
        own = [state.file for state in workspace.saved.states.values() if state.file]

        def work() -> Loaded | fs.Record:
            record, (source, recording, opened) = fs.Record.load(path), shown
            if isinstance(record.origin, SimulatedOrigin):
                return replace(simulated(record.origin), record=record)
            for file in [*own, *(file for file in offered if file.name == record.name)]:
                if file.is_that_of(record):
                    return as_recorded(file, record)
            if source and not record.data_difference(source):  # it is the same data
                return Loaded(SceneBuilder(source), recording, opened, record)
            return record

        def deliver(found: Loaded | fs.Record) -> None:
            if isinstance(found, Loaded):
                workspace.adopt(found)
            else:
                workspace.pending_record = found

        workspace.load(work, deliver)

    def _refuse(self, reason: str) -> None:
        def fail() -> None:
            raise fs.InputError(reason)

        self._workspace.load(fail, lambda _: None)


def _served(root: Path) -> dict[str, File]:
    if root.is_file():
        return {root.name: File(root, root.name)}
    paths = islice(recordings_under(root), _MOST_OFFERED)
    return {path.relative_to(root).as_posix(): File(path, path.name) for path in paths}
