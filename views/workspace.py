"""What one tab is working on: the trace, the settings, and the analysis derived from both."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import param

import fdrseg_core as fs
from fdrseg_core.drawing.geometry import View
from fdrseg_core.drawing.scene import Scene
from fdrseg_core.drawing.stage import Stage
from fdrseg_core.workflow.memo import BoundedMemo
from fdrseg_core.workflow.source import SimulatedOrigin
from views.carry_over import carried_over, same_axis
from views.runner import Runner
from views.session import Session


@dataclass(frozen=True)
class File:
    """A file on the server, the name that the user knows it by, and how to read it."""

    path: Path
    name: str
    options: fs.ReadOptions = fs.ReadOptions()  # noqa: RUF009 (it is frozen)


class Workspace(param.Parameterized):
    settings = param.ClassSelector(class_=fs.Settings, default=fs.Settings(method="fdrseg"))
    file = param.ClassSelector(
        class_=File, doc="The last file tried, even if it could not be read."
    )
    opened = param.ClassSelector(class_=File, doc="The file of the recording.")
    recording = param.ClassSelector(class_=fs.Recording)
    source = param.ClassSelector(class_=fs.Source)
    analysis = param.ClassSelector(class_=fs.Analysis)
    scenes = param.List(item_type=Scene)
    framing = param.ClassSelector(class_=fs.Framing, default=fs.Framing())
    misfits = param.List(doc="How the trace breaks the assumptions of the analysis.")
    detail = param.String(doc="The title of the open tab below the trace.")
    lanes = param.List(doc="Each lane of work, and whether the page's heading shows its errors.")
    notice = param.String(doc="A caution about a record that was repeated.")

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.loader, self.fitter = Runner(session), Runner(session)
        self._checker = Runner(session)
        self.lanes = [(self.loader, True), (self.fitter, True)]
        self._stage: Stage | None = None
        self._memo: Any = None
        self._record: fs.Record | None = None
        session.on_close(self._release)

    def change(self, **changes: Any) -> None:
        """Change some settings, and fit again."""
        if (settings := replace(self.settings, **changes)) != self.settings:
            self.param.update(settings=settings, notice="")
            self.refit()

    def set_beta(self, beta: float) -> None:
        """A method that is tested at α = β follows."""
        settings = self.settings
        names = [name for name in settings.levels_of("fdr") if getattr(settings, name)]
        self.change(beta=beta, **dict.fromkeys(names, beta))

    def add_lane(self, lane: Runner, show_errors: bool = True) -> None:
        self.lanes = [*self.lanes, (lane, show_errors)]

    def frame(self, **changes: Any) -> None:
        if (framing := replace(self.framing, **changes)) != self.framing:
            self.framing = framing

    def zoom_to(self, start: float, stop: float) -> None:
        """Show a range of samples, with a margin."""
        margin = max(0.4 * (stop - start), 15)
        limits = self.source.trace.axis_at([start - margin, stop + margin])
        self.frame(x_limits=tuple(limits.tolist()))

    def visible_span(self) -> tuple[int, int]:
        view = View.of(self.source.trace, self.framing.x_limits)
        return view.start, view.stop

    def open(self, file: File, record: fs.Record | None = None, **choices: Any) -> None:
        """Read a file. `choices` are its channel, sweep and truth. If it fails, the trace stays."""
        self.file = file

        def work() -> tuple[Stage, fs.Recording]:
            recording = fs.read(file.path, name=file.name, **asdict(file.options))
            picks = {"truth": _named_truth(recording), **choices}
            return Stage(fs.Source.recorded(recording, file.options, **picks)), recording

        self.loader.submit(work, lambda loaded: self._adopt(*loaded, file, record))

    def select(self, **choices: Any) -> None:
        """Take another channel, sweep or truth from the open recording."""
        recording, origin = self.recording, replace(self.source.origin, **choices)
        picks = (origin.options, origin.channel, origin.sweep, origin.truth)
        self.loader.submit(
            lambda: Stage(fs.Source.recorded(recording, *picks)),
            lambda stage: self._adopt(stage, recording, self.opened),
            fail=lambda: self.param.trigger("source"),
        )

    def simulate(self, origin: SimulatedOrigin, record: fs.Record | None = None) -> None:
        self.file = None
        self.loader.submit(
            lambda: Stage(fs.Source.simulated(origin)),
            lambda stage: self._adopt(stage, record=record),
        )

    def apply(self, record: fs.Record) -> None:
        """Use a record's settings on the trace that is open."""
        if self._stage:
            self._adopt(self._stage, self.recording, self.opened, record)

    def refit(self) -> None:
        if (stage := self._stage) is None:
            return
        settings, memo = self.settings, self._memo

        def work() -> dict[str, Any]:
            analysis = fs.analyze(stage.source, settings, memo=memo)
            return {"analysis": analysis, "scenes": stage.scenes(analysis)}

        self.fitter.submit(work, self._show, fail=self._clear_fit)

    def stop(self) -> None:
        """Stop all work. A fit for older settings would mislead, so it goes."""
        was_fitting = bool(self.fitter.stage)
        for lane, _ in self.lanes:
            if lane.stage:
                lane.stop()
        if was_fitting:
            self.fitter.error = "The fit was stopped. Change any setting to run it again."
            self._clear_fit()

    def _show(self, outcome: dict[str, Any]) -> None:
        record, self._record = self._record, None
        if record:
            outcome["notice"] = record.differences(outcome["analysis"]) or ""
        self.param.update(**outcome)
        analysis = outcome["analysis"]
        self._checker.submit(
            lambda: analysis.misfits, lambda found: self.param.update(misfits=found)
        )

    def _clear_fit(self) -> None:
        self._checker.stop()
        self.param.update(
            analysis=None, misfits=[], scenes=[self._stage.bare()] if self._stage else []
        )

    def _adopt(
        self,
        stage: Stage,
        recording: fs.Recording | None = None,
        file: File | None = None,
        record: fs.Record | None = None,
    ) -> None:
        source, before = stage.source, self.source
        settings = record.settings if record else carried_over(self.settings, before, source)
        framing = (
            self.framing if same_axis(before, source) else replace(self.framing, x_limits=None)
        )
        self._stage, self._memo, self._record = stage, BoundedMemo(source.trace), record
        self.fitter.stop()
        self._checker.stop()
        self.param.update(
            opened=file,
            recording=recording,
            source=source,
            settings=settings.resolved(source.trace),
            analysis=None,
            misfits=[],
            scenes=[stage.bare()],
            framing=replace(framing, y_limits=None),
            notice=(record and record.data_difference(source)) or "",
        )
        self.refit()

    def _release(self) -> None:
        """The page's parts refer to each other in cycles; the trace must not wait for them."""
        self._stage, self._memo = None, None
        with param.discard_events(self):
            self.param.update(recording=None, source=None, analysis=None, scenes=[])


def _named_truth(recording: fs.Recording) -> int | None:
    names = [trace.name.lower() for trace in recording.sweeps[0].traces]
    return names.index("truth") if "truth" in names and len(names) > 1 else None
