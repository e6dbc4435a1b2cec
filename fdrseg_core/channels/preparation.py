"""The part of an idealization that does not depend on β."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fdrseg_core._util.arrays import Floats
from fdrseg_core.channels.learning import ChannelFit, Learner
from fdrseg_core.channels.ranking import Ranking, refined
from fdrseg_core.channels.reversal import OneWay, one_way_steps
from fdrseg_core.channels.search.candidates import Explanation, explained
from fdrseg_core.conditioning import hum
from fdrseg_core.conditioning.acquisition import ONE_PIECE, Acquisition
from fdrseg_core.conditioning.artefacts import artefacts
from fdrseg_core.conditioning.noise import estimate_noise
from fdrseg_core.conditioning.selection import (
    CleaningSettings,
    excluding,
    lowpass_kernel,
    lowpassed,
)
from fdrseg_core.conditioning.trend import trend_under_steps
from fdrseg_core.data.parameters import Span
from fdrseg_core.data.trace import Trace
from fdrseg_core.filters.response import remaining_after

_VISITS = 10  # to each level, on average, for the levels to tell where the baseline is


@dataclass(frozen=True)
class Preparation:
    unmasked: Trace  # as it came, with its artefacts
    trace: Trace  # conditioned
    explanation: Explanation
    ranking: Ranking
    kernel_given: bool
    levels_given: bool
    artefacts: list[Span]
    lowpass: float | None
    delay: float

    @property
    def channel(self) -> ChannelFit:
        return self.explanation.best

    @cached_property
    def one_way(self) -> OneWay | None:
        return one_way_steps(self.channel)


def prepare(
    unmasked: Trace,
    taps: Floats | None,
    levels: Floats | None,
    cleaning: CleaningSettings,
    acquisition: Acquisition = ONE_PIECE,
) -> Preparation:
    """`taps` and `levels` are held fixed if given."""
    masked = artefacts(unmasked) if levels is None else []
    learner = learner_of(excluding(unmasked, masked), taps, levels, cleaning)
    explanation = explained(replace(learner, acquisition=acquisition))
    if (recorded := acquisition.recorded()) is not None:
        recorded = recorded[~np.isnan(learner.trace.values)]
    channel, ranking = refined(explanation.best, levels is None, recorded)
    # An analogue filter's taps are its response half a sample after each step.
    delay = 0.5 if len(remaining_after(channel.model.taps)) > 1 else 0.0
    if cleaning.lowpass is not None:
        delay -= len(lowpass_kernel(unmasked, cleaning.lowpass)) // 2
    return Preparation(
        unmasked,
        learner.trace.with_present(channel.signal.values),
        replace(explanation, best=channel),
        ranking,
        taps is not None,
        levels is not None,
        masked,
        cleaning.lowpass,
        delay,
    )


def without_hum_and_drift(trace: Trace, cleaning: CleaningSettings) -> Trace:
    """For the other methods. To them any level is real: nothing is masked, and no shift removed."""
    masked = artefacts(trace)
    learner = learner_of(excluding(trace, masked), None, None, cleaning)
    channel = learner.settled(learner.start())
    signal, known = channel.signal, ~np.isnan(learner.trace.values)
    whole = lowpassed(trace, cleaning.lowpass) if masked else learner.trace
    if signal.hum:  # the tones go on through the masked ranges
        wave = learner.trace.with_present(signal.hum.wave).values
        if masked:
            wave = np.where(known, wave, hum.measure(wave, signal.hum.frequencies).wave)
        whole = replace(whole, values=whole.values - wave)
    if not cleaning.remove_drift:
        return whole
    rows, drift = np.flatnonzero(~np.isnan(whole.values)), None
    levels_recur = len(channel.dwells.times) >= _VISITS * len(channel.model.amplitudes)
    if levels_recur and signal.drift is not None:
        drift = np.interp(rows, np.flatnonzero(known), signal.drift)
    drift = trend_under_steps(whole, channel.noise.kernel, rival=drift)
    return whole if drift is None else whole.with_present(whole.present_values - drift)


def learner_of(
    trace: Trace, taps: Floats | None, levels: Floats | None, cleaning: CleaningSettings
) -> Learner:
    if cleaning.lowpass is not None:
        own = estimate_noise(trace).kernel if taps is None else taps
        taps = np.convolve(own, lowpass_kernel(trace, cleaning.lowpass))
        trace = lowpassed(trace, cleaning.lowpass)
    return Learner(trace, taps, levels, cleaning)
