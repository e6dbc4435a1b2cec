"""The trace with its fit, a second method on linked axes, and the overlays' switches."""

from typing import Any

import panel as pn
import panel_material_ui as mui

from fdrseg_core.drawing.scene import STYLES
from views.charts import pane
from views.panel_base import WorkspacePanel
from views.scene_plot import ScenePlot
from views.viewport import Viewport
from views.widgets import COMPACT, button, stack


class TraceView(WorkspacePanel):
    follows = ("scenes", "framing", "settings", "first_fit_pending")

    def build(self) -> Any:
        self._viewport = Viewport(lambda x, y: self.workspace.frame(x_limits=x, y_limits=y))
        self._plots: list[ScenePlot] = []
        self._panes = stack()
        self._drawn: tuple[Any, Any] = (None, None)
        switches = mui.CheckBoxGroup(inline=True, margin=0, sx=COMPACT, css_classes=["overlays"])
        self._switches = self.controls.on(switches, self._switch)
        self._limit = button(
            "",
            self._toggle_span,
            "Fit only the part of the trace that is in view.",
            variant="text",
            margin=(0, 6),
        )
        self._bar = pn.FlexBox(
            self._switches,
            self._limit,
            sizing_mode="stretch_width",
            margin=(0, 6, 0, 60),
            align_items="center",
        )
        self._add_plot()
        return stack(self._panes, self._bar)

    def reflect(self) -> None:
        workspace = self.workspace
        layers = [key for key in STYLES if any(key in scene.layers for scene in workspace.scenes)]
        if not workspace.first_fit_pending:  # until then the old ones stay, or the page would jump
            self._switches.param.update(
                options={STYLES[key].label: key for key in layers},
                value=[key for key in layers if key not in workspace.framing.hidden],
            )
        limited, zoomed = workspace.settings.span, workspace.framing.x_limits
        self._limit.param.update(
            label="Analyse the whole trace" if limited else "Analyse the visible range",
            disabled=not (limited or zoomed),
        )
        while len(self._plots) < len(workspace.scenes):
            self._add_plot()
        if (scenes := workspace.scenes) is not self._drawn[0] or workspace.framing != self._drawn[
            1
        ]:
            self._drawn = (scenes, workspace.framing)
            workspace.session.locked(self._draw)

    def _add_plot(self) -> None:
        plot = ScenePlot(self._viewport.x, self._viewport.y, name=f"plot {len(self._plots)}")
        self._plots.append(plot)
        # In a layout of its own, since a Bokeh pane that has been hidden misreports `visible`.
        self._panes.append(stack(pane(plot.figure)))

    def _draw(self) -> None:
        scenes, framing = self.workspace.scenes, self.workspace.framing
        if not scenes:
            return
        self._viewport.show(scenes[0], framing.x_limits, framing.y_limits)
        # An idealization's results are below the plot, and should be in sight.
        share = 0.3 if len(scenes) > 1 else 0.4 if "segments" in scenes[0].steps else 0.52
        for index, (plot, holder) in enumerate(zip(self._plots, self._panes, strict=True)):
            holder.visible = index < len(scenes)
            if index < len(scenes):
                plot.fill_window(share)
                plot.labels_x = index == len(scenes) - 1
                plot.draw(scenes[index], framing.x_limits, framing.hidden)

    def _switch(self, shown: list[str]) -> None:
        hidden = self.workspace.framing.hidden | set(self._switches.values)
        self.workspace.frame(hidden=hidden - set(shown))

    def _toggle_span(self) -> None:
        self.workspace.change(
            span=None if self.workspace.settings.span else self.workspace.visible_span()
        )
