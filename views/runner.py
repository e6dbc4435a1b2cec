"""Running work off the event loop, where the latest request wins."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

import param

from fdrseg_core import Cancelled, InputError, Progress
from views.session import Session

T = TypeVar("T")

_DEBOUNCE_SECONDS = 0.01
_REPORT_SECONDS = 0.25
_log = logging.getLogger(__name__)


class Runner(param.Parameterized):
    """One lane of background work. A new job stops the one before it."""

    stage = param.String(doc="What is being done; empty when idle.")
    fraction = param.Number(None, allow_None=True)
    error = param.String()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._thread = ThreadPoolExecutor(1, "fdrseg-page")
        self._current: Progress | None = None
        session.on_close(self._close)

    def submit(
        self,
        work: Callable[[], T],
        deliver: Callable[[T], None],
        fail: Callable[[], None] = lambda: None,
    ) -> None:
        """Do `work` on the lane's thread; then `deliver` its result, or `fail`, on the loop."""
        if self._current:
            self._current.cancel()
        self._current = progress = _Relay(self._show)
        if self._session.is_served:
            self._thread.submit(self._run, progress, work, deliver, fail)
        else:
            self._run(progress, work, deliver, fail)

    def stop(self) -> None:
        if self._current:
            self._current.cancel()
        self._current = None
        self.param.update(stage="", error="")

    def _run(
        self,
        progress: Progress,
        work: Callable[[], T],
        deliver: Callable[[T], None],
        fail: Callable[[], None],
    ) -> None:
        time.sleep(_DEBOUNCE_SECONDS * (not progress.cancelled))
        if progress.cancelled:
            return
        outcome, error = fail, ""
        try:
            with progress.watching():
                outcome = partial(deliver, work())
        except Cancelled:
            return
        except InputError as refusal:
            error = str(refusal)
        except MemoryError:
            error = "The computer ran out of memory. Analyse a shorter range."
        except Exception as fault:  # the page must outlive any fault of ours
            _log.exception("Background work failed")
            error = f"Something went wrong that should not have: {fault!r}. Please report it."
        self._session.soon(partial(self._finish, progress, outcome, error))

    def _finish(self, progress: Progress, outcome: Callable[[], None], error: str) -> None:
        if progress is self._current:
            self._current = None
            self.param.update(stage="", error=error)
            outcome()

    def _show(self, progress: Progress) -> None:
        def show() -> None:
            if progress is self._current:
                self.param.update(stage=progress.stage, fraction=progress.fraction)

        self._session.soon(show, delay_ms=int(1000 * _REPORT_SECONDS))

    def _close(self) -> None:
        if self._current:
            self._current.cancel()
        self._thread.shutdown(wait=False, cancel_futures=True)


class _Relay(Progress):
    """Shows its state after a short delay, so that quick work never flashes a progress bar."""

    def __init__(self, show: Callable[[Progress], None]) -> None:
        super().__init__()
        self._show, self._due = show, 0.0

    def update(self, stage: str, fraction: float | None) -> None:
        super().update(stage, fraction)
        if (now := time.monotonic()) >= self._due:
            self._due = now + _REPORT_SECONDS
            self._show(self)
