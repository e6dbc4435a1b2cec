"""What the differences between samples say of the noise, before any jump has been placed."""

import math
from typing import NamedTuple

import numpy as np

from fdrseg_core._util.arrays import Floats
from fdrseg_core.filters.sigma import robust_spread, spread_by_iqr

# In brackets: the calibration cases that hold each value. See docs/idealization.md.
HALF_CORRELATION = 0.17  # a Bessel filter's cutoff, times its lag of correlation 1/2 [mosaic]
_MOST_SAMPLES = 65_000  # [none]
_FEWEST_DIFFERENCES = 200  # for a mixture [none]
_MOST_TIES = 0.05  # the share of differences that are 0 [none]
_WIDEST, _BINS = 16, 320  # the histogram of sizes, in spreads [cluster]
_FIRST_SCALE, _FIRST_JUMP = 0.6, 0.93  # guesses: a share of the spread, a quantile [test2]
_FIRST_SHARES = (0.01, 0.1, 0.77, 0.1, 0.01, 0.01)  # of -2 to 2 jumps, and of outliers
_ITERATIONS = 60  # of expectation-maximization [×5: cluster, deep1]
_LEAST_JUMP = 2.6  # in deviations of a difference [cluster, deep1]
_OFF_THE_BOUND = 1.02  # times that least jump [cluster, deep1]
_DENSE_SCALE = 0.87  # of the spread, at most, if jumps inflate it [slow, sublevel]
_STANDARD_ERRORS = 3  # that each finding must exceed [×5: cluster]
_STILL_RISING = 0.01  # the correlation of changes [none]
_CUTOFF_TIMES_RISE, _EXTRA_RISE = 0.12, 0.7  # the rise is in samples [open, silent]


class DifferenceMixture(NamedTuple):
    sigma: float
    jump: float  # the size of the jumps, if they are dense enough to inflate the IQR; else 0


def difference_mixture(values: Floats, lag: int) -> DifferenceMixture:
    """σ from the central peak of the differences, which even dense jumps hardly widen.

    The sizes of the differences are fitted as a mixture: noise alone, noise on one or two jumps of
    a common size, and a few outliers.
    """
    stride = len(values) // _MOST_SAMPLES + 1
    differences = values[lag::stride] - values[:-lag:stride]
    spread = robust_spread(differences, spread_by_iqr) if differences.any() else 0.0
    if (
        spread == 0
        or len(differences) < _FEWEST_DIFFERENCES
        or np.mean(differences == 0) > _MOST_TIES
    ):
        return DifferenceMixture(spread / math.sqrt(2), 0.0)
    scaled = np.abs(differences - np.median(differences)) / spread
    counts, edges = np.histogram(scaled, _BINS, (0, _WIDEST))
    sizes = (edges[1:] + edges[:-1]) / 2
    multiples = np.arange(-2, 3)[:, None]
    outliers = np.full(len(sizes), 1 / (2 * _WIDEST))
    scale, shares = _FIRST_SCALE, np.array(_FIRST_SHARES)
    jump = max(float(np.quantile(scaled[scaled < _WIDEST], _FIRST_JUMP)), 2.0)
    for _ in range(_ITERATIONS):
        deviations = sizes - multiples * jump
        normal = np.exp(-0.5 * (deviations / scale) ** 2) / (scale * math.sqrt(2 * math.pi))
        weights = shares[:, None] * np.vstack([normal, outliers]) + 1e-300
        weights *= counts / weights.sum(axis=0)
        totals = weights.sum(axis=1) / counts.sum()
        shares = np.append((totals[:5] + totals[4::-1]) / 2, totals[5])
        scale = math.sqrt(np.sum(weights[:5] * deviations**2) / weights[:5].sum())
        jump = np.sum(weights[:5] * multiples * sizes) / np.sum(weights[:5] * multiples**2)
        jump = max(jump, _LEAST_JUMP * scale)
    is_narrow = scale < _DENSE_SCALE - _STANDARD_ERRORS * math.sqrt(lag / len(values))
    is_dense = is_narrow and jump > _OFF_THE_BOUND * _LEAST_JUMP * scale
    return DifferenceMixture(spread * scale / math.sqrt(2), spread * jump if is_dense else 0.0)


def slowest_cutoff(values: Floats) -> float:
    """A bound on the filter's cutoff, as a fraction of the rate, that no gating can mislead.

    Successive changes are positively correlated only as long as a filter is rising. Unfiltered
    jumps, wander and white noise all leave them uncorrelated, or opposed.
    """
    changes = np.diff(values[:_MOST_SAMPLES])
    changes = changes / (np.abs(changes).max() or 1)
    size = 1 << (2 * len(changes)).bit_length()
    covariance = np.fft.irfft(np.abs(np.fft.rfft(changes - changes.mean(), size)) ** 2)
    least = _STILL_RISING + _STANDARD_ERRORS / math.sqrt(len(changes))
    rising = covariance[1 : len(changes) // 8 + 4] > least * covariance[0]
    rising[0] |= rising[1]  # white noise from the digitizer opposes neighbours, and only them
    return _CUTOFF_TIMES_RISE / (int(np.cumprod(rising).sum()) + _EXTRA_RISE)
