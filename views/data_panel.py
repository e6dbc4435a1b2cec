"""Choosing the trace."""

from dataclasses import replace
from inspect import signature
from typing import Any

import panel_material_ui as mui

from fdrseg_core.io.recording import DECIMAL_MARKS, SEPARATORS, TIME_UNITS
from fdrseg_core.studies.signals import SIGNALS
from fdrseg_core.trace import Trace
from fdrseg_core.workflow.source import FileOrigin, SimulatedOrigin
from views.panel_base import WorkspacePanel
from views.shelf import Shelf
from views.widgets import FIELD, Text, beside, folded, heading, show_choice, stack, typed
from views.workspace import Workspace

_SIMULATE = "Simulate a signal…"
_AUTO, _NONE = "automatic", "none"


class DataPanel(WorkspacePanel):
    follows = ("source", "file")

    def __init__(self, workspace: Workspace, shelf: Shelf) -> None:
        self._shelf = shelf
        super().__init__(workspace)

    def build(self) -> Any:
        controls, workspace = self.controls, self.workspace
        self._menu = controls.select(
            "Trace", "An example, a simulation, or a file.", [], self._choose
        )
        self._channel = controls.select(
            "Channel", "The signal to segment.", [], lambda index: workspace.select(channel=index)
        )
        self._sweep = controls.select(
            "Sweep", "Sweeps count from 0.", [], lambda index: workspace.select(sweep=index)
        )
        self._simulation = stack()
        self._details = folded("Truth and file options", lambda: FileOptions(workspace))
        return stack(
            heading("Data"),
            self._menu,
            self._shelf.uploads.button,
            self._channel,
            self._sweep,
            self._simulation,
            self._details,
        )

    def reflect(self) -> None:
        source, recording = self.workspace.source, self.workspace.recording
        origin = source and source.origin
        simulated, labels = isinstance(origin, SimulatedOrigin), [*self._shelf.files, _SIMULATE]
        shown = _SIMULATE if simulated else self._shelf.label_of_shown() or labels[0]
        show_choice(self._menu, {label: label for label in labels}, shown)
        if simulated and not self._simulation.objects:
            self._simulation.objects = [SimulationOptions(self.workspace)]
        self._simulation.visible = simulated
        self._details.visible = self.workspace.file is not None

        self._channel.visible = self._sweep.visible = False
        if isinstance(origin, FileOrigin):
            traces = recording.sweeps[origin.sweep].traces
            channels = _by_name(traces)
            show_choice(self._channel, channels, traces.index(source.trace))
            sweeps = {
                f"{i}: {sweep.label}".removesuffix(": "): i
                for i, sweep in enumerate(recording.sweeps)
            }
            show_choice(self._sweep, sweeps, origin.sweep)
            self._channel.visible = len(channels) - (origin.truth is not None) > 1
            self._sweep.visible = len(sweeps) > 1

    def _choose(self, label: str) -> None:
        if label == _SIMULATE:
            self.workspace.simulate(_with_usual_noise("blocks", seed=0))
        else:
            self.workspace.open(self._shelf.files[label])


class SimulationOptions(WorkspacePanel):
    follows = ("source",)

    def build(self) -> Any:
        controls = self.controls
        self._signal = controls.select(
            "Signal",
            "The test signals of the paper.",
            list(SIGNALS),
            lambda name: self.workspace.simulate(_with_usual_noise(name, self._origin.seed)),
        )
        self._sigma = controls.number(
            "True σ", "The size of the simulated noise.", lambda value: self._vary(sigma=value)
        )
        self._seed = controls.number(
            "Seed",
            "Another seed gives new noise.",
            lambda value: self._vary(seed=value or 0),
            whole=True,
        )
        return stack(self._signal, beside(self._sigma, self._seed))

    def reflect(self) -> None:
        if isinstance(origin := self.workspace.source.origin, SimulatedOrigin):
            self._origin = origin
            self._signal.value = origin.signal
            self._sigma.value, self._seed.value = typed(origin.sigma), str(origin.seed)

    def _vary(self, **changes: Any) -> None:
        self.workspace.simulate(replace(self._origin, **changes))


