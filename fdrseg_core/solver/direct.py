"""Testing a short stretch by brute force, eight right ends at a time; or a few lengths only."""

import math
from typing import Any

import numpy as np

from fdrseg_core._runtime.jit import inlined, integer, routine
from fdrseg_core._util.arrays import Floats, Ints
from fdrseg_core.solver.constraint import Admitted, Bound, Threshold, any_level, margin
from fdrseg_core.solver.lanes import (
    LANES,
    greatest,
    larger,
    least,
    load,
    root,
    smaller,
    spread,
    store,
)

LONGEST = integer(320)
# These are not literals, because numba would compile the scan again for each literal.
THOROUGH, SPARSE = np.bool_(False), np.bool_(True)

# Tables hold length l at index l + LANES. Lanes whose right end is not past the left end read
# the padding in front, where the margin is infinite.
_LENGTHS = np.maximum(np.arange(-LANES, LONGEST + LANES + 1), 1).astype(np.float64)
_INVERSE = 1 / _LENGTHS
_INVERSE_ROOT = 1 / np.sqrt(_LENGTHS)
_TWICE_LOG = 2 * np.log(_LENGTHS)
_LOWERS = len(_LENGTHS)
_UPPERS = 2 * _LOWERS
_SPARSE_STARTS = (1, 9, 24)  # how far before a group of ends a sparse scan begins its intervals


def new_scratch() -> Floats:
    """Room for the table of margins, and for the lower and the upper bound at each end."""
    return np.full(3 * len(_LENGTHS), math.inf)


@inlined
def _tabulate(scratch: Floats, threshold: Threshold, length: int) -> None:
    """Write the margins for a group of lengths."""
    row = length + LANES
    penalties = root(spread(threshold.scale) - load(_TWICE_LOG, row))
    store(scratch, row, (spread(threshold.quantile) + penalties) * load(_INVERSE_ROOT, row))


@inlined
def _narrowed(sums: Floats, scratch: Floats, left: int, first: int, bounds: Any) -> Any:
    """The bounds at the ends from `first` on, narrowed by the intervals that begin at `left`."""
    row = first - left + LANES
    means = (load(sums, first) - spread(sums[np.uint64(left)])) * load(_INVERSE, row)
    margins = load(scratch, row)
    return larger(bounds[0], means - margins), smaller(bounds[1], means + margins)


@inlined
def _bound_at(
    sums: Floats, scratch: Floats, start: int, first: int, side: float, level: float
) -> Bound:
    """Find the interval that set a lower (side 1) or upper (side -1) bound, from end `first` on."""
    end, row = first, (_LOWERS if side > 0 else _UPPERS) - start
    while scratch[np.uint64(row + end)] != level:
        end += 1
    for left in range(start, end):
        place = np.uint64(end - left + LANES)
        if (sums[end] - sums[np.uint64(left)]) * _INVERSE[place] - side * scratch[place] == level:
            break
    return Bound(level, left, end)


@routine
def scan_directly(
    sums: Floats,
    scratch: Floats,
    start: int,
    stop: int,
    threshold: Threshold,
    admitted: Admitted,
    is_sparse: np.bool_,
) -> tuple[int, Admitted]:
    """Narrow `admitted` by every interval of `[start, stop)`, in the order of their right ends.

    Returns the farthest end at which the bounds have not crossed, and the bounds: those at
    `stop`, or the first that cross. A sparse scan tests only a few intervals for each end: a
    crossing that it finds is real, but may not be the first.
    """
    lower, upper = admitted.lower.level, admitted.upper.level
    lower_end = upper_end = 0
    end = start
    while end < stop and lower <= upper:
        first = end + 1
        _tabulate(scratch, threshold, first - start)
        bounds = _narrowed(sums, scratch, start, first, (spread(-math.inf), spread(math.inf)))
        if is_sparse:
            for back in _SPARSE_STARTS:
                bounds = _narrowed(sums, scratch, max(first - back, start), first, bounds)
        else:
            for left in range(start + 1, first + LANES - 1):
                bounds = _narrowed(sums, scratch, left, first, bounds)
        store(scratch, _LOWERS + first - start, bounds[0])
        store(scratch, _UPPERS + first - start, bounds[1])

        # A group is taken whole, unless the scan ends in it.
        low, high, step = greatest(bounds[0]), least(bounds[1]), LANES
        if end + LANES > stop or max(lower, low) > min(upper, high):
            step = 1
        while end < min(stop, first + LANES - 1) and lower <= upper:
            end += step
            if step == 1:
                low, high = scratch[_LOWERS + end - start], scratch[_UPPERS + end - start]
            # Bounds improve at random, so a branch here would often be mispredicted.
            lower_end = max(lower_end, first * (low > lower))
            upper_end = max(upper_end, first * (high < upper))
            lower, upper = low if low > lower else lower, high if high < upper else upper

    narrowed = Admitted(
        _bound_at(sums, scratch, start, lower_end, 1.0, lower) if lower_end else admitted.lower,
        _bound_at(sums, scratch, start, upper_end, -1.0, upper) if upper_end else admitted.upper,
    )
    return (end - 1 if lower > upper else end), narrowed


@inlined
def range_directly(
    sums: Floats, scratch: Floats, start: int, stop: int, threshold: Threshold
) -> tuple[float, float]:
    """The lowest and highest level that a whole number of groups admits."""
    bounds = spread(-math.inf), spread(math.inf)
    for first in range(start + 1, stop, LANES):
        _tabulate(scratch, threshold, first - start)
        for left in range(start, first + LANES - 1):
            bounds = _narrowed(sums, scratch, left, first, bounds)
    return greatest(bounds[0]), least(bounds[1])


@routine
def scan_lengths(
    sums: Floats, scratch: Floats, lengths: Ints, start: int, stop: int, threshold: Threshold
) -> tuple[int, Admitted]:
    """Like `scan_directly`, at any distance, but for intervals of a few ascending lengths only."""
    margins = scratch[LANES + 1 :]
    for index in range(len(lengths)):
        margins[index] = margin(threshold, lengths[index])
    lower, upper = any_level()
    for end in range(start + 1, stop + 1):
        for index in range(len(lengths)):
            left = end - lengths[index]
            if left < start:
                break
            mean = (sums[end] - sums[np.uint64(left)]) / lengths[index]
            if mean - margins[index] > lower.level:
                lower = Bound(mean - margins[index], left, end)
            if mean + margins[index] < upper.level:
                upper = Bound(mean + margins[index], left, end)
        if lower.level > upper.level:
            return end - 1, Admitted(lower, upper)
    return stop, Admitted(lower, upper)
