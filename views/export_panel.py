"""The exports, and the Python lines that repeat what is on the screen."""

from typing import Any

import panel as pn

from fdrseg_core.exports.catalogue import EXPORTS
from fdrseg_core.exports.script import script_of
from views.download import Downloads
from views.panel_base import WorkspacePanel
from views.widgets import Text, button, stack
from views.workspace import Workspace

# The clipboard API exists only on localhost and HTTPS.
_COPY = """
const text = script.tags[0]
if (navigator.clipboard) { navigator.clipboard.writeText(text); return }
const area = document.body.appendChild(document.createElement("textarea"))
area.value = text
area.select(); document.execCommand("copy"); area.remove()
"""


class ExportPanel(WorkspacePanel):
    follows = ("analysis", "framing")

    def __init__(self, workspace: Workspace, downloads: Downloads) -> None:
        self._downloads = downloads
        super().__init__(workspace)

    def build(self) -> Any:
        self._buttons = {kind: self._downloads.button(kind) for kind in EXPORTS}
        styles = {"font": "13px/1.45 ui-monospace, Consolas, monospace", "white-space": "pre-wrap"}
        self._script = Text(
            look={**styles, "background": "#8881", "padding": "8px 12px"}, css_classes=["script"]
        )
        self._copy = button(
            "Copy as Python", lambda: None, "The lines below, for a script or a notebook."
        )
        self._clipping = pn.Spacer(width=0, height=0)  # carries the text to the button's script
        self._copy.js_on_click(args={"script": self._clipping}, code=_COPY)
        return stack(
            Text(
                "Figures show the current view. Open a record like a file, to repeat its analysis.",
                quiet=True,
                margin=(8, 8, 2, 8),
            ),
            pn.FlexBox(*self._buttons.values(), self._copy, sizing_mode="stretch_width"),
            self._script,
            self._clipping,
        )

    def reflect(self) -> None:
        analysis = self.workspace.analysis
        for kind, each in self._buttons.items():
            each.visible = bool(analysis and EXPORTS[kind].applies(analysis))
        script = script_of(analysis, self.workspace.framing.x_limits) if analysis else ""
        self._script.say(script)
        self._clipping.tags = [script]
