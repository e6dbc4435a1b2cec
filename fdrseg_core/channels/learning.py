"""Learning a trace's hum, drift, noise and levels together, each from what the others leave."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fdrseg_core.arrays import Floats
from fdrseg_core.channels.dwells import Dwells
from fdrseg_core.channels.levels import find_levels
from fdrseg_core.channels.model import ChannelModel
from fdrseg_core.channels.revision import revised
from fdrseg_core.noise import drift, hum
from fdrseg_core.noise.estimation import Noise, Survey, correlation_time, from_residuals, survey
from fdrseg_core.noise.hum import Hum
from fdrseg_core.noise.sketch import sketch
from fdrseg_core.progress import report
from fdrseg_core.trace import Trace

_MOST_ROUNDS = 10
_LONG = 500_000
_LEAST_HUM, _LEAST_DRIFT = 0.1, 0.2  # in σ; less is not worth touching the trace for


@dataclass(frozen=True)
class Learned:
    """All arrays are over the samples that are present."""

    values: Floats  # less the hum and the drift
    hum: Hum | None
    drift: Floats | None
    noise: Noise  # as measured, whichever kernel was used
    model: ChannelModel
    dwells: Dwells
    slowest: float


def learn(
    trace: Trace, taps: Floats | None, levels: Floats | None, remove_hum: bool, remove_drift: bool
) -> Learned:
    """`taps` and `levels` are held fixed if given."""
    raw = trace.present_values
    first = survey(raw, taps)
    mains = first_hum(trace, first) if remove_hum else None
    if mains:
        first = survey(_less(raw, mains, None), taps)
    baseline = drift.tracked(first.sketch) if remove_drift else None
    values = _less(raw, mains, baseline)
    if baseline is not None:
        first = survey(values, taps)

    noise, rough = first.noise, first.sketch
    amplitudes = find_levels(values, rough) if levels is None else levels
    model = ChannelModel.first(
        amplitudes,
        noise.sigma,
        noise.kernel if taps is None else taps,
        rough.n / len(rough.levels),
        rough.jump or float(np.diff(amplitudes).max(initial=0)),
    )
    learned = Learned(values, mains, baseline, noise, model, model.decoded(values), first.slowest)
    tried: set[bytes] = set()
    for turn in range(_MOST_ROUNDS):
        report("Learning the levels and the noise")
        before, fit = learned, learned.model.rendered(learned.dwells)
        # Gating can hide a tone from the first search, but hardly in a long trace.
        if remove_hum and (learned.hum or (turn == 0 and len(raw) < _LONG)):
            mains = _hum_in(trace, _less(raw, None, baseline) - fit, learned, search=turn < 2)
        if remove_drift:
            drifting, misplaced = _less(raw, mains, None) - fit, np.zeros(1)
            if levels is not None:
                misplaced = _level_errors(values - fit, learned.dwells)
            elif baseline is not None:
                memory = correlation_time(learned.model.taps)
                misplaced = drift.level_errors(drifting, learned.dwells.per_sample(), memory)
            baseline = _drift_in(drifting - misplaced, learned.model)
        values = _less(raw, mains, baseline)
        model, noise = _relearned(learned, values - fit, taps is None, levels is None, tried)
        learned = Learned(
            values, mains, baseline, noise, model, model.decoded(values), first.slowest
        )
        if _has_settled(before, learned):
            break
    return replace(learned, dwells=model.timed(values, learned.dwells))


def _relearned(
    learned: Learned, residuals: Floats, free_kernel: bool, free_levels: bool, tried: set[bytes]
) -> tuple[ChannelModel, Noise]:
    dwells = learned.dwells
    states, settled = dwells.per_sample(), dwells.settled(learned.model.taps)
    model = learned.model.updated(dwells, residuals, states, settled, free_levels)
    quietest = int(np.argmax(model.sigmas == model.main_sigmas(dwells).min()))
    shift = model.amplitudes[quietest] - learned.model.amplitudes[quietest]
    noise = (
        from_residuals(residuals - shift, settled & (states == quietest), learned.slowest)
        or learned.noise
    )
    if free_kernel:
        model = replace(model, taps=noise.kernel)
    if free_levels and (other := revised(model, dwells, residuals, states)):
        # A level that was added and then dropped is not tried again.
        mark = np.round(other.amplitudes / (other.jump or 1) * 3).tobytes()
        if len(other.amplitudes) < len(model.amplitudes) or mark not in tried:
            model = other
        tried.add(mark)
    return model, noise


def _has_settled(before: Learned, after: Learned) -> bool:
    memories = [correlation_time(each.model.taps) for each in (before, after)]
    counts = [len(each.dwells.times) for each in (before, after)]
    return (
        len(before.model.amplitudes) == len(after.model.amplitudes)
        and max(memories) < 1.15 * min(memories)
        and max(counts) <= 1.03 * min(counts)
    )


def _hum_in(trace: Trace, residuals: Floats, learned: Learned, search: bool) -> Hum | None:
    frequencies = (
        learned.hum.frequencies
        if learned.hum and not search
        else hum.tones(trace.with_present(residuals).values)
    )
    found = measured_hum(trace, residuals, frequencies)
    return found if found and found.rms > _LEAST_HUM * learned.noise.sigma else None


def first_hum(trace: Trace, first: Survey) -> Hum | None:
    """Tones in the trace, if it is closer to a step function without them; regular gating is not.

    They are measured in the trace itself, because the sketch swallows part of them.
    """
    raw, scale = trace.present_values, first.noise.sigma
    found = measured_hum(trace, raw, hum.tones(trace.values)[:6]) if scale else None
    if found is None or found.rms < 2 * _LEAST_HUM * scale:
        return None
    cleaned = raw - found.wave
    left = cleaned - sketch(cleaned, first.noise.kernel).fitted()
    return (
        found
        if np.std(left / scale) < 1.03 * np.std((raw - first.sketch.fitted()) / scale)
        else None
    )


def measured_hum(trace: Trace, residuals: Floats, frequencies: Floats) -> Hum | None:
    if not len(frequencies):
        return None
    found = hum.measure(trace.with_present(residuals).values, frequencies)
    return found if trace.present is None else replace(found, wave=found.wave[trace.present])


def _less(raw: Floats, mains: Hum | None, baseline: Floats | None) -> Floats:
    values = raw if mains is None else raw - mains.wave
    return values if baseline is None else values - baseline


def _level_errors(residuals: Floats, dwells: Dwells) -> Floats:
    """How far each sample's level is misplaced against the others, which is not drift."""
    states = dwells.per_sample()
    means = np.bincount(states, residuals) / np.maximum(np.bincount(states), 1)
    return means[states] - residuals.mean()


def _drift_in(residuals: Floats, model: ChannelModel) -> Floats | None:
    sigma, memory = float(model.sigmas.min()), correlation_time(model.taps)
    baseline = drift.smoothed(residuals, float(model.sigmas.max()) * math.sqrt(memory), memory)
    least = max(_LEAST_DRIFT * sigma, 0.04 * np.diff(model.amplitudes).max(initial=0))
    return baseline if baseline is not None and least > 0 and np.std(baseline / least) > 1 else None
