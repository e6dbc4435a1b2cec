"""Starting a browser tab: it restores its saved work, follows a link, or opens the first file."""

from functools import partial
from pathlib import Path
from typing import Any

import param
from panel.custom import JSComponent

import fdrseg_core as fs
from fdrseg_core.version import __version__
from views.persistence.file import File
from views.persistence.links import Link, link_in
from views.scripts import script
from views.state import loading
from views.state.workspace import Workspace


class Autosave(JSComponent):
    """Connects a browser tab to its saved session, through a secret in the browser's storage.

    The secret is never put in the address, because people pass addresses on.
    """

    previous_secret = param.String(
        None, doc="The secret that the tab had before this load, or empty."
    )
    secret = param.String("")

    _esm = script("autosave.js")

    def __init__(self, workspace: Workspace, first: File, root: Path | None) -> None:
        """`first` is opened if there is no saved work, or none on a file under `root`."""
        super().__init__(width=0, height=0, margin=0)
        self._workspace, self._first, self._root = workspace, first, root
        self._start = workspace.session.worker()
        self.param.watch(self._restore, "previous_secret")
        if not workspace.session.is_served:  # no browser will send a secret
            workspace.session.soon(
                lambda: self.param.update(previous_secret=self.previous_secret or "")
            )

    def _restore(self, event: Any) -> None:
        def restore() -> None:
            notice = self._workspace.saved.restore(event.new)
            self._workspace.session.soon(partial(self._begin, notice))

        if event.old is None:
            self._start(restore)

    def _begin(self, notice: str) -> None:
        workspace, link = self._workspace, None
        self.secret = workspace.saved.secret
        if workspace.saved.experiment.parts:
            workspace.experiment = workspace.saved.experiment
        try:
            link = link_in(workspace.session.query)
        except fs.InputError as error:
            notice += f" The link could not be followed. {error}"
        workspace.begin(partial(self._earlier_or_first, link, notice), self._deliver)

    def _earlier_or_first(self, link: Link | None, notice: str) -> tuple[loading.Loaded, str]:
        saved = self._workspace.saved
        state, root = saved.latest, None if self.previous_secret else self._root
        if state and root and not (state.file and state.file.path.is_relative_to(root)):
            state = None
        try:
            if link:
                return loading.linked(*link, saved.find), notice
            if state:
                if (version := state.record["package_version"]) != __version__:
                    notice += f" This work was kept by version {version}."
                    notice += " Its figures are worked out anew."
                return loading.resumed(state), notice
        except fs.InputError as error:
            notice += f" The {'link' if link else 'earlier work'} could not be opened. {error}"
        return loading.opened(self._first, None, saved.find), notice

    def _deliver(self, outcome: tuple[loading.Loaded, str]) -> None:
        self._workspace.adopt(outcome[0])
        self._workspace.add_notice(outcome[1].strip())
