"""Simulated experiments: patches of one kind of channel, at several voltages or concentrations."""

from typing import NamedTuple, Self

import numpy as np

from fdrseg_core._util.arrays import Floats
from fdrseg_core.data.trace import Trace
from fdrseg_core.filters.kernels import bessel_kernel
from fdrseg_core.simulate.patch import OVERSAMPLING, amplifier_noise, digitized, markov_states

Generator = np.random.Generator
HOLDING = -80.0  # mV
_TAPS = bessel_kernel(0.1 / OVERSAMPLING)
_REST = 0.1  # of the pulse's length, before and after it


class Channel(NamedTuple):
    """It has two states. Its open probability follows the voltage, or else the concentration."""

    conductance: float = 40.0  # pS
    reversal: float = 5.0  # mV
    v_half: float = 0.0
    slope_factor: float = 18.0
    p_max: float = 0.9
    ec50: float = 10.0  # µM
    hill: float = 1.5
    relaxation: float = 300.0  # the sum of its two rates, per second

    @classmethod
    def drawn(cls, rng: Generator) -> Self:
        ranges = [
            (25, 80),
            (-15, 15),
            (-20, 10),
            (10, 20),
            (0.7, 0.95),
            (5, 20),
            (1, 2),
            (200, 500),
        ]
        return cls(*(rng.uniform(*each) for each in ranges))

    def current(self, voltage: Floats | float) -> Floats | float:
        return self.conductance * (voltage - self.reversal) / 1000

    def popen(self, voltage: float, concentration: float | None = None) -> float:
        if concentration is None:
            return self.p_max / (1 + np.exp(-(voltage - self.v_half) / self.slope_factor))
        return self.p_max / (1 + (self.ec50 / concentration) ** self.hill)


class Patch(NamedTuple):
    channels: int = 1
    sigma: float = 0.15  # pA
    seal: float = 20.0  # GΩ
    offset: float = 0.0  # pA, the holding current at 0 mV
    spike: float = 0.2  # pA of capacitive current for each mV of a step
    decay: float = 4e-4  # of that, in seconds
    rate: float = 10_000.0

    @classmethod
    def drawn(cls, rng: Generator, channel: Channel) -> Self:
        """An opening at 60 mV from the reversal is 8 to 20 times the noise."""
        sigma = 0.06 * channel.conductance / rng.uniform(8, 20)
        ranges = [(5, 50), (-3, 3), (0.05, 0.5), (1e-4, 1e-3)]
        return cls(int(rng.choice([1, 1, 1, 2])), sigma, *(rng.uniform(*each) for each in ranges))


def clamped(
    rng: Generator,
    channel: Channel,
    patch: Patch,
    epochs: list[tuple[float, float]],
    concentration: float | None = None,
) -> Trace:
    """One sweep. Each of the `epochs` has a voltage and a duration."""
    lengths = [round(duration * patch.rate) * OVERSAMPLING for _, duration in epochs]
    lengths[0] += len(_TAPS) - 1
    voltage = np.repeat([each for each, _ in epochs], lengths)
    opened, step = np.zeros(len(voltage)), 1 / (patch.rate * OVERSAMPLING)
    for _ in range(patch.channels):
        states: list[np.ndarray] = []
        for (each, _), length in zip(epochs, lengths, strict=True):
            popen = channel.popen(each, concentration)
            rates = channel.relaxation * step * np.array([[0, popen], [1 - popen, 0]])
            states.append(
                markov_states(rng, length, rates, int(states[-1][-1]) if states else None)
            )
        opened += np.concatenate(states)
    current = opened * channel.current(voltage) + voltage / patch.seal + patch.offset
    for edge in np.cumsum(lengths[:-1], dtype=np.int64):
        ages = step * np.arange(len(voltage) - edge)
        current[edge:] += (
            patch.spike * (voltage[edge] - voltage[edge - 1]) * np.exp(-ages / patch.decay)
        )
    current += patch.sigma * amplifier_noise(rng, len(current), "white", 0.1 / OVERSAMPLING, _TAPS)
    known = voltage[len(_TAPS) - 1 :: OVERSAMPLING]
    values = digitized(current, _TAPS)
    return Trace(values, patch.rate, "pA", name="Im", filter_cutoff=patch.rate / 10, voltage=known)


def step_family(
    rng: Generator,
    channel: Channel,
    patch: Patch,
    voltages: tuple[float, ...] = (-60, -40, -20, 0, 20, 40, 60, 80),
    repeats: int = 4,
    duration: float = 1.0,
) -> list[Trace]:
    """Steps from the holding potential to each voltage in turn, and all of them again."""
    rest = (HOLDING, _REST * duration)
    return [
        clamped(rng, channel, patch, [rest, (each, duration), rest]) for each in voltages * repeats
    ]


def doses(
    rng: Generator,
    channel: Channel,
    patch: Patch,
    concentrations: tuple[float, ...] = (1, 3, 10, 30, 100, 300),
    duration: float = 5.0,
) -> dict[float, Trace]:
    """A steady recording at -60 mV for each concentration, in µM."""
    return {each: clamped(rng, channel, patch, [(-60, duration)], each) for each in concentrations}
