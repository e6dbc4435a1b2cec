"""The heading above the trace: its name and facts, the sweep buttons, and any errors."""

from functools import partial
from typing import Any

import fdrseg_core as fs
from fdrseg_core._runtime.samples import SAMPLES
from fdrseg_core._util.wording import PICOAMPERES, amount, counted, frequency
from fdrseg_core.data.timestamps import spoken_stamps
from fdrseg_core.data.trace import moment, time_in_words
from fdrseg_core.filters.settings import header_cutoff
from fdrseg_core.workflow.methods import METHODS
from views.components.findings import FindingList
from views.components.panel_base import WorkspacePanel
from views.components.status import Activity
from views.components.widgets import (
    BELOW,
    CAUTION,
    ERROR,
    ONE_LINE,
    TITLE,
    Text,
    beside,
    callout,
    small_button,
    stack,
)
from views.state.workspace import Workspace
from views.trace.load_errors import LoadError, PendingRecord

_OFFERED = "idealize"  # the method that is suggested for a trace that looks like a current


class Heading(WorkspacePanel):
    follows = (
        "source",
        "settings",
        "notice",
        "save_error",
        "runners",
        "framing",
        "scenes",
        "field_error",
    )

    def build(self) -> Any:
        workspace = self.workspace
        self._activity = Activity(workspace.stop)
        place: Any = {
            "align": "center",
            "sizing_mode": None,
            "styles": {"min-width": "0", "flex": "0 1 auto"},
        }
        self._name = Text(look=TITLE | ONE_LINE, css_classes=["source"], **place)
        self._sweep = Text(
            look=ONE_LINE, css_classes=["sweep"], align="center", sizing_mode=None, margin=0
        )
        self._steps = [
            small_button(
                label,
                partial(workspace.step_sweep, by),
                hint,
                repeats=True,
                css_classes=[name],
                stylesheets=[BELOW],
            )
            for label, by, name, hint in [
                ("‹", -1, "previous-sweep", "The previous sweep (Page Up)."),
                ("›", 1, "next-sweep", "The next sweep (Page Down)."),
            ]
        ]
        self._sweeps = beside(self._steps[0], self._sweep, self._steps[1], sizing_mode=None)
        self._facts = Text(
            quiet=True,
            look=ONE_LINE,
            align="center",
            styles={"min-width": "0"},
            css_classes=["facts"],
        )
        self._limit = small_button(
            "",
            self._toggle_span,
            "Fit only the part of the trace that is in view.",
            stylesheets=[BELOW],
        )
        self._offer = small_button(
            "Idealize this recording",
            partial(workspace.choose_method, _OFFERED),
            "Find its levels and events, for Popen and dwell times.",
            variant="contained",
            stylesheets=[BELOW],
        )
        self._about = Text(quiet=True)
        self._field_error = callout(ERROR, css_classes=["error"])
        self._cautions = callout(CAUTION, css_classes=["caution"])
        self._of_the_file = FindingList()
        title = (self._name, self._sweeps, self._facts, self._activity, self._limit, self._offer)
        messages = (
            LoadError(workspace),
            PendingRecord(workspace),
            self._field_error,
            self._activity.errors,
            self._cautions,
            self._of_the_file.layout,
        )
        return stack(beside(*title, min_height=32, margin=(0, 6, 0, 0)), self._about, *messages)

    def reflect(self) -> None:
        workspace = self.workspace
        for runner in workspace.runners:
            self._activity.follow(*runner)
        source, settings, recording = workspace.source, workspace.settings, workspace.recording
        self._sweeps.visible = bool(recording and recording.n_sweeps > 1)
        self._offer.visible = bool(
            source and _is_current(source.trace) and settings.method != _OFFERED
        )
        self._limit.param.update(
            label="Analyse the whole trace" if settings.span else "Analyse the visible range",
            visible=bool(settings.span or workspace.framing.x_limits),
        )
        self._field_error.say(workspace.field_error)
        if source is None:
            return
        trace, facts = source.trace, [counted(len(source.trace), "sample")]
        if trace.stamps is not None:
            facts[0] += " from {} to {}".format(*spoken_stamps(trace.stamps[[0, -1]]))
        elif trace.sample_rate and trace.sample_rate < 1:
            facts[0] += f", every {time_in_words(trace, 1 / trace.sample_rate)}"
        elif trace.sample_rate:
            facts[0] += f" at {frequency(1, trace.sample_rate)}"
        if settings.span:
            facts.insert(
                0, "analysing {} to {}".format(*(moment(trace, at) for at in settings.span))
            )
        if zero := workspace.scenes and workspace.scenes[0].zero(workspace.framing):
            facts.insert(0, f"zero is at {amount(zero, trace.unit)}")
        if cutoff := workspace.framing.display_filter:
            rate = trace.sample_rate
            facts.insert(0, f"shown at {frequency(cutoff / (rate or 1), rate)}")
        if self._sweeps.visible:
            last = recording.n_sweeps - 1
            self._sweep.say(f"sweep {source.sweep} of 0–{last}")
            self._steps[0].disabled, self._steps[1].disabled = (
                source.sweep == 0,
                source.sweep == last,
            )
            facts.insert(0, recording.sweeps[source.sweep].label)
        self._name.say(workspace.title)
        self._facts.say(" · ".join(filter(None, facts)))
        # The editing tools need this room, so the result line then has the text among its details.
        self._about.say("" if settings.takes("edits") else about_the_file(workspace))
        save_error = (
            workspace.save_error
            and f"Your work is not being kept ({workspace.save_error}). Export its record."
        )
        self._cautions.say(workspace.notice, save_error)
        self._of_the_file.show(recording.findings if recording else ())

    def _toggle_span(self) -> None:
        workspace = self.workspace
        workspace.change(span=None if workspace.settings.span else workspace.visible_span())


def about_the_file(workspace: Workspace) -> str:
    trace, settings, recording = workspace.source.trace, workspace.settings, workspace.recording
    about = list(recording.notes) if recording else []
    if recording and recording.columns and recording.n_channels > 1:
        about.append(f"The signal is {trace.name!r}.")
    if workspace.opened and workspace.opened.is_sample:
        about = [SAMPLES[workspace.opened.name].about]
    unset = settings.cutoff is None and "cutoff" not in settings.of_first().unused()
    if unset and not settings.estimates_kernel(trace) and (cutoff := header_cutoff(trace)):
        named = frequency(cutoff / trace.sample_rate, trace.sample_rate)
        about.append(
            f"The header names a {named} filter, so {METHODS[settings.method].label} starts"
            " with that kernel."
        )
    return " ".join(about)


def _is_current(trace: fs.Trace) -> bool:
    """Whether the trace may be an electric current. One with no unit often is."""
    unnamed = (
        not trace.unit
        and trace.stamps is None
        and (bool(trace.sample_rate) or "current" in trace.name.lower())
    )
    return trace.positions is None and (trace.unit in PICOAMPERES or unnamed)
