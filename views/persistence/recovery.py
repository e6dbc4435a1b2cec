"""Reading saved work back, and recovering from other copies when some of it is damaged."""

import json
import re
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import fdrseg_core as fs
from views.persistence.file import UPLOAD_SUFFIX, File
from views.persistence.recording_state import RecordingState
from views.persistence.store import INDEX, RECORD_SUFFIX, Store

_NAME = re.compile(rb'"input":\s*\{\s*"name":\s*("(?:[^"\\]|\\.)*")')


class Index(NamedTuple):
    """The keys of a tab's recordings, in the order of opening and in the order of last use."""

    open: list[str]
    recent: list[str]
    names: dict[str, str]  # file names by key; early releases did not write them


class Copy(NamedTuple):
    state: RecordingState
    written: float

    @property
    def date(self) -> str:
        return time.strftime("%Y-%m-%d %H:%M", time.localtime(self.written))


def read_index(folder: Path) -> Index | None:
    """Read a tab's index, or return None if it is damaged or missing."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        found = json.loads((folder / INDEX).read_bytes())
        keys, recent, names = found["open"], found["recent"], dict(found.get("names", {}))
        if isinstance(keys, list) and all(re.fullmatch(r"[\w-]+", key) for key in [*keys, *recent]):
            return Index(keys, [*(key for key in keys if key not in recent), *recent], names)
    return None


def rebuilt_index(folder: Path) -> Index:
    paths = _newest_first(folder.glob(f"*{RECORD_SUFFIX}"))
    keys = [path.name.removesuffix(RECORD_SUFFIX) for path in reversed(paths)]
    return Index(keys, keys, {})


def readable(path: Path) -> RecordingState | None:
    try:
        return RecordingState.load(path)
    except (OSError, fs.InputError):
        return None


def newest_copy(store: Store, pattern: str) -> Copy | None:
    """Find the newest readable record with a matching key, in the archive or else in any tab.

    Only a persistent store is searched, so that visitors never get each other's work.
    """
    for folder in ("records", "tabs/*") if store.persistent else ():
        for path in _newest_first(store.root.glob(f"{folder}/{pattern}{RECORD_SUFFIX}")):
            if state := readable(path):
                return Copy(state, _written(path))
    return None


def with_own_upload(state: RecordingState, folder: Path) -> RecordingState:
    """Point a state that was copied from another tab at this tab's upload of the same file."""
    if state.file and state.file.is_upload:
        for path in [folder / state.file.path.name, *folder.glob(f"*{UPLOAD_SUFFIX}")]:
            if File(path, "").checksum() == getattr(state.origin, "sha256", ""):
                return replace(state, file=replace(state.file, path=path))
    return state


def name_in(path: Path) -> str:
    """Return the recording's name from a damaged record if it is legible, or else the file's."""
    with suppress(OSError, ValueError):
        if found := _NAME.search(path.read_bytes()):
            return json.loads(found[1])
    return path.name


def _newest_first(paths: Iterable[Path]) -> list[Path]:
    return sorted(paths, key=_written, reverse=True)


def _written(path: Path) -> float:
    try:
        return path.stat().st_mtime
    except OSError:
        return 0.0
