"""Running work off the event loop, where the latest request wins."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import param

from fdrseg_core import Cancelled, InputError, Progress
from views.runtime.session import Session, Task

T = TypeVar("T")

_REPORT_SECONDS = 0.25
_log = logging.getLogger(__name__)


class Runner(param.Parameterized):
    """Background work, one job at a time. A new job cancels the one before it."""

    stage = param.String(doc="What is being done; empty when idle, and while the work is quick.")
    fraction = param.Number(None, allow_None=True)
    error = param.String()

    def __init__(self, session: Session, if_stopped: str = "") -> None:
        """`if_stopped` is the error that a job gets if the user stops it."""
        super().__init__()
        self._session, self.if_stopped = session, if_stopped
        self._start = session.worker()
        self._job: _Job | None = None
        self._waiting: list[Task] = []

    @property
    def is_busy(self) -> bool:
        return self._job is not None

    def submit(
        self, work: Callable[[], T], deliver: Callable[[T], None], fail: Task = lambda: None
    ) -> None:
        """Do `work` on the runner's thread; then `deliver` its result, or `fail`, on the loop."""
        if self._job:
            self._job.progress.cancel()
        self._job = job = _Job(_DelayedProgress(self._session, self._show), fail)
        self.error = ""
        self._start(partial(self._run, job, work, deliver))

    def then(self, task: Task) -> None:
        """Call `task` when no job is running. It is dropped if the job fails or is cancelled."""
        if self._job:
            self._waiting.append(task)
        else:
            task()

    def cancel(self) -> None:
        """Drop the job, whose result is no longer wanted."""
        self._end("")

    def stop(self) -> None:
        """Stop the job for the user. Unlike `cancel`, this calls the job's `fail`."""
        if job := self._job:
            self._end(self.if_stopped)
            job.fail()

    def _end(self, error: str) -> list[Task]:
        if self._job:
            self._job.progress.cancel()
        waiting, self._waiting, self._job = self._waiting, [], None
        self.param.update(stage="", error=error)
        return waiting

    def _run(self, job: "_Job", work: Callable[[], T], deliver: Callable[[T], None]) -> None:
        if job.progress.cancelled:
            return
        outcome, error = job.fail, ""
        try:
            with job.progress.watching():
                outcome = partial(deliver, work())
        except Cancelled:
            return
        except InputError as refusal:
            error = str(refusal)
        except MemoryError:
            error = "The computer ran out of memory. Analyse a shorter range."
        except Exception as fault:  # the page must outlive any fault of ours
            if self._session.has_ended:
                return
            _log.exception("Background work failed")
            error = f"Something went wrong that should not have: {fault!r}. Please report it."
        self._session.soon(partial(self._finish, job, outcome, error))

    def _finish(self, job: "_Job", outcome: Task, error: str) -> None:
        if job is self._job:
            waiting = self._end(error)
            outcome()
            for task in [] if error else waiting:
                self.then(task)

    def _show(self, progress: Progress) -> None:
        def show() -> None:
            if self._job and progress is self._job.progress:
                self.param.update(stage=progress.stage, fraction=progress.fraction)

        self._session.soon(show, delay_ms=int(1000 * _REPORT_SECONDS))


@dataclass(frozen=True)
class _Job:
    progress: Progress
    fail: Task


class _DelayedProgress(Progress):
    """Shows its state after a short delay, so that quick work never flashes a progress bar."""

    def __init__(self, session: Session, show: Callable[[Progress], None]) -> None:
        super().__init__()
        self._session, self._show, self._due = session, show, 0.0

    def update(self, stage: str, fraction: float | None) -> None:
        if self._session.has_ended:  # or Ctrl-C would wait for the fit
            raise Cancelled
        super().update(stage, fraction)
        if (now := time.monotonic()) >= self._due:
            self._due = now + _REPORT_SECONDS
            self._show(self)
