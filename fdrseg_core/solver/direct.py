"""Testing a short stretch by brute force, eight right ends at a time; or a few lengths only."""

import math

import numpy as np

from fdrseg_core.arrays import Floats, Ints
from fdrseg_core.jit import inlined, integer, routine
from fdrseg_core.solver.constraint import Admitted, Bound, Threshold, any_level, margin
from fdrseg_core.solver.lanes import LANES, larger, load, root, smaller, spread, store

LONGEST = integer(320)

# Tables hold length l at index l + LANES. Lanes whose right end is not past the left end read
# the padding in front, where the margin is infinite.
_LENGTHS = np.maximum(np.arange(-LANES, LONGEST + LANES + 1), 1).astype(np.float64)
_INVERSE = 1 / _LENGTHS
_INVERSE_ROOT = 1 / np.sqrt(_LENGTHS)
_TWICE_LOG = 2 * np.log(_LENGTHS)
_LOWERS = len(_LENGTHS)
_UPPERS = _LOWERS + LANES


def new_scratch() -> Floats:
    """Room for the table of margins, followed by one group's lower and upper bounds."""
    return np.full(_UPPERS + LANES, math.inf)


@inlined
def _bound_at(
    sums: Floats, margins: Floats, start: int, end: int, side: float, level: float
) -> Bound:
    """Find the interval, stopping at `end`, that set a lower (side 1) or upper (side -1) bound."""
    for left in range(start, end):
        row = np.uint64(end - left + LANES)
        if (sums[end] - sums[np.uint64(left)]) * _INVERSE[row] - side * margins[row] == level:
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
    look_back: int,
) -> tuple[int, Admitted]:
    """Narrow `admitted` by every interval of `[start, stop)`, in the order of their right ends.

    Returns the farthest end at which the bounds have not crossed, and the bounds: those at
    `stop`, or the first that cross. A `look_back` under LONGEST passes over the intervals that
    are longer than that and do not begin at `start`: a crossing is still real, but may come late.
    """
    lower, upper = admitted.lower.level, admitted.upper.level
    lower_end = upper_end = 0
    end = start
    while end < stop and lower <= upper:
        first = end + 1
        row = first - start + LANES
        penalties = root(spread(threshold.scale) - load(_TWICE_LOG, row))
        store(scratch, row, (spread(threshold.quantile) + penalties) * load(_INVERSE_ROOT, row))

        right_sums = load(sums, first)
        lowers, uppers = spread(-math.inf), spread(math.inf)
        recent = max(start + 1, first - look_back)
        for point in range(recent - 1, first + LANES - 1):
            left = point if point >= recent else start
            row = first - left + LANES
            means = (right_sums - spread(sums[np.uint64(left)])) * load(_INVERSE, row)
            margins = load(scratch, row)
            lowers = larger(lowers, means - margins)
            uppers = smaller(uppers, means + margins)
        store(scratch, _LOWERS, lowers)
        store(scratch, _UPPERS, uppers)

        for lane in range(LANES):
            end += 1
            # Bounds improve at random, so a branch here would often be mispredicted.
            lower_end = max(lower_end, end * (scratch[_LOWERS + lane] > lower))
            upper_end = max(upper_end, end * (scratch[_UPPERS + lane] < upper))
            lower = scratch[_LOWERS + lane] if scratch[_LOWERS + lane] > lower else lower
            upper = scratch[_UPPERS + lane] if scratch[_UPPERS + lane] < upper else upper
            if end == stop or lower > upper:
                break

    narrowed = Admitted(
        _bound_at(sums, scratch, start, lower_end, 1.0, lower) if lower_end else admitted.lower,
        _bound_at(sums, scratch, start, upper_end, -1.0, upper) if upper_end else admitted.upper,
    )
    return (end - 1 if lower > upper else end), narrowed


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
