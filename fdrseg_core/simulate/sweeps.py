"""Simulated sweeps of a channel that rests until a stimulus sets it gating."""

from typing import Any

import numpy as np

from fdrseg_core._util.arrays import Floats
from fdrseg_core.filters.kernels import bessel_kernel
from fdrseg_core.simulate.patch import (
    OVERSAMPLING,
    amplifier_noise,
    as_rates,
    digitized,
    markov_states,
)

_FAST, _SLOW, _SLOW_SHARE = 0.0004, 0.006, 0.1  # the capacitive current's decays, in seconds


def pulsed(
    rates: Any,
    currents: Any,
    sigma: float,
    seed: int,
    *,
    sweeps: int = 40,
    duration: float = 0.2,
    pulse: tuple[float, float] = (0.02, 0.17),
    spike: float = 0.0,
    leak: float = 0.0,
    tail: float = 0.001,
    sample_rate: float = 10_000.0,
) -> tuple[Floats, Floats]:
    """The recorded current and the channel's own, with a row for each sweep.

    The scheme starts from state 0 at the pulse, which adds a capacitive `spike` at each end and a
    `leak` between them. An opening outlasts the pulse by `tail` seconds on average. The filter is
    at a tenth of the sample rate.
    """
    rng, fine_rate = np.random.default_rng(seed), sample_rate * OVERSAMPLING
    taps, n = bessel_kernel(0.1 / OVERSAMPLING), round(duration * sample_rate)
    steps = np.arange((n - 1) * OVERSAMPLING + len(taps))
    start, stop = (len(taps) - 1 + round(time * fine_rate) for time in pulse)
    passive = np.zeros(len(steps))
    for edge, sign in ((start, 1), (stop, -1)):
        ages = (steps[edge:] - edge) / fine_rate
        decay = (1 - _SLOW_SHARE) * np.exp(-ages / _FAST) + _SLOW_SHARE * np.exp(-ages / _SLOW)
        passive[edge:] += sign * (leak + spike * decay)

    recorded, own = np.empty((2, sweeps, n))
    for sweep in range(sweeps):
        current = np.zeros(len(steps))
        states = markov_states(rng, len(steps[start:stop]), as_rates(rates) / fine_rate, first=0)
        current[start:stop] = np.asarray(currents)[states]
        current[stop : stop + round(rng.exponential(tail) * fine_rate)] = current[:stop][-1]
        unit_noise = amplifier_noise(rng, len(steps), "white", 0.1 / OVERSAMPLING, taps)
        recorded[sweep] = digitized(current + passive + sigma * unit_noise, taps)
        own[sweep] = current[len(taps) - 1 :: OVERSAMPLING]
    return recorded, own
