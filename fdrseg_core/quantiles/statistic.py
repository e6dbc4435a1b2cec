"""The multiscale statistic of pure noise: the greatest |sum| / sqrt(l) - sqrt(2 log(e m / l)).

Only the maximum is needed, so most intervals are never looked at. A pyramid holds the extremes of
the prefix sums over blocks of 2, 4, 8, ... points, and a pair of blocks is opened only if the
widest gap between them could beat the best so far. The result is exact.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from fdrseg_core._runtime.jit import inlined, kernel, routine, told_to_stop
from fdrseg_core._runtime.progress import run_kernel
from fdrseg_core._util.arrays import Floats, Ints

# Blocks are paired from _NEAREST to 2 * _NEAREST - 1 apart. Nearer pairs belong to finer levels.
_NEAREST = 4
_STRIDE = 128  # pairs that are screened together, by vector compares


class Pyramid(NamedTuple):
    highs: Floats
    lows: Floats
    offsets: Ints  # where each level begins
    penalties: Floats  # by interval length
    roots: Floats
    stack: Ints
    best_interval: Ints  # the best interval so far
    narrowest: int  # the least length of an interval, and of the rest of the run


def null_statistics(noise: Floats, m: int, centred: bool, signal: Ints | None = None) -> Floats:
    """The statistic of each successive run of m samples, less their mean if `centred`."""
    lengths = np.maximum(np.arange(m + 1), 1)
    penalties = np.sqrt(2 + 2 * np.log(m / lengths))
    return _scan(noise, np.sqrt(lengths), penalties, centred, -math.sqrt(2), signal=signal)[0]


def greatest_arcs(
    values: Floats, m: int, narrowest: int, floor: float = 0.0
) -> tuple[Floats, Ints]:
    """For each successive run of m samples, the greatest contrast between an interval and the
    rest, |centred sum| / sqrt(l (1 - l / m)), both at least `narrowest` long; and that interval.

    A contrast under `floor` is given as `floor`, which saves time.
    """
    lengths = np.arange(m + 1)
    return _scan(
        values, np.sqrt(lengths * (1 - lengths / m)), np.zeros(m + 1), True, floor, narrowest
    )


def _scan(
    values: Floats,
    roots: Floats,
    penalties: Floats,
    centred: bool,
    floor: float,
    narrowest: int = 0,
    signal: Ints | None = None,
) -> tuple[Floats, Ints]:
    counts = [len(roots)]
    while counts[-1] > 2 * _NEAREST:
        counts.append((counts[-1] + 1) // 2)
    offsets = np.cumsum([0, *counts], dtype=np.int64)
    stack = np.empty((4 * len(counts), 3), dtype=np.int64)
    pyramid = Pyramid(
        np.empty(offsets[-1]),
        np.empty(offsets[-1]),
        offsets,
        penalties,
        roots,
        stack,
        np.zeros(2, dtype=np.int64),
        narrowest,
    )
    runs = len(values) // (len(roots) - 1)
    statistics, intervals = np.empty(runs), np.empty((runs, 2), dtype=np.int64)
    values = np.require(values, np.float64, ["C", "W"])
    fill = partial(_fill_statistics, pyramid, values, centred, floor, statistics, intervals)
    run_kernel(fill, 4 * _NEAREST * len(values), signal)
    return statistics, intervals


@inlined
def _build_pyramid(pyramid: Pyramid, noise: Floats, centred: bool) -> None:
    highs, lows, offsets = pyramid.highs, pyramid.lows, pyramid.offsets
    total = highs[0] = 0.0
    for index in range(len(noise)):
        total += noise[index]
        highs[index + 1] = total
    mean = total / len(noise) if centred else 0.0
    for index in range(len(noise) + 1):
        highs[index] = lows[index] = highs[index] - mean * index
    for level in range(1, len(offsets) - 1):
        first, stop = offsets[level - 1], offsets[level]
        fine_highs, fine_lows = highs[first:stop], lows[first:stop]
        coarse_highs, coarse_lows = highs[stop:], lows[stop:]
        for index in range((stop - first) // 2):
            left, right = fine_highs[2 * index], fine_highs[2 * index + 1]
            coarse_highs[index] = left if left > right else right
        for index in range((stop - first) // 2):
            left, right = fine_lows[2 * index], fine_lows[2 * index + 1]
            coarse_lows[index] = left if left < right else right
        if (stop - first) % 2:
            coarse_highs[(stop - first) // 2] = highs[stop - 1]
            coarse_lows[(stop - first) // 2] = lows[stop - 1]


@inlined
def _sum_to_beat(pyramid: Pyramid, level: int, apart: int, best: float) -> float:
    """The least sum with which an interval between two blocks could beat `best`."""
    slack = (1 << level) - 1
    shortest, longest = (
        (apart << level) - slack,
        min((apart << level) + slack, len(pyramid.roots) - 1),
    )
    # That sum is concave in the length, so it is least at one end.
    return min(
        (best + pyramid.penalties[shortest]) * pyramid.roots[shortest],
        (best + pyramid.penalties[longest]) * pyramid.roots[longest],
    )


@routine
def _opened(pyramid: Pyramid, level: int, left: int, right: int, best: float) -> float:
    """`best`, raised by any interval between two blocks."""
    stack, size = pyramid.stack, 1
    stack[0, 0], stack[0, 1], stack[0, 2] = level, left, right
    while size:
        size -= 1
        level, left, right = stack[size, 0], stack[size, 1], stack[size, 2]
        i, j = pyramid.offsets[level] + left, pyramid.offsets[level] + right
        if j >= pyramid.offsets[level + 1]:
            continue
        gap = max(pyramid.highs[j] - pyramid.lows[i], pyramid.highs[i] - pyramid.lows[j])
        if gap <= _sum_to_beat(pyramid, level, right - left, best):
            continue
        if level == 0:
            if pyramid.narrowest <= right - left < len(pyramid.roots) - pyramid.narrowest:
                best = gap / pyramid.roots[right - left] - pyramid.penalties[right - left]
                pyramid.best_interval[0], pyramid.best_interval[1] = left, right
            continue
        for child in range(4):
            stack[size, 0] = level - 1
            stack[size, 1], stack[size, 2] = 2 * left + (child & 1), 2 * right + (child >> 1)
            size += 1
    return best


@inlined
def _screened(pyramid: Pyramid, level: int, apart: int, best: float, signal: Ints) -> float:
    """`best`, raised by all pairs of a level's blocks that lie `apart`."""
    first, stop = pyramid.offsets[level], pyramid.offsets[level + 1] - apart
    for start in range(first, stop, _STRIDE):
        if told_to_stop(signal):
            break
        count, needed = min(_STRIDE, stop - start), _sum_to_beat(pyramid, level, apart, best)
        highs, later_highs = pyramid.highs[start:], pyramid.highs[start + apart :]
        lows, later_lows = pyramid.lows[start:], pyramid.lows[start + apart :]
        candidates = 0
        for i in range(count):
            candidates += (later_highs[i] - lows[i] > needed) | (highs[i] - later_lows[i] > needed)
        for i in range(count if candidates else 0):
            if (later_highs[i] - lows[i] > needed) | (highs[i] - later_lows[i] > needed):
                best = _opened(pyramid, level, start - first + i, start - first + i + apart, best)
    return best


@kernel
def _fill_statistics(
    pyramid: Pyramid,
    noise: Floats,
    centred: bool,
    floor: float,
    statistics: Floats,
    intervals: Ints,
    signal: Ints,
) -> None:
    m = len(pyramid.roots) - 1
    for run in range(len(statistics)):
        if told_to_stop(signal):
            return
        _build_pyramid(pyramid, noise[run * m : (run + 1) * m], centred)
        best = floor
        levels = len(pyramid.offsets) - 1
        for step in range(levels):
            # Pruning is best if the maximum is met early. In noise it lies at short lengths, but a
            # single run of CBS is real data, whose maximum tends to lie at long ones.
            level = levels - 1 - step if pyramid.narrowest and len(statistics) == 1 else step
            for apart in range(_NEAREST if level else 1, 2 * _NEAREST):
                best = _screened(pyramid, level, apart, best, signal)
        statistics[run] = best
        intervals[run, 0], intervals[run, 1] = pyramid.best_interval[0], pyramid.best_interval[1]
