"""Steps as they look after a filter, and whitening, which undoes most of that filter."""

from collections.abc import Callable
from functools import partial

import numpy as np

from fdrseg_core._runtime.jit import inlined, kernel, told_to_stop
from fdrseg_core._runtime.progress import run_kernel
from fdrseg_core._util.arrays import Floats, Ints, pieces
from fdrseg_core.filters.kernels import autocorrelation

# In brackets: the calibration cases that hold each value. See docs/idealization.md.
# Whitening amplifies what the filter has suppressed, and with it every error in the kernel.
# So the whitener is regularized, by assuming this much extra white noise.
_WHITE_FLOOR = 0.15  # of the variance [faint, slow]
_UNCORRELATED = 0.02  # a correlation that is not worth whitening [cluster, faint]
_MOST_WEIGHTS = 64  # of the whitener [none]
_SETTLED = 0.004  # of a jump [×5: cluster, digitized]


def whitener(taps: Floats, stride: int = 1) -> tuple[Floats, float]:
    """A filter that whitens every `stride`-th sample of the noise and keeps levels as they are;
    and the variance that it leaves of a variance of 1."""
    correlation = autocorrelation(taps)[::stride]
    correlation = correlation[: np.flatnonzero(np.abs(correlation) > _UNCORRELATED)[-1] + 1]
    if len(correlation) == 1:
        return np.ones(1), 1.0
    order = min(len(correlation) + 1, _MOST_WEIGHTS)
    lags = np.abs(np.subtract.outer(np.arange(order), np.arange(order)))
    covariance = np.pad(correlation, (0, order))[lags] + _WHITE_FLOOR * np.eye(order)
    weights = np.linalg.solve(covariance, np.eye(order)[0])
    return weights / weights.sum(), float(weights[0] / weights.sum() ** 2)


def filtered(
    values: Floats, taps: Floats, first: Callable[[Floats], Floats] = np.asarray
) -> Floats:
    """Causal filtering, as if the trace had always had its first value.

    The function `first` is applied to the values before they are filtered, a piece at a time.
    """
    result, lead = np.zeros(len(values)), len(taps) - 1
    reversed_taps = np.array(taps[::-1], dtype=np.float64)
    for piece in pieces(len(values)):
        part = first(values[max(piece.start - lead, 0) : piece.stop])
        padded = np.concatenate(
            [np.full(max(lead - piece.start, 0), part[0]), part], dtype=np.float64
        )
        run_kernel(partial(_convolve, padded, reversed_taps, result[piece]), len(part) * len(taps))
    return result


def less_rendered(values: Floats, times: Floats, levels: Floats, taps: Floats) -> Floats:
    """`values` minus the `rendered` step function. The result reuses that function's array."""
    fit = rendered(times, levels, taps, len(values))
    return np.subtract(values, fit, out=fit)


def remaining_after(taps: Floats) -> Floats:
    """The share of a jump still to come at its own sample and at each later one, down to 0."""
    remaining = 1 - np.cumsum(taps)
    unsettled = np.flatnonzero(np.abs(remaining) > _SETTLED)
    return np.append(remaining[: unsettled[-1] + 1 if len(unsettled) else 0], 0.0)


def rendered(times: Floats, levels: Floats, taps: Floats, n: int) -> Floats:
    """A step function through a filter. `levels[i + 1]` begins at the fractional `times[i]`."""
    edges = np.concatenate([[0], np.clip(np.floor(times), 0, n), [n]]).astype(np.int64)
    result = np.repeat(levels, np.diff(edges))
    steps = np.array(times, dtype=np.float64), np.diff(levels), remaining_after(taps)
    run_kernel(partial(_add_transients, result, *steps), len(times) * len(taps))
    return result


@inlined
def remaining_at(remaining: Floats, age: float) -> float:
    """The share of a jump still to come `age` samples after it, by linear interpolation."""
    if age <= -1:
        return 1.0
    if age >= len(remaining) - 1:
        return 0.0
    whole = int(age + 1) - 1
    before = remaining[whole] if whole >= 0 else 1.0
    return before + (age - whole) * (remaining[whole + 1] - before)


@kernel
def _add_transients(
    samples: Floats, times: Floats, jumps: Floats, remaining: Floats, signal: Ints
) -> None:
    for event in range(len(times)):
        if told_to_stop(signal):
            return
        first = int(np.floor(times[event]))
        for index in range(max(first, 0), min(first + len(remaining) + 1, len(samples))):
            samples[index] -= jumps[event] * remaining_at(remaining, index - times[event])


@kernel
def _convolve(padded: Floats, reversed_taps: Floats, result: Floats, signal: Ints) -> None:
    for start in range(0, len(result), 2048):  # in pieces that stay in the cache
        if told_to_stop(signal):
            return
        piece = result[start : start + 2048]
        for lag in range(len(reversed_taps)):
            tap, shifted = reversed_taps[lag], padded[start + lag :]
            for index in range(len(piece)):
                piece[index] += tap * shifted[index]


def half_rise(taps: Floats) -> int:
    """The samples from a step until its response passes half height."""
    return int(np.argmax(np.cumsum(taps) > 0.5))
