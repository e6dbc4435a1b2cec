"""The Export tab: the downloads, and the Python lines that repeat what is on the screen."""

from typing import Any

import panel as pn

from fdrseg_core._util.wording import counted
from fdrseg_core.exports.catalogue import EXPORTS
from fdrseg_core.exports.script import script_of
from views.components.copier import Copier
from views.components.widgets import Text, beside, button, stack
from views.tabs.base import Tab

_ABOUT = "Figures show the current view. Open a record like a file, to repeat its analysis."


class ExportTab(Tab):
    title = "Export"
    follows = ("analysis", "framing")

    def build(self) -> Any:
        self._buttons = {kind: self.downloads.button(kind) for kind in EXPORTS}
        styles = {"font": "13px/1.45 ui-monospace, Consolas, monospace", "white-space": "pre-wrap"}
        self._script = Text(
            look={**styles, "background": "#8881", "padding": "8px 12px"}, css_classes=["script"]
        )
        self._about = Text(quiet=True, align="center")
        self._caveats = Text(quiet=True)
        hint = "The lines below, for a script or a notebook."
        self._copy = Copier(button=button("Copy as Python", lambda: None, hint), margin=0)
        frame = self.workspace.frame
        hint = "The figure cuts the view into so many rows."
        rows = {counted(count, "row"): count for count in (1, 2, 3, 4, 5, 6, 8, 10, 12)}
        self._rows = self.controls.select("Figure", hint, rows, lambda count: frame(rows=count))
        self._rows.max_width = 130
        hint = "In the figure, in place of the axes."
        self._bars = self.controls.tick(
            "Scale bars", hint, lambda on: frame(scale_bars=on), align="center"
        )
        return stack(
            pn.FlexBox(*self._buttons.values(), self._copy, sizing_mode="stretch_width"),
            self._caveats,
            beside(self._rows, self._bars, self._about),
            self._script,
        )

    def reflect(self) -> None:
        analysis = self.workspace.analysis
        for kind, each in self._buttons.items():
            each.visible = bool(analysis and EXPORTS[kind].applies(analysis))
        framing = self.workspace.framing
        self._rows.value, self._bars.value = framing.rows, framing.scale_bars
        lines = script_of(analysis, framing.x_limits) if analysis else ""
        self._script.say(lines)
        self._copy.param.update(text=lines, visible=bool(analysis))
        about = _ABOUT
        if analysis and analysis.pool:
            about = (
                f"Segments, fitted traces and figures are of sweep {analysis.source.sweep}, and all"
                f" else is of the {counted(len(analysis.pool.sweeps), 'pooled sweep')}. {about}"
            )
        elif analysis and analysis.source.series:
            about = f"These are of sweep {analysis.source.sweep} alone. {about}"
        self._about.say(about if analysis else "There is no fit to export.")
        offered = [each for each in EXPORTS.values() if analysis and each.applies(analysis)]
        self._caveats.say(*filter(None, (each.caveat(analysis.source.trace) for each in offered)))
