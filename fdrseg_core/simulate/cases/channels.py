"""Simulated recordings of the kinds on which an idealization's error rate or levels go wrong."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fdrseg_core._util.arrays import Floats
from fdrseg_core.data.trace import Trace
from fdrseg_core.filters.kernels import bessel_kernel
from fdrseg_core.simulate.signals import Simulation, channel, markov

_SAMPLE_RATE = 10_000.0  # the default of `markov` and `channel`
BURSTS = [[0, 20, 0], [1500, 0, 6000], [0, 500, 0]]


def two_state(opening: float, closing: float, snr: float, seed: int, **options: Any) -> Simulation:
    """A channel of 1 pA with these rates per second. The options are those of `markov`."""
    return markov([[0, opening], [closing, 0]], [0, 1], 1 / snr, seed, **{"duration": 2, **options})


def disturbed(case: Simulation, extra: np.ndarray, **changes: Any) -> Simulation:
    """Add `extra` to the samples but not to the truth. `changes` replace fields of the trace."""
    trace = replace(case.trace, values=case.trace.values + extra, **changes)
    return Simulation(trace, case.truth, case.sigma)


def through_filter(current: np.ndarray) -> Floats:
    taps = bessel_kernel(0.1)
    return np.convolve(np.pad(current, (len(taps) - 1, 0), "edge"), taps, "valid")


def spikes(seed: int) -> Simulation:
    """A channel with thirty spikes of either sign, each about as large as an opening."""
    case, rng = two_state(20, 50, 8, seed), np.random.default_rng(seed)
    impulses = np.zeros(len(case.trace))
    impulses[rng.integers(len(impulses), size=30)] = rng.choice([-1, 1], 30) * rng.uniform(3, 6, 30)
    return disturbed(case, through_filter(impulses))


def sub_level(seed: int, height: float = 0.7, speed: float = 1) -> Simulation:
    """A channel that spends 5% of its time at a sub-level, 3.5 σ from the nearest level."""
    rates = speed * np.array([[0, 4, 26], [100, 0, 100], [40, 18, 0]])
    return markov(rates, [0, height, 1], min(height, 1 - height) / 3.5, seed, duration=3)


def baseline_shift(seed: int, size: float = 0.4, at: float = 0.5) -> Simulation:
    return shifted(two_state(25, 50, 8, seed, duration=3), size, at)


def shifted(case: Simulation, size: float, at: float) -> Simulation:
    """Move the baseline by `size` openings, from the fraction `at` of the duration onwards."""
    return disturbed(case, through_filter(size * (np.linspace(0, 1, len(case.trace)) > at)))


def changing_amplitude(seed: int, runs_down: bool = False, loss: float = 0.5) -> Simulation:
    """The unitary current wanders by a quarter, or runs down steadily by the fraction `loss`."""
    case = two_state(70, 30, 10, seed, duration=3)
    time = np.linspace(0, 1, len(case.trace))
    phase = np.random.default_rng(seed).uniform(0, 2 * np.pi)
    change = -loss * time if runs_down else 0.25 * np.sin(10 * time + phase)
    return disturbed(case, through_filter(change * case.truth))


def offset_baseline(seed: int, baseline: float = -1.0) -> Simulation:
    """With the open level at zero, only the noise and the dwells tell which is closed."""
    return disturbed(two_state(15, 85, 10, seed, open_noise=1.5), np.array(baseline))


def with_stated_cutoff(seed: int, cutoff: float | None, **options: Any) -> Simulation:
    """The filter is at 1 kHz, whatever `cutoff` the header names."""
    return disturbed(two_state(30, 60, 8, seed, **options), np.array(0), filter_cutoff=cutoff)


def whole_cell(seed: int) -> Simulation:
    """A current that activates and inactivates."""
    case = two_state(1e-9, 1, 50, seed, duration=0.5)
    time = np.maximum(np.linspace(-0.1, 0.9, len(case.trace)), 0)
    return disturbed(case, (1 - np.exp(-time / 0.03)) ** 2 * np.exp(-time / 0.4))


def synaptic(
    seed: int, rate: float = 5, decay: float = 0.005, size: float = 10, scatter: float = 0.4
) -> Trace:
    """Miniature currents, which rise in 0.4 ms and decay. `size` is their usual peak, in σ."""
    noise, rng = two_state(1e-9, 1, 1, seed, duration=5).trace, np.random.default_rng(seed)
    time, peaks = np.arange(len(noise)) / _SAMPLE_RATE, np.zeros(len(noise))
    count = rng.poisson(rate * time[-1])
    peaks[rng.integers(len(peaks), size=count)] = size * rng.lognormal(0, scatter, count)
    shape = (np.exp(-time / decay) - np.exp(-time / 0.0004))[time < 8 * decay]
    currents = np.convolve(peaks, shape / shape.max())[: len(noise)]
    return replace(noise, values=noise.values - through_filter(currents))


def one_way_cycle(seed: int, snr: float = 5) -> Simulation:
    """A channel that opens fully, and always closes through a sub-level."""
    return markov([[0, 20, 0], [0, 0, 200], [100, 0, 0]], [0, 1, 0.5], 1 / snr, seed, duration=3)


def drifting_channels(seed: int) -> tuple[Trace, Floats]:
    """Five channels at SNR 6 and their truth. The baseline wanders by two unitary currents."""
    case = channel(1 / 6, seed, opening_rate=20, closing_rate=30, channels=5, duration=10)
    baseline = np.sin(np.linspace(0, 3 * np.pi, len(case.trace)))
    return Trace(case.trace.values + baseline - baseline.mean(), _SAMPLE_RATE), case.truth


UNDISTURBED: dict[str, Callable[[int], Simulation]] = {
    "Two-state, 200/s, SNR 8": partial(channel, 1 / 8, opening_rate=200),
    "Two-state, 200/s, SNR 3": partial(channel, 1 / 3, opening_rate=200),
    "10/s, SNR 20, open noise 3 ×": partial(channel, 1 / 20, opening_rate=10, open_noise=3),
}
SYNAPTIC: dict[str, Callable[[int], Trace]] = {
    "5/s, decaying in 5 ms": synaptic,
    "5/s, decaying in 20 ms": partial(synaptic, decay=0.02),
    "40/s, overlapping": partial(synaptic, rate=40, decay=0.01),
    "5/s, of only 5 σ": partial(synaptic, size=5),
}
ERROR_RATE: dict[str, Callable[[int], Simulation]] = {
    "200/s, SNR 3": partial(two_state, 200, 200, 3),
    "Bursts, SNR 4": lambda seed: markov(
        BURSTS, [0, 0, 1], 1 / 4, seed, duration=2, sample_rate=50_000, cutoff=5000
    ),
    "t₃ noise, SNR 5": partial(two_state, 40, 80, 5, noise="heavy"),
    "Spikes": spikes,
    "A handful of openings": partial(two_state, 1.5, 100, 8),
}
LEVELS: dict[str, Callable[[int], Simulation]] = {
    "A sub-level at 70%": sub_level,
    "A sub-level at 30%": partial(sub_level, height=0.3),
    "A briefer sub-level at 80%": partial(sub_level, height=0.8, speed=2),
    "A shift of 0.4 openings": baseline_shift,
    "A late shift of -1.5 openings": partial(baseline_shift, size=-1.5, at=0.8),
    "A wandering amplitude": changing_amplitude,
    "Run-down to a half": partial(changing_amplitude, runs_down=True),
    "Run-down and a shift": lambda seed: shifted(
        changing_amplitude(seed, runs_down=True), 0.5, 0.6
    ),
    "Fast gating": partial(two_state, 1500, 1500, 7, duration=1, sample_rate=20_000, cutoff=2000),
    "Five fast channels": partial(two_state, 200, 200, 8, channels=5),
    "Three channels at SNR 3.5": partial(two_state, 100, 200, 3.5, channels=3),
    "The open level at zero": offset_baseline,
    "An offset baseline": partial(offset_baseline, baseline=-3.3),
    "Rising noise, no header": partial(with_stated_cutoff, cutoff=None, noise="rising"),
    "Rising noise, a right header": partial(with_stated_cutoff, cutoff=1000, noise="rising"),
    "A wrong header": partial(with_stated_cutoff, cutoff=3000),
}
