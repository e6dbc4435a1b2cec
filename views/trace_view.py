"""The trace with its fit, a second method on linked axes, and the overlays' switches."""

from typing import Any

import panel as pn
import panel_material_ui as mui

from fdrseg_core.plots.scene import STYLES
from views.panel_base import WorkspacePanel
from views.trace_plots import TracePlots
from views.widgets import COMPACT, button, stack


class TraceView(WorkspacePanel):
    follows = ("scenes", "framing", "settings", "first_fit_pending")

    def build(self) -> Any:
        self._plots = TracePlots("plot", self.workspace.frame)
        self._drawn: tuple[Any, Any] = (None, None)
        switches = mui.CheckBoxGroup(inline=True, margin=0, sx=COMPACT, css_classes=["overlays"])
        self._switches = self.controls.on(switches, self._switch)
        hint = "Fit only the part of the trace that is in view."
        self._limit = button("", self._toggle_span, hint, variant="text", margin=(0, 6))
        look = {"sizing_mode": "stretch_width", "margin": (0, 6, 0, 60), "align_items": "center"}
        self._plots.layout.styles = {"min-height": "40vh"}
        return stack(self._plots.layout, pn.FlexBox(self._switches, self._limit, **look))

    def reflect(self) -> None:
        workspace, framing = self.workspace, self.workspace.framing
        layers = [key for key in STYLES if any(key in scene.layers for scene in workspace.scenes)]
        if not workspace.first_fit_pending:  # until then the old ones stay, or the page would jump
            self._switches.param.update(
                options={STYLES[key].label: key for key in layers},
                value=[key for key in layers if key not in framing.hidden],
            )
        limited = workspace.settings.span
        self._limit.param.update(
            label="Analyse the whole trace" if limited else "Analyse the visible range",
            disabled=not (limited or framing.x_limits),
        )
        workspace.session.locked(self._draw)

    def _draw(self) -> None:
        scenes, framing = self.workspace.scenes, self.workspace.framing
        if scenes and (scenes is not self._drawn[0] or framing != self._drawn[1]):
            self._drawn = (scenes, framing)
            # An idealization's results are below the plot, and should be in sight.
            share = 0.4 if "segments" in scenes[0].steps else 0.52
            self._plots.show(scenes, framing, 0.3 if len(scenes) > 1 else share)

    def _switch(self, shown: list[str]) -> None:
        hidden = self.workspace.framing.hidden | set(self._switches.values)
        self.workspace.frame(hidden=hidden - set(shown))

    def _toggle_span(self) -> None:
        workspace = self.workspace
        workspace.change(span=None if workspace.settings.span else workspace.visible_span())
