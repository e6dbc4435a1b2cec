"""Tables whose rows lead to their place in the trace."""

import html
from collections.abc import Callable
from typing import Any

import panel as pn
from bokeh.models import NumberFormatter, ScientificFormatter

from views.download import Downloads
from views.panel_base import WorkspacePanel
from views.widgets import beside, stack
from views.workspace import Workspace

_TITLES = {
    "start_s": "Start (s)",
    "end_s": "End (s)",
    "duration_s": "Duration (s)",
    "length": "Samples",
    "start_earliest": "Earliest start",
    "start_latest": "Latest start",
}
_WINDOW_HINT = (
    "Where the change-point lies in any admissible fit with as few segments. Not a confidence"
    " interval."
)
_COMPACT = """
:host .tabulator, :host .tabulator .tabulator-cell, :host .tabulator .tabulator-col-title,
:host .tabulator .tabulator-page { font-size: 13px !important }
:host .tabulator .tabulator-cell { padding: 5px 22px 5px 8px !important; height: auto !important }
:host .tabulator .tabulator-col-title { white-space: normal !important }
:host .tabulator .tabulator-selectable { cursor: pointer }
"""


def table(on_row: Callable[[int], None] | None = None, **params: Any) -> Any:
    """A read-only table. Only the page in view is sent."""
    params = {"pagination": "remote", "page_size": 8, "layout": "fit_columns", **params}
    widget = pn.widgets.Tabulator(
        disabled=True,
        show_index=False,
        sizing_mode="stretch_width",
        margin=(4, 8),
        selectable=1 if on_row else False,
        stylesheets=[_COMPACT],
        header_tooltips={"start_earliest": _WINDOW_HINT, "start_latest": _WINDOW_HINT},
        **params,
    )
    if on_row:
        widget.on_click(lambda event: on_row(event.row))
    return widget


def fill(widget: Any, frame: Any, **titles: str) -> None:
    """Show a frame, with titles and digits that suit its columns."""
    layout = {
        name: titles.get(name) or _TITLES.get(name) or name.replace("_", " ").capitalize()
        for name in frame
    }
    if widget.titles != layout:
        formatters = {
            name: (
                NumberFormatter(format="0,0", text_align="right")
                if frame[name].dtype.kind == "i" or name.endswith("position")
                else (
                    NumberFormatter(format="0,0.[000000]", text_align="right")
                    if name.endswith("_s")
                    else ScientificFormatter(precision=4, text_align="right")
                )
            )
            for name in frame
            if frame[name].dtype.kind in "if"
        }
        widget.param.update(
            titles=layout,
            formatters=formatters,
            header_align=dict.fromkeys(formatters, "right"),
            value=frame,
        )
    widget.param.update(value=frame, selection=[])


class SegmentTable(WorkspacePanel):
    follows = ("analysis",)

    def __init__(self, workspace: Workspace, downloads: Downloads) -> None:
        self._downloads = downloads
        super().__init__(workspace)

    def build(self) -> Any:
        self._table = table(self._zoom, css_classes=["segments"])
        return stack(self._table, beside(self._downloads.button("csv", "Download CSV")))

    def reflect(self) -> None:
        self.workspace.session.soon(self._fill, delay_ms=120)  # the plot comes first

    def _fill(self) -> None:
        if analysis := self.workspace.analysis:
            unit = html.escape(analysis.fit.trace.unit)  # Tabulator takes titles as HTML
            fill(self._table, analysis.fit.to_frame(), level=f"Level ({unit})" if unit else "Level")
        elif self._table.value is not None:
            self._table.value = self._table.value.iloc[:0]

    def _zoom(self, row: int) -> None:
        segment = self._table.value.iloc[row]
        self.workspace.zoom_to(segment["start"], segment["end"])
