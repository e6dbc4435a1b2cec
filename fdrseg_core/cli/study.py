"""`fdrseg study`."""

import argparse
import multiprocessing
import signal
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from fdrseg_core._util.arrays import as_count
from fdrseg_core._util.files import atomic_write, refuse_existing
from fdrseg_core.cli import flags
from fdrseg_core.cli.console import emit, progress_bar, say
from fdrseg_core.exports.tables import as_csv, as_text
from fdrseg_core.studies.catalogue import STUDIES
from fdrseg_core.studies.running import run_study


def register(commands: Any) -> None:
    parser = flags.command(commands, "study", "run a simulation study, such as one of the paper's")
    add = parser.add_argument
    add("name", choices=STUDIES, metavar="NAME", help=", ".join(STUDIES))
    add("--repetitions", "--reps", "-n", type=int, metavar="N", help="default: as in the paper")
    add("--seed", type=int, default=0)
    add("--out", "-o", type=Path, metavar="FOLDER", help="also write NAME.csv and NAME.svg there")
    add("--force", action="store_true", help="replace files that exist")
    add("--jobs", "-j", type=int, metavar="N", help="processes (default: one for each core)")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    paths = [args.out / f"{args.name}.{kind}" for kind in ("csv", "svg")] if args.out else []
    for path in [] if args.force else paths:
        refuse_existing(path)
    workers = None if args.jobs is None else as_count(args.jobs, "--jobs")
    # Small fits spend much of their time in Python, so processes beat threads. Ctrl-C is ours.
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(workers, context, signal.signal, (signal.SIGINT, signal.SIG_IGN))
    try:
        with progress_bar(" batches") as advance:
            result = run_study(
                args.name, args.repetitions, seed=args.seed, executor=pool, on_progress=advance
            )
    except BaseException:
        for worker in multiprocessing.active_children():
            worker.terminate()
        raise
    pool.shutdown()

    emit(as_text(result.table))
    say(f"{result.study.question} {result.conclusion} (± is one standard error.)")
    if not paths:
        say("For the figure too, give --out FOLDER.")
        return 0
    from fdrseg_core.plots.figure import saved

    contents = [as_csv(result.table), saved(result.figure(), "svg")]
    for path, content in zip(paths, contents, strict=True):
        with atomic_write(path) as file:
            file.write(content)
    return 0
