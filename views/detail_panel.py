"""A tab below the trace whose content takes work, and so is worked out only while it is open."""

from collections.abc import Callable
from typing import Any, ClassVar

import fdrseg_core as fs
from views.panel_base import WorkspacePanel
from views.runner import Runner
from views.widgets import Text, stack
from views.workspace import Workspace


class DetailPanel(WorkspacePanel):
    follows: ClassVar[tuple[str, ...]] = ("analysis", "detail")
    title = ""

    def __init__(self, workspace: Workspace) -> None:
        self._runner = Runner(workspace.session)
        self._note = Text(quiet=True, margin=(6, 8, 0, 8))
        self._drawn_for: Any = None
        workspace.add_lane(self._runner, show_errors=False)
        super().__init__(workspace)

    def build(self) -> Any:
        self._content = self.content()
        return stack(self._note, self._content)

    def content(self) -> Any:
        raise NotImplementedError

    def job(self, analysis: fs.Analysis) -> Callable[[], Any]:
        """The work, to be done off the event loop."""
        raise NotImplementedError

    def draw(self, outcome: Any) -> str:
        """Show the work's outcome, and return a sentence on how to read it."""
        raise NotImplementedError

    def subject(self, analysis: fs.Analysis) -> Any:
        """What the content depends on."""
        return analysis.source.origin, analysis.settings

    def reflect(self) -> None:
        analysis = self.workspace.analysis
        if analysis is None or self.workspace.detail != self.title:
            self._runner.stop()
            self._drawn_for = None
        elif (subject := self.subject(analysis)) != self._drawn_for:
            self._drawn_for = subject
            self._runner.submit(self.job(analysis), self._deliver, self._fail)

    def _deliver(self, outcome: Any) -> None:
        self._content.visible = True
        self._note.say(self.draw(outcome))

    def _fail(self) -> None:
        self._content.visible = False
        self._note.say(self._runner.error)
