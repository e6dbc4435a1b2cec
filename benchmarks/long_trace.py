"""The time and the memory of `idealize` on fifty minutes at 10 kHz, beside FPOP's on the same."""

import multiprocessing
import tempfile
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np

import fdrseg_core as fs
from benchmarks.common import header, megabytes, row, seconds
from benchmarks.solver import fitter

SIGMA = 1 / 8


def child(method: str, path: Path, pipe: Connection) -> None:
    y = np.load(path)
    work = fitter("FPOP", "") if method == "FPOP" else lambda y: fs.idealize(fs.Trace(y, 1e4))
    work(y[:200_000])
    pipe.send("warm")
    pipe.send(seconds(lambda: work(y)))


def main(only: list[str]) -> None:
    header("3 × 10⁷ samples (240 MB)", "Time (s)", "MB before", "MB at the peak")
    context = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder:
        case = fs.signals.channel(SIGMA, seed=0, duration=3000, opening_rate=50)
        np.save(path := Path(folder, "long.npy"), case.trace.values / SIGMA)
        for method in ("idealize", "FPOP"):
            ours, theirs = context.Pipe()
            process = context.Process(target=child, args=(method, path, theirs))
            process.start()
            ours.recv()
            sizes = megabytes(process.pid, lambda pipe=ours: not pipe.poll())
            row(method, ours.recv(), f"{sizes[0]:,.0f}", f"{max(sizes):,.0f}")
            process.join()
