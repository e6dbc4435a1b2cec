"""Analysing many files and sweeps in parallel, on any `concurrent.futures.Executor`."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Executor, wait
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from fdrseg_core._runtime.progress import report, stoppable_threads
from fdrseg_core.batch.job import Job, Outcome
from fdrseg_core.batch.summary import Summary, stems_of
from fdrseg_core.batch.summary import summary_table as summary_table
from fdrseg_core.batch.tasks import Task, run_task
from fdrseg_core.exports.catalogue import check_kind


def run_batch(
    paths: Iterable[str | os.PathLike[str]],
    job: Job | None = None,
    *,
    executor: Executor | None = None,
    on_progress: Callable[[int, int], None] = lambda done, total: None,
) -> list[Outcome]:
    """Run a job on every sweep of every file. A bad file does not stop the rest.

    Parameters
    ----------
    paths : iterable of str or path-like
        The recordings.
    job : Job, optional
        What to do with each.
    executor : concurrent.futures.Executor, optional
        By default the work runs on threads. Other workers must see the files and the folder at the
        same paths.
    on_progress : callable
        It gets the number of traces done, and of those known so far.

    Returns
    -------
    list of Outcome
        In the order of the files and their sweeps.

    Examples
    --------
    >>> paths = [fs.sample_path("simulated_mix.csv"), "absent.abf"]
    >>> [bool(outcome.error) for outcome in fs.run_batch(paths)]
    [False, True]
    """
    job, files = job or Job(), list(dict.fromkeys(map(Path, paths)))
    job = replace(job, exports=tuple(dict.fromkeys(job.exports)))
    for kind in job.exports:
        check_kind(kind)
    summary = None
    if job.folder is not None:
        job = replace(job, folder=(folder := Path(job.folder).absolute()))
        summary = Summary(folder, job.force, job.resume)
    stems = dict(zip(map(str, files), (summary.stems if summary else stems_of)(files), strict=True))

    outcomes: list[Outcome] = []
    total = len(files)
    with ExitStack() as stack:
        pool = executor or stack.enter_context(stoppable_threads())
        pending = {
            pool.submit(run_task, Task(str(path), path.absolute(), stems[str(path)], job)): path
            for path in files
        }
        stack.callback(lambda: [future.cancel() for future in pending])
        while pending:
            on_progress(len(outcomes), total)
            report("Analysing the files", len(outcomes) / total)
            for future in wait(pending, 0.1, FIRST_COMPLETED).done:
                path = pending.pop(future)
                if fault := future.exception():  # the worker itself was lost
                    outcomes.append(Outcome(str(path), error=f"The worker failed: {fault!r}"))
                    continue
                done, further = future.result()
                outcomes += done
                total += sum(len(task.job.sweeps or ()) for task in further) - bool(further)
                pending |= {pool.submit(run_task, task): path for task in further}
    on_progress(len(outcomes), total)

    order = {str(path): index for index, path in enumerate(files)}
    outcomes.sort(key=lambda outcome: (order[outcome.file], outcome.sweep or 0))
    if summary:
        summary.write(outcomes, stems)
    return outcomes
