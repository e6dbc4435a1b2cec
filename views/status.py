"""What is loaded, what is running, what went wrong, and what the result means."""

from typing import Any

import panel as pn

from fdrseg_core.samples import SAMPLES
from fdrseg_core.wording import counted, frequency
from fdrseg_core.workflow.methods import METHODS
from fdrseg_core.workflow.settings import header_cutoff
from fdrseg_core.workflow.summary import summary
from views.panel_base import WorkspacePanel
from views.runner import Runner
from views.widgets import CAUTION, ERROR, Text, beside, button, callout, stack


class Activity(pn.viewable.Viewer):
    """The progress of some lanes of work, with a button that stops them, and their errors."""

    def __init__(self, lanes: list[Runner], stop: Any) -> None:
        super().__init__()
        self._lanes = lanes
        self._stage = Text(
            quiet=True,
            sizing_mode="fixed",
            align="center",
            css_classes=["stage"],
            look={"white-space": "nowrap"},
        )
        self._bar = pn.pane.HTML(align="center", margin=(0, 4))
        self._progress = pn.Row(
            self._stage, self._bar, button("Stop", stop, variant="text", margin=0), visible=False
        )
        self.errors = callout(ERROR, css_classes=["error"])
        for lane in lanes:
            self.follow(lane)

    def follow(self, lane: Runner) -> None:
        lane.param.watch(self._show, ["stage", "fraction", "error"])

    def _show(self, *_events: Any) -> None:
        busy = next((lane for lane in self._lanes if lane.stage), None)
        self._progress.visible = busy is not None
        if busy:
            self._stage.say(f"{busy.stage}…")
            value = "" if busy.fraction is None else f'value="{busy.fraction:.2f}"'
            self._bar.object = (
                f'<progress {value} style="width: 110px; vertical-align: middle"></progress>'
            )
        self.errors.say(*(lane.error for lane in self._lanes))

    def __panel__(self) -> Any:
        return self._progress


class Heading(WorkspacePanel):
    follows = ("source", "settings", "notice")

    def build(self) -> Any:
        self._activity = Activity(self.workspace.lanes, self.workspace.stop)
        self._name = Text(
            look={"font-weight": "600", "font-size": "15px"},
            align="center",
            css_classes=["source"],
        )
        self._about = Text(quiet=True)
        self._cautions = callout(CAUTION, css_classes=["caution"])
        return stack(
            beside(self._name, self._activity, min_height=32),
            self._about,
            self._activity.errors,
            self._cautions,
        )

    def reflect(self) -> None:
        workspace = self.workspace
        if (source := workspace.source) is None:
            return
        trace, settings, recording = source.trace, workspace.settings, workspace.recording
        rate = f" at {trace.sample_rate:,.7g} Hz" if trace.sample_rate else ""
        span = " · analysing samples {:,} to {:,}".format(*settings.span) if settings.span else ""
        self._name.say(f"{source.name} · {counted(len(trace), 'sample')}{rate}{span}")

        about = list(recording.notes) if recording else []
        if recording and recording.columns and recording.n_channels > 1:
            about.append(f"The signal is {trace.name!r}.")
        if (
            workspace.opened
            and source.name in SAMPLES
            and workspace.opened.path.name == source.name
        ):
            about = [SAMPLES[source.name].about]
        if (
            (cutoff := header_cutoff(trace))
            and METHODS[settings.method].filtered
            and settings.cutoff is None
        ):
            named = frequency(cutoff / trace.sample_rate, trace.sample_rate)
            about.append(
                f"The header names a {named} filter, so {METHODS[settings.method].label} starts"
                " with that kernel."
            )
        self._about.say(" ".join(about))
        self._cautions.say(workspace.notice, *(recording.warnings if recording else ()))


class Verdict(WorkspacePanel):
    follows = ("analysis",)

    def build(self) -> Any:
        self._sentences = Text(css_classes=["verdict"], look={"line-height": "1.45"}, margin=(2, 8))
        return stack(self._sentences, min_height=48)

    def reflect(self) -> None:
        analysis = self.workspace.analysis
        self._sentences.say(*map(summary, analysis.results if analysis else []))
