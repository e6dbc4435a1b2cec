"""Finding conductance levels, as the modes of amplitude histograms."""

import math

import numpy as np

from fdrseg_core._util.arrays import Floats
from fdrseg_core.conditioning.coarse import CoarseSegmentation

# In brackets: the calibration cases that hold each value. See docs/idealization.md.
MOST_LEVELS = 24  # [×5: five]
CLOSEST = 0.17  # of the typical jump; nearer modes are one level that wanders [test2]
_BINS = 2000  # [none]
# The smoothing of a histogram, as the number of widths in a jump and in σ.
_SAMPLES_PER_JUMP, _SAMPLES_PER_SIGMA = 12, 4  # for samples [deep1, test2]
_MEANS_PER_JUMP, _MEANS_PER_SIGMA = 14, 8  # for segments' means [ampa, blocks]
# A dip between two modes: its greatest share of the lower, and its least depth in errors.
_SAMPLES_DIP, _SAMPLES_DEPTH = 0.9, 4  # for samples [deep1, faint]
_MEANS_DIP, _MEANS_DEPTH = 0.5, 2  # for segments' means [ampa, blocks]
_SETTLED, _SURELY_SETTLED = 3, 30  # blocks in a segment [×5: deep78, faint]
_FEWEST_SEGMENTS, _OUTER = 6, 0.15  # to guess two levels, at these quantiles [none]


def find_levels(values: Floats, coarse: CoarseSegmentation) -> Floats:
    """The modes of the segments' means, which show at any SNR, and of the samples themselves,
    which show however dense the gating."""
    if coarse.sigma == 0:
        levels, codes = np.unique(coarse.levels, return_inverse=True)
        return np.sort(levels[np.argsort(-np.bincount(codes, coarse.lengths))[:MOST_LEVELS]])
    if coarse.jump == 0:  # unless gating is so fast that it passed for noise
        return np.sort(_modes_of_samples(values, coarse) or [np.median(coarse.means)])
    found = _modes_of_samples(values, coarse)
    for level in [] if coarse.dense_jump and found else _modes_of_segments(coarse):
        gap = max(CLOSEST * coarse.jump, coarse.sigma if len(found) > 2 else 0)
        if all(abs(level - other) > gap for other in found):
            found.append(level)
    if len(found) < 2 and len(coarse.levels) > _FEWEST_SEGMENTS:
        # There are jumps, but no dip parts their levels. The decoder may yet tell two apart.
        found = list(np.quantile(coarse.levels, [_OUTER, 1 - _OUTER]))
    return np.sort(found[:MOST_LEVELS] or [np.median(coarse.means)])


def _modes_of_samples(values: Floats, coarse: CoarseSegmentation) -> list[float]:
    thinned = values[:: max(1, coarse.block // 2)]
    per_sigma = _SAMPLES_PER_SIGMA if coarse.jump else _MEANS_PER_SIGMA
    width = max(coarse.jump / _SAMPLES_PER_JUMP, coarse.sigma / per_sigma)
    found = modes(thinned, np.full(len(thinned), 0.5), width, _SAMPLES_DIP, _SAMPLES_DEPTH)
    return found if len(found) > 1 else []


def _modes_of_segments(coarse: CoarseSegmentation) -> list[float]:
    """Only segments that settle count, each by the mean of its inside."""
    trim = int(coarse.block > 1)
    starts, stops = coarse.edges[:-1] + trim, coarse.edges[1:] - trim
    width = max(coarse.jump / _MEANS_PER_JUMP, coarse.sigma / _MEANS_PER_SIGMA)
    long = stops - starts >= np.clip((coarse.sigma / width) ** 2 / 3, _SETTLED, _SURELY_SETTLED)
    if not long.any():
        return []
    sums = np.concatenate([[0], np.cumsum(coarse.means - coarse.means[0])])
    lengths = (stops - starts)[long]
    means = coarse.means[0] + (sums[stops[long]] - sums[starts[long]]) / lengths
    # A long segment is worth several short ones, but alone it is still only one visit.
    return modes(means, np.sqrt(lengths), width, _MEANS_DIP, _MEANS_DEPTH)


def modes(
    points: Floats, weights: Floats, width: float, valley: float, significance: float
) -> list[float]:
    """The peaks of a smoothed histogram, highest first, that a real dip parts from higher ones."""
    from scipy.signal import find_peaks

    low, high = points.min() - 4 * width, points.max() + 4 * width
    step = max(width / 4, (high - low) / _BINS)
    bins = ((points - low) / step).astype(np.int64)
    counts = np.bincount(bins, weights, int((high - low) / step) + 1)
    # Unlike a filter's, the bump has height 1, so that the density's error is about its root.
    reach = math.ceil(4 * width / step)
    bump = np.exp(-0.5 * (np.arange(-reach, reach + 1) * step / width) ** 2)
    density = np.convolve(counts, bump)[reach:-reach]
    peaks = find_peaks(np.pad(density, 1))[0] - 1
    kept: list[int] = []
    for peak in peaks[np.argsort(-density[peaks])]:
        dip = max((density[min(peak, other) : max(peak, other)].min() for other in kept), default=0)
        height = density[peak]
        if dip < valley * height and height - dip > significance * math.sqrt(height + dip):
            kept.append(peak)
    return [low + (peak + 0.5) * step for peak in kept]
