"""Two faults of Panel 1.9, the last for Python 3.11. Either can leave the page a step behind."""

import asyncio
from collections.abc import Callable
from typing import Any

import panel as pn
from panel.custom import JSComponent
from panel.io import document as panel_io

from views.widgets import script

_IS_OLD = tuple(map(int, pn.__version__.split(".")[:2])) < (1, 11)
_FLUSH_SECONDS = 0.05


class PromptRender(JSComponent):
    """A widget writes each value back once it is drawn, even over a newer one from the server.

    Drawn at once, it has no time to be overtaken.
    """

    _esm = script("prompt_render.js")


def page_parts() -> list[Any]:
    """Invisible components that the page must hold."""
    return [PromptRender(width=0, height=0, margin=0)] if _IS_OLD else []


def keep_flushing(document: Callable[[], Any]) -> None:
    """A message queued just as a write ends is stranded, and nothing public shows that queue."""
    if (current := document()) and hasattr(panel_io, "_WRITE_MSGS"):
        if current in panel_io._WRITE_MSGS:
            panel_io.schedule_write_events(current, [], [])
        asyncio.get_running_loop().call_later(_FLUSH_SECONDS, keep_flushing, document)
