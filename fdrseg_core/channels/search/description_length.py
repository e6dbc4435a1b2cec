"""How briefly a fit describes its trace, in nats: the one measure by which rivals are compared.

A description has the parameters, the dwells, and whatever is left. That rest is told as Gaussian
noise with its own variance at each time scale. So noise of any colour, and smooth drift, come
cheaply, and no level can pay its way by following them.
"""

import math

import numpy as np

from fdrseg_core._util.arrays import Floats, in_blocks, runs_of
from fdrseg_core._util.code_length import choices_length
from fdrseg_core.channels.learning import ChannelFit
from fdrseg_core.filters.kernels import correlation_time
from fdrseg_core.kinetics.dwells import Dwells

# In brackets: the calibration cases that hold each value. See docs/idealization.md.
_BLOCKS_PER_MEMORY = 2  # finer detail shows only how exact the kernel is [test2]
_LEAST_SIGMA = 1e-3  # of the levels' range, for a trace with next to no noise [none]
_SPIKE, _PER_SPIKE = 4, 1.5  # in σ; its parameters
_PER_BEND = 1.5  # nats for each degree of freedom of a wandering amplitude


def advantage(fit: ChannelFit, other: ChannelFit) -> float:
    """The nats that `fit` saves over `other`."""
    memory = min(correlation_time(each.model.colour) for each in (fit, other))
    block = max(round(memory / _BLOCKS_PER_MEMORY), 1)
    least = _LEAST_SIGMA * float(max(np.ptp(each.model.amplitudes) for each in (fit, other)))
    # Only beside a known channel is a spike an artefact. Alone, it may be the channel.
    has_spikes = all(len(each.model.amplitudes) > 1 for each in (fit, other))
    return _length(other, block, least, has_spikes) - _length(fit, block, least, has_spikes)


def _length(fit: ChannelFit, block: int, least_sigma: float, has_spikes: bool) -> float:
    signal, model, n = fit.signal, fit.model, fit.dwells.n
    count = len(model.amplitudes) + 1.5 * len(signal.hum.frequencies if signal.hum else ())
    count += 1.5 * len(signal.shifts.times if signal.shifts else ())
    parameters = count * math.log(n)
    if signal.wander:
        parameters += _PER_BEND * signal.wander.freedom

    whole = n // block * block
    means = _block_means(fit, block)
    sigmas, states = np.maximum(model.sigmas, least_sigma), fit.states[:whole:block]
    if signal.wander:  # the model's are of the levelled trace
        sigmas *= np.bincount(states, signal.wander.gain[:whole:block], len(sigmas)).clip(1) / (
            np.bincount(states, None, len(sigmas)).clip(1)
        )
    shares = [np.count_nonzero(states == level) / len(states) for level in range(len(sigmas))]
    usual = math.exp(np.log(sigmas) @ shares)
    means /= sigmas[states]
    if has_spikes:
        longest = math.ceil(model.brief * model.stride / block)
        parameters += _without_spikes(means, longest) * math.log(n)
    if signal.drift is not None:  # it is paid for as noise, though no level's σ applies to it
        means += signal.drift[:whole:block] / usual
    rest = _noise_length(means) + len(means) * math.log(usual)
    return parameters + _dwells_length(fit.dwells, model.stride) + rest


def _block_means(fit: ChannelFit, block: int) -> Floats:
    """Of the residuals, at the size that they have in the recording."""
    residuals = fit.residuals()
    if fit.signal.wander:
        residuals *= fit.signal.wander.gain
    return in_blocks(residuals, block) @ np.full(block, 1 / block)


def _without_spikes(scores: Floats, longest: int) -> float:
    """Zero the brief runs that lie far out, and count the parameters that tell them instead.

    As Gaussian noise they would cost so much that a level would pay its way by catching a few.
    """
    far = np.abs(scores) > _SPIKE
    runs = runs_of(far)
    brief = np.diff(runs).ravel() <= longest
    scores[np.flatnonzero(far)[np.repeat(brief, np.diff(runs).ravel())]] = 0
    return _PER_SPIKE * np.count_nonzero(brief)


def _noise_length(values: Floats) -> float:
    """From the Haar coefficients of each scale."""
    length = 0.0
    while len(values) > 1:
        values, odd = values[: len(values) // 2 * 2], values[len(values) // 2 * 2 :]
        details = np.append(values[::2] - values[1::2], odd - values[-1]) / math.sqrt(2)
        length += len(details) * math.log(np.mean(details**2) + 1e-12) / 2
        values = (values[::2] + values[1::2]) / math.sqrt(2)
    return length


def _dwells_length(dwells: Dwells, stride: int) -> float:
    """Each dwell's octave of lengths, its length in that octave, and the level that follows.

    Octaves, and not rates, so that no level gains by standing in for a second time constant.
    """
    octaves = np.log2(np.maximum(dwells.lengths[:-1] / stride, 1)).astype(np.int64)
    levels, spans = dwells.states[:-1], int(math.log2(dwells.n)) + 1
    onward = choices_length(levels, dwells.states[1:], max(int(dwells.states.max()), 1))
    return choices_length(levels, octaves, spans) + math.log(2) * octaves.sum() + onward
