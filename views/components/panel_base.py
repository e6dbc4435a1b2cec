"""The base class of every panel: it shows the workspace, and changes it through its methods."""

from typing import Any, ClassVar

import panel as pn

from fdrseg_core.workflow.settings import PARAMETERS
from views.components.controls import Action, Controls
from views.components.fields import Field
from views.components.widgets import mount_when_visible
from views.runtime.session import Task
from views.state.workspace import Workspace


class WorkspacePanel(pn.viewable.Viewer):
    follows: ClassVar[tuple[str, ...]] = ("settings", "source")

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self.controls = Controls(self._enter)
        self._fields: dict[str, Field] = {}
        self._layout = self.build()
        workspace.param.watch(self._refresh, list(self.follows))
        self._refresh()
        mount_when_visible(self._layout)

    def build(self) -> Any:
        """Make the widgets, and return their layout."""
        raise NotImplementedError

    def reflect(self) -> None:
        """Bring the widgets into line with the workspace."""

    def field(self, name: str, action: Action | None = None) -> Any:
        """The widget for a setting. Unless there is an `action`, it just changes that setting."""
        action = action or (lambda value: self.workspace.change(**{name: value}))
        self._fields[name] = Field(PARAMETERS[name], self.controls, action)
        return self._fields[name].widget

    def show(self, *names: str, applies: bool = True, **instead: Any) -> None:
        """Put settings, or other values `instead`, in their fields. Unused settings are hidden."""
        settings, source = self.workspace.settings, self.workspace.source
        values = {name: getattr(settings, name) for name in names} | instead
        for name, value in values.items():
            visible = applies and name not in settings.unused()
            self._fields[name].show(value, source and source.trace, visible=visible)

    def _enter(self, label: str, task: Task) -> None:
        self.workspace.enter(label, task)
        # The field then shows what was understood, even if that changed nothing.
        self.workspace.loader.then(self._refresh)

    def _refresh(self, *_events: Any) -> None:
        with self.controls.showing():
            self.reflect()

    def __panel__(self) -> Any:
        return self._layout
