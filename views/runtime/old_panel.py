"""Workarounds for two faults of Panel 1.9, the last release for Python 3.11.

Either fault can leave the page one step behind its state.
"""

import asyncio
from functools import cache
from typing import Any

import panel as pn
from panel.custom import JSComponent
from panel.io import document as panel_io

from views.scripts import script

_IS_OLD = tuple(map(int, pn.__version__.split(".")[:2])) < (1, 11)
_FLUSH_SECONDS = 0.05


class PromptRender(JSComponent):
    """Makes the browser draw each change from the server at once.

    A widget sends its value back once it is drawn. If drawing is delayed, that stale value can
    overwrite a newer one from the server.
    """

    _esm = script("prompt_render.js")


def page_parts() -> list[Any]:
    """Invisible components that the page must hold."""
    return [PromptRender(width=0, height=0, margin=0)] if _IS_OLD else []


@cache
def flush_stranded_messages() -> None:
    """Retry Panel's queue of outgoing messages until it is empty.

    A message that is queued just as a write ends is otherwise never sent. The queue is private, as
    Panel has no public way to see it.
    """
    if not hasattr(panel_io, "_WRITE_MSGS"):
        return
    enqueue = panel_io.schedule_write_events

    def enqueue_and_watch(document: Any, connections: Any, events: Any) -> None:
        enqueue(document, connections, events)
        asyncio.get_running_loop().call_later(_FLUSH_SECONDS, flush, document)

    def flush(document: Any) -> None:
        if document in panel_io._WRITE_MSGS:
            enqueue_and_watch(document, [], [])

    panel_io.schedule_write_events = enqueue_and_watch
