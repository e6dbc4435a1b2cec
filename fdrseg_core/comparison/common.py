"""What the comparison methods share: validation, scaling, and segment means as the levels."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fdrseg_core.arrays import Floats, Ints
from fdrseg_core.estimators import resolved_sigma
from fdrseg_core.progress import report
from fdrseg_core.segmentation import Segmentation, fitted_with, noiseless_solution
from fdrseg_core.solver import Solution
from fdrseg_core.trace import as_trace

BRIEF = 4096  # samples, for which a thread is not worth starting


def by_changepoints(
    find: Callable[[Floats], Ints], y: Any, sigma: float | None, method: str
) -> Segmentation:
    """`find` gets centred samples with unit noise."""
    trace = as_trace(y)
    scale = resolved_sigma(trace, sigma)

    def solver(values: Floats) -> Solution:
        report(f"Running {method}")
        if scale == 0 or len(values) < 2:
            return noiseless_solution(values)._replace(windows=None)
        changepoints = np.sort(find((values - np.median(values)) / scale)).astype(np.int64)
        starts = np.append(0, changepoints)
        return Solution(
            changepoints,
            np.add.reduceat(values, starts) / np.diff(starts, append=len(values)),
            None,
        )

    return fitted_with(solver, trace, scale, method)


def prefix_sums(values: Floats) -> Floats:
    return np.concatenate([[0], np.cumsum(values)])
