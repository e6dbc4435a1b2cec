"""The part of the Experiment tab in which its patches, conditions and conventions are typed."""

from typing import Any

import fdrseg_core as fs
from fdrseg_core._util.typed_numbers import parse_numbers
from fdrseg_core.experiments.conditions import CONFIGURATIONS
from views.components.controls import Controls
from views.components.table import Table
from views.components.widgets import beside, button, folded, heading, show_choice, stack, typed
from views.state.experiment import ExperimentEditor
from views.state.workspace import Workspace
from views.tabs import experiment_tables as tables


class ExperimentSetup:
    def __init__(self, workspace: Workspace, editor: ExperimentEditor, controls: Controls) -> None:
        self._workspace, self._editor, change = workspace, editor, editor.change
        self._conditions = Table(on_edit=self._describe, css_classes=["conditions"])
        signs = {each.label: name for name, each in CONFIGURATIONS.items()}
        hint = "Cell-attached or inside-out, the membrane's signs are minus the pipette's."
        self._configuration = controls.select(
            "Configuration", hint, signs, lambda name: change(configuration=name)
        )
        self._control = controls.select(
            "Control",
            "The label from which the differences count.",
            [],
            lambda text: change(control=text),
        )
        self._range = controls.text(
            "I–V range (mV)",
            "The only voltages to fit, such as -60, 40.",
            lambda ends: change(voltage_range=ends or None),
            parse_numbers,
        )
        self._width = controls.select(
            "Figure's width",
            "In a journal's columns.",
            {"Two columns": 2, "One column": 1},
            lambda columns: change(columns=columns),
        )
        hint = (
            "β, the filter, the dead time and the like. Each part keeps its own levels and edits."
        )
        self._share = button("Use these settings for all", self._editor.share_settings, hint)
        clear = folded(
            "Start afresh",
            lambda: button("Remove every part, and its edits", self._remove_all, color="error"),
        )
        options = beside(
            self._configuration, self._control, self._range, self._width, margin=(4, 0)
        )
        self.layout = stack(
            heading("Patches and conditions"), self._conditions, options, beside(self._share, clear)
        )

    def reflect(self) -> None:
        experiment = self._workspace.experiment
        self.layout.visible = bool(experiment.parts)
        self._share.disabled = not self._workspace.settings.idealizes
        self._configuration.value = experiment.configuration
        self._width.value = experiment.columns
        labels = [experiment.control, *(text for p in experiment.parts for _, text in p.labels)]
        show_choice(self._control, {each: each for each in labels}, experiment.control)
        self._range.value = ", ".join(map(typed, experiment.voltage_range or ()))

    def show_conditions(self) -> None:
        """Each part's voltages and sweeps are known only once it has been analysed."""
        frame = tables.conditions_frame(self._workspace.experiment)
        texts = dict.fromkeys(frame.columns[1:], "text")
        self._conditions.editors = texts | {tables.REMOVE: "button"}
        self._conditions.refill(frame)

    def _describe(self, row: Any, column: str, value: Any) -> None:
        experiment, editor = self._workspace.experiment, self._editor
        indices, text = tables.entries_of(experiment)[row.name], str(value)
        names = {"Patch": "patch", tables.VOLTAGE: "voltage", "Concentration": "concentration"}
        names |= {tables.title_of(name): name for name in tables.label_names(experiment)}

        def describe() -> None:
            if column == tables.VOLTAGE and " to " in row[column]:
                raise fs.InputError("These samples have several voltages, which the file gives.")
            editor.describe(indices, names[column], text)

        if column == tables.REMOVE:
            editor.remove(indices)
        elif column == tables.EXTENT:
            editor.cut_to(indices, text)
        else:
            self._workspace.enter(column.strip(), describe)

    def _remove_all(self) -> None:
        self._editor.remove(range(len(self._workspace.experiment.parts)))
