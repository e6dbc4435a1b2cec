"""What the differences between samples say of the noise, before any jump has been placed."""

import math
from typing import NamedTuple

import numpy as np

from fdrseg_core.arrays import Floats
from fdrseg_core.noise.sigma import robust_spread, spread_by_iqr

HALF_CORRELATION = 0.17  # a Bessel filter's cutoff, times the lag at which it has correlation 1/2
_MOST_SAMPLES = 200_000
_LEAST_JUMP = 2.6  # in deviations of a difference; a smaller one cannot be told from the noise


class Core(NamedTuple):
    sigma: float
    jump: float  # the size of the jumps, if they are dense enough to inflate the IQR; else 0


def core_of(values: Floats, lag: int) -> Core:
    """σ from the central peak of the differences, which even dense jumps hardly widen.

    The sizes of the differences are fitted as a mixture: noise alone, noise on one or two jumps of
    a common size, and a few outliers.
    """
    stride = len(values) // _MOST_SAMPLES + 1
    differences = values[lag::stride] - values[:-lag:stride]
    spread = robust_spread(differences, spread_by_iqr) if differences.any() else 0.0
    if spread == 0 or len(differences) < 200 or np.mean(differences == 0) > 0.05:
        return Core(spread / math.sqrt(2), 0.0)
    scaled = np.abs(differences - np.median(differences)) / spread
    counts, edges = np.histogram(scaled, 320, (0, 16))
    sizes, multiples = (edges[1:] + edges[:-1]) / 2, np.arange(-2, 3)[:, None]
    scale, jump = 0.6, max(float(np.quantile(scaled[scaled < 16], 0.93)), 2.0)
    shares = np.array([0.01, 0.1, 0.77, 0.1, 0.01, 0.01])
    for _ in range(60):
        deviations = sizes - multiples * jump
        normal = np.exp(-0.5 * (deviations / scale) ** 2) / (scale * math.sqrt(2 * math.pi))
        weights = shares[:, None] * np.vstack([normal, np.full(len(sizes), 1 / 32)]) + 1e-300
        weights *= counts / weights.sum(axis=0)
        totals = weights.sum(axis=1) / counts.sum()
        shares = np.append((totals[:5] + totals[4::-1]) / 2, totals[5])
        scale = math.sqrt(np.sum(weights[:5] * deviations**2) / weights[:5].sum())
        jump = max(
            np.sum(weights[:5] * multiples * sizes) / np.sum(weights[:5] * multiples**2),
            _LEAST_JUMP * scale,
        )
    dense = scale < 0.87 - 3 * math.sqrt(lag / len(values)) and jump > 1.02 * _LEAST_JUMP * scale
    return Core(spread * scale / math.sqrt(2), spread * jump * dense)


def slowest_cutoff(values: Floats) -> float:
    """A bound on the filter's cutoff, as a fraction of the rate, that no gating can mislead.

    Successive changes are positively correlated only as long as a filter is rising. Unfiltered
    jumps, wander and white noise all leave them uncorrelated, or opposed.
    """
    changes = np.diff(values[:_MOST_SAMPLES])
    changes = changes / (np.abs(changes).max() or 1)
    size = 1 << (2 * len(changes)).bit_length()
    covariance = np.fft.irfft(np.abs(np.fft.rfft(changes - changes.mean(), size)) ** 2)
    rising = (
        covariance[1 : len(changes) // 8 + 4] > (0.01 + 3 / math.sqrt(len(changes))) * covariance[0]
    )
    rising[0] |= rising[1]  # white noise from the digitizer opposes neighbours, and only them
    return 0.12 / (int(np.cumprod(rising).sum()) + 0.7)
