"""Taking out hum and then drift, before the levels are known.

An idealization starts from this pass, and the model check reports what it finds.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain
from typing import Self

import numpy as np

from fdrseg_core._util.arrays import Floats, Ints
from fdrseg_core.conditioning.acquisition import ONE_PIECE, Acquisition, Locked
from fdrseg_core.conditioning.coarse import coarse_segmentation
from fdrseg_core.conditioning.hum import Hum
from fdrseg_core.conditioning.noise import InitialNoise, initial_noise
from fdrseg_core.conditioning.slow import Shifts, Wander
from fdrseg_core.conditioning.tracking import tracked
from fdrseg_core.data.trace import Trace

# In brackets: the calibration cases that hold each value. See docs/idealization.md.
# Below these, a misfit is mended and noted, but is not worth a warning.
NOTABLE_HUM = 0.25  # its rms, in σ [deep1, deep44]
NOTABLE_DRIFT = 0.4  # its deviation, in σ [×5: drift]
NOTABLE_RATIO = 1.4  # of two σ, or of two memories [dense, silent]
_MOST_TONES, _HUM_ROUNDS = 6, 2  # that the first pass takes [deep78]
FAINTEST_HUM = 0.2  # that it is asked to take: its rms, in σ [none]
_NO_WORSE = 1.03  # the residuals without the hum, over those with it [deep78, hum]


@dataclass(frozen=True)
class Cleaned:
    """The samples that are present, and the parts of them that are no channel's."""

    recorded: Floats
    hum: Hum | None = None
    locked: Locked | None = None
    offsets: Shifts | None = None  # of the sweeps' baselines
    drift: Floats | None = None
    shifts: Shifts | None = None
    wander: Wander | None = None

    @cached_property
    def values(self) -> Floats:
        """With all those parts taken out."""
        waves = (each.wave for each in (self.hum, self.locked) if each)
        steps = (each.curve(len(self.recorded)) for each in (self.offsets, self.shifts) if each)
        values = self.recorded
        for part in chain(waves, steps, [] if self.drift is None else [self.drift]):
            values = values - part if values is self.recorded else np.subtract(values, part, values)
        return self.wander.levelled(values) if self.wander else values

    def unlevelled(self) -> Self:
        """With any drift, shifts and wander left in."""
        return replace(self, drift=None, shifts=None, wander=None)

    def residuals(self, fit: Floats) -> Floats:
        """At the size that they have in the recording."""
        return (self.values - fit) * self.wander.gain if self.wander else self.values - fit

    def as_recorded(self, currents: Floats, rows: Ints) -> Floats:
        """Levelled currents at some rows, with the baseline and the gain put back."""
        if wander := self.wander:
            currents = wander.pivot + (currents - wander.pivot) * wander.gain[rows]
        for steps in filter(None, (self.offsets, self.shifts)):
            currents = currents + steps.at(rows)
        return currents if self.drift is None else currents + self.drift[rows]


def first_pass(
    trace: Trace,
    taps: Floats | None,
    least_hum: float | None,
    may_drift: Callable[[InitialNoise], bool],
    acquisition: Acquisition = ONE_PIECE,
) -> tuple[Cleaned, InitialNoise]:
    """The trace less any hum above `least_hum` σ and any drift, and the noise that is left."""
    signal = Cleaned(trace.present_values)
    initial = initial_noise(signal.values, taps)
    if least_hum is not None and (hum := _first_hum(trace, initial, least_hum, acquisition)):
        signal = replace(signal, hum=hum)
        initial = initial_noise(signal.values, taps)
    if may_drift(initial) and (drift := tracked(initial.coarse)) is not None:
        signal = replace(signal, drift=drift)
        initial = initial_noise(signal.values, taps)
    return signal, initial


def _first_hum(
    trace: Trace, initial: InitialNoise, least: float, acquisition: Acquisition
) -> Hum | None:
    """Tones in what the trace does between its jumps. Gating would hide them, or pass for them."""
    raw, sigma, coarse = trace.present_values, initial.noise.sigma, initial.coarse
    if not sigma:
        return None
    hum_in = partial(acquisition.hum_in, trace)
    between = trace.with_present(raw - coarse.jumps_in(raw))
    if not (hum := hum_in(raw, acquisition.tones(between.values)[:_MOST_TONES])):
        return None
    # The swings of a strong hum pass for jumps, so those are sought again without it.
    coarse = coarse_segmentation(raw - hum.wave, initial.noise.kernel)
    for _ in range(_HUM_ROUNDS):
        hum = hum_in(raw - coarse.jumps_in(raw - hum.wave), hum.frequencies) or hum
    left = [raw - hum.wave - coarse.fitted(), raw - initial.coarse.fitted()]
    without, within = (np.std(each / sigma) for each in left)
    return hum if hum.rms >= least * sigma and without < _NO_WORSE * within else None
