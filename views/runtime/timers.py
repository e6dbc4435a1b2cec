"""Calling something later, off the event loop."""

import threading
from collections.abc import Callable


def after(seconds: float, task: Callable[[], object]) -> None:
    """Call `task` after a delay, on a daemon thread so that the server can still stop."""
    timer = threading.Timer(seconds, task)
    timer.daemon = True
    timer.start()
