"""Loading a trace for the page: from a file, a record, a link or saved work."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import fdrseg_core as fs
from fdrseg_core.plots.scene_builder import SceneBuilder
from fdrseg_core.workflow.source import FileOrigin, SimulatedOrigin
from views.persistence.file import File
from views.persistence.recording_state import RecordingState, key_of, keys_of_file

Finder = Callable[[str], RecordingState | None]  # finds saved work by a glob of its key


@dataclass(frozen=True)
class Loaded:
    """A loaded trace, with the file, record, saved work or link's settings that came with it."""

    builder: SceneBuilder
    recording: fs.Recording | None = None
    file: File | None = None
    record: fs.Record | None = None
    earlier: RecordingState | None = None
    settings: fs.Settings | None = None
    notice: str = ""  # why a truth is not used

    def __post_init__(self) -> None:
        _ = self.builder.source.checksum  # computed now, while off the event loop


def simulated(origin: SimulatedOrigin) -> Loaded:
    return Loaded(SceneBuilder(fs.Source.simulated(origin)))


def resumed(state: RecordingState, file: File | None = None) -> Loaded:
    """Load the trace of some saved work. Give `file` if the recording has moved."""
    if isinstance(state.origin, SimulatedOrigin):
        return replace(simulated(state.origin), earlier=state)
    file = file or state.file
    assert file
    file = replace(file, options=state.origin.options)
    if (recording := file.read()).checksum != state.origin.sha256:
        raise fs.InputError(f"{file.name} has changed since, so the work on it does not apply.")
    return replace(picked(file, recording, **picks_of(state.origin)), earlier=state)


def linked(
    subject: File | SimulatedOrigin, picks: dict[str, Any], settings: fs.Settings, find: Finder
) -> Loaded:
    """Load what a link names. A link holds neither edits nor a view, so saved ones are kept."""
    if isinstance(subject, SimulatedOrigin):
        loaded = simulated(subject)
    else:
        loaded = _afresh(subject, subject.read(), **picks)
    state = find(key_of(loaded.builder.source))
    if state and isinstance(subject, SimulatedOrigin) and state.origin != subject:
        state = None
    if state and isinstance(subject, File) and isinstance(state.origin, FileOrigin):
        assert loaded.recording
        loaded = picked(subject, loaded.recording, **picks, truth=state.origin.truth)
    settings = replace(settings, edits=state.settings.edits if state else ())
    return replace(loaded, earlier=state, settings=settings)


def picked(
    file: File, recording: fs.Recording, truth: Any = None, insist: bool = False, **picks: Any
) -> Loaded:
    """Load the channel and the sweep that `picks` name.

    A truth column that does not suit the trace is left out with a notice, or raises if `insist` is
    set.
    """
    source, notice = fs.Source.recorded(recording, file.options, **picks), ""
    # A column named "truth" is tried even if it is not chosen, so that the notice can say why it is
    # unusable.
    if (tried := _named_truth(recording, source.sweep) if truth is None else truth) is not None:
        try:
            with_truth = fs.Source.recorded(recording, file.options, truth=tried, **picks)
        except fs.InputError as error:
            if truth is not None and insist:
                raise
            notice = f"{error} See “Truth and file options”."
        else:
            source = source if truth is None else with_truth
    builder = SceneBuilder(source, recording.tags_in(source.sweep or 0))
    return Loaded(builder, recording, file, notice=notice)


def picks_of(origin: FileOrigin) -> dict[str, Any]:
    return {"channel": origin.channel, "sweep": origin.sweep, "truth": origin.truth}


def opened(
    file: File, pending_record: fs.Record | None = None, find: Finder | None = None
) -> Loaded:
    """Open a file as the pending record says, or else as it was last left, or else anew."""
    if pending_record and (file.name == pending_record.name or file.is_that_of(pending_record)):
        return as_recorded(file, pending_record)
    if find and (checksum := file.checksum()) and (state := find(keys_of_file(checksum))):
        return resumed(state, file)
    loaded = _afresh(file, file.read())
    if pending_record and not pending_record.data_difference(
        loaded.builder.source
    ):  # it is the same data
        return replace(loaded, record=pending_record)
    return loaded


def as_recorded(file: File, record: fs.Record) -> Loaded:
    if not isinstance(record.origin, FileOrigin):
        return replace(opened(file), record=record)
    file = replace(file, options=record.origin.options)
    return replace(picked(file, file.read(), **picks_of(record.origin)), record=record)


def reread(file: File, before: fs.Recording, origin: FileOrigin) -> Loaded:
    """Load the same channel, sweep and truth under new options, which may renumber the columns."""
    recording = file.read()
    if origin.sweep >= recording.n_sweeps:
        return _afresh(file, recording)
    traces = recording.sweeps[origin.sweep].traces
    channel, truth = (
        None if pick is None else matching_trace(before.trace(pick, origin.sweep), traces)
        for pick in (origin.channel, origin.truth)
    )
    if channel is None:
        return _afresh(file, recording)
    return picked(file, recording, channel=channel, sweep=origin.sweep, truth=truth)


def matching_trace(old: fs.Trace, traces: tuple[fs.Trace, ...]) -> int | None:
    """Find `old` among traces that were read again: by its samples, or else by its name."""
    likeness = [
        (np.array_equal(new.values, old.values, equal_nan=True), new.name == old.name)
        for new in traces
    ]
    return likeness.index(max(likeness)) if any(max(likeness)) else None


def _afresh(file: File, recording: fs.Recording, **picks: Any) -> Loaded:
    return picked(file, recording, _named_truth(recording, 0), **picks)


def _named_truth(recording: fs.Recording, sweep: int | None) -> int | None:
    names = [trace.name.lower() for trace in recording.sweeps[sweep or 0].traces]
    return names.index("truth") if "truth" in names and len(names) > 1 else None
