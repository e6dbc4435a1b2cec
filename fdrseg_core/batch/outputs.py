"""One trace's files in a batch's folder: what is already done, and writing the rest."""

from collections.abc import Sequence
from pathlib import Path

from fdrseg_core.errors import InputError
from fdrseg_core.exports.catalogue import EXPORTS, export
from fdrseg_core.exports.record import Record, record_of
from fdrseg_core.files import atomic_write, refuse_existing
from fdrseg_core.workflow.analysis import Analysis
from fdrseg_core.workflow.settings import Settings
from fdrseg_core.workflow.source import Source


class OtherAnalysis(InputError):
    """The folder holds the results of other data or settings."""


class Outputs:
    """The record is written last and lists the exports, so it shows what is done."""

    def __init__(self, folder: Path, stem: str, force: bool, resume: bool) -> None:
        self._paths = {kind: folder / (stem + each.suffix) for kind, each in EXPORTS.items()}
        self._force, self._resume = force, resume
        resumable = resume and not force and self._paths["json"].exists()
        self._record = Record.load(self._paths["json"]) if resumable else None

    def finished(self, source: Source, settings: Settings, kinds: Sequence[str]) -> Record | None:
        """The record, if an earlier run has done all that is asked."""
        if self._record and not self._record.is_of(source, settings):
            raise OtherAnalysis(
                f"{self._paths['json']} is of other data or settings. Use --force to replace it."
            )
        return self._record if set(kinds) - {"json"} <= set(self._done()) else None

    def write(self, analysis: Analysis, kinds: Sequence[str]) -> None:
        done = self._done()
        contents = {kind: export(analysis, kind) for kind in kinds if kind not in ("json", *done)}
        for kind, content in contents.items():
            # An interrupted run leaves exports that no record lists. Those that are right may stay.
            path = self._paths[kind]
            if not (
                self._force or (self._resume and path.exists() and path.read_bytes() == content)
            ):
                refuse_existing(path)
        if not (self._force or self._record):
            refuse_existing(self._paths["json"])
        contents["json"] = record_of(analysis, sorted([*done, *contents]))
        for kind, content in contents.items():
            with atomic_write(self._paths[kind]) as file:
                file.write(content)

    def _done(self) -> list[str]:
        listed = self._record.exports if self._record else ()
        return [kind for kind, path in self._paths.items() if kind in listed and path.exists()]
