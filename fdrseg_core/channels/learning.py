"""Learning a trace's hum, drift, noise and levels together, each from what the others leave."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fdrseg_core.arrays import Floats
from fdrseg_core.channels.levels import find_levels
from fdrseg_core.channels.model import ChannelModel
from fdrseg_core.channels.revision import revised
from fdrseg_core.conditioning import drift, hum
from fdrseg_core.conditioning.first_pass import (
    FAINTEST_HUM,
    Cleaned,
    cleaned,
    first_pass,
    measured_hum,
)
from fdrseg_core.conditioning.noise import Noise, from_residuals
from fdrseg_core.conditioning.selection import CleaningSettings
from fdrseg_core.filters.kernels import correlation_time
from fdrseg_core.kinetics.dwells import Dwells
from fdrseg_core.progress import report
from fdrseg_core.trace import Trace

# In brackets: the calibration cases that hold each value. See docs/idealization.md.
_MOST_ROUNDS, _SEARCHING_ROUNDS = 10, 2  # the first ones look for new tones [deep78]
_LONG = 500_000  # samples, in which gating can hardly hide a tone [none]
_LEAST_HUM, _LEAST_DRIFT = 0.1, 0.2  # in σ; less is left in [×5: deep1]
_LEAST_DRIFT_IN_JUMPS = 0.04  # of the widest gap between levels [test2]
_SAME_LEVELS = 3  # models within 1/3 of a jump are the same [none]
_SAME_MEMORY, _SAME_COUNT = 1.15, 1.03  # ratios from round to round [cluster, deep44]


@dataclass(frozen=True)
class ChannelFit:
    """All arrays are over the samples that are present."""

    signal: Cleaned
    noise: Noise  # as measured, whichever kernel was used
    model: ChannelModel
    dwells: Dwells
    slowest: float


def learn(
    trace: Trace, taps: Floats | None, levels: Floats | None, cleaning: CleaningSettings
) -> ChannelFit:
    """`taps` and `levels` are held fixed if given."""
    least_hum = FAINTEST_HUM if cleaning.remove_hum else None
    signal, initial = first_pass(trace, taps, least_hum, lambda _: bool(cleaning.remove_drift))
    noise, coarse = initial.noise, initial.coarse
    amplitudes = find_levels(signal.values, coarse) if levels is None else levels
    model = ChannelModel.first(
        amplitudes,
        noise.sigma,
        noise.kernel if taps is None else taps,
        dwell=coarse.n / len(coarse.levels),
        jump=coarse.jump or float(np.diff(amplitudes).max(initial=0)),
    )
    channel = ChannelFit(signal, noise, model, model.decoded(signal.values), initial.slowest)

    tried: set[bytes] = set()
    for turn in range(_MOST_ROUNDS):
        report("Learning the levels and the noise")
        before, fit = channel, model.rendered(channel.dwells)
        mains, baseline = signal.hum, signal.drift
        if cleaning.remove_hum and (mains or (turn == 0 and len(fit) < _LONG)):
            residuals = cleaned(trace, None, baseline).values - fit
            mains = _hum_in(trace, residuals, channel, search=turn < _SEARCHING_ROUNDS)
        if cleaning.remove_drift:
            residuals = cleaned(trace, mains, None).values - fit
            errors = _level_errors(residuals, fit, channel, levels_given=levels is not None)
            baseline = _drift_in(residuals - errors, model)
        signal = cleaned(trace, mains, baseline)
        model, noise = _relearned(channel, signal.values - fit, taps is None, levels is None, tried)
        channel = ChannelFit(signal, noise, model, model.decoded(signal.values), initial.slowest)
        if _has_settled(before, channel):
            break
    return replace(channel, dwells=model.timed(signal.values, channel.dwells))


def _relearned(
    channel: ChannelFit, residuals: Floats, free_kernel: bool, free_levels: bool, tried: set[bytes]
) -> tuple[ChannelModel, Noise]:
    dwells = channel.dwells
    states, settled = dwells.per_sample(), dwells.settled(channel.model.taps)
    model = channel.model.updated(dwells, residuals, states, settled, free_levels)
    quietest = int(np.argmax(model.sigmas == model.main_sigmas(dwells).min()))
    shift = model.amplitudes[quietest] - channel.model.amplitudes[quietest]
    quiet = settled & (states == quietest)
    noise = from_residuals(residuals - shift, quiet, channel.slowest) or channel.noise
    if free_kernel:
        model = replace(model, taps=noise.kernel)
    if free_levels and (other := revised(model, dwells, residuals, states)):
        # A level that was added and then dropped is not tried again.
        mark = np.round(other.amplitudes / (other.jump or 1) * _SAME_LEVELS).tobytes()
        if len(other.amplitudes) < len(model.amplitudes) or mark not in tried:
            model = other
        tried.add(mark)
    return model, noise


def _has_settled(before: ChannelFit, after: ChannelFit) -> bool:
    memories = [correlation_time(each.model.taps) for each in (before, after)]
    counts = [len(each.dwells.times) for each in (before, after)]
    return (
        len(before.model.amplitudes) == len(after.model.amplitudes)
        and max(memories) < _SAME_MEMORY * min(memories)
        and max(counts) <= _SAME_COUNT * min(counts)
    )


def _hum_in(trace: Trace, residuals: Floats, channel: ChannelFit, search: bool) -> hum.Hum | None:
    if (known := channel.signal.hum) and not search:
        found = measured_hum(trace, residuals, known.frequencies)
    else:
        found = measured_hum(trace, residuals, hum.tones(trace.with_present(residuals).values))
    return found if found and found.rms > _LEAST_HUM * channel.noise.sigma else None


def _level_errors(
    residuals: Floats, fit: Floats, channel: ChannelFit, levels_given: bool
) -> Floats:
    """How far each sample's level is misplaced against the others, which is not drift."""
    if not levels_given and channel.signal.drift is None:
        return np.zeros(1)
    states = channel.dwells.per_sample()
    if not levels_given:
        return drift.level_errors(residuals, states, correlation_time(channel.model.taps))
    levelled = channel.signal.values - fit
    means = np.bincount(states, levelled) / np.maximum(np.bincount(states), 1)
    return means[states] - levelled.mean()


def _drift_in(residuals: Floats, model: ChannelModel) -> Floats | None:
    memory = correlation_time(model.taps)
    baseline = drift.smoothed(residuals, float(model.sigmas.max()) * math.sqrt(memory), memory)
    widest = np.diff(model.amplitudes).max(initial=0)
    least = max(_LEAST_DRIFT * model.sigmas.min(), _LEAST_DRIFT_IN_JUMPS * widest)
    return baseline if baseline is not None and least > 0 and np.std(baseline / least) > 1 else None
