"""Whether a trace would look the same backwards, as gating at equilibrium does.

Synaptic currents pass for openings by their size and length. But they rise at once and decay.
"""

from typing import NamedTuple

import numpy as np

from fdrseg_core._util.arrays import Floats
from fdrseg_core.channels.learning import ChannelFit
from fdrseg_core.filters.kernels import correlation_time
from fdrseg_core.filters.response import half_rise
from fdrseg_core.filters.sigma import ONE_SIGMA

# These were tuned on the synaptic currents and the one-way cycles of simulate/cases/channels.py.
_STRETCH = 500_000  # samples that are looked at
_WIDTHS = (1, 2, 4)  # of a step's two sides, in memories of the filter
_SHARP = 4  # in deviations of the noise
_FULL = 0.4  # of the larger steps: the decay of a large current stands out of the noise too
_ONE_WAY, _CHANCE = 4, 1e-3  # the ratio of the two counts; their binomial probability
_GRADUAL = 0.58  # of a transition, in the time in which the filter passes 0.8


class OneWay(NamedTuple):
    """The counts of sharp steps, and whether the way back is a slope rather than smaller steps."""

    many: int
    few: int
    is_gradual: bool


def one_way_steps(channel: ChannelFit) -> OneWay | None:
    """None if sharp steps go up about as often as down."""
    from scipy.special import bdtr

    model, times = channel.model, channel.dwells.times
    if len(times) == 0:
        return None
    start = max(int(times[len(times) // 2]) - _STRETCH // 2, 0)
    values = channel.signal.values[start : start + _STRETCH]
    memory = min(correlation_time(model.taps), correlation_time(model.colour))
    for width in _WIDTHS:
        steps = _sharp_steps(values, max(round(width * memory), 2))
        ups = np.count_nonzero(steps > 0)
        few, many = sorted([int(ups), len(steps) - int(ups)])
        if many > _ONE_WAY * few and bdtr(few, len(steps), 0.5) < _CHANCE:
            back = -1 if ups == many else 1
            return OneWay(many, few, _sharpness(channel, back, memory) < _GRADUAL)
    return None


def _sharp_steps(values: Floats, width: int) -> Floats:
    """The peaks of the difference between the means after and before each sample."""
    from scipy.signal import find_peaks

    if len(values) <= 2 * width:
        return np.empty(0)
    sums = np.cumsum(values - values[0])
    steps = sums[2 * width :] - 2 * sums[width:-width] + sums[: -2 * width]
    noise = np.quantile(np.abs(steps), 1 - 2 * ONE_SIGMA)
    steps = steps[find_peaks(np.abs(steps), _SHARP * noise, distance=width)[0]]
    return steps[np.abs(steps) > _FULL * np.quantile(np.abs(steps), 0.75)] if len(steps) else steps


def _sharpness(channel: ChannelFit, direction: int, memory: float) -> float:
    """The share of a typical transition that the trace makes within the filter's memory."""
    dwells, values = channel.dwells, channel.signal.values
    reach, delay = max(round(memory / 2), 1), half_rise(channel.model.taps)
    jumps, lengths = np.diff(channel.model.amplitudes[dwells.states]), dwells.lengths
    alone = np.minimum(lengths[:-1], lengths[1:]) > reach + delay + 1
    if not (chosen := alone & (direction * jumps > 0)).any():
        return 1.0
    middles = dwells.times[chosen].astype(np.int64) + delay
    return float(np.median((values[middles + reach] - values[middles - reach]) / jumps[chosen]))
