"""Signs of levels that a fit lacks: steady stretches between its own, or gating under its noise."""

import math
from typing import NamedTuple

import numpy as np

from fdrseg_core._util.arrays import Floats, in_blocks, subsample
from fdrseg_core.channels.levels import CLOSEST, modes
from fdrseg_core.channels.model import ChannelModel
from fdrseg_core.filters.kernels import correlation_time, sum_variance
from fdrseg_core.kinetics.dwells import Dwells

# In brackets: the calibration cases that hold each value. See docs/idealization.md.
_STEADY, _FEWEST_STEADY = 3, 8  # a stretch's length: in memories of the filter; in samples [test2]
_CALM = 1.15  # times σ: the most that it may scatter [test2]
_APART = 3  # errors of its mean, from every known level [none]
_FEWEST_VISITS, _LEAST_SHARE = 4, 0.003  # to a new level; of the time [none]
_SHALLOW = 0.6  # the least ratio of the time at a new level to that midway to its neighbour [none]
_OVERDUE, _LEAST_PART = 15, 0.1  # visits that a level misses; of the trace [shift]
_BATCHES, _SHORTEST_BATCH = 16, 100  # samples [×5: many]
# The t statistic over the batches; where gating is suspected.
_CONSISTENT, _SUGGESTIVE = 4.5, 2.0  # [×5: cell]
_LEAST_SKEW, _LEAST_FLATNESS = 0.05, 0.1  # [none]
_BLURRED = 1.15  # the filter makes fast gating look so much smaller [many]
# Teeth in the trace's range; trials for each further tooth.
_FINEST_COMB, _COMB_POINTS = 32, 16  # [none]
# A comb's peak: in standard errors; the dip before it, at most.
_COMB_ERRORS, _COMB_DIP = 4, 0.6  # [×5: cell, cluster]
_LEAST_TOOTH = 0.002  # of the time, beyond which a level is left for the learning to add [×5: many]


def missing_level(values: Floats, model: ChannelModel, dwells: Dwells) -> float | None:
    """Where the trace most often holds steady, away from the known levels."""
    length = max(round(_STEADY * correlation_time(model.slower_taps)), _FEWEST_STEADY)
    stretches = in_blocks(values, length)
    means = stretches.mean(axis=1)
    nearest = np.abs(means[:, None] - model.amplitudes).argmin(axis=1)
    sigmas = model.sigmas[nearest]
    errors = sigmas * math.sqrt(sum_variance(model.colour, np.array([length]))[0]) / length
    jumps = np.abs(np.diff(model.amplitudes[dwells.states]))
    least = np.maximum(_APART * errors, CLOSEST * (np.median(jumps) if len(jumps) else model.jump))
    calm = stretches.std(axis=1) < _CALM * sigmas
    away = np.flatnonzero(calm & (np.abs(means - model.amplitudes[nearest]) > least))
    if len(away) < _FEWEST_VISITS:
        return None
    width = float(np.median(errors[away]))
    for level in modes(means[away], np.ones(len(away)), width, valley=1, significance=0)[:1]:
        near = away[np.abs(means[away] - level) < 2 * width]
        visits = np.count_nonzero(np.diff(near, prepend=-2) > 1)
        # Wobble and flicker thin out away from a level, but a sub-level makes a shoulder.
        midway = (level + model.amplitudes[np.abs(model.amplitudes - level).argmin()]) / 2
        peak, dip = (np.sum(calm & (np.abs(means - each) < width / 2)) for each in (level, midway))
        if (
            visits >= _FEWEST_VISITS
            and len(near) >= _LEAST_SHARE * len(means)
            and peak > _SHALLOW * dip
        ):
            return level
    return None


def unvisited(dwells: Dwells, level: int) -> tuple[int, int] | None:
    """The samples in which the gating goes on far too long without this level."""
    visits, count = np.flatnonzero(dwells.states == level), len(dwells.states)
    bounds = np.concatenate([[-1], visits, [count]])
    longest = int(np.diff(bounds).argmax())
    first, stop = bounds[longest] + 1, bounds[longest + 1]
    expected = (stop - first) * len(visits) / max(count - (stop - first), 1)
    start, end = dwells.rows[[first, stop]].tolist()
    return (start, end) if expected > _OVERDUE and end - start > _LEAST_PART * dwells.n else None


