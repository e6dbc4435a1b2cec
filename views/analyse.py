"""The main section: a trace, its controls, and tabs of detail below."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import panel_material_ui as mui

import fdrseg_core as fs
from views.data_panel import DataPanel
from views.download import Downloads
from views.export_panel import ExportPanel
from views.method_panel import MethodPanel
from views.noise_panel import NoisePanel
from views.segment_table import SegmentTable
from views.session import Session
from views.shelf import Shelf
from views.status import Heading, Verdict
from views.trace_view import TraceView
from views.widgets import stack
from views.workspace import Workspace


class AnalyseSection:
    def __init__(self, session: Session, root: Path | None) -> None:
        self.workspace = workspace = Workspace(session)
        self.shelf, self.downloads = Shelf(workspace, root), Downloads(workspace)
        self._details: dict[str, Callable[[], Any]] = {
            "Segments": lambda: SegmentTable(workspace, self.downloads),
            "Export": lambda: ExportPanel(workspace, self.downloads),
        }
        self._holders = {title: stack(visible=False) for title in self._details}
        self._tabs = mui.TabMenu(
            items=list(self._details), active=0, margin=(0, 8), sizing_mode="stretch_width"
        )
        self._tabs.param.watch(self._show_details, "active")

        self.sidebar = stack(
            DataPanel(workspace, self.shelf), MethodPanel(workspace), NoisePanel(workspace)
        )
        self.main = stack(
            Heading(workspace),
            TraceView(workspace),
            Verdict(workspace),
            self._tabs,
            *self._holders.values(),
            self.downloads,
        )
        self._show_details()
        session.meanwhile(_load_the_library)
        session.soon(lambda: workspace.open(next(iter(self.shelf.files.values()))))

    def _show_details(self, *_events: Any) -> None:
        """Each tab is made when first opened."""
        chosen = list(self._details)[self._tabs.active or 0]
        if not self._holders[chosen].objects:
            self._holders[chosen].objects = [self._details[chosen]()]
        for title, holder in self._holders.items():
            holder.visible = title == chosen


@cache
def _load_the_library() -> None:
    fs.fdrseg(fs.read(fs.sample_path("simulated_blocks.csv")).trace()).to_frame()
