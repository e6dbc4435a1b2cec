"""The Tags tab: the moments that were marked during the experiment. A click goes to one."""

from collections.abc import Callable
from typing import Any

import pandas as pd

import fdrseg_core as fs
from views.components.table import Table
from views.state.workspace import Workspace
from views.tabs.base import ComputedTab


class TagsTab(ComputedTab):
    title = "Tags"

    @classmethod
    def applies(cls, workspace: Workspace) -> bool:
        return bool(workspace.recording and workspace.recording.tags)

    def content(self) -> Any:
        self._table = Table(self._go, css_classes=["tags"])
        return self._table

    def inputs(self, analysis: fs.Analysis) -> Any:
        return self.workspace.recording.checksum

    def is_valid_for_new_trace(self) -> bool:
        return bool(self.workspace.recording and self.workspace.recording.tags == self.outcome)

    def job(self, analysis: fs.Analysis) -> Callable[[], Any]:
        tags = self.workspace.recording.tags
        return lambda: tags

    def draw(self, outcome: Any) -> str:
        frame = pd.DataFrame(outcome, columns=["time_s", "sweep", "text"])
        has_sweeps = self.workspace.recording.n_sweeps > 1 and frame.sweep.notna().any()
        self._table.fill(frame if has_sweeps else frame.drop(columns="sweep"))
        return "Times count from the start of the recording. Click a tag to go there."

    def _go(self, row: Any) -> None:
        workspace, tag = self.workspace, self.outcome[row.name]
        if tag.sweep is None:
            return
        if tag.sweep != workspace.source.sweep:
            workspace.select(sweep=tag.sweep)
        sample = workspace.recording.sweeps[tag.sweep].sample_at(tag.time)
        workspace.loader.then(lambda: workspace.centre_on(sample))
