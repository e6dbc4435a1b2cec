"""How the noise about a fit departs from the model: by outliers, heavy tails, or an uneven σ."""

import math
from functools import cache
from itertools import pairwise
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from fdrseg_core.diagnostics.fitted import Fitted
from fdrseg_core.filters.sigma import spread_by_iqr

# The rates that these give are in docs/model-check.md.
_CHANCE = 0.004  # of a false alarm, for each of the checks
_HEIGHTS = (3.5, 4.5, 5.5, 7.0)  # of the spikes that are counted, in σ
_BLOCK = 32  # differences in each block whose kurtosis is measured
_HEAVY, _LEAST_Z = 0.4, 4.0  # the least excess kurtosis that counts, and its least z-score
_NOISIER = 1.25  # a stretch is reported only if its σ exceeds the fit's by this factor
_WIDER = 2.0  # heavy tails or dense jumps widen the standard error of a σ by this factor
_SCATTER = 0.95  # the standard error of log σ from n differences is this over sqrt(n)
_SHORTEST_STRETCH = 24  # in independent samples
_MOST_STRETCHES = 256  # the trace is divided into at most so many parts


class Stretch(NamedTuple):
    start: int  # among the samples that are present
    stop: int
    sigma: float


def noisiest_stretch(fitted: Fitted, is_heavy: bool) -> Stretch | None:
    """The stretch whose noise exceeds the fit's σ most significantly, if any does.

    The candidates are the groups, the whole trace, its halves, their halves and so on.
    """
    n, count = len(fitted.values), 1
    ranges = list(pairwise(fitted.borders.tolist()))
    while count <= _MOST_STRETCHES and n / count / fitted.memory >= _SHORTEST_STRETCH:
        cuts = np.linspace(0, n, 2 * count + 1).astype(np.int64).tolist()
        ranges += zip(cuts, cuts[2:], strict=False)  # they overlap by half
        count *= 2
    critical = NormalDist().inv_cdf(1 - _CHANCE / len(ranges))
    groups = set(pairwise(fitted.borders.tolist())) - {(0, n)}
    found, is_dense = [], fitted.is_dense
    for start, stop in dict.fromkeys(ranges):
        sigma, samples = fitted.spread(start, stop)
        if is_dense and sigma > _NOISIER * fitted.sigma:
            part = fitted.differences[start:stop]
            sigma = min(sigma, fitted.sigma * spread_by_iqr(part[~np.isnan(part)]))
        if sigma > _NOISIER * fitted.sigma and samples >= _SHORTEST_STRETCH / 2:
            # The fit's σ is an estimate too.
            error = _SCATTER * math.sqrt(1 / samples + 1.5 * fitted.memory / n)
            wider = _WIDER if (is_heavy or is_dense) and (start, stop) not in groups else 1
            if (score := math.log(sigma / fitted.sigma) / error) > wider * critical:
                found.append((score, Stretch(start, stop, sigma)))
    if not found:
        return None
    best = max(found)[1]
    # If a group is nearly as noisy as that stretch, report the group, which the user knows by name.
    named = [(score, each) for score, each in found if each[:2] in groups]
    return max(named)[1] if named and max(named)[1].sigma > best.sigma / _NOISIER else best


def has_heavy_tails(fitted: Fitted) -> bool:
    """Test the kurtosis within short blocks, which a σ that merely varies does not raise."""
    if fitted.is_dense:
        return False
    lag, levels = fitted.lag, fitted.per_sample
    apart = fitted.differences[:: 2 * lag]
    before, after = levels[: -lag : 2 * lag], levels[lag :: 2 * lag]
    is_event = (before != after) & fitted.at_a_level(before, fitted.sigma)
    apart = apart[~np.isnan(apart) & ~(is_event & fitted.at_a_level(after, fitted.sigma))]
    squares = apart[: len(apart) // _BLOCK * _BLOCK].reshape(-1, _BLOCK) ** 2
    if not (squares := squares[squares.any(axis=1)]).size:
        return False
    kurtosis = np.mean(np.mean(squares**2, axis=1) / np.mean(squares, axis=1) ** 2)
    excess = kurtosis - 3 * _BLOCK / (_BLOCK + 2)
    return bool(excess > max(_HEAVY, _LEAST_Z * math.sqrt(24 / squares.size)))


def outliers(fitted: Fitted) -> tuple[int, float] | None:
    """The number of outliers and their least height in σ, if Gaussian noise would give fewer.

    Samples are compared with their neighbours, since the fit gives an outlier its own segment.
    """
    from scipy.special import gammainc

    sigma, samples = fitted.spread()
    sigma = max(sigma, fitted.sigma) * (1 + _SCATTER / math.sqrt(max(samples, 1)))
    values = fitted.values[:: fitted.lag]
    rises = np.diff(values) / sigma
    heights = np.where(rises[:-1] * rises[1:] < 0, np.minimum(abs(rises[:-1]), abs(rises[1:])), 0)
    rows = np.flatnonzero(heights > _HEIGHTS[0])
    rows = rows[~fitted.at_a_level(values[rows + 1], sigma)]
    for height in _HEIGHTS[::-1]:
        # Beside a jump, only one of the two differences has to be noise.
        one_sided = NormalDist().cdf(-height / math.sqrt(2))
        expected = len(values) * _spike_chance(height) + 2 * (len(fitted.levels) - 1) * one_sided
        count = int(np.count_nonzero(heights[rows] > height))
        if count and gammainc(count, expected) < _CHANCE:
            return count, height
    return None


@cache
def _spike_chance(height: float) -> float:
    """The chance that a Gaussian sample lies so far above both its neighbours, or below both."""
    normal, places = NormalDist(), np.arange(-2, 12, 0.02)
    return 2 * 0.02 * sum(normal.pdf(x) * normal.cdf(x - height) ** 2 for x in places)
