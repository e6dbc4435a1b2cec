"""The recordings of one browser tab: opening them, switching between them and saving them."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

import param

import fdrseg_core as fs
from fdrseg_core.exports.record import record_of_work
from fdrseg_core.workflow.bounded_memo import BoundedMemo
from fdrseg_core.workflow.source import FileOrigin, SimulatedOrigin
from views.persistence.file import File
from views.persistence.marks import History
from views.persistence.recording_state import RecordingState, key_of, part_of
from views.persistence.saved_session import SavedSession
from views.persistence.store import Store
from views.runtime.session import Session
from views.state import loading, parts
from views.state.carry_over import CarriedState, carried_over, is_reread
from views.state.live_analysis import UNCHECKED, LiveAnalysis
from views.state.loading import Loaded
from views.state.titles import title_among

T = TypeVar("T")


class Workspace(LiveAnalysis):
    """`saved` holds the state of every open recording, and `key` names the one on show."""

    opened = param.ClassSelector(class_=File, doc="The file of the recording.")
    refused = param.ClassSelector(class_=File, doc="The last file tried, if it could not be read.")
    pending_record = param.ClassSelector(
        class_=fs.Record, doc="A record that waits for its recording to be opened."
    )
    recording = param.ClassSelector(class_=fs.Recording)
    experiment = param.ClassSelector(class_=fs.Experiment)
    save_error = param.String(doc="Why the work cannot be saved, if it cannot.")

    def __init__(self, session: Session, store: Store) -> None:
        super().__init__(session)
        self.served: list[File] = []  # the files under the path that the server was given
        self._reading: File | None = None
        self._first: tuple[Callable[[], Any], Callable[[Any], None]] | None = None
        self.experiment = fs.Experiment()
        self.saved, self.key = SavedSession(store, self._show_save_error), ""
        self.param.watch(self._save, ["source", "settings", "framing", "marks", "history"])
        self.param.watch(lambda event: self.saved.put_experiment(event.new), "experiment")

    @property
    def title(self) -> str:
        """The name of the open recording, which tells it from any other of that name."""
        return self.title_of(self.source.origin, self.opened)

    def title_of(self, origin: FileOrigin | SimulatedOrigin, file: File | None) -> str:
        if file is None or not isinstance(origin, FileOrigin):
            return origin.name
        states = self.saved.states.values()
        own = [(each.file, getattr(each.origin, "sha256", "")) for each in states if each.file]
        return title_among(file, origin.sha256, [*((each, "") for each in self.served), *own])

    def begin(self, work: Callable[[], T], deliver: Callable[[T], None]) -> None:
        """Load the tab's first trace, unless the user successfully opens another one before it."""
        self._first = (work, deliver)
        self._load_first()

    def open(self, file: File) -> None:
        """Read a file. If that fails, all that was open stays."""
        pending_record = self.pending_record
        self.load(lambda: loading.opened(file, pending_record, self.saved.find), self.adopt, file)

    def resume(self, state: RecordingState) -> None:
        """Return to another of the open recordings."""
        self.load(lambda: loading.resumed(state), self.adopt)

    def others(self) -> list[RecordingState]:
        return [state for key, state in self.saved.states.items() if key != self.key]

    def close(self, instead: File) -> None:
        """Close the recording on show, once another open one, or else `instead`, has loaded."""
        key, others = self.key, self.others()

        def deliver(loaded: Loaded) -> None:
            self.saved.drop(key)
            with param.discard_events(self):
                self.param.update(
                    source=None, settings=self.param.settings.default, framing=fs.Framing()
                )
            self.adopt(loaded)
            self.saved.discard_uploads()

        def work() -> Loaded:
            for other in reversed(others):
                with suppress(fs.InputError):
                    return loading.resumed(other)
            return loading.opened(instead)

        self.load(work, deliver)

    def reread(self, file: File, **options: Any) -> None:
        """Read the open file, or the refused one, with some options changed."""
        if self._reading and self._reading.path == file.path:  # an earlier change is under way
            file = self._reading
        file = replace(file, options=replace(file.options, **options))
        if self.opened and self.opened.path == file.path:
            recording, origin = self.recording, self.source.origin
            self.load(lambda: loading.reread(file, recording, origin), self.adopt, file)
        else:
            self.open(file)

    def select(self, **picks: Any) -> None:
        """Take another channel, sweep or truth from the open recording."""
        file, recording = self.opened, self.recording
        picks = loading.picks_of(self.source.origin) | picks | {"insist": "truth" in picks}
        self.load(lambda: loading.picked(file, recording, **picks), self.adopt)

    def step_sweep(self, by: int) -> None:
        def go() -> None:  # from where any earlier step has led
            if self.loader.is_busy:
                self.loader.then(go)
            elif self.recording and 0 <= self.source.sweep + by < self.recording.n_sweeps:
                self.select(sweep=self.source.sweep + by)

        self.in_order(go)

    def simulate(self, origin: SimulatedOrigin) -> None:
        self.load(lambda: loading.simulated(origin), self.adopt)

    def load(
        self, work: Callable[[], T], deliver: Callable[[T], None], file: File | None = None
    ) -> None:
        """Have the loader do some work, such as reading `file`."""

        def succeed(outcome: T) -> None:
            self._reading, self.refused, self._first = None, None, None
            deliver(outcome)
            self._run_queue()

        def fail() -> None:
            self._reading, self.refused = None, file if self.loader.error else None
            self._queue.clear()
            self.param.trigger("source")  # the controls go back to what is open
            if self._first and self._first[0] is work:
                self._first = None
            self._load_first()

        self._reading = file
        self.loader.submit(work, succeed, fail)

    def add_notice(self, notice: str) -> None:
        if notice not in self.notice:
            self.notice = f"{self.notice} {notice}".strip()

    def dismiss(self) -> None:
        """Clear the error about a file that could not be loaded."""
        self.loader.error, self.refused = "", None

    def apply_pending_record(self) -> None:
        """Use the pending record's settings on the trace that is open."""
        if self._builder and self.pending_record:
            self.adopt(Loaded(self._builder, self.recording, self.opened, self.pending_record))

    def adopt(self, loaded: Loaded) -> None:
        """Show a trace at once, and fit it."""
        source, record = loaded.builder.source, loaded.record
        notice = (record and record.data_difference(source)) or ""
        before = self.source
        if before and is_reread(before, source) and not (loaded.earlier or record):
            self.saved.drop(self.key)  # it is saved again under a new key
        elif not loaded.earlier and key_of(source) not in (self.key, "simulation"):
            loaded = replace(loaded, earlier=self.saved.find(key_of(source)))
        state = carried_over(
            CarriedState(self.settings, self.framing, self.marks, self.history), before, loaded
        )
        if notice and record and state.settings != record.settings.resolved(source.trace):
            notice += " Its ranges of samples, and any edits and rejected sweeps, were left out."
        if not (record or loaded.settings):
            is_as_left = bool(loaded.earlier and loaded.earlier.origin == source.origin)
            own = parts.settings_for(self.experiment, source, state.settings, is_as_left)
            state = state._replace(settings=own)
        index = parts.on_show(self.experiment, source, state.settings)
        if before and None not in (index, self.part) and index != self.part:
            state = state._replace(history=History())  # or Undo would bring the last one's levels
        self.key = key_of(source)
        is_same_series = source.series and self.source and source.series is self.source.series
        # A pool's findings hold for its next sweep too, and the page would jump without them.
        is_same_pool = is_same_series and state.settings.pool and state.settings == self.settings
        if not is_same_series:
            self._memo = BoundedMemo(
                source.trace, len(source.series.traces) if source.series else 1
            )
        self._builder = loaded.builder
        self._record = None if notice else record
        self._typed_changes.clear()
        self.checker.cancel()
        self.param.update(
            opened=loaded.file,
            pending_record=None if record else self.pending_record,
            recording=loaded.recording,
            source=source,
            analysis=None,
            first_fit_pending=True,
            **({} if is_same_pool else UNCHECKED),
            scenes=[loaded.builder.bare()],
            notice=f"{notice} {loaded.notice}".strip(),
            field_error="",
            drag="",
            hint="",
            **state._asdict(),
        )
        self._refit()

    @property
    def part(self) -> int | None:
        """The place in the experiment of the part that is on show, if one is."""
        return self.source and parts.on_show(self.experiment, self.source, self.settings)

    def show_settings_of_part(self) -> None:
        """Follow any help that the rest of the experiment has since given to the part on show."""
        if self.part is not None and not self.loader.is_busy:
            settings = parts.settings_for(self.experiment, self.source, self.settings, True)
            if settings != self.settings:
                super()._apply(settings, self.history)

    def _apply(self, settings: fs.Settings, history: History, field_error: str = "") -> None:
        """What is done to a part's trace is done to that part."""
        index = self.part
        super()._apply(settings, history, field_error)
        if index is not None and index == self.part:
            self.experiment = parts.with_settings(self.experiment, index, settings)

    def _save(self, *_events: Any) -> None:
        if (source := self.source) and source.origin:
            settings = self.settings
            about = (self.key, record_of_work(source, settings), source.origin, self.opened)
            state = (settings, self.framing, self.marks, self.history)
            if notice := self.saved.put(RecordingState(*about, *state, part_of(source, settings))):
                self.session.soon(lambda: self.add_notice(notice))

    def _show_save_error(self, error: str) -> None:
        if error != self.save_error:
            self.session.soon(lambda: self.param.update(save_error=error))

    def _load_first(self) -> None:
        if self._first is None or self.source or self.loader.is_busy:
            return
        (work, deliver), error, refused = self._first, self.loader.error, self.refused

        def deliver_under_the_error(outcome: Any) -> None:
            deliver(outcome)
            self.loader.error, self.refused = error, refused

        self.load(work, deliver_under_the_error)

    def _release(self) -> None:
        super()._release()
        self.saved.close()
        with param.discard_events(self):
            self.param.update(recording=None, experiment=fs.Experiment())
