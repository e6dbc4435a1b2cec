"""What a trace shows of hum, drift and its noise, whichever fit is made to it."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fdrseg_core._runtime.progress import report
from fdrseg_core.conditioning.first_pass import NOTABLE_DRIFT, NOTABLE_HUM, first_pass
from fdrseg_core.conditioning.noise import InitialNoise, Noise
from fdrseg_core.data.trace import Trace
from fdrseg_core.diagnostics.level_noise import level_sigmas
from fdrseg_core.diagnostics.lookalikes import is_regular_steps, is_wandering_steps
from fdrseg_core.diagnostics.values import Flat, flat_samples, repeated_share

# In brackets: the calibration cases that hold each value. See docs/idealization.md.
FEWEST_SAMPLES = 100  # for any check [none]
_FEWEST_FOR_HUM = 2000  # fewer cannot tell a tone from regular steps [none]
_MANY_SEGMENTS = 60  # with more segments than this, levels recur [×5: drift, five]
_SHORTEST_SLOPE = 4  # blocks [none]
_STANDARD_ERRORS = 4  # that the slopes' combined score must exceed [×5: test2]


@dataclass(frozen=True)
class TraceProperties:
    noise: Noise
    is_dense: bool = False
    hum: tuple[str, float] | None = None  # its name and its rms
    drift: float = 0.0  # from lowest to highest
    level_sigmas: tuple[float, float] | None = None  # the least and the greatest, if they differ
    flat: Flat | None = None
    repeated: float = 0.0  # the share of samples that copy the one before


def properties_of(trace: Trace) -> TraceProperties:
    report("Checking the model")
    n = len(values := trace.present_values)
    if n < FEWEST_SAMPLES:
        return TraceProperties(Noise(0.0, None))
    least_hum = NOTABLE_HUM if n > _FEWEST_FOR_HUM else None
    signal, initial = first_pass(trace, None, least_hum, _may_drift)
    if signal.hum and is_regular_steps(values, signal.hum.wave, initial.noise):
        least_hum = None
        signal, initial = first_pass(trace, None, least_hum, _may_drift)
    if signal.drift is not None and is_wandering_steps(
        signal.values + signal.drift, signal.drift, initial.noise
    ):
        signal, initial = first_pass(trace, None, least_hum, lambda _: False)
    hum = (signal.hum.name(trace.sample_rate), signal.hum.rms) if signal.hum else None
    drift = np.zeros(1) if signal.drift is None else signal.drift
    extent = np.ptp(drift) if np.std(drift / (initial.noise.sigma or 1)) > NOTABLE_DRIFT else 0
    sigmas = level_sigmas(signal.values, initial)
    seen = (initial.noise, initial.is_dense, hum, float(extent), sigmas)
    return TraceProperties(*seen, flat_samples(values), repeated_share(values))


def _may_drift(initial: InitialNoise) -> bool:
    """Whether it is worth estimating a drift.

    With many jumps, a drift shows in the levels that recur. With few, the segments must slope.
    """
    coarse = initial.coarse
    if coarse.jump or len(coarse.levels) <= 2 or not coarse.sigma:
        return len(coarse.levels) > _MANY_SEGMENTS and coarse.jump > 0
    scores = []
    for (start, stop), trend in zip(
        pairwise(coarse.edges), np.gradient(coarse.levels), strict=True
    ):
        if stop - start > _SHORTEST_SLOPE:
            places = np.arange(stop - start) - (stop - start - 1) / 2
            slope = places @ coarse.means[start:stop] / np.linalg.norm(places)
            scores.append(np.sign(trend) * slope / coarse.sigma)
    return sum(scores) > _STANDARD_ERRORS * math.sqrt(len(scores))
