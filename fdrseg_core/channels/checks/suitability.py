"""Reasons why no Popen should be read from a trace at all."""

import numpy as np

from fdrseg_core._util.arrays import Floats, deviation, subsample
from fdrseg_core._util.wording import PICOAMPERES, amounts
from fdrseg_core.channels.learning import ChannelFit
from fdrseg_core.channels.preparation import Preparation
from fdrseg_core.channels.ranking import DOUBTFUL
from fdrseg_core.data.findings import Finding
from fdrseg_core.data.trace import Trace

# In brackets: the calibration cases that hold each value. See docs/idealization.md.
_OFF_IN_SIGMAS, _OFF_IN_GAPS = 3, 0.25  # from a typical sample to a given level [none]
_WRONG_UNIT = 100  # the gap between given levels, over the trace's range [none]
_BLOCK = 50  # strides, within which the noise is measured [none]
_FEWEST_BLOCKS, _FEWEST_SAMPLES = 10, 500  # [none]
# Times that noise: what a fit leaves, if the trace is more than steps.
_NOT_NOISE = 3  # [×5: cell, dense]
_NEGLIGIBLE = 0.15  # of the trace's deviation [none]
_WHOLE_CELL = 60  # pA, which is more than nearly any channel carries [none]
FEWEST_STEPS = 20  # for such a current to be believed of a pore
_STAIRCASE, _VISITS = 5, 2  # so many levels, with fewer visits to each, only follow a curve [ampa]

NOT_A_CHANNEL = Finding.of(
    "not-a-channel",
    "This does not look like a single-channel recording, so no Popen is given. The current does"
    " not keep to steady levels, but varies as a whole cell's or a voltage step's does. Exclude"
    " any transients, or type the levels, to analyse it all the same.",
)
_NO_LEVELS = Finding.of(
    "no-levels",
    "No levels could be told apart, so no Popen is given. The trace varies more slowly than"
    " filtered noise does, and may hold faint or very fast gating, or many channels. Try a"
    " low-pass, or type the levels.",
)
_SYNAPTIC = Finding.of(
    "synaptic-currents",
    "This does not look like a single-channel recording, so no Popen is given. The current comes"
    " in sharp steps and then decays, as synaptic currents do. Type the levels to analyse it all"
    " the same.",
)


def is_whole_cell(currents: Floats, unit: str) -> bool:
    """Whether they span more than single channels do."""
    span = np.ptp(np.quantile(subsample(currents), [0.01, 0.99]))
    return bool(span * PICOAMPERES.get(unit, 0) > _WHOLE_CELL)


def why_no_popen(preparation: Preparation, transitions: int, whole: Trace) -> Finding | None:
    """`transitions` are those that were found. `whole` is the trace at all its voltages."""
    is_hidden = not (transitions or preparation.explanation.is_resolved)
    return _misfit(preparation, whole) or (_NO_LEVELS if is_hidden else None)


def _misfit(preparation: Preparation, whole: Trace) -> Finding | None:
    channel, unit = preparation.channel, preparation.trace.unit
    if preparation.levels_given:
        return _level_misfit(channel, unit)
    if preparation.one_way and preparation.one_way.is_gradual:
        return _SYNAPTIC
    raw, signal = preparation.unmasked.present_values, channel.signal
    is_large = any(
        is_whole_cell(each, unit) for each in (whole.present_values, channel.model.amplitudes)
    )
    steps = np.count_nonzero(preparation.ranking.transition_q <= DOUBTFUL)
    if is_large and (steps < FEWEST_STEPS or not preparation.explanation.is_resolved):
        return NOT_A_CHANNEL
    if (levels := len(channel.model.amplitudes)) >= _STAIRCASE and steps < _VISITS * levels:
        return NOT_A_CHANNEL
    if channel.dwells.n < _FEWEST_SAMPLES:
        return None
    scale, residuals = float(np.ptp(raw)) or 1.0, channel.residuals()
    residuals /= scale
    noise = _NOT_NOISE * _local_noise(residuals, channel)
    if deviation(residuals, 1) > max(noise, _NEGLIGIBLE * deviation(signal.values, scale)):
        return NOT_A_CHANNEL
    # Levelling can make steps of almost anything. So where there is cause, it counts as misfit.
    if preparation.explanation.is_smooth or is_large:
        drift = 0 if signal.drift is None else signal.drift
        shifts = signal.shifts.curve(len(residuals)) if signal.shifts else 0
        if np.std(residuals + (drift + shifts) / scale) > noise:
            return NOT_A_CHANNEL
    return None


def _local_noise(residuals: Floats, channel: ChannelFit) -> float:
    """Their deviation, if each level were everywhere as calm as in its typical short stretch."""
    count = max(len(residuals) // (_BLOCK * channel.model.stride), _FEWEST_BLOCKS)
    length = len(residuals) // count
    variances = residuals[: count * length].reshape(count, length).var(axis=1)
    levels = channel.states[length // 2 :: length][:count]
    groups = [variances[levels == level] for level in np.unique(levels)]
    return float(np.sqrt(sum(len(each) * np.median(each) for each in groups) / count))


def _level_misfit(channel: ChannelFit, unit: str) -> Finding | None:
    values, levels = subsample(channel.signal.values), channel.model.amplitudes
    low, high = np.quantile(values, [0.02, 0.98])
    off = np.median(np.abs(values[:, None] - levels).min(axis=1))
    gap = np.diff(levels).min(initial=np.inf)
    allowed = max(_OFF_IN_SIGMAS * channel.noise.sigma, min(_OFF_IN_GAPS * gap, high - low))
    if off > allowed or _WRONG_UNIT * (high - low) < gap < np.inf:
        span = amounts([low, high], unit, " to ")
        return Finding.of(
            "levels-misfit", f"The given levels do not fit the trace, which lies from {span}."
        )
    return None
