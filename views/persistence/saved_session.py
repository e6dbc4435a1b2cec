"""The state of each recording that one browser tab has open, saved to disk as it changes."""

import json
import secrets
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

import fdrseg_core as fs
from fdrseg_core._util.wording import counted
from fdrseg_core.data.entries import Entry
from fdrseg_core.experiments import record
from views.persistence import recovery
from views.persistence.file import UPLOAD_SUFFIX, File
from views.persistence.recording_state import RecordingState
from views.persistence.store import INDEX, RECORD_SUFFIX, Store

_EXPERIMENT = "experiment.json"


class SavedSession:
    """One tab's folder in the store.

    After each write, `on_write` is called from any thread with the error, or with an empty text. A
    persistent store also has an archive, the folder "records", which outlasts every tab.
    """

    def __init__(self, store: Store, on_write: Callable[[str], None]) -> None:
        self.store, self._on_write = store, on_write
        self.secret = secrets.token_urlsafe(24)
        self._folder = store.folder_of(self.secret)
        self.states: dict[str, RecordingState] = {}  # in the order in which they were opened
        self._recent: list[str] = []
        self.experiment = fs.Experiment()

    @property
    def latest(self) -> RecordingState | None:
        return self.states[self._recent[-1]] if self._recent else None

    def restore(self, secret: str) -> str:
        """Restore the work of the tab that had `secret`, and return a notice of anything lost."""
        self.store.flush()
        before: Path | None = self.store.folder_of(secret)
        if is_new := not self.store.has(secret):
            before = self.store.latest() if self.store.persistent else None
        try:
            self.store.open(self._folder, before)
        except OSError as error:
            self._on_write(error.strerror or str(error))
        if before is None:
            return "This tab's earlier work is no longer kept on the server." if secret else ""
        return " ".join([*self._read_back(is_new), *self._read_experiment()])

    def find(self, pattern: str) -> RecordingState | None:
        """Find the latest state whose key matches a glob: in this tab, or else in the archive."""
        for key in reversed(self._recent):
            if fnmatchcase(key, pattern):
                return self.states[key]
        return self._find_in_archive(pattern)

    def put(self, state: RecordingState) -> str:
        """Save a recording's state, and return a notice for the user, which is usually empty."""
        for old in list(self.states.values()):
            if _is_outdated(old, state):
                self.drop(old.key)
        before, self.states[state.key] = self.states.get(state.key), state
        self._recent = [*(key for key in self._recent if key != state.key), state.key]
        # A mere zoom in an old tab must not replace what a newer tab has done.
        is_changed = before is None or before.settings != state.settings
        is_own = state.file is not None and not state.file.is_sample
        notice = (
            self._archive(state, before) if self.store.persistent and is_changed and is_own else ""
        )
        self.store.write(self._folder / f"{state.key}{RECORD_SUFFIX}", state.dump, self._on_write)
        self._write_index()
        return notice

    def put_experiment(self, experiment: fs.Experiment) -> None:
        def dump() -> bytes:
            document = record.document_of(experiment, lambda part: File.of_part(part).place())
            return json.dumps(document).encode()

        self.experiment = experiment
        self.store.write(self._folder / _EXPERIMENT, dump, self._on_write)

    def drop(self, key: str) -> None:
        self.states.pop(key, None)
        self._recent = [each for each in self._recent if each != key]
        self._write_index()
        self.store.remove(self._folder / f"{key}{RECORD_SUFFIX}")

    def place_for_upload(self, size: int) -> Path:
        self.store.make_room(self._folder, size)
        self._folder.mkdir(0o700, parents=True, exist_ok=True)
        return self._folder / f"{uuid.uuid4().hex}{UPLOAD_SUFFIX}"

    def discard_uploads(self, *but: Path) -> None:
        """Delete the uploads that no open recording or experiment needs, except `but`."""
        needed = {*but, *(state.file.path for state in self.states.values() if state.file)}
        needed |= {part.file for part in self.experiment.parts}
        for path in set(self._folder.glob(f"*{UPLOAD_SUFFIX}")) - needed:
            self.store.remove(path)

    def close(self) -> None:
        self.store.close(self._folder)

    def _find_in_archive(self, pattern: str) -> RecordingState | None:
        """Once a user deletes an archived record, the tabs' copies of it are ignored too."""
        if not self.store.persistent:
            return None
        self.store.flush()
        if not any(self.store.root.glob(f"records/{pattern}{RECORD_SUFFIX}")):
            return None
        copy = recovery.newest_copy(self.store, pattern)
        return copy.state if copy else None

    def _archive(self, state: RecordingState, before: RecordingState | None) -> str:
        """Write a state to the archive, and return any notice.

        If the archived record is damaged, or has edits that this tab has never seen, it is first
        set aside under another name, so that nothing is lost.
        """
        notice, folder = "", self.store.root / "records"
        path = folder / f"{state.key}{RECORD_SUFFIX}"
        self.store.flush()
        archived = recovery.readable(path)
        known = {*state.settings.edits, *(before.settings.edits if before else ())}
        if archived and not known.issuperset(archived.settings.edits):
            aside = folder / f"{state.key}.replaced-{time.time_ns()}.json"
            self.store.write(aside, archived.dump, self._on_write)
            notice = f"Another tab had other edits of this recording. They are now in {aside}."
        elif not archived:
            copy = None if before else recovery.newest_copy(self.store, state.key)
            aside = folder / f"{state.key}.damaged-{time.time_ns()}.json"
            with suppress(OSError):  # as when there is no record yet
                path.rename(aside)
                outcome = f"The copy of {copy.date} is used." if copy else "It starts afresh."
                notice = (
                    f"The kept work on {state.origin.name} was damaged, and is now in {aside}."
                    f" {'This tab had it whole.' if before else outcome}"
                )
        self.store.write(path, state.dump, self._on_write)
        return notice

    def _read_back(self, is_new: bool) -> Iterator[str]:
        """Load the folder's states, and yield a sentence on each that is damaged or missing."""
        if (index := recovery.read_index(self._folder)) is None:
            index = recovery.rebuilt_index(self._folder)
            yield (
                f"The list of open recordings ({INDEX}) was damaged, and was made anew from"
                f" {counted(len(index.open), 'kept record')}."
            )
        for key in index.open:
            path = self._folder / f"{key}{RECORD_SUFFIX}"
            state = kept = recovery.readable(path)
            if state is None:
                if (copy := recovery.newest_copy(self.store, key)) is None:
                    name = index.names.get(key) or recovery.name_in(path)
                    yield f"The work on {name} could not be read back, and has no other copy."
                    continue
                state = recovery.with_own_upload(copy.state, self._folder)
                yield (
                    f"The kept work on {state.origin.name} was damaged, so the copy of {copy.date}"
                    " is used. Check that it has your last changes."
                )
            elif (
                is_new and (archived := self._archived(key)) and archived.settings != state.settings
            ):
                state = replace(archived, file=state.file)  # another tab changed it since
            if state.file is None or state.file.path.exists():
                if self.states.setdefault(key, state) is state and state is not kept:
                    self.store.write(path, state.dump, self._on_write)
            else:
                again = " Open it again, and its work returns." if self.store.persistent else ""
                yield f"{state.file.name} is no longer where it was.{again}"
        earlier = [key for key in index.recent if key in self.states and key not in self._recent]
        self._recent[:0] = earlier

    def _read_experiment(self) -> Iterator[str]:
        def locate(entry: Entry) -> Path:
            return File.at(entry.values, self._folder, "", fs.ReadOptions()).path

        if not (path := self._folder / _EXPERIMENT).exists():
            return
        try:
            self.experiment = fs.Experiment(**record.parse(path.read_bytes(), locate))
        except (OSError, KeyError, TypeError, fs.InputError) as error:
            with suppress(OSError):  # so that a new experiment does not replace it
                path.rename(path.with_name(f"experiment.damaged-{time.time_ns()}"))
            yield f"The experiment could not be read back, and was set aside. {error}"

    def _archived(self, key: str) -> RecordingState | None:
        path = self.store.root / "records" / f"{key}{RECORD_SUFFIX}"
        return recovery.readable(path) if self.store.persistent else None

    def _write_index(self) -> None:
        names = {key: state.origin.name for key, state in self.states.items()}
        index = recovery.Index(list(self.states), self._recent, names)
        self.store.write(self._folder / INDEX, json.dumps(index._asdict()).encode, self._on_write)


def _is_outdated(old: RecordingState, new: RecordingState) -> bool:
    """Whether `old` is work on the same path, from before the file's contents changed."""
    is_same_path = old.file is not None and new.file is not None and old.file.path == new.file.path
    return is_same_path and old.key.split("-")[0] != new.key.split("-")[0]
