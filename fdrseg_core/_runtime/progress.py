"""Watching and stopping long computations, from another thread or by Ctrl-C."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

import numpy as np

from fdrseg_core._util.arrays import Ints
from fdrseg_core.errors import Cancelled

T = TypeVar("T")

# A kernel's signal is two integers: it writes the amount of work done, and reads a stop flag.
DONE, STOP = 0, 1
_POLL_SECONDS = 0.02
_BRIEF_OPERATIONS = 1 << 24  # these take some hundredths of a second


class Progress:
    """The stage and completed fraction of the work inside `watching()`, and a way to stop it.

    Attributes
    ----------
    stage : str
        What is being done.
    fraction : float or None
        How much of it is done, where that is known.

    Examples
    --------
    >>> with fs.Progress().watching() as progress:  # another thread may read it, or cancel it
    ...     fit = fs.fdrseg(fs.signals.blocks().trace)
    >>> progress.stage != ""
    True
    """

    def __init__(self) -> None:
        self.stage = ""
        self.fraction: float | None = None
        self.cancelled = False
        self.overall: tuple[str, float] | None = None  # set by `steps`

    def cancel(self) -> None:
        """Make the watched work raise `Cancelled`."""
        self.cancelled = True

    def update(self, stage: str, fraction: float | None) -> None:
        """Called by the work. Override it to draw a progress bar.

        Parameters
        ----------
        stage : str
            What is being done.
        fraction : float or None
            How much of it is done, where that is known.
        """
        self.stage, self.fraction = stage, fraction

    @contextmanager
    def watching(self) -> Iterator["Progress"]:
        """A context in which this thread's library calls report here."""
        token = _watcher.set(self)
        try:
            yield self
        finally:
            _watcher.reset(token)


_watcher: ContextVar[Progress | None] = ContextVar("watcher", default=None)


def report(stage: str | None, fraction: float | None = None) -> None:
    """Tell the watching `Progress`, if any, how far the work is; raise `Cancelled` if it says so.

    With no `stage`, this only checks for a cancellation.
    """
    if (watcher := _watcher.get()) is not None:
        if watcher.cancelled:
            raise Cancelled
        if stage is not None:
            watcher.update(*(watcher.overall or (stage, fraction)))


def steps(stage: str, items: Sequence[T]) -> Iterator[T]:
    """Yield the items, reporting the share done. Reports from the work on each are replaced."""
    watcher = _watcher.get()
    for index, item in enumerate(items):
        report(stage, index / len(items))
        if watcher is not None:
            watcher.overall = (stage, index / len(items))
        try:
            yield item
        finally:
            if watcher is not None:
                watcher.overall = None


@contextmanager
def stoppable_threads(count: int | None = None) -> Iterator[ThreadPoolExecutor]:
    """A pool whose work is all cancelled when the block is left, as by Ctrl-C."""
    progress = Progress()
    pool = ThreadPoolExecutor(
        count or min(os.cpu_count() or 1, 16), "fdrseg-pool", _watcher.set, (progress,)
    )
    try:
        yield pool
    finally:
        progress.cancel()
        pool.shutdown(cancel_futures=True)


def run_kernels(
    stage: str | None, jobs: Sequence[Callable[[Ints], T]], total: int, *, brief: bool = False
) -> list[T]:
    """Run each job on a thread of its own, passing it a signal; `total` is all the work.

    Compiled code cannot be interrupted, so the calling thread only waits, reports and passes
    on a cancellation or Ctrl-C. `brief` work is not worth a thread and runs in place.
    """
    # Rows are a cache line apart, so that threads do not slow each other.
    signals = np.zeros((len(jobs), 16), dtype=np.int64)
    report(stage, 0.0)
    if brief:
        return [job(signal) for job, signal in zip(jobs, signals, strict=True)]
    pool = ThreadPoolExecutor(len(jobs), "fdrseg-kernel")
    try:
        futures = [pool.submit(job, signal) for job, signal in zip(jobs, signals, strict=True)]
        while True:
            finished, running = wait(futures, _POLL_SECONDS, FIRST_EXCEPTION)
            for future in finished:
                future.result()
            if not running:
                return [future.result() for future in futures]
            report(stage, min(1.0, signals[:, DONE].sum() / max(total, 1)))
    finally:
        signals[:, STOP] = 1
        pool.shutdown(wait=False)


def run_kernel(job: Callable[[Ints], T], operations: int, signal: Ints | None = None) -> T:
    """Run one job so that it can be cancelled, without reporting a stage of its own.

    `operations` is a rough count of the steps of its innermost loop. A caller that is itself a job
    of `run_kernels` passes its own `signal` on.
    """
    if signal is not None:
        return job(signal)
    return run_kernels(None, [job], 1, brief=operations < _BRIEF_OPERATIONS)[0]
