"""Getting a trace for the page: from a file, as a record asks, or with other reading options."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

import fdrseg_core as fs
from fdrseg_core.files import checksum_of
from fdrseg_core.plots.scene_builder import SceneBuilder
from fdrseg_core.workflow.source import FileOrigin


@dataclass(frozen=True)
class File:
    """A file on the server, the name that the user knows it by, and how to read it."""

    path: Path
    name: str
    options: fs.ReadOptions = fs.ReadOptions()  # noqa: RUF009 (it is frozen)

    def read(self) -> fs.Recording:
        return fs.read(self.path, name=self.name, **asdict(self.options))

    def is_that_of(self, record: fs.Record) -> bool:
        """By its contents, whatever its name."""
        try:
            origin = record.origin
            return isinstance(origin, FileOrigin) and checksum_of(self.path) == origin.sha256
        except OSError:  # reading it will say why
            return False


@dataclass(frozen=True)
class Loaded:
    """A trace, the file that it is from if any, and a record to repeat on it if any."""

    builder: SceneBuilder
    recording: fs.Recording | None = None
    file: File | None = None
    record: fs.Record | None = None


def picked(file: File, recording: fs.Recording, **picks: Any) -> Loaded:
    """`picks` are the channel, the sweep and the truth."""
    return Loaded(
        SceneBuilder(fs.Source.recorded(recording, file.options, **picks)), recording, file
    )


def picks_of(origin: FileOrigin) -> dict[str, Any]:
    return {"channel": origin.channel, "sweep": origin.sweep, "truth": origin.truth}


def opened(file: File, awaited: fs.Record | None = None) -> Loaded:
    """If this is the recording that a record has asked for, it is opened as the record says."""
    if awaited and (file.name == awaited.name or file.is_that_of(awaited)):
        return as_recorded(file, awaited)
    loaded = _afresh(file, file.read())
    if awaited and not awaited.data_difference(loaded.builder.source):  # saved in another form
        return replace(loaded, record=awaited)
    return loaded


def as_recorded(file: File, record: fs.Record) -> Loaded:
    if not isinstance(record.origin, FileOrigin):
        return replace(opened(file), record=record)
    file = replace(file, options=record.origin.options)
    return replace(picked(file, file.read(), **picks_of(record.origin)), record=record)


def reread(file: File, before: fs.Recording, origin: FileOrigin) -> Loaded:
    """The same channel, sweep and truth under other options, which can renumber the columns."""
    recording = file.read()
    if origin.sweep >= recording.n_sweeps:
        return _afresh(file, recording)
    traces = recording.sweeps[origin.sweep].traces
    channel, truth = (
        None if pick is None else successor(before.trace(pick, origin.sweep), traces)
        for pick in (origin.channel, origin.truth)
    )
    if channel is None:
        return _afresh(file, recording)
    return picked(file, recording, channel=channel, sweep=origin.sweep, truth=truth)


def successor(old: fs.Trace, traces: tuple[fs.Trace, ...]) -> int | None:
    """Which of some traces is `old` read again: by its samples, and else by its name."""
    likeness = [
        (np.array_equal(new.values, old.values, equal_nan=True), new.name == old.name)
        for new in traces
    ]
    return likeness.index(max(likeness)) if any(max(likeness)) else None


def _afresh(file: File, recording: fs.Recording) -> Loaded:
    names = [trace.name.lower() for trace in recording.sweeps[0].traces]
    truth = names.index("truth") if "truth" in names and len(names) > 1 else None
    return picked(file, recording, truth=truth)
