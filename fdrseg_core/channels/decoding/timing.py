"""Transition times finer than a sample, by least squares on the whitened trace."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from fdrseg_core._runtime.jit import inlined, kernel, routine, told_to_stop
from fdrseg_core._runtime.progress import STOP, run_kernels
from fdrseg_core._util.arrays import Bools, Floats, Ints
from fdrseg_core.filters.response import (
    filtered,
    less_rendered,
    remaining_after,
    remaining_at,
    whitener,
)

SHORTEST = 0.05  # samples
_FINEST_STEP = 1 / 2048  # a search stalls up to some tens of steps from the floor of a valley
# In squared jumps. Some moves change nothing in theory, and rounding must not decide those.
_LEAST_GAIN = 1e-13
_MANY, _PARTING = 2000, 8  # transitions, to be worth a thread; memories of the filter


def refined_times(
    values: Floats,
    times: Floats,
    levels: Floats,
    taps: Floats,
    reach: float,
    colour: Floats | None = None,
    scaling: Callable[[Floats], Floats] = np.asarray,
) -> Floats:
    """Move the transitions, by steps from `reach` down, until no move improves the fit.

    `levels`, and `values` after their `scaling`, have jumps of about 1. The noise has the filter's
    `taps`, unless it has a `colour` of its own.
    """
    weights = whitener(taps if colour is None else colour)[0]
    response = np.convolve(taps, weights)
    whitened = filtered(values, weights, scaling)
    return fitted_times(whitened, times, levels, response, reach, _FINEST_STEP)


def fitted_times(
    whitened: Floats, times: Floats, levels: Floats, response: Floats, reach: float, finest: float
) -> Floats:
    """The same for a whitened trace, whose steps have this `response`."""
    residuals = less_rendered(whitened, times, levels, response)
    jumps, remaining = np.diff(levels), remaining_after(response)
    # On a larger scale, rounding errors would pass for gains, and the search would never end.
    scale = max(1.0, np.abs(jumps).max(initial=0), residuals.max(), -residuals.min())
    residuals /= scale
    steps = reach / 2.0 ** np.arange(int(math.log2(reach / finest)) + 1)

    def settle(events: slice, start: int, stop: int, signal: Ints) -> Floats:
        own, sizes = times[events] - float(start), jumps[events] / scale
        # For each step and transition, whether that move is yet to be tried where things now stand.
        untried = np.ones((len(steps), len(own)), dtype=np.bool_)
        while untried.any() and not signal[STOP]:
            for row, step in enumerate(steps):
                while untried[row].any() and not signal[STOP]:
                    _improve(
                        residuals[start:stop], own, sizes, remaining, step, row, untried, signal
                    )
        return own + start

    jobs = [partial(settle, *part) for part in _halves(times, len(residuals), len(remaining))]
    is_brief = len(times) < _MANY
    return np.concatenate(run_kernels("Timing the transitions", jobs, total=1, brief=is_brief))


def _halves(times: Floats, n: int, memory: int) -> list[tuple[slice, int, int]]:
    """Transitions and their samples, for two threads if a long dwell near the middle parts them."""
    if len(times) >= _MANY:
        first = len(times) * 9 // 20
        cut = first + 1 + int(np.diff(times[first:-first]).argmax())
        if times[cut] - times[cut - 1] > _PARTING * memory:
            middle = int(times[cut - 1] + times[cut]) // 2
            return [(slice(cut), 0, middle), (slice(cut, None), middle, n)]
    return [(slice(None), 0, n)]


@inlined
def _change(time: float, jump: float, remaining: Floats, move: float, index: int) -> float:
    """How the fit changes at a sample when a transition is moved."""
    age = index - time
    return jump * (remaining_at(remaining, age) - remaining_at(remaining, age - move))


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
    """Move a transition, if that improves the fit. `last` is the same one, or the next.

    The next one moves so as to keep the area under the trace. That is all the filter leaves of a
    brief event, so its two ends can only get anywhere together.
    """
    paired = last > first
    other_move = -move * jumps[first] / jumps[last] if paired else move
    opening, closing = times[first] + move, times[last] + other_move
    earliest = times[first - 1] + SHORTEST if first else SHORTEST
    latest = times[last + 1] - SHORTEST if last + 1 < len(times) else len(residuals) - 1.0
    if opening < earliest or closing > latest or (paired and closing - opening < SHORTEST):
        return False
    start = max(int(min(opening, times[first])) - 1, 0)
    stop = min(int(max(closing, times[last])) + len(remaining) + 1, len(residuals))
    gain = 0.0
    for index in range(start, stop):
        change = _change(times[first], jumps[first], remaining, move, index)
        if paired:
            change += _change(times[last], jumps[last], remaining, other_move, index)
        gain += change * (2 * residuals[index] - change)
    if gain <= _LEAST_GAIN:
        return False
    for index in range(start, stop):
        residuals[index] -= _change(times[first], jumps[first], remaining, move, index)
        if paired:
            residuals[index] -= _change(times[last], jumps[last], remaining, other_move, index)
    times[first], times[last] = opening, closing
    return True


@inlined
def _try_again(untried: Bools, times: Floats, first: int, last: int, memory: int) -> None:
    """Mark the transitions whose responses overlap those of the ones that have moved."""
    lowest, highest = first, last
    while lowest > 0 and times[first] - times[lowest] <= memory:
        lowest -= 1
    while highest + 1 < len(times) and times[highest] - times[last] <= memory:
        highest += 1
    for row in range(len(untried)):
        for event in range(max(lowest - 1, 0), highest + 1):
            untried[row, event] = True


@kernel
def _improve(
    residuals: Floats,
    times: Floats,
    jumps: Floats,
    remaining: Floats,
    step: float,
    row: int,
    untried: Bools,
    signal: Ints,
) -> None:
    """One pass over the transitions that a move by `step` may still improve.

    Each moves once at most: one that ran ahead of its neighbours could crush a brief event.
    """
    memory = len(remaining)
    for first in range(len(times)):
        if not untried[row, first]:
            continue
        if told_to_stop(signal):
            return
        untried[row, first] = False
        brief = first + 1 < len(times) and times[first + 1] - times[first] < memory / 2
        for last in range(first + brief, first - 1, -1):
            for move in (step, -step):
                if _try_moving(residuals, times, jumps, remaining, first, last, move):
                    _try_again(untried, times, first, last, memory)
                    break
