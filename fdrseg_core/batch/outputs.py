"""One trace's files in a batch's folder: what is already done, and writing the rest."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from fdrseg_core._util.files import atomic_write, refuse_existing
from fdrseg_core.errors import Cancelled, InputError
from fdrseg_core.exports.catalogue import EXPORTS, export
from fdrseg_core.exports.record import Record, record_of
from fdrseg_core.workflow.analysis import Analysis
from fdrseg_core.workflow.settings import Settings
from fdrseg_core.workflow.source import Source


class OtherAnalysis(InputError):
    """The folder holds the results of other data or settings."""


def reason_for(error: Exception) -> str:
    return str(error) if isinstance(error, InputError | OSError) else repr(error)


class Outputs:
    """The record is written last and lists the exports, so it shows what is done."""

    def __init__(self, folder: Path, stem: str, force: bool, resume: bool) -> None:
        self._paths = {kind: folder / (stem + each.suffix) for kind, each in EXPORTS.items()}
        self._force, self._resume = force, resume
        resumable = resume and not force and self._paths["json"].exists()
        self._record = Record.load(self._paths["json"]) if resumable else None
        self._unmade = dict(self._record.unmade) if self._record else {}
        self._faults: dict[str, str] = {}

    def finished(self, source: Source, settings: Settings, kinds: Sequence[str]) -> Record | None:
        """The record, if an earlier run has done all that can be done of what is asked."""
        self._refuse_other(source, settings)
        return self._record if set(kinds) <= {"json", *self._done(), *self._unmade} else None

    def write(self, analysis: Analysis, kinds: Sequence[str], with_record: bool = True) -> None:
        """An export that fails does not stop the rest. `unwritten` then has it."""
        self._refuse_other(analysis.source, analysis.settings)
        done, contents = self._done(), {}
        for kind in (each for each in kinds if each not in ("json", *done)):
            with self._attempt(kind):
                contents[kind] = export(analysis, kind)
        for kind, content in contents.items():
            # An interrupted run leaves exports that no record lists. Those that are right may stay.
            path = self._paths[kind]
            if not (
                self._force or (self._resume and path.exists() and path.read_bytes() == content)
            ):
                refuse_existing(path)
        if not (self._force or self._record):
            refuse_existing(self._paths["json"])
        for kind, content in contents.items():
            with self._attempt(kind):
                self._save(kind, content)
                done.append(kind)
        if with_record or self._paths["json"].exists():  # an old one would vouch for the new files
            with self._attempt("json"):
                self._save("json", record_of(analysis, sorted(done), self._unmade))

    def unwritten(self, kinds: Sequence[str]) -> dict[str, str]:
        """By their names, the files that this run or an earlier one could not make, and why."""
        reasons, found = self._unmade | self._faults, {}
        for kind in (each for each in (*kinds, "json") if each in reasons):
            path = self._paths[kind]
            stale = " What has that name now is not of this analysis." if path.exists() else ""
            found[path.name] = reasons[kind] + stale
        return found

    @contextmanager
    def _attempt(self, kind: str) -> Iterator[None]:
        self._unmade.pop(kind, None)
        try:
            yield
        except Cancelled:
            raise
        except Exception as error:
            # A refusal would only be repeated. A locked file or a missing library may be mended.
            lasts = isinstance(error, InputError) and not isinstance(error.__cause__, ImportError)
            (self._unmade if lasts else self._faults)[kind] = reason_for(error)

    def _save(self, kind: str, content: bytes) -> None:
        with atomic_write(self._paths[kind]) as file:
            file.write(content)

    def _refuse_other(self, source: Source, settings: Settings) -> None:
        if self._record and not self._record.is_of(source, settings):
            raise OtherAnalysis(
                f"{self._paths['json']} is of other data or settings. Use --force to replace it."
            )

    def _done(self) -> list[str]:
        listed = self._record.exports if self._record else ()
        return [kind for kind, path in self._paths.items() if kind in listed and path.exists()]
