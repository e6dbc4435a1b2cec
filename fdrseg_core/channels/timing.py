"""Transition times finer than a sample, by least squares on the whitened trace."""

import numpy as np

from fdrseg_core.arrays import Floats
from fdrseg_core.channels.response import (
    filtered,
    remaining_after,
    remaining_at,
    rendered,
    whitener,
)
from fdrseg_core.jit import inlined, kernel, routine

SHORTEST = 0.05  # samples
_FINEST_STEP = 0.02


def refined_times(
    values: Floats, times: Floats, levels: Floats, taps: Floats, reach: float
) -> Floats:
    """Move each transition, by steps from `reach` down, to where the fit is best."""
    weights = whitener(taps)[0]
    response = np.convolve(taps, weights)
    residuals = filtered(values, weights) - rendered(times, levels, response, len(values))
    times, step = times.astype(np.float64), reach
    while step >= _FINEST_STEP:
        _improve(residuals, times, np.diff(levels), remaining_after(response), step)
        step /= 2
    return times


@inlined
def _change(
    times: Floats, jumps: Floats, remaining: Floats, event: int, move: float, index: int
) -> float:
    """How the fit changes at a sample when a transition is moved."""
    age = index - times[event]
    return jumps[event] * (remaining_at(remaining, age) - remaining_at(remaining, age - move))


@routine
def _try_moving(
    residuals: Floats,
    times: Floats,
    jumps: Floats,
    remaining: Floats,
    first: int,
    last: int,
    move: float,
) -> bool:
    """Shift the transitions `first` to `last` together, if that improves the fit."""
    earliest = times[first - 1] + SHORTEST if first else SHORTEST
    latest = times[last + 1] - SHORTEST if last + 1 < len(times) else len(residuals) - 1.0
    if times[first] + move < earliest or times[last] + move > latest:
        return False
    start = max(int(times[first] - abs(move)) - 1, 0)
    stop = min(int(times[last] + abs(move)) + len(remaining) + 1, len(residuals))
    gain = 0.0
    for index in range(start, stop):
        change = 0.0
        for event in range(first, last + 1):
            change += _change(times, jumps, remaining, event, move, index)
        gain += change * (2 * residuals[index] - change)
    if gain <= 0:
        return False
    for event in range(first, last + 1):
        for index in range(start, stop):
            residuals[index] -= _change(times, jumps, remaining, event, move, index)
        times[event] += move
    return True


@kernel
def _improve(
    residuals: Floats, times: Floats, jumps: Floats, remaining: Floats, step: float
) -> None:
    for first in range(len(times)):
        # The two ends of a brief event can only get anywhere together.
        brief = first + 1 < len(times) and times[first + 1] - times[first] < len(remaining) / 2
        for last in range(first + brief, first - 1, -1):
            for move in (step, -step):
                for _ in range(4):
                    if not _try_moving(residuals, times, jumps, remaining, first, last, move):
                        break
