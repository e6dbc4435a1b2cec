"""Binary segmentation, plain and wild (Fryzlewicz 2014).

ruptures has the plain one, but in Python and quadratic in n.
"""

import math
from typing import Any

import numpy as np

from fdrseg_core._runtime.jit import kernel, routine, told_to_stop
from fdrseg_core._runtime.progress import DONE, run_kernels
from fdrseg_core._util.arrays import Floats, Ints
from fdrseg_core.data.segmentation import Segmentation
from fdrseg_core.estimators.common import BRIEF, RandomSeed, by_changepoints, prefix_sums
from fdrseg_core.estimators.method import Method

DRAWS = 5000


def binary_segmentation(y: Any, *, sigma: float | None = None) -> Segmentation:
    """Split at the greatest CUSUM, again and again, while it exceeds 1.3 σ sqrt(2 log n).

    Parameters
    ----------
    y : array-like or Trace
        One-dimensional. An array must be finite; in a `Trace`, NaN marks a sample to skip.
    sigma : float, optional
        The standard deviation of the noise. By default, `estimate_sigma(y)`.

    Returns
    -------
    Segmentation
        The change-points and the levels between them.

    References
    ----------
    A. Scott and M. Knott (1974). A cluster analysis method for grouping means in the analysis of
    variance. Biometrics 30, 507-512.

    P. Fryzlewicz (2014). Wild binary segmentation for multiple change-point detection. Annals of
    Statistics 42, 2243-2281.

    Examples
    --------
    >>> y = fs.signals.steps(300, [100, 200], [0, 5, 1], sigma=0.5).trace
    >>> fs.binary_segmentation(y).changepoints.tolist()
    [100, 200]
    """

    def find(values: Floats) -> Ints:
        threshold = 1.3 * math.sqrt(2 * math.log(len(values)))
        return np.flatnonzero(split_strengths(values, np.empty((0, 2), dtype=np.int64), threshold))

    return by_changepoints(find, y, sigma, "Binary segmentation")


def wbs(y: Any, *, sigma: float | None = None, seed: int = 0) -> Segmentation:
    """Wild binary segmentation on 5,000 random intervals.

    Of the k strongest splits, for k up to n / 3, it keeps those with the least strengthened SIC,
    n / 2 log(RSS / n) + k log(n)^1.01. That criterion makes no use of σ.

    Parameters
    ----------
    y : array-like or Trace
        One-dimensional. An array must be finite; in a `Trace`, NaN marks a sample to skip.
    sigma : float, optional
        It is only reported. By default, `estimate_sigma(y)`.
    seed : int
        Of the random draws. The same seed gives the same result.

    Returns
    -------
    Segmentation
        The change-points and the levels between them.

    References
    ----------
    P. Fryzlewicz (2014). Wild binary segmentation for multiple change-point detection. Annals of
    Statistics 42, 2243-2281.

    Examples
    --------
    >>> y = fs.signals.steps(300, [100, 200], [0, 5, 1], sigma=0.5).trace
    >>> fs.wbs(y).changepoints.tolist()
    [100, 200]
    """

    def find(values: Floats) -> Ints:
        n = len(values)
        ends = np.sort(np.random.default_rng(seed).integers(n, size=(DRAWS, 2)), axis=1)
        intervals: Any = np.unique(ends[ends[:, 0] < ends[:, 1]] + [0, 1], axis=0)
        order, gains = np.zeros(n + 1, dtype=np.int64), np.zeros(n + 1)
        strengths = split_strengths(values, intervals, 0.0, order, gains)
        ranked = np.lexsort((order, -strengths))[: min(n // 3, np.count_nonzero(strengths))]
        errors = np.sum((values - values.mean()) ** 2) - np.append(0, np.cumsum(gains[ranked]))
        penalties = np.arange(len(errors)) * math.log(n) ** 1.01
        return ranked[: np.argmin(n / 2 * np.log(np.maximum(errors, 1e-12)) + penalties)]

    return by_changepoints(find, y, sigma, "WBS")


BINARY = Method("Binary segmentation", binary_segmentation, "Scott and Knott 1974")
WBS = Method("WBS", wbs, "Fryzlewicz 2014", (RandomSeed,))


def split_strengths(
    values: Floats,
    intervals: Ints,
    least: float,
    order: Ints | None = None,
    gains: Floats | None = None,
) -> Floats:
    """For each position, the greatest threshold above `least` at which it is a change-point; or 0.

    `intervals` are sorted. `order` is filled with the rank of each split in the order of making,
    and `gains` with the amount by which each lowered the squared error.
    """
    n = len(values)
    strengths = np.zeros(n + 1)
    order = np.zeros(n + 1, dtype=np.int64) if order is None else order
    gains = np.zeros(n + 1) if gains is None else gains
    drawn, stack = np.empty((len(intervals), 2)), np.empty((n + 1, 3))
    work = (prefix_sums(values), intervals, drawn, stack, least, strengths, order, gains)
    run_kernels(
        "Splitting", [lambda signal: _split(*work, signal)], len(intervals) + 1, brief=n <= BRIEF
    )
    return strengths


@routine
def _greatest_cusum(sums: Floats, start: int, stop: int) -> tuple[float, int]:
    mean, best, place = (sums[stop] - sums[start]) / (stop - start), 0.0, start + 1
    for split in range(start + 1, stop):
        excess = sums[np.uint64(split)] - sums[start] - mean * (split - start)
        spread = (split - start) * (stop - split)
        if excess * excess > best * spread:
            best, place = excess * excess / spread, split
    return math.sqrt(best * (stop - start)), place


@kernel
def _split(
    sums: Floats,
    intervals: Ints,
    drawn: Floats,
    stack: Floats,
    least: float,
    strengths: Floats,
    order: Ints,
    gains: Floats,
    signal: Ints,
) -> None:
    for index in range(len(intervals)):
        if told_to_stop(signal):
            return
        drawn[index, 0], drawn[index, 1] = _greatest_cusum(
            sums, intervals[index, 0], intervals[index, 1]
        )
        signal[DONE] = index
    stack[0, 0], stack[0, 1], stack[0, 2] = 0, len(sums) - 1, math.inf
    size, made = 1, 0
    while size and not told_to_stop(signal):
        size -= 1
        start, stop, cap = int(stack[size, 0]), int(stack[size, 1]), stack[size, 2]
        best, place = _greatest_cusum(sums, start, stop)
        low, high = 0, len(intervals)
        while low < high:  # to the first interval that starts here or later
            middle = (low + high) // 2
            low, high = (middle + 1, high) if intervals[middle, 0] < start else (low, middle)
        while low < len(intervals) and intervals[low, 0] < stop:
            if intervals[low, 1] <= stop and drawn[low, 0] > best:
                best, place = drawn[low, 0], int(drawn[low, 1])
            low += 1
        if best > least:
            made += 1
            strengths[place], order[place] = min(best, cap), made
            before, after = place - start, stop - place
            step = (sums[stop] - sums[place]) / after - (sums[place] - sums[start]) / before
            gains[place] = step * step * before * after / (stop - start)
            for first, last in ((start, place), (place, stop)):
                stack[size, 0], stack[size, 1], stack[size, 2] = first, last, strengths[place]
                size += 1
