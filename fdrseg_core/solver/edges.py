"""The cheapest segment into a range of ends, by best-first search over its starts.

A range of starts gets ever better lower bounds: first with a free level, then with the level
limited by the intervals that bound other segments nearby, and last with it limited by a sweep.
"""

import math
from typing import NamedTuple

import numpy as np

from fdrseg_core._runtime.jit import inlined, integer, routine, spliced, told_to_stop
from fdrseg_core._util.arrays import Floats, Ints
from fdrseg_core.solver.blocks import Blocks
from fdrseg_core.solver.constraint import (
    LOWEST_QUANTILE,
    Bound,
    Rule,
    critical_value,
    exact_threshold,
    loosest_threshold,
)
from fdrseg_core.solver.heap import Candidate, new_heap, pop, push
from fdrseg_core.solver.layers import Layers, Span, box_of, centred_sum, middle_of
from fdrseg_core.solver.sweep import sweep

FREE, LIMITED, SWEPT = map(integer, range(3))

# Recent layers each keep their latest binding intervals. Forgetting one only costs a sweep.
_LISTS, _KEPT = 16, 32
_SLID, _SHORTEST_SLID = 4, 256  # the latest few, if this long, are also tried at a segment's ends
_INTERVAL = np.dtype(
    [
        ("start", np.int64),
        ("stop", np.int64),
        ("mean", np.float64),
        ("log_length", np.float64),
        ("error", np.float64),  # 1 / sqrt(length)
    ]
)


class Memory(NamedTuple):
    heap: Floats
    intervals: np.ndarray
    counts: Ints  # of the intervals ever added to each list


class Target(NamedTuple):
    """Some ends for the segment that starts in window k, and the range of their centred sums."""

    k: int
    ends: Span
    least_sum: float
    greatest_sum: float


def new_memory(widest_window: int) -> Memory:
    return Memory(
        new_heap(widest_window + 2),
        np.zeros((_LISTS, _KEPT), dtype=_INTERVAL),
        np.zeros(_LISTS, dtype=np.int64),
    )


@inlined
def clear_intervals(memory: Memory, k: int) -> None:
    memory.counts[k % _LISTS] = 0


@routine
def _keep(memory: Memory, k: int, sums: Floats, bound: Bound) -> None:
    row, length = k % _LISTS, bound.stop - bound.start
    for index in range(min(memory.counts[row], _KEPT)):
        kept = memory.intervals[row, index]
        if kept["start"] == bound.start and kept["stop"] == bound.stop:
            return
    kept = memory.intervals[row, memory.counts[row] % _KEPT]
    kept["start"], kept["stop"] = bound.start, bound.stop
    kept["mean"] = (sums[bound.stop] - sums[bound.start]) / length
    kept["log_length"], kept["error"] = math.log(length), 1 / math.sqrt(length)
    memory.counts[row] += 1


@routine
def _cost_bound(
    layers: Layers, target: Target, starts: Span, stage: int, lower: float, upper: float
) -> Candidate:
    """A lower bound for all segments from `starts` to the target, with a level in the range."""
    if lower > upper or starts.first >= target.ends.stop - 1:
        return Candidate(math.inf, starts.first, starts.stop, stage, 0.0)
    box, reference = box_of(layers, target.k, starts), layers.windows[target.k]["reference"]
    shortest = max(1, target.ends.first - starts.stop + 1)
    # The cost is concave in the segment's sum, so the least is at one extreme.
    least, level = math.inf, 0.0
    for total in (target.least_sum - box.greatest_sum, target.greatest_sum - box.least_sum):
        offset = min(max(total / shortest, lower - reference), upper - reference)
        cost = offset * (offset * shortest - 2 * total)
        if cost < least:
            least, level = cost, reference + offset
    return Candidate(box.least_cost + least, starts.first, starts.stop, stage, level)


@inlined
def _shared_part(rule: Rule, starts: Span, ends: Span) -> tuple[int, int, int]:
    """The samples that all these segments test, and the greatest tested length among them."""
    longest = ends.stop - 1 - starts.first - rule.head - rule.tail
    return starts.stop - 1 + rule.head, ends.first - rule.tail, longest


