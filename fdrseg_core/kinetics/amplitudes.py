"""The current at each open level, counted from the closed one."""

from typing import NamedTuple

import numpy as np

from fdrseg_core._util.arrays import Floats, Ints
from fdrseg_core.kinetics.shares import Estimate

_FEWEST = 3  # events, for an error


class Peak(NamedTuple):
    """The events of one level."""

    open_channels: int
    current: Estimate  # from the closed level, with each event weighted by its settled samples
    error: float  # the standard error of that
    mean: float  # of a Gaussian, fitted to their amplitudes
    sd: float
    events: int
    samples: float
    time: float = 0.0  # at the level, in brief events too
    rank: int = 0  # of the level, counted from the closed one


def peaks_of(
    sweeps: Ints,
    ranks: Ints,
    open_channels: Ints,
    amplitudes: Floats,
    settled: Floats,
    times: Floats,
) -> list[Peak]:
    """The closed level's first, and the others by their distance from it; none if it is unseen.

    An event too brief to settle has no amplitude of its own, and no part here.
    """
    from scipy.special import stdtrit

    closed, sweeps = (open_channels == 0) * settled, np.unique(sweeps, return_inverse=True)[1]
    if not closed.any():
        return []
    currents = amplitudes - _by_sweep(amplitudes, closed, sweeps)  # each sweep has its baseline
    peaks = []
    for rank in np.unique(ranks[settled > 0]):
        own = (ranks == rank) & (settled > 0)
        weights, count = settled[own] / settled[own].sum(), np.count_nonzero(own)
        current, error = float(weights @ currents[own]), np.nan
        if count >= _FEWEST:
            scatter = np.linalg.norm(weights * (currents[own] - current) / (1 - weights))
            error = float(scatter * np.sqrt(1 + settled[own].sum() / closed.sum()))
        margin = float(stdtrit(max(1 / np.sum(weights**2) - 1, 1), 0.975) * error)
        estimate = Estimate(current, current - margin, current + margin)
        mean, sd = float(amplitudes[own].mean()), float(amplitudes[own].std())
        channels = int(np.median(open_channels[own]))
        sizes = int(count), float(settled[own].sum()), float(times[ranks == rank].sum())
        peaks.append(Peak(channels, estimate, error, mean, sd, *sizes, rank=int(rank)))
    return peaks


def ranks_of(sweeps: Ints, levels: Ints, open_channels: Ints, times: Floats) -> Ints:
    """Each level's number, from 0 for the closed one. Pooled recordings each number their own."""
    closed, sweeps = (open_channels == 0) * times, np.unique(sweeps, return_inverse=True)[1]
    if closed.any():
        return np.abs(levels - np.rint(_by_sweep(levels, closed, sweeps))).astype(np.int64)
    rises = (levels - levels.mean()) @ open_channels >= 0
    return 1 + (levels - levels.min() if rises else levels.max() - levels)


def unitary_of(peaks: list[Peak]) -> Peak | None:
    """Of one channel's levels, that which holds the most time."""
    single = [peak for peak in peaks if peak.open_channels == 1]
    return max(single, key=lambda peak: peak.samples, default=None)


def _by_sweep(values: Floats | Ints, weights: Floats, sweeps: Ints) -> Floats:
    """For each event, its sweep's weighted mean, or else that of all."""
    totals = np.bincount(sweeps, weights)
    means = np.bincount(sweeps, weights * values) / np.where(totals, totals, 1)
    return np.where(totals, means, np.average(values, weights=weights))[sweeps]