class FileOptions(WorkspacePanel):
    """The choices that settle an ambiguous file."""

    follows = ("source", "file")

    def build(self) -> Any:
        def option(name: str, label: str, hint: str, choices: Any = ()) -> Any:
            def choose(value: Any) -> None:
                unset = value == _AUTO or (
                    value == _NONE and name.startswith(("position", "group"))
                )
                self._reread(**{name: None if unset else value})

            self._menus[name] = self.controls.select(label, hint, [_AUTO, *choices], choose)
            return self._menus[name]

        self._menus: dict[str, Any] = {}
        self._which = Text(quiet=True)
        self._truth = self.controls.select(
            "Truth",
            "A column with the true steps, to mark true, false and missed jumps.",
            [],
            lambda index: self.workspace.select(truth=None if index == _NONE else index),
        )
        self._rate = self.controls.number(
            "Sample rate (Hz)",
            "Leave it empty to use the file's.",
            lambda rate: self._reread(sample_rate=rate),
        )
        self._encoding = self.controls.on(
            mui.TextInput(label="Encoding", description="Such as cp1251 or shift_jis.", **FIELD),
            lambda name: self._reread(encoding=name.strip() or None),
        )
        self._table_options = stack(
            beside(
                option("time_column", "Time column", "It sets the sample rate."),
                option("time_unit", "Time unit", "The unit of the time column.", TIME_UNITS),
            ),
            beside(
                option("position_column", "Position", "A column to use as the x axis."),
                option("group_column", "Group", "Such as the chromosome. Groups are fitted apart."),
            ),
            beside(
                option("separator", "Separator", "What stands between columns.", SEPARATORS),
                option("decimal", "Decimal mark", "As in 1.5 or 1,5.", DECIMAL_MARKS),
            ),
            self._encoding,
        )
        return stack(self._which, self._truth, self._rate, self._table_options)

    def reflect(self) -> None:
        file, source = self.workspace.file, self.workspace.source
        if file is None:
            return
        opened = self.workspace.opened
        recording = self.workspace.recording if opened and opened.path == file.path else None
        self._which.say("" if recording else f"For {file.name}:")
        self._table_options.visible = not recording or bool(recording.columns)
        self._rate.value, self._encoding.value = (
            typed(file.options.sample_rate),
            file.options.encoding or "",
        )
        for name, menu in self._menus.items():
            unset = _NONE if name.startswith(("position", "group")) else _AUTO
            value = unset if getattr(file.options, name) is None else getattr(file.options, name)
            columns = [unset, _NONE, *(recording.columns if recording else ())]
            choices = [*(columns if name.endswith("column") else menu.values), value]
            show_choice(menu, {str(choice): choice for choice in choices}, value)

        self._truth.visible = bool(recording and recording.n_channels > 1)
        if recording:
            traces = recording.sweeps[source.origin.sweep].traces
            truth = source.origin.truth
            chosen = (
                _NONE
                if truth is None
                else traces.index(recording.trace(truth, source.origin.sweep))
            )
            show_choice(self._truth, {_NONE: _NONE, **_by_name(traces)}, chosen)

    def _reread(self, **changes: Any) -> None:
        file = self.workspace.file
        self.workspace.open(replace(file, options=replace(file.options, **changes)))


def _by_name(traces: tuple[Trace, ...]) -> dict[str, int]:
    """Numbered only where the names alone would not tell them apart."""
    names = [trace.name for trace in traces]
    if len({"", _NONE, *names}) < len(names) + 2:
        names = [f"{index}: {name}" for index, name in enumerate(names)]
    return {name: index for index, name in enumerate(names)}


def _with_usual_noise(signal: str, seed: int) -> SimulatedOrigin:
    usual = signature(SIGNALS[signal]).parameters["sigma"].default
    return SimulatedOrigin(signal, round(usual, 3), seed)