class Levels(NamedTuple):
    amplitudes: Floats
    sigma: float


def unresolved_gating(values: Floats, is_suspected: bool) -> Levels | None:
    """Two levels that would give the values their skew and kurtosis; None if they pass for noise.

    Gaussian noise, of any colour, has neither. A slow current has, but not in every part alike.
    """
    length, spread = len(values) // _BATCHES, np.abs(values - values.mean()).mean()
    if length < _SHORTEST_BATCH or spread == 0:
        return None
    batches = values[: length * _BATCHES].reshape(_BATCHES, length) / spread
    batches = batches - batches.mean(axis=1, keepdims=True)
    squares = batches**2
    variances = np.maximum(squares.mean(axis=1), 1e-12)
    skews = (squares * batches).mean(axis=1) / variances**1.5
    kurtoses = (squares**2).mean(axis=1) / variances**2 - 3
    errors = _SUGGESTIVE if is_suspected else _CONSISTENT
    is_skewed = _is_beyond(skews * np.sign(skews.mean()), _LEAST_SKEW, errors)
    if not (is_skewed or _is_beyond(-kurtoses, _LEAST_FLATNESS, errors)):
        return None
    # For a share p of the time at the rarer level, each moment implies a size of jump.
    skew, kurtosis = skews.mean(), kurtoses.mean()
    p = np.geomspace(1e-3, 0.5, 200)[:, None]
    jumps = np.geomspace(1, 20, 200)
    pq = p * (1 - p)
    misfits = (jumps**3 * pq * (1 - 2 * p) - abs(skew)) ** 2
    misfits += (jumps**4 * pq * (1 - 6 * pq) - kurtosis) ** 2 / 4
    row, column = np.unravel_index(
        np.argmin(np.where(jumps**2 * pq < 1, misfits, np.inf)), misfits.shape
    )
    scale = spread * math.sqrt(variances.mean())
    jump = math.copysign(_BLURRED * jumps[column] * scale, skew)
    sigma = scale * math.sqrt(1 - jumps[column] ** 2 * pq[row, 0]) / _BLURRED
    return Levels(np.sort(values.mean() + jump * (np.arange(2) - p[row, 0])), sigma)


def evenly_spaced(values: Floats, memory: float) -> Levels | None:
    """Those of like channels, from the period of the histogram, however they blur into one hump.

    The characteristic function of the values peaks where a period fits between the levels.
    """
    from scipy.signal import find_peaks

    values = subsample(values[:: max(int(memory / 2), 1)])
    low, high = np.quantile(values, [_LEAST_TOOTH, 1 - _LEAST_TOOTH])
    steps = np.diff(np.unique(values))
    if len(steps) < _FINEST_COMB or high == low:  # a digitizer's steps are a comb too
        return None
    counts, edges = np.histogram(values, _COMB_POINTS * _FINEST_COMB, (low, high))
    transform = np.fft.rfft(counts, _COMB_POINTS * len(counts)) / len(values)
    finest = min(_FINEST_COMB, (high - low) / (4 * np.median(steps)))
    heights = np.abs(transform[: int(_COMB_POINTS * finest) + 1])
    least = _COMB_ERRORS * math.sqrt(2 / len(values))
    peaks = find_peaks(heights, least, prominence=(1 - _COMB_DIP) * heights)[0]
    if len(peaks) == 0:
        return None
    peak = peaks[heights[peaks].argmax()]
    gap = (high - low) * _COMB_POINTS / peak
    first = edges[:2].mean() + gap * (-np.angle(transform[peak]) / (2 * np.pi) % 1)
    sigma = gap * math.sqrt(-math.log(heights[peak]) / 2) / np.pi
    amplitudes = np.arange(first, high, gap)
    return Levels(amplitudes, sigma / _BLURRED)


def _is_beyond(values: Floats, least: float, errors: float) -> bool:
    return bool(values.mean() > max(least, errors * values.std() / math.sqrt(len(values))))
