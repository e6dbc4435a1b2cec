"""Simulated patches whose gating, rig and disturbances are all drawn together, as a lab's are.

Sizes are in steps. A step is the current through one fully open channel.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fdrseg_core._util.arrays import Floats
from fdrseg_core.data.trace import Trace
from fdrseg_core.filters.kernels import bessel_kernel
from fdrseg_core.simulate.patch import OVERSAMPLING, amplifier_noise, digitized, markov_states
from fdrseg_core.simulate.signals import Simulation

Generator = np.random.Generator


class Scheme(NamedTuple):
    rates: list[list[float]]  # per second, from a state (row) to another
    levels: list[float]  # of each state
    channels: int = 1


@dataclass(frozen=True)
class MixedCase(Simulation):
    """`truth` is the channels' current in pA, before any change of their amplitude."""

    gating: str
    disturbances: tuple[str, ...]


def _two_state(rng: Generator, channels: int = 1) -> Scheme:
    popen, cycles = rng.uniform(0.1, 0.9), _log_uniform(rng, 8, 60) / np.sqrt(channels)
    if channels > 1:  # so that the patch is often seen with every channel closed
        popen = rng.uniform(0.2, 0.5)
    return Scheme([[0, cycles / (1 - popen)], [cycles / popen, 0]], [0, 1], channels)


def _bursting(rng: Generator) -> Scheme:
    starts, reopens, closes = rng.uniform(15, 50), rng.uniform(600, 1500), rng.uniform(100, 300)
    return Scheme([[0, starts, 0], [reopens / 4, 0, reopens], [0, closes, 0]], [0, 0, 1])


def _sub_level(rng: Generator) -> Scheme:
    occupancy = 0.1 + 0.7 * rng.dirichlet([2, 2, 2])
    rates = np.tile(_log_uniform(rng, 50, 150) * occupancy, (3, 1)) * (1 - np.eye(3))
    return Scheme(rates.tolist(), [0, rng.uniform(0.3, 0.7), 1])


GATINGS: dict[str, Callable[[Generator], Scheme]] = {
    "two-state": _two_state,
    "bursting": _bursting,
    "sub-level": _sub_level,
    "several channels": lambda rng: _two_state(rng, int(rng.integers(2, 5))),
}


def _drift(rng: Generator, time: Floats) -> Floats:
    slope, swing = rng.uniform(-1.5, 1.5), rng.uniform(0.1, 0.6)
    phase = 2 * np.pi * (rng.uniform(0.3, 1.5) * time / time[-1] + rng.random())
    return slope * time / time[-1] + swing * (np.sin(phase) - np.sin(phase[0]))


def _hum(rng: Generator, time: Floats) -> Floats:
    phase = 2 * np.pi * (rng.choice([50, 60]) + rng.uniform(-0.1, 0.1)) * time
    tones = [np.sin(order * phase + 2 * np.pi * rng.random()) / order for order in (1, 3)]
    return rng.uniform(0.05, 0.3) * np.sum(tones, axis=0)


def _shift(rng: Generator, time: Floats) -> Floats:
    size = rng.choice([-1, 1]) * rng.uniform(0.25, 1.7)
    return size * (time > rng.uniform(0.2, 0.8) * time[-1])


