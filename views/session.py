"""One browser tab, and the way onto its event loop."""

import asyncio
import threading
from collections.abc import Callable
from functools import partial
from typing import Any
from urllib.parse import urlencode

import panel as pn
from panel.io import document as panel_io
from panel.io.state import set_curdoc

_FLUSH_SECONDS = 0.05


class Session:
    """One browser tab's document. Outside a server, as in tests, everything happens at once."""

    def __init__(self) -> None:
        document = pn.state.curdoc
        self._document = document if document and document.session_context else None
        self.is_served = self._document is not None
        self._location = pn.state.location if self.is_served else None
        arguments = pn.state.session_args if self.is_served else {}
        self.query = {
            name: values[-1].decode(errors="replace") for name, values in arguments.items()
        }
        self._inside = False
        self._closers: list[Callable[[], None]] = []
        # Changes made while the browser is still loading the page would never reach it.
        self._early: list[Callable[[], None]] | None = []
        if self._document:
            self._loop = asyncio.get_running_loop()
            self._document.on_session_destroyed(self._close)
            pn.state.onload(self._open)

    def soon(self, callback: Callable[[], None], delay_ms: int = 0) -> None:
        """Call on the event loop, with the document locked. Any thread may ask."""
        if not self.is_served:
            callback()
        elif self._document:
            # A document's callbacks get lost if they are added while another thread is using it.
            self._loop.call_soon_threadsafe(
                self._loop.call_later, delay_ms / 1000, self._schedule, callback
            )

    def locked(self, callback: Callable[[], None]) -> None:
        """Call now if inside `soon`, so that its changes go out in the same message; else soon."""
        if self._inside:
            callback()
        else:
            self.soon(callback)

    def meanwhile(self, work: Callable[[], object]) -> None:
        """Use the time in which the browser loads the page."""
        if self._document:
            self._loop.call_later(0.9, threading.Thread(target=work, daemon=True).start)

    def set_query(self, values: dict[str, Any]) -> None:
        """Show settings in the address, so that it can be shared."""
        theme = {"theme": self.query["theme"]} if "theme" in self.query else {}
        search = "?" * bool(values or theme) + urlencode({**values, **theme})
        if location := self._location:
            self.soon(lambda: location.param.update(search=search))

    def on_close(self, callback: Callable[[], None]) -> None:
        self._closers.append(callback)

    def _schedule(self, callback: Callable[[], None]) -> None:
        if self._early is not None:
            self._early.append(callback)
        elif self._document:
            self._document.add_next_tick_callback(partial(self._batched, callback))

    def _batched(self, callback: Callable[[], None]) -> None:
        if self._document:
            with set_curdoc(self._document), pn.io.hold(self._document):
                self._inside = True
                try:
                    callback()
                finally:
                    self._inside = False

    def _open(self) -> None:
        early, self._early = self._early or [], None
        for callback in early:
            self.soon(callback)
        self._loop.call_soon_threadsafe(self._flush)

    def _flush(self) -> None:
        """Panel strands a message that is queued just as a write ends, which leaves a stale fit."""
        if self._document:
            if self._document in getattr(panel_io, "_WRITE_MSGS", ()):
                panel_io.schedule_write_events(self._document, [], [])
            self._loop.call_later(_FLUSH_SECONDS, self._flush)

    def _close(self, _context: Any) -> None:
        self._document = self._early = self._location = None
        while self._closers:
            self._closers.pop()()
