"""Timing, and Markdown tables to paste into the docs."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import psutil

SHARED = Path(__file__).parents[2] / "shared"


def megabytes(pid: int | None, is_running: Callable[[], bool]) -> list[float]:
    """The memory of a process, or of this one, now and every few milliseconds until it is done."""
    process, sizes = psutil.Process(pid), []
    while not sizes or is_running():
        sizes.append(process.memory_info().rss / 1e6)
        time.sleep(0.005)
    return sizes


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The median wall time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def header(*titles: str) -> None:
    row(*titles)
    print("|" + "---|" * len(titles))


def row(*cells: object) -> None:
    print(
        "| " + " | ".join(f"{c:.3g}" if isinstance(c, float) else str(c) for c in cells) + " |",
        flush=True,
    )


def wanted(name: str, only: list[str]) -> bool:
    return not only or any(word in name for word in only)


def jumps(n: int, dwell: float, height: float, seed: int = 0) -> np.ndarray:
    """Two levels with exponential dwells, in unit noise."""
    rng = np.random.default_rng(seed)
    return height * (np.cumsum(rng.random(n) < 1 / dwell) % 2) + rng.standard_normal(n)