def _spikes(rng: Generator, time: Floats) -> Floats:
    """Each lasts one sample before the filter, and is about a step high after a usual one."""
    count, impulses = rng.integers(5, 30), np.zeros(len(time) // OVERSAMPLING + 1)
    sizes = rng.choice([-1, 1], count) * rng.uniform(3, 6, count)
    impulses[rng.integers(len(impulses), size=count)] = sizes
    return np.repeat(impulses, OVERSAMPLING)[: len(time)]


_ADDED = {"drift": _drift, "hum": _hum, "shift": _shift, "spikes": _spikes}
DISTURBANCES = (*_ADDED, "run-down", "leak", "sag")
_SHARES = np.array([1 / 3] * 6 + [1 / 6])  # of the recordings that have each


def _sag(rng: Generator, time: Floats) -> Floats:
    """A gain that starts afresh in each of a few clusters, and falls by a fifth within it."""
    edges = time[-1] * np.append(0, np.cumsum(rng.dirichlet(np.full(rng.integers(2, 6), 4.0))))
    cluster = np.searchsorted(edges[1:-1], time)
    progress = (time - edges[cluster]) / np.diff(edges)[cluster]
    return rng.uniform(0.85, 1.2, len(edges))[cluster] * (1 - 0.2 * progress)


def mixed(seed: int, with_voltage: bool = True) -> MixedCase:
    """One recording of 3 to 5 s. The channel's current reverses at 0 mV."""
    rng = np.random.default_rng([seed, len(DISTURBANCES)])
    gating = str(rng.choice(list(GATINGS)))
    scheme = GATINGS[gating](rng)
    drawn = tuple(np.array(DISTURBANCES)[rng.random(len(DISTURBANCES)) < _SHARES].tolist())
    rate, cutoff = float(rng.choice([10e3, 20e3, 25e3, 50e3])), rng.uniform(0.05, 0.2)
    taps = bessel_kernel(cutoff / OVERSAMPLING, int(rng.choice([4, 8])))
    sigma = 1 / rng.uniform(9 if gating == "sub-level" else 5, 20)
    voltage = rng.choice([-1, 1]) * rng.uniform(30, 100)
    step = voltage * rng.uniform(15, 60) / 1000  # pS times mV, in pA

    fine = (round(rng.uniform(3, 5) * rate) - 1) * OVERSAMPLING + len(taps)
    time, rates = np.arange(fine) / (rate * OVERSAMPLING), np.array(scheme.rates)
    paths = (markov_states(rng, fine, rates * time[1]) for _ in range(scheme.channels))
    level = np.sum([np.array(scheme.levels, np.float64)[path] for path in paths], axis=0)

    gain = 1 - ("run-down" in drawn) * rng.uniform(0.15, 0.35) * time / time[-1]
    if "sag" in drawn:
        gain *= _sag(rng, time)
    kind = str(rng.choice(["white", "rising", "pink"]))
    noise = sigma * amplifier_noise(rng, fine, kind, cutoff / OVERSAMPLING, taps)
    noise *= np.sqrt(1 + (rng.uniform(1, 1.5) ** 2 - 1) * level)  # open channels add their own
    added = sum(_ADDED[name](rng, time) for name in drawn if name in _ADDED)
    leak = ("leak" in drawn) * voltage / rng.uniform(10, 50)  # mV over GΩ, in pA

    values = digitized(step * (level * gain + noise + added) + leak, taps)
    known = voltage if with_voltage else None
    trace = Trace(values, rate, "pA", name="Current", filter_cutoff=cutoff * rate, voltage=known)
    truth = step * level[len(taps) - 1 :: OVERSAMPLING]
    return MixedCase(trace, truth, abs(step) * sigma, gating, drawn)


def _log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


class StepCase(NamedTuple):
    traces: list[Trace]
    pulse: tuple[int, int]  # its samples
    levels: Floats  # by sweep and sample of the pulse, in steps
    step: float  # pA, during the pulse
    traits: tuple[str, ...]


def _inactivating(rng: Generator) -> Scheme:
    opens, closes, leaves = _log_uniform(rng, 200, 1500), rng.uniform(50, 200), rng.uniform(20, 80)
    return Scheme([[0, opens, 0], [closes, 0, leaves], [0, 2, 0]], [0, 1, 0])


_STEP_GATINGS = {**GATINGS, "inactivating": _inactivating}
STEP_DISTURBANCES = ("offsets", "drift", "hum", "run-down", "growing leak", "gating at rest")


def steps(seed: int, with_voltage: bool = True) -> StepCase:
    """From 4 to 60 sweeps of one voltage step, with capacitive spikes, a leak and tail currents."""
    rng = np.random.default_rng([seed, 1])
    gating = str(rng.choice(list(_STEP_GATINGS)))
    scheme, count = _STEP_GATINGS[gating](rng), round(_log_uniform(rng, 4, 60))
    drawn = np.array(STEP_DISTURBANCES)[rng.random(len(STEP_DISTURBANCES)) < 1 / 3].tolist()
    rate, cutoff = float(rng.choice([10e3, 20e3])), rng.uniform(0.05, 0.2)
    taps = bessel_kernel(cutoff / OVERSAMPLING, int(rng.choice([4, 8])))
    start = round(rng.uniform(0.01, 0.05) * rate)
    stop = start + round(max(_log_uniform(rng, 0.04, 0.4), 1.5 / count) * rate)
    fine = (stop + round(0.05 * rate) - 1) * OVERSAMPLING + len(taps)
    time = np.arange(fine) / (rate * OVERSAMPLING)
    on, off = (len(taps) - 1 + edge * OVERSAMPLING for edge in (start, stop))

    holding, test = rng.uniform(-120, -80), rng.choice([-1, 1]) * rng.uniform(25, 65)
    voltage = np.repeat([holding, test, holding], np.diff([0, on, off, fine]))
    step = test * rng.uniform(15, 60) / 1000
    sigma = abs(step) / rng.uniform(9 if gating == "sub-level" else 5, 20)
    spike, fast = _log_uniform(rng, 2, 50) * abs(step), _log_uniform(rng, 1e-4, 1e-3)
    ages = np.maximum(time - time[[on, off], None], 0)
    decays = 0.9 * np.exp(-ages / fast) + 0.1 * np.exp(-ages / (10 * fast))
    passive = spike * np.diff(decays[::-1] * (ages[::-1] > 0), axis=0)[0]
    leak, mains = voltage / rng.uniform(10, 50), rng.integers(1 << 30)

    # At rest every state leads back to the first, which the channel may leave now and then.
    pulsed = np.array(scheme.rates) * time[1]
    resting = pulsed * rng.uniform(0.05, 0.5) * (1 if "gating at rest" in drawn else 1e-9)
    resting[1:, 0] += _log_uniform(rng, 100, 2000) * time[1]
    progress = np.linspace(0, 1, count)
    offsets = ("offsets" in drawn) * rng.normal(0, rng.uniform(0.05, 0.3), count)
    offsets += ("drift" in drawn) * _drift(rng, progress)
    gains = 1 - ("run-down" in drawn) * rng.uniform(0.15, 0.35) * progress
    leaks = 1 + ("growing leak" in drawn) * rng.uniform(0.1, 0.3) * progress
    recorded, kind = slice(len(taps) - 1, None, OVERSAMPLING), rng.choice(["white", "rising"])
    traces, levels = [], []
    for offset, gain, leaking in zip(offsets, gains, leaks, strict=True):
        level = np.zeros(fine)
        for _ in range(scheme.channels):
            states = [np.zeros(1, np.int64)]
            for length, rates in [(on, resting), (off - on, pulsed), (fine - off, resting)]:
                states.append(markov_states(rng, length, rates, first=int(states[-1][-1])))
            level += np.array(scheme.levels)[np.concatenate(states[1:])]
        hum = ("hum" in drawn) * _hum(np.random.default_rng(mains), time + rng.random())
        current = step * (level * gain * voltage / test + offset + hum) + passive + leaking * leak
        current += sigma * amplifier_noise(rng, fine, str(kind), cutoff / OVERSAMPLING, taps)
        known = voltage[recorded] if with_voltage else None
        values = digitized(current, taps)
        traces.append(Trace(values, rate, "pA", filter_cutoff=cutoff * rate, voltage=known))
        levels.append(level[recorded][start:stop])
    return StepCase(traces, (start, stop), np.array(levels), step, (gating, *drawn))


class RampCase(NamedTuple):
    traces: list[Trace]
    opened: Floats  # how many channels are open, by sweep and sample
    conductance: float  # pS
    reversal: float  # mV


def ramps(seed: int) -> RampCase:
    """Twenty of 0.3 s, from -80 to 80 mV or back, with a leak. Half the sets rest at both ends."""
    rng, rate, n = np.random.default_rng([seed, 0]), 20e3, 6000
    conductance, reversal = rng.uniform(25, 80), rng.uniform(-20, 20)
    taps, rest = bessel_kernel(0.1 / OVERSAMPLING), rng.choice([0, 0.15])
    fine = (n - 1) * OVERSAMPLING + len(taps)
    progress = np.linspace(-rest, 1 + rest, fine)
    voltage = rng.choice([-1, 1]) * np.where(progress > 1, -80, 160 * progress.clip(0) - 80)
    leak = voltage / rng.uniform(10, 50) + 0.005 * np.gradient(voltage) * rate  # of 0.5 pF
    scheme, sigma = (
        _two_state(rng, int(rng.choice([1, 1, 2]))),
        conductance * rng.uniform(4e-3, 8e-3),
    )
    rates, recorded = (
        np.array(scheme.rates) / (rate * OVERSAMPLING),
        slice(len(taps) - 1, None, OVERSAMPLING),
    )
    traces, opened = [], []
    for _ in range(20):
        level = np.sum(
            [markov_states(rng, fine, 2 * rates) for _ in range(scheme.channels)], axis=0
        )
        noise = sigma * amplifier_noise(rng, fine, "white", 0.1 / OVERSAMPLING, taps)
        current = level * conductance * (voltage - reversal) / 1000 + leak + rng.normal(0, 0.1)
        values = digitized(current + noise, taps)
        traces.append(Trace(values, rate, "pA", filter_cutoff=rate / 10, voltage=voltage[recorded]))
        opened.append(level[recorded])
    return RampCase(traces, np.array(opened), conductance, reversal)
