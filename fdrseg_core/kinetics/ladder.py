"""A patch as N equal, independent channels. docs/kinetics.md gives the formulas and their limits.

The ladder is the number of channels that are open. It is left upwards at (N − k) times one
channel's opening rate, and downwards at k times its closing rate.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from fdrseg_core._util.arrays import Floats
from fdrseg_core.errors import InputError
from fdrseg_core.kinetics.shares import UNKNOWN, Estimate, share_of
from fdrseg_core.kinetics.table import DwellTable

_GRID = 8  # points in a mean dwell, at which the number of open channels is sampled
_MOST_POINTS = 1 << 19
_FEWEST_VISITS = 10  # expected, for a rung's occupancy to be about Gaussian
_ROUNDS, _GREATEST_CORRECTION = 50, 3


@dataclass(frozen=True, eq=False)
class Ladder:
    """Rates and times are one channel's, in the unit of the events, and allow for missed events."""

    channels: int  # as given, or else the most that were open at once
    occupancy: Floats  # the share of the time with 0, 1, … channels open
    po: Estimate  # each channel's open probability
    opening_rate: Estimate
    closing_rate: Estimate
    p_binomial: float  # of so poor a fit to the binomial; NaN if the dwells are too few to tell
    p_further: float  # that with one channel more, they would never all have been open at once

    @classmethod
    def of(cls, events: DwellTable, channels: int | None = None) -> Self:
        found = events._found
        most = int(found.open_channels.max())
        if channels is not None and channels < max(most, 1):
            raise InputError(f"The patch cannot hold {channels} channels, as {most} open at once.")
        n = channels or max(most, 1)
        total, _, opened = events._occupancy().T
        po = share_of(opened, n * total, events.sweeps, at_most_one=True)
        time = float(found.observed.sum())
        occupancy = np.bincount(found.open_channels, found.observed, n + 1) / time
        if not 0 < po.value < 1:
            return cls(n, occupancy, po, UNKNOWN, UNKNOWN, math.nan, math.nan)

        moves = np.diff(events.open_channels, prepend=0) * events.is_entered()
        ups, downs = moves.clip(0), (-moves).clip(0)
        gain = _correction(n, po.value, np.abs(moves).sum() / time, events.dead_time)
        opening, closing = (
            share_of(1.0 * count, exposure, events.sweeps, at_most_one=False).scaled(gain)
            if count.any()
            else UNKNOWN
            for count, exposure in [(ups, n * total - opened), (downs, opened)]
        )
        spans = time / _memories(found, n + 1)
        further = (n * po.value / (n + 1)) ** (n + 1) * spans[n + 1]
        p_binomial = _binomial_test(occupancy, po.value, spans)
        return cls(n, occupancy, po, opening, closing, p_binomial, math.exp(-further))

    @property
    def expected(self) -> Floats:
        """The binomial's occupancy."""
        return _binomial(self.channels, self.po.value)

    @property
    def mean_open(self) -> Estimate:
        return self.closing_rate.inverted()

    @property
    def mean_shut(self) -> Estimate:
        return self.opening_rate.inverted()


def _binomial(n: int, po: float) -> Floats:
    return np.array([math.comb(n, k) * po**k * (1 - po) ** (n - k) for k in range(n + 1)])


def _correction(n: int, po: float, seen: float, dead_time: float) -> float:
    """How many moves two-state channels make for each that outlasts the dead time.

    `seen` is the rate of those. The result is NaN if they would be mostly missed.
    """
    rungs, shares, gain = np.arange(n + 1), _binomial(n, po), 1.0
    for _ in range(_ROUNDS if seen else 0):
        flux = gain * seen / (2 * n)  # one channel's openings in a unit of time
        up, down = (n - rungs) * flux / (1 - po), rungs * flux / po
        exits = up + down
        jumps = (np.diag(up[:-1], 1) + np.diag(down[1:], -1)) / exits[:, None]
        lasts = np.exp(-np.minimum(exits * dead_time, 30))
        # From a dwell that lasts, through any brief ones, to the next that lasts.
        onward = jumps @ np.linalg.solve(
            np.eye(n + 1) - (1 - lasts)[:, None] * jumps, np.diag(lasts)
        )
        distances = np.abs(rungs - rungs[:, None])
        gain = shares @ exits / ((shares * exits * lasts) @ (onward * distances).sum(axis=1))
        if gain > _GREATEST_CORRECTION:
            return math.nan
    return float(gain)


def _memories(found: DwellTable, highest: int) -> Floats:
    """Twice the integral of each power, from 0, of the ladder's autocorrelation.

    For independent channels that is also each one's autocorrelation, whatever its mechanism.
    """
    ends, count = np.cumsum(found.observed), min(_GRID * len(found), _MOST_POINTS)
    step = ends[-1] / count
    rungs = found.open_channels[np.searchsorted(ends, (np.arange(count) + 0.5) * step)]
    power = np.abs(np.fft.rfft(rungs - rungs.mean(), 2 * count)) ** 2
    covariance = np.fft.irfft(power)[:count]
    lags = covariance[1 : max(np.argmax(covariance <= 0), 1)] / (covariance[0] or 1)
    return step * (1 + 2 * np.sum(lags ** np.arange(highest + 1)[:, None], axis=1))


def _binomial_test(occupancy: Floats, po: float, spans: Floats) -> float:
    """`spans[j]` is the number of independent samples that the record is worth at degree j.

    Under the binomial, its orthonormal (Krawtchouk) polynomials of degree 2 and above have mean 0,
    are uncorrelated, and that of degree j has the j-th power of one channel's autocorrelation.
    """
    from scipy.special import chdtrc

    n = len(occupancy) - 1
    degrees = [
        j
        for j in range(2, min(n, 3) + 1)
        if math.comb(n, j) * min(po, 1 - po) ** j * spans[j] >= _FEWEST_VISITS
    ]
    if not degrees:
        return math.nan
    roots = np.sqrt(_binomial(n, po))
    powers = np.vander(np.arange(n + 1) - n * po, max(degrees) + 1, increasing=True)
    triangle = np.linalg.qr(roots[:, None] * powers).R
    means = np.linalg.solve(triangle.T, occupancy @ powers)
    return float(chdtrc(len(degrees), np.sum(means[degrees] ** 2 * spans[degrees])))
