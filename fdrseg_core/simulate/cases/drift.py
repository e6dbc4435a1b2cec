"""Simulated steps on a drifting baseline."""

from collections.abc import Callable

import numpy as np

from fdrseg_core._util.arrays import Floats, Ints
from fdrseg_core.filters.kernels import bessel_kernel

Drift = Callable[[Floats], Floats]  # the baseline in σ, as a function of time from 0 to 1

CUTOFF = 0.1  # of the filter, as a fraction of the sample rate
DRIFTS: dict[str, Drift] = {
    "A line of 3 σ": lambda t: 3 * t,
    "A wave of ±3 σ": lambda t: 3 * np.sin(9 * t),
    "A decay of 15 σ": lambda t: 15 * np.exp(-10 * t),
    "Half a parabola of 100 σ": lambda t: 100 * t**2,
    "A parabola of 100 σ": lambda t: 100 * (2 * t - 1) ** 2,
}


def drifting_steps(drift: Drift, n: int, is_filtered: bool, seed: int) -> tuple[Floats, Ints]:
    """The samples and the change-points of four jumps of 5 to 8 σ on a drift."""
    jumps = (np.array([0.2, 0.44, 0.7, 0.84]) * n).astype(np.int64)
    taps = bessel_kernel(CUTOFF) if is_filtered else np.ones(1)
    lead = len(taps) - 1
    steps = np.repeat([0, 5, 11, 6, 14], np.diff([-lead, *jumps, n]))
    noise = np.random.default_rng(seed).normal(size=n + lead) / np.linalg.norm(taps)
    return np.convolve(steps + noise, taps, "valid") + drift(np.linspace(0, 1, n)), jumps
