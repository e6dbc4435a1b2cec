"""All that a user has done to one recording, and how that is written to and read from JSON."""

import hashlib
import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Self

import fdrseg_core as fs
from fdrseg_core.workflow.source import FileOrigin, SimulatedOrigin
from views.persistence.file import File
from views.persistence.marks import History, Marks, corrections_in

_KEPT_STEPS = 20  # only so many undo steps are saved, since each holds all the edits


@dataclass(frozen=True)
class RecordingState:
    key: str
    record: dict[str, Any]  # the analysis's record, without results
    origin: FileOrigin | SimulatedOrigin
    file: File | None
    settings: fs.Settings
    framing: fs.Framing
    marks: Marks
    history: History
    part: str  # names the sweeps that its figures describe, such as ", sweep 3"

    def dump(self) -> bytes:
        """Serialize as an ordinary record, with an extra key "page" that only the page reads."""
        marks, history = self.marks, self.history
        page = {
            "key": self.key,
            "part": self.part,
            "file": self.file and self.file.place(),
            "framing": asdict(self.framing) | {"hidden": sorted(self.framing.hidden)},
            "marks": asdict(replace(marks, seen=frozenset())) | {"seen": sorted(marks.seen)},
            "history": [history.done[-_KEPT_STEPS:], history.undone[-_KEPT_STEPS:]],
        }
        return json.dumps(self.record | {"page": page}).encode()

    @classmethod
    def load(cls, path: Path) -> Self:
        """Read a saved state. An uploaded recording is looked for in the same folder."""
        record = fs.Record.parse(content := path.read_bytes())
        document = json.loads(content)
        try:
            page, origin, file = document.pop("page"), record.origin, None
            assert origin
            if isinstance(origin, FileOrigin):
                file = File.at(page["file"], path.parent, origin.name, origin.options)
            view, marks = _tuples(page["framing"]), _tuples(page["marks"])
            view["hidden"] = frozenset(view["hidden"])
            marks["seen"] = frozenset(map(tuple, marks["seen"]))
            steps = (
                tuple(corrections_in(fs.Settings(**step)) for step in each)
                for each in page["history"]
            )
            return cls(
                page["key"],
                document,
                origin,
                file,
                record.settings,
                fs.Framing(**view),
                Marks(**marks),
                History(*steps),
                page["part"],
            )
        except (AssertionError, AttributeError, KeyError, TypeError, ValueError) as error:
            raise fs.InputError(f"The record is damaged ({error!r}).") from error


def key_of(source: fs.Source) -> str:
    """Return the key under which work is saved. The sweeps of one channel and series share it."""
    origin = source.origin
    if not (isinstance(origin, FileOrigin) and source.recording):
        return "simulation"
    sweep = source.recording.sweeps[origin.sweep]
    options = hashlib.sha256(repr(origin.options.given()).encode()).hexdigest()[:8]
    return keys_of_file(origin.sha256).replace(
        "*", f"{options}-{sweep.traces.index(source.trace)}-{sweep.series}"
    )


def keys_of_file(checksum: str) -> str:
    """Return a glob that matches the keys of all the work on one file."""
    return f"{checksum[:32]}-*"


def part_of(source: fs.Source, settings: fs.Settings) -> str:
    series, recording = source.series, source.recording
    if series is None or recording is None:
        return ""
    if len(series.traces) == 1 or not settings.effective().pool:
        return f", sweep {source.sweep}"
    is_all = len(series.traces) == recording.n_sweeps
    return "" if is_all else f", sweeps {min(series.traces)} to {max(series.traces)}"


def _tuples(entry: dict[str, Any]) -> dict[str, Any]:
    return {name: tuple(each) if isinstance(each, list) else each for name, each in entry.items()}
