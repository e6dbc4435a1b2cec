"""Running the stages of the solver on two threads."""

from collections.abc import Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from fdrseg_core._runtime.progress import Progress, report, run_kernels
from fdrseg_core._util.arrays import Floats, Ints
from fdrseg_core.solver.blocks import Blocks, copy_for_thread, new_blocks
from fdrseg_core.solver.constraint import Rule
from fdrseg_core.solver.least_squares import best_path
from fdrseg_core.solver.reach import reaches
from fdrseg_core.solver.scaling import standardized

_BRIEF = 4096  # samples; a shorter trace is solved before a thread would have started


class Solution(NamedTuple):
    changepoints: Ints
    levels: Floats
    windows: Ints | None  # the earliest and latest place of each change-point


def solve(
    y: Floats,
    sigma: float,
    quantiles: Floats,
    *,
    blind: int = 0,
    fixed_length: int = 0,
    only_lengths: Sequence[int] = (),
) -> Solution:
    """The step function with the fewest admissible segments, and then the least squared error.

    `quantiles[m - 1]` is the threshold for m tested samples; the last entry serves all greater m.
    The first `blind` samples of each segment are not tested. `fixed_length`, unless 0, takes the
    place of m in the penalty. `only_lengths`, if any, are those of the intervals that are tested.
    A `sigma` of 0 stands for the least that the arithmetic resolves.
    """
    _load_kernels()
    return _solve(y, sigma, quantiles, blind, fixed_length, only_lengths)


@cache
def _load_kernels() -> None:
    """Compile here, not on the worker threads, so that the wait is reported and Ctrl-C ends it."""
    report("Loading the solver (the very first start compiles it, for about 15 seconds)")
    with Progress().watching():
        _solve(np.zeros(2), 1.0, np.zeros(1), 0, 0, ())


def _solve(
    y: Floats,
    sigma: float,
    quantiles: Floats,
    blind: int,
    fixed_length: int,
    only_lengths: Sequence[int],
) -> Solution:
    n = len(y)
    scaled = standardized(y, sigma)
    sums = scaled.sums
    quantiles = np.require(quantiles, np.float64, ["C", "W"])
    rising = bool(np.all(quantiles[1:] >= quantiles[:-1]))
    envelope = quantiles if rising else np.maximum.accumulate(quantiles)
    rule = Rule(
        quantiles,
        envelope,
        fixed_length,
        blind,
        0,
        np.array(only_lengths, dtype=np.int64),
        scaled.tolerance,
    )
    blocks = new_blocks(sums, rule)

    forward, backward = run_kernels(
        "Counting the segments",
        [partial(reaches, blocks, rule, n), partial(_reaches_in_reverse, sums, rule, n)],
        total=2 * n,
        brief=n <= _BRIEF,
    )
    earliest, latest = n - backward[::-1], forward
    boundaries, levels = _place(blocks, rule, earliest, latest)
    windows = np.column_stack([earliest, latest])[1:-1]
    return Solution(boundaries[1:-1], scaled.centre + scaled.sigma * levels, windows)


def _reaches_in_reverse(sums: Floats, rule: Rule, n: int, signal: Ints) -> Ints:
    mirrored = np.zeros_like(sums)
    np.subtract(sums[n], sums[n::-1], out=mirrored[: n + 1])
    rule = rule._replace(head=rule.tail, tail=rule.head)
    return reaches(new_blocks(mirrored, rule), rule, n, signal)


def _place(blocks: Blocks, rule: Rule, earliest: Ints, latest: Ints) -> tuple[Ints, Floats]:
    """The best fit. If a window near the middle is a single point, each side gets a thread."""
    n = int(latest[-1])
    certain = np.flatnonzero(earliest == latest)
    cut = certain[np.argmin(np.abs(2 * latest[certain] - n))]
    parts = [(blocks, slice(None))]
    if n > _BRIEF and 0 < cut < len(latest) - 1:
        parts = [(blocks, slice(cut + 1)), (copy_for_thread(blocks), slice(cut, None))]
    paths = run_kernels(
        "Placing the change-points",
        [partial(best_path, own, rule, earliest[part], latest[part]) for own, part in parts],
        total=n,
        brief=n <= _BRIEF,
    )
    boundaries = np.concatenate([[0], *(path[1:] for path, _ in paths)])
    return boundaries, np.concatenate([levels for _, levels in paths])
