"""The controls for how the trace is drawn. None of them changes a result."""

from typing import Any

import panel_material_ui as mui

from fdrseg_core.conditioning.selection import lowpass_kernel
from fdrseg_core.data.parameters import Parameter
from fdrseg_core.plots.scene import STYLES
from views.components.fields import Field
from views.components.panel_base import WorkspacePanel
from views.components.widgets import COMPACT, stack

_DISPLAY_FILTER = Parameter(
    None,
    "Display filter",
    "A low-pass for the picture. The analysis does not change.",
    unit="Hz",
    kind=float,
)


class DisplayPanel(WorkspacePanel):
    follows = ("scenes", "framing", "settings", "first_fit_pending")

    def build(self) -> Any:
        frame = self.workspace.frame
        switches = mui.CheckBoxGroup(
            inline=False, margin=(0, 10), sx=COMPACT, css_classes=["overlays"]
        )
        self._switches = self.controls.on(switches, self._switch)
        self._filter = Field(_DISPLAY_FILTER, self.controls, self._set_filter)
        self._zeroed = self.controls.tick(
            "Baseline at zero",
            "Count currents from the closed level. Exported tables keep the file's values.",
            lambda on: frame(zeroed=on, y_limits=None),
        )
        return stack(self._filter.widget, self._zeroed, self._switches)

    def reflect(self) -> None:
        workspace, framing = self.workspace, self.workspace.framing
        layers = [key for key in STYLES if any(key in scene.layers for scene in workspace.scenes)]
        if not workspace.first_fit_pending:  # until then the old ones stay, or the page would jump
            self._switches.param.update(
                options={STYLES[key].label: key for key in layers},
                value=[key for key in layers if key not in framing.hidden],
            )
        self._filter.show(framing.display_filter, workspace.source and workspace.source.trace)
        self._zeroed.param.update(value=framing.zeroed, visible=workspace.settings.takes("closed"))

    def _set_filter(self, cutoff: float | None) -> None:
        if source := self.workspace.source:
            if cutoff is not None:
                lowpass_kernel(source.trace, cutoff)  # raises for an invalid cutoff
            self.workspace.frame(display_filter=cutoff, y_limits=None)

    def _switch(self, shown: list[str]) -> None:
        hidden = self.workspace.framing.hidden | set(self._switches.values)
        self.workspace.frame(hidden=hidden - set(shown))
