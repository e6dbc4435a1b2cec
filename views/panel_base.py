"""The shape of every panel: it shows the workspace, and changes it through its methods."""

from typing import Any, ClassVar

import panel as pn

from views.controls import Controls
from views.widgets import mount_when_visible
from views.workspace import Workspace


class WorkspacePanel(pn.viewable.Viewer):
    follows: ClassVar[tuple[str, ...]] = ("settings", "source")

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        # A field then shows what was understood, even if that changed nothing.
        self.controls = Controls(after_typing=lambda: workspace.loader.then(self._refresh))
        self._layout = self.build()
        workspace.param.watch(self._refresh, list(self.follows))
        self._refresh()
        mount_when_visible(self._layout)

    def build(self) -> Any:
        """Make the widgets, and return their layout."""
        raise NotImplementedError

    def reflect(self) -> None:
        """Bring the widgets into line with the workspace."""

    def _refresh(self, *_events: Any) -> None:
        with self.controls.showing():
            self.reflect()

    def __panel__(self) -> Any:
        return self._layout
