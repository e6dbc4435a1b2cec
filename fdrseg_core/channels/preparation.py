"""The part of an idealization that does not depend on β."""

from dataclasses import dataclass, replace

import numpy as np

from fdrseg_core.arrays import Floats
from fdrseg_core.channels.learning import ChannelFit, learn
from fdrseg_core.conditioning import hum
from fdrseg_core.conditioning.artefacts import artefacts
from fdrseg_core.conditioning.noise import estimate_noise
from fdrseg_core.conditioning.selection import (
    CleaningSettings,
    excluding,
    lowpass_kernel,
    lowpassed,
)
from fdrseg_core.filters.response import remaining_after
from fdrseg_core.parameters import Span
from fdrseg_core.trace import Trace


@dataclass(frozen=True)
class Preparation:
    unmasked: Trace  # as it came, with its artefacts
    trace: Trace  # conditioned
    channel: ChannelFit
    kernel_given: bool
    levels_given: bool
    artefacts: list[Span]
    lowpass: float | None
    delay: float

    def with_artefacts(self) -> Trace:
        """The conditioned trace with nothing masked: outside an idealization, any level is real."""
        if not self.artefacts:
            return self.trace
        whole, signal = lowpassed(self.unmasked, self.lowpass), self.channel.signal
        known = ~np.isnan(self.trace.values)
        removed = np.zeros(len(whole))
        if signal.hum:  # the tones go on through the masked ranges
            wave = self.trace.with_present(signal.hum.wave).values
            removed += np.where(known, wave, hum.measure(wave, signal.hum.frequencies).wave)
        if signal.drift is not None:
            removed += np.interp(np.arange(len(whole)), np.flatnonzero(known), signal.drift)
        return replace(whole, values=whole.values - removed)


def prepare(
    unmasked: Trace, taps: Floats | None, levels: Floats | None, cleaning: CleaningSettings
) -> Preparation:
    """`taps` and `levels` are held fixed if given."""
    masked = artefacts(unmasked) if levels is None else []
    trace = excluding(unmasked, masked)
    given = (taps is not None, levels is not None)
    lead = 0
    if cleaning.lowpass is not None:
        extra = lowpass_kernel(trace, cleaning.lowpass)
        taps = np.convolve(estimate_noise(trace).kernel if taps is None else taps, extra)
        trace = lowpassed(trace, cleaning.lowpass)
        lead = len(extra) // 2
    channel = learn(trace, taps, levels, cleaning)
    # An analogue filter's taps are its response half a sample after each step.
    delay = 0.5 if len(remaining_after(channel.model.taps)) > 1 else 0.0
    trace = trace.with_present(channel.signal.values)
    return Preparation(unmasked, trace, channel, *given, masked, cleaning.lowpass, delay - lead)