@inlined
def _limited(layers: Layers, memory: Memory, rule: Rule, target: Target, starts: Span) -> Candidate:
    start, stop, longest = _shared_part(rule, starts, target.ends)
    lower, upper, row = -math.inf, math.inf, target.k % _LISTS
    if start < stop and memory.counts[row]:
        threshold = loosest_threshold(rule, longest)
        for index in range(min(memory.counts[row], _KEPT)):
            kept = memory.intervals[row, index]
            if start <= kept["start"] and kept["stop"] <= stop:
                margin = critical_value(threshold, kept["log_length"]) * kept["error"]
                lower, upper = max(lower, kept["mean"] - margin), min(upper, kept["mean"] + margin)
        # On a smooth slope, the intervals at the two ends of a segment set its bounds.
        for back in range(1, min(memory.counts[row], _SLID) + 1):
            kept = memory.intervals[row, (memory.counts[row] - back) % _KEPT]
            length = kept["stop"] - kept["start"]
            if _SHORTEST_SLID <= length <= stop - start:
                margin = critical_value(threshold, kept["log_length"]) * kept["error"]
                for left in (start, stop - length):
                    mean = (layers.sums[left + length] - layers.sums[left]) / length
                    lower, upper = max(lower, mean - margin), min(upper, mean + margin)
    return _cost_bound(layers, target, starts, LIMITED, lower, upper)


@spliced
def _swept(
    layers: Layers, memory: Memory, blocks: Blocks, rule: Rule, target: Target, starts: Span
) -> Candidate:
    """The bound from a sweep. For one start and one end, it is the segment's exact cost."""
    start, stop, longest = _shared_part(rule, starts, target.ends)
    if start >= stop:
        return _cost_bound(layers, target, starts, SWEPT, -math.inf, math.inf)
    single = longest == stop - start
    threshold = exact_threshold(rule, longest) if single else loosest_threshold(rule, longest)
    if threshold.quantile < LOWEST_QUANTILE:
        return _cost_bound(layers, target, starts, SWEPT, math.inf, -math.inf)
    _, (lower, upper) = sweep(blocks, start, stop, threshold)
    candidate = _cost_bound(layers, target, starts, SWEPT, lower.level, upper.level)
    refused, slack = lower.level > upper.level, 1e-6
    if refused or candidate.level < lower.level + slack:
        _keep(memory, target.k, layers.sums, lower)
    if refused or candidate.level > upper.level - slack:
        _keep(memory, target.k, layers.sums, upper)
    return candidate


@spliced
def cheapest(
    layers: Layers, memory: Memory, blocks: Blocks, rule: Rule, k: int, ends: Span, stage: int
) -> Candidate:
    """The start in window k with the least bound for all `ends`, worked out up to `stage`."""
    least, greatest = math.inf, -math.inf
    for end in range(ends.first, ends.stop):
        total = centred_sum(layers, k, end)
        least, greatest = min(least, total), max(greatest, total)
    target, window, heap = Target(k, ends, least, greatest), layers.windows[k], memory.heap

    best = Candidate(-math.inf, window["first"], window["stop"], FREE, 0.0)
    size = raised_bounds = integer(0)
    while best.cost < math.inf and not told_to_stop(blocks.signal):
        starts = Span(best.first, best.stop)
        single = best.stop - best.first == 1
        if best.stage == FREE:
            best = _limited(layers, memory, rule, target, starts)
        # Once sweeps have raised the bounds of two single starts, ranges of starts are swept too.
        elif best.stage < stage and (single or raised_bounds >= 2):
            cost = best.cost
            best = _limited(layers, memory, rule, target, starts) if raised_bounds else best
            if best.cost <= cost:
                best = _swept(layers, memory, blocks, rule, target, starts)
                raised_bounds += best.cost > cost
        elif single:
            break
        else:
            middle = middle_of(starts)
            best = _cost_bound(layers, target, Span(middle, starts.stop), FREE, -math.inf, math.inf)
            other = _cost_bound(
                layers, target, Span(starts.first, middle), FREE, -math.inf, math.inf
            )
            if other.cost < best.cost:
                best, other = other, best
            push(heap, size, other)
            size += 1
        if size and heap[0, 0] < best.cost:
            following = pop(heap, size)
            push(heap, size - 1, best)
            best = following
    return best
