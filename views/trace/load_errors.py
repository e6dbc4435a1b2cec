"""Messages about a file that could not be opened, or a record whose recording is missing."""

from functools import partial
from typing import Any

from fdrseg_core.io.reading import options_for
from views.components.panel_base import WorkspacePanel
from views.components.widgets import CAUTION, ERROR, LazySwitcher, beside, button, callout, stack
from views.sidebar.file_options import RefusedFileOptions


class LoadError(WorkspacePanel):
    follows = ("refused", "opened")

    def build(self) -> Any:
        self._reason = callout(ERROR, css_classes=["error"], align="center")
        self._options = LazySwitcher({"options": lambda: RefusedFileOptions(self.workspace)})
        dismiss = button("Dismiss", self.workspace.dismiss, variant="text", align="center")
        self._all = stack(beside(self._reason, dismiss), self._options.layout)
        self.workspace.loader.param.watch(self._refresh, "error")
        return stack(self._all)

    def reflect(self) -> None:
        workspace = self.workspace
        refused, opened = workspace.refused, workspace.opened
        self._reason.say(workspace.loader.error)
        self._all.visible = bool(workspace.loader.error)
        # The open file's options are in the sidebar.
        is_other = refused and not (opened and opened.path == refused.path)
        self._options.show(
            "options" if is_other and options_for(refused.path, refused.name) else ""
        )


class PendingRecord(WorkspacePanel):
    follows = ("pending_record",)

    def build(self) -> Any:
        workspace = self.workspace
        self._request = callout(CAUTION, css_classes=["caution"], align="center")
        use = button("Use its settings here", workspace.apply_pending_record, align="center")
        drop = partial(workspace.param.update, pending_record=None)
        forget = button("Forget it", drop, variant="text", align="center")
        self._all = beside(self._request, use, forget)
        return stack(self._all)

    def reflect(self) -> None:
        self._all.visible = bool(record := self.workspace.pending_record)
        if record:
            self._request.say(
                f"The record needs its recording: open {record.name} to repeat it. The data differs"
                " from what is open now, so nothing has been changed."
            )
