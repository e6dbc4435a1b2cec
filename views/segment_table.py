"""The segments. A click on one zooms to it."""

from typing import Any

from views.download import Downloads
from views.panel_base import WorkspacePanel
from views.table import Table
from views.widgets import Text, stack
from views.workspace import Workspace


class SegmentTable(WorkspacePanel):
    follows = ("analysis",)

    def __init__(self, workspace: Workspace, downloads: Downloads) -> None:
        self._downloads = downloads
        super().__init__(workspace)

    def build(self) -> Any:
        self._table = Table(
            lambda row: self.workspace.zoom_to(row["start"], row["end"]), css_classes=["segments"]
        )
        self._stages = Text(quiet=True, margin=(6, 8, 0, 8), css_classes=["stages"])
        self._download = self._downloads.button("csv", "Download CSV")
        return stack(self._stages, self._table, self._download)

    def reflect(self) -> None:
        analysis = self.workspace.analysis
        self._stages.say(*(analysis.ideal.notes if analysis and analysis.ideal else ()))
        self._download.visible = analysis is not None
        if analysis is None:
            self._table.fill(None)
        else:
            unit = analysis.fit.trace.unit
            self._table.fill(analysis.fit.to_frame(), level=f"Level ({unit})" if unit else "Level")
